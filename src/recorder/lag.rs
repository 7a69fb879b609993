//! Decides how many waiting frames do not count against the budget's number of frames.
//!
//! The repeats of a pause can be written only once it is over, and a sink that opens in the background takes no frame
//! meanwhile. Either leaves the writer behind though it is fast enough, and to drop frames for that would be a loss.
//! So that lag is excused, for as long as the writer is making it up. The budget's bytes hold all the same.

use super::queue::VideoProgress;
use crate::capture::queue::Status;

#[derive(Clone, Copy, Debug)]
pub(super) struct LagAllowance {
    excuses_opening: bool,
    /// The most lag that pauses may excuse, in places.
    most_for_pauses: u64,
    /// In places. It never exceeds the lag, so what the writer has made up is not excused again.
    excused_lag: u64,
    excused_frames: usize,
}

impl LagAllowance {
    pub fn new(excuses_opening: bool, most_for_pauses: u64) -> Self {
        Self { excuses_opening, most_for_pauses, excused_lag: 0, excused_frames: 0 }
    }

    /// Takes in a frame for `place` that follows a pause of `pause` places, or of none. Gives the frames that are excused.
    pub fn advance(&mut self, place: u64, pause: u64, status: &Status<VideoProgress>) -> usize {
        let lag = place.saturating_sub(status.progress.written);
        let with_pause = (self.excused_lag + pause).min(self.most_for_pauses).max(self.excused_lag);
        self.excused_lag =
            if self.excuses_opening && status.progress.written == 0 { lag } else { with_pause.min(lag) };
        let counted = usize::try_from(lag - self.excused_lag).unwrap_or(usize::MAX);
        let most = match self.excused_lag {
            0 => 0,
            // The writer is leaving repeats out, which lessens the lag and proves nothing of its speed.
            _ if place < status.progress.behind_until => self.excused_frames,
            _ => usize::MAX,
        };
        self.excused_frames = status.waiting.saturating_sub(counted).min(most);
        self.excused_frames
    }
}
