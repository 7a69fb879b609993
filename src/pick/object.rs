//! Where the pixels of one ID lie.

use super::depth::DepthCoding;
use super::hit::Id;
use crate::plan::tally::{Extent, IdTotals};

/// The pixels of one ID within a [`Marquee`](super::Marquee). Places are in the target's pixels, from its top left.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Object {
    id: Id,
    pixels: u32,
    bounds: [u32; 4],
    centroid: [f64; 2],
    depth_range: Option<[f32; 2]>,
}

impl Object {
    /// `corner` is the pixel that the totals count from.
    #[expect(clippy::cast_possible_truncation, reason = "a stored depth is given as f32")]
    pub(super) fn new(id: Id, totals: &IdTotals, corner: [u32; 2], depth: Option<DepthCoding>) -> Self {
        let (Extent { min, max, sums }, pixels) = (totals.extent, u64::from(totals.pixels));
        // In halves of a pixel the sum of the centres is a whole number, so only the division rounds.
        let centroid = [0, 1].map(|axis| {
            (2 * (sums[axis] + pixels * u64::from(corner[axis])) + pixels) as f64 / (2 * pixels) as f64
        });
        Self {
            id,
            pixels: totals.pixels,
            bounds: [corner[0] + min[0], corner[1] + min[1], max[0] - min[0] + 1, max[1] - min[1] + 1],
            centroid,
            // A shader's load of a 16-bit code need not be the nearest float.
            depth_range: depth
                .map(|coding| [min[2], max[2]].map(|bits| coding.stored(f32::from_bits(bits)) as f32)),
        }
    }

    /// The object's ID.
    pub fn id(&self) -> Id {
        self.id
    }

    /// How many pixels show it.
    pub fn pixels(&self) -> u32 {
        self.pixels
    }

    /// The x, y, width and height of the smallest rectangle that holds its pixels.
    pub fn bounds(&self) -> [u32; 4] {
        self.bounds
    }

    /// The mean of its pixels' centres. The centre of the top left pixel is (0.5, 0.5). For a ring or a bent shape it may lie
    /// on none of the pixels.
    pub fn centroid(&self) -> [f64; 2] {
        self.centroid
    }

    /// The least and the greatest depth that its pixels store, if there is a depth target. With reversed Z the second is the nearer.
    pub fn depth_range(&self) -> Option<[f32; 2]> {
        self.depth_range
    }
}
