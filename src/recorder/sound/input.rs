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
pub struct SoundInput {
    sound: Sound,
    /// It is never locked. The mutex only makes this `Sync`.
    ring: Mutex<ring::Sender>,
    /// Only a fixed step has one.
    backlog: Option<BacklogSender>,
    clock: Arc<SoundClock>,
    /// The time of the latest push that was taken, and the sample frames that were taken with that time.
    latest: (Duration, u64),
    /// The latest push, if it was refused, and its sample frames, which count as lost unless it is tried again.
    refused: Option<(Opening, u64)>,
}

/// The time of a push and the bits of its first samples, by which it is known when it is tried again.
#[derive(Clone, Copy, PartialEq, Eq)]
struct Opening(Duration, [Option<u32>; 8]);

impl SoundInput {
    pub(super) fn new(
        sound: Sound,
        ring: ring::Sender,
        backlog: Option<BacklogSender>,
        clock: Arc<SoundClock>,
    ) -> Self {
        Self { sound, ring: Mutex::new(ring), backlog, clock, latest: (Duration::ZERO, 0), refused: None }
    }

    /// Adds interleaved samples, of which the first is heard at `time`. It never waits. In real time it neither locks nor
    /// allocates, so an audio callback may call it.
    ///
    /// `time` is on the clock of [`record`](crate::capture::Recorder::record). Samples with the same time as the push
    /// before follow on from that. Times may jitter and drift against the samples: the sound is kept in step with them,
    /// and gaps are silent. Push sound no later than a quarter of a second after the frame of its time, and no more than
    /// ten seconds before.
    ///
    /// With a [fixed step](crate::capture::Video::fixed_step), `time` is the video's own, which starts at zero. Up to
    /// 1 GiB of samples may then wait, and those over ten seconds ahead are put in new memory. A file takes its whole
    /// soundtrack after the frames too.
    ///
    /// It gives `false`, and takes none of the samples, if there is no room, the last sample frame is incomplete, or
    /// the recording has ended. A push that found no room may be tried again.
    pub fn push(&mut self, samples: &[f32], time: Duration) -> bool {
        let ring = self.ring.get_mut().unwrap_or_else(PoisonError::into_inner);
        if ring.has_ended() || samples.is_empty() {
            return !ring.has_ended();
        }
        let channels = usize::from(self.sound.channels);
        let frames = samples.len().div_ceil(channels) as u64;
        let before = if self.latest.0 == time { self.latest.1 } else { 0 };
        let start = nanoseconds(time).wrapping_add(nanoseconds(self.sound.time_of(before)));
        // Sound in the ring would overtake that in the backlog.
        let may_use_ring = self.backlog.as_ref().is_none_or(BacklogSender::is_empty);
        let is_taken = samples.len().is_multiple_of(channels)
            && (may_use_ring && ring.send(samples, start)
                || self.backlog.as_ref().is_some_and(|backlog| backlog.send(samples, start)));
        if is_taken {
            self.latest = (time, before + frames);
        }
        let opening =
            Opening(time, std::array::from_fn(|nth| samples.get(nth).map(|sample| sample.to_bits())));
        self.count_loss(opening, frames, is_taken);
        is_taken
    }

    fn count_loss(&mut self, opening: Opening, frames: u64, is_taken: bool) {
        if let Some((_, counted)) = self.refused.take().filter(|(earlier, _)| *earlier == opening) {
            self.clock.lost.fetch_sub(counted, Relaxed);
        }
        if !is_taken {
            self.clock.lost.fetch_add(frames, Relaxed);
            self.refused = Some((opening, frames));
        }
    }
}

impl fmt::Debug for SoundInput {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("SoundInput").finish_non_exhaustive()
    }
}
