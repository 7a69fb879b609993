//! Failures that no adapter here gives on demand.

use std::sync::atomic::Ordering::Relaxed;

use wgpu::TextureFormat::Rgba8Unorm;

use crate::device::driver::Work;
use crate::harness::conformance::case::Outcome;
use crate::sync::lock;
use crate::testing::{GPU, noisy, readback};
use crate::{Config, ErrorKind, PackBuffer, Readback, Request, Route, gl};

#[test]
fn a_failed_allocation_records_nothing_and_gives_the_rest_back() {
    let (readback, texture) = (readback(), noisy(Rgba8Unorm, [3, 5]));
    let wanted =
        readback.read(&texture, &Request::rgb8().route(Route::Cpu)).unwrap().wait().unwrap().into_vec();
    let request = Request::rgb8().route(Route::Gpu);
    // The staging buffer, the scratch buffer and the parameters.
    for successes in 0..3 {
        readback.trim();
        *lock(&readback.engine.pool().fail_after) = Some(successes);
        let mut encoder = GPU.encoder();
        assert_eq!(
            readback.record(&mut encoder, &texture, &request).unwrap_err().kind(),
            ErrorKind::OutOfMemory
        );
        assert_eq!((readback.counters().bytes_in_use, readback.counters().reads_in_flight), (0, 0));

        let again = readback.record(&mut encoder, &texture, &request).unwrap();
        GPU.submit(encoder);
        assert_eq!(again.wait().unwrap().bytes(), wanted);
    }
}

#[test]
fn a_shader_that_the_driver_refuses_is_compiled_once_and_auto_goes_without_it() {
    let config = Config::new().adapter_kind(wgpu::DeviceType::DiscreteGpu);
    let (readback, texture) =
        (Readback::with_config(&GPU.device, &GPU.queue, config), noisy(Rgba8Unorm, [4, 5]));
    let read = |route| readback.read(&texture, &Request::rgb8().route(route)).and_then(|read| read.wait());
    let wanted = read(Route::Cpu).unwrap();
    let compiles = || *lock(&readback.engine.pipelines.sabotaged);
    *lock(&readback.engine.pipelines.sabotaged) = Some(0);

    let mut first_compiles = None;
    for _ in 0..3 {
        let pixels = read(Route::Auto).unwrap();
        assert_eq!((pixels.report().route(), pixels.bytes()), (Route::Cpu, wanted.bytes()));
        assert_eq!(*first_compiles.get_or_insert(compiles()), compiles());
    }
    assert!(compiles() > Some(0));
    let forced = read(Route::Gpu).unwrap_err();
    assert!(
        forced.is_driver_fault() && forced.to_string().contains("the driver refused the shader"),
        "{forced}"
    );
}

/// On a driver that skips some kinds of work, as Wine 8 does dispatches.
fn skipping(kinds: &[Work]) -> Readback {
    let readback = Readback::with_config(
        &GPU.device,
        &GPU.queue,
        Config::new().adapter_kind(wgpu::DeviceType::DiscreteGpu),
    );
    kinds
        .iter()
        .for_each(|work| readback.engine.device.driver.is_sabotaged[*work as usize].store(true, Relaxed));
    readback
}

const RGBA: [u8; 8] = [1, 2, 3, 4, 5, 6, 7, 8];
const RGB: [u8; 6] = [1, 2, 3, 5, 6, 7];

fn two_pixels(usage: wgpu::TextureUsages) -> wgpu::Texture {
    GPU.color_texture(Rgba8Unorm, [2, 1], usage, &RGBA)
}

#[test]
fn a_read_whose_shader_was_skipped_fails_and_auto_then_goes_another_way() {
    let texture = two_pixels(wgpu::TextureUsages::TEXTURE_BINDING);
    let read = |readback: &Readback, route| readback.read(&texture, &Request::rgb8().route(route))?.wait();

    let readback = skipping(&[Work::Dispatch]);
    assert!(read(&readback, Route::Auto).unwrap_err().is_driver_fault());
    let pixels = read(&readback, Route::Auto).unwrap();
    assert_eq!((pixels.report().route(), pixels.bytes()), (Route::Cpu, &RGB[..]));
    let forced = read(&readback, Route::Gpu).unwrap_err();
    assert!(
        forced.is_driver_fault() && Outcome::from(forced).skipped.is_none(),
        "`verify` counts it as a failure"
    );

    // The scratch texture still holds the right pixels, from the draw before.
    readback.engine.device.driver.is_sabotaged[Work::Draw as usize].store(true, Relaxed);
    for _ in 0..2 {
        assert!(read(&readback, Route::Auto).unwrap_err().is_driver_fault());
    }
}

#[test]
fn a_blocking_call_tries_again_at_once() {
    use wgpu::TextureUsages as Usages;
    let ways =
        [(Usages::COPY_SRC, &[Work::Dispatch, Work::Draw][..]), (Usages::TEXTURE_BINDING, &[Work::Dispatch])];
    for (usage, skipped) in ways {
        let (texture, mut bytes) = (two_pixels(usage), [9; 6]);
        let forced = skipping(skipped).read_into(&texture, &Request::rgb8().route(Route::Gpu), &mut bytes);
        assert!(forced.unwrap_err().is_driver_fault() && bytes == [9; 6]);
        let report = skipping(skipped).read_into(&texture, &Request::rgb8(), &mut bytes).unwrap();
        assert_eq!((report.route(), bytes), (Route::Cpu, RGB));

        let readback = skipping(skipped);
        let buffer = PackBuffer::with_contents(&readback, &[9; 8]).unwrap();
        readback.read_into_buffer(&texture, &Request::rgb8(), &buffer, 1).unwrap();
        assert_eq!(*buffer.map().unwrap().wait().unwrap(), [9, 1, 2, 3, 5, 6, 7, 9]);
    }
}

#[test]
fn a_skipped_read_into_a_buffer_is_noticed_though_nobody_takes_it() {
    let (readback, texture) = (skipping(&[Work::Dispatch]), two_pixels(wgpu::TextureUsages::COPY_SRC));
    let buffer = PackBuffer::new(&readback, 6).unwrap();
    let record = |_| {
        let mut encoder = GPU.encoder();
        let recorded = readback.record_into(&mut encoder, &texture, &Request::rgb8(), &buffer, 0).map(drop);
        GPU.submit(encoder);
        GPU.finish().unwrap();
        recorded
    };
    // Another test's poll may be the one that runs the callback.
    assert!((0..1000).try_for_each(record).unwrap_err().is_driver_fault());

    let mut context = gl::Context::new(&skipping(&[Work::Dispatch]));
    let name = context.gen_buffer();
    context.bind_framebuffer(&texture);
    context.bind_buffer(gl::PIXEL_PACK_BUFFER, name);
    context.buffer_data(gl::PIXEL_PACK_BUFFER, 6, None);
    context.read_pixels(0, 0, 2, 1, gl::RGB, gl::UNSIGNED_BYTE, 0);
    context.map_buffer(gl::PIXEL_PACK_BUFFER, gl::READ_ONLY);
    assert!(context.take_error().unwrap().is_driver_fault());
}
