//! Packs colour and stencil into one buffer that stays on the device, as with a GL pixel pack buffer.

#[allow(dead_code)]
#[path = "../src/bin/wgpu-readback/harness/mod.rs"]
mod harness; // A device and a scene, in place of your renderer.

use harness::gpu::Gpu;
use harness::scene::Scene;
use wgpu_readback::{Format, PackBuffer, PackStore, Readback, Request, Type};

fn main() -> anyhow::Result<()> {
    let gpu = Gpu::open()?;
    let scene = Scene::new(&gpu, [640, 360]);
    let readback = Readback::new(&gpu.device, &gpu.queue);

    let color = Request::new(Format::Rgb, Type::UnsignedShort565).rect(150, 190, 3, 2);
    let stencil =
        Request::new(Format::StencilIndex, Type::UnsignedByte).rect(150, 190, 3, 2).store(PackStore::tight());
    let stencil_offset = 6 + color.layout(640, 360)?.size() + 1;
    let buffer = PackBuffer::new(&readback, stencil_offset + stencil.layout(640, 360)?.size())?;

    let mut encoder = gpu.encoder();
    scene.draw(&mut encoder, 0.0);
    readback.record_into(&mut encoder, scene.framebuffer(), &color, &buffer, 6)?;
    readback.record_into(&mut encoder, scene.framebuffer(), &stencil, &buffer, stencil_offset)?;
    // From here on, a pass could bind `buffer.buffer()` or draw from it.
    gpu.submit(encoder);

    println!("{:02x?}", &buffer.map()?.wait()?[..]);
    Ok(())
}
