//! What lies between the render thread and the writer: the frames, the status, and the waking.
//!
//! Nothing here blocks or reads a clock, so the writer may be a thread or a task, and tests can simulate time.

use std::collections::VecDeque;
use std::sync::{Mutex, OnceLock};
use std::time::Duration;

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
    /// The place after that of the latest frame that was sent.
    pub sent_until: u64,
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
    /// No more frames are taken.
    is_closed: bool,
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
pub(super) struct Queue<R> {
    /// The budget bounds them. They are added under the lock of the status, so that it counts them.
    frames: Mutex<VecDeque<PlacedFrame<R>>>,
    status: Mutex<Status>,
    /// Is sent to after each change of the status.
    changes: StateBroadcastChannel<()>,
    /// Its name, once the sink is open.
    pub encoder: OnceLock<String>,
}

impl<R> Queue<R> {
    pub fn new() -> Self {
        Self {
            frames: Mutex::default(),
            status: Mutex::default(),
            changes: StateBroadcastChannel::new(),
            encoder: OnceLock::new(),
        }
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
        let mut read = Some(read);
        self.update(|status| {
            // If the recording has failed, the host's next call tells.
            if let Some(read) = read.take_if(|_| !status.is_closed) {
                lock(&self.frames).push_back(PlacedFrame { read, place, is_spare, sent_at: status.clock });
                (status.waiting, status.sent_until) = (status.waiting + 1, place + 1);
            }
        });
    }

    /// Tells the writer that no frame follows.
    pub fn end(&self, length: u64) {
        self.update(|status| status.end = Some(End { length, at: status.clock }));
    }

    pub fn receive(&self) -> Option<PlacedFrame<R>> {
        lock(&self.frames).pop_front()
    }

    /// Frees the frames that are left, and then tells the host how the recording has ended.
    pub fn conclude(&self, outcome: Result<()>) {
        lock(&self.status).is_closed = true;
        std::iter::from_fn(|| self.receive()).for_each(drop);
        self.update(|status| {
            status.outcome.get_or_insert(outcome);
            status.waiting = 0;
        });
    }
}
