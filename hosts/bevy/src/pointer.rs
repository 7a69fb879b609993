//! The point of the world that lies under the pointer.

use bevy::prelude::*;

/// Put this on a 3D camera to keep the camera's [`PointerHit`] and [`PointerNormal`] up to date.
///
/// The point comes from the depth buffer. So it is right for skinned and displaced meshes, and ignores whatever writes
/// no depth, such as blended materials. The point is a few frames old. To find the entity, use
/// [`PickEntities`](crate::PickEntities).
#[derive(Component, Clone, Copy, Debug, Default, PartialEq)]
#[require(PointerHit, PointerNormal)]
pub struct PickPointer {
    /// A position to use instead of the window's cursor, in logical pixels from the top left of the camera's target, as
    /// `Window::cursor_position` gives it. Use it for touches, and for cameras that draw to an image.
    pub at: Option<Vec2>,
    /// Takes the nearest surface within this many logical pixels, which helps with thin things.
    pub radius: f32,
}

/// What a [`PickPointer`] has found. Change detection fires only when the result differs.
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

/// The unit normal in world space at a camera's [`PointerHit`], on the side that faces the camera. The two components
/// change together.
///
/// This is the normal of the drawn triangles, computed from the depth around the point. A surface that is only a pixel
/// wide has none.
#[derive(Component, Clone, Copy, Debug, Default, PartialEq, Deref)]
pub struct PointerNormal(pub Option<Vec3>);
