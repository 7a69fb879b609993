//! The tap on a surface. `scripts/test-window` tries it on a real one.

use wgpu::{TextureFormat, TextureUsages};
use wgpu_readback::capture::SurfaceTap;
use wgpu_readback::harness::textures::{READABLE, cleared_color, descriptor, target_view};
use wgpu_readback::*;

use crate::support::*;

fn surface(format: TextureFormat, size: [u32; 2], usage: TextureUsages) -> wgpu::Texture {
    GPU.device.create_texture(&descriptor(format, size, usage | TextureUsages::RENDER_ATTACHMENT))
}

#[test]
fn while_idle_or_readable_the_target_is_the_surface_and_nothing_is_made() {
    let readback = readback_with(Config::new());
    let mut tap = SurfaceTap::new(&readback);
    for (usage, is_capturing) in
        [(TextureUsages::empty(), false), (TextureUsages::COPY_SRC, true), (READABLE, false)]
    {
        let surface = surface(TextureFormat::Bgra8Unorm, [4, 4], usage);
        assert_eq!(tap.target(&surface, is_capturing).unwrap(), surface);
        tap.present(&mut GPU.encoder(), &surface).unwrap();
    }
    assert_eq!(readback.counters(), Counters::default());
}

#[test]
fn a_stand_in_is_readable_and_follows_the_size_and_the_format() {
    let readback = readback_with(Config::new());
    let mut tap = SurfaceTap::new(&readback);
    let (bytes, floats) = (TextureFormat::Bgra8UnormSrgb, TextureFormat::Rgba16Float);
    let mut targets = Vec::new();
    for (format, size) in [(bytes, [4, 4]), (bytes, [4, 4]), (bytes, [5, 3]), (floats, [5, 3])] {
        let (surface, mut encoder) = (surface(format, size, TextureUsages::empty()), GPU.encoder());
        let target = tap.target(&surface, true).unwrap();
        let (view, grey) = (target_view(&target, 0, 0), wgpu::Color { r: 0.2, g: 0.2, b: 0.2, a: 0.5 });
        encoder.begin_render_pass(&wgpu::RenderPassDescriptor {
            color_attachments: &[cleared_color(&view, grey)],
            ..Default::default()
        });
        let screenshot = readback.record(&mut encoder, &target, &Request::screenshot()).unwrap();
        assert_fails(tap.present(&mut encoder, &target), ErrorKind::InvalidOperation, "pass the surface's");
        tap.present(&mut encoder, &surface).unwrap();
        GPU.submit(encoder);
        let pixels = screenshot.wait().unwrap();
        assert_eq!(
            pixels.as_slice::<[u8; 4]>().unwrap(),
            vec![[124, 124, 124, 255]; (size[0] * size[1]) as usize]
        );
        targets.push(target);
    }
    assert!(targets[0] == targets[1] && targets[1] != targets[2] && targets[3].format() == floats);
}

#[test]
fn what_is_no_surface_is_refused() {
    let mut tap = SurfaceTap::new(&READBACK);
    let ids = surface(TextureFormat::R32Uint, [4, 4], TextureUsages::empty());
    assert_fails(tap.target(&ids, true), ErrorKind::InvalidOperation, "pass a surface's texture");
    let depth = surface(TextureFormat::Depth32Float, [4, 4], TextureUsages::empty());
    assert_fails(tap.target(&depth, true), ErrorKind::InvalidFramebufferOperation, "colour format");
}
