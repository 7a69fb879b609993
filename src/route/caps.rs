//! What a device can do, as plain data.

use super::gl::GlCaps;
use crate::config::Config;
use crate::error::ensure;
use crate::{Error, ErrorKind, Result, compat};

/// WebGPU's default, and small enough for a bit's place in a binding to fit an `i32`.
const MAX_BINDING_BYTES: u64 = 128 << 20;

/// 16384² pixels of four halves.
const MAX_HELD_BYTES: u64 = 2 << 30;

/// wgpu's Metal backend loses the device at 4,096 unsubmitted command buffers, and a pass takes three. This leaves
/// a quarter of them to the host. See <https://github.com/gfx-rs/wgpu/issues/8047>.
const MAX_PASSES_ON_METAL: u64 = 1024;

/// Whether the CPU's caches serve some memory. `cpu/uncached.rs` copies out of either kind.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Caching {
    Cached,
    /// Each load may go to memory by itself, which is about 90 times slower. wgpu does not tell whether it does.
    MaybeUncached,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Caps {
    /// A shader can read a texture.
    pub can_bind: bool,
    /// There are compute shaders. Whether one of them fits the limits is asked when it is needed.
    pub can_compute: bool,
    /// Compute shaders may pack the pixels, and not just extract texels.
    pub can_pack: bool,
    /// A fragment shader may extract texels.
    pub can_draw: bool,
    /// A read may wait for a shader to be compiled. Otherwise that is done on another thread, and the read fails.
    pub may_compile: bool,
    /// The read is only prepared. So it also compiles what any other rectangle would need.
    pub compiles_ahead: bool,
    /// `Route::Auto` takes the winners that `Readback::measure` has found.
    pub heeds_measurements: bool,
    pub backend: wgpu::Backend,
    pub software: bool,
    /// The software adapter is Mesa's, lavapipe or llvmpipe, which has some shaders of its own.
    pub llvmpipe: bool,
    /// The adapter may be SwiftShader, whatever kind it is treated as. A browser says only that it is software.
    pub may_be_swiftshader: bool,
    pub gl: Option<GlCaps>,
    /// The device is a browser's WebGPU. On WebGL2, wgpu does the validation itself, as it does natively.
    pub browser: bool,
    /// Shaders may write the buffers that get mapped, and that is no slower than a copy.
    pub mappable_storage: bool,
    unrestricted_rows: bool,
    pub max_buffer_bytes: u64,
    /// The most that one binding can reach, wherever it starts.
    pub max_binding_bytes: u64,
    band_bytes: u64,
    pub storage_alignment: u64,
    pub uniform_alignment: u64,
}

impl Caps {
    pub fn new(
        adapter: &wgpu::AdapterInfo,
        limits: &wgpu::Limits,
        features: wgpu::Features,
        config: &Config,
    ) -> Self {
        let kind = config.adapter_kind.unwrap_or(adapter.device_type);
        let can_compute = limits.max_compute_workgroups_per_dimension > 0
            && limits.max_compute_invocations_per_workgroup > 0
            && limits.max_storage_buffers_per_shader_stage > 0;
        let gl =
            (adapter.backend == wgpu::Backend::Gl).then(|| GlCaps::new(&adapter.driver_info, can_compute));
        let storage_alignment = limits.min_storage_buffer_offset_alignment.into();
        let binding =
            limits.max_storage_buffer_binding_size.min(limits.max_buffer_size).min(MAX_BINDING_BYTES);
        let browser = adapter.backend == wgpu::Backend::BrowserWebGpu;
        Self {
            can_bind: limits.max_sampled_textures_per_shader_stage > 0,
            can_compute,
            can_pack: can_compute,
            can_draw: limits.max_color_attachments > 0,
            may_compile: true,
            compiles_ahead: false,
            heeds_measurements: true,
            backend: adapter.backend,
            software: kind == wgpu::DeviceType::Cpu,
            llvmpipe: kind == wgpu::DeviceType::Cpu && adapter.name.contains("llvmpipe"),
            gl,
            browser,
            may_be_swiftshader: match browser {
                true => adapter.device_type == wgpu::DeviceType::Cpu,
                false => gl.is_none() && adapter.name.contains("SwiftShader"),
            },
            mappable_storage: can_compute
                && shares_memory(kind)
                && gl.is_none()
                && features.contains(wgpu::Features::MAPPABLE_PRIMARY_BUFFERS),
            unrestricted_rows: features.intersects(compat::UNRESTRICTED_ROWS),
            max_buffer_bytes: limits.max_buffer_size.min(isize::MAX as u64) & !3,
            max_binding_bytes: binding.saturating_sub(storage_alignment + 4),
            band_bytes: config.band_bytes,
            storage_alignment,
            uniform_alignment: limits.min_uniform_buffer_offset_alignment.into(),
        }
    }

    /// What is left to try once the device has refused a shader: first no packing on the GPU, then no
    /// compute shader at all, and then no draw.
    pub fn reduced(self) -> Option<Self> {
        if self.can_pack {
            Some(self.without_packing())
        } else if self.can_compute {
            Some(Self { can_compute: false, ..self })
        } else {
            self.can_draw.then_some(Self { can_draw: false, ..self })
        }
    }

    pub fn without_packing(self) -> Self {
        Self { can_pack: false, ..self }
    }

    pub fn without_compiling(self) -> Self {
        Self { may_compile: false, ..self }
    }

    pub fn without_measurements(self) -> Self {
        Self { heeds_measurements: false, ..self }
    }

    pub fn compiling_ahead(self) -> Self {
        Self { compiles_ahead: true, ..self }
    }

    /// What is left if no shader is to run at all.
    pub fn without_shaders(self) -> Self {
        Self { can_pack: false, can_compute: false, can_draw: false, ..self }
    }

    /// The scratch memory of one read.
    pub fn band_bytes(&self) -> u64 {
        self.band_bytes.min(if self.can_compute { self.max_binding_bytes } else { self.max_buffer_bytes / 2 })
    }

    /// What a read may ask for as scratch. The pool rounds sizes up, so some room is left for that.
    pub fn scratch_budget(&self) -> u64 {
        self.band_bytes() / 16 * 15
    }

    /// How mapped buffers are cached. wgpu always maps cached memory on Metal and D3D12, and a browser maps a copy.
    /// On Vulkan it takes uncached memory where none is both cached and coherent, as on Intel's Core Ultra and PowerVR.
    pub fn mapped_memory(&self) -> Caching {
        let driver_decides = matches!(self.backend, wgpu::Backend::Vulkan | wgpu::Backend::Gl);
        if driver_decides && !self.software && cfg!(not(target_family = "wasm")) {
            Caching::MaybeUncached
        } else {
            Caching::Cached
        }
    }

    /// Whether one staging buffer has room for so much data, and for what goes with it: a stamp, and the
    /// padding that aligns each plane.
    pub fn can_stage(&self, bytes: u64) -> bool {
        bytes.saturating_add(4096) < self.max_buffer_bytes
    }

    /// What each of several staging buffers should hold, where one is not enough.
    pub fn staging_share(&self) -> u64 {
        (self.max_buffer_bytes / 2).clamp(4, 64 << 20) & !3
    }

    pub fn check_buffer_size(&self, what: &str, bytes: u64) -> Result<()> {
        ensure!(
            bytes <= self.max_buffer_bytes,
            TooLarge,
            "a {what} of {bytes} bytes is past the device's max_buffer_size of {}; read a smaller rectangle",
            self.max_buffer_bytes
        );
        Ok(())
    }

    /// Only a read in very many bands has too many passes.
    pub fn check_passes(&self, passes: u64) -> Result<()> {
        if self.backend != wgpu::Backend::Metal || passes <= MAX_PASSES_ON_METAL {
            return Ok(());
        }
        let message = format!(
            "this read takes {passes} passes, and Metal has room for {MAX_PASSES_ON_METAL}; raise Config::band_bytes, \
             or read less at once"
        );
        Err(Error::refusal(ErrorKind::TooLarge, "passes", message))
    }

    /// For what a read that does not block must hold all at once.
    pub fn check_held_size(&self, what: &str, bytes: u64) -> Result<()> {
        let most = MAX_HELD_BYTES.max(self.max_buffer_bytes);
        ensure!(
            bytes <= most,
            TooLarge,
            "{what} would take {bytes} bytes, and one read holds at most {most}; read a smaller rectangle or fewer layers{}",
            if cfg!(target_family = "wasm") { "" } else { ", or use read_into, which works in bands" }
        );
        Ok(())
    }

    /// The least stride at which a copy can write rows of texels.
    pub fn copy_stride(&self, row_bytes: u64) -> u64 {
        let alignment = if self.unrestricted_rows { 4 } else { wgpu::COPY_BYTES_PER_ROW_ALIGNMENT };
        row_bytes.next_multiple_of(alignment.into())
    }
}

pub(crate) fn shares_memory(kind: wgpu::DeviceType) -> bool {
    matches!(kind, wgpu::DeviceType::Cpu | wgpu::DeviceType::IntegratedGpu)
}
