//! Whole recordings with sound: a click at the time of a frame must be heard with that frame.

use std::time::Duration;

use fastrand::Rng;

use super::simulation::{Played, Pushed, SOUND, Scenario, frames_at, ms};

const MINUTES: u64 = 10;
const BLOCK: u64 = 80;

/// A click on every second of the host's clock. The sound's own clock runs `drift` times as fast.
fn clicks(length: Duration, drift: f64, jitter: Duration) -> Vec<Pushed> {
    let (rate, mut random) = (f64::from(SOUND.sample_rate()) * drift, Rng::with_seed(1));
    let second_of = |frame: u64| (frame as f64 / rate).floor();
    let block = |start: u64| {
        let is_click = |frame| frame > 0 && second_of(frame) != second_of(frame - 1);
        let time = Duration::from_secs_f64(start as f64 / rate) + jitter.mul_f64(random.f64());
        Pushed { time, samples: (start..start + BLOCK).map(|frame| f32::from(is_click(frame))).collect() }
    };
    (0..)
        .step_by(usize::try_from(BLOCK).unwrap())
        .map(block)
        .take_while(|pushed| pushed.time < length)
        .collect()
}

fn scenario_of(length: Duration) -> Scenario {
    let times = (0..).map(|nth| Duration::from_secs(nth) / 60).take_while(|time| *time < length);
    Scenario::new(60, frames_at(times))
}

/// For each click whose frame has a slot of its own, how far they are apart.
fn distances(scenario: &Scenario, played: &Played) -> Vec<Duration> {
    let shown = played.shown();
    let loud = played.sound.windows(2).enumerate().filter(|(_, pair)| pair[0] <= 0.4 && pair[1] > 0.4);
    let heard = loud.map(|(at, _)| SOUND.time_of(at as u64 + 1));
    let distance = |heard: Duration| {
        let second = Duration::from_secs((heard + ms(500)).as_secs());
        let flash = scenario.frames.binary_search_by_key(&second, |frame| frame.at).ok()?;
        let slot = shown.partition_point(|number| *number < flash);
        (shown.get(slot) == Some(&flash)).then(|| scenario.rate.time_of(slot as u64).abs_diff(heard))
    };
    heard.filter_map(distance).collect()
}

#[test]
fn a_click_and_a_flash_stay_within_a_frame_for_ten_minutes() {
    let length = Duration::from_secs(60 * MINUTES);
    let with_gaps = |mut sound: Vec<Pushed>| {
        // Some gaps are a single block, and one is a minute long.
        sound.retain(|pushed| {
            !matches!(pushed.time.as_millis() % 7000, 300..310 | 1200..1700)
                && pushed.time.as_secs() / 60 != 4
        });
        sound
    };
    let plain = scenario_of(length);
    let slow = Scenario {
        write_time: ms(31),
        repeat_time: ms(31),
        stall: Some([ms(90_000), ms(4000)]),
        ..plain.clone()
    };
    let fixed = Scenario { has_fixed_step: true, write_time: ms(25), ..plain.clone() };
    for (name, scenario, sound, fewest) in [
        ("dropped frames", &slow, clicks(length, 1.0, ms(5)), 250),
        ("gaps", &plain, with_gaps(clicks(length, 1.0, ms(5))), 535),
        ("a fast clock", &plain, clicks(length, 1.001, ms(5)), 599),
        ("all of them", &slow, with_gaps(clicks(length, 0.999, ms(5))), 220),
        ("a fixed step", &fixed, clicks(length, 1.0, ms(0)), 599),
        ("a fixed step and a slow clock", &fixed, clicks(length, 0.999, ms(0)), 599),
    ] {
        let scenario = Scenario { sound: Some(sound), ..scenario.clone() };
        let played = scenario.play();
        let distances = distances(&scenario, &played);
        let worst = distances.iter().max().unwrap();
        println!(
            "{name}: {} clicks, at most {worst:?} off; {} frames dropped",
            distances.len(),
            played.dropped
        );
        assert!(distances.len() >= fewest && *worst < scenario.rate.time_of(1), "{name}");
        assert_eq!((played.lost_sound, played.sound.len() as u64), (0, SOUND.frames_in(length)), "{name}");
        assert_eq!(played.dropped > 0, scenario.stall.is_some(), "{name}");
    }
}

#[test]
fn a_host_that_sends_no_sound_gets_silence_and_loses_no_frame_even_after_a_long_pause() {
    let mut scenario = Scenario { sound: Some(Vec::new()), ..scenario_of(ms(310_000)) };
    scenario.frames.retain(|frame| !(2..302).contains(&frame.at.as_secs()));
    let played = scenario.play();
    assert_eq!((played.outcome, played.dropped), (Ok(()), 0));
    assert!(played.sound == vec![0.0; 310 * SOUND.sample_rate() as usize]);
}

#[test]
fn sound_goes_on_while_nothing_is_drawn_and_keeps_the_last_frame_on_show() {
    // The host finishes without a word of how long the last frame lasts.
    let mut scenario = Scenario { sound: Some(clicks(ms(200_000), 1.0, ms(0))), ..scenario_of(ms(200_000)) };
    scenario.frames.retain(|frame| frame.at < ms(2000) || frame.at == ms(100_000));
    let played = Scenario { idle: ms(100_000), ..scenario.clone() }.play();
    assert_eq!(played.sound.iter().filter(|sample| **sample == 1.0).count(), 199);
    assert_eq!(distances(&scenario, &played), [Duration::ZERO; 2]);
    assert!(played.lost_sound == 0 && played.end.abs_diff(200 * 60) <= 6, "{}", played.end);
}

#[test]
fn sound_follows_a_clock_that_is_set_back() {
    let mut scenario = Scenario { sound: Some(clicks(ms(20_000), 1.0, ms(0))), ..scenario_of(ms(20_000)) };
    // The clock shows a minute more, until it is set back between two clicks.
    scenario.clock_error = Some([ms(10_500), ms(60_000)]);
    let distances = distances(&scenario, &scenario.play());
    assert!(
        distances.len() == 19 && distances.iter().all(|distance| *distance < scenario.rate.time_of(1)),
        "{distances:?}"
    );
}
