//! An exposure meter: only a histogram and the extremes cross the bus, and no pixel does.

#[allow(dead_code)]
#[path = "../src/bin/wgpu-readback/harness/mod.rs"]
mod harness; // A device and a scene, in place of your renderer.

use harness::gpu::Gpu;
use harness::scene::{Projection, Scene};
use wgpu_readback::{Flow, Imaging, Readback, Request, Route, wgpu};

fn main() -> anyhow::Result<()> {
    let gpu = Gpu::open()?;
    let scene = Scene::with(&gpu, [1280, 720], wgpu::TextureFormat::Rgba16Float, Projection::Standard);
    // The matrix puts BT.709 luminance in the red channel.
    let to_luminance = [0.2126, 0.7152, 0.0722, 0.0].map(|weight| [weight, 0.0, 0.0, 0.0]);
    let meter = Imaging::new().color_matrix(to_luminance).histogram(64, Flow::PassThrough).minmax(Flow::Sink);

    let readback = Readback::new(&gpu.device, &gpu.queue);
    let mut encoder = gpu.encoder();
    scene.draw(&mut encoder, 0.0);
    let pending =
        readback.record(&mut encoder, &scene.color, &Request::rgba8().imaging(meter).route(Route::Gpu))?;
    gpu.submit(encoder);

    let result = pending.wait()?;
    let report = result.report();
    if let (Some(histogram), Some(extremes)) = (report.histogram(), report.minmax()) {
        let levels =
            histogram.bins().iter().enumerate().map(|(bin, [count, ..])| bin as f32 / 63.0 * *count as f32);
        let mean = levels.sum::<f32>() / (1280.0 * 720.0);
        println!("luminance: mean {mean:.3}, from {:.3} to {:.3}", extremes.min()[0], extremes.max()[0]);
        println!("{:+.2} stops to middle grey; {} bytes mapped", (0.18 / mean).log2(), report.bytes_mapped());
    }
    Ok(())
}
