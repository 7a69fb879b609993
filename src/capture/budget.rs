//! How much a stream may hold, and the account of what it does.

use std::sync::{Arc, Condvar, Mutex};

use crate::Result;
use crate::error::ensure;
use crate::sync::lock;

/// What a [`Capture`](super::Capture) does with a frame that is past its budget.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum WhenFull {
    /// Skips the frame and counts it. The renderer never waits.
    #[default]
    Drop,
    /// Waits for room, so that every frame arrives. Not in the browser.
    #[cfg(not(target_family = "wasm"))]
    Wait,
    /// Gives up the oldest frame for the new one, for a consumer that shows the present, such as a remote viewer.
    /// The renderer never waits.
    ///
    /// A frame that has arrived replaces all before it, and [`try_next`](super::Capture::try_next) hands out one at
    /// a time: it gives `None` until the last one is dropped or [made owned](super::Frame::into_owned).
    ///
    /// Any frame may be the last, so one that finds [`Budget::frames`] taken is read all the same, and counts only with
    /// its bytes. It is skipped only if those do not fit.
    KeepNewest,
}

/// The most that a [`Capture`](super::Capture) holds. A frame counts from when it is recorded until
/// its [`Frame`](super::Frame) is dropped, on whichever thread.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[must_use]
pub struct Budget {
    pub(crate) frames: usize,
    pub(crate) bytes: u64,
    pub(crate) when_full: WhenFull,
}

impl Default for Budget {
    fn default() -> Self {
        Self::new()
    }
}

impl Budget {
    /// 4 frames and 512 MiB, dropping when full.
    pub const fn new() -> Self {
        Self { frames: 4, bytes: 512 << 20, when_full: WhenFull::Drop }
    }

    /// The most frames that may be held at once.
    pub const fn frames(self, frames: usize) -> Self {
        Self { frames, ..self }
    }

    /// The most pooled memory. A frame takes its buffer's size, which is up to an eighth more than
    /// its pixels; on the CPU route it takes the texels' too.
    pub const fn bytes(self, bytes: u64) -> Self {
        Self { bytes, ..self }
    }

    /// What happens to a frame that does not fit.
    pub const fn when_full(self, when_full: WhenFull) -> Self {
        Self { when_full, ..self }
    }

    /// Checks that a frame of `bytes` would fit if nothing else were held.
    pub(crate) fn check_frame(&self, bytes: u64) -> Result<()> {
        let Self { frames: most_frames, bytes: most_bytes, .. } = *self;
        ensure!(
            most_frames > 0 && bytes <= most_bytes,
            TooLarge,
            "one frame takes {bytes} bytes, and the budget is {most_frames} frames and {most_bytes} bytes; raise it"
        );
        Ok(())
    }

    /// Whether a frame of `bytes` fits beside what is held.
    pub(super) fn admits(&self, held: Held, bytes: u64) -> bool {
        let has_room_for_a_frame = held.frames < self.frames || self.when_full == WhenFull::KeepNewest;
        has_room_for_a_frame && held.bytes.saturating_add(bytes) <= self.bytes
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) struct Held {
    pub frames: usize,
    pub bytes: u64,
}

#[derive(Debug, Default)]
pub(super) struct Account {
    held: Mutex<Held>,
    released: Condvar,
}

impl Account {
    pub fn held(&self) -> Held {
        *lock(&self.held)
    }

    pub fn charge(self: &Arc<Self>, bytes: u64) -> Permit {
        let mut held = lock(&self.held);
        *held = Held { frames: held.frames + 1, bytes: held.bytes + bytes };
        Permit { account: self.clone(), bytes }
    }

    /// Waits until less than `before` is held. Tells whether that happened in time.
    #[cfg(not(target_family = "wasm"))]
    pub fn await_release(&self, before: Held, limit: std::time::Duration) -> bool {
        let waited = self.released.wait_timeout_while(lock(&self.held), limit, |held| *held == before);
        !waited.unwrap_or_else(std::sync::PoisonError::into_inner).1.timed_out()
    }
}

/// One frame's part of the budget.
#[derive(Debug)]
pub(super) struct Permit {
    account: Arc<Account>,
    bytes: u64,
}

impl Permit {
    /// For a frame that has left pooled memory.
    pub fn release_bytes(&mut self) {
        lock(&self.account.held).bytes -= std::mem::take(&mut self.bytes);
    }
}

impl Drop for Permit {
    fn drop(&mut self) {
        self.release_bytes();
        lock(&self.account.held).frames -= 1;
        self.account.released.notify_all();
    }
}
