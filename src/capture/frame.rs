//! One frame of a stream.

use super::budget::Permit;
use crate::Pixels;

/// A captured frame. It has its own size and layout, and can be sent to another thread.
///
/// It counts against its stream's budget until it is dropped or [made owned](Self::into_owned).
#[derive(Debug)]
pub struct Frame<T = ()> {
    // Declared before the permit, so that the memory is back before the budget is.
    pub(super) pixels: Pixels,
    pub(super) sequence: u64,
    pub(super) tag: T,
    pub(super) permit: Option<Permit>,
}

impl<T> Frame<T> {
    /// The pixels, with their layout.
    pub fn pixels(&self) -> &Pixels {
        &self.pixels
    }

    /// Its number among the frames offered to the stream, from 0. Dropped frames leave gaps.
    pub fn sequence(&self) -> u64 {
        self.sequence
    }

    /// What the caller gave with it.
    pub fn tag(&self) -> &T {
        &self.tag
    }

    /// Copies it to ordinary memory and out of the budget, to be kept.
    #[must_use]
    pub fn into_owned(self) -> Self {
        let Self { pixels, sequence, tag, permit } = self;
        let pixels = pixels.into_owned();
        drop(permit);
        Self { pixels, sequence, tag, permit: None }
    }

    /// Its pixels and its tag, out of the budget and with no copy.
    pub fn into_parts(self) -> (Pixels, T) {
        (self.pixels, self.tag)
    }
}
