//! The `wgpu-readback` command.

#![forbid(unsafe_code)]

mod bench;
mod demo;
mod size;
mod verify;

use std::process::ExitCode;

use clap::Parser;
use wgpu_readback::harness::gpu::NoAdapter;

/// Tries wgpu-readback on this machine's GPU. WGPU_BACKEND and WGPU_ADAPTER_NAME choose the adapter.
///
/// The exit code is 1 if a check failed, 3 if there is no adapter, and 2 for any other error.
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

fn main() -> ExitCode {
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
