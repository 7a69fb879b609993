//! Keeps the newest encoded samples, within a limit of time and a limit of bytes. The kept video always starts at a key
//! frame.
//!
//! Times here are seconds from the start of the recording.

use std::collections::VecDeque;
use std::sync::Arc;
use std::time::Duration;

use crate::Result;
use crate::error::error;
use crate::recorder::mp4::{Sample, Track};

/// Upper bounds on the overhead of a sample and of a file, beyond the encoded data. They hold both in memory and on the
/// disk.
const BYTES_PER_SAMPLE: u64 = 80;
const BYTES_PER_FILE: u64 = 4096;

/// The history keeps this much more than the replay's length, because a clip may end a little before the newest sample.
const MARGIN: Duration = Duration::from_secs(1);

/// A sound decoder needs some packets before the first one that is heard.
const PRE_ROLL: f64 = 0.1;

/// The tolerance in comparing times: shorter than any frame, and longer than their rounding error.
const EPSILON: f64 = 2e-4;

#[derive(Debug)]
pub(super) struct History {
    length: Duration,
    max_bytes: u64,
    /// The video's track comes first.
    tracks: Vec<TrackHistory>,
    /// The encoder has ended, so no further sample will arrive.
    pub is_complete: bool,
    /// The end times of the clips that wait to be saved. Their samples are kept, as far as `max_bytes` allows.
    pub reserved: Vec<Duration>,
    /// A clip that ends by this time no longer waits for frames that the encoder is holding back.
    pub given_up_until: Duration,
}

#[derive(Debug)]
struct TrackHistory {
    track: Track,
    samples: VecDeque<KeptSample>,
    bytes: u64,
    /// The end time of the latest sample that has arrived, whether or not it was kept.
    end: f64,
}

#[derive(Clone, Debug)]
struct KeptSample {
    sample: Sample,
    shown_at: f64,
    end: f64,
    data: Arc<[u8]>,
}

/// Everything that goes into one saved file. The samples' data is shared with the history, not copied.
pub(super) struct Clip {
    pub tracks: Vec<Track>,
    pub samples: Vec<Sample>,
    pub data: Vec<Arc<[u8]>>,
    pub length: Duration,
}

impl TrackHistory {
    fn drop_oldest(&mut self, count: usize) {
        self.bytes -=
            self.samples.drain(..count).map(|kept| kept.data.len() as u64 + BYTES_PER_SAMPLE).sum::<u64>();
    }

    #[expect(clippy::cast_possible_truncation, reason = "a count of ticks is far below 2^53")]
    fn ticks(&self, seconds: f64) -> i64 {
        (seconds * f64::from(self.track.ticks_per_second())).round() as i64
    }

    /// A copy of `frame` that is first shown at `start`, for a clip that starts within that frame.
    fn shown_from(&self, frame: &KeptSample, start: f64) -> KeptSample {
        let sample = Sample {
            time: frame.sample.time + self.ticks(start) - self.ticks(frame.shown_at),
            ..frame.sample
        };
        KeptSample { sample, shown_at: start, ..frame.clone() }
    }

    fn seconds(&self, ticks: i64) -> f64 {
        ticks as f64 / f64::from(self.track.ticks_per_second())
    }
}

impl History {
    pub fn new(length: Duration, max_bytes: u64) -> Self {
        Self {
            length,
            max_bytes,
            tracks: Vec::new(),
            is_complete: false,
            reserved: Vec::new(),
            given_up_until: Duration::ZERO,
        }
    }

    /// The time between key frames. A clip starts at a key frame, so it can fall short of the replay's length by this
    /// much.
    pub fn key_interval(&self) -> Duration {
        (self.length / 4).min(Duration::from_secs(1))
    }

    pub fn longest_kept(&self) -> Duration {
        self.length.saturating_add(MARGIN)
    }

    pub fn begin(&mut self, tracks: Vec<Track>) {
        self.tracks = Vec::from_iter(tracks.into_iter().map(|track| TrackHistory {
            track,
            samples: VecDeque::new(),
            bytes: 0,
            end: 0.0,
        }));
    }

    pub fn bytes(&self) -> u64 {
        BYTES_PER_FILE + self.tracks.iter().map(|track| track.bytes).sum::<u64>()
    }

    /// The time up to which the samples of every track have arrived.
    pub fn complete_until(&self) -> f64 {
        self.tracks.iter().map(|track| track.end).reduce(f64::min).unwrap_or(0.0)
    }

    pub fn has_reached(&self, time: Duration) -> bool {
        self.complete_until() >= time.as_secs_f64() - EPSILON
    }

    pub fn add(&mut self, sample: Sample, data: Arc<[u8]>) {
        let track = &mut self.tracks[sample.track];
        let shown_at = track.seconds(sample.time + i64::from(sample.delay) - track.track.start);
        let end = shown_at + track.seconds(sample.duration.into());
        track.end = track.end.max(end);
        if sample.is_key || !track.samples.is_empty() {
            track.bytes += data.len() as u64 + BYTES_PER_SAMPLE;
            track.samples.push_back(KeptSample { sample, shown_at, end, data });
        }
        while self.drop_oldest_group() {}
    }

    /// Drops the frames before the second key frame, if they are too old or the history is too large. Returns whether
    /// any were dropped.
    fn drop_oldest_group(&mut self) -> bool {
        let video = &self.tracks[0];
        let earliest_end = self.reserved.iter().map(Duration::as_secs_f64).fold(video.end, f64::min);
        let oldest_wanted = earliest_end - self.longest_kept().as_secs_f64();
        let second_key = video.samples.iter().skip(1).position(|kept| kept.sample.is_key).map(|nth| nth + 1);
        let count = match second_key {
            _ if self.bytes() > self.max_bytes => second_key.unwrap_or(video.samples.len()),
            Some(key) if video.samples[key].shown_at <= oldest_wanted => key,
            _ => 0,
        };
        self.tracks[0].drop_oldest(count);
        let start = self.tracks[0]
            .samples
            .front()
            .map_or(self.tracks[0].end, |first| first.shown_at)
            .max(oldest_wanted);
        for sound in &mut self.tracks[1..] {
            sound.drop_oldest(sound.samples.partition_point(|kept| kept.end < start - PRE_ROLL));
        }
        count > 0
    }

    /// The index of the frame with which a clip that ends at `end` starts, and the clip's start time. That time may lie
    /// within a key frame that holds a pause.
    fn start_of_clip(&self, frames: &[&KeptSample], end: f64) -> Option<(usize, f64)> {
        let earliest = end - self.length.as_secs_f64();
        let keys = (0..frames.len()).filter(|nth| frames[*nth].sample.is_key);
        let start_with = |nth: usize| {
            let (from, until) = (frames[nth].shown_at, frames.get(nth + 1).map_or(end, |next| next.shown_at));
            let is_pause = until - from > self.key_interval().as_secs_f64() + EPSILON;
            if from >= earliest - EPSILON {
                Some((nth, from))
            } else {
                (is_pause && until > earliest + EPSILON).then_some((nth, earliest))
            }
        };
        keys.clone().find_map(start_with).or_else(|| keys.map(|nth| (nth, frames[nth].shown_at)).next_back())
    }

    /// The longest clip that ends at `until`, or at the end of the history if that is earlier.
    pub fn clip(&self, until: Duration) -> Result<Clip> {
        let frames = self.tracks.first().map(|video| &video.samples).into_iter().flatten();
        let frames = Vec::from_iter(frames.take_while(|kept| kept.shown_at < until.as_secs_f64() - EPSILON));
        let end = frames.iter().map(|kept| kept.end).fold(0.0, f64::max).min(until.as_secs_f64());
        let (first, start) = self.start_of_clip(&frames, end).ok_or_else(|| {
            let max_bytes = self.max_bytes;
            error!(
                InvalidOperation,
                "the replay holds no frame; record some first, and see that {max_bytes} bytes hold several seconds"
            )
        })?;
        let opening = self.tracks[0].shown_from(frames[first], start);

        let sound = self.tracks[1..].iter().flat_map(|sound| &sound.samples);
        let sound = sound.filter(|kept| kept.end >= start - PRE_ROLL && kept.shown_at < end);
        let mut all =
            Vec::from_iter([&opening].into_iter().chain(frames[first + 1..].iter().copied()).chain(sound));
        let decoded_at = |kept: &KeptSample| {
            kept.shown_at - self.tracks[kept.sample.track].seconds(kept.sample.delay.into())
        };
        all.sort_by(|a, b| decoded_at(a).total_cmp(&decoded_at(b)));
        let from_start = |history: &TrackHistory| Track {
            start: history.track.start + history.ticks(start),
            ..history.track.clone()
        };
        // The last frame may be the picture of a pause that goes on past the clip's end, so each sample is cut to that
        // end.
        let cut = |kept: &&KeptSample| {
            let rest = self.tracks[kept.sample.track].ticks(end - kept.shown_at).max(1);
            Sample {
                duration: kept.sample.duration.min(u32::try_from(rest).unwrap_or(u32::MAX)),
                ..kept.sample
            }
        };
        Ok(Clip {
            tracks: self.tracks.iter().map(from_start).collect(),
            samples: all.iter().map(cut).collect(),
            data: all.iter().map(|kept| kept.data.clone()).collect(),
            length: Duration::try_from_secs_f64(((end - start) * 1e6).round() / 1e6).unwrap_or_default(),
        })
    }
}
