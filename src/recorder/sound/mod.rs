//! A recording's sound.
//!
//! ```text
//! audio thread   SoundInput ─► ring, or backlog ─┐
//! writer thread                                  └─► track ─► aligner ─► writer ─► sink
//! ```

mod aligner;
mod backlog;
mod clock;
mod input;
mod ring;
#[cfg(test)]
mod tests;
mod track;

use std::time::Duration;

pub(super) use self::clock::SoundClock;
pub use self::input::SoundInput;
pub(super) use self::track::SoundTrack;
use crate::Result;
use crate::error::ensure;

/// The channels and sample rate of a recording's sound. See [`Video::sound`](super::Video::sound).
///
/// A sample frame is one `f32` for each channel, in the order of a WAV file:
///
/// | Channels | Speakers |
/// |---|---|
/// | 1 | centre |
/// | 2 | left, right |
/// | 3 | left, right, centre |
/// | 4 | left, right, back left, back right |
/// | 5 | left, right, centre, back left, back right |
/// | 6 | left, right, centre, low frequencies, back left, back right |
/// | 7 | left, right, centre, low frequencies, back centre, side left, side right |
/// | 8 | left, right, centre, low frequencies, back left, back right, side left, side right |
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Sound {
    channels: u16,
    sample_rate: u32,
}

impl Sound {
    /// From 1 to 8 channels, and from 8,000 to 192,000 sample frames a second.
    pub const fn new(channels: u16, sample_rate: u32) -> Self {
        Self { channels, sample_rate }
    }

    /// Two channels.
    pub const fn stereo(sample_rate: u32) -> Self {
        Self::new(2, sample_rate)
    }

    /// The samples in one sample frame.
    pub const fn channels(&self) -> u16 {
        self.channels
    }

    /// Sample frames a second.
    pub const fn sample_rate(&self) -> u32 {
        self.sample_rate
    }

    pub(super) fn check(self) -> Result<()> {
        let Self { channels, sample_rate } = self;
        ensure!(
            (1..=8).contains(&channels) && (8000..=192_000).contains(&sample_rate),
            InvalidValue,
            "the sound has {channels} channels at {sample_rate} Hz; use 1 to 8 channels, at 8,000 to 192,000 Hz"
        );
        Ok(())
    }

    /// How many complete sample frames these samples make.
    pub(super) fn frames_of(self, samples: &[f32]) -> u64 {
        (samples.len() / usize::from(self.channels)) as u64
    }

    /// How long a number of sample frames lasts.
    pub(super) fn time_of(self, frames: u64) -> Duration {
        Duration::from_secs(frames) / self.sample_rate
    }

    /// Converts nanoseconds to sample frames, keeping the fraction.
    fn position_of(self, nanoseconds: i64) -> f64 {
        nanoseconds as f64 / 1e9 * f64::from(self.sample_rate)
    }

    /// Converts a time to the nearest number of sample frames.
    pub(super) fn frames_in(self, time: Duration) -> u64 {
        let frames = (time.as_nanos() * u128::from(self.sample_rate) + 500_000_000) / 1_000_000_000;
        u64::try_from(frames).unwrap_or(u64::MAX)
    }
}
