//! Measures how long a call of the sink has gone without progress.

use std::sync::Mutex;
use std::time::Duration;

use crate::sync::lock;

/// How long a sink that ends its own stalls gets to do so.
const GRACE: Duration = Duration::from_secs(5);

#[derive(Debug)]
pub(super) struct StallWatch {
    pub limit: Duration,
    state: Mutex<WatchState>,
}

#[derive(Debug, Default)]
struct WatchState {
    /// `None` between calls, and until the first whole tick of a call has begun.
    without_progress: Option<Duration>,
    is_in_call: bool,
    grace: Duration,
    was_given_up: bool,
}

impl StallWatch {
    pub fn new(limit: Duration) -> Self {
        Self { limit, state: Mutex::default() }
    }

    /// A call of the sink lasts until this is dropped.
    pub fn begin_call(&self) -> Call<'_> {
        lock(&self.state).is_in_call = true;
        Call(self)
    }

    /// For a call that takes long and is getting on.
    pub fn note_progress(&self) {
        lock(&self.state).without_progress = None;
    }

    /// The sink watches [`is_stalled`](Self::is_stalled), and then fails with an error that says more than ours.
    pub fn leave_stalls_to_sink(&self) {
        lock(&self.state).grace = GRACE;
    }

    /// Lets time pass. Tells whether the sink is to be given up: it is stalled, and has not ended that itself.
    pub fn advance(&self, tick: Duration) -> bool {
        let mut state = lock(&self.state);
        if state.is_in_call {
            let so_far = state.without_progress.map_or(Duration::ZERO, |so_far| so_far + tick);
            state.without_progress = Some(so_far);
            state.was_given_up |= so_far > self.limit.saturating_add(state.grace);
        }
        state.was_given_up
    }

    pub fn is_stalled(&self) -> bool {
        lock(&self.state).without_progress.is_some_and(|time| time > self.limit)
    }

    pub fn was_given_up(&self) -> bool {
        lock(&self.state).was_given_up
    }
}

pub(super) struct Call<'a>(&'a StallWatch);

impl Drop for Call<'_> {
    fn drop(&mut self) {
        let mut state = lock(&self.0.state);
        (state.is_in_call, state.without_progress) = (false, None);
    }
}
