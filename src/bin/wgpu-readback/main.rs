//! The `wgpu-readback` command.

#![forbid(unsafe_code)]

mod bench;
mod demo;
mod size;
mod verify;

use std::io::Write;
use std::process::ExitCode;

use clap::Parser;
use wgpu_readback::harness::gpu::NoAdapter;

/// Tries wgpu-readback on this machine's GPU. WGPU_BACKEND and WGPU_ADAPTER_NAME choose the adapter.
/// Without them, a laptop's faster GPU is taken.
///
/// The exit code is 1 if a check or a row of bench failed, 3 if there is no adapter, and 2 for any other error.
#[derive(Parser)]
#[command(name = "wgpu-readback", version)]
enum Command {
    /// Renders a 3D scene, and saves its colour, depth and stencil.
    Demo(demo::Arguments),
    /// Checks the GPU and its driver against conformance cases.
    Verify(verify::Arguments),
    /// Measures whether GPU or CPU packing is faster on this machine.
    Bench(bench::Arguments),
}

/// Prints the warnings and errors of the library and of wgpu, which tell why a read went another way.
struct WarningPrinter;

impl log::Log for WarningPrinter {
    fn enabled(&self, metadata: &log::Metadata<'_>) -> bool {
        metadata.level() <= log::Level::Warn
    }

    fn log(&self, record: &log::Record<'_>) {
        drop(writeln!(std::io::stderr(), "warning from {}: {}", record.target(), record.args()));
    }

    fn flush(&self) {}
}

fn main() -> ExitCode {
    if log::set_logger(&WarningPrinter).is_ok() {
        log::set_max_level(log::LevelFilter::Warn);
    }
    let done = match Command::parse() {
        Command::Demo(arguments) => demo::main(arguments),
        Command::Bench(arguments) => bench::main(arguments),
        Command::Verify(arguments) => verify::main(arguments),
    };
    done.unwrap_or_else(|error| {
        eprintln!("error: {error:#}");
        ExitCode::from(if error.is::<NoAdapter>() { 3 } else { 2 })
    })
}
