//! Gives each rendered frame its slot in the video, as a pure function of the frames' times.
//!
//! The nearest slot would not do: where a time lies halfway between two slots, jitter decides, and the video judders.
//! So a frame keeps to the renderer's cadence for as long as that leaves it close to its time.

use std::time::Duration;

use super::cadence::Cadence;
use super::frame_rate::FrameRate;

/// A longer pause is cut out: the machine has slept, or the caller's clock was set. Filling it could take all the disk.
const LONGEST_PAUSE: Duration = Duration::from_secs(3600);

/// A clock that goes back further than this has been reset, and will not catch up soon.
const LONGEST_STEP_BACK: Duration = Duration::from_secs(1);

/// How far a frame may lie from its slot, as a share of the renderer's or the video's frame time, whichever is shorter.
/// With jitter of a quarter of a frame, this lets a drifting clock slip by one frame without slipping back.
const TOLERANCE: f64 = 0.75;

/// Below this frame rate the eye sees no smooth motion, so evenly spaced frames gain nothing.
const SLOWEST_MOTION_FPS: f64 = 10.0;

#[derive(Clone, Copy, Debug)]
pub(super) struct Timeline {
    rate: FrameRate,
    has_fixed_step: bool,
    /// The clock starts with the first frame.
    clock: Option<Clock>,
    cadence: Cadence,
    /// The first slot that has not been given out or passed over.
    next_slot: u64,
    /// How many frames have been rendered since the latest frame that got a slot.
    frames_without_slot: u32,
    /// The length in slots that `hold_until` has asked for.
    held_length: u64,
    /// No slot from this one on is given out or held.
    max_length: u64,
    /// The slot up to which sound has gone on.
    pub heard_until: u64,
}

/// Ties the caller's clock to the video's slots.
#[derive(Clone, Copy, Debug)]
struct Clock {
    origin: Duration,
    origin_slot: u64,
    latest_frame: Duration,
    /// The latest time given to either `advance` or `hold_until`.
    latest: Duration,
}

impl Clock {
    fn starting(time: Duration, origin_slot: u64) -> Self {
        Self { origin: time, origin_slot, latest_frame: time, latest: time }
    }

    /// Converts a time to a position in slots. `time` must be no earlier than the origin.
    fn position(&self, time: Duration, rate: FrameRate) -> f64 {
        self.origin_slot as f64 + (time - self.origin).as_secs_f64() * rate.fps()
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
            next_slot: 0,
            frames_without_slot: 0,
            held_length: 0,
            max_length,
            heard_until: 0,
        }
    }

    /// Gives the slot of the next rendered frame, or `None` if that frame is surplus.
    ///
    /// Slots may be passed over. The previous frame then fills them.
    pub fn advance(&mut self, time: Duration) -> Option<u64> {
        let mut advanced = *self;
        let slot = advanced.advance_without_limit(time);
        if advanced.next_slot > self.max_length {
            self.held_length = self.max_length;
            return None;
        }
        *self = advanced;
        slot
    }

    fn advance_without_limit(&mut self, time: Duration) -> Option<u64> {
        let rate = self.rate;
        if self.has_fixed_step {
            return Some(self.give(self.next_slot));
        } else if let Some(slot) = self.slot_after_long_pause(time) {
            return Some(self.start_clock(time, slot));
        }
        let clock = match &mut self.clock {
            Some(clock) if clock.latest_frame.saturating_sub(time) <= LONGEST_STEP_BACK => clock,
            _ => return Some(self.start_clock(time, self.next_slot)),
        };
        clock.latest = clock.latest.max(time);
        if time <= clock.latest_frame {
            return None;
        }
        let [before, now] = [clock.latest_frame, time].map(|time| clock.position(time, rate));
        clock.latest_frame = time;
        self.cadence.add_frame(before, now);

        // The first few frames cannot tell a jittery renderer from a fast one. With this frame's time, the estimate may
        // show that the previous frame was due after all.
        if self.frames_without_slot > 0 && self.is_due(before) {
            self.give(self.next_slot);
        }
        self.frames_without_slot = self.frames_without_slot.saturating_add(1);
        self.is_due(now).then(|| self.give(self.slot_for(now)))
    }

    /// Makes the video end no earlier than `time`.
    pub fn hold_until(&mut self, time: Duration) {
        if let Some(slot) = self.slot_after_long_pause(time) {
            self.clock = Some(Clock::starting(time, slot));
        }
        if let Some(clock) = &mut self.clock {
            clock.latest = clock.latest.max(time);
            let length = clock.origin_slot + self.rate.slot_at(time.saturating_sub(clock.origin));
            self.held_length = self.held_length.max(length).min(self.max_length);
        }
    }

    /// If the pause before `time` is too long to keep, gives the slot at which the video goes on.
    fn slot_after_long_pause(&self, time: Duration) -> Option<u64> {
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
        self.next_slot > 0
    }

    /// A time on the caller's clock, and the slot that it corresponds to. With a fixed step, the caller's clock is the
    /// video's own.
    pub fn origin(&self) -> (Duration, u64) {
        self.clock.map_or((Duration::ZERO, 0), |clock| (clock.origin, clock.origin_slot))
    }

    pub fn next_slot(&self) -> u64 {
        self.next_slot
    }

    /// The video's length in slots, if it ended now.
    pub fn length(&self) -> u64 {
        self.next_slot.max(self.held_length)
    }

    /// Gives `slot` to a frame at `time`, and counts later times from there.
    fn start_clock(&mut self, time: Duration, slot: u64) -> u64 {
        (self.clock, self.cadence) = (Some(Clock::starting(time, slot)), Cadence::default());
        self.give(slot)
    }

    fn give(&mut self, slot: u64) -> u64 {
        (self.next_slot, self.frames_without_slot) = (slot + 1, 0);
        slot
    }

    /// Whether the latest frame without a slot, which is at `position`, should get one.
    fn is_due(&self, position: f64) -> bool {
        let step = self.cadence.frames_per_slot();
        let completes_a_step = f64::from(self.frames_without_slot) >= step;
        let may_be_early_by = if completes_a_step { TOLERANCE / step } else { 0.0 };
        position >= self.next_slot as f64 - may_be_early_by
    }

    /// The slot of a frame that is due.
    #[expect(clippy::cast_possible_truncation, reason = "a slot is a whole number far below 2^53")]
    fn slot_for(&self, position: f64) -> u64 {
        let next = self.next_slot as f64;
        let shows_motion = self.rate.fps() / self.cadence.period() >= SLOWEST_MOTION_FPS;
        let slot = match self.cadence.slots_per_frame() {
            Some(step) if step > 1.0 && shows_motion => {
                (next - 1.0 + step).clamp((position - step / 2.0).ceil(), (position + step / 2.0).floor())
            }
            _ if position < next + TOLERANCE => next,
            _ => position.round(),
        };
        slot.max(next) as u64
    }
}
