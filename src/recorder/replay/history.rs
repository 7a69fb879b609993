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

/// A save waits for its last frames, and more come meanwhile. So this much more is kept, for it to start where it should.
const MARGIN: f64 = 1.0;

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

    fn seconds(&self, ticks: i64) -> f64 {
        ticks as f64 / f64::from(self.track.ticks_per_second())
    }
}

impl History {
    pub fn new(length: Duration, max_bytes: u64) -> Self {
        Self { length, max_bytes, tracks: Vec::new(), is_complete: false }
    }

    /// A clip can be shorter than the length by this much.
    pub fn key_interval(&self) -> Duration {
        (self.length / 4).min(Duration::from_secs(1))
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
        let oldest_wanted = video.end - self.length.as_secs_f64() - MARGIN;
        let second_key = video.samples.iter().skip(1).position(|kept| kept.sample.is_key).map(|nth| nth + 1);
        let count = match second_key {
            _ if self.bytes() > self.max_bytes => second_key.unwrap_or(video.samples.len()),
            Some(key) if video.samples[0].shown_at < oldest_wanted => key,
            _ => 0,
        };
        self.tracks[0].drop_oldest(count);
        let start = self.tracks[0].samples.front().map_or(self.tracks[0].end, |first| first.shown_at);
        for sound in &mut self.tracks[1..] {
            sound.drop_oldest(sound.samples.partition_point(|kept| kept.end < start - PRE_ROLL));
        }
        count > 0
    }

    /// The longest clip that ends at `until`, or where the history does.
    pub fn clip(&self, until: Duration) -> Result<Clip> {
        let frames = self.tracks.first().map(|video| &video.samples).into_iter().flatten();
        let frames = Vec::from_iter(frames.take_while(|kept| kept.shown_at < until.as_secs_f64() - EPSILON));
        let end = frames.iter().map(|kept| kept.end).fold(0.0, f64::max).min(until.as_secs_f64());
        let is_key = |kept: &&Kept| kept.sample.is_key;
        let fits = |kept: &&Kept| is_key(kept) && end - kept.shown_at <= self.length.as_secs_f64() + EPSILON;
        let first = frames.iter().position(fits).or_else(|| frames.iter().rposition(is_key)).ok_or_else(|| {
            let most = self.max_bytes;
            error!(InvalidOperation, "the replay holds no frame; record some first, and see that {most} bytes hold several seconds")
        })?;
        let start = frames[first].shown_at;

        let sound = self.tracks[1..].iter().flat_map(|sound| &sound.samples);
        let sound = sound.filter(|kept| kept.end >= start - PRE_ROLL && kept.shown_at < end);
        let mut all = Vec::from_iter(frames[first..].iter().copied().chain(sound));
        let decoded_at =
            |kept: &Kept| kept.shown_at - self.tracks[kept.sample.track].seconds(kept.sample.delay.into());
        all.sort_by(|a, b| decoded_at(a).total_cmp(&decoded_at(b)));
        let from_start = |history: &TrackHistory| Track {
            trak: history.track.trak.clone(),
            start: history.track.start + history.ticks(start),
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
