//! Which frame is on show when, with an encoder that keeps up.

use std::time::Duration;

use fastrand::Rng;

use super::simulation::{Scenario, frames_at, ms};
use crate::recorder::frame_rate::FrameRate;

/// A renderer whose clock starts anywhere. `jitter` gives each frame's error, in frame times.
fn steady(fps: u32, hertz: f64, count: u32, mut jitter: impl FnMut(u32) -> f64) -> Scenario {
    let mut frames =
        frames_at((1..=count).map(|nth| Duration::from_secs_f64((f64::from(nth) + jitter(nth)) / hertz)));
    frames.iter_mut().for_each(|frame| frame.time += ms(123_456_789));
    Scenario::new(fps, frames)
}

fn quarter(random: &mut Rng) -> impl FnMut(u32) -> f64 {
    |_| random.f64() / 2.0 - 0.25
}

fn steps(numbers: &[usize]) -> Vec<usize> {
    numbers.windows(2).map(|pair| pair[1] - pair[0]).collect()
}

#[test]
fn a_renderer_at_a_whole_multiple_is_shown_at_even_steps() {
    for seed in 0..600 {
        let mut random = Rng::with_seed(seed);
        let (fps, multiple) =
            (random.choice([1, 10, 24, 30, 60]).unwrap(), random.choice([1, 2, 2, 3, 4, 5, 8, 60]).unwrap());
        let (hertz, count) = (f64::from(fps * multiple), (20 * multiple).max(200));
        let mut scenario = match seed % 6 {
            0 => {
                steady(fps, hertz, count, |nth| [0.25, -0.25][(nth + u32::from(seed % 12 == 0)) as usize % 2])
            }
            1 => steady(fps, hertz, count, |_| 0.0),
            _ => steady(fps, hertz, count, quarter(&mut random)),
        };
        scenario.device_latency = Duration::ZERO;
        let (played, multiple) = (scenario.play(), multiple as usize);
        let shown = played.shown();
        assert_eq!(shown, Vec::from_iter((0..shown.len()).map(|slot| slot * multiple)), "seed {seed}");
        assert!(shown.len() >= count as usize / multiple, "seed {seed}");
        // Only the first step can be in doubt when its frame is offered.
        assert!(steps(&played.sent)[1..].iter().all(|step| *step == multiple), "seed {seed}");
        assert_eq!(played.packed, shown, "seed {seed}");
    }
}

#[test]
fn a_display_that_is_a_little_off_slips_once_and_does_not_flutter() {
    for seed in 0..24 {
        let mut random = Rng::with_seed(seed);
        let multiple = random.u32(1..=4);
        let hertz = f64::from(30 * multiple) * if seed % 2 == 0 { 1.001 } else { 0.999 };
        let shown = steady(30, hertz, 4000, quarter(&mut random)).play().shown();
        // The clock drifts by four frames in all.
        let slips = steps(&shown).into_iter().filter(|step| *step != multiple as usize).count();
        assert!((3..=5).contains(&slips), "seed {seed}: {slips} slips");
    }
}

#[test]
fn each_frame_of_a_renderer_at_a_whole_fraction_lasts_equally_long() {
    for seed in 0..60 {
        let mut random = Rng::with_seed(seed);
        let slots = random.u32(2..=4);
        let played = steady(60, f64::from(60 / slots), 400, quarter(&mut random)).play();
        let lengths = played.shown().chunk_by(|a, b| a == b).map(<[_]>::len).collect::<Vec<_>>();
        // The timeline takes some frames to learn the pace, and the phase may then be mended.
        let uneven =
            lengths[10..lengths.len() - 1].iter().filter(|length| **length != slots as usize).count();
        assert!(uneven <= slots as usize && played.has_constant_rate(), "seed {seed}: {lengths:?}");
    }
}

#[test]
fn a_renderer_at_any_other_rate_takes_the_two_nearest_steps() {
    for (hertz, fps) in [(144, 60), (165, 60), (75, 60), (90, 60), (60, 25), (60, 24), (100, 30), (1000, 60)]
    {
        let shown = steady(fps, hertz.into(), 1000, |_| 0.0).play().shown();
        let fewer = (hertz / fps) as usize;
        assert!(
            steps(&shown).iter().all(|step| [fewer, fewer + 1].contains(step)),
            "{hertz} Hz at {fps}: {shown:?}"
        );
    }
}

#[test]
fn a_pause_shows_the_last_frame_before_it() {
    let scenario = Scenario { hold: ms(1995), ..Scenario::new(30, frames_at([0, 1000, 1005].map(ms))) };
    let played = scenario.play();
    assert_eq!(played.shown(), [[0; 30].as_slice(), &[1], &[2; 59]].concat());
    assert_eq!((played.sent, played.surplus, played.status.progress.repeated), (vec![0, 1], 1, 88));

    let played = Scenario::new(30, frames_at([0, 2, 4, 6, 500, 502].map(ms))).play();
    assert_eq!((played.shown(), played.packed), ([[0].as_slice(), &[3; 14], &[4]].concat(), vec![0, 3, 4]));
}

#[test]
fn a_clock_that_steps_back_goes_on_from_there() {
    let mut scenario = steady(30, 60.0, 240, |_| 0.0);
    scenario.frames[120..].iter_mut().for_each(|frame| frame.time -= ms(100_000));
    scenario.hold = ms(1010);
    let shown = scenario.play().shown();
    assert_eq!(shown, Vec::from_iter((0..240).step_by(2).chain([239; 30])));

    // A small step is waited out, so the video keeps to the clock.
    scenario.frames[120..].iter_mut().for_each(|frame| frame.time += ms(99_500));
    assert_eq!(scenario.play().end, 135);
}

#[test]
fn a_time_gives_its_slot_back_at_any_rate() {
    let mut random = Rng::with_seed(1);
    for _ in 0..10_000 {
        let seconds = random.u32(1..5000);
        let (rate, slot) =
            (FrameRate { frames: random.u32(1..=1000 * seconds), seconds }, random.u64(..1 << 32));
        assert_eq!(rate.slot_at(rate.time_of(slot)), slot, "{rate:?}");
    }
}
