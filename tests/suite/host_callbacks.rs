//! wgpu runs the host's callbacks inside the library's polls and submits, and the other way round.
//! Neither may spoil the other's work.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, mpsc};
use std::task::{Context, Wake, Waker};

use wgpu_readback::capture::{Budget, Capture};
use wgpu_readback::*;

use crate::support::*;

const HOSTS_PANIC: &str = "a test of a host's callback that panics";

/// An encoder in which the host maps a buffer of its own, so that its callback runs before the library's.
fn encoder_with(rig: &Rig, callback: impl FnOnce() + Send + 'static) -> wgpu::CommandEncoder {
    let buffer = rig.gpu.buffer(4, wgpu::BufferUsages::MAP_READ | wgpu::BufferUsages::COPY_DST);
    let mut encoder = rig.gpu.encoder();
    encoder.clear_buffer(&buffer, 0, None);
    encoder.map_buffer_on_submit(&buffer.clone(), wgpu::MapMode::Read, .., move |_| {
        callback();
        drop(buffer);
    });
    encoder
}

fn read_after(
    rig: &Rig,
    route: Route,
    callback: impl FnOnce() + Send + 'static,
) -> (wgpu::CommandEncoder, Pending<Pixels>) {
    let mut encoder = encoder_with(rig, callback);
    let pending = rig.readback.record(&mut encoder, &rig.texture, &Request::rgb8().route(route)).unwrap();
    (encoder, pending)
}

#[track_caller]
fn assert_raises_the_hosts_panic(calls: impl FnOnce()) {
    let payload = catch_unwind(AssertUnwindSafe(calls)).expect_err("the host's panic was lost");
    assert_eq!(payload.downcast_ref::<&str>(), Some(&HOSTS_PANIC));
}

#[test]
fn a_hosts_panic_reaches_the_host_and_spoils_neither_the_read_nor_a_later_submit() {
    let rig = Rig::new();
    let ways: [fn(&Rig, &mut Pending<Pixels>); 4] = [
        |rig, _| drop(rig.gpu.finish()),
        |_, pending| drop(pending.wait_timeout(LONG)),
        |_, pending| while !pending.is_ready() {},
        |_, pending| drop(pollster::block_on(pending)),
    ];
    for (way, route) in ways.into_iter().flat_map(|way| PACKERS.map(|route| (way, route))) {
        for is_taken in [true, false] {
            let (encoder, mut pending) = read_after(&rig, route, || std::panic::panic_any(HOSTS_PANIC));
            assert_raises_the_hosts_panic(|| {
                rig.gpu.submit(encoder);
                way(&rig, &mut pending);
            });
            match is_taken {
                true => assert_eq!(pending.wait().unwrap().bytes(), rig.wanted),
                false => drop(pending),
            }
            // The reads of this check would take the same buffer from the pool, and a rejected submit panics.
            rig.assert_healthy();
        }
    }
}

#[test]
fn a_hosts_panic_loses_no_frame_of_a_stream() {
    let rig = Rig::new();
    let mut capture = Capture::new(&rig.readback, Request::rgb8(), Budget::new());
    let mut encoder = encoder_with(&rig, || std::panic::panic_any(HOSTS_PANIC));
    capture.record(&mut encoder, &rig.texture, ()).unwrap();
    assert_raises_the_hosts_panic(|| {
        rig.gpu.submit(encoder);
        drop(capture.drain().next());
    });
    assert_eq!(capture.drain().next().unwrap().unwrap().pixels().bytes(), rig.wanted);
}

#[test]
fn a_hosts_panic_on_the_helper_thread_is_raised_by_the_next_call() {
    let rig = Rig::new();
    let (encoder, pending) = read_after(&rig, Route::Gpu, || std::panic::panic_any(HOSTS_PANIC));
    let (sender, arrived) = mpsc::channel();
    pending.on_done(move |pixels| sender.send(pixels).unwrap());
    assert_raises_the_hosts_panic(|| {
        // The submit itself may be the one to run the callback.
        rig.gpu.submit(encoder);
        assert_eq!(arrived.recv_timeout(LONG).unwrap().unwrap().bytes(), rig.wanted);
        drop(rig.record(Route::Gpu));
    });
    drop(arrived);
    assert_eq!(pollster::block_on(rig.start(Route::Gpu)).unwrap().bytes(), rig.wanted);
}

#[test]
fn a_waker_that_panics_does_not_stop_later_awaits() {
    struct Panicking;
    impl Wake for Panicking {
        fn wake(self: Arc<Self>) {
            std::panic::panic_any(HOSTS_PANIC);
        }
    }
    let rig = Rig::new();
    let (encoder, mut pending) = rig.record(Route::Gpu);
    let waker = Waker::from(Arc::new(Panicking));
    assert!(std::pin::Pin::new(&mut pending).poll(&mut Context::from_waker(&waker)).is_pending());
    rig.gpu.submit(encoder);
    assert_raises_the_hosts_panic(|| {
        (0..10_000).for_each(|_| drop(pollster::block_on(rig.start(Route::Gpu))))
    });
    assert_eq!(pollster::block_on(pending).unwrap().bytes(), rig.wanted);
    assert_eq!(pollster::block_on(rig.start(Route::Gpu)).unwrap().bytes(), rig.wanted);
}

#[test]
fn a_slow_on_done_holds_up_no_other_read_and_no_submit() {
    let rig = Rig::new();
    let (mut encoder, slow) = rig.record(Route::Gpu);
    let [waited, awaited] =
        [(); 2].map(|()| rig.readback.record(&mut encoder, &rig.texture, &Request::rgb8()).unwrap());
    let ((started, has_started), (release, released)) = (mpsc::channel(), mpsc::channel::<()>());
    slow.on_done(move |_| {
        started.send(()).unwrap();
        _ = released.recv_timeout(LONG);
    });
    rig.gpu.submit(encoder);
    has_started.recv_timeout(LONG).unwrap();
    for pixels in [waited.wait(), pollster::block_on(awaited), pollster::block_on(rig.start(Route::Cpu))] {
        assert_eq!(pixels.unwrap().bytes(), rig.wanted);
    }
    release.send(()).expect("the callback was still running");
}

#[test]
fn a_slow_callback_of_the_hosts_holds_up_no_read() {
    let rig = Rig::new();
    let ((started, has_started), (release, released)) = (mpsc::channel(), mpsc::channel::<()>());
    let has_submitted = Arc::new(AtomicBool::new(false));
    let may_block = has_submitted.clone();
    // A callback that the submit itself runs would block this very thread.
    let (encoder, pending) = read_after(&rig, Route::Gpu, move || {
        started.send(()).unwrap();
        if may_block.load(Relaxed) {
            _ = released.recv_timeout(LONG);
        }
    });
    rig.gpu.submit(encoder);
    has_submitted.store(true, Relaxed);
    std::thread::scope(|scope| {
        scope.spawn(|| rig.gpu.finish().unwrap());
        has_started.recv_timeout(LONG).unwrap();
        let pixels = pending.wait();
        drop(release);
        assert_eq!(pixels.unwrap().bytes(), rig.wanted);
    });
    rig.assert_healthy();
}

#[test]
fn a_callback_may_wait_for_a_later_read_of_its_own_encoder() {
    let rig = Rig::new();
    let waits: [fn(Pending<Pixels>) -> Result<Pixels>; 2] = [Pending::wait, pollster::block_on];
    for wait in waits {
        let (sender, arrived) = mpsc::channel();
        let (mut encoder, first) = rig.record(Route::Gpu);
        let second = rig.readback.record(&mut encoder, &rig.texture, &Request::rgb8()).unwrap();
        first.on_done(move |_| sender.send(wait(second)).unwrap());
        rig.gpu.submit(encoder);
        assert_eq!(arrived.recv_timeout(LONG).unwrap().unwrap().bytes(), rig.wanted);
    }
    rig.assert_healthy();
}

#[test]
fn an_error_that_a_hosts_callback_raises_reaches_the_hosts_handler() {
    let rig = Rig::new();
    let errors = Arc::new(AtomicUsize::new(0));
    let counted = errors.clone();
    rig.gpu.device.on_uncaptured_error(Arc::new(move |_| _ = counted.fetch_add(1, Relaxed)));
    let buffer = PackBuffer::new(&rig.readback, 1024).unwrap();
    let calls: [&dyn Fn() -> Result<()>; 4] = [
        &|| rig.readback.read(&rig.texture, &Request::rgb8())?.wait().map(drop),
        &|| rig.readback.read_into(&rig.texture, &Request::rgb8(), &mut [0; 768]).map(drop),
        &|| rig.readback.read_into_buffer(&rig.texture, &Request::rgb8(), &buffer, 0).map(drop),
        &|| buffer.map()?.wait().map(drop),
    ];
    for (nth, call) in calls.into_iter().enumerate() {
        // The queue is idle, so the library's next submit runs this.
        rig.gpu.finish().unwrap();
        let device = rig.gpu.device.clone();
        rig.gpu.queue.on_submitted_work_done(move || {
            let usage = wgpu::BufferUsages::empty();
            drop(device.create_buffer(&wgpu::BufferDescriptor {
                label: None,
                size: 4,
                usage,
                mapped_at_creation: false,
            }));
        });
        assert_eq!((call(), errors.load(Relaxed)), (Ok(()), nth + 1));
    }
}

/// On wgpu 30, a poll with a time limit would hit an assertion here.
#[test]
fn waits_are_safe_while_other_threads_poll_and_submit() {
    let (rig, is_over) = (Rig::new(), AtomicBool::new(false));
    std::thread::scope(|scope| {
        scope.spawn(|| {
            while !is_over.load(Relaxed) {
                rig.gpu.queue.submit([]);
                rig.gpu.device.poll(wgpu::PollType::Poll).unwrap();
                std::thread::yield_now();
            }
        });
        let wait_briefly = |mut pending: Pending<Pixels>| loop {
            match pending.wait_timeout(std::time::Duration::from_micros(1)) {
                Err(error) if error.kind() == ErrorKind::TimedOut => {}
                outcome => break outcome,
            }
        };
        let outcomes = catch_unwind(AssertUnwindSafe(|| {
            (0..300).map(|_| wait_briefly(rig.start(Route::Cpu)).map(Pixels::into_vec)).collect::<Vec<_>>()
        }));
        is_over.store(true, Relaxed);
        outcomes.unwrap().into_iter().for_each(|outcome| assert_eq!(outcome.unwrap(), rig.wanted));
    });
}
