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

#[derive(Default)]
pub(super) struct BoundingSpheres {
    /// The skinned meshes whose `Aabb` Bevy moves with their joints.
    following_skin: EntityHashSet,
}

impl BoundingSpheres {
    pub fn update(&mut self, bounds: &MainWorldBounds) {
        let has_bounds =
            |mesh: &Mesh3d| bounds.assets.get(mesh).is_some_and(|mesh| mesh.skinned_mesh_bounds().is_some());
        self.following_skin.clear();
        self.following_skin
            .extend(bounds.skinned.iter().filter(|(_, mesh)| has_bounds(mesh)).map(|(entity, _)| entity));
    }

    pub fn follows_skin(&self, mesh: Entity) -> bool {
        self.following_skin.contains(&mesh)
    }

    /// With all that have no bounds.
    pub fn meshes_near(&self, ray: &PixelRay, bounds: &MainWorldBounds) -> Vec<MainEntity> {
        let mut near = Vec::from_iter(bounds.unbounded.iter().map(MainEntity::from));
        bounds.bounded.iter().for_each(|(mesh, transform, aabb)| {
            if ray.may_hit(aabb, transform) {
                near.push(mesh.into());
            }
        });
        near
    }
}
