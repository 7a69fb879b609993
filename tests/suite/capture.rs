//! Streams of frames.

use std::time::Duration;

use wgpu::{TextureFormat, TextureUsages};
use wgpu_readback::capture::{Budget, Capture, Frame, WhenFull};
use wgpu_readback::*;

use crate::support::*;

const FRAMES: u64 = 600;
const MAX_FRAMES: usize = 4;
const MAX_BYTES: u64 = 400_000;

/// The size changes every 70 frames. At the largest, the byte budget is full before the frame budget.
fn size_of(frame: u64) -> [u32; 2] {
    [[64, 48], [201, 150], [33, 17], [128, 200]][(frame / 70 % 4) as usize]
}

fn texels_of(frame: u64) -> Vec<u8> {
    noise(frame, 4 * size_of(frame).iter().product::<u32>() as usize)
}

fn check(frame: &Frame<u64>) -> u64 {
    let (number, layout) = (*frame.tag(), frame.pixels().layout());
    assert_eq!((frame.sequence(), [layout.width(), layout.height()]), (number, size_of(number)));
    assert!(frame.pixels().bytes() == without_alpha(&texels_of(number)), "frame {number} has other pixels");
    number
}

/// Renders every frame into one texture for each size, and gives the numbers that `deliver` returns.
fn stream(when_full: WhenFull, route: Route, mut deliver: impl FnMut(Frame<u64>)) -> Capture<u64> {
    let readback = readback_with(Config::new());
    let mut capture = Capture::new(
        &readback,
        Request::rgb8().route(route),
        Budget::new().frames(MAX_FRAMES).bytes(MAX_BYTES).when_full(when_full),
    );
    let mut target = noisy(&GPU, 0, [1, 1]).0;
    for number in 0..FRAMES {
        if [target.width(), target.height()] != size_of(number) {
            target = GPU.color_texture(
                TextureFormat::Rgba8Unorm,
                size_of(number),
                TextureUsages::COPY_SRC,
                &texels_of(number),
            );
        }
        GPU.write_color(&target, 0, 0, &texels_of(number));
        let mut encoder = GPU.encoder();
        let recorded = capture.record(&mut encoder, &target, number).unwrap();
        assert!(recorded == Some(number) || (recorded.is_none() && when_full == WhenFull::Drop));
        GPU.submit(encoder);
        let progress = capture.progress();
        assert!(progress.frames_held <= MAX_FRAMES && progress.bytes_held <= MAX_BYTES, "{progress:?}");
        // Each read in flight also holds 4 KiB of parameters.
        assert!(readback.counters().bytes_in_use <= MAX_BYTES + 4096 * MAX_FRAMES as u64);
        while let Some(frame) = capture.try_next().unwrap() {
            deliver(frame);
        }
    }
    capture.drain().for_each(|frame| deliver(frame.unwrap()));
    capture
}

/// The numbers of the frames that reach a slow consumer on another thread.
fn with_slow_consumer(when_full: WhenFull, route: Route) -> (Vec<u64>, capture::Progress) {
    let (sender, frames) = std::sync::mpsc::channel();
    let consumer = std::thread::spawn(move || {
        let slowly = |frame: Frame<u64>| {
            std::thread::sleep(Duration::from_millis(if frame.sequence().is_multiple_of(50) {
                200
            } else {
                2
            }));
            check(&frame)
        };
        frames.into_iter().map(slowly).collect()
    });
    let capture = stream(when_full, route, move |frame| sender.send(frame).unwrap());
    (consumer.join().unwrap(), capture.progress())
}

#[test]
fn under_wait_all_600_frames_reach_a_slow_consumer_in_order() {
    for route in PACKERS {
        let (numbers, progress) = with_slow_consumer(WhenFull::Wait, route);
        assert_eq!(numbers, Vec::from_iter(0..FRAMES));
        assert_eq!(
            (progress.delivered, progress.dropped, progress.frames_held, progress.bytes_held),
            (FRAMES, 0, 0, 0)
        );
    }
}

#[test]
fn under_wait_all_600_frames_arrive_on_one_thread() {
    let mut numbers = Vec::new();
    stream(WhenFull::Wait, Route::Gpu, |frame| numbers.push(check(&frame)));
    assert_eq!(numbers, Vec::from_iter(0..FRAMES));
}

#[test]
fn under_drop_delivered_and_dropped_make_600() {
    let (numbers, progress) = with_slow_consumer(WhenFull::Drop, Route::Gpu);
    assert!(numbers.is_sorted_by(|a, b| a < b) && progress.dropped > 0);
    assert_eq!((numbers.len() as u64, progress.delivered + progress.dropped), (progress.delivered, FRAMES));
}

fn offer(capture: &mut Capture<u64>, number: u64) -> Result<Option<u64>> {
    let (texture, mut encoder) =
        (texture(TextureFormat::Rgba8Unorm, size_of(number), &texels_of(number)), GPU.encoder());
    let recorded = capture.record(&mut encoder, &texture, number);
    GPU.submit(encoder);
    recorded
}

#[test]
fn frames_that_grow_past_the_untaken_ones_still_arrive() {
    let mut capture = Capture::new(
        &READBACK,
        Request::rgb8().route(Route::Gpu),
        Budget::new().bytes(100_000).when_full(WhenFull::Wait),
    );
    for number in [0, 1, 70] {
        offer(&mut capture, number).unwrap();
        assert!(capture.progress().bytes_held <= 100_000);
    }
    let frames: Vec<_> = capture.drain().map(|frame| frame.unwrap().into_owned()).collect();
    assert_eq!(frames.iter().map(|frame| *frame.tag()).collect::<Vec<_>>(), [0, 1, 70]);
    assert!(frames.iter().all(|frame| frame.pixels().bytes() == without_alpha(&texels_of(*frame.tag()))));
}

#[test]
fn a_wait_that_cannot_end_is_an_error() {
    let readback = readback_with(Config::new().wait_limit(Duration::from_millis(50)));
    let mut capture =
        Capture::new(&readback, Request::rgb8(), Budget::new().frames(1).when_full(WhenFull::Wait));
    offer(&mut capture, 0).unwrap();
    assert_fails(offer(&mut capture, 1), ErrorKind::InvalidOperation, "try_next");
    let kept = pollster::block_on(capture.next()).unwrap().unwrap();
    assert_fails(offer(&mut capture, 1), ErrorKind::TimedOut, "into_owned");
    let kept = kept.into_owned();
    assert_eq!((check(&kept), offer(&mut capture, 1).unwrap()), (0, Some(1)));
    assert_fails(
        offer(&mut Capture::new(&readback, Request::rgb8(), Budget::new().bytes(100)), 0),
        ErrorKind::TooLarge,
        "raise it",
    );
}

#[test]
fn a_frame_whose_encoder_is_dropped_fails_alone() {
    let mut capture = Capture::new(&READBACK, Request::rgb8(), Budget::new());
    capture.record(&mut GPU.encoder(), &noisy(&GPU, 1, [2, 2]).0, 0).unwrap();
    offer(&mut capture, 1).unwrap();
    assert_fails(capture.try_next(), ErrorKind::NotSubmitted, "submit");
    assert_eq!(capture.drain().map(|frame| check(&frame.unwrap())).collect::<Vec<_>>(), [1]);
    assert_eq!((capture.progress().failed, capture.progress().frames_held), (1, 0));
}

#[test]
fn under_keep_newest_a_slow_consumer_gets_the_latest_frame_that_has_arrived() {
    for (frames, most_age) in [(4, 0), (2, 1)] {
        let budget = Budget::new().frames(frames).when_full(WhenFull::KeepNewest);
        let (mut capture, mut in_use) = (Capture::new(&READBACK, Request::rgb8(), budget), None);
        for number in 0..60 {
            offer(&mut capture, number).unwrap();
            GPU.finish().unwrap();
            // The consumer takes 15 frames' time, and the host sends it whatever the stream gives.
            if number % 15 == 0 {
                in_use = None;
            }
            let frame = capture.try_next().unwrap();
            assert_eq!(frame.is_some(), number % 15 == 0);
            assert!(frame.iter().all(|frame| number - check(frame) <= most_age));
            assert!(capture.progress().frames_held <= frames);
            in_use = in_use.or(frame);
        }
        assert!(check(&pollster::block_on(capture.next()).unwrap().unwrap()) >= 59 - most_age);
        let done = capture.progress();
        assert_eq!((done.delivered, done.delivered + done.replaced + done.dropped), (5, 60));
    }
}

#[test]
fn under_keep_newest_a_device_that_is_always_behind_starves_nobody() {
    let mut capture =
        Capture::new(&READBACK, Request::rgb8(), Budget::new().frames(2).when_full(WhenFull::KeepNewest));
    let (texture, mut unsubmitted) = (noisy(&GPU, 1, [4, 4]).0, std::collections::VecDeque::new());
    for number in 0..40 {
        let mut encoder = GPU.encoder();
        capture.record(&mut encoder, &texture, number).unwrap();
        capture.try_next().unwrap();
        // Each frame arrives three frames late, and just before a `record`.
        unsubmitted.push_back(encoder);
        if unsubmitted.len() > 3 {
            GPU.submit(unsubmitted.pop_front().unwrap());
            GPU.finish().unwrap();
        }
    }
    assert!(capture.progress().delivered >= 12, "{:?}", capture.progress());
}

#[test]
fn under_keep_newest_a_burst_behind_a_busy_device_ends_on_its_last_frame() {
    let rig = Rig::new();
    let budget = Budget::new().frames(1).when_full(WhenFull::KeepNewest);
    let mut capture = Capture::new(&rig.readback, Request::rgb8(), budget);
    let burst = [0, 1, 2, 3, 4].map(|number| {
        let mut encoder = rig.gpu.encoder();
        assert_eq!(capture.record(&mut encoder, &rig.texture, number), Ok(Some(number)));
        assert_eq!(capture.progress().frames_held, 1);
        encoder
    });
    burst.into_iter().for_each(|encoder| rig.gpu.submit(encoder));
    rig.gpu.finish().unwrap();
    assert_eq!(capture.try_next().unwrap().map(|frame| *frame.tag()), Some(4));
    assert_eq!((capture.progress().replaced, capture.progress().bytes_held), (4, 0));
}
