//! What the values of a depth target mean.

use wgpu::TextureFormat;

use crate::plan::description::Image;

#[derive(Clone, Copy, Debug)]
pub(super) struct DepthCoding {
    format: TextureFormat,
    reversed_z: bool,
}

impl DepthCoding {
    /// Z is not reversed unless that is known.
    pub fn new(image: &Image, reversed_z: Option<bool>) -> Self {
        Self { format: image.texture.format, reversed_z: reversed_z == Some(true) }
    }

    pub fn is_background(self, depth: f32) -> bool {
        depth == f32::from(!self.reversed_z)
    }

    /// The value that is stored. Far away, the rounding of a 16-bit code to `f32` would move a point by up to a 500th of its
    /// distance.
    pub fn stored(self, depth: f32) -> f64 {
        match self.format {
            TextureFormat::Depth16Unorm => (f64::from(depth) * 65_535.0).round() / 65_535.0,
            _ => depth.into(),
        }
    }

    /// A value that grows with distance, whichever way depth runs.
    pub fn farness(self, depth: f32) -> f64 {
        if self.reversed_z { -self.stored(depth) } else { self.stored(depth) }
    }

    /// How much two steps of depth along a plane may differ by rounding alone.
    pub fn noise(self, depth: f32) -> f64 {
        let code = match self.format {
            TextureFormat::Depth16Unorm => 1.0 / 65_535.0,
            TextureFormat::Depth24Plus | TextureFormat::Depth24PlusStencil8 => 1.0 / 16_777_215.0,
            _ => 0.0,
        };
        2.0 * (code + f64::from(f32::EPSILON * depth))
    }
}
