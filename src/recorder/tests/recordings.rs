//! Whole recordings with slow encoders, pauses, stalls and lost frames.

use std::time::Duration;

use fastrand::Rng;

use super::simulation::{Fate, Played, Rendered, Scenario, frames_at, ms};
use crate::ErrorKind;
use crate::capture::Repeats;
use crate::recorder::frame_rate::FrameRate;

fn at_hertz(hertz: u32, numbers: std::ops::Range<u64>) -> impl Iterator<Item = Duration> {
    numbers.map(move |nth| Duration::from_secs(nth) / hertz)
}

fn new_frames(shown: &[usize]) -> usize {
    shown.chunk_by(|a, b| a == b).count()
}

#[test]
fn a_slow_encoder_gets_as_many_new_frames_as_it_can_take_in_every_second() {
    for (hertz, encoder_fps) in [(60, 30), (60, 12), (30, 20), (144, 45)] {
        let work = Duration::from_secs(1) / encoder_fps;
        let frames = frames_at(at_hertz(hertz, 0..15 * u64::from(hertz)));
        let played = Scenario { write_time: work, repeat_time: work, ..Scenario::new(60, frames) }.play();
        let counts: Vec<_> = played.shown().chunks_exact(60).map(new_frames).collect();
        assert!(counts[2..].iter().all(|count| count.abs_diff(encoder_fps as usize) <= 2), "{counts:?}");
        assert!(played.finish_time <= 17 * work, "{:?}", played.finish_time);
    }
}

#[test]
fn an_encoder_too_slow_for_the_repeats_alone_loses_no_frame_and_soon_finishes() {
    for hertz in [1, 5, 30] {
        let frames = frames_at(at_hertz(hertz, 0..20 * u64::from(hertz)));
        let work = ms(if hertz == 30 { 25 } else { 70 });
        let played =
            Scenario { write_time: work, repeat_time: work, hold: ms(1000), ..Scenario::new(60, frames) }
                .play();
        assert_eq!((played.dropped, new_frames(&played.shown())), (0, 20 * hertz as usize));
        assert!(played.finish_time <= ms(2200) + 16 * work, "{:?}", played.finish_time);
    }
}

#[test]
fn after_a_long_pause_every_frame_arrives() {
    for repeats in [Repeats::Never, Repeats::WhileKeepingUp, Repeats::Eventually] {
        let frames = frames_at(at_hertz(60, 0..1).chain(at_hertz(60, 18_000..18_060)));
        let played = Scenario { repeats, repeat_time: ms(5), ..Scenario::new(60, frames) }.play();
        assert_eq!(played.shown(), Vec::from_iter([0; 18_000].into_iter().chain(1..=60)));
        assert_eq!(played.file.len(), if repeats == Repeats::Eventually { 18_060 } else { 61 });
    }
}

#[test]
fn a_pause_of_two_seconds_is_the_longest_that_keeps_the_rate_constant() {
    for (hertz, work) in [(60, 1), (60, 8), (60, 15), (30, 8)] {
        for (pause, has_constant_rate) in [(20, true), (120, true), (126, false)] {
            let slots = (0..60).chain(58 + pause..1800).step_by(60 / hertz);
            let frames = frames_at(slots.map(|slot| Duration::from_secs(slot) / 60));
            let played =
                Scenario { write_time: ms(work), repeat_time: ms(work), ..Scenario::new(60, frames) }.play();
            assert_eq!(
                (played.has_constant_rate(), played.dropped),
                (has_constant_rate, 0),
                "{hertz} {work} {pause}"
            );
        }
    }
}

#[test]
fn a_pause_stretches_only_the_default_budget_and_only_for_an_encoder_that_makes_it_up() {
    let frames = frames_at(at_hertz(60, 0..10).chain(at_hertz(60, 110..600)));
    let scenario = Scenario { write_time: ms(10), repeat_time: ms(10), ..Scenario::new(60, frames) };
    assert!(scenario.play().max_waiting > 50);
    let strict = Scenario { budget: Some(16), ..scenario.clone() }.play();
    assert!(strict.max_waiting <= 16 && strict.dropped == 0);

    let slow = Scenario { write_time: ms(70), repeat_time: ms(70), ..scenario.clone() }.play();
    assert!(slow.max_waiting <= 20 && slow.finish_time <= 17 * ms(70), "{slow:?}");
    let slow_but_for_repeats = Scenario { write_time: ms(70), ..scenario }.play();
    assert!(slow_but_for_repeats.finish_time <= ms(2000), "{slow_but_for_repeats:?}");
}

#[test]
fn a_sink_that_is_slow_to_open_in_the_background_loses_no_frame() {
    let scenario = Scenario {
        open_time: Some(ms(1500)),
        budget: Some(8),
        ..Scenario::new(60, frames_at(at_hertz(60, 0..900)))
    };
    assert_eq!(Scenario { write_time: ms(14), ..scenario.clone() }.play().shown(), Vec::from_iter(0..900));

    // Once the start is made up, the budget holds again.
    let stalled = Scenario { stall: Some([ms(8000), ms(1000)]), ..scenario }.play();
    assert!((50..=54).contains(&stalled.dropped), "{}", stalled.dropped);
}

#[test]
fn a_dropped_frame_is_still_the_picture_of_a_pause() {
    let frames = frames_at(at_hertz(60, 0..60).chain([ms(4000)]));
    let played = Scenario { write_time: ms(80), ..Scenario::new(60, frames) }.play();
    assert!(!played.sent.contains(&59) && played.shown()[59..240] == [59; 181]);
}

#[test]
fn a_frame_that_is_never_submitted_is_one_gap() {
    for (fate, lost) in
        [Fate::Kept, Fate::Dropped].into_iter().flat_map(|fate| [0, 50, 199].map(|lost| (fate, lost)))
    {
        let mut scenario = Scenario::new(60, frames_at(at_hertz(60, 0..200)));
        scenario.frames[lost].fate = fate;
        let (played, mut wanted) = (scenario.play(), Vec::from_iter(0..200));
        wanted[lost] = if lost == 0 { 1 } else { lost - 1 };
        assert_eq!((played.shown(), played.dropped, played.has_constant_rate()), (wanted, 1, true));

        scenario.has_fixed_step = true;
        let played = scenario.play();
        assert_eq!((played.outcome.unwrap_err().kind(), played.end), (ErrorKind::NotSubmitted, lost as u64));
    }
}

#[test]
fn a_kept_frame_that_fills_the_budget_does_not_freeze_the_take() {
    let mut scenario = Scenario { budget: Some(1), ..Scenario::new(30, frames_at(at_hertz(30, 0..120))) };
    scenario.frames[10].fate = Fate::Kept;
    assert_eq!(scenario.play().shown()[45..], Vec::from_iter(45..120));
}

#[test]
fn frames_that_are_submitted_late_or_out_of_order_arrive() {
    for has_fixed_step in [false, true] {
        let mut scenario = Scenario { has_fixed_step, ..Scenario::new(60, frames_at(at_hertz(60, 0..60))) };
        scenario.frames.iter_mut().step_by(4).for_each(|frame| frame.fate = Fate::SubmittedAfter(ms(60)));
        scenario.frames[59].fate = Fate::SubmittedAfter(ms(700));
        assert_eq!(scenario.play().shown(), Vec::from_iter(0..60));
    }
}

#[test]
fn all_unsubmitted_frames_share_one_wait_at_the_end() {
    let mut scenario = Scenario::new(60, frames_at(at_hertz(60, 0..12)));
    scenario.frames[2..].iter_mut().for_each(|frame| frame.fate = Fate::Kept);
    let played = scenario.play();
    assert!((ms(950)..=ms(1100)).contains(&played.finish_time), "{:?}", played.finish_time);
    assert_eq!((played.outcome, played.dropped, played.end), (Ok(()), 10, 12));
}

#[test]
fn a_device_that_never_answers_ends_the_take_with_an_error() {
    let played =
        Scenario { device_latency: ms(1_000_000), ..Scenario::new(60, frames_at(at_hertz(60, 0..5))) }.play();
    assert_eq!(played.outcome.unwrap_err().kind(), ErrorKind::TimedOut);
    assert!(played.finish_time <= ms(30_100));
}

/// Stretches of any rate and jitter, with pauses between them.
fn random_frames(random: &mut Rng, loses_frames: bool) -> Vec<Rendered> {
    let (mut now, mut times) = (0.0, Vec::new());
    for _ in 0..random.u32(1..5) {
        let (period, jitter) =
            (1.0 / random.choice([3.0, 24.0, 59.94, 60.0, 90.0, 144.0, 700.0]).unwrap(), random.f64());
        for _ in 0..random.u32(1..100) {
            times.push(Duration::from_secs_f64(now + period * jitter * random.f64()));
            now += period;
        }
        now += random.choice([0.0, 0.3, 1.5, 10.0]).unwrap();
    }
    let mut frames = frames_at(times);
    for frame in frames[1..].iter_mut().filter(|_| loses_frames) {
        frame.fate = [Fate::Kept, Fate::Dropped].get(random.usize(..40)).copied().unwrap_or(Fate::Submitted);
    }
    frames
}

fn random_scenario(random: &mut Rng, loses_frames: bool) -> Scenario {
    let rates = [[1, 1], [10, 1], [24, 1], [30_000, 1001], [60, 1], [120, 1]];
    let [frames, seconds] = random.choice(rates).unwrap();
    let repeats = [Repeats::Never, Repeats::WhileKeepingUp, Repeats::InOrder, Repeats::Eventually];
    Scenario {
        rate: FrameRate { frames, seconds },
        hold: ms(random.choice([0, 40, 1500, 9000]).unwrap()),
        repeats: random.choice(repeats).unwrap(),
        ..Scenario::new(1, random_frames(random, loses_frames))
    }
}

/// What holds for every recording. Gives each shown frame's error, from its time to its first slot.
fn check_any(scenario: &Scenario, played: &Played, seed: u64) -> Vec<f64> {
    let (shown, status) = (played.shown(), &played.status);
    assert_eq!(
        (&played.outcome, status.waiting, status.progress.written),
        (&Ok(()), 0, played.end),
        "seed {seed}"
    );
    let counted = status.progress.written - status.progress.repeated + played.dropped + played.surplus;
    assert_eq!(counted, scenario.frames.len() as u64, "seed {seed}");
    assert!(shown.is_sorted(), "seed {seed}");
    let distinct = Vec::from_iter(shown.chunk_by(|a, b| a == b).map(|run| run[0]));
    assert_eq!(played.packed, distinct, "seed {seed}");
    let has_every_frame = matches!(scenario.repeats, Repeats::InOrder | Repeats::Eventually);
    assert!(!has_every_frame || played.has_constant_rate(), "seed {seed}");
    let submitted = played.sent.iter().filter(|number| scenario.frames[**number].fate == Fate::Submitted);
    assert!(submitted.into_iter().all(|number| distinct.binary_search(number).is_ok()), "seed {seed}");

    let position = |number: usize| {
        (scenario.frames[number].time - scenario.frames[0].time).as_secs_f64() * scenario.rate.fps()
    };
    distinct
        .iter()
        .map(|number| shown.partition_point(|other| other < number) as f64 - position(*number))
        .collect()
}

#[test]
fn any_take_keeps_its_order_its_times_and_its_sums() {
    for seed in 0..400 {
        let random = &mut Rng::with_seed(seed);
        let work =
            |random: &mut Rng| Duration::from_micros(random.choice([10, 2000, 15_000, 90_000]).unwrap());
        let scenario = Scenario {
            budget: random.choice([Some(1), Some(2), Some(4), Some(16), None]).unwrap(),
            device_latency: ms(random.u64(..40)),
            write_time: work(random),
            repeat_time: work(random),
            stall: random.bool().then(|| [ms(random.u64(..3000)), ms(random.u64(..5000))]),
            ..random_scenario(random, true)
        };
        let played = scenario.play();
        // The spares that fill pauses have a budget of their own.
        assert!(scenario.budget.is_none_or(|frames| played.max_waiting <= 2 * frames), "seed {seed}");
        // A slow renderer may keep to its cadence, by up to half its frame time.
        let tolerance = (scenario.rate.fps() / 20.0).max(1.75);
        let errors = check_any(&scenario, &played, seed);
        assert!(errors.iter().all(|error| error.abs() <= tolerance), "seed {seed}: {errors:?}");
        let length = (scenario.frames.last().unwrap().time + scenario.hold - scenario.frames[0].time)
            .as_secs_f64()
            * scenario.rate.fps();
        assert!((played.end as f64 - length).abs() <= tolerance + 1.0, "seed {seed}");
    }
}

#[test]
fn a_fast_encoder_loses_nothing_and_shows_no_stale_frame() {
    for seed in 0..300 {
        let scenario = Scenario {
            repeat_time: Duration::from_micros(20),
            ..random_scenario(&mut Rng::with_seed(seed), false)
        };
        let played = scenario.play();
        check_any(&scenario, &played, seed);
        assert_eq!(played.dropped, 0, "seed {seed}");
        let has_long_pause = scenario.hold > ms(2000)
            || scenario.frames.windows(2).any(|pair| pair[1].at - pair[0].at > ms(2000));
        assert!(
            played.has_constant_rate() || has_long_pause || scenario.repeats == Repeats::Never,
            "seed {seed}"
        );
        // No slot shows a frame whose successor was rendered well before it.
        let slack = scenario.rate.time_of(1).max(ms(50));
        for (slot, number) in (0..).zip(played.shown()) {
            let newer = scenario.frames.get(number + 1).map(|newer| newer.time - scenario.frames[0].time);
            let is_stale = newer.is_some_and(|newer| newer + 2 * slack < scenario.rate.time_of(slot));
            assert!(!is_stale, "seed {seed}: slot {slot} shows frame {number}");
        }
    }
}

#[test]
fn a_repeat_never_costs_a_new_frame() {
    for seed in 0..300 {
        let random = &mut Rng::with_seed(seed);
        let scenario = Scenario { repeats: Repeats::Never, ..random_scenario(random, false) };
        // The encoder could keep up, but only just.
        let work = scenario.rate.time_of(1).mul_f64(0.5 + 0.45 * random.f64());
        for repeats in [Repeats::Never, Repeats::WhileKeepingUp, Repeats::Eventually] {
            let played = Scenario { repeats, write_time: work, repeat_time: work, ..scenario.clone() }.play();
            assert_eq!(played.dropped, 0, "seed {seed}, {repeats:?}");
        }
    }
}

#[test]
fn with_a_fixed_step_every_frame_arrives_whatever_the_encoder_does() {
    for seed in 0..100 {
        let random = &mut Rng::with_seed(seed);
        let scenario = Scenario {
            has_fixed_step: true,
            budget: Some(random.usize(1..20)),
            device_latency: ms(random.u64(..2000)),
            write_time: ms(random.u64(..300)),
            stall: Some([ms(random.u64(..3000)), ms(20_000)]),
            ..random_scenario(random, false)
        };
        let played = scenario.play();
        check_any(&scenario, &played, seed);
        assert!(
            played.has_constant_rate() && played.shown() == Vec::from_iter(0..scenario.frames.len()),
            "seed {seed}"
        );
    }
}
