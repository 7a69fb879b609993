//! Converts between times and places. A place is one frame's time in the video, and they are numbered from 0.

use std::time::Duration;

/// So many `frames` in so many `seconds`.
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

    /// When a place starts.
    pub fn time_of(self, place: u64) -> Duration {
        Duration::from_secs(place.saturating_mul(self.seconds.into())) / self.frames
    }

    /// The place whose start is nearest to `time`. It undoes [`time_of`](Self::time_of).
    pub fn place_at(self, time: Duration) -> u64 {
        let period = 1_000_000_000 * u128::from(self.seconds);
        u64::try_from((time.as_nanos() * u128::from(self.frames) + period / 2) / period).unwrap_or(u64::MAX)
    }
}
