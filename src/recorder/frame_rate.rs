//! Converts between times and slots. A slot is the time that one frame of the video is shown, and slots are numbered
//! from 0.

use std::time::Duration;

/// A rate of `frames` frames in `seconds` seconds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct FrameRate {
    pub frames: u32,
    pub seconds: u32,
}

impl FrameRate {
    pub const fn per_second(frames: u32) -> Self {
        Self { frames, seconds: 1 }
    }

    pub fn fps(self) -> f64 {
        f64::from(self.frames) / f64::from(self.seconds)
    }

    /// The time at which a slot starts.
    pub fn time_of(self, slot: u64) -> Duration {
        Duration::from_secs(slot.saturating_mul(self.seconds.into())) / self.frames
    }

    /// The slot whose start is nearest to `time`. This is the inverse of [`time_of`](Self::time_of).
    pub fn slot_at(self, time: Duration) -> u64 {
        let period = 1_000_000_000 * u128::from(self.seconds);
        u64::try_from((time.as_nanos() * u128::from(self.frames) + period / 2) / period).unwrap_or(u64::MAX)
    }
}
