//! Gives the frames and the sound to the sink, and decides which gaps get repeats.
//!
//! The writer is a future that uses no thread, and no clock but the one in the queue's status.

use std::collections::VecDeque;
use std::ops::Range;
use std::time::Duration;

use super::frame_rate::FrameRate;
use super::queue::{FrameSlot, VideoFrame, VideoInbox, VideoQueue};
use super::sink::{BudgetShare, Repeats, Sink};
use super::sound::SoundTrack;
use super::watched_sink::WatchedSink;
use crate::capture::queue::inbox::Next;
use crate::capture::queue::read::FrameRead;
use crate::capture::queue::stall::StallWatch;
use crate::error::error;
use crate::{Error, ErrorKind, Pixels, Result};

/// The longest pause that is worth filling with repeats. A sink counts as keeping up if it writes those repeats within
/// the same time.
pub(super) const LONGEST_FILLED_PAUSE: Duration = Duration::from_secs(2);

/// The sound is written this far behind the frames, since the host may push sound later than the frames of the same
/// time.
const SOUND_LAG: Duration = Duration::from_millis(500);

#[derive(Clone, Copy, Debug)]
pub(super) struct WriterSettings {
    pub rate: FrameRate,
    pub has_fixed_step: bool,
}

/// Writes the whole video, from opening the sink to finishing it.
pub(super) async fn write_video<R: FrameRead>(
    inbox: VideoInbox<R>,
    sink: &mut dyn Sink,
    mut sound: Option<SoundTrack>,
    watch: &StallWatch,
    settings: WriterSettings,
) -> Result<()> {
    let queue = &*inbox.queue.clone();
    let mut sink = WatchedSink { sink, queue, watch };
    sink.call(|sink| sink.open()).await?;
    let encoder = sink.sink.encoder().map(Into::into);
    queue.update(|status| (status.progress.is_open, status.progress.encoder) = (true, encoder));
    if let Some(sound) = &mut sound
        && sink.sink.can_replace_sound()
    {
        sound.keep_late_sound();
    }
    let mut writer = VideoWriter {
        queue,
        repeats: sink.sink.repeats(),
        sink,
        sound,
        settings,
        next_slot: 0,
        latest_frame_at: Duration::ZERO,
        gaps: VecDeque::new(),
    };
    let written = writer.write_frames(inbox).await;

    // Whatever went wrong, what has been written should play.
    let filled = writer.fill_gaps().await;
    let end = settings.rate.time_of(writer.gaps.front().map_or(writer.next_slot, |gap| gap.start));
    let finished = writer.sink.call(|sink| sink.finish(end)).await;
    written.and(filled).and(finished)?;
    writer.close_sound(end).await
}

struct VideoWriter<'a, R> {
    queue: &'a VideoQueue<R>,
    sink: WatchedSink<'a, R>,
    sound: Option<SoundTrack>,
    settings: WriterSettings,
    repeats: Repeats,
    /// The first slot that the video has not reached.
    next_slot: u64,
    /// When the render thread sent the latest written frame, on the queue's clock.
    latest_frame_at: Duration,
    /// The slots whose repeats were put off, the earliest first.
    gaps: VecDeque<Range<u64>>,
}

impl<R: FrameRead> VideoWriter<'_, R> {
    async fn write_frames(&mut self, mut inbox: VideoInbox<R>) -> Result<()> {
        let mut last_loss = None;
        loop {
            let owes_sound = self.sound.as_ref().is_some_and(|sound| !sound.has_reached(self.sound_due()));
            match inbox.next(self.gaps.is_empty() && !owes_sound).await {
                Next::Frame(mut frame) => match frame.take_results() {
                    Ok(mut results) => self.write(frame, results.swap_remove(0)).await?,
                    Err(error) if self.is_only_a_gap(&error) => {
                        last_loss = Some(error);
                        self.queue.update(|status| status.progress.lost += u64::from(!frame.tag.is_spare));
                    }
                    Err(error) => return Err(error),
                },
                Next::NothingYet => {
                    self.fill_one_slot().await?;
                    self.write_due_sound(Duration::ZERO).await?;
                }
                Next::End => break,
            }
        }
        let status = self.queue.status();
        match status.ended_at {
            Some(ended_at) if self.next_slot > 0 => self.write_end(status.progress.length, ended_at).await,
            _ => Err(last_loss.unwrap_or_else(|| {
                error!(InvalidOperation, "the video has no frame; record one before you finish")
            })),
        }
    }

    /// Whether the recording can go on without the frame that failed with `error`.
    fn is_only_a_gap(&self, error: &Error) -> bool {
        let may_pass = match error.kind() {
            ErrorKind::NotSubmitted => true,
            ErrorKind::TimedOut => self.queue.status().ended_at.is_none(),
            // After a driver's fault, `Auto` takes another route for later frames.
            _ => error.is_driver_fault(),
        };
        may_pass && !self.settings.has_fixed_step
    }

    async fn write(&mut self, frame: VideoFrame<R>, pixels: Pixels) -> Result<()> {
        let WriterSettings { rate, has_fixed_step, .. } = self.settings;
        let FrameSlot { slot, is_spare } = frame.tag;
        let step = rate.time_of(slot + 1 - self.next_slot);
        // The first frame also fills any gap before itself.
        if self.next_slot > 0 {
            self.reach(slot, frame.sent_at).await?;
        }
        let time = rate.time_of(self.next_slot);
        self.sink.call_unless_ended(|sink| sink.write(pixels, time)).await?;
        (self.next_slot, self.latest_frame_at) = (self.next_slot + 1, frame.sent_at);
        self.queue.update(|status| {
            status.progress.written += 1;
            status.progress.repeated += u64::from(is_spare);
        });
        // Writing all the silence of a long pause would hold up the next frames, so most of it is left until the writer
        // is idle.
        self.write_due_sound(if has_fixed_step { step } else { step.min(LONGEST_FILLED_PAUSE) }).await?;
        self.sink.call(|sink| sink.keep_in_budget(BudgetShare { _frame: Box::new(frame) })).await
    }

    async fn write_end(&mut self, length: u64, ended_at: Duration) -> Result<()> {
        let rate = self.settings.rate;
        // If sound has gone on after the last frame, the video holds that frame until the sound ends.
        let has_gone_on = self.sound.as_ref().is_some_and(|sound| sound.written() > rate.time_of(length));
        let heard_until = if has_gone_on { rate.slot_at(self.heard_until()) } else { 0 };
        self.reach(length.max(heard_until), ended_at).await?;
        let end = rate.time_of(self.next_slot);
        if let Some(sound) = &self.sound {
            sound.clock.set_heard_until(end);
        }
        self.write_sound(end).await
    }

    async fn close_sound(&mut self, end: Duration) -> Result<()> {
        let Some(mut sound) = self.sound.take() else { return Ok(()) };
        if sound.start_again() {
            let mut track = std::iter::from_fn(|| sound.next_block(end).map(<[f32]>::to_vec));
            self.sink.call(|sink| sink.replace_sound(&mut track)).await?;
        }
        sound.close();
        Ok(())
    }

    /// The time in the video that the host has reached. While the host draws nothing, only its sound tells that, since
    /// the host's clock may stand still.
    fn heard_until(&self) -> Duration {
        let shown = self.settings.rate.time_of(self.next_slot.saturating_sub(1));
        let pause = self.queue.status().clock - self.latest_frame_at;
        match &self.sound {
            Some(sound) if self.next_slot > 0 && !self.settings.has_fixed_step => {
                sound.received_until().clamp(shown, shown + pause)
            }
            _ => shown,
        }
    }

    fn sound_due(&self) -> Duration {
        self.heard_until().saturating_sub(SOUND_LAG)
    }

    /// Writes the sound that is due, up to `length` of it and a little more to catch up.
    async fn write_due_sound(&mut self, length: Duration) -> Result<()> {
        let Some(sound) = &mut self.sound else { return Ok(()) };
        sound.collect();
        let limit = sound.written() + length + SOUND_LAG / 10;
        if let Some(sound) = &self.sound {
            sound.clock.set_heard_until(self.heard_until());
        }
        self.write_sound(self.sound_due().min(limit)).await
    }

    async fn write_sound(&mut self, until: Duration) -> Result<()> {
        while let Some(samples) = self.sound.as_mut().and_then(|sound| sound.next_block(until)) {
            self.sink.call_unless_ended(|sink| sink.write_sound(samples)).await?;
        }
        Ok(())
    }

    /// Holds the latest frame until the slot `until`, by repeats now, by repeats later, or as one long frame.
    /// `known_at` is when the gap became known, on the queue's clock.
    async fn reach(&mut self, until: u64, known_at: Duration) -> Result<()> {
        let is_short = until - self.next_slot <= self.settings.rate.slot_at(LONGEST_FILLED_PAUSE);
        while self.next_slot < until && self.repeats_now(is_short, known_at) {
            self.repeat(self.next_slot).await?;
            self.next_slot += 1;
        }
        let rest = std::mem::replace(&mut self.next_slot, until)..until;
        if self.repeats != Repeats::Eventually {
            self.count_repeated(rest.end - rest.start);
        } else if !rest.is_empty() {
            self.gaps.push_back(rest);
        }
        Ok(())
    }

    fn repeats_now(&self, is_short: bool, known_at: Duration) -> bool {
        let status = self.queue.status();
        let keeps_up =
            self.next_slot >= status.progress.behind_until && status.clock - known_at <= LONGEST_FILLED_PAUSE;
        match self.repeats {
            Repeats::Never => false,
            Repeats::InOrder => true,
            Repeats::WhileKeepingUp | Repeats::Eventually => is_short && keeps_up,
        }
    }

    async fn fill_gaps(&mut self) -> Result<()> {
        while !self.gaps.is_empty() {
            self.fill_one_slot().await?;
        }
        Ok(())
    }

    async fn fill_one_slot(&mut self) -> Result<()> {
        if let Some(Range { start, end }) = self.gaps.front().cloned() {
            self.repeat(start).await?;
            self.gaps[0].start += 1;
            if start + 1 == end {
                self.gaps.pop_front();
            }
        }
        Ok(())
    }

    async fn repeat(&mut self, slot: u64) -> Result<()> {
        let time = self.settings.rate.time_of(slot);
        self.sink.call_unless_ended(|sink| sink.repeat(time)).await?;
        self.count_repeated(1);
        Ok(())
    }

    fn count_repeated(&self, slots: u64) {
        self.queue.update(|status| {
            status.progress.written += slots;
            status.progress.repeated += slots;
        });
    }
}
