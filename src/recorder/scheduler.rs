//! The render thread's side: decides what becomes of each rendered frame, and sends those that the video needs.
//!
//! Whether a pause follows a frame is known only later. So a frame that is surplus or dropped is still read from the
//! device, as the "spare". The spare is packed and written only if it turns out to be the picture of a pause.

use std::sync::Arc;
use std::time::Duration;

use super::frame_rate::FrameRate;
use super::lag::LagAllowance;
use super::queue::{FrameSlot, VideoQueue};
use super::sound::SoundClock;
use super::timeline::Timeline;
use super::video::Video;
use super::writer::LONGEST_FILLED_PAUSE;
use crate::Result;
use crate::capture::stream::handover::Skipped;

/// After the writer has fallen behind, it writes no repeats for this long.
const RECOVERY: Duration = Duration::from_secs(2);

/// A shorter gap is no pause: it comes from a slow renderer, or from frames that were dropped to shed load.
pub(super) const SHORTEST_PAUSE: Duration = Duration::from_millis(250);

/// The frame that the host is offering, and the budget that it would count against.
pub(super) trait OfferedFrame {
    type Read;

    /// Reads the frame, or tells why it was skipped. From now on the budget holds `extra_frames` more frames, as far as
    /// its bytes allow.
    fn read(&mut self, extra_frames: usize) -> Result<Result<Self::Read, Skipped>>;

    /// Reads the frame as the spare, outside the budget, and returns whether that worked. If it did not, an earlier
    /// spare may remain.
    fn read_as_spare(&mut self) -> bool;

    fn take_spare(&mut self) -> Option<Self::Read>;

    /// How many frames of this size the budget holds.
    fn capacity(&self) -> usize;
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Verdict {
    Sent,
    /// The frame is surplus or dropped.
    NoSlot,
    /// The step is fixed and the budget is full. Offer the frame again once the writer has made room.
    MustWait,
}

#[derive(Debug)]
pub(super) struct Scheduler<R> {
    queue: Arc<VideoQueue<R>>,
    rate: FrameRate,
    has_fixed_step: bool,
    timeline: Timeline,
    allowance: LagAllowance,
    spare: Option<Spare>,
    pub sound_clock: Arc<SoundClock>,
    pub dropped: u64,
    pub surplus: u64,
}

#[derive(Clone, Copy, Debug)]
struct Spare {
    slot: u64,
    /// The spare is needed if the next frame's slot lies after this one.
    needed_past: u64,
}

impl<R> Scheduler<R> {
    pub fn new(queue: Arc<VideoQueue<R>>, video: &Video, sound_clock: Arc<SoundClock>) -> Self {
        let Video { rate, has_fixed_step, .. } = *video;
        let timeline = Timeline::new(rate, has_fixed_step, video.max_slots());
        // A budget that the host has set is strict, even if the file's frame rate then varies.
        let max_pause_lag = if video.budget.is_none() { rate.slot_at(LONGEST_FILLED_PAUSE) } else { 0 };
        let allowance = LagAllowance::new(video.opens_in_background && !has_fixed_step, max_pause_lag);
        Self {
            queue,
            rate,
            has_fixed_step,
            timeline,
            allowance,
            spare: None,
            sound_clock,
            dropped: 0,
            surplus: 0,
        }
    }

    /// Decides what becomes of a rendered frame, and sends it if it has a slot. After an error, the scheduler is
    /// unchanged.
    pub fn offer(&mut self, time: Duration, frame: &mut impl OfferedFrame<Read = R>) -> Result<Verdict> {
        self.note_sound();
        let mut timeline = self.timeline;
        let Some(slot) = timeline.advance(time) else {
            self.timeline = timeline;
            self.surplus += 1;
            let slot = timeline.next_slot();
            self.fill_pause_if_there_is_room(slot, frame);
            if !timeline.is_past_its_end() {
                self.keep_as_spare(frame, Spare { slot, needed_past: slot });
            }
            return Ok(Verdict::NoSlot);
        };
        let (mut allowance, shortest_pause) = (self.allowance, self.rate.slot_at(SHORTEST_PAUSE).max(1));
        let gap = slot - self.timeline.next_slot();
        let extra_frames =
            allowance.advance(slot, if gap >= shortest_pause { gap } else { 0 }, &self.queue.status());
        let read = frame.read(extra_frames)?;
        if read.is_err() && self.has_fixed_step {
            return Ok(Verdict::MustWait);
        }
        (self.timeline, self.allowance) = (timeline, allowance);
        self.set_sound_clock();
        self.fill_pause_if_there_is_room(slot, frame);
        let is_full = read.as_ref().err() == Some(&Skipped::BudgetIsFull);
        self.note_load(slot, frame.capacity(), extra_frames, is_full);
        if let Ok(read) = read {
            self.spare = None;
            self.send(read, FrameSlot { slot, is_spare: false });
            return Ok(Verdict::Sent);
        }
        self.dropped += 1;
        self.keep_as_spare(frame, Spare { slot, needed_past: slot + shortest_pause });
        Ok(Verdict::NoSlot)
    }

    pub fn hold_until(&mut self, time: Duration) {
        self.note_sound();
        self.timeline.hold_until(time);
        if self.timeline.has_begun() {
            self.set_sound_clock();
        }
    }

    fn note_sound(&mut self) {
        self.timeline.heard_until = self.rate.slot_at(self.sound_clock.heard_until());
    }

    fn set_sound_clock(&self) {
        let (origin, origin_slot) = self.timeline.origin();
        self.sound_clock.set(origin, self.rate.time_of(origin_slot));
    }

    pub fn end(&mut self, take_spare: impl FnOnce() -> Option<R>) {
        self.fill_pause(self.timeline.length(), take_spare);
        self.queue.update(|status| status.progress.length = self.timeline.length());
        self.queue.end();
    }

    fn send(&self, read: R, frame_slot: FrameSlot) {
        self.queue.update(|status| status.progress.sent_until = frame_slot.slot + 1);
        self.queue.send(read, frame_slot);
    }

    fn keep_as_spare(&mut self, frame: &mut impl OfferedFrame, spare: Spare) {
        if frame.read_as_spare() {
            self.spare = Some(spare);
        }
    }

    fn fill_pause_if_there_is_room(&mut self, until: u64, frame: &mut impl OfferedFrame<Read = R>) {
        if self.queue.status().waiting < frame.capacity() {
            self.fill_pause(until, || frame.take_spare());
        }
    }

    /// Sends the spare if it is the picture of a pause, given that the next frame comes no earlier than the slot
    /// `until`.
    fn fill_pause(&mut self, until: u64, take_spare: impl FnOnce() -> Option<R>) {
        if let Some(spare) = self.spare.take_if(|spare| until > spare.needed_past)
            && let Some(read) = take_spare()
        {
            self.send(read, FrameSlot { slot: spare.slot, is_spare: true });
        }
    }

    /// Tells the writer to stop its repeats when the budget is nearly full, so that no repeat causes a new frame to be
    /// dropped.
    fn note_load(&self, slot: u64, capacity: usize, extra_frames: usize, is_full: bool) {
        self.queue.update(|status| {
            status.capacity = Some(capacity);
            let margin = (capacity.saturating_sub(extra_frames) / 4).max(1);
            let is_nearly_full = status.waiting > 0 && status.waiting + 1 + margin > capacity;
            if is_full || is_nearly_full {
                status.progress.behind_until = slot + self.rate.slot_at(RECOVERY).max(1);
            }
        });
    }
}
