//! What a test needs beyond Rust and an adapter, and the report that it has not run without that.
//!
//! The test harness cannot ignore a test once it runs. So the test writes a line that starts with `NOT RUN`, past the
//! harness's capture, and returns. With `READBACK_TESTS=all` it fails instead.

use std::fmt;
use std::io::Write;
use std::sync::LazyLock;

use wgpu_readback::harness::driver_gl::DriverGl;

use super::programs::{FFMPEG_VERSION, python_command};
use super::{in_repository, is_gl, is_thorough};

#[derive(Clone, Copy)]
pub enum Need {
    /// `ffmpeg` and `ffprobe`.
    Ffmpeg,
    /// An ffmpeg that was built with this library.
    FfmpegWith(&'static str),
    /// Python with these modules, separated by commas.
    Python(&'static str),
    /// Mesa's OpenGL, whose `glReadPixels` is a second opinion.
    Llvmpipe,
    /// Vulkan's validation layer, which wgpu loads in a debug build.
    #[cfg(target_os = "linux")]
    ValidationLayer,
    /// The repository's files, which the hardware kit leaves behind.
    Checkout,
}

impl Need {
    fn is_met(self) -> bool {
        static HAS_LLVMPIPE: LazyLock<bool> = LazyLock::new(|| {
            // On this thread, the new context would replace that of wgpu's GL backend.
            std::thread::spawn(|| DriverGl::open("llvmpipe").is_ok()).join().unwrap()
        });
        match self {
            Self::Ffmpeg => !FFMPEG_VERSION.is_empty(),
            Self::FfmpegWith(library) => FFMPEG_VERSION.contains(&format!("--enable-{library}")),
            Self::Python(modules) => {
                let output = python_command(&format!("import {modules}")).output();
                output.is_ok_and(|output| output.status.success())
            }
            Self::Llvmpipe => *HAS_LLVMPIPE,
            #[cfg(target_os = "linux")]
            Self::ValidationLayer => {
                std::fs::read_to_string("/proc/self/maps").unwrap().contains("VkLayer_khronos_validation")
            }
            Self::Checkout => in_repository("Cargo.toml").exists(),
        }
    }

    /// Whether the need is met. If it is not, this reports the test as not run.
    pub fn lets_test_run(self) -> bool {
        self.is_met_or_reported("")
    }

    /// Whether the need is met. If it is not, this reports that a part of the test is left out.
    pub fn lets_part_run(self) -> bool {
        self.is_met_or_reported(" in part")
    }

    fn is_met_or_reported(self, extent: &str) -> bool {
        let is_met = self.is_met();
        if !is_met {
            assert!(!is_thorough(), "this test needs {self}, and READBACK_TESTS=all leaves no test out");
            report_not_run(extent, self);
        }
        is_met
    }
}

impl fmt::Display for Need {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Ffmpeg => f.write_str("ffmpeg and ffprobe on the PATH"),
            Self::FfmpegWith(library) => write!(f, "an ffmpeg with {library}"),
            Self::Python(modules) => write!(f, "Python with {modules} (see scripts/requirements.txt)"),
            Self::Llvmpipe => f.write_str("Mesa's EGL with llvmpipe"),
            #[cfg(target_os = "linux")]
            Self::ValidationLayer => f.write_str("Vulkan's validation layer"),
            Self::Checkout => f.write_str("the checkout"),
        }
    }
}

/// The hardware kit counts these lines.
fn report_not_run(extent: &str, need: impl fmt::Display) {
    let line = format!("NOT RUN{extent}: {} needs {need}\n", std::thread::current().name().unwrap());
    std::io::stderr().write_all(line.as_bytes()).unwrap();
}

/// Returns from the test, and reports it as not run, unless every [`Need`] is met.
macro_rules! needs {
    ($($need:ident $(($name:literal))?),+) => {
        if !($($crate::support::Need::$need$(($name))?.lets_test_run())&&+) {
            return;
        }
    };
}
pub(crate) use needs;

/// Whether the backend reads multisampled textures. If it does not, this reports the test as not run.
///
/// Nothing can be installed to change that, so it never fails. `multisampled.rs` tests the refusal.
pub fn can_test_multisampling() -> bool {
    if is_gl() {
        report_not_run("", "a backend other than OpenGL, which reads no multisampled texture");
    }
    !is_gl()
}
