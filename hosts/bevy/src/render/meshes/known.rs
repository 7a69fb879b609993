//! Tracks the meshes that a camera sees from frame to frame, so that a pick need not examine every mesh.

use bevy::ecs::entity::EntityHashSet;
use bevy::prelude::*;
use bevy::render::camera::DirtySpecializations;
use bevy::render::sync_world::{MainEntity, MainEntityHashMap, MainEntityHashSet};

use super::shading::{Displacement, Meshes, Shading};
use super::view::ViewItem;

#[derive(Default)]
pub(super) struct KnownMeshes {
    visible: MainEntityHashSet,
    /// The visible meshes whose mesh asset or material is new, or not ready yet.
    unexamined: MainEntityHashSet,
    /// The visible meshes whose vertices may leave the bounds of their asset.
    displaced: MainEntityHashMap<Displacement>,
}

impl KnownMeshes {
    /// Calls `on_new` for each mesh that is new to the camera, or has changed.
    pub fn update(
        known: &mut Option<Self>,
        view: &ViewItem,
        changes: &DirtySpecializations,
        meshes: &Meshes,
        mut on_new: impl FnMut(&Shading),
    ) {
        let Some(class) = view.visible.get::<Mesh3d>() else { return *known = None };
        let is_first = known.is_none();
        let Self { visible, unexamined, displaced } = known.get_or_insert_default();
        for (_, mesh) in &class.removed_entities {
            visible.remove(mesh);
            unexamined.remove(mesh);
            displaced.remove(mesh);
        }
        let all = class.iter_visible().take_while(|_| is_first).map(|(_, mesh)| mesh);
        for mesh in class.added_entities.iter().map(|(_, mesh)| mesh).chain(all) {
            visible.insert(*mesh);
            unexamined.insert(*mesh);
        }
        unexamined.extend(changes.iter_to_despecialize().filter(|mesh| visible.contains(*mesh)));
        if unexamined.is_empty() {
            return;
        }
        unexamined.retain(|mesh| {
            let Some(shading) = meshes.shading(view, *mesh) else { return true };
            on_new(&shading);
            match shading.displacement() {
                Some(displacement) => displaced.insert(*mesh, displacement),
                None => displaced.remove(mesh),
            };
            false
        });
    }

    /// The meshes to draw for a ray: the visible meshes in `near`, and every mesh whose bounds cannot be trusted.
    pub fn candidates(&self, near: &[MainEntity], following_skin: &EntityHashSet) -> Vec<MainEntity> {
        let is_unbounded = |mesh: &MainEntity| match self.displaced.get(mesh) {
            None => false,
            Some(Displacement::Skin) => !following_skin.contains(&mesh.id()),
            Some(Displacement::Unbounded) => true,
        };
        let bounded = near.iter().filter(|mesh| self.visible.contains(*mesh) && !is_unbounded(mesh));
        bounded.chain(self.displaced.keys().filter(|mesh| is_unbounded(mesh))).copied().collect()
    }
}
