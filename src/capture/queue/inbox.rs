//! The writer's end of the queue: waits for the oldest frame, and decides when to give it up.

use std::collections::VecDeque;
use std::future::poll_fn;
use std::pin::pin;
use std::sync::Arc;
use std::task::{Context, Poll};
use std::time::Duration;

use super::read::{FrameRead, ReadState};
use super::{Queue, SentFrame, Status, take_arrived};
use crate::Error;
use crate::device::patience::{SUBMIT_LIMIT, TICK};
use crate::error::error;

/// Which frames the writer needs.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Needs {
    EveryFrame,
    /// The writer does without a frame that holds up later frames, as a recording in real time does.
    TimelyFrames,
    /// Like `TimelyFrames`, and a frame that has arrived replaces all earlier frames.
    NewestFrame,
}

pub(crate) enum Next<F> {
    /// The oldest frame. Its read has ended, or was given up.
    Frame(F),
    NothingYet,
    /// No frame follows.
    End,
}

#[derive(Debug)]
pub(crate) struct Inbox<R, T, P> {
    pub queue: Arc<Queue<R, T, P>>,
    /// The frames that were taken from the queue, the oldest first.
    frames: VecDeque<SentFrame<R, T, P>>,
    /// When the wait for the oldest frame began, on the queue's clock.
    waiting_since: Option<Duration>,
    needs: Needs,
    /// How long the device may take over a frame.
    wait_limit: Duration,
}

impl<R: FrameRead, T, P: Clone + Default> Inbox<R, T, P> {
    pub fn new(queue: Arc<Queue<R, T, P>>, needs: Needs, wait_limit: Duration) -> Self {
        Self { queue, frames: VecDeque::new(), waiting_since: None, needs, wait_limit }
    }

    /// Awaits the oldest frame. Gives `None` once no frame follows.
    pub async fn next_frame(&mut self) -> Option<SentFrame<R, T, P>> {
        loop {
            match self.next(true).await {
                Next::Frame(frame) => return Some(frame),
                Next::NothingYet => {}
                Next::End => return None,
            }
        }
    }

    /// Gives the oldest frame, if its read has ended. With `may_wait`, this first waits for that frame or for a change
    /// of the status, which each tick brings. Only with `may_wait` can it give `End`.
    pub async fn next(&mut self, may_wait: bool) -> Next<SentFrame<R, T, P>> {
        let queue = self.queue.clone();
        let mut change = pin!(queue.next_change());
        let Status { ended_at, is_concluded, .. } = queue.status();
        if self.frames.is_empty() {
            self.frames.extend(queue.receive());
        }
        if self.frames.is_empty() && may_wait && (ended_at.is_some() || is_concluded) {
            return Next::End;
        }
        poll_fn(|context| match self.take_oldest(context) {
            Some(oldest) => Poll::Ready(Next::Frame(oldest)),
            None if may_wait => change.as_mut().poll(context).map(|()| Next::NothingYet),
            None => Poll::Ready(Next::NothingYet),
        })
        .await
    }

    /// Takes the oldest frame, or gives `None` while that frame is still worth waiting for.
    fn take_oldest(&mut self, context: &mut Context<'_>) -> Option<SentFrame<R, T, P>> {
        if self.needs == Needs::NewestFrame {
            self.receive_all();
            // This polls the device, which may have run more frames while the consumer was busy.
            self.frames.back()?.read.check();
            self.queue.count_as_replaced(take_arrived(&mut self.frames, 1));
        }
        let has_ended = self.frames.front_mut()?.read.poll_end(context).is_ready();
        let given_up = if has_ended { None } else { Some(self.reason_to_give_up()?) };
        self.waiting_since = None;
        self.report_unsubmitted(false);
        self.frames.pop_front().map(|frame| SentFrame { given_up, ..frame })
    }

    fn receive_all(&mut self) {
        self.frames.extend(std::iter::from_fn(|| self.queue.receive()));
    }

    fn report_unsubmitted(&self, is_unsubmitted: bool) {
        // An update wakes this inbox too, so an update that changes nothing would keep it spinning.
        if self.queue.status().is_oldest_unsubmitted != is_unsubmitted {
            self.queue.update(|status| status.is_oldest_unsubmitted = is_unsubmitted);
        }
    }

    /// The error with which to give up the oldest frame, if it is time to.
    ///
    /// The host may keep a frame's commands and never submit them. But it may also submit them late or out of order, so
    /// a frame is given up only once it holds something up.
    fn reason_to_give_up(&mut self) -> Option<Error> {
        self.receive_all();
        let Status { clock, waiting, capacity, ended_at, .. } = self.queue.status();
        let waited = clock - *self.waiting_since.get_or_insert(clock);
        let oldest = self.frames.front()?;
        let is_overtaken = self.frames.iter().skip(1).any(|later| later.read.has_run());

        let capacity = capacity.unwrap_or(usize::MAX);
        let is_full = waiting >= capacity;
        let is_late = clock - oldest.sent_at >= SUBMIT_LIMIT;
        let is_overdue = match ended_at {
            // After the end, all the remaining frames share one time limit.
            Some(ended_at) => clock - ended_at >= SUBMIT_LIMIT,
            None if self.needs == Needs::EveryFrame => is_overtaken && is_full && is_late,
            // Giving up at half the budget is early enough that no new frame and no repeat is lost.
            None if is_overtaken => is_late || waiting >= capacity / 2,
            None => is_full && is_late,
        };
        let state = (is_overdue || waited >= TICK).then(|| oldest.read.check())?;
        self.report_unsubmitted(state == ReadState::NotSubmitted);
        match state {
            _ if !is_overdue => None,
            ReadState::Ended => None,
            ReadState::MayBeRunning if !is_overtaken => {
                let limit = self.wait_limit;
                (waited >= limit && ended_at.is_none_or(|ended_at| clock - ended_at >= limit)).then(|| {
                    error!(TimedOut, "a frame took more than {limit:?}; submit its encoder, or check that the device responds")
                })
            }
            ReadState::MayBeRunning | ReadState::NotSubmitted => Some(error!(
                NotSubmitted,
                "a frame's commands were never submitted; submit each encoder that you record a frame into"
            )),
        }
    }
}
