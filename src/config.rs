//! The settings of a `Readback`.

use std::time::Duration;

/// The settings of a [`Readback`](crate::Readback): its limits on memory, threads and time, and how it
/// treats its device.
#[derive(Clone, Debug, PartialEq, Eq)]
#[must_use]
pub struct Config {
    pub(crate) pool_bytes: u64,
    pub(crate) band_bytes: u64,
    pub(crate) pipelines: usize,
    pub(crate) cpu_threads: Option<usize>,
    pub(crate) wait_limit: Duration,
    pub(crate) owned_results: bool,
    pub(crate) compile_in_background: bool,
    pub(crate) adapter_kind: Option<wgpu::DeviceType>,
}

impl Default for Config {
    fn default() -> Self {
        Self::new()
    }
}

impl Config {
    /// The defaults, which each method states.
    pub const fn new() -> Self {
        Self {
            pool_bytes: 256 << 20,
            band_bytes: 32 << 20,
            pipelines: 256,
            cpu_threads: None,
            wait_limit: Duration::from_secs(60),
            owned_results: false,
            compile_in_background: false,
            adapter_kind: None,
        }
    }

    /// The most idle memory kept for later reads. Default: 256 MiB.
    pub const fn pool_bytes(self, pool_bytes: u64) -> Self {
        Self { pool_bytes, ..self }
    }

    /// The scratch memory of one read; a larger read goes in bands of rows. Default: 32 MiB.
    pub const fn band_bytes(self, band_bytes: u64) -> Self {
        Self { band_bytes, ..self }
    }

    /// The most pipelines kept; the one unused for longest goes first. Default: 256.
    pub const fn pipelines(self, pipelines: usize) -> Self {
        Self { pipelines, ..self }
    }

    /// The threads that share the rows of a large read on the CPU route, with the feature `threads`.
    /// Default: just the caller's or, on a software adapter, whose shaders would take every core, one for each core up to 4.
    pub const fn cpu_threads(self, cpu_threads: usize) -> Self {
        Self { cpu_threads: Some(cpu_threads), ..self }
    }

    /// How long a blocking call waits before it returns an error. Default: 60 seconds.
    pub const fn wait_limit(self, wait_limit: Duration) -> Self {
        Self { wait_limit, ..self }
    }

    /// Copies every result to ordinary memory as it is taken, as [`Pixels::into_owned`](crate::Pixels::into_owned)
    /// does. Pixels, frames and mappings can then be alive when the host destroys its device, after
    /// [`Readback::close`](crate::Readback::close).
    /// Default: off, so that results lend the mapped buffer.
    pub const fn owned_results(self, owned_results: bool) -> Self {
        Self { owned_results, ..self }
    }

    /// Keeps [`Readback::record`](crate::Readback::record) and picks from waiting for a shader to be compiled, where
    /// the texture can be copied. [`Route::Auto`](crate::Route::Auto) then has another thread compile it, and takes
    /// the CPU route meanwhile. Streams and recorders always do so. Default: off.
    pub const fn compile_in_background(self, compile_in_background: bool) -> Self {
        Self { compile_in_background, ..self }
    }

    /// Treats the adapter as one of this kind, whatever it says of itself.
    ///
    /// [`Route::Auto`](crate::Route::Auto) prefers the CPU on [`DeviceType::Cpu`](wgpu::DeviceType::Cpu)
    /// and the GPU on every other kind. So a test on a software adapter can take the routes that its
    /// users' hardware will.
    pub const fn adapter_kind(self, kind: wgpu::DeviceType) -> Self {
        Self { adapter_kind: Some(kind), ..self }
    }
}
