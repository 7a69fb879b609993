//! Results past `max_buffer_size`, from reads that do not block.

use std::sync::mpsc;

use wgpu::TextureFormat;
use wgpu_readback::capture::{Budget, Capture};
use wgpu_readback::harness::textures::{READABLE, descriptor};
use wgpu_readback::*;

use crate::support::*;

#[test]
fn three_hundred_megabytes_of_floats_arrive_as_ordinary_pixels_under_default_limits() {
    let (gpu, readback) = own_readback(Config::new());
    let (texture, texels) = noisy(&gpu, 1, [8192, 2304]);
    let as_float: [f32; 256] = std::array::from_fn(|code| code as f32 / 255.0);
    for route in PACKERS {
        let mut encoder = gpu.encoder();
        let request = Request::top_down(Format::Rgba, Type::Float).route(route);
        let mut pending = readback.record(&mut encoder, &texture, &request).unwrap();
        assert!(pending.try_take().unwrap().is_none());
        gpu.submit(encoder);
        let pixels = pending.wait().unwrap();
        assert!(
            pixels.layout().size() > gpu.device.limits().max_buffer_size && pixels.report().route() == route
        );
        assert!(
            pixels
                .as_slice::<f32>()
                .unwrap()
                .iter()
                .copied()
                .eq(texels.iter().map(|code| as_float[usize::from(*code)]))
        );
    }
}

/// A rig whose texture is 160,000 bytes, and whose buffers hold 65,536.
fn cramped() -> Rig {
    let limits = wgpu::Limits {
        max_buffer_size: 1 << 16,
        max_storage_buffer_binding_size: 1 << 16,
        max_uniform_buffer_binding_size: 1 << 14,
        ..Default::default()
    };
    let gpu = new_gpu(wgpu::Features::empty(), limits);
    let (texture, texels) = (
        gpu.device.create_texture(&descriptor(
            TextureFormat::Rgba8Unorm,
            [199, 201],
            READABLE | wgpu::TextureUsages::COPY_DST,
        )),
        noise(1, 4 * 199 * 201),
    );
    for (y, row) in (0..).zip(texels.chunks(4 * 199)) {
        let place = wgpu::TexelCopyTextureInfo {
            origin: wgpu::Origin3d { x: 0, y, z: 0 },
            ..texture.as_image_copy()
        };
        gpu.queue.write_texture(
            place,
            row,
            Default::default(),
            wgpu::Extent3d { width: 199, height: 1, depth_or_array_layers: 1 },
        );
    }
    Rig { readback: readback_on(&gpu, Config::new()), gpu, texture, wanted: without_alpha(&texels) }
}

#[test]
fn any_request_gives_in_pieces_what_it_gives_at_once() {
    let Rig { readback, texture, .. } = cramped();
    let (whole, _) = noisy(&GPU, 1, [199, 201]);
    let blur = Filter::new(BaseFormat::Intensity, 1, 3, &[0.25, 0.5, 0.25]).unwrap();
    let requests = [
        Request::new(Format::Rgb, Type::UnsignedShort)
            .rect(-3, 5, 210, 200)
            .store(PackStore::new().skip_rows(2)),
        Request::i444(),
        Request::p010(),
        Request::rgba8().resize(300, 150),
        Request::rgb8().imaging(Imaging::new().convolution(blur).histogram(8, Flow::PassThrough)),
    ];
    let copy = Request::rgba8().route(Route::Copy);
    for request in
        requests.iter().flat_map(|request| PACKERS.map(|route| request.clone().route(route))).chain([copy])
    {
        let pixels = readback.read(&texture, &request).unwrap().wait().unwrap();
        let route = pixels.report().route();
        let wanted =
            read(&whole, &request.clone().route(if route == Route::Copy { Route::Cpu } else { route }));
        assert!(pixels.layout().size() > 1 << 16 && pixels.bytes() == wanted.bytes(), "{request:?}");
        assert_eq!(pixels.report().histogram(), wanted.report().histogram());
    }
}

#[test]
fn such_a_read_can_be_taken_in_every_way_and_ends_once() {
    let rig = cramped();
    for route in PACKERS {
        assert!(pollster::block_on(rig.start(route)).unwrap().bytes() == rig.wanted);

        let ((encoder, pending), (sender, results)) = (rig.record(route), mpsc::channel());
        pending.on_done(move |pixels| sender.send(pixels.unwrap().into_vec()).unwrap());
        rig.gpu.submit(encoder);
        assert!(Vec::from_iter(results) == [rig.wanted.clone()]);

        let mut capture = Capture::new(&rig.readback, Request::rgb8().route(route), Budget::new());
        let mut encoder = rig.gpu.encoder();
        capture.record(&mut encoder, &rig.texture, ()).unwrap();
        assert!(capture.progress().bytes_held > 2 * rig.wanted.len() as u64);
        rig.gpu.submit(encoder);
        assert!(capture.drain().next().unwrap().unwrap().pixels().bytes() == rig.wanted);

        let (encoder, mut pending) = rig.record(route);
        drop(encoder);
        assert_fails(pending.try_take(), ErrorKind::NotSubmitted, "dropped");
        assert_fails(pending.try_take(), ErrorKind::InvalidOperation, "taken already");
        drop(rig.start(route));
    }
    rig.assert_healthy();
}

#[test]
fn past_two_gibibytes_the_error_comes_before_any_allocation() {
    let (readback, texture) = (readback_with(Config::new()), noisy(&GPU, 1, [4, 4]).0);
    for route in ROUTES {
        let poster = Request::top_down(Format::Rgba, Type::HalfFloat).resize(16_384, 16_385).route(route);
        assert_fails(readback.read(&texture, &poster), ErrorKind::TooLarge, "at most 2147483648");
    }
    assert_eq!(readback.counters().buffers_created, 0);
}
