//! The limits on what a stream may hold, and the account of what it holds now.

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
    /// A frame that has arrived replaces all earlier frames. [`try_next`](super::Capture::try_next) hands out one frame
    /// at a time: it gives `None` until the previous frame is dropped or [made owned](super::Frame::into_owned).
    ///
    /// Any frame may turn out to be the last. So a frame is read even if [`Budget::frames`] is used up, and is skipped
    /// only if its bytes do not fit.
    KeepNewest,
}

/// The limits on what a [`Capture`](super::Capture) holds. A frame counts from when it is recorded until its
/// [`Frame`](super::Frame) is dropped, on whichever thread.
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

    /// The most pooled memory that the frames may take. A frame takes the size of its buffer, which is up to an eighth
    /// more than its pixels. On the CPU route it also takes the size of its texels.
    pub const fn bytes(self, bytes: u64) -> Self {
        Self { bytes, ..self }
    }

    /// What happens to a frame that does not fit.
    pub const fn when_full(self, when_full: WhenFull) -> Self {
        Self { when_full, ..self }
    }

    /// Checks that a frame of `bytes` would fit if nothing else were held.
    pub(crate) fn check_frame(&self, bytes: u64) -> Result<()> {
        let Self { frames: max_frames, bytes: max_bytes, .. } = *self;
        ensure!(
            max_frames > 0 && bytes <= max_bytes,
            TooLarge,
            "one frame takes {bytes} bytes, and the budget is {max_frames} frames and {max_bytes} bytes; raise it"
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

    /// Waits until less is held than `before`. Returns whether that happened within `limit`.
    #[cfg(not(target_family = "wasm"))]
    pub fn await_release(&self, before: Held, limit: std::time::Duration) -> bool {
        let waited = self.released.wait_timeout_while(lock(&self.held), limit, |held| *held == before);
        !waited.unwrap_or_else(std::sync::PoisonError::into_inner).1.timed_out()
    }
}

/// One frame's share of the budget. Dropping it gives the share back.
#[derive(Debug)]
pub(super) struct Permit {
    account: Arc<Account>,
    bytes: u64,
}

impl Permit {
    /// Gives back only the bytes, for a frame that has been copied out of pooled memory.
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
