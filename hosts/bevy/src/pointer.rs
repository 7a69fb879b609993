//! The point of the world that lies under the pointer.

use bevy::prelude::*;

/// On a 3D camera, keeps its [`PointerHit`] and [`PointerNormal`] up to date.
///
/// The point comes from the depth buffer, so it is right for skinned and displaced meshes, and blind to what
/// writes no depth, such as blended materials. It is a few frames old. For the entity, use
/// [`PickEntities`](crate::PickEntities).
#[derive(Component, Clone, Copy, Debug, Default, PartialEq)]
#[require(PointerHit, PointerNormal)]
pub struct PickPointer {
    /// A place to use instead of the window's cursor, in logical pixels from the top left of the camera's
    /// target, as `Window::cursor_position` gives it. It serves touches, and cameras that draw to an image.
    pub at: Option<Vec2>,
    /// Takes the nearest surface within this many logical pixels, which helps with thin things.
    pub radius: f32,
}

/// What a [`PickPointer`] has found. It changes only when that does.
#[derive(Component, Clone, Copy, Debug, Default, PartialEq)]
pub enum PointerHit {
    /// No answer has arrived yet.
    #[default]
    Unknown,
    /// The pointer is over the background, or outside the viewport.
    Nothing,
    /// The pointer is over this point of the world.
    Surface(Vec3),
}

impl PointerHit {
    /// The point, if the pointer is over a surface.
    pub fn position(self) -> Option<Vec3> {
        match self {
            Self::Surface(position) => Some(position),
            Self::Unknown | Self::Nothing => None,
        }
    }
}

/// The unit normal in the world at a camera's [`PointerHit`], on the side that faces the camera. The two change together.
///
/// It is that of the drawn triangles, and comes from the depth around the point. A surface that is only a pixel wide has none.
#[derive(Component, Clone, Copy, Debug, Default, PartialEq, Deref)]
pub struct PointerNormal(pub Option<Vec3>);
