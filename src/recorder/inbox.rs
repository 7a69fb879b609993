//! The writer's end of the queue: waits for the oldest frame, and decides when to give it up.

use std::collections::VecDeque;
use std::future::poll_fn;
use std::pin::pin;
use std::task::{Context, Poll};
use std::time::Duration;

use super::queue::{PlacedFrame, Queue, Status};
use super::sink::SendOnNative;
use crate::error::error;
use crate::{Pixels, Result};

/// How long another thread may be about to submit a frame, as in `Pending::wait`.
const SUBMIT_LIMIT: Duration = Duration::from_secs(1);

/// A frame's read, on a device or in a simulation.
pub(super) trait FrameRead: SendOnNative + 'static {
    fn poll_end(&mut self, context: &mut Context<'_>) -> Poll<()>;

    /// Whether the device is known to have run it.
    fn has_run(&self) -> bool;

    /// Asks the device.
    fn check(&self) -> ReadState;

    /// Packs and gives the result of a read that has ended. The read keeps its part of the budget until it is dropped.
    fn take(&mut self) -> Result<Pixels>;
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum ReadState {
    Ended,
    /// The device is busy, with this read or another.
    MayBeRunning,
    /// The device has nothing to do.
    NotSubmitted,
}

pub(super) enum Next<R> {
    /// The oldest frame, with its pixels or the reason that it has none.
    Frame(PlacedFrame<R>, Box<Result<Pixels>>),
    NothingYet,
    /// No frame follows.
    End,
}

pub(super) struct Inbox<'a, R> {
    queue: &'a Queue<R>,
    /// The frames that were taken from the queue, the oldest first.
    frames: VecDeque<PlacedFrame<R>>,
    /// When the oldest of them began to be waited for.
    waiting_since: Option<Duration>,
    has_fixed_step: bool,
    /// How long the device may take over a frame.
    wait_limit: Duration,
}

impl<'a, R: FrameRead> Inbox<'a, R> {
    pub fn new(queue: &'a Queue<R>, has_fixed_step: bool, wait_limit: Duration) -> Self {
        Self { queue, frames: VecDeque::new(), waiting_since: None, has_fixed_step, wait_limit }
    }

    /// If it may wait, it does so until the status changes, as it does with each tick. Only then can it give `End`.
    pub async fn next(&mut self, may_wait: bool) -> Next<R> {
        let mut change = pin!(self.queue.next_change());
        let Status { end, outcome, .. } = self.queue.status();
        if self.frames.is_empty() {
            self.frames.extend(self.queue.receive());
        }
        if self.frames.is_empty() && may_wait && (end.is_some() || outcome.is_some()) {
            return Next::End;
        }
        poll_fn(|context| match self.take_oldest(context) {
            None if may_wait => change.as_mut().poll(context).map(|()| Next::NothingYet),
            oldest => Poll::Ready(oldest.unwrap_or(Next::NothingYet)),
        })
        .await
    }

    /// `None` while it is worth waiting for.
    fn take_oldest(&mut self, context: &mut Context<'_>) -> Option<Next<R>> {
        let has_ended = self.frames.front_mut()?.read.poll_end(context).is_ready();
        let given_up = if has_ended { None } else { Some(self.reason_to_give_up()?) };
        let mut frame = self.frames.pop_front()?;
        self.waiting_since = None;
        let pixels = given_up.map_or_else(|| frame.read.take(), Err);
        Some(Next::Frame(frame, Box::new(pixels)))
    }

    /// The host may keep a frame's commands and never submit them. It may also submit them late or out of order, so a
    /// frame is given up only once it holds something up.
    fn reason_to_give_up(&mut self) -> Option<crate::Error> {
        self.frames.extend(std::iter::from_fn(|| self.queue.receive()));
        let Status { clock, waiting, capacity, end, .. } = self.queue.status();
        let waited = clock - *self.waiting_since.get_or_insert(clock);
        let oldest = self.frames.front()?;
        let is_overtaken = self.frames.iter().skip(1).any(|later| later.read.has_run());

        let is_full = waiting >= capacity;
        let is_late = clock - oldest.sent_at >= SUBMIT_LIMIT;
        let is_overdue = match end {
            // All the frames that are left share this wait.
            Some(end) => clock - end.at >= SUBMIT_LIMIT,
            None if self.has_fixed_step => is_overtaken && is_full && is_late,
            // At half the budget, no new frame and no repeat has been lost to it yet.
            None if is_overtaken => is_late || waiting >= capacity / 2,
            None => is_full && is_late,
        };
        match is_overdue.then(|| oldest.read.check())? {
            ReadState::Ended => None,
            ReadState::MayBeRunning if !is_overtaken => {
                let limit = self.wait_limit;
                (waited >= limit && end.is_none_or(|end| clock - end.at >= limit)).then(|| {
                    error!(TimedOut, "a frame took more than {limit:?}; submit its encoder, or check that the device responds")
                })
            }
            ReadState::MayBeRunning | ReadState::NotSubmitted => Some(error!(
                NotSubmitted,
                "a frame's commands were never submitted; submit each encoder that the recorder has recorded into"
            )),
        }
    }
}
