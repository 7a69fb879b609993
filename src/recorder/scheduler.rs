//! The render thread's side: decides what becomes of each rendered frame, and sends those that the video needs.
//!
//! Whether a pause follows a frame is known only later. So a frame that is surplus or dropped is still read, as the
//! spare, and is packed and written only if it turns out to be the picture of a pause.

use std::sync::Arc;
use std::time::Duration;

use super::frame_rate::FrameRate;
use super::lag::LagAllowance;
use super::queue::{Placement, VideoQueue};
use super::sound::SoundClock;
use super::timeline::Timeline;
use super::video::Video;
use super::writer::LONGEST_FILLED_PAUSE;
use crate::Result;
use crate::capture::stream::handover::Skipped;

/// After the writer has fallen behind, it gets no repeats for this long.
const RECOVERY: Duration = Duration::from_secs(2);

/// A shorter gap is no pause: it comes from a slow renderer, or from frames that were dropped to shed load.
pub(super) const SHORTEST_PAUSE: Duration = Duration::from_millis(250);

/// The frame that the host is offering, and the budget that it would count against.
pub(super) trait OfferedFrame {
    type Read;

    /// From now on the budget holds `extra_frames` more, as far as its bytes allow.
    fn read(&mut self, extra_frames: usize) -> Result<Result<Self::Read, Skipped>>;

    /// Reads it as the spare, outside the budget, and tells whether it could. If not, an earlier spare may be kept.
    fn read_as_spare(&mut self) -> bool;

    fn take_spare(&mut self) -> Option<Self::Read>;

    /// How many such frames the budget holds.
    fn capacity(&self) -> usize;
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Verdict {
    Sent,
    /// It is surplus or dropped.
    NoPlace,
    /// With a fixed step: offer it again once the writer has made room.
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
    place: u64,
    /// It is needed if no newer frame has a place up to this one.
    needed_past: u64,
}

impl<R> Scheduler<R> {
    pub fn new(queue: Arc<VideoQueue<R>>, video: &Video, sound_clock: Arc<SoundClock>) -> Self {
        let Video { rate, has_fixed_step, .. } = *video;
        let timeline = Timeline::new(rate, has_fixed_step, video.max_slots());
        // A budget that the host has set is kept to, at the cost of the constant rate.
        let most_for_pauses = if video.budget.is_none() { rate.place_at(LONGEST_FILLED_PAUSE) } else { 0 };
        let allowance = LagAllowance::new(video.opens_in_background && !has_fixed_step, most_for_pauses);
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

    /// After an error, all is as it was.
    pub fn offer(&mut self, time: Duration, frame: &mut impl OfferedFrame<Read = R>) -> Result<Verdict> {
        self.note_sound();
        let mut timeline = self.timeline;
        let Some(place) = timeline.advance(time) else {
            self.timeline = timeline;
            self.surplus += 1;
            let place = timeline.next_place();
            self.fill_pause_if_there_is_room(place, frame);
            if !timeline.is_past_its_end() {
                self.keep_as_spare(frame, Spare { place, needed_past: place });
            }
            return Ok(Verdict::NoPlace);
        };
        let (mut allowance, shortest_pause) = (self.allowance, self.rate.place_at(SHORTEST_PAUSE).max(1));
        let gap = place - self.timeline.next_place();
        let extra_frames =
            allowance.advance(place, if gap >= shortest_pause { gap } else { 0 }, &self.queue.status());
        let read = frame.read(extra_frames)?;
        if read.is_err() && self.has_fixed_step {
            return Ok(Verdict::MustWait);
        }
        (self.timeline, self.allowance) = (timeline, allowance);
        self.set_sound_clock();
        self.fill_pause_if_there_is_room(place, frame);
        let is_full = read.as_ref().err() == Some(&Skipped::BudgetIsFull);
        self.note_load(place, frame.capacity(), extra_frames, is_full);
        if let Ok(read) = read {
            self.spare = None;
            self.send(read, Placement { place, is_spare: false });
            return Ok(Verdict::Sent);
        }
        self.dropped += 1;
        self.keep_as_spare(frame, Spare { place, needed_past: place + shortest_pause });
        Ok(Verdict::NoPlace)
    }

    pub fn hold_until(&mut self, time: Duration) {
        self.note_sound();
        self.timeline.hold_until(time);
        if self.timeline.has_begun() {
            self.set_sound_clock();
        }
    }

    fn note_sound(&mut self) {
        self.timeline.heard_until = self.rate.place_at(self.sound_clock.heard_until());
    }

    fn set_sound_clock(&self) {
        let (origin, origin_place) = self.timeline.origin();
        self.sound_clock.set(origin, self.rate.time_of(origin_place));
    }

    pub fn end(&mut self, take_spare: impl FnOnce() -> Option<R>) {
        self.fill_pause(self.timeline.length(), take_spare);
        self.queue.update(|status| status.progress.length = self.timeline.length());
        self.queue.end();
    }

    fn send(&self, read: R, placement: Placement) {
        self.queue.update(|status| status.progress.sent_until = placement.place + 1);
        self.queue.send(read, placement);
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

    /// Sends the spare if it is needed, now that no newer frame comes before the place `until`.
    fn fill_pause(&mut self, until: u64, take_spare: impl FnOnce() -> Option<R>) {
        if let Some(spare) = self.spare.take_if(|spare| until > spare.needed_past)
            && let Some(read) = take_spare()
        {
            self.send(read, Placement { place: spare.place, is_spare: true });
        }
    }

    /// Stops the repeats before the budget is full, so that none costs a new frame.
    fn note_load(&self, place: u64, capacity: usize, extra_frames: usize, is_full: bool) {
        self.queue.update(|status| {
            status.capacity = Some(capacity);
            let margin = (capacity.saturating_sub(extra_frames) / 4).max(1);
            let is_nearly_full = status.waiting > 0 && status.waiting + 1 + margin > capacity;
            if is_full || is_nearly_full {
                status.progress.behind_until = place + self.rate.place_at(RECOVERY).max(1);
            }
        });
    }
}
