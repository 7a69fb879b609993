//! The host's end of a recording's sound.

use std::fmt;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, Mutex, PoisonError};
use std::time::Duration;

use super::backlog::BacklogSender;
use super::clock::{SoundClock, nanoseconds};
use super::{Sound, ring};

/// Takes a recording's sound, on any thread. [`Recorder::take_sound_input`](crate::capture::Recorder::take_sound_input)
/// gives it.
#[doc(alias = "audio")]
pub struct SoundInput {
    sound: Sound,
    /// This mutex is never locked. It only makes `SoundInput` `Sync`.
    ring: Mutex<ring::Sender>,
    /// Takes what the ring has no room for. Only a recording with a fixed step has a backlog.
    backlog: Option<BacklogSender>,
    clock: Arc<SoundClock>,
    /// The time of the latest accepted push, and how many sample frames have been pushed with that same time.
    latest: (Duration, u64),
    /// If the latest push was refused: its fingerprint, and its number of sample frames, which count as lost unless the
    /// push is retried.
    refused: Option<(Fingerprint, u64)>,
}

/// The time of a push and the bits of its first samples, by which a retry of that push is recognised.
#[derive(Clone, Copy, PartialEq, Eq)]
struct Fingerprint(Duration, [Option<u32>; 8]);

impl SoundInput {
    pub(super) fn new(
        sound: Sound,
        ring: ring::Sender,
        backlog: Option<BacklogSender>,
        clock: Arc<SoundClock>,
    ) -> Self {
        Self { sound, ring: Mutex::new(ring), backlog, clock, latest: (Duration::ZERO, 0), refused: None }
    }

    /// Adds interleaved samples, of which the first is heard at `time`. This never waits. In real time it neither locks
    /// nor allocates, so an audio callback may call it.
    ///
    /// `time` is on the clock of [`record`](crate::capture::Recorder::record). Samples with the same time as the
    /// previous push continue where that push ended. Times may jitter, and drift against the samples: the recorder
    /// keeps the sound in step with the times, and fills gaps with silence.
    ///
    /// Push sound no later than a quarter of a second after the frame of the same time, and no more than ten seconds
    /// before it. Sound that is half a second late is lost.
    ///
    /// With a [fixed step](crate::capture::Video::fixed_step), `time` is the video's own time, which starts at zero. Up
    /// to 1 GiB of samples may then wait, and samples that are over ten seconds ahead are copied to new memory. A file
    /// also accepts its whole soundtrack after the frames.
    ///
    /// Returns `false`, and takes none of the samples, if there is no room, the last sample frame is incomplete, or the
    /// recording has ended. A push that found no room may be tried again.
    pub fn push(&mut self, samples: &[f32], time: Duration) -> bool {
        let ring = self.ring.get_mut().unwrap_or_else(PoisonError::into_inner);
        if ring.has_ended() || samples.is_empty() {
            return !ring.has_ended();
        }
        let channels = usize::from(self.sound.channels);
        let frames = samples.len().div_ceil(channels) as u64;
        let before = if self.latest.0 == time { self.latest.1 } else { 0 };
        let start = nanoseconds(time).wrapping_add(nanoseconds(self.sound.time_of(before)));
        // While the backlog holds sound, newer sound in the ring would overtake it.
        let may_use_ring = self.backlog.as_ref().is_none_or(BacklogSender::is_empty);
        let is_taken = samples.len().is_multiple_of(channels)
            && (may_use_ring && ring.send(samples, start)
                || self.backlog.as_ref().is_some_and(|backlog| backlog.send(samples, start)));
        if is_taken {
            self.latest = (time, before + frames);
        }
        let fingerprint =
            Fingerprint(time, std::array::from_fn(|nth| samples.get(nth).map(|sample| sample.to_bits())));
        self.count_loss(fingerprint, frames, is_taken);
        is_taken
    }

    fn count_loss(&mut self, fingerprint: Fingerprint, frames: u64, is_taken: bool) {
        if let Some((_, counted)) = self.refused.take().filter(|(earlier, _)| *earlier == fingerprint) {
            self.clock.lost.fetch_sub(counted, Relaxed);
        }
        if !is_taken {
            self.clock.lost.fetch_add(frames, Relaxed);
            self.refused = Some((fingerprint, frames));
        }
    }
}

impl fmt::Debug for SoundInput {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("SoundInput").finish_non_exhaustive()
    }
}
