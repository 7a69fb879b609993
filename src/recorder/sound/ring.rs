//! Carries samples and their times from the audio thread to the writer, without a lock.

use std::sync::Arc;
use std::time::Duration;

use rtrb::{Consumer, Producer, RingBuffer};

use super::Sound;
use super::clock::{SoundClock, nanoseconds};

/// Pushes that are shorter than this share one mark, so that the ring of marks fills no sooner than the ring of
/// samples.
const SHORTEST_MARKED: Duration = Duration::from_millis(2);

/// The host's time for one sample frame. Later sample frames follow at the nominal rate, until the next mark.
#[derive(Clone, Copy, Debug, Default)]
struct Mark {
    /// The sample frame's index, among all that have entered the ring.
    frame: u64,
    time: u64,
    /// The clock's origin when the mark was made, or `None` before the video's first frame.
    origin: Option<u64>,
}

/// A ring that holds `length` of sound.
pub(super) fn ring(sound: Sound, length: Duration, clock: &Arc<SoundClock>) -> (Sender, Receiver) {
    let count = |frames: u64| usize::try_from(frames).unwrap_or(usize::MAX);
    let frames = sound.frames_in(length);
    let samples = RingBuffer::new(count(frames) * usize::from(sound.channels));
    let marks = RingBuffer::new(count(2 * frames / sound.frames_in(SHORTEST_MARKED)));
    let sender =
        Sender { sound, samples: samples.0, marks: marks.0, clock: clock.clone(), sent: 0, mark: None };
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
    /// How many sample frames have been sent.
    sent: u64,
    mark: Option<Mark>,
}

impl Sender {
    pub fn has_ended(&self) -> bool {
        self.samples.is_abandoned()
    }

    /// Sends complete sample frames, of which the first is heard at the host's `time`. Returns whether there was room.
    pub fn send(&mut self, samples: &[f32], time: u64) -> bool {
        if self.samples.slots() < samples.len() || self.marks.is_full() {
            return false;
        }
        // The mark goes first, so that the receiver never sees samples without their mark.
        if !self.is_marked(time) {
            _ = self.marks.push(*self.mark.insert(Mark {
                frame: self.sent,
                time,
                origin: self.clock.origin(),
            }));
        }
        self.sent += self.sound.frames_of(samples);
        self.samples.push_entire_slice(samples).is_ok()
    }

    /// Whether the latest mark is recent, and already puts the next sample frame at about `time`.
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
    clock: Arc<SoundClock>,
    /// How many sample frames have been received.
    received: u64,
    /// The latest mark at or before the next sample frame.
    mark: Mark,
}

impl Receiver {
    /// Fills `block` with at most `max_frames` sample frames. Returns their position, in sample frames from the video's
    /// start.
    ///
    /// Before the video's first frame this returns `None`, and discards the oldest sound to keep room in the ring.
    pub fn receive(&mut self, max_frames: usize, block: &mut Vec<f32>) -> Option<f64> {
        let Some(&first_origin) = self.clock.first_origin.get() else {
            while self.samples.slots() > self.samples.buffer().capacity() / 8 * 7 {
                self.take(max_frames, block);
            }
            return None;
        };
        let first = self.received;
        self.take(max_frames, block);
        let Mark { frame, time, origin } = self.mark;
        let since_start = time.wrapping_sub(origin.unwrap_or(first_origin)).cast_signed();
        (!block.is_empty()).then(|| self.sound.position_of(since_start) + (first - frame) as f64)
    }

    /// Fills `block` with the next samples, and stops at the next mark.
    fn take(&mut self, max_frames: usize, block: &mut Vec<f32>) {
        let channels = usize::from(self.sound.channels);
        let mut frames = (self.samples.slots() / channels).min(max_frames);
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

    pub fn waiting_samples(&self) -> usize {
        self.samples.slots()
    }
}
