//! Once the host has dropped everything, the device is freed, whatever was in flight.

use std::sync::{Arc, mpsc};
use std::time::Duration;

use wgpu_readback::capture::{Budget, LiveView, Recorder, Video};
use wgpu_readback::*;

use crate::support::*;

/// Runs `leave`, drops the rig, and tells whether the device then goes. Its error handler goes with it.
fn is_device_freed_after(leave: impl FnOnce(&Rig)) -> bool {
    let (rig, sentinel) = (Rig::new(), Arc::new(()));
    let handler = Arc::downgrade(&sentinel);
    rig.gpu.device.on_uncaptured_error(Arc::new(move |error| panic!("{error} {sentinel:?}")));
    leave(&rig);
    assert!(handler.strong_count() > 0);
    drop(rig);
    eventually(|| handler.strong_count() == 0)
}

#[test]
fn a_read_that_nobody_awaits_does_not_keep_the_device() {
    for route in PACKERS {
        assert!(is_device_freed_after(|rig| drop(rig.start(route))), "{route}");
    }
    assert!(is_device_freed_after(|rig| {
        let usage = wgpu::BufferUsages::STORAGE | wgpu::BufferUsages::COPY_DST;
        let (mut encoder, buffer) = (rig.gpu.encoder(), rig.gpu.buffer(1024, usage));
        rig.readback.record_into(&mut encoder, &rig.texture, &Request::rgb8(), &buffer, 0).map(drop).unwrap();
        rig.gpu.submit(encoder);
    }));
    assert!(is_device_freed_after(|rig| {
        let _pending = rig.start(Route::Gpu);
        rig.readback.close();
        rig.gpu.device.destroy();
    }));
}

#[test]
fn nor_does_a_recorders_surplus_frame_or_a_live_views_last() {
    assert!(is_device_freed_after(|rig| {
        let path = folder("freeing").join("a.y4m");
        let mut recorder = Recorder::create(&rig.readback, path, Video::new(16, 16)).unwrap();
        for has_place in [true, false] {
            assert!(eventually(|| recorder.progress().waiting == 0));
            let mut encoder = rig.gpu.encoder();
            assert_eq!(recorder.record(&mut encoder, &rig.texture, Duration::ZERO), Ok(has_place));
            rig.gpu.submit(encoder);
        }
        recorder.finish().unwrap();
    }));
    assert!(is_device_freed_after(|rig| {
        let (mut view, _frames) = LiveView::new(&rig.readback, Request::rgb8(), Budget::new()).unwrap();
        let mut encoder = rig.gpu.encoder();
        view.record(&mut encoder, &rig.texture, ()).unwrap();
        rig.gpu.submit(encoder);
    }));
}

#[test]
fn a_read_may_be_submitted_and_awaited_after_its_readback_is_dropped() {
    let rig = Rig::new();
    let [(first, dropped), (second, waited), (third, called)] =
        [Route::Gpu; 3].map(|route| rig.record(route));
    let (sender, results) = mpsc::channel();
    called.on_done(move |pixels| sender.send(pixels).unwrap());
    drop((dropped, rig.readback));
    [first, second, third].into_iter().for_each(|encoder| rig.gpu.submit(encoder));
    for pixels in [results.recv_timeout(LONG).unwrap(), waited.wait()] {
        assert_eq!(pixels.unwrap().bytes(), rig.wanted);
    }
}
