//! Finds the few meshes whose bounds a ray meets.

use bevy::camera::primitives::Aabb;
use bevy::camera::visibility::{DynamicSkinnedMeshBounds, NoFrustumCulling};
use bevy::ecs::entity::EntityHashSet;
use bevy::ecs::system::SystemParam;
use bevy::prelude::*;
use bevy::render::sync_world::MainEntity;

use super::rays::PixelRay;

#[derive(SystemParam)]
pub(super) struct MainWorldBounds<'w, 's> {
    bounded: Query<
        'w,
        's,
        (Entity, &'static GlobalTransform, &'static Aabb),
        (With<Mesh3d>, Without<NoFrustumCulling>),
    >,
    unbounded: Query<'w, 's, Entity, (With<Mesh3d>, Or<(Without<Aabb>, With<NoFrustumCulling>)>)>,
    skinned: Query<'w, 's, (Entity, &'static Mesh3d), With<DynamicSkinnedMeshBounds>>,
    assets: Res<'w, Assets<Mesh>>,
}

impl MainWorldBounds<'_, '_> {
    /// The skinned meshes whose `Aabb` Bevy moves with their joints.
    pub fn following_skin(&self) -> EntityHashSet {
        let has_joint_bounds =
            |mesh: &Mesh3d| self.assets.get(mesh).is_some_and(|mesh| mesh.skinned_mesh_bounds().is_some());
        self.skinned.iter().filter(|(_, mesh)| has_joint_bounds(mesh)).map(|(entity, _)| entity).collect()
    }

    /// The meshes whose bounds the ray meets, and every mesh that has no bounds.
    pub fn meshes_near(&self, ray: &PixelRay) -> Vec<MainEntity> {
        let mut near = Vec::from_iter(self.unbounded.iter().map(MainEntity::from));
        // A query's `for_each` runs one tight loop for each table, and is faster than `for`, which fetches entity by
        // entity.
        self.bounded.iter().for_each(|(mesh, transform, aabb)| {
            if ray.may_hit(aabb, transform) {
                near.push(mesh.into());
            }
        });
        near
    }
}
