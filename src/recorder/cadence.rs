//! Estimates the renderer's frame time, and how it relates to the video's.
//!
//! Positions and periods here are in places: 1.0 is one frame of the video.

/// The estimate looks back over one to two windows. A window has at least this many frames and places.
const WINDOW_FRAMES: u32 = 64;
const WINDOW_PLACES: f64 = 4.0;

/// A frame time that differs from the estimate by more than this factor is a pause or a new pace, and not jitter.
const NEW_PACE: f64 = 4.0;

#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Cadence {
    /// The estimate is this window's mean. When `newer` is complete, it takes over.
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
    /// Takes in a frame at `now`. The one before it was at `before`, which is less.
    pub fn add_frame(&mut self, before: f64, now: f64) {
        if !(self.period / NEW_PACE..=self.period * NEW_PACE).contains(&(now - before)) {
            [self.older, self.newer] = [Window { start: before, frames: 0 }; 2];
        }
        self.older.frames = self.older.frames.saturating_add(1);
        self.newer.frames = self.newer.frames.saturating_add(1);
        self.period = (now - self.older.start) / f64::from(self.older.frames);
        if self.newer.frames >= WINDOW_FRAMES && now - self.newer.start >= WINDOW_PLACES {
            self.older = std::mem::replace(&mut self.newer, Window { start: now, frames: 0 });
        }
    }

    pub fn period(&self) -> f64 {
        self.period
    }

    /// The whole number of rendered frames to a place that fits the period best. It is 1 for a slower renderer.
    ///
    /// With jitter of up to a quarter of a frame, this is right from one frame past the first step on. Until then
    /// it may be too high and never too low, which errs on the side that can be mended.
    pub fn frames_per_place(&self) -> f64 {
        let fewer = (1.0 / self.period).floor().max(1.0);
        let more = fewer + 1.0;
        let halfway = (1.0 / fewer + 1.0 / more) / 2.0;
        // The margin settles a tie in favour of more.
        if self.period < halfway * (1.0 + 0.001 / more) { more } else { fewer }
    }

    /// The whole number of places that each rendered frame takes, if the renderer has kept to one for a while.
    pub fn places_per_frame(&self) -> Option<f64> {
        let (places, frames) = (self.period.round(), f64::from(self.older.frames));
        // Jitter at both ends of the window, and a display that is a little off its nominal rate.
        let uncertainty = places * (0.5 / frames + 0.005);
        (frames >= 8.0 && (self.period - places).abs() <= uncertainty).then_some(places)
    }
}
