//! Picks the object under a click, and the objects within a marquee.

#[allow(dead_code)]
#[path = "../src/bin/wgpu-readback/harness/mod.rs"]
mod harness; // A device and a scene, in place of your renderer.

use harness::gpu::Gpu;
use harness::scene::Scene;
use wgpu_readback::Readback;
use wgpu_readback::pick::{Camera, Cursor, Marquee, Picker, Query, Targets};

fn main() -> anyhow::Result<()> {
    let gpu = Gpu::open()?;
    let scene = Scene::new(&gpu, [1280, 720]);
    let picker = Picker::new(&Readback::new(&gpu.device, &gpu.queue));
    let targets = Targets::new().ids(&scene.ids).depth_stencil(&scene.depth_stencil);
    // The window is 640×360 logical pixels, at a scale factor of 2.
    let cursor = |x, y| Cursor::logical(x, y, 2.0);

    let mut encoder = gpu.encoder();
    scene.draw(&mut encoder, 0.0);
    let query = Query::at(cursor(160.0, 101.0)).radius(4.0).camera(Camera::new(scene.view_projection()));
    let click = picker.pick(&mut encoder, &targets, &query)?;
    let selection =
        picker.marquee(&mut encoder, &targets, &Marquee::new(cursor(300.0, 100.0), cursor(600.0, 200.0)))?;
    gpu.submit(encoder);

    match click.wait()?.hit() {
        Some(hit) => {
            println!("clicked {:?} at pixel {:?}, world {:.2?}", hit.id(), hit.pixel(), hit.position())
        }
        None => println!("clicked the background"),
    }
    for found in selection.wait()? {
        println!("selected {}: {} pixels", found.id.get(), found.pixels);
    }
    Ok(())
}
