//! The host's end of a recording's sound.

use std::fmt;
use std::sync::{Mutex, PoisonError};
use std::time::Duration;

use super::ring::Sender;

/// Takes a recording's sound, on any thread. [`Recorder::take_sound_input`](crate::capture::Recorder::take_sound_input)
/// gives it.
pub struct SoundInput {
    /// It is never locked. The mutex only makes this `Sync`.
    pub(super) sender: Mutex<Sender>,
}

impl SoundInput {
    /// Adds interleaved samples, of which the first is heard at `time`. It never waits, locks or allocates, so an audio
    /// callback may call it.
    ///
    /// `time` is on the clock of [`record`](crate::capture::Recorder::record). With a fixed step it is the video's own
    /// time, which starts at zero. Samples with the same time as the call before follow on from that.
    ///
    /// Times may jitter and drift against the samples: the sound is kept in step with them, and gaps are silent. Push
    /// sound no later than a quarter of a second after the frame of its time, and no more than ten seconds before.
    ///
    /// It gives `false`, and takes none of the samples, if there is no room, the last sample frame is incomplete, or
    /// the recording has ended.
    pub fn push(&mut self, samples: &[f32], time: Duration) -> bool {
        self.sender.get_mut().unwrap_or_else(PoisonError::into_inner).send(samples, time)
    }
}

impl fmt::Debug for SoundInput {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("SoundInput").finish_non_exhaustive()
    }
}
