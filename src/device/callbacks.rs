//! Counts the callbacks of `on_done` that have not returned.

use std::sync::{Arc, Condvar, Mutex};
use std::thread::ThreadId;

use crate::sync::lock;

#[derive(Debug, Default)]
pub(crate) struct Callbacks {
    pub counts: Mutex<CallbackCounts>,
    /// Signalled when one has returned.
    pub returned: Condvar,
}

#[derive(Debug, Default)]
pub(crate) struct CallbackCounts {
    pub given: u64,
    pub returned: u64,
    /// The thread of each that is running now.
    pub running: Vec<ThreadId>,
}

impl CallbackCounts {
    pub fn pending(&self) -> u64 {
        self.given - self.returned
    }
}

/// One callback, which counts as pending until this is dropped.
pub(crate) struct CountedCallback {
    callbacks: Arc<Callbacks>,
    running_on: Option<ThreadId>,
}

impl CountedCallback {
    pub fn new(callbacks: &Arc<Callbacks>) -> Self {
        lock(&callbacks.counts).given += 1;
        Self { callbacks: callbacks.clone(), running_on: None }
    }

    /// Notes that this thread is about to run it.
    pub fn start(&mut self) {
        lock(&self.callbacks.counts).running.push(*self.running_on.insert(std::thread::current().id()));
    }
}

impl Drop for CountedCallback {
    fn drop(&mut self) {
        let mut counts = lock(&self.callbacks.counts);
        counts.returned += 1;
        if let Some(place) = counts.running.iter().position(|thread| Some(*thread) == self.running_on) {
            counts.running.swap_remove(place);
        }
        self.callbacks.returned.notify_all();
    }
}
