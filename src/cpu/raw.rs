//! The raw texels that the CPU packs, and how they leave mapped memory.

use std::borrow::Cow;
use std::ops::Range;

use crate::format::plane::{Plane, index, indices};

/// Raw texels, top row first.
pub(crate) struct RawTexels<'a> {
    pub bytes: Cow<'a, [u8]>,
    /// One plane for each sample that is read.
    pub samples: Vec<Plane>,
    pub stencil: Option<Plane>,
    /// The rows of the first pass that the planes hold.
    pub rows: Range<u32>,
    pub bottom_up: bool,
    /// Each load from `bytes` may cross the bus by itself. Narrow or scattered ones are then about 90
    /// times slower than one long copy.
    pub may_be_uncached: bool,
}

#[cfg(test)]
thread_local! {
    /// The bytes that [`RawTexels::cached`] has read on this thread, in order.
    pub(super) static COPIED: std::cell::RefCell<Vec<Range<u64>>> = const { std::cell::RefCell::new(Vec::new()) };
}

impl RawTexels<'_> {
    pub(super) fn height(&self) -> u32 {
        self.rows.end - self.rows.start
    }

    /// Which row of the planes holds a row of the first pass.
    fn held_as(&self, y: u32) -> u32 {
        if self.bottom_up { self.rows.end - 1 - y } else { y - self.rows.start }
    }

    /// The texels of a row of the first pass.
    pub(super) fn row(&self, plane: &Plane, y: u32) -> &[u8] {
        debug_assert!(!self.may_be_uncached, "such texels are copied before they are read");
        &self.bytes[indices(plane.row(self.held_as(y)))]
    }

    /// Some of its rows in ordinary memory, if they are not there already. Each plane takes one copy.
    pub(super) fn cached(&self, rows: Range<u32>) -> Option<RawTexels<'static>> {
        if !self.may_be_uncached {
            return None;
        }
        let top = self.held_as(rows.start).min(self.held_as(rows.end - 1));
        let held = top..top + (rows.end - rows.start);
        let size = self
            .samples
            .iter()
            .chain(&self.stencil)
            .map(|plane| plane.band(&held))
            .map(|band| band.end() - band.offset);
        let mut bytes = Vec::with_capacity(index(size.sum()));
        let mut copy = |plane: &Plane| {
            let (band, offset) = (plane.band(&held), bytes.len() as u64);
            #[cfg(test)]
            COPIED.with_borrow_mut(|copied| copied.push(band.offset..band.end()));
            bytes.extend_from_slice(&self.bytes[indices(band.offset..band.end())]);
            Plane { offset, ..band }
        };
        let (samples, stencil) =
            (self.samples.iter().map(&mut copy).collect(), self.stencil.as_ref().map(copy));
        Some(RawTexels {
            bytes: bytes.into(),
            samples,
            stencil,
            rows,
            bottom_up: self.bottom_up,
            may_be_uncached: false,
        })
    }
}
