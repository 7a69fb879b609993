//! A device without compute shaders.

use wgpu::{TextureFormat, TextureUsages};
use wgpu_readback::harness::textures::READABLE;
use wgpu_readback::pick::{Cursor, Marquee, Picker, Query, Targets};
use wgpu_readback::*;

use crate::pick::{ask, count};
use crate::support::*;

#[test]
fn under_webgl2_limits_what_can_be_copied_is_read_and_the_rest_is_named() {
    let gpu = new_gpu(wgpu::Features::empty(), wgpu::Limits::downlevel_webgl2_defaults());
    let (readback, (color, texels)) = (readback_on(&gpu, Config::new()), noisy(&gpu, 1, [5, 4]));
    let pixels = readback.read(&color, &Request::rgb8()).unwrap().wait().unwrap();
    assert_eq!((pixels.report().route(), pixels.bytes()), (Route::Cpu, &without_alpha(&texels)[..]));

    let buffer = PackBuffer::with_contents(&readback, &[9; 5]).unwrap();
    let corner = Request::rgb8().rect(0, 0, 1, 1);
    readback.read_into_buffer(&color, &corner, &buffer, 1).unwrap();
    assert_eq!(*buffer.map().unwrap().wait().unwrap(), [9, texels[0], texels[1], texels[2], 9]);

    let ids = gpu.color_texture(TextureFormat::R8Uint, [3, 2], READABLE, &[1, 1, 2, 0, 1, 3]);
    let (picker, mut targets) = (Picker::new(&readback), Targets::new().ids(&ids));
    if !is_gl() {
        targets = targets.depth(&gpu.depth_stencil_texture(
            TextureFormat::Depth32Float,
            [3, 2],
            READABLE,
            &[0.1, 0.2, 0.3, 0.4, 0.5, 0.6],
            &[],
        ));
    }
    let [first, last] = [Cursor::physical(0.0, 0.0), Cursor::physical(2.0, 1.0)];
    let hit = *ask(&gpu, &picker, &targets, &Query::at(last).radius(1.0)).unwrap().hit().unwrap();
    assert_eq!((hit.id(), hit.depth()), (Some(3.into()), (!is_gl()).then_some(0.6)));
    assert_eq!(
        count(&gpu, &picker, &targets, Marquee::new(first, last)).unwrap(),
        [([1, 0, 0, 0], 3), ([2, 0, 0, 0], 1), ([3, 0, 0, 0], 1)]
    );

    let bound_only =
        gpu.color_texture(TextureFormat::Rgba8Unorm, [5, 4], TextureUsages::TEXTURE_BINDING, &texels);
    let depth = gpu.depth_stencil_texture(TextureFormat::Depth24Plus, [2, 2], READABLE, &[], &[]);
    assert_fails(
        readback.read(&color, &Request::rgb8().route(Route::Gpu)),
        ErrorKind::Unsupported,
        "no compute shaders",
    );
    assert_fails(readback.read(&bound_only, &Request::rgb8()), ErrorKind::Unsupported, "add COPY_SRC");
    assert_fails(readback.read(&depth, &Request::depth()), ErrorKind::Unsupported, "no compute shaders");
    assert_fails(
        readback.record_into(&mut gpu.encoder(), &color, &corner, &buffer, 1),
        ErrorKind::Unsupported,
        "read_into_buffer",
    );
    assert_eq!(readback.counters().pipelines_built, 0);
}
