//! The one rule for a stall: a writer is given up once its calls have made no progress for a limit.
//!
//! A call is any work that may block: a method of a sink, a job of a pool, or the rows of a poster.

use std::sync::{Arc, Mutex};
use std::time::Duration;

use super::Queue;
use crate::error::error;
use crate::sync::lock;

/// How long a sink that ends its own stalls gets to do so.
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
    /// The time since a call last began, ended or noted progress. `None` until the first whole tick after that has begun.
    without_progress: Option<Duration>,
    grace: Duration,
    was_given_up: bool,
}

impl StallWatch {
    pub fn new(destination: String, limit: Duration, setting: &'static str) -> Arc<Self> {
        Arc::new(Self { destination, limit, setting, state: Mutex::default() })
    }

    /// A call lasts until this is dropped.
    pub fn begin_call(&self) -> WatchedCall<'_> {
        let mut state = lock(&self.state);
        (state.calls_running, state.without_progress) = (state.calls_running + 1, None);
        WatchedCall(self)
    }

    /// For a call that takes long and is getting on.
    pub fn note_progress(&self) {
        lock(&self.state).without_progress = None;
    }

    /// The sink watches [`is_stalled`](Self::is_stalled), and then fails with an error that says more than ours.
    pub fn leave_stalls_to_sink(&self) {
        lock(&self.state).grace = GRACE;
    }

    /// Lets `time` pass, and concludes the queue if its writer is stalled and has not ended that itself.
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

    /// How long the writer has had no call to make.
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
