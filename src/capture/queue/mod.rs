//! Carries frames from their reads to a writer, for a recorder, a dataset, a poster and a live view alike.
//!
//! ```text
//! render thread   Producer: a Capture ─► Queue ─┐
//! writer thread                                 └─► Inbox ─► a Sink, an OrderedPool, a poster's rows, or the host
//! clock thread    ticks, for the StallWatch and for the waits of both ends
//! ```
//!
//! The queue and the inbox neither block nor read a clock. So the writer may be a thread or a task, and tests can
//! simulate time.

// Each feature uses only a part of this module.
#![cfg_attr(any(target_family = "wasm", not(feature = "recorder"), not(feature = "live")), allow(dead_code))]

pub mod inbox;
#[cfg(not(target_family = "wasm"))]
pub mod ordered_pool;
#[cfg(any(not(target_family = "wasm"), target_os = "unknown"))]
pub mod producer;
pub mod read;
pub mod stall;
#[cfg(all(target_family = "wasm", target_os = "unknown"))]
mod tasks;
#[cfg(not(target_family = "wasm"))]
pub mod threads;

use std::collections::VecDeque;
use std::sync::{Arc, Mutex, Weak};
use std::time::Duration;

use futures_intrusive::channel::{StateBroadcastChannel, StateId};

use self::read::FrameRead;
#[cfg(all(target_family = "wasm", target_os = "unknown"))]
pub(super) use self::tasks::Runner;
#[cfg(not(target_family = "wasm"))]
pub(super) use self::threads::Runner;
use crate::sync::lock;
use crate::{Error, Pixels, Result};

/// The frames on their way to a writer, and the status that both ends share.
///
/// `R` is a frame's read, `T` what the writer must know of a frame, and `P` what the writer reports of its progress.
#[derive(Debug)]
pub(crate) struct Queue<R, T, P> {
    /// The frames, the oldest first. The budget bounds their number. A frame is added under the status's lock, so that
    /// `waiting` always counts it.
    frames: Mutex<VecDeque<SentFrame<R, T, P>>>,
    status: Mutex<Status<P>>,
    /// Wakes its receivers after each change of the status.
    changes: StateBroadcastChannel<()>,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Status<P> {
    /// How long the process has run since the queue was made. This clock stands still at a breakpoint.
    pub clock: Duration,
    /// Frames that were sent and have not been dropped.
    pub waiting: usize,
    /// How many frames the budget holds, if the writer may give up an unsubmitted frame to make room.
    pub capacity: Option<usize>,
    /// Frames that gave way to a newer one.
    pub replaced: u64,
    /// The writer awaits a frame while the device is idle, so that frame has not been submitted.
    pub is_oldest_unsubmitted: bool,
    /// When the host said that no further frame follows.
    pub ended_at: Option<Duration>,
    /// The first failure. The writer may still be saving the frames that it has.
    pub failure: Option<Error>,
    /// The writer has returned, or was given up because it stalled.
    pub is_concluded: bool,
    /// The queue accepts no more frames.
    is_closed: bool,
    pub progress: P,
}

impl<P> Status<P> {
    pub fn check(&self) -> Result<()> {
        self.failure.clone().map_or(Ok(()), Err)
    }

    pub fn outcome(&self) -> Option<Result<()>> {
        self.is_concluded.then(|| self.check())
    }
}

/// A frame in the queue. It counts against the budget, and as waiting, until it is dropped.
#[derive(Debug)]
pub(crate) struct SentFrame<R, T, P> {
    pub read: R,
    pub tag: T,
    /// When the frame was sent, by [`Status::clock`].
    pub sent_at: Duration,
    /// Why the inbox stopped waiting for the frame's read, if it did.
    given_up: Option<Error>,
    // Declared after the read, so that whoever waits for room finds the budget released when woken.
    _waiting: CountedAsWaiting<R, T, P>,
}

impl<R: FrameRead, T, P> SentFrame<R, T, P> {
    /// The results of a frame that the inbox has handed out. On the CPU route, this packs them.
    pub fn take_results(&mut self) -> Result<Vec<Pixels>> {
        self.given_up.take().map_or_else(|| self.read.take(), Err)
    }
}

#[derive(Debug)]
struct CountedAsWaiting<R, T, P>(Weak<Queue<R, T, P>>);

impl<R, T, P> Drop for CountedAsWaiting<R, T, P> {
    fn drop(&mut self) {
        if let Some(queue) = self.0.upgrade() {
            queue.update(|status| status.waiting = status.waiting.saturating_sub(1));
        }
    }
}

impl<R, T, P> Queue<R, T, P> {
    /// Changes the status, and wakes whoever waits for that.
    pub fn update(&self, change: impl FnOnce(&mut Status<P>)) {
        change(&mut lock(&self.status));
        // This channel is never closed.
        _ = self.changes.send(());
    }
}

impl<R, T, P: Clone + Default> Queue<R, T, P> {
    pub fn new() -> Arc<Self> {
        Arc::new(Self {
            frames: Mutex::default(),
            status: Mutex::default(),
            changes: StateBroadcastChannel::new(),
        })
    }

    pub fn status(&self) -> Status<P> {
        lock(&self.status).clone()
    }

    /// A future that ends at the first change after this call. Call this before reading the status, or a change may be
    /// missed.
    pub fn next_change(&self) -> impl Future<Output = ()> {
        let seen = self.changes.try_receive(StateId::new()).map_or(StateId::new(), |(id, ())| id);
        async move { _ = self.changes.receive(seen).await }
    }

    /// Awaits a status for which `find` gives `Some`.
    pub async fn until<Found>(&self, mut find: impl FnMut(Status<P>) -> Option<Found>) -> Found {
        loop {
            let change = self.next_change();
            match find(self.status()) {
                Some(found) => return found,
                None => change.await,
            }
        }
    }

    /// Sends a frame. If the writer is gone, the frame is dropped, and the host's next call gives the failure.
    pub fn send(self: &Arc<Self>, read: R, tag: T) {
        let mut unsent = Some((read, tag));
        self.update(|status| {
            if let Some((read, tag)) = unsent.take_if(|_| !status.is_closed) {
                let _waiting = CountedAsWaiting(Arc::downgrade(self));
                lock(&self.frames).push_back(SentFrame {
                    read,
                    tag,
                    sent_at: status.clock,
                    given_up: None,
                    _waiting,
                });
                status.waiting += 1;
            }
        });
    }

    fn receive(&self) -> Option<SentFrame<R, T, P>> {
        lock(&self.frames).pop_front()
    }

    /// Frees the frames that have arrived but that the inbox has not received, except for the newest `spared` of them.
    pub fn replace_arrived(&self, spared: usize)
    where
        R: FrameRead,
    {
        let replaced = take_arrived(&mut lock(&self.frames), spared);
        self.count_as_replaced(replaced);
    }

    fn count_as_replaced(&self, frames: Vec<SentFrame<R, T, P>>) {
        if !frames.is_empty() {
            self.update(|status| status.replaced += frames.len() as u64);
        }
    }

    /// Tells the writer that no frame follows.
    pub fn end(&self) {
        self.update(|status| _ = status.ended_at.get_or_insert(status.clock));
    }

    /// Makes `error` the outcome, unless there was an earlier failure.
    pub fn fail(&self, error: Error) {
        self.update(|status| _ = status.failure.get_or_insert(error));
    }

    /// Frees the frames that are left, and then tells the host how the writer has ended.
    pub fn conclude(&self, outcome: Result<()>) {
        // Set the failure first. Otherwise the host could see the room that the freed frames leave, and take it for
        // progress.
        self.update(|status| {
            if !std::mem::replace(&mut status.is_closed, true) {
                status.failure = status.failure.take().or(outcome.err());
            }
        });
        std::iter::from_fn(|| self.receive()).for_each(drop);
        self.update(|status| (status.is_concluded, status.waiting) = (true, 0));
    }
}

/// Removes the frames up to the newest one that the device has run, except for the last `spared` of those frames.
fn take_arrived<R: FrameRead, T, P>(
    frames: &mut VecDeque<SentFrame<R, T, P>>,
    spared: usize,
) -> Vec<SentFrame<R, T, P>> {
    let arrived = frames.iter().rposition(|frame| frame.read.has_run()).map_or(0, |newest| newest + 1);
    frames.drain(..arrived.saturating_sub(spared)).collect()
}
