//! `Readback::measure`, on a software adapter that is taken for a discrete GPU.
//!
//! No test depends on a time. Each holds `Auto` to whatever its measurement has found.

use wgpu::{TextureFormat, TextureUsages};
use wgpu_readback::capture::{Budget, Capture};
use wgpu_readback::*;

use crate::support::*;

const SIZE: [u32; 2] = [600, 400];

fn route_of(readback: &Readback, texture: &wgpu::Texture, request: &Request) -> Route {
    readback.read(texture, request).unwrap().wait().unwrap().report().route()
}

fn routes(measurement: &Measurement) -> Vec<String> {
    let mut routes = Vec::from_iter(measurement.timings().iter().map(|timing| timing.route().to_string()));
    routes.sort();
    routes
}

/// On a software adapter the CPU route is several times as fast for this, so it wins unless the machine is very busy.
fn request() -> Request {
    Request::top_down(Format::Rgb, Type::UnsignedByte).transfer(Transfer::new().scale([0.5; 4]))
}

#[test]
fn auto_takes_a_clear_winner_for_such_reads_and_for_no_others() {
    let gpu = own_gpu();
    let (readback, (texture, _)) = (as_hardware(&gpu), noisy(&gpu, 1, SIZE));
    let before = readback.read(&texture, &request()).unwrap().wait().unwrap().into_owned();
    assert_eq!(before.report().route(), Route::Gpu);

    // The request's own route does not limit what is measured.
    let measurement = readback.clone().measure(&texture, &request().route(Route::Gpu)).unwrap();
    let [first, second] = measurement.timings() else { panic!("{measurement}") };
    assert_eq!((routes(&measurement).join(" "), first.route()), ("cpu gpu".into(), measurement.fastest()));
    assert!(!first.median().is_zero() && first.median() <= second.median(), "{measurement}");

    let wanted = if measurement.is_clear() { measurement.fastest() } else { Route::Gpu };
    let after = readback.read(&texture, &request()).unwrap().wait().unwrap();
    assert_eq!(after.report().route(), wanted, "{measurement}");
    assert_near(after.bytes(), &before, 1.0);
    let mut bytes = vec![0; after.bytes().len()];
    assert_eq!(readback.read_into(&texture, &request(), &mut bytes).unwrap().route(), wanted);
    assert_eq!(route_of(&readback, &noisy(&gpu, 2, [640, 360]).0, &request()), wanted);

    for forced in PACKERS {
        assert_eq!(route_of(&readback, &texture, &request().route(forced)), forced);
    }
    assert_eq!(route_of(&readback, &texture, &request().rect(0, 0, 100, 100)), Route::Gpu);
    assert_eq!(route_of(&readback, &texture, &Request::nv12()), Route::Gpu);
    assert_eq!(route_of(&as_hardware(&gpu), &texture, &request()), Route::Gpu);

    // A stream whose budget has no room for the CPU route goes on as it did.
    let (mut capture, mut encoder) =
        (Capture::new(&readback, request(), Budget::new().bytes(1 << 20)), gpu.encoder());
    capture.record(&mut encoder, &texture, ()).unwrap();
    gpu.submit(encoder);
    assert_eq!(capture.drain().next().unwrap().unwrap().pixels().report().route(), Route::Gpu);
}

#[test]
fn it_times_just_the_routes_that_can_serve() {
    let gpu = own_gpu();
    let measured = |gpu: &harness::gpu::Gpu, usage| {
        let texture = gpu.color_texture(TextureFormat::Rgba8Unorm, [64, 4], usage, &noise(1, 1024));
        routes(&as_hardware(gpu).measure(&texture, &Request::rgba8()).unwrap()).join(" ")
    };
    assert_eq!(measured(&gpu, harness::textures::READABLE), "copy cpu gpu");
    assert_eq!(measured(&gpu, TextureUsages::TEXTURE_BINDING), "cpu gpu");
    let without_compute = new_gpu(wgpu::Features::empty(), wgpu::Limits::downlevel_webgl2_defaults());
    assert_eq!(measured(&without_compute, TextureUsages::TEXTURE_BINDING), "cpu");
}

#[test]
fn it_fails_as_a_read_would() {
    let rig = Rig::new();
    let invalid = Request::new(Format::Rgba, Type::UnsignedShort565);
    assert_eq!(
        rig.readback.measure(&rig.texture, &invalid).err(),
        rig.readback.read(&rig.texture, &invalid).err()
    );
    rig.texture.destroy();
    assert_fails(
        rig.readback.measure(&rig.texture, &Request::rgb8()),
        ErrorKind::InvalidOperation,
        "destroyed",
    );
    rig.readback.close();
    assert_fails(
        rig.readback.measure(&noisy(&rig.gpu, 1, [4, 4]).0, &Request::rgb8()),
        ErrorKind::Closed,
        "closed",
    );
}
