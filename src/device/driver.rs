//! What the driver has been seen to do with the library's shaders.
//!
//! Some skip them without an error, as Wine 8's D3D12 does every dispatch. From then on such a shader is
//! refused when a read is recorded, so that `Route::Auto` goes another way.

use std::sync::atomic::{AtomicBool, AtomicU32, Ordering::Relaxed};

use crate::{Error, Result};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Work {
    Dispatch,
    Draw,
}

#[derive(Debug, Default)]
pub(crate) struct Driver {
    /// For each kind of [`Work`].
    has_skipped: [AtomicBool; 2],
    has_dispatched: AtomicBool,
    tokens_made: AtomicU32,
    /// Leaves the work out, for each kind: no driver in CI does so on demand.
    #[cfg(test)]
    pub is_sabotaged: [AtomicBool; 2],
}

impl Driver {
    pub fn check_runs(&self, work: Work) -> Result<()> {
        if self.has_skipped[work as usize].load(Relaxed) { Err(skipped(work, "")) } else { Ok(()) }
    }

    /// Notes whether some work ran, and gives the read's error if it did not.
    pub fn note(&self, work: Work, has_run: bool) -> Result<()> {
        if !has_run {
            self.has_skipped[work as usize].store(true, Relaxed);
            return Err(skipped(work, ", or read again with Route::Auto, which now avoids them"));
        }
        self.has_dispatched.fetch_or(work == Work::Dispatch, Relaxed);
        Ok(())
    }

    pub fn has_dispatched(&self) -> bool {
        self.has_dispatched.load(Relaxed)
    }

    /// A word that no memory holds by chance, and no recent draw has written.
    pub fn new_token(&self) -> u32 {
        self.tokens_made.fetch_add(1, Relaxed).wrapping_add(1).wrapping_mul(0x9E37_79B9)
    }
}

fn skipped(work: Work, further_remedy: &str) -> Error {
    let shaders = match work {
        Work::Dispatch => "compute shaders",
        Work::Draw => "draws",
    };
    Error::driver_fault(format!(
        "the driver has skipped {shaders} without an error; update it{further_remedy}"
    ))
}
