//! Gives the frames to the sink, and decides which gaps get repeats.
//!
//! It is a future that knows no thread and no clock but the status's.

use std::collections::VecDeque;
use std::ops::Range;
use std::time::Duration;

use super::frame_rate::FrameRate;
use super::inbox::{FrameRead, Inbox, Next};
use super::queue::{PlacedFrame, Queue};
use super::sink::{Repeats, Sink, SinkError};
use super::stall::StallWatch;
use crate::error::error;
use crate::{Error, ErrorKind, Pixels, Result};

/// The longest pause that is worth filling with repeats. A sink that keeps up fills it within as long.
pub(super) const LONGEST_FILLED_PAUSE: Duration = Duration::from_secs(2);

#[derive(Clone, Copy, Debug)]
pub(super) struct WriterSettings {
    pub rate: FrameRate,
    pub has_fixed_step: bool,
    /// How long the device may take over a frame.
    pub wait_limit: Duration,
}

/// Writes the whole video, from opening the sink to finishing it.
pub(super) async fn write_video<R: FrameRead>(
    queue: &Queue<R>,
    sink: &mut dyn Sink,
    watch: &StallWatch,
    settings: WriterSettings,
) -> Result<()> {
    watch.during(|| sink.open()).map_err(failure)?;
    queue.update(|status| status.is_open = true);
    let repeats = sink.repeats();
    let mut writer = Writer { queue, sink, watch, settings, repeats, next_place: 0, gaps: VecDeque::new() };
    let written = writer.write_frames().await;

    // Whatever went wrong, what has been written should play.
    let filled = writer.fill_gaps();
    let end = settings.rate.time_of(writer.gaps.front().map_or(writer.next_place, |gap| gap.start));
    let finished = watch.during(|| sink.finish(end)).map_err(failure);
    written.and(filled).and(finished)
}

struct Writer<'a, R: 'static> {
    queue: &'a Queue<R>,
    sink: &'a mut dyn Sink,
    watch: &'a StallWatch,
    settings: WriterSettings,
    repeats: Repeats,
    /// The first place that the video has not reached.
    next_place: u64,
    /// The places whose repeats were put off, the earliest first.
    gaps: VecDeque<Range<u64>>,
}

impl<R: FrameRead> Writer<'_, R> {
    async fn write_frames(&mut self) -> Result<()> {
        let mut inbox = Inbox::new(self.queue, self.settings.has_fixed_step, self.settings.wait_limit);
        let mut last_loss = None;
        loop {
            match inbox.next(self.gaps.is_empty()).await {
                Next::Frame(frame, pixels) => {
                    let lost = match *pixels {
                        Ok(pixels) => self.write(&frame, pixels).map(|()| false)?,
                        Err(error) if self.is_only_a_gap(&error) => {
                            last_loss = Some(error);
                            !frame.is_spare
                        }
                        Err(error) => return Err(error),
                    };
                    // Whoever waits for room must find it when woken.
                    drop(frame);
                    self.queue.update(|status| {
                        status.lost += u64::from(lost);
                        status.waiting = status.waiting.saturating_sub(1);
                    });
                }
                Next::NothingYet => self.fill_one_place()?,
                Next::End => break,
            }
        }
        match self.queue.status().end {
            Some(end) if self.next_place > 0 => self.reach(end.length, end.at),
            _ => Err(last_loss.unwrap_or_else(|| {
                error!(InvalidOperation, "the video has no frame; record one before you finish")
            })),
        }
    }

    /// Whether the take can do without this frame, and later ones may still arrive.
    fn is_only_a_gap(&self, error: &Error) -> bool {
        let may_pass = match error.kind() {
            ErrorKind::NotSubmitted => true,
            ErrorKind::TimedOut => self.queue.status().end.is_none(),
            // `Auto` now goes another way.
            _ => error.is_driver_fault(),
        };
        may_pass && !self.settings.has_fixed_step
    }

    fn write(&mut self, frame: &PlacedFrame<R>, pixels: Pixels) -> Result<()> {
        // The first frame also fills any gap before itself.
        if self.next_place > 0 {
            self.reach(frame.place, frame.sent_at)?;
        }
        self.call_sink(self.next_place, |sink, time| sink.write(pixels, time))?;
        self.next_place += 1;
        self.queue.update(|status| {
            status.written += 1;
            status.repeated += u64::from(frame.is_spare);
        });
        Ok(())
    }

    /// Lets the latest frame last until the place `until`, as has been known since `known_at`.
    fn reach(&mut self, until: u64, known_at: Duration) -> Result<()> {
        let is_short = until - self.next_place <= self.settings.rate.place_at(LONGEST_FILLED_PAUSE);
        while self.next_place < until && self.repeats_now(is_short, known_at) {
            self.repeat(self.next_place)?;
            self.next_place += 1;
        }
        let rest = std::mem::replace(&mut self.next_place, until)..until;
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
            self.next_place >= status.behind_until && status.clock - known_at <= LONGEST_FILLED_PAUSE;
        match self.repeats {
            Repeats::Never => false,
            Repeats::InOrder => true,
            Repeats::WhileKeepingUp | Repeats::Eventually => is_short && keeps_up,
        }
    }

    fn fill_gaps(&mut self) -> Result<()> {
        while !self.gaps.is_empty() {
            self.fill_one_place()?;
        }
        Ok(())
    }

    fn fill_one_place(&mut self) -> Result<()> {
        if let Some(Range { start, end }) = self.gaps.front().cloned() {
            self.repeat(start)?;
            self.gaps[0].start += 1;
            if start + 1 == end {
                self.gaps.pop_front();
            }
        }
        Ok(())
    }

    fn repeat(&mut self, place: u64) -> Result<()> {
        self.call_sink(place, |sink, time| sink.repeat(time))?;
        self.count_repeated(1);
        Ok(())
    }

    fn count_repeated(&self, places: u64) {
        self.queue.update(|status| {
            status.written += places;
            status.repeated += places;
        });
    }

    fn call_sink(
        &mut self,
        place: u64,
        call: impl FnOnce(&mut dyn Sink, Duration) -> Result<(), SinkError>,
    ) -> Result<()> {
        // A sink that comes back from a stall has been given up already.
        self.queue.status().outcome.transpose()?;
        self.watch.during(|| call(self.sink, self.settings.rate.time_of(place))).map_err(failure)
    }
}

fn failure(cause: SinkError) -> Error {
    match cause.downcast::<Error>() {
        Ok(ours) => *ours,
        Err(cause) => error!(Io, "the recorder's sink has failed: {cause}").caused_by(cause),
    }
}
