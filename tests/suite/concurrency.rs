//! Many reads at once, and every way of waiting for one.

use std::sync::mpsc;
use std::time::Duration;

use wgpu_readback::*;

use crate::support::*;

/// The RGB of pixel `nth` of a 40×25 texture, a request for it, and a route that varies.
fn one_pixel(texels: &[u8], nth: usize) -> (Request, &[u8]) {
    (
        Request::rgb8().rect(nth as i32 % 40, nth as i32 / 40, 1, 1).route(ROUTES[nth % 3]),
        &texels[4 * nth..][..3],
    )
}

#[test]
fn a_thousand_reads_share_an_encoder() {
    let (readback, (texture, texels), mut encoder) =
        (readback_with(Config::new()), noisy(&GPU, 1, [40, 25]), GPU.encoder());
    let pending: Vec<_> = (0..1000)
        .map(|nth| readback.record(&mut encoder, &texture, &one_pixel(&texels, nth).0).unwrap())
        .collect();
    assert_eq!(readback.counters().reads_in_flight, 1000);
    GPU.submit(encoder);
    for (nth, pending) in pending.into_iter().enumerate().rev() {
        assert_eq!(pending.wait().unwrap().bytes(), one_pixel(&texels, nth).1, "read {nth}");
    }
    assert_eq!((readback.counters().reads_in_flight, readback.counters().bytes_in_use), (0, 0));
}

#[test]
fn encoders_may_be_submitted_in_any_order() {
    let (texture, texels) = noisy(&GPU, 1, [40, 25]);
    let record = |nth| {
        let mut encoder = GPU.encoder();
        (nth, READBACK.record(&mut encoder, &texture, &one_pixel(&texels, nth).0).unwrap(), encoder)
    };
    let mut recorded: Vec<_> = (0..30).map(record).collect();
    fastrand::Rng::with_seed(1).shuffle(&mut recorded);
    for (nth, pending, encoder) in recorded {
        GPU.submit(encoder);
        assert_eq!(pending.wait().unwrap().bytes(), one_pixel(&texels, nth).1);
    }
}

#[test]
fn eight_threads_share_one_readback() {
    let readback = readback_with(Config::new());
    std::thread::scope(|scope| {
        for thread in 0..8 {
            let readback = &readback;
            scope.spawn(move || {
                let (texture, texels) = noisy(&GPU, thread, [33 + thread as u32, 20]);
                for nth in 0..60 {
                    let pending = readback.read(&texture, &Request::rgb8().route(ROUTES[nth % 3])).unwrap();
                    let pixels = if nth % 2 == 0 { pending.wait() } else { pollster::block_on(pending) };
                    assert_eq!(pixels.unwrap().bytes(), without_alpha(&texels));
                    if nth == 30 {
                        readback.trim();
                    }
                }
            });
        }
    });
    assert_eq!((readback.counters().reads_in_flight, readback.counters().bytes_in_use), (0, 0));
}

/// On a device of its own, so that nobody else polls.
#[test]
fn no_way_of_taking_a_result_needs_the_host_to_poll() {
    let gpu = own_gpu();
    let (readback, (texture, texels)) = (readback_on(&gpu, Config::new()), noisy(&gpu, 1, [300, 300]));
    let start = || readback.read(&texture, &Request::rgba8().route(Route::Gpu)).unwrap();
    assert_eq!(pollster::block_on(start()).unwrap().bytes(), texels);
    assert_eq!(start().wait_timeout(Duration::from_secs(60)).unwrap().bytes(), texels);

    let (sender, arrived) = mpsc::channel();
    start().on_done(move |pixels| sender.send(pixels).unwrap());
    assert_eq!(arrived.recv_timeout(Duration::from_secs(60)).unwrap().unwrap().bytes(), texels);

    let mut pending = start();
    let pixels = std::iter::repeat_with(|| pending.try_take().unwrap()).flatten().next().unwrap();
    assert_eq!(pixels.bytes(), texels);
    assert_fails(pending.try_take(), ErrorKind::InvalidOperation, "taken already");
}

#[test]
fn a_read_may_be_awaited_before_another_thread_submits_it() {
    let ((texture, texels), mut encoder) = (noisy(&GPU, 1, [4, 4]), GPU.encoder());
    let mut pending = READBACK.record(&mut encoder, &texture, &Request::rgba8()).unwrap();
    assert!(pending.try_take().unwrap().is_none() && !pending.is_ready());
    let waiter = std::thread::spawn(|| pollster::block_on(pending));
    std::thread::sleep(Duration::from_millis(30));
    GPU.submit(encoder);
    assert_eq!(waiter.join().unwrap().unwrap().bytes(), texels);
}

/// The public types cross threads, or this does not compile.
const _: () = {
    const fn shareable<T: Send + Sync + std::fmt::Debug>() {}
    shareable::<(Readback, Request, Framebuffer, Pending<Pixels>, Pixels, Report, PackBuffer, Mapping, Error)>(
    );
    shareable::<(
        capture::Recorder,
        capture::SurfaceTap,
        capture::SoundInput,
        capture::Replay,
        capture::PendingSave,
    )>();
    shareable::<(capture::Capture, capture::Frame, pick::Picker, pick::Hover, pick::Answer, gl::Context)>();
};
