//! Estimates the renderer's frame time, and how that relates to the video's frame time.
//!
//! Positions and periods here are in slots: 1.0 is one frame of the video.

/// The estimate looks back over one to two windows. A window spans at least this many frames, and this many slots.
const WINDOW_FRAMES: u32 = 64;
const WINDOW_SLOTS: f64 = 4.0;

/// A frame time that differs from the estimate by more than this factor is a pause or a new pace, and not jitter.
const NEW_PACE: f64 = 4.0;

#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Cadence {
    /// The estimate is the mean frame time in this window. When `newer` is complete, it replaces this window.
    older: Window,
    newer: Window,
    /// The renderer's mean frame time.
    period: f64,
}

/// The frames from some position until now.
#[derive(Clone, Copy, Debug, Default)]
struct Window {
    start: f64,
    frames: u32,
}

impl Cadence {
    /// Updates the estimate with a frame at the position `now`. The previous frame was at `before`, which must be
    /// smaller.
    pub fn add_frame(&mut self, before: f64, now: f64) {
        if !(self.period / NEW_PACE..=self.period * NEW_PACE).contains(&(now - before)) {
            [self.older, self.newer] = [Window { start: before, frames: 0 }; 2];
        }
        self.older.frames = self.older.frames.saturating_add(1);
        self.newer.frames = self.newer.frames.saturating_add(1);
        self.period = (now - self.older.start) / f64::from(self.older.frames);
        if self.newer.frames >= WINDOW_FRAMES && now - self.newer.start >= WINDOW_SLOTS {
            self.older = std::mem::replace(&mut self.newer, Window { start: now, frames: 0 });
        }
    }

    pub fn period(&self) -> f64 {
        self.period
    }

    /// The whole number of rendered frames per slot that fits the period best. A renderer slower than the video has 1.
    ///
    /// With jitter of up to a quarter of a frame, the answer is right from one frame past the first slot on. Until then
    /// it may be too high but never too low: a frame that was held back can still get its slot later.
    pub fn frames_per_slot(&self) -> f64 {
        let fewer = (1.0 / self.period).floor().max(1.0);
        let more = fewer + 1.0;
        let halfway = (1.0 / fewer + 1.0 / more) / 2.0;
        // The margin settles a tie in favour of the larger number.
        if self.period < halfway * (1.0 + 0.001 / more) { more } else { fewer }
    }

    /// The whole number of slots that each rendered frame lasts, if the renderer has kept to that number for a while.
    pub fn slots_per_frame(&self) -> Option<f64> {
        let (slots, frames) = (self.period.round(), f64::from(self.older.frames));
        // This allows for jitter at both ends of the window, and for a display that is a little off its nominal rate.
        let uncertainty = slots * (0.5 / frames + 0.005);
        (frames >= 8.0 && (self.period - slots).abs() <= uncertainty).then_some(slots)
    }
}
