//! A rectangle, and the pixels that lie in it.

use super::count::CountOptions;
use super::cursor::Cursor;
use crate::{Rect, Result};

/// A rectangle whose distinct IDs are wanted.
#[derive(Clone, Copy, Debug, PartialEq)]
#[must_use]
pub struct Marquee {
    corners: [Cursor; 2],
    pub(super) options: CountOptions,
}

impl Marquee {
    /// Between two opposite corners, in either order, with both of their pixels.
    pub fn new(from: Cursor, to: Cursor) -> Self {
        Self { corners: [from, to], options: CountOptions::DEFAULT }
    }

    /// The most distinct IDs, the background's included; more are an error. The bytes mapped grow
    /// with it. Default: 1,024.
    pub fn max_ids(mut self, max_ids: u32) -> Self {
        self.options.max_ids = max_ids;
        self
    }

    /// Looks at every sample of multisampled IDs, and not only at sample 0, so that a thing which is thinner than a pixel is
    /// found wherever it shows. A pixel then counts once for each ID among its samples.
    pub fn every_sample(mut self, every_sample: bool) -> Self {
        self.options.every_sample = every_sample;
        self
    }

    /// The part of a target of this size that the marquee covers.
    pub(super) fn cover(&self, size: [u32; 2]) -> Result<Rect> {
        let (from, to) = (self.corners[0].pixel()?, self.corners[1].pixel()?);
        let [[x, width], [y, height]] = [0, 1].map(|axis| {
            let inside = |edge: i32| edge.max(0).cast_unsigned().min(size[axis]);
            let start = inside(from[axis].min(to[axis]));
            [start, inside(from[axis].max(to[axis]) + 1) - start]
        });
        Ok(Rect { x, y, width, height })
    }
}
