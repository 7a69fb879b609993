//! The outcome of a save that runs on another thread.

use std::path::{Path, PathBuf};
use std::pin::Pin;
use std::sync::{Arc, Mutex};
use std::task::{Context, Poll, Waker};
use std::time::Duration;

use crate::Result;
use crate::sync::lock;

/// A save of a [`Replay`](super::Replay) that is under way. Poll it, await it or wait for it, to get the length of the
/// saved video.
///
/// If this is dropped, the save goes on, and any error is logged.
#[derive(Debug)]
pub struct PendingSave(Arc<Mutex<State>>);

#[derive(Debug)]
struct State {
    path: PathBuf,
    outcome: Option<Result<Duration>>,
    was_told: bool,
    waker: Option<Waker>,
}

impl PendingSave {
    pub(super) fn new(path: &Path) -> Self {
        Self(Arc::new(Mutex::new(State { path: path.into(), outcome: None, was_told: false, waker: None })))
    }

    pub(super) fn completer(&self) -> impl FnOnce(Result<Duration>) + Send + use<> {
        let state = self.0.clone();
        move |outcome| {
            lock(&state).outcome = Some(outcome);
            let waker = lock(&state).waker.take();
            if let Some(waker) = waker {
                waker.wake();
            }
        }
    }

    /// The length of the video, once the file is complete. This never waits.
    ///
    /// # Errors
    ///
    /// If the replay holds no frame, or the file cannot be written.
    pub fn try_take(&mut self) -> Result<Option<Duration>> {
        let mut state = lock(&self.0);
        state.was_told = state.outcome.is_some();
        state.outcome.clone().transpose()
    }

    /// Blocks until the file is complete. It fails as [`try_take`](Self::try_take) does.
    pub fn wait(self) -> Result<Duration> {
        pollster::block_on(self)
    }
}

impl Future for PendingSave {
    type Output = Result<Duration>;

    fn poll(mut self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<Self::Output> {
        lock(&self.0).waker = Some(context.waker().clone());
        self.try_take().transpose().map_or(Poll::Pending, Poll::Ready)
    }
}

impl Drop for State {
    fn drop(&mut self) {
        if let (Some(Err(error)), false) = (&self.outcome, self.was_told) {
            log::error!("the replay was not saved to {}: {error}", self.path.display());
        }
    }
}
