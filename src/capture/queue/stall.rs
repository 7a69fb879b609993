//! The one rule for a stall: a writer is given up once its calls have made no progress within a time limit.
//!
//! A call is any work that may block: a method of a sink, a job of a pool, or the rows of a poster.

use std::sync::{Arc, Mutex};
use std::time::Duration;

use super::Queue;
use crate::error::error;
use crate::sync::lock;

/// The extra time in which a sink that handles its own stalls may do so.
const GRACE: Duration = Duration::from_secs(5);

#[derive(Debug)]
pub(crate) struct StallWatch {
    /// What is being written, for messages.
    pub destination: String,
    pub limit: Duration,
    /// The setting that `limit` comes from, for messages.
    setting: &'static str,
    state: Mutex<WatchState>,
}

#[derive(Debug, Default)]
struct WatchState {
    calls_running: usize,
    /// The time since a call last began, ended or noted progress. It is `None` until the next tick, so that only whole
    /// ticks count.
    without_progress: Option<Duration>,
    grace: Duration,
    was_given_up: bool,
}

impl StallWatch {
    pub fn new(destination: String, limit: Duration, setting: &'static str) -> Arc<Self> {
        Arc::new(Self { destination, limit, setting, state: Mutex::default() })
    }

    /// Begins a call, which lasts until the returned guard is dropped.
    pub fn begin_call(&self) -> WatchedCall<'_> {
        let mut state = lock(&self.state);
        (state.calls_running, state.without_progress) = (state.calls_running + 1, None);
        WatchedCall(self)
    }

    /// Restarts the time limit, for a long call that is making progress.
    pub fn note_progress(&self) {
        lock(&self.state).without_progress = None;
    }

    /// Gives the sink extra time to handle a stall. Such a sink watches [`is_stalled`](Self::is_stalled), and fails
    /// with an error that says more than ours.
    pub fn leave_stalls_to_sink(&self) {
        lock(&self.state).grace = GRACE;
    }

    /// Advances the clocks by `time`, and concludes the queue if its writer has stalled for too long.
    pub fn tick<R, T, P: Clone + Default>(&self, queue: &Queue<R, T, P>, time: Duration) {
        let mut state = lock(&self.state);
        let so_far = state.without_progress.map_or(Duration::ZERO, |so_far| so_far + time);
        state.without_progress = Some(so_far);
        state.was_given_up |= state.calls_running > 0 && so_far > self.limit.saturating_add(state.grace);
        drop(state);
        queue.update(|status| status.clock += time);
        if self.was_given_up() {
            let Self { destination, limit, setting, .. } = self;
            queue.conclude(Err(error!(
                TimedOut,
                "{destination} made no progress for {limit:?}; check the disk or the reader, or raise {setting}"
            )));
        }
    }

    pub fn is_stalled(&self) -> bool {
        let state = lock(&self.state);
        state.calls_running > 0 && state.without_progress.is_some_and(|time| time > self.limit)
    }

    /// How long the writer has been outside any call.
    pub fn idle_time(&self) -> Duration {
        let state = lock(&self.state);
        state.without_progress.filter(|_| state.calls_running == 0).unwrap_or_default()
    }

    pub fn was_given_up(&self) -> bool {
        lock(&self.state).was_given_up
    }
}

pub(crate) struct WatchedCall<'a>(&'a StallWatch);

impl Drop for WatchedCall<'_> {
    fn drop(&mut self) {
        let mut state = lock(&self.0.state);
        (state.calls_running, state.without_progress) = (state.calls_running - 1, None);
    }
}
