//! Devices whose limits are too low for some shaders.

use wgpu::Limits;
use wgpu_readback::capture::{Budget, Capture};
use wgpu_readback::harness::gpu::Gpu;
use wgpu_readback::harness::textures::READABLE;
use wgpu_readback::pick::{Cursor, Marquee, Picker, Query, Targets};
use wgpu_readback::*;

use crate::pick::{ask, count};
use crate::support::*;

/// The default limits with one of them changed, and its name.
macro_rules! lowered {
    ($($limit:ident: $value:expr),+ $(,)?) => {
        [$((stringify!($limit), new_gpu(wgpu::Features::empty(), Limits { $limit: $value, ..default_limits() }))),+]
    };
}

/// wgpu 31 raises the limit on storage buffers to that of any one stage.
fn default_limits() -> Limits {
    Limits {
        #[cfg(feature = "wgpu-31")]
        max_storage_buffers_in_vertex_stage: 0,
        #[cfg(feature = "wgpu-31")]
        max_storage_buffers_in_fragment_stage: 0,
        ..Limits::default()
    }
}

fn histogram() -> Request {
    Request::rgba8().imaging(Imaging::new().histogram(256, Flow::PassThrough))
}

fn route_of(gpu: &Gpu, readback: &Readback, request: &Request) -> Result<Route> {
    Ok(readback.read(&noisy(gpu, 1, [8, 8]).0, request)?.wait()?.report().route())
}

#[test]
fn auto_goes_round_each_limit_and_says_so_once() {
    let devices = lowered! {
        max_compute_workgroup_size_x: 16,
        max_compute_workgroup_size_y: 1,
        max_compute_invocations_per_workgroup: 32,
        max_compute_workgroups_per_dimension: 2,
        max_bindings_per_bind_group: 2,
        max_uniform_buffers_per_shader_stage: 0,
        max_uniform_buffer_binding_size: 256,
        max_bind_groups: 0,
    };
    for (limit, gpu) in devices {
        let (readback, (texture, texels)) = (as_hardware(&gpu), noisy(&gpu, 1, [8, 8]));
        let wanted = without_alpha(&texels);
        let warnings = warnings_of(|| {
            for _ in 0..2 {
                let pixels = readback.read(&texture, &Request::rgb8()).unwrap().wait().unwrap();
                assert_eq!((pixels.report().route(), pixels.bytes()), (Route::Cpu, &wanted[..]), "{limit}");
            }
            let (mut bytes, buffer) = ([0; 192], PackBuffer::new(&readback, 192).unwrap());
            readback.read_into(&texture, &Request::rgb8(), &mut bytes).unwrap();
            readback.read_into_buffer(&texture, &Request::rgb8(), &buffer, 0).unwrap();
            assert!(bytes == wanted[..] && *buffer.map().unwrap().wait().unwrap() == wanted[..], "{limit}");
        });
        assert!(warnings.len() == 1 && warnings[0].contains(limit), "{limit}: {warnings:?}");
        assert_fails(
            readback.read(&texture, &Request::rgb8().route(Route::Gpu)),
            ErrorKind::Unsupported,
            limit,
        );
    }
}

#[test]
fn streams_picks_marquees_and_the_gl_front_go_round_a_limit_too() {
    let [(_, gpu)] = lowered!(max_compute_workgroup_size_x: 16);
    let (readback, (texture, texels)) = (as_hardware(&gpu), noisy(&gpu, 1, [8, 1]));
    let (mut capture, mut encoder) = (Capture::new(&readback, Request::rgb8(), Budget::new()), gpu.encoder());
    assert_eq!(capture.record(&mut encoder, &texture, ()), Ok(Some(0)));
    gpu.submit(encoder);
    assert_eq!(capture.drain().next().unwrap().unwrap().pixels().bytes(), without_alpha(&texels));

    let ids = gpu.color_texture(wgpu::TextureFormat::R8Uint, [2, 2], READABLE, &[0, 0, 5, 7]);
    let (picker, targets) = (Picker::new(&readback), Targets::new().ids(&ids));
    let [first, last] = [0.0, 1.0].map(|at| Cursor::physical(at, at));
    let answer = ask(&gpu, &picker, &targets, &Query::at(first).radius(1.0)).unwrap();
    assert_eq!(answer.hit().unwrap().id(), Some(5.into()));
    assert_eq!(
        count(&gpu, &picker, &targets, Marquee::new(first, last)).unwrap(),
        [([5, 0, 0, 0], 1), ([7, 0, 0, 0], 1)]
    );

    let mut context = gl::Context::new(&readback);
    let name = context.gen_buffer();
    context.bind_framebuffer(&texture);
    context.bind_buffer(gl::PIXEL_PACK_BUFFER, name);
    context.buffer_data(gl::PIXEL_PACK_BUFFER, 24, None);
    context.read_pixels(0, 0, 8, 1, gl::RGB, gl::UNSIGNED_BYTE, 0);
    assert_eq!(context.map_buffer(gl::PIXEL_PACK_BUFFER, gl::READ_ONLY).unwrap(), without_alpha(&texels));
}

#[test]
fn a_shader_is_held_to_its_own_needs_and_no_others() {
    let curve = Request::rgba8().srgb(Srgb::Encode);
    let filter = Filter::new(BaseFormat::Intensity, 2, 2, &[0.25; 4]).unwrap();
    let two_passes = Request::rgba8().imaging(Imaging::new().convolution(filter));
    let devices = lowered! {
        max_compute_workgroup_storage_size: 0,
        max_compute_invocations_per_workgroup: 64,
        max_compute_workgroup_size_y: 2,
        max_sampled_textures_per_shader_stage: 1,
        max_storage_buffers_per_shader_stage: 2,
    };
    let too_much = [histogram(), histogram(), histogram(), curve, two_passes];
    for ((limit, gpu), too_much) in devices.into_iter().zip(too_much) {
        let readback = as_hardware(&gpu);
        assert_eq!(route_of(&gpu, &readback, &too_much), Ok(Route::Cpu), "{limit}");
        assert_fails(route_of(&gpu, &readback, &too_much.route(Route::Gpu)), ErrorKind::Unsupported, limit);
        assert_eq!(route_of(&gpu, &readback, &Request::rgb8()), Ok(Route::Gpu), "{limit}");
    }
}

#[test]
fn a_histogram_runs_on_just_the_workgroup_storage_that_it_declares() {
    let routes = lowered!(max_compute_workgroup_storage_size: 8224, max_compute_workgroup_storage_size: 8220)
        .map(|(_, gpu)| route_of(&gpu, &as_hardware(&gpu), &histogram()).unwrap());
    assert_eq!(routes, [Route::Gpu, Route::Cpu]);
}
