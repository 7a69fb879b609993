//! The assets that the main world's components name.

use std::any::TypeId;

use bevy::asset::{
    LoadState, RecursiveDependencyLoadState, ReflectHandle, UntypedAssetId, VisitAssetDependencies,
};
use bevy::ecs::entity::EntityHashMap;
use bevy::platform::collections::HashMap;
use bevy::prelude::*;
use bevy::reflect::{ReflectRef, TypeInfo, TypeRegistration, TypeRegistry};

pub(super) struct AssetsInUse {
    /// Of each entity whose mesh has vertices, or is going to.
    pub meshes: EntityHashMap<AssetId<Mesh>>,
    /// For each `StandardMaterial` that waits for images, one of them.
    pub unloaded_images: HashMap<UntypedAssetId, UntypedAssetId>,
    /// The names of other files that are not loaded, such as a scene's or a sprite's.
    pub unloaded: Vec<String>,
}

impl AssetsInUse {
    pub fn new<'a>(world: &World, meshes: impl Iterator<Item = (Entity, &'a Mesh3d)>) -> Self {
        let (server, loaded) = (world.resource::<AssetServer>(), world.get_resource::<Assets<Mesh>>());
        let has_vertices = |id: AssetId<Mesh>| match loaded.and_then(|loaded| loaded.get(id)) {
            // The vertices of a mesh for the render world alone cannot be looked at.
            Some(mesh) => mesh
                .try_attribute_option(Mesh::ATTRIBUTE_POSITION)
                .ok()
                .is_none_or(|it| it.is_some_and(|it| !it.is_empty())),
            None => server.is_managed(id),
        };
        let mut unloaded_images = HashMap::new();
        for (id, material) in
            world.get_resource::<Assets<StandardMaterial>>().iter().flat_map(|all| all.iter())
        {
            material.visit_dependencies(&mut |image| {
                if is_unloaded(server, image) {
                    unloaded_images.insert(id.untyped(), image);
                }
            });
        }
        let mut unloaded =
            Vec::from_iter(named_by_components(world, server).into_iter().filter_map(|id| name(server, id)));
        unloaded.sort();
        unloaded.dedup();
        let meshes =
            meshes.map(|(entity, mesh)| (entity, mesh.id())).filter(|(_, id)| has_vertices(*id)).collect();
        Self { meshes, unloaded_images, unloaded }
    }
}

fn is_unloaded(server: &AssetServer, id: UntypedAssetId) -> bool {
    server
        .get_recursive_dependency_load_state(id)
        .is_some_and(|state| !matches!(state, RecursiveDependencyLoadState::Loaded))
}

/// An asset's path, if it has one, and whether it has failed.
pub(super) fn name(server: &AssetServer, id: UntypedAssetId) -> Option<String> {
    let has_failed = matches!(server.load_state(id), LoadState::Failed(_));
    Some(format!("{}{}", server.get_path(id)?, if has_failed { " (which failed to load)" } else { "" }))
}

/// The unloaded assets in the fields of reflected components, on entities that have a place in a scene and are not hidden.
/// Reflection finds those of Bevy's crates that this one does not depend on, and the app's own.
fn named_by_components(world: &World, server: &AssetServer) -> Vec<UntypedAssetId> {
    let (registry, mut unloaded) = (world.resource::<AppTypeRegistry>().read(), Vec::new());
    // Meshes are judged for each camera, so that one out of sight holds nothing up.
    let is_judged_here =
        |id: TypeId| id != TypeId::of::<Mesh3d>() && id != TypeId::of::<MeshMaterial3d<StandardMaterial>>();
    for (registration, component) in registry.iter_with_data::<ReflectComponent>() {
        let id = world
            .components()
            .get_id(registration.type_id())
            .filter(|_| is_judged_here(registration.type_id()));
        let Some(id) = id.filter(|_| has_handles(registration, &registry)) else { continue };
        let entities = world.archetypes().iter().filter(|it| it.contains(id)).flat_map(|it| it.entities());
        let is_shown = |entity: &EntityRef| entity.get::<InheritedVisibility>().is_some_and(|it| it.get());
        let values =
            entities.map(|it| world.entity(it.id())).filter(is_shown).filter_map(|it| component.reflect(it));
        let handles = values.flat_map(fields_of).filter_map(|field| {
            let field = field.try_as_reflect()?.as_any();
            registry.get_type_data::<ReflectHandle>(field.type_id())?.downcast_handle_untyped(field)
        });
        unloaded.extend(handles.map(|handle| handle.id()).filter(|id| is_unloaded(server, *id)));
    }
    unloaded
}

fn has_handles(registration: &TypeRegistration, registry: &TypeRegistry) -> bool {
    let is_handle = |id| registry.get_type_data::<ReflectHandle>(id).is_some();
    match registration.type_info() {
        TypeInfo::Struct(info) => info.iter().any(|field| is_handle(field.type_id())),
        TypeInfo::TupleStruct(info) => info.iter().any(|field| is_handle(field.type_id())),
        _ => false,
    }
}

fn fields_of(value: &dyn Reflect) -> Vec<&dyn PartialReflect> {
    match value.reflect_ref() {
        ReflectRef::Struct(value) => (0..value.field_len()).filter_map(|nth| value.field_at(nth)).collect(),
        ReflectRef::TupleStruct(value) => value.iter_fields().collect(),
        _ => Vec::new(),
    }
}
