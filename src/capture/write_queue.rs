//! Takes every frame of a [`Capture`] to threads that write files. It holds the renderer back, and drops none.

use std::collections::VecDeque;
use std::sync::{Arc, Condvar, Mutex, PoisonError};
use std::thread::JoinHandle;

use super::stream::handover::FrameInFlight;
use super::{Budget, Capture, WhenFull};
use crate::device::backlog::Backlog;
use crate::device::panics;
use crate::error::error;
use crate::source::Source;
use crate::sync::lock;
use crate::{Error, Pixels, Readback, Request, Result};

/// The render thread's end. `T` is what a writer must know of a frame.
pub(super) struct WriteQueue<T> {
    readback: Readback,
    /// Its budget counts each frame until a writer is done with it. It never waits, since a writer's failure must end a wait.
    pub capture: Capture,
    shared: Arc<Shared<T>>,
    writers: Vec<JoinHandle<()>>,
}

struct Shared<T> {
    state: Mutex<State<T>>,
    changed: Condvar,
}

struct State<T> {
    /// The frames that no writer has taken, the oldest first.
    waiting: VecDeque<(FrameInFlight, T)>,
    frames_done: u64,
    /// It grows whenever a writer gets on, so that a slow one is told from one that is stuck.
    steps_done: u64,
    writers_running: usize,
    /// The first one. No frame is taken in after it.
    failure: Option<Error>,
    /// No frame will come, and no read that has not ended is waited for.
    is_closed: bool,
}

impl<T> State<T> {
    fn awaits_device(&self) -> bool {
        self.waiting.front().is_some_and(|(frame, _)| !frame.pending.has_ended())
    }

    fn backlog(&self) -> Backlog {
        Backlog { steps_done: self.steps_done, awaits_device: self.awaits_device() }
    }
}

impl<T> Shared<T> {
    fn change(&self, change: impl FnOnce(&mut State<T>)) {
        change(&mut lock(&self.state));
        self.changed.notify_all();
    }

    fn check(&self) -> Result<()> {
        lock(&self.state).failure.clone().map_or(Ok(()), Err)
    }

    fn fail(&self, error: Error) {
        self.change(|state| _ = state.failure.get_or_insert(error));
    }
}

impl<T: Send + 'static> WriteQueue<T> {
    pub fn new(readback: &Readback, requests: Vec<Request>, budget: Budget) -> Self {
        let state = State {
            waiting: VecDeque::new(),
            frames_done: 0,
            steps_done: 0,
            writers_running: 0,
            failure: None,
            is_closed: false,
        };
        Self {
            readback: readback.clone(),
            capture: Capture::of_sets(readback, requests, budget.when_full(WhenFull::Drop)),
            shared: Arc::new(Shared { state: Mutex::new(state), changed: Condvar::new() }),
            writers: Vec::new(),
        }
    }

    pub fn set_budget(&mut self, budget: Budget) {
        self.capture.set_budget(budget.when_full(WhenFull::Drop));
    }

    /// Starts a thread that takes frames from its inbox. Its error or its panic becomes the queue's failure.
    pub fn spawn_writer(
        &mut self,
        name: &str,
        write: impl FnOnce(&Inbox<T>) -> Result<()> + Send + 'static,
    ) -> Result<()> {
        self.shared.change(|state| state.writers_running += 1);
        let inbox = Inbox(self.shared.clone());
        let run = move || {
            if let Err(payload) = panics::help(|| write(&inbox).unwrap_or_else(|error| inbox.fail(error))) {
                inbox.fail(error!(
                    Io,
                    "a writer panicked: {}; please report that",
                    panics::message(&payload)
                ));
            }
        };
        let spawned = std::thread::Builder::new().name(name.into()).spawn(run).map_err(|cause| {
            error!(OutOfMemory, "no thread can be started to write files: {cause}; end some others")
                .caused_by(cause)
        });
        spawned.map(|writer| self.writers.push(writer))
    }

    /// Records a frame, once the budget has room for it.
    pub fn record(
        &mut self,
        encoder: &mut wgpu::CommandEncoder,
        sources: &[Source<'_>],
        tag: T,
    ) -> Result<()> {
        let frame = loop {
            let done_before = lock(&self.shared.state).frames_done;
            self.check()?;
            if self.capture.record_for_handover(encoder, sources, true)?.is_ok()
                && let Some(frame) = self.capture.hand_over()
            {
                break frame;
            }
            self.wait_while(|state| state.frames_done == done_before && state.failure.is_none())?;
        };
        let shared = Arc::downgrade(&self.shared);
        frame
            .pending
            .notify_of_end(move || shared.upgrade().into_iter().for_each(|shared| shared.change(|_| ())));
        self.shared.change(|state| state.waiting.push_back((frame, tag)));
        Ok(())
    }

    /// Whether [`record`](Self::record) would return at once, for a frame like the latest.
    pub fn has_room(&self) -> bool {
        self.capture.has_room() || self.check().is_err()
    }

    pub fn check(&self) -> Result<()> {
        self.shared.check()
    }

    #[cfg(feature = "png")]
    pub fn fail(&self, error: Error) {
        self.shared.fail(error);
    }

    #[cfg(feature = "png")]
    pub fn has_writers(&self) -> bool {
        lock(&self.shared.state).writers_running > 0
    }

    fn wait_while(&self, holds: impl Fn(&State<T>) -> bool) -> Result<()> {
        let Shared { state, changed } = &*self.shared;
        let backlog = |state: &State<T>| holds(state).then(|| state.backlog());
        self.readback.engine.device.await_backlog("the writers", (state, changed), backlog)
    }

    /// Waits until the writers have done all frames and have ended. Gives the first failure.
    pub fn finish(&mut self) -> Result<()> {
        let all_taken = self.wait_while(|state| !state.waiting.is_empty() && state.writers_running > 0);
        let is_stuck = all_taken.as_ref().is_err_and(|error| error.kind() == crate::ErrorKind::TimedOut);
        all_taken.unwrap_or_else(|error| self.shared.fail(error));
        self.shared.change(|state| state.is_closed = true);
        // A writer that is stuck, as on a disk that does not answer, is left to itself.
        let writers = std::mem::take(&mut self.writers);
        if !is_stuck {
            match self.wait_while(|state| state.writers_running > 0) {
                Ok(()) => writers.into_iter().for_each(|writer| drop(writer.join())),
                Err(error) => self.shared.fail(error),
            }
        }
        self.check()
    }

    /// For an owner that is dropped: it finishes, unless that was done, and logs what nobody can be given any more.
    pub fn finish_unasked(&mut self, what: std::fmt::Arguments<'_>) {
        if self.writers.is_empty() {
            return;
        }
        let mut finish =
            || self.finish().unwrap_or_else(|error| log::error!("{what} is not complete: {error}"));
        // A second panic, from a callback of the host's in a poll, would abort the process.
        if std::thread::panicking() { drop(panics::help(finish)) } else { finish() }
    }
}

/// The writers end even if a panic of the host's has cut `finish` short.
impl<T> Drop for WriteQueue<T> {
    fn drop(&mut self) {
        self.shared.change(|state| state.is_closed = true);
    }
}

/// A writer's end.
pub(super) struct Inbox<T>(Arc<Shared<T>>);

impl<T> Inbox<T> {
    /// Waits for the oldest frame, and has `write` deal with its results or its error. The frame counts against the budget
    /// until that returns. Gives `None` once no frame is left.
    pub fn take<R>(&self, write: impl FnOnce(Result<Vec<Pixels>>, T) -> R) -> Option<R> {
        let must_wait =
            |state: &mut State<T>| !state.is_closed && (state.waiting.is_empty() || state.awaits_device());
        let waited = self.0.changed.wait_while(lock(&self.0.state), must_wait);
        let (mut frame, tag) = waited.unwrap_or_else(PoisonError::into_inner).waiting.pop_front()?;
        self.note_step();
        let set = match frame.pending.has_ended() {
            true => frame.pending.take_ended(),
            false => {
                Err(error!(NotSubmitted, "a frame's encoder is not submitted; submit each before finishing"))
            }
        };
        let written = write(set, tag);
        drop(frame);
        self.0.change(|state| {
            (state.frames_done, state.steps_done) = (state.frames_done + 1, state.steps_done + 1)
        });
        Some(written)
    }

    /// Shows that the writer is not stuck.
    pub fn note_step(&self) {
        self.0.change(|state| state.steps_done += 1);
    }

    #[cfg(feature = "png")]
    pub fn check(&self) -> Result<()> {
        self.0.check()
    }

    pub fn fail(&self, error: Error) {
        self.0.fail(error);
    }
}

impl<T> Drop for Inbox<T> {
    fn drop(&mut self) {
        self.0.change(|state| state.writers_running -= 1);
    }
}
