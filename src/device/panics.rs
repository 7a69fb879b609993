//! Gets the host's panics back to the host.
//!
//! wgpu runs the host's callbacks inside any poll or submit, the library's included. On a thread of the
//! host's, a panic of one simply unwinds out of the library's call. On a helper thread nobody would see
//! it, so it is kept, and raised again in the host's next call.

use std::any::Any;
use std::cell::Cell;
use std::collections::VecDeque;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::Mutex;

use crate::sync::lock;

pub(crate) type Payload = Box<dyn Any + Send>;

thread_local! {
    static IS_HELPING: Cell<bool> = const { Cell::new(false) };
}

/// Whether a panic from here would end in [`help`] and not reach the host.
pub(crate) fn is_helping() -> bool {
    IS_HELPING.get()
}

/// Does work that no caller waits for, and gives its panic.
pub(crate) fn help<T>(work: impl FnOnce() -> T) -> Result<T, Payload> {
    let was_helping = IS_HELPING.replace(true);
    let outcome = catch_unwind(AssertUnwindSafe(work));
    IS_HELPING.set(was_helping);
    outcome
}

pub(crate) fn message(payload: &Payload) -> &str {
    let formatted = payload.downcast_ref::<String>().map(String::as_str);
    formatted.or_else(|| payload.downcast_ref::<&str>().copied()).unwrap_or("no message")
}

/// The panics that wait for the host's next call.
#[derive(Debug, Default)]
pub(crate) struct HostPanics(Mutex<VecDeque<Payload>>);

impl HostPanics {
    /// Lets a panic go on to the host, now or in its next call.
    pub fn pass_on(&self, payload: Payload) {
        if !is_helping() {
            resume_unwind(payload);
        }
        log::error!(
            "a wgpu callback panicked on a helper thread, and the next call that records or takes a read will raise it: {}",
            message(&payload)
        );
        lock(&self.0).push_back(payload);
    }

    /// Raises the oldest panic that was kept.
    pub fn raise_kept(&self) {
        if is_helping() || std::thread::panicking() {
            return;
        }
        let kept = lock(&self.0).pop_front();
        if let Some(payload) = kept {
            resume_unwind(payload);
        }
    }
}
