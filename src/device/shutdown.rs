//! Lets `Readback::close` wait for the threads that hold mapped memory, and keeps others from taking any.

use std::cell::RefCell;
use std::sync::{Arc, Condvar, Mutex};
use std::thread::ThreadId;

use crate::error::error;
use crate::sync::lock;
use crate::{Error, Result};

#[derive(Debug, Default)]
pub(crate) struct Shutdown {
    state: Mutex<ShutdownState>,
    released: Condvar,
}

#[derive(Debug, Default)]
struct ShutdownState {
    is_closed: bool,
    holds_made: u64,
    /// The number of each hold that has not been released, with the thread that took it.
    holds: Vec<(u64, ThreadId)>,
}

/// While it lasts, `close` waits. Dropping any one of its clones releases it.
#[derive(Clone, Debug)]
pub(crate) struct Hold {
    shutdown: Arc<Shutdown>,
    number: u64,
}

thread_local! {
    /// The holds that last until this thread's callback returns. `None` outside a callback.
    static KEPT: RefCell<Option<Vec<Hold>>> = const { RefCell::new(None) };
}

/// Runs a callback of the host's, which must not unwind. `close` waits for the results that it takes until it drops
/// them or returns. What it passes on is the host's from then on.
pub(crate) fn run_callback<T>(callback: impl FnOnce() -> T) -> T {
    let outer = KEPT.replace(Some(Vec::new()));
    let value = callback();
    drop(KEPT.replace(outer));
    value
}

impl Hold {
    /// Releases it now, or once the callback that this thread is running has returned.
    pub fn release_to_caller(self) {
        KEPT.with_borrow_mut(|kept| kept.as_mut().map(|kept| kept.push(self)));
    }
}

impl Shutdown {
    pub fn check_open(&self) -> Result<()> {
        if lock(&self.state).is_closed { Err(closed()) } else { Ok(()) }
    }

    /// Allows this thread to view mapped memory.
    pub fn hold(self: &Arc<Self>) -> Result<Hold> {
        let mut state = lock(&self.state);
        if state.is_closed {
            return Err(closed());
        }
        state.holds_made += 1;
        let number = state.holds_made;
        state.holds.push((number, std::thread::current().id()));
        Ok(Hold { shutdown: self.clone(), number })
    }

    pub fn close(&self) {
        lock(&self.state).is_closed = true;
    }

    /// Waits until no other thread has a hold, and tells whether that happened in time. This thread's own could
    /// not end while it waits.
    #[cfg(not(target_family = "wasm"))]
    pub fn await_holds(&self, limit: std::time::Duration) -> bool {
        let own = std::thread::current().id();
        let is_held = |state: &mut ShutdownState| state.holds.iter().any(|(_, thread)| *thread != own);
        let waited = self.released.wait_timeout_while(lock(&self.state), limit, is_held);
        !waited.unwrap_or_else(std::sync::PoisonError::into_inner).1.timed_out()
    }
}

impl Drop for Hold {
    fn drop(&mut self) {
        let mut state = lock(&self.shutdown.state);
        state.holds.retain(|(number, _)| *number != self.number);
        if state.is_closed {
            self.shutdown.released.notify_all();
        }
    }
}

pub(crate) fn closed() -> Error {
    error!(Closed, "the Readback was closed; take results before Readback::close, or make a new Readback")
}
