//! Gives each rendered frame its place in the video, as a pure function of the frames' times.
//!
//! The nearest place would not do: where a time lies halfway between two, jitter decides, and the video judders. So
//! a frame keeps to the renderer's cadence for as long as that leaves it close to its time.

use std::time::Duration;

use super::cadence::Cadence;
use super::frame_rate::FrameRate;

/// A longer pause is cut out: the machine has slept, or the caller's clock was set. Filling it could take all the disk.
const LONGEST_PAUSE: Duration = Duration::from_secs(3600);

/// A clock that goes back further has been set, and will not catch up soon.
const LONGEST_STEP_BACK: Duration = Duration::from_secs(1);

/// How far a frame may lie from its place, in the frame time of the renderer or the video, whichever is shorter.
/// With jitter of a quarter, this lets a drifting clock slip by one frame and not slip back.
const TOLERANCE: f64 = 0.75;

/// A slower renderer shows no motion that even steps would improve.
const SLOWEST_MOTION_FPS: f64 = 10.0;

#[derive(Clone, Copy, Debug)]
pub(super) struct Timeline {
    rate: FrameRate,
    has_fixed_step: bool,
    /// `None` before the first frame.
    clock: Option<Clock>,
    cadence: Cadence,
    /// The first place that has not been given out or passed over.
    next_place: u64,
    /// The frames since the latest one that got a place.
    frames_without_place: u32,
    /// The length that `hold_until` has asked for.
    held_length: u64,
    /// No slot from this one on is given out or held.
    max_length: u64,
    /// The place up to which sound has gone on.
    pub heard_until: u64,
}

/// Ties the caller's clock to the video's places.
#[derive(Clone, Copy, Debug)]
struct Clock {
    origin: Duration,
    origin_place: u64,
    latest_frame: Duration,
    /// The latest time of a frame or a hold.
    latest: Duration,
}

impl Clock {
    fn starting(time: Duration, origin_place: u64) -> Self {
        Self { origin: time, origin_place, latest_frame: time, latest: time }
    }

    /// In places. `time` is no earlier than the origin.
    fn position(&self, time: Duration, rate: FrameRate) -> f64 {
        self.origin_place as f64 + (time - self.origin).as_secs_f64() * rate.fps()
    }
}

impl Timeline {
    pub fn new(rate: FrameRate, has_fixed_step: bool, max_length: u64) -> Self {
        let cadence = Cadence::default();
        Self {
            rate,
            has_fixed_step,
            clock: None,
            cadence,
            next_place: 0,
            frames_without_place: 0,
            held_length: 0,
            max_length,
            heard_until: 0,
        }
    }

    /// Gives the place of the next rendered frame, or `None` if it has none of its own.
    ///
    /// It may pass over places, which the frame before is to fill.
    pub fn advance(&mut self, time: Duration) -> Option<u64> {
        let mut advanced = *self;
        let slot = advanced.advance_without_limit(time);
        if advanced.next_place > self.max_length {
            self.held_length = self.max_length;
            return None;
        }
        *self = advanced;
        slot
    }

    fn advance_without_limit(&mut self, time: Duration) -> Option<u64> {
        let rate = self.rate;
        if self.has_fixed_step {
            return Some(self.give(self.next_place));
        } else if let Some(place) = self.place_after_long_pause(time) {
            return Some(self.start_clock(time, place));
        }
        let clock = match &mut self.clock {
            Some(clock) if clock.latest_frame.saturating_sub(time) <= LONGEST_STEP_BACK => clock,
            _ => return Some(self.start_clock(time, self.next_place)),
        };
        clock.latest = clock.latest.max(time);
        if time <= clock.latest_frame {
            return None;
        }
        let [before, now] = [clock.latest_frame, time].map(|time| clock.position(time, rate));
        clock.latest_frame = time;
        self.cadence.add_frame(before, now);

        // The first frames cannot tell a jittery renderer from a faster one. This one may settle that.
        if self.frames_without_place > 0 && self.is_due(before) {
            self.give(self.next_place);
        }
        self.frames_without_place = self.frames_without_place.saturating_add(1);
        self.is_due(now).then(|| self.give(self.place_for(now)))
    }

    /// Makes the video end no earlier than `time`.
    pub fn hold_until(&mut self, time: Duration) {
        if let Some(place) = self.place_after_long_pause(time) {
            self.clock = Some(Clock::starting(time, place));
        }
        if let Some(clock) = &mut self.clock {
            clock.latest = clock.latest.max(time);
            let length = clock.origin_place + self.rate.place_at(time.saturating_sub(clock.origin));
            self.held_length = self.held_length.max(length).min(self.max_length);
        }
    }

    /// Where the video goes on, if a pause that is too long to keep lies before `time`.
    fn place_after_long_pause(&self, time: Duration) -> Option<u64> {
        let pause = time.saturating_sub(self.clock?.latest);
        (pause > LONGEST_PAUSE).then(|| {
            log::warn!("the recorder's time has jumped by {pause:.0?}; the video keeps no more of that than had sound");
            self.length().max(self.heard_until)
        })
    }

    /// Whether the caller's time has reached the end of a video of limited length.
    pub fn is_past_its_end(&self) -> bool {
        self.held_length == self.max_length
    }

    pub fn has_begun(&self) -> bool {
        self.next_place > 0
    }

    /// A time of the caller's clock, and its place. With a fixed step, that clock is the video's.
    pub fn origin(&self) -> (Duration, u64) {
        self.clock.map_or((Duration::ZERO, 0), |clock| (clock.origin, clock.origin_place))
    }

    pub fn next_place(&self) -> u64 {
        self.next_place
    }

    /// The places of the whole video, if it ended now.
    pub fn length(&self) -> u64 {
        self.next_place.max(self.held_length)
    }

    /// Gives `place` to a frame at `time`, and counts later times from there.
    fn start_clock(&mut self, time: Duration, place: u64) -> u64 {
        (self.clock, self.cadence) = (Some(Clock::starting(time, place)), Cadence::default());
        self.give(place)
    }

    fn give(&mut self, place: u64) -> u64 {
        (self.next_place, self.frames_without_place) = (place + 1, 0);
        place
    }

    /// Whether the latest frame without a place, which is at `position`, should have one.
    fn is_due(&self, position: f64) -> bool {
        let step = self.cadence.frames_per_place();
        let completes_a_step = f64::from(self.frames_without_place) >= step;
        let may_be_early_by = if completes_a_step { TOLERANCE / step } else { 0.0 };
        position >= self.next_place as f64 - may_be_early_by
    }

    /// The place of a frame that is due.
    #[expect(clippy::cast_possible_truncation, reason = "a place is a whole number far below 2^53")]
    fn place_for(&self, position: f64) -> u64 {
        let next = self.next_place as f64;
        let shows_motion = self.rate.fps() / self.cadence.period() >= SLOWEST_MOTION_FPS;
        let place = match self.cadence.places_per_frame() {
            Some(step) if step > 1.0 && shows_motion => {
                (next - 1.0 + step).clamp((position - step / 2.0).ceil(), (position + step / 2.0).floor())
            }
            _ if position < next + TOLERANCE => next,
            _ => position.round(),
        };
        place.max(next) as u64
    }
}
