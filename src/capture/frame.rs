//! One frame of a stream.

use super::budget::Permit;
use crate::Pixels;

/// A captured frame, which can be sent to another thread. It has a result for each of its stream's requests, each with
/// its own size and layout.
///
/// The frame counts against its stream's budget until it is dropped or [made owned](Self::into_owned).
#[derive(Debug)]
pub struct Frame<T = ()> {
    // Declared before the permit, so that the memory is back in the pool before the budget has room again.
    /// The result of each request. There is at least one.
    pub(super) set: Vec<Pixels>,
    pub(super) sequence: u64,
    pub(super) tag: T,
    pub(super) permit: Option<Permit>,
}

impl<T> Frame<T> {
    /// The pixels, with their layout. For a [set](Self::set), these are the first request's pixels.
    pub fn pixels(&self) -> &Pixels {
        &self.set[0]
    }

    /// The result of each request, in their order.
    pub fn set(&self) -> &[Pixels] {
        &self.set
    }

    /// The frame's number among all frames offered to the stream, from 0. Dropped frames leave gaps.
    pub fn sequence(&self) -> u64 {
        self.sequence
    }

    /// The tag that the caller recorded the frame with.
    pub fn tag(&self) -> &T {
        &self.tag
    }

    /// Copies the frame to ordinary memory and releases its share of the budget, so that it can be kept.
    #[must_use]
    pub fn into_owned(self) -> Self {
        let Self { set, sequence, tag, permit } = self;
        let set = set.into_iter().map(Pixels::into_owned).collect();
        drop(permit);
        Self { set, sequence, tag, permit: None }
    }

    /// Takes the frame apart into its [pixels](Self::pixels) and its tag, without a copy, and releases its share of the
    /// budget.
    pub fn into_parts(mut self) -> (Pixels, T) {
        (self.set.swap_remove(0), self.tag)
    }

    /// Like [`into_parts`](Self::into_parts), but gives the whole [set](Self::set).
    pub fn into_set(self) -> (Vec<Pixels>, T) {
        (self.set, self.tag)
    }
}
