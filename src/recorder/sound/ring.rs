//! Carries samples and their times from the audio thread to the writer, without a lock.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, OnceLock};
use std::time::Duration;

use rtrb::{Consumer, Producer, RingBuffer};

use super::Sound;

/// Shorter pushes share a mark, so that the marks run out no sooner than the samples.
const SHORTEST_MARKED: Duration = Duration::from_millis(2);

/// What the render thread, the audio thread and the writer share.
///
/// Times are nanoseconds that wrap round, since the host's clock may start anywhere.
#[derive(Debug, Default)]
pub(in crate::recorder) struct SoundClock {
    /// The host's time at the start of the video.
    first_origin: OnceLock<u64>,
    /// The same, after the host has set its clock back.
    origin: AtomicU64,
    /// The sample frames that were pushed and are not in the video.
    pub lost: AtomicU64,
}

impl SoundClock {
    /// States that the host's `time` is `video_time` in the video.
    pub fn set(&self, time: Duration, video_time: Duration) {
        let origin = nanoseconds(time).wrapping_sub(nanoseconds(video_time));
        self.origin.store(origin, Relaxed);
        self.first_origin.get_or_init(|| origin);
    }
}

#[expect(clippy::cast_possible_truncation, reason = "only differences are used")]
fn nanoseconds(time: Duration) -> u64 {
    time.as_nanos() as u64
}

/// The time of one sample frame. Those after it follow at the nominal rate, until the next mark.
#[derive(Clone, Copy, Debug, Default)]
struct Mark {
    /// Among those that have entered the ring.
    frame: u64,
    time: u64,
    /// `None` before the video's first frame.
    origin: Option<u64>,
}

/// A ring that holds `length` of sound.
pub(super) fn ring(sound: Sound, length: Duration, clock: &Arc<SoundClock>) -> (Sender, Receiver) {
    let count = |frames: u64| usize::try_from(frames).unwrap_or(usize::MAX);
    let frames = sound.frames_in(length);
    let samples = RingBuffer::new(count(frames) * usize::from(sound.channels));
    let marks = RingBuffer::new(count(2 * frames / sound.frames_in(SHORTEST_MARKED)));
    let sender = Sender {
        sound,
        samples: samples.0,
        marks: marks.0,
        clock: clock.clone(),
        sent: 0,
        mark: None,
        given_time: Duration::ZERO,
        frames_at_given_time: 0,
    };
    let receiver = Receiver {
        sound,
        samples: samples.1,
        marks: marks.1,
        clock: clock.clone(),
        received: 0,
        mark: Mark::default(),
    };
    (sender, receiver)
}

pub(super) struct Sender {
    sound: Sound,
    samples: Producer<f32>,
    marks: Producer<Mark>,
    clock: Arc<SoundClock>,
    /// Sample frames so far.
    sent: u64,
    mark: Option<Mark>,
    given_time: Duration,
    frames_at_given_time: u64,
}

impl Sender {
    pub fn send(&mut self, samples: &[f32], time: Duration) -> bool {
        if self.samples.is_abandoned() {
            return false;
        }
        let channels = usize::from(self.sound.channels);
        let frames = samples.len().div_ceil(channels) as u64;
        let time = self.take_time(time, frames);
        if !samples.len().is_multiple_of(channels)
            || self.samples.slots() < samples.len()
            || self.marks.is_full()
        {
            self.clock.lost.fetch_add(frames, Relaxed);
            return false;
        }
        // The mark goes first, so the receiver never sees samples without theirs.
        if frames > 0 && !self.is_marked(time) {
            let origin = self.clock.first_origin.get().map(|_| self.clock.origin.load(Relaxed));
            _ = self.marks.push(*self.mark.insert(Mark { frame: self.sent, time, origin }));
        }
        self.sent += frames;
        self.samples.push_entire_slice(samples).is_ok()
    }

    /// When a push starts: after the earlier ones that were given the same time.
    fn take_time(&mut self, time: Duration, frames: u64) -> u64 {
        let is_same = std::mem::replace(&mut self.given_time, time) == time;
        let before = if is_same { self.frames_at_given_time } else { 0 };
        self.frames_at_given_time = before + frames;
        nanoseconds(time).wrapping_add(nanoseconds(self.sound.time_of(before)))
    }

    /// Whether the latest mark is recent, and gives the next sample frame about this time.
    fn is_marked(&self, time: u64) -> bool {
        self.mark.is_some_and(|mark| {
            let since = self.sound.time_of(self.sent - mark.frame);
            let error = time.wrapping_sub(mark.time).wrapping_sub(nanoseconds(since)).cast_signed();
            since < SHORTEST_MARKED && error.unsigned_abs() < nanoseconds(SHORTEST_MARKED)
        })
    }
}

pub(super) struct Receiver {
    sound: Sound,
    samples: Consumer<f32>,
    marks: Consumer<Mark>,
    pub clock: Arc<SoundClock>,
    /// Sample frames so far.
    received: u64,
    /// The latest one at or before the next sample frame.
    mark: Mark,
}

impl Receiver {
    /// Fills `block` with at most `most_frames`. Gives where they belong, in sample frames from the video's start.
    ///
    /// Until the video has a start, it gives nothing, and makes room by discarding the oldest sound.
    pub fn receive(&mut self, most_frames: usize, block: &mut Vec<f32>) -> Option<f64> {
        let Some(&first_origin) = self.clock.first_origin.get() else {
            while self.samples.slots() > self.samples.buffer().capacity() / 8 * 7 {
                self.take(most_frames, block);
            }
            return None;
        };
        let first = self.received;
        self.take(most_frames, block);
        let Mark { frame, time, origin } = self.mark;
        let seconds = time.wrapping_sub(origin.unwrap_or(first_origin)).cast_signed() as f64 / 1e9;
        (!block.is_empty()).then(|| seconds * f64::from(self.sound.sample_rate) + (first - frame) as f64)
    }

    /// Takes samples that share a mark.
    fn take(&mut self, most_frames: usize, block: &mut Vec<f32>) {
        let channels = usize::from(self.sound.channels);
        let mut frames = (self.samples.slots() / channels).min(most_frames);
        while let Ok(&next) = self.marks.peek() {
            if next.frame > self.received {
                frames = frames.min(usize::try_from(next.frame - self.received).unwrap_or(usize::MAX));
                break;
            }
            self.mark = next;
            _ = self.marks.pop();
        }
        block.resize(frames * channels, 0.0);
        _ = self.samples.pop_entire_slice(block);
        self.received += frames as u64;
    }

    /// The sample frames in the ring.
    pub fn waiting(&self) -> u64 {
        (self.samples.slots() / usize::from(self.sound.channels)) as u64
    }
}
