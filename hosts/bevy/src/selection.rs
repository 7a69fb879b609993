//! The entities within a box or a lasso.

use bevy::prelude::*;

/// Asks which meshes show within a region of a 3D camera. They arrive a few frames later as [`EntitiesSelected`].
///
/// Give it an entity of its own, and observe that. It is despawned afterwards, as a single
/// [`ReadPixels`](crate::ReadPixels) is. Places are logical pixels from the top left of the camera's target, as
/// `Window::cursor_position` gives them.
///
/// A mesh counts if one of its pixels shows, drawn as for [`PickEntities`](crate::PickEntities). As for a click, one that
/// does not block what is lower is seen through, and one that is not hoverable is left out. Each layer of hoverable meshes that
/// are seen through takes a few frames more.
#[derive(Component, Clone, Debug)]
pub struct SelectEntities {
    pub(crate) camera: Entity,
    pub(crate) region: Region,
}

#[derive(Clone, Debug)]
pub(crate) enum Region {
    Box([Vec2; 2]),
    Lasso(Vec<Vec2>),
}

impl SelectEntities {
    /// Between two opposite corners, in either order.
    pub fn in_box(camera: Entity, from: Vec2, to: Vec2) -> Self {
        Self { camera, region: Region::Box([from, to]) }
    }

    /// Within a polygon, which closes by itself.
    pub fn in_lasso(camera: Entity, points: impl IntoIterator<Item = Vec2>) -> Self {
        Self { camera, region: Region::Lasso(points.into_iter().collect()) }
    }
}

/// What a [`SelectEntities`] has found.
#[derive(EntityEvent, Clone, Debug)]
#[non_exhaustive]
pub struct EntitiesSelected {
    /// The entity with the component.
    pub entity: Entity,
    /// The meshes that still exist, the one with the most pixels in the region first.
    pub entities: Vec<Entity>,
}
