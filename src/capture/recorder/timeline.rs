//! Gives each rendered frame its place among the video's.

use std::time::Duration;

use super::video::Video;
use crate::Result;
use crate::error::ensure;

/// A longer pause is taken for a mistake in the caller's clock. Filling it could take all the disk.
const LONGEST_GAP: Duration = Duration::from_secs(3600);

#[derive(Debug)]
pub(super) struct Timeline {
    frame_rate: [u32; 2],
    has_fixed_step: bool,
    /// The times of the first frame and of the latest.
    span: Option<[Duration; 2]>,
    /// The first place that no frame has taken.
    next_free: u64,
    /// The places that the recording has reached, be they taken or not.
    length: u64,
}

impl Timeline {
    pub fn new(video: &Video) -> Self {
        Self {
            frame_rate: video.frame_rate,
            has_fixed_step: video.has_fixed_step,
            span: None,
            next_free: 0,
            length: 0,
        }
    }

    /// Moves on to `time`. Gives the place of a frame at that time, unless another has it.
    pub fn advance(&mut self, time: Duration) -> Result<Option<u64>> {
        if self.has_fixed_step {
            return Ok(Some(self.next_free));
        }
        let place = self.place_at(time)?;
        self.length = self.length.max(place + 1);
        Ok((place >= self.next_free).then_some(place))
    }

    /// Makes the video end no earlier than `time`.
    pub fn extend_to(&mut self, time: Duration) -> Result<()> {
        if !self.has_fixed_step && self.span.is_some() {
            self.length = self.length.max(self.place_at(time)?);
        }
        Ok(())
    }

    /// The nearest place. A renderer at the video's rate so has half a frame of room for its jitter.
    fn place_at(&mut self, time: Duration) -> Result<u64> {
        let [first, latest] = self.span.get_or_insert([time; 2]);
        let gap = time.saturating_sub(*latest);
        ensure!(
            gap <= LONGEST_GAP,
            InvalidValue,
            "the time has jumped by {gap:?}; keep pauses under an hour, or start a new recording"
        );
        *latest = time.max(*latest);
        let [frames, seconds] = self.frame_rate.map(u128::from);
        let period = 1_000_000_000 * seconds;
        Ok(u64::try_from((time.saturating_sub(*first).as_nanos() * frames + period / 2) / period)
            .unwrap_or(u64::MAX - 1))
    }

    pub fn take(&mut self, place: u64) {
        self.next_free = place + 1;
        self.length = self.length.max(self.next_free);
    }

    pub fn length(&self) -> u64 {
        self.length
    }

    pub fn duration_of(&self, frames: u64) -> Duration {
        let [rate, seconds] = self.frame_rate;
        Duration::from_secs(frames.saturating_mul(seconds.into())) / rate
    }
}
