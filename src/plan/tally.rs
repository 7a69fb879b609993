//! A count of the distinct IDs in a rectangle: what is asked, and what is found for each ID.

use crate::format::mask::Mask;

#[derive(Debug)]
pub(crate) struct Tally {
    /// More distinct IDs than this are an error.
    pub max_ids: u32,
    /// The pixels that count, if not all do.
    pub mask: Option<Mask>,
    /// How many samples of each pixel are looked at. A pixel counts once for each ID among them.
    pub samples: u32,
    /// Whether each ID's [`Extent`] is wanted.
    pub wants_extents: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct IdTotals {
    /// The words of a pixel of the read of IDs, and then zeros.
    pub id: [u32; 4],
    pub pixels: u32,
    pub extent: Extent,
}

/// Where an ID's pixels lie. Columns and rows count from the rectangle's top left. A depth is the bits of a float from 0 to
/// 1, which are in the order of its value; without a depth target it is 0.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Extent {
    /// The least column, row and depth.
    pub min: [u32; 3],
    /// The greatest column, row and depth.
    pub max: [u32; 3],
    /// The sums of the pixels' columns and rows.
    pub sums: [u64; 2],
}

impl Extent {
    pub const EMPTY: Self = Self { min: [u32::MAX; 3], max: [0; 3], sums: [0; 2] };
}
