//! Every read ends exactly once, and the pool gets its memory back.

use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, mpsc};
use std::time::Duration;

use wgpu_readback::capture::{Budget, Capture};
use wgpu_readback::*;

use crate::support::*;

#[test]
fn a_destroyed_device_ends_every_read_and_leaves_the_hosts_handlers_alone() {
    let rig = Rig::new();
    let (lost_sender, lost) = mpsc::channel();
    rig.gpu.device.set_device_lost_callback(move |reason, _| lost_sender.send(reason).unwrap());
    let kept = rig.start(Route::Gpu).wait().unwrap().into_owned();
    let arrived = rig.start(Route::Gpu);
    rig.gpu.finish().unwrap();
    let (waited, awaited, called) = (rig.start(Route::Gpu), rig.start(Route::Cpu), rig.start(Route::Gpu));
    let (never_submitted, forgotten) = rig.record(Route::Gpu);
    let (late_encoder, late) = rig.record(Route::Cpu);
    rig.gpu.device.destroy();
    rig.gpu.submit(late_encoder);

    let (sender, ended) = mpsc::channel();
    called.on_done(move |outcome| sender.send(outcome.map(Pixels::into_owned)).unwrap());
    let outcomes =
        [arrived.wait(), waited.wait(), pollster::block_on(awaited), ended.recv_timeout(LONG).unwrap()];
    for outcome in outcomes {
        // A read that was done in time may still deliver.
        match outcome {
            Ok(pixels) => assert_eq!(pixels.bytes(), rig.wanted),
            failed => assert_fails(failed, ErrorKind::DeviceLost, "new device"),
        }
    }
    assert_fails(pollster::block_on(forgotten), ErrorKind::DeviceLost, "new device");
    assert_fails(late.wait(), ErrorKind::DeviceLost, "new device");
    drop(never_submitted);
    for route in ROUTES {
        let request = Request::rgb8().route(route);
        assert_fails(
            rig.readback.read(&rig.texture, &request).and_then(Pending::wait),
            ErrorKind::DeviceLost,
            "new device",
        );
        let (fresh, mut encoder) = (readback_on(&rig.gpu, Config::new()), rig.gpu.encoder());
        let recorded =
            [&rig.readback, &fresh].map(|readback| readback.record(&mut encoder, &rig.texture, &request));
        rig.gpu.submit(encoder);
        recorded
            .into_iter()
            .for_each(|read| assert_fails(read.and_then(Pending::wait), ErrorKind::DeviceLost, "new device"));
        let mut bytes = [7; 768];
        assert_fails(
            rig.readback.read_into(&rig.texture, &request, &mut bytes),
            ErrorKind::DeviceLost,
            "new device",
        );
        assert_eq!(bytes, [7; 768]);
    }
    rig.assert_settled();
    assert_eq!(
        (kept.bytes(), lost.recv_timeout(LONG)),
        (&rig.wanted[..], Ok(wgpu::DeviceLostReason::Destroyed))
    );
}

#[test]
fn a_dropped_encoder_ends_its_reads() {
    let rig = Rig::new();
    for route in PACKERS {
        let (encoder, pending) = rig.record(route);
        drop(encoder);
        assert_fails(pending.wait(), ErrorKind::NotSubmitted, "encoder was dropped");
        let (encoder, pending) = rig.record(route);
        drop(encoder.finish());
        assert_fails(pollster::block_on(pending), ErrorKind::NotSubmitted, "encoder was dropped");
    }
    rig.assert_healthy();
}

#[test]
fn a_wait_on_an_unsubmitted_read_returns_and_may_be_repeated() {
    let rig = Rig::new();
    let (encoder, mut pending) = rig.record(Route::Gpu);
    assert_fails(
        pending.wait_timeout(Duration::from_millis(20)),
        ErrorKind::NotSubmitted,
        "submit its encoder",
    );
    rig.gpu.submit(encoder);
    assert_eq!(pending.wait_timeout(Duration::MAX).unwrap().bytes(), rig.wanted);

    let (encoder, pending) = rig.record(Route::Gpu);
    assert_fails(pending.wait(), ErrorKind::NotSubmitted, "submit its encoder");
    rig.gpu.submit(encoder);
    rig.assert_healthy();
}

#[test]
fn anything_may_be_dropped_at_any_stage() {
    let rig = Rig::new();
    for (stage, route) in (0..4).flat_map(|stage| PACKERS.map(|route| (stage, route))) {
        let (mut encoder, pending) = rig.record(route);
        let mut capture = Capture::new(&rig.readback, Request::rgb8().route(route), Budget::new());
        capture.record(&mut encoder, &rig.texture, ()).unwrap();
        let short_lived = readback_on(&rig.gpu, Config::new());
        let orphan = short_lived.record(&mut encoder, &rig.texture, &Request::rgb8().route(route)).unwrap();
        let mut doomed = Some((pending, capture, short_lived));
        let mut reach = |now| drop(doomed.take_if(|_| now == stage));

        reach(0);
        rig.gpu.submit(encoder);
        reach(1);
        rig.gpu.finish().unwrap();
        reach(2);
        let pixels = orphan.wait().unwrap();
        reach(3);
        assert_eq!(pixels.bytes(), rig.wanted);
        rig.assert_settled();
    }
    rig.assert_healthy();
}

#[test]
fn a_destroyed_or_foreign_texture_is_an_error_that_spares_the_encoder() {
    let rig = Rig::new();
    let [(seen, _), (unseen, _), (foreign, _)] = [&rig.gpu, &rig.gpu, &GPU].map(|gpu| noisy(gpu, 1, [64, 2]));
    rig.readback.read(&seen, &Request::rgba8()).unwrap().wait().unwrap();
    seen.destroy();
    unseen.destroy();
    let copy_only = rig.gpu.color_texture(
        wgpu::TextureFormat::Rgba8Unorm,
        [1, 1],
        wgpu::TextureUsages::COPY_SRC,
        &[0; 4],
    );
    rig.gpu.queue.submit([]);
    copy_only.destroy();
    // On GL the other device is another instance's, whose handles wgpu 30 cannot tell from its own.
    let textures = [&seen, &unseen, &copy_only, &foreign].into_iter().take(if is_gl() { 3 } else { 4 });
    for (texture, route) in textures.flat_map(|texture| ROUTES.map(|route| (texture, route))) {
        let (mut encoder, other) = rig.record(route);
        assert_fails(
            rig.readback.record(&mut encoder, texture, &Request::rgba8().route(route)),
            ErrorKind::InvalidOperation,
            "pass a usable one",
        );
        rig.gpu.submit(encoder);
        assert_eq!(other.wait().unwrap().bytes(), rig.wanted);
    }
    rig.assert_healthy();
}

#[test]
fn a_rejected_submission_never_delivers_an_earlier_reads_pixels() {
    let rig = Rig::new();
    let errors = Arc::new(AtomicUsize::new(0));
    let counted = errors.clone();
    rig.gpu.device.on_uncaptured_error(Arc::new(move |_| _ = counted.fetch_add(1, Ordering::Relaxed)));
    for route in PACKERS {
        rig.assert_healthy();
        let (doomed, mut encoder) = (noisy(&rig.gpu, 2, [16, 16]).0, rig.gpu.encoder());
        rig.gpu.queue.submit([]);
        let pending = rig.readback.record(&mut encoder, &doomed, &Request::rgb8().route(route)).unwrap();
        let commands = encoder.finish();
        doomed.destroy();
        rig.gpu.queue.submit([commands]);
        assert_fails(pending.wait(), ErrorKind::NotSubmitted, "keep the texture alive");
    }
    assert_eq!(errors.load(Ordering::Relaxed), 2, "the host's handler gets the host's errors");
    rig.assert_healthy();
}

#[test]
fn a_callback_may_panic_or_start_another_read() {
    let rig = Rig::new();
    let (mut encoder, panicking) = rig.record(Route::Gpu);
    let chaining = rig.readback.record(&mut encoder, &rig.texture, &Request::rgb8()).unwrap();
    let (sender, arrived) = mpsc::channel();
    let (readback, texture) = (rig.readback.clone(), rig.texture.clone());
    panicking.on_done(|_| panic!("a test of a callback that panics"));
    chaining.on_done(move |first| {
        sender.send(first).unwrap();
        sender.send(readback.read(&texture, &Request::rgb8()).and_then(Pending::wait)).unwrap();
        readback.read(&texture, &Request::rgb8()).unwrap().on_done(move |third| sender.send(third).unwrap());
    });
    rig.gpu.submit(encoder);
    for _ in 0..3 {
        assert_eq!(arrived.recv_timeout(LONG).unwrap().unwrap().bytes(), rig.wanted);
    }
    assert_eq!(
        arrived.recv_timeout(LONG).unwrap_err(),
        mpsc::RecvTimeoutError::Disconnected,
        "each is called once"
    );
    rig.assert_healthy();
}

#[test]
fn an_allocation_that_the_device_cannot_make_is_an_error() {
    let gpu = new_gpu(
        wgpu::Features::empty(),
        wgpu::Limits {
            max_buffer_size: 1 << 16,
            max_storage_buffer_binding_size: 1 << 16,
            max_uniform_buffer_binding_size: 1 << 14,
            ..Default::default()
        },
    );
    let readback = readback_on(&gpu, Config::new());
    let texture = gpu.device.create_texture(&wgpu_readback::harness::textures::descriptor(
        wgpu::TextureFormat::Rgba8Unorm,
        [200, 200],
        wgpu_readback::harness::textures::READABLE,
    ));
    let request = Request::top_down(Format::Red, Type::UnsignedByte);
    // One pixel needs all the texels at once.
    assert_fails(
        readback.read(&texture, &request.clone().resize(1, 1).route(Route::Cpu)),
        ErrorKind::TooLarge,
        "max_buffer_size of 65536",
    );
    assert_fails(PackBuffer::new(&readback, u64::MAX), ErrorKind::TooLarge, "max_buffer_size");
    assert_eq!(readback.counters().bytes_in_use, 0);
    assert_eq!(readback.read(&texture, &request).unwrap().wait().unwrap().bytes(), [0; 40_000]);
}

#[test]
fn extreme_numbers_give_an_error_or_a_small_result_and_allocate_little() {
    let (gpu, readback) = own_readback(Config::new());
    let texture = noisy(&gpu, 1, [3, 3]).0;
    let buffer = PackBuffer::new(&readback, 256).unwrap();
    let extremes = [i32::MIN, -1, 0, 2, i32::MAX - 1, i32::MAX];
    let (mut random, mut outcomes) = (fastrand::Rng::with_seed(1), [0; 2]);
    for nth in 0..3000 {
        let [x, y] = [(); 2].map(|()| extremes[random.usize(..6)]);
        let [width, height, row_length, skip_rows, skip_pixels] = [(); 5]
            .map(|()| if random.u8(..4) == 0 { extremes[random.usize(..6)] } else { random.i32(0..3) });
        let store = PackStore::new().row_length(row_length).skip_rows(skip_rows).skip_pixels(skip_pixels);
        let request = Request::new(Format::Rgba, [Type::UnsignedByte, Type::Float][nth % 2])
            .rect(x, y, width, height)
            .store(store)
            .route(ROUTES[nth % 3]);
        let offset = [0, 0, 16, u64::MAX, u64::MAX - 15, 1 << 63][random.usize(..6)];
        let size = request.layout(3, 3).map(|layout| layout.size());
        let fits = |room: u128, offset: u64| {
            size.as_ref().is_ok_and(|size| *size == 0 || u128::from(*size) + u128::from(offset) <= room)
        };

        assert_eq!(
            readback.read(&texture, &request).and_then(Pending::wait).is_ok(),
            fits(1 << 20, 0),
            "{request:?}"
        );
        assert_eq!(
            readback.read_into(&texture, &request, &mut [0; 256]).is_ok(),
            fits(256, 0),
            "{request:?}"
        );
        let in_buffer = readback.read_into_buffer(&texture, &request, &buffer, offset);
        assert_eq!(
            in_buffer.is_ok(),
            fits(256, offset) && offset % [1, 4][nth % 2] == 0,
            "{request:?} at {offset}: {in_buffer:?}"
        );
        outcomes[usize::from(in_buffer.is_ok())] += 1;
    }
    assert!(
        outcomes.iter().all(|count| *count > 300) && readback.counters().bytes_pooled < 1 << 20,
        "{outcomes:?}"
    );
}
