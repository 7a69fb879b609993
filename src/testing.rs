//! The device that the unit tests share.

use std::sync::LazyLock;

use crate::Readback;
use crate::harness::gpu::Gpu;
use crate::harness::textures::READABLE;

pub(crate) static GPU: LazyLock<Gpu> = LazyLock::new(|| Gpu::open().expect("the tests need an adapter"));

pub(crate) fn readback() -> Readback {
    Readback::new(&GPU.device, &GPU.queue)
}

/// A texture that can be read both ways. Its bytes are noise, with floats kept finite.
pub(crate) fn noisy(format: wgpu::TextureFormat, size: [u32; 2]) -> wgpu::Texture {
    let mut random = fastrand::Rng::with_seed(1);
    if format.is_depth_stencil_format() {
        let depths: Vec<_> = (0..size[0] * size[1]).map(|_| random.f32()).collect();
        return GPU.depth_stencil_texture(format, size, READABLE, &depths, &[]);
    }
    let bytes = size[0] * size[1] * format.block_copy_size(None).unwrap();
    let texels: Vec<u8> = match format {
        wgpu::TextureFormat::Rgba32Float => {
            (0..bytes / 4).flat_map(|_| (3.0 * random.f32() - 1.5).to_le_bytes()).collect()
        }
        _ => (0..bytes).map(|_| random.u8(..)).collect(),
    };
    GPU.color_texture(format, size, READABLE, &texels)
}
