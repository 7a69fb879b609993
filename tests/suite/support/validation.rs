//! Turns a report of the Vulkan validation layer, or of GL's debug output, into a failed run.

struct Watcher;

impl log::Log for Watcher {
    fn enabled(&self, metadata: &log::Metadata<'_>) -> bool {
        metadata.level() == log::Level::Error && metadata.target().starts_with("wgpu_hal")
    }

    fn log(&self, record: &log::Record<'_>) {
        let message = record.args().to_string();
        // Older layers do not know WGSL as a source language, which wgpu's debug information names, and
        // then check no more of the module. `scripts/test` has a run without that information.
        if message.contains("Invalid source language operand") {
            return;
        }
        if self.enabled(record.metadata())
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
    log::set_max_level(log::LevelFilter::Error);
}

/// wgpu turns the layer on in a debug build, and says nothing if it is missing.
#[test]
#[cfg(all(target_os = "linux", debug_assertions))]
fn the_validation_layer_is_watching_on_vulkan() {
    let on_vulkan = super::GPU.adapter.get_info().backend == wgpu_readback::wgpu::Backend::Vulkan;
    let loaded = std::fs::read_to_string("/proc/self/maps").unwrap().contains("VkLayer_khronos_validation");
    assert!(loaded || !on_vulkan, "install vulkan-validationlayers");
}
