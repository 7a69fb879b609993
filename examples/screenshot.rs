//! Saves a linear `Rgba16Float` target as a correct PNG, and as a thumbnail.

#[allow(dead_code)]
#[path = "../src/bin/wgpu-readback/harness/mod.rs"]
mod harness; // A device and a scene, in place of your renderer.

use harness::gpu::Gpu;
use harness::scene::{Projection, Scene};
use wgpu_readback::{Readback, Request, Srgb, wgpu};

fn main() -> anyhow::Result<()> {
    let gpu = Gpu::open()?;
    let scene = Scene::with(&gpu, [1280, 720], wgpu::TextureFormat::Rgba16Float, Projection::Standard);
    let mut encoder = gpu.encoder();
    scene.draw(&mut encoder, 0.0);
    gpu.submit(encoder);

    let readback = Readback::new(&gpu.device, &gpu.queue);
    let request = Request::rgb8().srgb(Srgb::Encode);
    readback.read(&scene.color, &request)?.wait()?.save_png("screenshot.png")?;
    readback.read(&scene.color, &request.downscale(256, 144))?.wait()?.save_png("thumbnail.png")?;
    println!("wrote screenshot.png and thumbnail.png");
    Ok(())
}
