//! What `Route::Auto` does on a real GPU and on no software adapter.

use wgpu_readback::capture::{Budget, Capture};
use wgpu_readback::harness::scene::Projection;
use wgpu_readback::harness::textures::READABLE;
use wgpu_readback::pick::{Cursor, Marquee, Picker, Query};
use wgpu_readback::*;

use crate::pick::{ask, count, drawn};
use crate::support::*;

#[test]
fn reads_and_captures_are_packed_on_the_gpu() {
    let (readback, (scene, _)) = (as_hardware(&GPU), drawn(Projection::Standard, 0.0));
    for request in [Request::rgb8(), Request::nv12(), Request::new(Format::Bgra, Type::UnsignedShort)] {
        let wanted = read(&scene.color, &request.clone().route(Route::Cpu));
        readback.prepare(&scene.color, &request).unwrap();
        let (mut capture, mut encoder) =
            (Capture::new(&readback, request.clone(), Budget::new()), GPU.encoder());
        capture.record(&mut encoder, &scene.color, ()).unwrap();
        GPU.submit(encoder);
        let frame = capture.drain().next().unwrap().unwrap();
        assert_eq!((frame.pixels().report().route(), frame.pixels().bytes()), (Route::Gpu, wanted.bytes()));

        let mut bytes = vec![0; wanted.bytes().len()];
        assert_eq!(readback.read_into(&scene.color, &request, &mut bytes).unwrap().route(), Route::Gpu);
        assert!(bytes == wanted.bytes());
        // The CPU route copies the texels out of memory that may be uncached there.
        let on_cpu = readback.read(&scene.color, &request.route(Route::Cpu)).unwrap().wait().unwrap();
        assert!(on_cpu.bytes() == wanted.bytes());
    }
}

#[test]
fn picks_and_marquees_find_the_same() {
    let (scene, targets) = drawn(Projection::Standard, 0.0);
    let cursors = scene.landmarks(0.0).map(|[x, y]| Cursor::physical(x, y));
    let [on_hardware, on_cpu] =
        [Picker::new(&as_hardware(&GPU)), Picker::new(&READBACK).with_route(Route::Cpu)].map(|picker| {
            let hits = [0.0, 2.0].map(|radius| {
                ask(&GPU, &picker, &targets, &Query::at_each(cursors).radius(radius)).unwrap().hits().to_vec()
            });
            (hits, count(&GPU, &picker, &targets, Marquee::new(cursors[0], cursors[3])).unwrap())
        });
    assert!(on_cpu.0.iter().flatten().all(Option::is_some) && !on_cpu.1.is_empty());
    assert_eq!(on_hardware, on_cpu);
}

#[test]
fn a_stream_takes_the_cpu_route_until_its_shader_is_compiled() {
    let (gpu, texels) = (own_gpu(), noise(1, 4 * 9 * 5));
    // The CPU route needs a copy, and more room than the third budget has.
    for (usage, budget, starts_on_cpu) in [
        (READABLE, Budget::new(), !is_gl()),
        (wgpu::TextureUsages::TEXTURE_BINDING, Budget::new(), false),
        (READABLE, Budget::new().bytes(4096), false),
    ] {
        let texture = gpu.color_texture(wgpu::TextureFormat::Rgba8Unorm, [9, 5], usage, &texels);
        let mut capture = Capture::new(&as_hardware(&gpu), Request::rgb8(), budget);
        let mut next_route = || {
            let mut encoder = gpu.encoder();
            capture.record(&mut encoder, &texture, ()).unwrap();
            gpu.submit(encoder);
            let frame = capture.drain().next().unwrap().unwrap();
            assert_eq!(frame.pixels().bytes(), without_alpha(&texels));
            frame.pixels().report().route()
        };
        let warnings = warnings_of(|| {
            assert_eq!(next_route() == Route::Cpu, starts_on_cpu);
            let start = std::time::Instant::now();
            while next_route() != Route::Gpu {
                assert!(start.elapsed() < LONG, "the shader is never used");
            }
        });
        assert_eq!(warnings, [""; 0]);
    }
}

#[test]
fn a_single_read_does_so_only_if_it_is_told_to() {
    let (texture, config) =
        (noisy(&GPU, 1, [9, 5]).0, Config::new().adapter_kind(wgpu::DeviceType::DiscreteGpu));
    for (is_told, route, wanted) in [
        (false, Route::Auto, Route::Gpu),
        (true, Route::Gpu, Route::Gpu),
        (true, Route::Auto, if is_gl() { Route::Gpu } else { Route::Cpu }),
    ] {
        let readback = readback_with(config.clone().compile_in_background(is_told));
        assert_eq!(
            readback.read(&texture, &Request::rgb8().route(route)).unwrap().wait().unwrap().report().route(),
            wanted
        );
    }
}

#[test]
fn a_thumbnail_is_spread_over_passes_and_stays_within_a_code() {
    let (size, gpu) = ([1001, 563], own_gpu());
    let readback = as_hardware(&gpu);
    let texture =
        gpu.color_texture(wgpu::TextureFormat::Rgba8UnormSrgb, size, READABLE, &noise(1, 4 * 1001 * 563));
    let bottom_up = Request::new(Format::Rgb, Type::UnsignedByte);
    for (request, floats_stored) in [
        (Request::screenshot().fit(64, 64), 128 * 72),
        (bottom_up.fit(200, 200), 200 * 200),
        (Request::nv12().resize(50, 300), 50 * 300),
    ] {
        let before = readback.counters().bytes_written_on_device;
        let [got, wanted] = PACKERS
            .map(|route| readback.read(&texture, &request.clone().route(route)).unwrap().wait().unwrap());
        assert_near(got.bytes(), &wanted, 1.0);
        let between_passes = readback.counters().bytes_written_on_device - before - got.layout().size();
        assert_eq!(between_passes / 16, floats_stored, "{request:?}");
    }
}
