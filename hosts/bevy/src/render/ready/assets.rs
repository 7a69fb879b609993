//! Finds the files that the main world's components refer to, and that are not loaded.

use std::any::TypeId;

use bevy::asset::{LoadState, RecursiveDependencyLoadState, ReflectAsset, UntypedAssetId};
use bevy::camera::primitives::{Aabb, Frustum, Sphere};
use bevy::camera::visibility::{VisibilityClass, VisibleEntities};
use bevy::ecs::entity::EntityHashMap;
use bevy::platform::collections::HashMap;
use bevy::prelude::*;
use bevy::reflect::{TypeRegistration, TypeRegistry};

use super::handles::HandleFinder;
use super::{Lack, Lacks};

pub(super) struct AssetsInUse {
    /// The mesh asset of each entity whose mesh has vertices, or will have once it is loaded.
    pub meshes: EntityHashMap<AssetId<Mesh>>,
    /// For each material that waits for files, one of those files. A file that has failed is preferred.
    pub of_materials: HashMap<UntypedAssetId, UnloadedFile>,
    /// For each camera, every other unloaded file that it would show.
    pub of_cameras: EntityHashMap<Lacks>,
}

#[derive(Clone)]
pub(super) struct UnloadedFile {
    pub path: String,
    pub has_failed: bool,
}

impl UnloadedFile {
    /// The file that an asset still waits for. Gives `None` if the asset is loaded with its dependencies, or comes from
    /// no file.
    pub fn of(server: &AssetServer, id: UntypedAssetId) -> Option<Self> {
        use RecursiveDependencyLoadState::{Failed, Loaded};
        let with_dependencies =
            server.get_recursive_dependency_load_state(id).filter(|state| !matches!(state, Loaded))?;
        let has_failed =
            matches!(with_dependencies, Failed(_)) || matches!(server.load_state(id), LoadState::Failed(_));
        Some(Self { path: server.get_path(id)?.to_string(), has_failed })
    }

    /// Describes the file for a message. `kind` is a word such as "mesh", and `user` is the entity that needs the file.
    pub fn lack(&self, kind: &str, user: Entity) -> Lack {
        let remark = if self.has_failed { " (which failed to load)" } else { "" };
        Lack { name: format!("the {kind} {}{remark} of {user}", self.path), has_failed: self.has_failed }
    }
}

/// A camera, what it sees, its frustum, and whether it is a 3D camera.
pub(super) type CameraItem<'a> = (Entity, &'a VisibleEntities, &'a Frustum, bool);

impl AssetsInUse {
    pub fn new<'a>(
        world: &World,
        meshes: impl Iterator<Item = (Entity, &'a Mesh3d)>,
        cameras: &[CameraItem],
        finder: &mut HandleFinder,
    ) -> Self {
        let (server, registry) =
            (world.resource::<AssetServer>(), world.resource::<AppTypeRegistry>().read());
        let mut search = Search { world, server, registry: &registry, finder, known: default() };
        let (mut with_vertices, mut of_cameras) =
            (EntityHashMap::default(), EntityHashMap::<Lacks>::default());
        let mut note = |entity: Entity, kind: &str, file: UnloadedFile| {
            for camera in
                cameras.iter().filter(|camera| would_show(camera, world.entity(entity), &file, &registry))
            {
                of_cameras.entry(camera.0).or_default().add(file.lack(kind, entity));
            }
        };
        let loaded = world.get_resource::<Assets<Mesh>>();
        for (entity, mesh) in meshes {
            match loaded.and_then(|loaded| loaded.get(mesh)) {
                Some(loaded) if has_vertices(loaded) => _ = with_vertices.insert(entity, mesh.id()),
                Some(_) => {}
                None => match UnloadedFile::of(server, mesh.id().untyped()) {
                    Some(file) => note(entity, "mesh", file),
                    None if server.is_managed(mesh.id()) => _ = with_vertices.insert(entity, mesh.id()),
                    None => {}
                },
            }
        }
        search.in_components(|entity, file| note(entity, "file", file));
        let materials = world.get_resource::<Assets<StandardMaterial>>().into_iter().flat_map(Assets::ids);
        for material in materials {
            search.in_asset(material.untyped());
        }
        let of_materials = search.known.into_iter().filter_map(|(id, file)| Some((id, file?))).collect();
        Self { meshes: with_vertices, of_materials, of_cameras }
    }
}

/// Whether a mesh has anything to draw. A mesh that lives only in the render world cannot be inspected, and is assumed
/// to.
fn has_vertices(mesh: &Mesh) -> bool {
    mesh.try_attribute_option(Mesh::ATTRIBUTE_POSITION)
        .ok()
        .is_none_or(|it| it.is_some_and(|it| !it.is_empty()))
}

/// Whether a camera would show an entity once its file is loaded. In doubt the answer is yes, as for a scene that is
/// yet to be spawned.
fn would_show(
    &(camera, visible, frustum, is_3d): &CameraItem,
    entity: EntityRef,
    file: &UnloadedFile,
    registry: &TypeRegistry,
) -> bool {
    if entity.contains::<Camera>() {
        return entity.id() == camera;
    }
    if let Some(of_ui) = camera_of_ui(entity, registry) {
        return of_ui == camera;
    }
    let Some(classes) = entity.get::<VisibilityClass>().filter(|classes| !classes.is_empty()) else {
        return true;
    };
    // 2D and 3D cameras each count the other kind's entities as visible, but never draw them.
    let is_of_sprites = |class: &TypeId| {
        registry.get_type_info(*class).is_some_and(|info| info.type_path().starts_with("bevy_sprite::"))
    };
    let is_flat = entity.contains::<Mesh2d>() || classes.iter().any(is_of_sprites);
    if (is_3d && is_flat) || (!is_3d && entity.contains::<Mesh3d>()) {
        return false;
    }
    // Bevy counts an entity without bounds as visible everywhere. A file that has failed will never give it bounds, so
    // its position decides.
    let is_out_of_sight = |transform: &GlobalTransform| {
        !frustum.intersects_sphere(&Sphere { center: transform.translation_vec3a(), radius: 0.0 }, false)
    };
    let stays_out_of_sight =
        file.has_failed && !entity.contains::<Aabb>() && entity.get().is_some_and(is_out_of_sight);
    !stays_out_of_sight && classes.iter().any(|class| visible.get(*class).contains(&entity.id()))
}

/// The camera of a UI node. It is read by reflection, since this crate does not depend on `bevy_ui`.
fn camera_of_ui(entity: EntityRef, registry: &TypeRegistry) -> Option<Entity> {
    let component = registry
        .get_with_short_type_path("ComputedUiTargetCamera")?
        .data::<ReflectComponent>()?
        .reflect(entity)?;
    *component.path::<Option<Entity>>("camera").ok()?
}

/// Searches components and assets for unloaded files. Reflection lets it see the app's own types, and those of Bevy's
/// crates that this crate does not depend on.
struct Search<'a> {
    world: &'a World,
    server: &'a AssetServer,
    registry: &'a TypeRegistry,
    finder: &'a mut HandleFinder,
    /// For each asset that has been searched, a file that it waits for, if any.
    known: HashMap<UntypedAssetId, Option<UnloadedFile>>,
}

impl Search<'_> {
    /// Searches the components of every entity that is part of a scene and not hidden.
    fn in_components(&mut self, mut found: impl FnMut(Entity, UnloadedFile)) {
        let (world, registry) = (self.world, self.registry);
        for (registration, component) in registry.iter_with_data::<ReflectComponent>() {
            let Some(id) = world.components().get_id(registration.type_id()) else { continue };
            if !self.finder.may_hold_handles(registration.type_info()) || is_passed_over(registration) {
                continue;
            }
            let entities =
                world.archetypes().iter().filter(|it| it.contains(id)).flat_map(|it| it.entities());
            let is_shown =
                |entity: &EntityRef| entity.get::<InheritedVisibility>().is_some_and(|it| it.get());
            for entity in entities.map(|it| world.entity(it.id())).filter(is_shown) {
                if let Some(file) = component.reflect(entity).and_then(|value| self.in_value(value)) {
                    found(entity.id(), file);
                }
            }
        }
    }

    fn in_value(&mut self, value: &dyn Reflect) -> Option<UnloadedFile> {
        let mut assets = Vec::new();
        self.finder.find(value.as_partial_reflect(), &mut assets);
        assets.into_iter().filter_map(|asset| self.in_asset(asset)).max_by_key(|file| file.has_failed)
    }

    /// Searches an asset. The asset server knows nothing of an asset that the app has made, such as a material, so we
    /// look inside it.
    fn in_asset(&mut self, id: UntypedAssetId) -> Option<UnloadedFile> {
        if let Some(known) = self.known.get(&id) {
            return known.clone();
        }
        // This entry stops the recursion if the asset refers to itself.
        self.known.insert(id, None);
        let file = UnloadedFile::of(self.server, id).or_else(|| {
            self.in_value(self.registry.get_type_data::<ReflectAsset>(id.type_id())?.get(self.world, id)?)
        });
        self.known.insert(id, file.clone());
        file
    }
}

/// Whether the search skips a component. The two commonest are checked in cheaper ways, and a sound shows in no
/// picture.
fn is_passed_over(registration: &TypeRegistration) -> bool {
    [TypeId::of::<Mesh3d>(), TypeId::of::<MeshMaterial3d<StandardMaterial>>()]
        .contains(&registration.type_id())
        || registration.type_info().type_path().starts_with("bevy_audio::")
}
