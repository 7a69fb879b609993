//! The reads that are measured, and their noisy sources.

use anyhow::Result;
use half::f16;
use wgpu::TextureFormat;

use super::recipe::{self, Convert};
use crate::harness::gpu::Gpu;
use crate::harness::textures::READABLE;
use crate::*;

pub const SCALE: [f32; 4] = [1.1, 0.9, 0.8, 1.0];
pub const BIAS: [f32; 4] = [-0.05, 0.05, 0.1, 0.0];

/// A gamma curve, for each channel's map.
pub fn color_map() -> Vec<f32> {
    (0..=255u8).map(|entry| (f32::from(entry) / 255.0).powf(1.2)).collect()
}

pub struct Workload {
    pub name: &'static str,
    pub source: TextureFormat,
    /// With `None`, a pick of ID and depth at the centre.
    pub request: Option<Request>,
    /// How far contenders may be apart, in the units of a conformance case.
    pub tolerance: Option<f64>,
    /// The plain loop that people write by hand, where there is a usual one.
    pub recipe: Option<Convert>,
}

/// The first eleven are the converting ones.
pub fn all() -> Result<Vec<Workload>> {
    use Format::*;
    use TextureFormat::{Depth24PlusStencil8, Depth32Float, Rgba8Unorm as Rgba8, Rgba16Float};
    use Type::*;
    let scaled = Transfer::new().scale(SCALE).bias(BIAS);
    let map = Table::new(&color_map())?;
    let mapped = Channel::ALL
        .into_iter()
        .fold(scaled.clone().map_color(true), |transfer, channel| transfer.color_map(channel, map.clone()));
    let blur = Filter::new(
        BaseFormat::Intensity,
        3,
        3,
        &[1.0, 2.0, 1.0, 2.0, 4.0, 2.0, 1.0, 2.0, 1.0].map(|tap| tap / 16.0),
    )?;
    let imaging = |imaging| Request::rgba8().imaging(imaging);
    let read = Request::top_down;
    let workload = |name, source, request: Request, tolerance, recipe| Workload {
        name,
        source,
        request: Some(request),
        tolerance,
        recipe,
    };
    Ok(vec![
        workload("rgba8-bgra8", Rgba8, read(Bgra, UnsignedByte), None, Some(recipe::bgra8 as Convert)),
        workload("rgba8-rgb8", Rgba8, Request::rgb8(), None, Some(recipe::rgb8)),
        workload("rgba8-rgb565", Rgba8, read(Rgb, UnsignedShort565), None, Some(recipe::rgb565)),
        workload("rgba8-rgba32f", Rgba8, read(Rgba, Float), None, Some(recipe::rgba32f)),
        workload("rgba8-rgba16f", Rgba8, read(Rgba, HalfFloat), None, Some(recipe::rgba16f)),
        workload("rgba8-luminance8", Rgba8, read(Luminance, UnsignedByte), None, Some(recipe::luminance8)),
        workload(
            "rgba8-scale-bias",
            Rgba8,
            Request::rgba8().transfer(scaled),
            Some(1.0),
            Some(recipe::scale_bias),
        ),
        workload("rgba8-color-map", Rgba8, Request::rgba8().transfer(mapped), Some(2.0), None),
        workload("rgba16f-rgba8", Rgba16Float, Request::rgba8(), None, Some(recipe::half_to_rgba8)),
        workload("rgba16f-r11g11b10", Rgba16Float, read(Rgb, UnsignedInt10f11f11fRev), None, None),
        workload("rgba16f-rgb9e5", Rgba16Float, read(Rgb, UnsignedInt5999Rev), None, None),
        workload("rgba8-copy", Rgba8, Request::rgba8(), None, Some(recipe::copy)),
        workload(
            "rgba8-nv12",
            Rgba8,
            Request::nv12().yuv(Yuv::new(YuvMatrix::Bt601, YuvRange::Limited)),
            None,
            None,
        ),
        workload("depth32f-float", Depth32Float, Request::depth(), None, Some(recipe::copy)),
        workload("depth24s8-24_8", Depth24PlusStencil8, read(DepthStencil, UnsignedInt248), None, None),
        workload(
            "convolution-3x3",
            Rgba8,
            imaging(Imaging::new().convolution(blur.border(Border::Replicate))),
            Some(1.0),
            None,
        ),
        workload("histogram", Rgba8, imaging(Imaging::new().histogram(256, Flow::Sink)), None, None),
        Workload {
            name: "pick",
            source: Depth32Float,
            request: None,
            tolerance: None,
            recipe: Some(recipe::copy),
        },
    ])
}

/// Random colour texels, the same on every run. Floats lie in \[0, 1.25).
pub fn noise(format: TextureFormat, [width, height]: [u32; 2]) -> Vec<u8> {
    let (mut random, pixels) = (fastrand::Rng::with_seed(1), width as usize * height as usize);
    if format == TextureFormat::Rgba16Float {
        return (0..4 * pixels).flat_map(|_| f16::from_f32(1.25 * random.f32()).to_le_bytes()).collect();
    }
    let mut texels = vec![0; pixels * format.block_copy_size(None).unwrap_or(0) as usize];
    random.fill(&mut texels);
    texels
}

pub fn noisy_texture(gpu: &Gpu, format: TextureFormat, size: [u32; 2]) -> wgpu::Texture {
    if !format.is_depth_stencil_format() {
        return gpu.color_texture(format, size, READABLE, &noise(format, size));
    }
    let (mut random, pixels) = (fastrand::Rng::with_seed(1), size[0] as usize * size[1] as usize);
    let depth: Vec<f32> = (0..pixels).map(|_| random.f32()).collect();
    // Each stencil value takes a draw to fill, so there are few.
    let stencil: Vec<u8> =
        (0..pixels).map(|_| if format.has_stencil_aspect() { 85 * random.u8(..4) } else { 0 }).collect();
    gpu.depth_stencil_texture(format, size, READABLE, &depth, &stencil)
}
