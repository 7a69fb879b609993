//! Makes a case's textures.

use anyhow::{Context, Result};
use wgpu::TextureFormat::{self, *};

use super::case::Case;
use crate::harness::gpu::Gpu;
use crate::harness::textures::{READABLE, descriptor};
use crate::{Attachment, Framebuffer};

#[rustfmt::skip]
pub const COLOR_FORMATS: [TextureFormat; 43] = [
    R8Unorm, Rg8Unorm, Rgba8Unorm, Rgba8UnormSrgb, Bgra8Unorm, Bgra8UnormSrgb,
    R16Unorm, Rg16Unorm, Rgba16Unorm, Rgb10a2Unorm,
    R8Snorm, Rg8Snorm, Rgba8Snorm, R16Snorm, Rg16Snorm, Rgba16Snorm,
    R16Float, Rg16Float, Rgba16Float, R32Float, Rg32Float, Rgba32Float, Rg11b10Ufloat, Rgb9e5Ufloat,
    R8Uint, Rg8Uint, Rgba8Uint, R16Uint, Rg16Uint, Rgba16Uint, R32Uint, Rg32Uint, Rgba32Uint, Rgb10a2Uint,
    R8Sint, Rg8Sint, Rgba8Sint, R16Sint, Rg16Sint, Rgba16Sint, R32Sint, Rg32Sint, Rgba32Sint,
];

pub const DEPTH_STENCIL_FORMATS: [TextureFormat; 6] =
    [Stencil8, Depth16Unorm, Depth24Plus, Depth24PlusStencil8, Depth32Float, Depth32FloatStencil8];

/// A format by its WebGPU name.
pub fn texture_format(name: &str) -> Result<TextureFormat> {
    let letters = name.replace('-', "");
    let mut formats = COLOR_FORMATS.into_iter().chain(DEPTH_STENCIL_FORMATS);
    let found = formats.find(|format| format!("{format:?}").eq_ignore_ascii_case(&letters));
    found.with_context(|| {
        format!("`{name}` is no readable texture format; spell it as WebGPU does, such as rgba8unorm")
    })
}

impl Case {
    /// The case's attachments, or why this adapter cannot make them.
    pub async fn framebuffer(&self, gpu: &Gpu) -> Result<Framebuffer> {
        let size = [self.width, self.height];
        let format = |name: &str| {
            let format = texture_format(name)?;
            let missing = format.required_features() - gpu.device.features();
            anyhow::ensure!(
                missing.is_empty(),
                "the adapter cannot make a {name} texture: it lacks {missing}"
            );
            Ok(format)
        };
        let multisampled = |format| {
            let sample_count = self.samples.filter(|samples| *samples > 1)?;
            let description = descriptor(format, size, wgpu::TextureUsages::RENDER_ATTACHMENT);
            Some(gpu.device.create_texture(&wgpu::TextureDescriptor { sample_count, ..description }))
        };
        let color =
            self.color.as_ref().map(|color| anyhow::Ok((color, format(&color.format)?))).transpose()?;
        let depth_stencil =
            self.depth_stencil.as_ref().map(|both| anyhow::Ok((both, format(&both.format)?))).transpose()?;
        let make = || {
            let mut framebuffer = Framebuffer::new();
            if let Some((color, format)) = color {
                let texture = multisampled(format)
                    .unwrap_or_else(|| gpu.color_texture(format, size, READABLE, &color.data));
                framebuffer = framebuffer.color(Attachment::new(&texture).color_index(color.index));
            }
            if let Some((both, format)) = depth_stencil {
                let filled = || gpu.depth_stencil_texture(format, size, READABLE, &both.depth, &both.stencil);
                framebuffer = framebuffer.depth_stencil(&multisampled(format).unwrap_or_else(filled));
            }
            framebuffer
        };
        Ok(gpu.try_making(make).await?)
    }
}
