//! `Readback::close`, after which the host may destroy its device.

use std::sync::mpsc;
use std::time::Duration;

use wgpu_readback::capture::{Recorder, Video};
use wgpu_readback::*;

use crate::support::*;

#[test]
fn every_read_ends_and_the_hosts_encoder_can_still_be_submitted() {
    let rig = Rig::new();
    let (arrived, taken) = (rig.start(Route::Gpu), rig.start(Route::Cpu).wait().unwrap());
    rig.gpu.finish().unwrap();
    let [(first, waited), (second, awaited), (third, called)] = ROUTES.map(|route| rig.record(route));
    let (sender, ended) = mpsc::channel();
    called.on_done(move |outcome| sender.send(outcome).unwrap());
    let awaiting = std::thread::spawn(|| pollster::block_on(awaited));

    rig.readback.clone().close();
    assert_eq!(rig.readback.counters().reads_in_flight, 0);
    let later = rig.readback.read(&rig.texture, &Request::rgb8()).and_then(Pending::wait);
    for outcome in
        [arrived.wait(), waited.wait(), awaiting.join().unwrap(), ended.recv_timeout(LONG).unwrap(), later]
    {
        assert_fails(outcome, ErrorKind::Closed, "new Readback");
    }
    assert_eq!(taken.into_vec(), rig.wanted);
    [first, second].into_iter().for_each(|encoder| rig.gpu.submit(encoder));
    drop(third);
    rig.assert_settled();
    rig.readback.close();
}

#[test]
fn it_waits_for_a_callback_that_holds_mapped_pixels_and_for_no_other() {
    for (holds_them, reads_again) in [(true, false), (true, true), (false, false)] {
        let rig = Rig::new();
        let ((sender, events), (release, released)) = (mpsc::channel(), mpsc::channel::<()>());
        let (encoder, pending) = rig.record(Route::Gpu);
        let again = reads_again.then(|| rig.start(Route::Gpu));
        pending.on_done(move |pixels| {
            let pixels = again.map_or(pixels, Pending::wait);
            let pixels = if holds_them { pixels } else { pixels.map(Pixels::into_owned) };
            sender.send("started").unwrap();
            // If `close` wrongly waits for this, the release never comes.
            let outcome =
                released.recv_timeout(if holds_them { Duration::from_millis(200) } else { LONG / 2 });
            sender.send(if outcome.is_ok() { "released" } else { "done" }).ok();
            drop(pixels);
        });
        rig.gpu.submit(encoder);
        assert_eq!(events.recv_timeout(LONG), Ok("started"));
        rig.readback.close();
        rig.gpu.device.destroy();
        assert_eq!(events.try_recv().ok(), holds_them.then_some("done"));
        assert!(release.send(()).is_ok() || holds_them);
    }
}

#[test]
fn a_callback_may_close_and_a_result_that_it_passed_on_is_the_hosts() {
    let rig = Rig::new();
    let ((sender, results), readback) = (mpsc::channel(), rig.readback.clone());
    let (encoder, pending) = rig.record(Route::Gpu);
    let warnings = warnings_of(|| {
        pending.on_done(move |pixels| {
            readback.close();
            sender.send(pixels).unwrap();
        });
        rig.gpu.submit(encoder);
        let pixels = results.recv_timeout(LONG / 2).unwrap().unwrap();
        rig.readback.close();
        assert_eq!(pixels.bytes(), rig.wanted);
    });
    assert_eq!(warnings, [""; 0]);
}

#[test]
fn the_device_can_be_destroyed_while_threads_pack_and_a_recorder_keeps_its_frames() {
    let path = folder("closing").join("take.y4m");
    for round in 0..if is_thorough() { 12 } else { 4 } {
        let (gpu, readback) = own_readback(Config::new().owned_results(round % 2 == 0));
        let (texture, _) = noisy(&gpu, 1, [1024, 512]);
        let video = Video::new(700, 400).fixed_step(true).route(Route::Cpu);
        let (mut recorder, (sender, results)) =
            (Recorder::create(&readback, &path, video).unwrap(), mpsc::channel());
        for _ in 0..12 {
            let (mut encoder, sender) = (gpu.encoder(), sender.clone());
            recorder.record(&mut encoder, &texture, Duration::ZERO).unwrap();
            let request = Request::screenshot().resize(900, 500).route(Route::Cpu);
            let pending = readback.record(&mut encoder, &texture, &request).unwrap();
            pending.on_done(move |pixels| sender.send(pixels.map(|pixels| pixels.bytes().len())).unwrap());
            gpu.submit(encoder);
        }
        while recorder.progress().written == 0 {
            std::thread::yield_now();
        }
        readback.close();
        gpu.device.destroy();

        let written = recorder.progress().written;
        let outcomes = (0..12).map(|_| results.recv_timeout(LONG).unwrap().map(drop));
        for outcome in outcomes.chain([recorder.finish().map(drop)]).filter(Result::is_err) {
            assert_fails(outcome, ErrorKind::Closed, "closed");
        }
        // Each frame has a line of six bytes before it, and the file's header is shorter than a frame.
        let kept = path.metadata().unwrap().len() / (6 + 700 * 400 * 3 / 2);
        assert!(kept >= written, "{kept} of {written} frames");
    }
}
