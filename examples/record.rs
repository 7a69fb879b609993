//! Records two seconds of video, and writes it on another thread.
//!
//! `cargo run --example record | ffmpeg -colorspace bt709 -i - video.mp4`

#[allow(dead_code)]
#[path = "../src/bin/wgpu-readback/harness/mod.rs"]
mod harness; // A device and a scene, in place of your renderer.

use std::io::{IsTerminal, stdout};

use harness::gpu::Gpu;
use harness::scene::Scene;
use wgpu_readback::capture::{Budget, Capture, Frame, WhenFull, Y4mWriter};
use wgpu_readback::{Readback, Request};

fn main() -> anyhow::Result<()> {
    anyhow::ensure!(!stdout().is_terminal(), "this writes video; pipe it to ffmpeg, or to a .y4m file");
    let gpu = Gpu::open()?;
    let scene = Scene::new(&gpu, [640, 360]);
    let readback = Readback::new(&gpu.device, &gpu.queue);
    let mut capture = Capture::new(&readback, Request::i420(), Budget::new().when_full(WhenFull::Wait));

    // The channel needs no bound: a frame counts against the budget until it is dropped.
    let (sender, frames) = std::sync::mpsc::channel::<Frame>();
    let writer = std::thread::spawn(move || {
        let mut video = Y4mWriter::new(stdout(), 60, 1);
        frames.iter().try_for_each(|frame| video.write(frame.pixels()))?;
        video.finish()
    });

    for frame in 0..120 {
        let mut encoder = gpu.encoder();
        scene.draw(&mut encoder, frame as f32 / 60.0);
        capture.record(&mut encoder, &scene.color, ())?;
        gpu.submit(encoder);
        while let Some(frame) = capture.try_next()? {
            sender.send(frame)?;
        }
    }
    for frame in capture.drain() {
        sender.send(frame?)?;
    }
    drop(sender);
    writer.join().expect("the writer does not panic")?;
    Ok(())
}
