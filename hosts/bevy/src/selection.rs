//! The entities within a box or a lasso.

use bevy::prelude::*;

/// Asks which meshes show within a region of a 3D camera. The answer arrives a few frames later as
/// [`EntitiesSelected`].
///
/// Spawn this on an entity of its own, and observe that entity. The entity is despawned afterwards, as that of a single
/// [`ReadPixels`](crate::ReadPixels) is. Positions are logical pixels from the top left of the camera's target, as
/// `Window::cursor_position` gives them.
///
/// A mesh counts if at least one of its pixels shows, drawn as for [`PickEntities`](crate::PickEntities). `Pickable`
/// applies as for a click: a mesh that does not block lower ones is seen through, and a mesh that is not hoverable is
/// left out. Each layer of hoverable meshes that are seen through adds a few frames.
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
    /// Selects within a box, given by two opposite corners in either order.
    pub fn in_box(camera: Entity, from: Vec2, to: Vec2) -> Self {
        Self { camera, region: Region::Box([from, to]) }
    }

    /// Selects within a polygon. Its last point is joined to its first.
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
    /// The selected meshes that still exist, sorted by their pixels in the region, most first.
    pub entities: Vec<Entity>,
}
