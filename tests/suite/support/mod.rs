//! The shared device, and small helpers.

mod allocations;
mod hosts;
mod logs;
mod needs;
mod programs;
mod rig;
pub mod solids;
#[cfg(unix)]
mod unix;

use std::path::{Path, PathBuf};
use std::sync::LazyLock;

use wgpu::TextureFormat;
pub use wgpu_readback::harness::color::{linear_to_srgb, srgb_to_linear};
use wgpu_readback::harness::conformance::judge::{Slack, compare_bytes};
use wgpu_readback::harness::gpu::{self, Gpu};
use wgpu_readback::harness::textures::READABLE;
use wgpu_readback::{Config, ErrorKind, Framebuffer, Pixels, Readback, Request, Result, Route, wgpu};

pub use self::allocations::{allocations_of, largest_allocation_of};
pub use self::hosts::*;
pub use self::logs::warnings_of;
pub(crate) use self::needs::{Need, can_test_multisampling, needs};
pub use self::programs::*;
pub use self::rig::{LONG, Rig};
#[cfg(unix)]
pub use self::unix::*;

pub const PACKERS: [Route; 2] = [Route::Gpu, Route::Cpu];
pub const ROUTES: [Route; 3] = [Route::Gpu, Route::Cpu, Route::Auto];

static ADAPTER: LazyLock<wgpu::Adapter> = LazyLock::new(|| {
    logs::watch();
    new_adapter()
});

fn new_adapter() -> wgpu::Adapter {
    pollster::block_on(gpu::adapter(&gpu::instance(), None)).expect("the tests need an adapter")
}

/// A device of one's own. wgpu panics on any error that reaches it.
pub fn new_gpu(features: wgpu::Features, limits: wgpu::Limits) -> Gpu {
    // The GL backend's devices of one instance share a context, and undo each other's state.
    let adapter = if is_gl() { new_adapter() } else { ADAPTER.clone() };
    pollster::block_on(Gpu::on(adapter, features, limits)).unwrap()
}

pub fn own_gpu() -> Gpu {
    new_gpu(wgpu::Features::empty(), wgpu::Limits::default())
}

/// A `Readback` that takes the routes and runs the shaders of a real GPU, unless `READBACK_ADAPTER_KIND=own`.
pub fn readback_on(gpu: &Gpu, config: Config) -> Readback {
    let config = if plays_hardware() { config.adapter_kind(wgpu::DeviceType::IntegratedGpu) } else { config };
    Readback::with_config(&gpu.device, &gpu.queue, config)
}

/// A `Readback` that takes the routes of a discrete GPU, whatever the adapter.
pub fn as_hardware(gpu: &Gpu) -> Readback {
    Readback::with_config(&gpu.device, &gpu.queue, Config::new().adapter_kind(wgpu::DeviceType::DiscreteGpu))
}

fn plays_hardware() -> bool {
    !std::env::var("READBACK_ADAPTER_KIND").is_ok_and(|value| value == "own")
}

pub fn acts_as_software() -> bool {
    GPU.is_software() && !plays_hardware()
}

/// For a test of many shaders or many submits. lavapipe compiles under the queue's lock, so on the
/// shared device such a test would hold up the others, or wait for them.
pub fn own_readback(config: Config) -> (Gpu, Readback) {
    let gpu = own_gpu();
    let readback = readback_on(&gpu, config);
    (gpu, readback)
}

/// WebGPU's default limits, and no feature but more texture formats.
pub static GPU: LazyLock<Gpu> = LazyLock::new(own_gpu);

pub static READBACK: LazyLock<Readback> = LazyLock::new(|| readback_with(Config::new()));

/// A `Readback` whose counters no other test moves.
pub fn readback_with(config: Config) -> Readback {
    readback_on(&GPU, config)
}

/// `scripts/test` runs this first, to learn whether it must install a driver.
#[test]
fn an_adapter_exists() {
    assert_ne!(ADAPTER.get_info().backend, wgpu::Backend::Noop);
}

pub fn is_gl() -> bool {
    ADAPTER.get_info().backend == wgpu::Backend::Gl
}

/// 1 for all cases, or the step through a fixed sample of them.
pub fn sample_step() -> usize {
    if is_thorough() { 1 } else { 7 }
}

/// Whether the long tests run all their cases and seeds.
pub fn is_thorough() -> bool {
    std::env::var("READBACK_TESTS").is_ok_and(|value| value == "all")
}

#[track_caller]
pub fn read(source: impl Into<Framebuffer>, request: &Request) -> Pixels {
    READBACK.read(source, request).and_then(|pending| pending.wait()).unwrap().into_owned()
}

pub fn texture(format: TextureFormat, size: [u32; 2], texels: &[impl bytemuck::Pod]) -> wgpu::Texture {
    GPU.color_texture(format, size, READABLE, bytemuck::cast_slice(texels))
}

pub fn noise(seed: u64, bytes: usize) -> Vec<u8> {
    let mut noise = vec![0; bytes];
    fastrand::Rng::with_seed(seed).fill(&mut noise);
    noise
}

/// A noisy `Rgba8Unorm` texture, and its texels.
pub fn noisy(gpu: &Gpu, seed: u64, size: [u32; 2]) -> (wgpu::Texture, Vec<u8>) {
    let texels = noise(seed, 4 * (size[0] * size[1]) as usize);
    (gpu.color_texture(TextureFormat::Rgba8Unorm, size, READABLE, &texels), texels)
}

pub fn without_alpha(rgba: &[u8]) -> Vec<u8> {
    rgba.chunks(4).flat_map(|pixel| &pixel[..3]).copied().collect()
}

/// Checks that a call failed with `kind`, and that its message has `remedy` in it.
#[track_caller]
pub fn assert_fails<T>(result: Result<T>, kind: ErrorKind, remedy: &str) {
    let Err(error) = result else { panic!("expected {kind:?}, and the call succeeded") };
    assert_eq!(error.kind(), kind, "{error}");
    assert!(error.to_string().contains(remedy), "`{remedy}` is not in `{error}`");
}

/// Checks bytes in the layout of `wanted`, within a conformance case's kind of tolerance.
#[track_caller]
pub fn assert_near(got: &[u8], wanted: &Pixels, tolerance: f64) {
    let slack = Slack { layout: wanted.layout(), offset: 0, swap_bytes: false, tolerance };
    compare_bytes(got, wanted.bytes(), Some(slack)).unwrap();
}

pub fn eventually(mut holds: impl FnMut() -> bool) -> bool {
    (0..30_000).any(|_| {
        holds() || {
            std::thread::sleep(std::time::Duration::from_millis(2));
            false
        }
    })
}

/// The names in a folder, in order.
pub fn names_in(folder: &Path) -> Vec<String> {
    let entries = std::fs::read_dir(folder).unwrap();
    let mut names = Vec::from_iter(entries.map(|entry| entry.unwrap().file_name().into_string().unwrap()));
    names.sort();
    names
}

/// A path that cargo gives the build. The hardware kit, which runs the suite elsewhere, sets the same variable.
macro_rules! cargo_path {
    ($variable:literal) => {
        PathBuf::from(std::env::var_os($variable).unwrap_or(env!($variable).into()))
    };
}

/// A file of the repository, by its path from the root.
pub fn in_repository(path: &str) -> PathBuf {
    cargo_path!("CARGO_MANIFEST_DIR").join(path)
}

/// The `wgpu-readback` binary.
pub fn binary() -> PathBuf {
    cargo_path!("CARGO_BIN_EXE_wgpu-readback")
}

/// An empty folder for a test's files.
pub fn folder(name: &str) -> PathBuf {
    let path = cargo_path!("CARGO_TARGET_TMPDIR").join(name);
    drop(std::fs::remove_dir_all(&path));
    std::fs::create_dir_all(&path).unwrap();
    path
}

/// The memory that this process holds. Only `scripts/soak` asks, on Linux.
pub fn resident_kib() -> u64 {
    let status = std::fs::read_to_string("/proc/self/status").unwrap();
    status
        .lines()
        .find_map(|line| line.strip_prefix("VmRSS:")?.trim().strip_suffix(" kB")?.parse().ok())
        .unwrap()
}
