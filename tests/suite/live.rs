//! Frames that go straight to another thread.

use std::task::{Context, Waker};

use wgpu_readback::capture::{Budget, LiveFrames, LiveView, WhenFull};
use wgpu_readback::*;

use crate::support::*;

fn start(rig: &Rig, budget: Budget) -> (LiveView<u64>, LiveFrames<u64>) {
    LiveView::new(&rig.readback, Request::rgb8().route(Route::Gpu), budget).unwrap()
}

fn offer(rig: &Rig, view: &mut LiveView<u64>, number: u64) -> Result<Option<u64>> {
    let mut encoder = rig.gpu.encoder();
    let recorded = view.record(&mut encoder, &noisy(&rig.gpu, number, [8, 8]).0, number);
    rig.gpu.submit(encoder);
    recorded
}

/// The next frame's number. It must have that number's pixels.
fn take(frames: &mut LiveFrames<u64>) -> Option<u64> {
    let frame = frames.wait_next().unwrap()?;
    assert!(
        frame.sequence() == *frame.tag()
            && frame.pixels().bytes() == without_alpha(&noise(*frame.tag(), 256))
    );
    Some(*frame.tag())
}

#[test]
fn a_frame_arrives_with_no_further_call_of_the_renderers() {
    let rig = Rig::new();
    let (mut view, mut frames) = start(&rig, Budget::new());
    assert!(std::pin::pin!(frames.next()).poll(&mut Context::from_waker(Waker::noop())).is_pending());
    let consumer = std::thread::spawn(move || take(&mut frames));
    offer(&rig, &mut view, 0).unwrap();
    assert_eq!(consumer.join().unwrap(), Some(0));
    assert_fails(offer(&rig, &mut view, 1), ErrorKind::InvalidOperation, "LiveFrames were dropped");
    rig.assert_healthy();
}

#[test]
fn under_wait_the_consumer_holds_the_renderer_back_and_gets_every_frame() {
    let rig = Rig::new();
    let (mut view, mut frames) = start(&rig, Budget::new().frames(2).when_full(WhenFull::Wait));
    let consumer = std::thread::spawn(move || Vec::from_iter(std::iter::from_fn(|| take(&mut frames))));
    for number in 0..100 {
        assert_eq!(offer(&rig, &mut view, number), Ok(Some(number)));
        let progress = view.progress();
        assert!(progress.frames_held <= 2 && progress.delivered + 2 > number, "{progress:?}");
    }
    drop(view);
    assert_eq!(consumer.join().unwrap(), Vec::from_iter(0..100));
}

#[test]
fn under_drop_a_frame_counts_until_the_consumer_drops_it() {
    let rig = Rig::new();
    let (mut view, mut frames) = start(&rig, Budget::new().frames(1));
    offer(&rig, &mut view, 0).unwrap();
    let on_show = frames.wait_next().unwrap();
    assert_eq!(offer(&rig, &mut view, 1), Ok(None));
    drop(on_show);
    assert_eq!((offer(&rig, &mut view, 2), take(&mut frames)), (Ok(Some(2)), Some(2)));
    let progress = view.progress();
    assert_eq!((progress.recorded, progress.delivered, progress.dropped, progress.frames_held), (2, 2, 1, 0));
}

#[test]
fn under_keep_newest_a_busy_consumer_gets_the_last_frame_next() {
    // The second has bytes for the frame on show and one more.
    for budget in [Budget::new().frames(1), Budget::new().bytes(2 * 4096)] {
        let rig = Rig::new();
        let (mut view, mut frames) = start(&rig, budget.when_full(WhenFull::KeepNewest));
        offer(&rig, &mut view, 0).unwrap();
        let on_show = frames.wait_next().unwrap();
        for number in 1..20 {
            assert_eq!(offer(&rig, &mut view, number), Ok(Some(number)));
            rig.gpu.finish().unwrap();
            assert!(view.progress().bytes_held <= 3 * 4096);
        }
        drop(on_show);
        assert_eq!((take(&mut frames), view.progress().replaced), (Some(19), 18));
    }
}

#[test]
fn a_frame_that_is_submitted_late_arrives_unless_it_has_kept_another_out() {
    let rig = Rig::new();
    let late = [WhenFull::Drop, WhenFull::Wait, WhenFull::KeepNewest].map(|when_full| {
        let ((mut view, mut frames), mut encoder) =
            (start(&rig, Budget::new().frames(1).when_full(when_full)), rig.gpu.encoder());
        view.record(&mut encoder, &noisy(&rig.gpu, 0, [8, 8]).0, 0).unwrap();
        (view, encoder, std::thread::spawn(move || take(&mut frames)))
    });
    let ((mut view, mut frames), mut kept) = (start(&rig, Budget::new().frames(1)), rig.gpu.encoder());
    view.record(&mut kept, &rig.texture, 0).unwrap();
    assert_eq!(offer(&rig, &mut view, 1), Ok(None));
    assert_fails(frames.wait_next(), ErrorKind::NotSubmitted, "submit");
    assert_eq!((offer(&rig, &mut view, 2), take(&mut frames)), (Ok(Some(2)), Some(2)));
    // By now the first three are over a second late too.
    for (_view, encoder, consumer) in late {
        rig.gpu.submit(encoder);
        assert_eq!(consumer.join().unwrap(), Some(0));
    }
}

#[test]
fn a_frame_that_is_never_submitted_is_an_error_and_the_view_goes_on() {
    let rig = Rig::new();
    let ((mut view, mut frames), mut kept) = (start(&rig, Budget::new()), rig.gpu.encoder());
    view.record(&mut rig.gpu.encoder(), &rig.texture, 0).unwrap();
    offer(&rig, &mut view, 1).unwrap();
    view.record(&mut kept, &rig.texture, 2).unwrap();
    assert_fails(frames.wait_next(), ErrorKind::NotSubmitted, "submit");
    assert_eq!((take(&mut frames), view.progress().failed), (Some(1), 1));
    drop(view);
    assert_fails(frames.wait_next(), ErrorKind::NotSubmitted, "submit");
    assert_eq!([take(&mut frames), take(&mut frames)], [None; 2]);
}
