//! The reads that are measured, and their noisy sources.

use std::f64::consts::TAU;

use anyhow::Result;
use half::f16;
use wgpu::TextureFormat;

use super::recipe::{self, Convert};
use super::verdict::Kind;
use crate::harness::gpu::Gpu;
use crate::harness::textures::READABLE;
use crate::pick::{Cursor, Lasso};
use crate::*;

pub const SCALE: [f32; 4] = [1.1, 0.9, 0.8, 1.0];
pub const BIAS: [f32; 4] = [-0.05, 0.05, 0.1, 0.0];

/// A gamma curve, for each channel's map.
pub fn color_map() -> Vec<f32> {
    (0..=255u8).map(|entry| (f32::from(entry) / 255.0).powf(1.2)).collect()
}

#[derive(Clone)]
pub enum Task {
    Read(Box<Request>),
    /// Of ID and depth, at the centre.
    Pick,
    /// A [`flower`] over [`striped_ids`].
    Lasso,
    /// The objects of a whole target, which lie in a grid with so many a side.
    Objects(u32),
}

#[derive(Clone)]
pub struct Workload {
    pub name: &'static str,
    pub source: TextureFormat,
    /// How many times as wide and high as the picture the source is.
    pub zoom: u32,
    pub task: Task,
    /// How far contenders may be apart, in the units of a conformance case.
    pub tolerance: Option<f64>,
    /// The plain loop that people write by hand, where there is a usual one.
    pub recipe: Option<Convert>,
}

impl Workload {
    pub fn new(name: &'static str, source: TextureFormat, task: Task) -> Self {
        Self { name, source, zoom: 1, task, tolerance: None, recipe: None }
    }

    pub fn read(name: &'static str, source: TextureFormat, request: Request) -> Self {
        Self::new(name, source, Task::Read(Box::new(request)))
    }

    fn within(self, tolerance: f64) -> Self {
        Self { tolerance: Some(tolerance), ..self }
    }

    fn by_hand(self, recipe: Convert) -> Self {
        Self { recipe: Some(recipe), ..self }
    }

    /// How far a driver's `glReadPixels` may be off, if it can do this workload. Drivers round in their own ways, and
    /// Mesa truncates small floats.
    pub fn gl_tolerance(&self) -> Option<f64> {
        match self.name {
            "rgba16f-r11g11b10" | "rgba8-rgba32f" | "rgba8-rgba16f" => Some(0.04),
            "rgba16f-rgb9e5" => Some(0.25),
            "depth32f-float" => Some(1e-6),
            "rgba8-bgra8" | "rgba8-rgb8" | "rgba8-rgb565" | "rgba8-luminance8" | "rgba8-scale-bias"
            | "rgba8-color-map" | "rgba16f-rgba8" | "rgba8-copy" | "depth24s8-24_8" => Some(2.0),
            _ => None,
        }
    }

    pub fn kind(&self) -> Kind {
        let Some(request) = self.request() else { return Kind::Picks };
        let layout = request.layout(16, 16).ok();
        match self.source {
            _ if layout.as_ref().is_some_and(|layout| layout.yuv().is_some()) => Kind::Video,
            _ if ["tensor", "4k-thumbnail"].contains(&self.name) => Kind::Shrinking,
            _ if ["convolution-3x3", "histogram"].contains(&self.name) => Kind::Imaging,
            source if source.has_depth_aspect() => Kind::Depth,
            TextureFormat::Rgba16Float => Kind::Hdr,
            _ if layout.is_some_and(|layout| matches!(layout.ty(), Type::Float | Type::HalfFloat)) => {
                Kind::Widening
            }
            _ => Kind::Color,
        }
    }

    pub fn request(&self) -> Option<&Request> {
        match &self.task {
            Task::Read(request) => Some(request),
            Task::Pick | Task::Lasso | Task::Objects(_) => None,
        }
    }
}

/// The colour conversions that OpenGL can do too. They come first.
pub const CONVERTING: usize = 11;

/// For pictures of a size.
pub fn all([width, height]: [u32; 2]) -> Result<Vec<Workload>> {
    use Format::*;
    use TextureFormat::{
        Depth24PlusStencil8, Depth32Float, Rgba8Unorm as Rgba8, Rgba8UnormSrgb, Rgba16Float,
    };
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
    let nv12 = Request::nv12().yuv(Yuv::new(YuvMatrix::Bt601, YuvRange::Limited));
    let hdr10 = Request::p010()
        .color_space(ColorSpace::Linear, ColorSpace::Bt2100Pq)
        .yuv(Yuv::new(YuvMatrix::Bt2020, YuvRange::Limited).siting(ChromaSiting::Left));
    let reversed_lens =
        [[1.0, 0.0, 0.0, 0.0], [0.0, 1.8, 0.0, 0.0], [0.0, 0.0, 0.0, -1.0], [0.0, 0.0, 0.1, 0.0]];
    // At the usual widths, this leaves two bytes of padding after each row.
    let padded_width = (width as i32 - 2).max(1);
    let (read, pair) = (Workload::read, Request::top_down);
    Ok(vec![
        read("rgba8-bgra8", Rgba8, pair(Bgra, UnsignedByte)).by_hand(recipe::bgra8),
        read("rgba8-rgb8", Rgba8, Request::rgb8()).by_hand(recipe::rgb8),
        read("rgba8-rgb565", Rgba8, pair(Rgb, UnsignedShort565)).by_hand(recipe::rgb565),
        read("rgba8-rgba32f", Rgba8, pair(Rgba, Float)).by_hand(recipe::rgba32f),
        read("rgba8-rgba16f", Rgba8, pair(Rgba, HalfFloat)).by_hand(recipe::rgba16f),
        read("rgba8-luminance8", Rgba8, pair(Luminance, UnsignedByte)).by_hand(recipe::luminance8),
        read("rgba8-scale-bias", Rgba8, Request::rgba8().transfer(scaled))
            .within(1.0)
            .by_hand(recipe::scale_bias),
        read("rgba8-color-map", Rgba8, Request::rgba8().transfer(mapped)).within(2.0),
        read("rgba16f-rgba8", Rgba16Float, Request::rgba8()).by_hand(recipe::half_to_rgba8),
        read("rgba16f-r11g11b10", Rgba16Float, pair(Rgb, UnsignedInt10f11f11fRev)),
        read("rgba16f-rgb9e5", Rgba16Float, pair(Rgb, UnsignedInt5999Rev)),
        read("rgba8-copy", Rgba8, Request::rgba8()).by_hand(recipe::copy),
        read("rgba8-nv12", Rgba8, nv12.clone()),
        read("depth32f-float", Depth32Float, Request::depth()).by_hand(recipe::copy),
        read("depth24s8-24_8", Depth24PlusStencil8, pair(DepthStencil, UnsignedInt248)),
        read("convolution-3x3", Rgba8, imaging(Imaging::new().convolution(blur.border(Border::Replicate))))
            .within(1.0),
        read("histogram", Rgba8, imaging(Imaging::new().histogram(256, Flow::Sink))),
        Workload::new("pick", Depth32Float, Task::Pick).by_hand(recipe::copy),
        Workload { zoom: 2, ..read("4k-1080p-nv12", Rgba8, nv12.resize(width, height)).within(1.0) },
        read("hdr-screenshot", Rgba16Float, Request::screenshot().tone_map(ToneMap::PbrNeutral)).within(1.0),
        // A code is the top ten bits of sixteen.
        read("hdr-p010", Rgba16Float, hdr10).within(64.0),
        read("view-depth", Depth32Float, Request::depth().view_depth(reversed_lens).reversed_z(true))
            .within(1e-5),
        Workload::new("lasso", TextureFormat::R32Uint, Task::Lasso),
        Workload::new("objects-1", Depth32Float, Task::Objects(1)),
        Workload::new("objects-10000", Depth32Float, Task::Objects(100)),
        read("rgba8-gl-rgb8", Rgba8, Request::new(Rgb, UnsignedByte).rect(0, 0, padded_width, height as i32)),
        read("screenshot", Rgba8UnormSrgb, Request::screenshot()),
        read("tensor", Rgba8UnormSrgb, Request::tensor(224, 224)).within(4e-3),
        Workload {
            zoom: 2,
            ..read("4k-thumbnail", Rgba8UnormSrgb, Request::screenshot().fit(256, 144)).within(1.0)
        },
    ])
}

/// Twelve petals that reach the edges of a picture.
pub fn flower(size: [u32; 2], points: u32) -> Lasso {
    let [x, y] = size.map(|side| f64::from(side) / 2.0);
    Lasso::new((0..points).map(|nth| {
        let angle = TAU * f64::from(nth) / f64::from(points);
        let reach = 0.8 + 0.2 * (12.0 * angle).cos();
        Cursor::physical(x + x * reach * angle.cos(), y + y * reach * angle.sin())
    }))
}

/// Up to 61 IDs, in stripes 40 pixels wide.
pub fn striped_ids(gpu: &Gpu, [width, height]: [u32; 2]) -> wgpu::Texture {
    let ids: Vec<u32> = (0..height).flat_map(|_| 0..width).map(|x| 1 + x / 40 % 61).collect();
    gpu.color_texture(TextureFormat::R32Uint, [width, height], READABLE, bytemuck::cast_slice(&ids))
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
