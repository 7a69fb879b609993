//! From pushes to the track, with no recorder around them.

#![expect(clippy::cast_possible_truncation, reason = "the numbers are small")]

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

use super::{Sound, SoundClock, SoundInput, SoundTrack};

const RATE: u32 = 8000;

fn ms(milliseconds: u64) -> Duration {
    Duration::from_millis(milliseconds)
}

/// The video starts at `origin`, if it has started.
fn pair(channels: u16, origin: Option<Duration>) -> (SoundInput, SoundTrack, Arc<SoundClock>) {
    let clock = Arc::<SoundClock>::default();
    if let Some(origin) = origin {
        clock.set(origin, Duration::ZERO);
    }
    let (input, output) = SoundTrack::new(Sound::new(channels, RATE), false, Duration::ZERO, &clock);
    (input, output, clock)
}

fn track_until(output: &mut SoundTrack, until: Duration) -> Vec<f32> {
    std::iter::from_fn(|| output.next_block(until).map(<[f32]>::to_vec)).flatten().collect()
}

fn noise(length: usize) -> Vec<f32> {
    let mut random = fastrand::Rng::with_seed(1);
    (0..length).map(|_| random.f32() + 0.5).collect()
}

#[test]
fn sound_with_exact_times_keeps_every_sample_however_it_is_cut() {
    let (samples, origin) = (noise(2 * 3 * RATE as usize), Duration::from_secs(1_800_000_000));
    for (frames, has_one_time) in [(1, false), (133, false), (133, true), (24_000, false)] {
        let (mut input, mut output, clock) = pair(2, Some(origin));
        for (nth, block) in (0..).zip(samples.chunks(2 * frames as usize)) {
            let since = if has_one_time { Duration::ZERO } else { Duration::from_secs(nth * frames) / RATE };
            assert!(input.push(block, origin + since));
        }
        assert!(track_until(&mut output, ms(3000)) == samples, "in blocks of {frames}");
        assert_eq!(clock.lost.load(Relaxed), 0);
    }
}

#[test]
fn a_tone_with_jitter_bursts_and_drift_has_no_break() {
    let mut random = fastrand::Rng::with_seed(2);
    for (drift, burst, jitter) in [(0.999, 1, 6), (1.001, 1, 6), (1.003, 4, 3), (0.997, 1, 30), (1.0, 8, 1)] {
        let (mut input, mut output, clock) = pair(1, Some(ms(100)));
        let mut track = Vec::new();
        for nth in 0..6000u32 {
            let block =
                Vec::from_iter((80 * nth..80 * nth + 80).map(|at| (f64::from(at) * 0.05).sin() as f32));
            let time = ms(10).mul_f64(drift) * (nth / burst * burst)
                + ms(1).mul_f64(f64::from(jitter) * random.f64());
            assert!(input.push(&block, time));
            track.extend(track_until(&mut output, time.saturating_sub(ms(600))));
        }
        let bend =
            track.windows(3).map(|three| (three[0] - 2.0 * three[1] + three[2]).abs()).fold(0.0, f32::max);
        assert!(bend < 0.003 && clock.lost.load(Relaxed) == 0, "{drift}, {burst}, {jitter}: {bend}");
    }
}

#[test]
fn a_gap_is_silent_and_what_is_late_or_overlaps_is_counted() {
    let ((mut input, mut output, clock), block) = (pair(1, Some(ms(1000))), noise(4000));
    // The first starts before the video, and the third a tenth of a second before the second ends.
    [750, 1500, 1900].into_iter().for_each(|time| assert!(input.push(&block, ms(time))));
    let wanted = [&block[2000..], &[0.0; 2000], &block, &block[800..], &[0.0; 4800]].concat();
    assert!(track_until(&mut output, ms(2000)) == wanted);
    assert_eq!(clock.lost.load(Relaxed), 800);

    assert!(input.push(&block, ms(2750)));
    assert!(track_until(&mut output, ms(2250)) == block[2000..]);
    assert_eq!(clock.lost.load(Relaxed), 2800);
}

#[test]
fn sound_before_the_first_frame_never_fills_the_ring() {
    let ((mut input, mut output, clock), block) = (pair(1, None), noise(RATE as usize));
    for second in 0..100 {
        assert!(input.push(&block, ms(1000 * second)));
        output.collect();
    }
    clock.set(ms(98_500), Duration::ZERO);
    assert!(track_until(&mut output, ms(1500)) == [&block[4000..], &block].concat());
    assert_eq!(clock.lost.load(Relaxed), 0);
}

#[test]
fn bad_pushes_are_refused_or_made_harmless() {
    let (mut input, mut output, clock) = pair(2, Some(Duration::ZERO));
    assert!(input.push(&[f32::NAN, f32::INFINITY, 0.5, -1e30], Duration::ZERO));
    assert!(!input.push(&[0.0; 3], ms(1)) && !input.push(&vec![0.0; 2 * 13 * RATE as usize], ms(2)));
    assert_eq!(clock.lost.load(Relaxed), 2 + 13 * u64::from(RATE));
    assert_eq!(track_until(&mut output, ms(1))[..4], [0.0, 8.0, 0.5, -8.0]);

    let mut random = fastrand::Rng::with_seed(3);
    for nth in 1..500 {
        let time =
            [Duration::MAX, ms(random.u64(..)), ms(random.u64(..6000)), ms(10 * nth)][random.usize(..4)];
        input.push(&noise(2 * random.usize(..400)), time);
        assert_eq!(track_until(&mut output, ms(1 + 10 * nth)).len(), 160);
    }
    output.close();
    assert!(!input.push(&[0.0; 2], Duration::ZERO));
}

#[test]
fn a_refused_push_that_is_tried_again_leaves_no_gap_and_is_not_lost() {
    let ((mut input, mut output, clock), samples) = (pair(1, Some(ms(0))), noise(40 * RATE as usize));
    let mut refusals = 0;
    for block in samples.chunks(5 * RATE as usize) {
        while !input.push(block, ms(0)) {
            refusals += 1;
            if refusals % 2 == 0 {
                output.collect();
            }
        }
    }
    assert!(refusals > 0 && track_until(&mut output, ms(40_000)) == samples);
    assert_eq!(clock.lost.load(Relaxed), 0);
}

#[test]
fn a_block_with_the_time_of_a_clock_that_was_set_back_is_all_that_is_lost() {
    for length in [10, 100, 250, 1000] {
        let ((mut input, mut output, clock), block) = (pair(1, Some(ms(60_000))), noise(8 * length as usize));
        assert!(input.push(&block, ms(60_000)));
        clock.set(ms(0), ms(length));
        assert!(input.push(&block, ms(60_000 + length)));
        let mut track = track_until(&mut output, ms(length));
        for nth in 0..8 {
            assert!(input.push(&block, ms(nth * length)));
            track.extend(track_until(&mut output, ms((nth + 2) * length)));
        }
        assert!(track == block.repeat(9), "blocks of {length} ms");
        assert_eq!(clock.lost.load(Relaxed), 8 * length);
    }
}

#[test]
fn with_a_fixed_step_pushes_of_any_length_keep_their_order() {
    let (clock, samples, mut random) =
        (Arc::default(), noise(200 * RATE as usize), fastrand::Rng::with_seed(4));
    let (mut input, mut output) = SoundTrack::new(Sound::new(1, RATE), true, Duration::ZERO, &clock);
    let (mut rest, mut track) = (&samples[..], Vec::new());
    while !rest.is_empty() {
        let most = [80, 8000, 200_000][random.usize(..3)];
        assert!(input.push(rest.split_off(..random.usize(..most).min(rest.len())).unwrap(), ms(0)));
        let pushed = ms((samples.len() - rest.len()) as u64 / 8);
        track.extend(track_until(&mut output, pushed.saturating_sub(ms(random.u64(..90_000)))));
    }
    track.extend(track_until(&mut output, ms(200_000)));
    assert!(track == samples && clock.lost.load(Relaxed) == 0);
}
