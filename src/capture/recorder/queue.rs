//! What lies between the render thread and the writer: the frames, the status, and the waking.
//!
//! Nothing here blocks or reads a clock, so the writer may be a thread or a task, and tests can simulate time.

use std::sync::Mutex;
use std::time::Duration;

use futures_intrusive::channel::shared::{Receiver, Sender, channel};
use futures_intrusive::channel::{StateBroadcastChannel, StateId};

use crate::Result;
use crate::sync::lock;

/// A recorded frame, and its place in the video. `R` is its read.
#[derive(Debug)]
pub(super) struct PlacedFrame<R> {
    pub read: R,
    pub place: u64,
    /// It was counted as surplus or dropped, and has been called on to fill a pause.
    pub is_spare: bool,
    /// By [`Status::clock`].
    pub sent_at: Duration,
}

#[derive(Clone, Debug, Default)]
pub(super) struct Status {
    /// How long the process has run since the recorder was made. It stands still at a breakpoint.
    pub clock: Duration,

    // The render thread sets these.
    /// How many frames the budget holds.
    pub capacity: usize,
    /// The writer has been seen to fall behind, so places before this one are not worth a repeat.
    pub behind_until: u64,
    pub end: Option<End>,

    // The writer sets these.
    pub is_open: bool,
    pub written: u64,
    pub repeated: u64,
    /// Frames whose read failed, or was never submitted.
    pub lost: u64,

    /// Frames that are sent, and not yet written or lost.
    pub waiting: usize,
    /// The first outcome stands, be it the writer's or the finding of a stall.
    pub outcome: Option<Result<()>>,
}

/// The host has called `finish`.
#[derive(Clone, Copy, Debug)]
pub(super) struct End {
    /// The video's places in all.
    pub length: u64,
    /// By [`Status::clock`].
    pub at: Duration,
}

#[derive(Debug)]
pub(super) struct Queue<R: 'static> {
    sender: Sender<PlacedFrame<R>>,
    receiver: Receiver<PlacedFrame<R>>,
    status: Mutex<Status>,
    /// Is sent to after each change of the status.
    changes: StateBroadcastChannel<()>,
}

impl<R: Send> Queue<R> {
    pub fn new() -> Self {
        // It grows as needed, and the budget bounds it.
        let (sender, receiver) = channel(usize::MAX);
        Self { sender, receiver, status: Mutex::default(), changes: StateBroadcastChannel::new() }
    }

    pub fn status(&self) -> Status {
        lock(&self.status).clone()
    }

    /// Changes the status, and wakes whoever waits for that.
    pub fn update(&self, change: impl FnOnce(&mut Status)) {
        change(&mut lock(&self.status));
        // This channel is never closed.
        _ = self.changes.send(());
    }

    /// Ends with the first change after this call, so call it before looking at the status.
    pub fn next_change(&self) -> impl Future<Output = ()> {
        let seen = self.changes.try_receive(StateId::new()).map_or(StateId::new(), |(id, ())| id);
        async move { _ = self.changes.receive(seen).await }
    }

    /// Awaits a status in which `find` finds something.
    pub async fn until<T>(&self, mut find: impl FnMut(Status) -> Option<T>) -> T {
        loop {
            let change = self.next_change();
            match find(self.status()) {
                Some(found) => return found,
                None => change.await,
            }
        }
    }

    pub fn send(&self, read: R, place: u64, is_spare: bool) {
        self.update(|status| {
            // It fails only once the recording has, which the host's next call tells.
            let frame = PlacedFrame { read, place, is_spare, sent_at: status.clock };
            status.waiting += usize::from(self.sender.try_send(frame).is_ok());
        });
    }

    /// Tells the writer that no frame follows.
    pub fn end(&self, length: u64) {
        self.update(|status| status.end = Some(End { length, at: status.clock }));
        self.sender.close();
    }

    /// The next frame, or `None` after the last.
    pub async fn receive(&self) -> Option<PlacedFrame<R>> {
        self.receiver.receive().await
    }

    pub fn try_receive(&self) -> Option<PlacedFrame<R>> {
        self.receiver.try_receive().ok()
    }

    /// Frees the frames that are left, and then tells the host how the recording has ended.
    pub fn conclude(&self, outcome: Result<()>) {
        self.sender.close();
        std::iter::from_fn(|| self.try_receive()).for_each(drop);
        self.update(|status| {
            status.outcome.get_or_insert(outcome);
            status.waiting = 0;
        });
    }
}
