//! The `WxH` argument.

use anyhow::{Result, ensure};
use wgpu_readback::harness::gpu::Gpu;

#[derive(Clone, Copy)]
pub struct Size(pub [u32; 2]);

impl std::str::FromStr for Size {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let side = |side: &str| side.trim().parse().ok().filter(|pixels| *pixels > 0);
        let sides =
            text.split_once(['x', 'X', '×']).and_then(|(width, height)| Some([side(width)?, side(height)?]));
        sides.map(Self).ok_or("give a width and a height above 0, such as 1920x1080")
    }
}

impl Size {
    /// The width and height, if the device can make such a texture.
    pub fn within(self, gpu: &Gpu) -> Result<[u32; 2]> {
        let (Self([width, height]), most) = (self, gpu.device.limits().max_texture_dimension_2d);
        ensure!(
            width.max(height) <= most,
            "{width}×{height} is past the device's limit; use at most {most} a side"
        );
        Ok(self.0)
    }
}
