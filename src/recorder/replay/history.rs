//! The newest encoded samples, within a time and a size. The video always starts at a key frame.
//!
//! Times here are seconds from the start of the recording.

use std::collections::VecDeque;
use std::sync::Arc;
use std::time::Duration;

use crate::Result;
use crate::error::error;
use crate::recorder::mp4::{Sample, Track};

/// What a sample and a file take beside the encoded data, in memory and on the disk alike, at most.
const BYTES_PER_SAMPLE: u64 = 80;
const BYTES_PER_FILE: u64 = 4096;

/// A save may end a little before the newest sample. So this much more is kept, for it to start where it should.
const MARGIN: Duration = Duration::from_secs(1);

/// A decoder of sound needs some packets before the first that is heard.
const PRE_ROLL: f64 = 0.1;

/// Less than any frame, and more than the rounding of times.
const EPSILON: f64 = 2e-4;

#[derive(Debug)]
pub(super) struct History {
    length: Duration,
    max_bytes: u64,
    /// The video first.
    tracks: Vec<TrackHistory>,
    /// No sample follows.
    pub is_complete: bool,
    /// Where the clips end that are still to be saved. Their samples are kept, as far as the bytes allow.
    pub reserved: Vec<Duration>,
    /// A clip that ends by then does not wait for frames that the encoder holds back.
    pub given_up_until: Duration,
}

#[derive(Debug)]
struct TrackHistory {
    track: Track,
    samples: VecDeque<Kept>,
    bytes: u64,
    /// The end of the latest sample that has come, be it kept or not.
    end: f64,
}

#[derive(Clone, Debug)]
struct Kept {
    sample: Sample,
    shown_at: f64,
    end: f64,
    data: Arc<[u8]>,
}

/// All that a file needs. It shares its data with the history.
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

    /// A frame without the time that it is on show before `start`.
    fn shown_from(&self, frame: &Kept, start: f64) -> Kept {
        let sample = Sample {
            time: frame.sample.time + self.ticks(start) - self.ticks(frame.shown_at),
            ..frame.sample
        };
        Kept { sample, shown_at: start, ..frame.clone() }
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

    /// A clip can be shorter than the length by this much.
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

    /// How far all tracks have come.
    pub fn whole_until(&self) -> f64 {
        self.tracks.iter().map(|track| track.end).reduce(f64::min).unwrap_or(0.0)
    }

    pub fn has_reached(&self, time: Duration) -> bool {
        self.whole_until() >= time.as_secs_f64() - EPSILON
    }

    pub fn add(&mut self, sample: Sample, data: Arc<[u8]>) {
        let track = &mut self.tracks[sample.track];
        let shown_at = track.seconds(sample.time + i64::from(sample.delay) - track.track.start);
        let end = shown_at + track.seconds(sample.duration.into());
        track.end = track.end.max(end);
        if sample.is_key || !track.samples.is_empty() {
            track.bytes += data.len() as u64 + BYTES_PER_SAMPLE;
            track.samples.push_back(Kept { sample, shown_at, end, data });
        }
        while self.drop_oldest_group() {}
    }

    /// Drops the frames up to the second key frame if they are too old or too many. Tells whether it did.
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

    /// Which of the frames a clip that ends at `end` starts with, and when. That may be within the key frame of a pause.
    fn start_of_clip(&self, frames: &[&Kept], end: f64) -> Option<(usize, f64)> {
        let earliest = end - self.length.as_secs_f64();
        let keys = (0..frames.len()).filter(|nth| frames[*nth].sample.is_key);
        let start_with = |nth: usize| {
            let (from, until) = (frames[nth].shown_at, frames.get(nth + 1).map_or(end, |next| next.shown_at));
            let is_pause = until - from > self.key_interval().as_secs_f64() + EPSILON;
            match from >= earliest - EPSILON {
                true => Some((nth, from)),
                false => (is_pause && until > earliest + EPSILON).then_some((nth, earliest)),
            }
        };
        keys.clone().find_map(start_with).or_else(|| keys.map(|nth| (nth, frames[nth].shown_at)).next_back())
    }

    /// The longest clip that ends at `until`, or where the history does.
    pub fn clip(&self, until: Duration) -> Result<Clip> {
        let frames = self.tracks.first().map(|video| &video.samples).into_iter().flatten();
        let frames = Vec::from_iter(frames.take_while(|kept| kept.shown_at < until.as_secs_f64() - EPSILON));
        let end = frames.iter().map(|kept| kept.end).fold(0.0, f64::max).min(until.as_secs_f64());
        let (first, start) = self.start_of_clip(&frames, end).ok_or_else(|| {
            let most = self.max_bytes;
            error!(
                InvalidOperation,
                "the replay holds no frame; record some first, and see that {most} bytes hold several seconds"
            )
        })?;
        let opening = self.tracks[0].shown_from(frames[first], start);

        let sound = self.tracks[1..].iter().flat_map(|sound| &sound.samples);
        let sound = sound.filter(|kept| kept.end >= start - PRE_ROLL && kept.shown_at < end);
        let mut all =
            Vec::from_iter([&opening].into_iter().chain(frames[first + 1..].iter().copied()).chain(sound));
        let decoded_at =
            |kept: &Kept| kept.shown_at - self.tracks[kept.sample.track].seconds(kept.sample.delay.into());
        all.sort_by(|a, b| decoded_at(a).total_cmp(&decoded_at(b)));
        let from_start = |history: &TrackHistory| Track {
            start: history.track.start + history.ticks(start),
            ..history.track.clone()
        };
        // The last frame may be the picture of a pause that has gone on since.
        let cut = |kept: &&Kept| {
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
