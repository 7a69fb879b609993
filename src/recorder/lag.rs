//! Decides how many waiting frames are excused from the budget's limit on frames.
//!
//! Two things leave a writer behind although it is fast enough: the repeats of a pause, which can be written only once
//! the pause is over, and a sink that opens in the background. Dropping frames for such lag would be a needless loss,
//! so the lag is excused for as long as the writer is catching up. The budget's limit on bytes always holds.

use super::queue::VideoProgress;
use crate::capture::queue::Status;

#[derive(Clone, Copy, Debug)]
pub(super) struct LagAllowance {
    excuses_opening: bool,
    /// The greatest lag that pauses may excuse, in slots.
    max_pause_lag: u64,
    /// The lag that is excused now, in slots. It never exceeds the real lag, so lag that the writer has made up is not
    /// excused again.
    excused_lag: u64,
    excused_frames: usize,
}

impl LagAllowance {
    pub fn new(excuses_opening: bool, max_pause_lag: u64) -> Self {
        Self { excuses_opening, max_pause_lag, excused_lag: 0, excused_frames: 0 }
    }

    /// Accounts for a new frame in `slot`, after a pause of `pause` slots, which may be 0. Returns how many waiting
    /// frames are excused.
    pub fn advance(&mut self, slot: u64, pause: u64, status: &Status<VideoProgress>) -> usize {
        let lag = slot.saturating_sub(status.progress.written);
        let with_pause = (self.excused_lag + pause).min(self.max_pause_lag).max(self.excused_lag);
        self.excused_lag =
            if self.excuses_opening && status.progress.written == 0 { lag } else { with_pause.min(lag) };
        let counted = usize::try_from(lag - self.excused_lag).unwrap_or(usize::MAX);
        let max_excused = match self.excused_lag {
            0 => 0,
            // The writer is skipping repeats. That shrinks the lag but does not show that the writer is fast enough, so
            // no further frames are excused.
            _ if slot < status.progress.behind_until => self.excused_frames,
            _ => usize::MAX,
        };
        self.excused_frames = status.waiting.saturating_sub(counted).min(max_excused);
        self.excused_frames
    }
}
