//! Turns a report of the Vulkan validation layer, or of GL's debug output, into a failed run, and
//! lets tests see the library's warnings.

use std::cell::RefCell;

thread_local! {
    static WARNINGS: RefCell<Vec<String>> = const { RefCell::new(Vec::new()) };
}

struct Watcher;

impl log::Log for Watcher {
    fn enabled(&self, _: &log::Metadata<'_>) -> bool {
        true
    }

    fn log(&self, record: &log::Record<'_>) {
        let message = record.args().to_string();
        if record.level() == log::Level::Warn && record.target().starts_with("wgpu_readback") {
            return WARNINGS.with_borrow_mut(|warnings| warnings.push(message));
        }
        // Older layers do not know WGSL as a source language, which wgpu's debug information names, and
        // then check no more of the module. `scripts/test-platforms` has a run without that information.
        if message.contains("Invalid source language operand") {
            return;
        }
        // A layer that is older than the driver does not know all the structures that wgpu asks that driver about.
        if message.contains("unknown VkStructureType") {
            return;
        }
        if record.level() == log::Level::Error
            && record.target().starts_with("wgpu_hal")
            && ["VALIDATION", "GLES:"].iter().any(|start| message.starts_with(start))
        {
            // wgpu catches a panic here, and the test harness would swallow a printed line.
            let report = format!("\nin {:?}: {message}\n", std::thread::current().name());
            drop(std::io::Write::write_all(&mut std::io::stderr(), report.as_bytes()));
            std::process::exit(1);
        }
    }

    fn flush(&self) {}
}

pub fn watch() {
    log::set_logger(&Watcher).expect("no other logger");
    log::set_max_level(log::LevelFilter::Warn);
}

/// What the library logs as warnings on this thread during `calls`.
pub fn warnings_of(calls: impl FnOnce()) -> Vec<String> {
    WARNINGS.take();
    calls();
    WARNINGS.take()
}

/// wgpu turns the layer on in a debug build, and says nothing if it is missing. With `READBACK_TESTS=all`, this fails then.
#[test]
#[cfg(target_os = "linux")]
fn the_validation_layer_is_watching_on_vulkan() {
    if super::GPU.adapter.get_info().backend == wgpu_readback::wgpu::Backend::Vulkan {
        super::needs!(ValidationLayer);
    }
}
