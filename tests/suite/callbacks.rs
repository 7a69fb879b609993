//! Counting the callbacks of `on_done`, and waiting for them.

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, mpsc};
use std::time::Duration;

use wgpu_readback::*;

use crate::support::*;

#[test]
fn a_callback_counts_until_it_returns_and_the_wait_takes_in_those_that_it_gives() {
    let (rig, returned) = (Rig::new(), Arc::new(AtomicUsize::new(0)));
    let (release, released) = mpsc::channel::<()>();
    rig.start(Route::Cpu).on_done(move |_| _ = released.recv());
    for route in PACKERS.repeat(10) {
        let (readback, texture, returned) = (rig.readback.clone(), rig.texture.clone(), returned.clone());
        rig.start(route).on_done(move |_| {
            let again = readback.read(&texture, &Request::rgb8()).unwrap();
            again.on_done(move |pixels| _ = returned.fetch_add(pixels.is_ok().into(), Relaxed));
        });
    }
    rig.gpu.finish().unwrap();
    assert_eq!(rig.readback.counters().callbacks_pending, 21);
    drop(release);
    rig.readback.wait_for_callbacks().unwrap();
    assert_eq!((returned.load(Relaxed), rig.readback.counters().callbacks_pending), (20, 0));
}

#[test]
fn a_callback_that_panics_or_whose_encoder_is_dropped_ends_too() {
    let (rig, (sender, outcomes)) = (Rig::new(), mpsc::channel());
    rig.start(Route::Cpu).on_done(|_| panic!("a test of a callback that panics"));
    let (encoder, pending) = rig.record(Route::Cpu);
    pending.on_done(move |pixels| sender.send(pixels.map(drop)).unwrap());
    drop(encoder);
    rig.readback.wait_for_callbacks().unwrap();
    assert_fails(outcomes.try_recv().unwrap(), ErrorKind::NotSubmitted, "submit");
}

#[test]
fn a_wait_for_callbacks_that_cannot_end_is_an_error() {
    let (rig, (sender, outcomes)) = (Rig::new(), mpsc::channel());
    let ((encoder, pending), readback) = (rig.record(Route::Cpu), rig.readback.clone());
    pending.on_done(move |_| sender.send(readback.wait_for_callbacks()).unwrap());
    assert_fails(rig.readback.wait_for_callbacks(), ErrorKind::NotSubmitted, "submit each encoder");
    rig.gpu.submit(encoder);
    rig.readback.wait_for_callbacks().unwrap();
    assert_fails(outcomes.try_recv().unwrap(), ErrorKind::InvalidOperation, "outside it");

    let hasty = readback_on(&rig.gpu, Config::new().wait_limit(Duration::from_millis(200)));
    let (_release, released) = mpsc::channel::<()>();
    hasty.read(&rig.texture, &Request::rgb8()).unwrap().on_done(move |_| _ = released.recv());
    assert_fails(hasty.wait_for_callbacks(), ErrorKind::TimedOut, "Config::wait_limit");
}
