//! One frame of a stream.

use super::budget::Permit;
use crate::Pixels;

/// A captured frame. It has a result for each of its stream's requests, each with its own size and layout,
/// and can be sent to another thread.
///
/// It counts against its stream's budget until it is dropped or [made owned](Self::into_owned).
#[derive(Debug)]
pub struct Frame<T = ()> {
    // Declared before the permit, so that the memory is back before the budget is.
    /// At least one.
    pub(super) set: Vec<Pixels>,
    pub(super) sequence: u64,
    pub(super) tag: T,
    pub(super) permit: Option<Permit>,
}

impl<T> Frame<T> {
    /// The pixels, with their layout. Of a [set](Self::set), the first.
    pub fn pixels(&self) -> &Pixels {
        &self.set[0]
    }

    /// The result of each request, in their order.
    pub fn set(&self) -> &[Pixels] {
        &self.set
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
        let Self { set, sequence, tag, permit } = self;
        let set = set.into_iter().map(Pixels::into_owned).collect();
        drop(permit);
        Self { set, sequence, tag, permit: None }
    }

    /// Its [pixels](Self::pixels) and its tag, out of the budget and with no copy.
    pub fn into_parts(mut self) -> (Pixels, T) {
        (self.set.swap_remove(0), self.tag)
    }

    /// The same for its whole [set](Self::set).
    pub fn into_set(self) -> (Vec<Pixels>, T) {
        (self.set, self.tag)
    }
}
