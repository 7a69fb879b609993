//! What the device can do, and the ways in which it can reach a texture.

use wgpu::{TextureDimension, TextureFormat, TextureUsages, TextureViewDimension};

use super::config::Config;
use crate::error::{ensure, error};
use crate::format::Type;
use crate::format::texel::Domain;
use crate::plan::description::{Image, TextureInfo};
use crate::{Error, Result, compat};

/// WebGPU's default, and small enough for a bit's place in a binding to fit an `i32`.
const MOST_BINDING_BYTES: u64 = 128 << 20;

#[derive(Debug)]
pub(crate) struct Caps {
    pub compute: bool,
    pub software: bool,
    pub gl: bool,
    pub browser: bool,
    /// Shaders may write the buffers that get mapped, and that is no slower than a copy.
    pub mappable_storage: bool,
    unrestricted_rows: bool,
    pub max_buffer_bytes: u64,
    /// The most that one binding can reach, wherever it starts.
    pub max_binding_bytes: u64,
    pub band_bytes: u64,
    pub cpu_threads: usize,
    pub storage_alignment: u64,
    pub uniform_alignment: u64,
}

/// A way to copy texels to a buffer.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum CopyKind {
    /// Any rectangle.
    Direct,
    /// Depth and stencil: only the whole image.
    Whole,
    /// Through a 2D texture.
    Relayed,
}

/// Why a way to a texture is closed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Closed {
    Usage,
    Because(&'static str),
}

impl Caps {
    pub fn new(device: &wgpu::Device, config: &Config) -> Self {
        let (info, limits, features) = (device.adapter_info(), device.limits(), device.features());
        let compute = limits.max_compute_workgroups_per_dimension >= 65_535
            && limits.max_compute_invocations_per_workgroup >= 128
            && limits.max_storage_buffers_per_shader_stage >= 4;
        let software = info.device_type == wgpu::DeviceType::Cpu;
        let gl = info.backend == wgpu::Backend::Gl;
        let storage_alignment = limits.min_storage_buffer_offset_alignment.into();
        let binding =
            limits.max_storage_buffer_binding_size.min(limits.max_buffer_size).min(MOST_BINDING_BYTES);
        let max_binding_bytes = binding.saturating_sub(storage_alignment + 4);
        let most_band = if compute { max_binding_bytes } else { limits.max_buffer_size / 2 };
        Self {
            compute,
            software,
            gl,
            browser: info.backend == wgpu::Backend::BrowserWebGpu,
            mappable_storage: compute
                && shares_memory(&info)
                && !gl
                && features.contains(wgpu::Features::MAPPABLE_PRIMARY_BUFFERS),
            unrestricted_rows: features.intersects(compat::UNRESTRICTED_ROWS),
            max_buffer_bytes: limits.max_buffer_size.min(isize::MAX as u64) & !3,
            max_binding_bytes,
            band_bytes: config.band_bytes.min(most_band),
            cpu_threads: config.cpu_threads.unwrap_or_else(|| if software { cores().min(4) } else { 1 }),
            storage_alignment,
            uniform_alignment: limits.min_uniform_buffer_offset_alignment.into(),
        }
    }

    pub fn check_buffer_size(&self, what: &str, bytes: u64) -> Result<()> {
        ensure!(
            bytes <= self.max_buffer_bytes,
            TooLarge,
            "a {what} of {bytes} bytes is past the device's max_buffer_size of {}; read a smaller rectangle, \
             or use read_into, which works in bands",
            self.max_buffer_bytes
        );
        Ok(())
    }

    /// The least stride at which a copy can write rows of texels.
    pub fn copy_stride(&self, row_bytes: u64) -> u64 {
        let alignment = if self.unrestricted_rows { 4 } else { wgpu::COPY_BYTES_PER_ROW_ALIGNMENT };
        row_bytes.next_multiple_of(alignment.into())
    }

    pub fn copy_kind(&self, image: &Image) -> Result<CopyKind, Closed> {
        let (texture, texel) = (&image.texture, image.texel);
        let opaque_depth = image.aspect == wgpu::TextureAspect::DepthOnly
            && matches!(texture.format, TextureFormat::Depth24Plus | TextureFormat::Depth24PlusStencil8);
        let closed = if image.samples() > 1 {
            Closed::Because("wgpu copies no multisampled texture")
        } else if opaque_depth {
            Closed::Because("wgpu copies no Depth24Plus")
        } else if self.gl && !image.is_color() {
            Closed::Because("the GL backend copies no depth or stencil")
        } else if self.gl && (texel.domain == Domain::Snorm || texel.ty == Type::UnsignedInt5999Rev) {
            // It copies with glReadPixels, which clamps the one and cannot attach the other.
            Closed::Because("the GL backend copies snorm and Rgb9e5 wrongly")
        } else if !texture.usage.contains(TextureUsages::COPY_SRC) {
            Closed::Usage
        } else if !image.is_color() {
            return Ok(CopyKind::Whole);
        } else if self.gl
            && (texture.size.depth_or_array_layers > 1 || texture.dimension == TextureDimension::D3)
        {
            // GL backend: copies from cubes, slices and layers (wgpu #10015) leave zeros, with no error.
            return Ok(CopyKind::Relayed);
        } else {
            return Ok(CopyKind::Direct);
        };
        Err(closed)
    }

    /// The dimension of the view that a shader reads the image through.
    pub fn binding_dimension(&self, image: &Image) -> Result<TextureViewDimension, Closed> {
        let texture = &image.texture;
        if !self.compute {
            Err(Closed::Because("the device has no compute shaders"))
        } else if self.gl && image.samples() > 1 {
            // It gives such a texture storage under the wrong target, so that it has none.
            Err(Closed::Because("the GL backend loads 0 from every multisampled texture"))
        } else if self.gl && texture.dimension == TextureDimension::D1 {
            Err(Closed::Because("the GL backend loads 0 from a 1D texture"))
        } else if !texture.usage.contains(TextureUsages::TEXTURE_BINDING) {
            Err(Closed::Usage)
        } else {
            let guessed = || self.gl.then(|| guessed_by_gl(texture)).flatten();
            Ok(texture.binding_dimension.or_else(guessed).unwrap_or(match texture.dimension {
                TextureDimension::D1 => TextureViewDimension::D1,
                TextureDimension::D2 => TextureViewDimension::D2,
                TextureDimension::D3 => TextureViewDimension::D3,
            }))
        }
    }

    pub fn check_readable(&self, image: &Image) -> Result<()> {
        match (self.copy_kind(image), self.binding_dimension(image)) {
            (Err(copy), Err(bind)) => Err(unreadable(image, copy, bind)),
            _ => Ok(()),
        }
    }
}

/// In wgpu 30 the GL backend guesses a 2D texture's target from its shape. This makes the same guess.
fn guessed_by_gl(texture: &TextureInfo) -> Option<TextureViewDimension> {
    let wgpu::Extent3d { width, height, depth_or_array_layers: layers } = texture.size;
    let cube_shaped = layers.is_multiple_of(6) && width == height;
    (compat::GL_GUESSES_TARGETS && texture.dimension == TextureDimension::D2).then_some(
        match (cube_shaped, layers) {
            (false, 1) => TextureViewDimension::D2,
            (false, _) => TextureViewDimension::D2Array,
            (true, 6) => TextureViewDimension::Cube,
            (true, _) => TextureViewDimension::CubeArray,
        },
    )
}

fn cores() -> usize {
    std::thread::available_parallelism().map_or(1, usize::from)
}

pub(crate) fn shares_memory(adapter: &wgpu::AdapterInfo) -> bool {
    matches!(adapter.device_type, wgpu::DeviceType::Cpu | wgpu::DeviceType::IntegratedGpu)
}

fn unreadable(image: &Image, copy: Closed, bind: Closed) -> Error {
    let names: Vec<_> = image.texture.usage.iter_names().map(|(name, _)| name).collect();
    let has = format!("{image} has usage {} only", names.join(" | "));
    match (copy, bind) {
        (Closed::Usage, Closed::Usage) => {
            error!(Unsupported, "{has}; add COPY_SRC or TEXTURE_BINDING to read it")
        }
        (Closed::Usage, Closed::Because(why)) => {
            error!(Unsupported, "{has}, and {why}; add COPY_SRC to read it")
        }
        (Closed::Because(why), Closed::Usage) => {
            error!(Unsupported, "{has}, and {why}; add TEXTURE_BINDING to read it")
        }
        (Closed::Because(no_copy), Closed::Because(no_load)) => error!(
            Unsupported,
            "{image} cannot be read here: {no_copy}, and {no_load}; draw it into a single-sampled colour texture and read that"
        ),
    }
}
