//! A polygon, and the pixels that lie in it.

use super::count::CountOptions;
use super::cursor::{Cursor, FAR_OUTSIDE};
use crate::Result;
use crate::error::ensure;
use crate::format::layout::Rect;
use crate::format::mask::Mask;

/// A polygon whose distinct IDs are wanted. It may be concave, or cross itself.
///
/// A pixel is inside if its centre is, by the even-odd rule. A centre just on an edge belongs to the area to
/// the right of that edge, or below a level one. Fewer than three points enclose nothing.
#[derive(Clone, Debug, PartialEq)]
#[must_use]
pub struct Lasso {
    points: Vec<Cursor>,
    pub(super) options: CountOptions,
}

impl Lasso {
    /// More points than this are an error when the lasso is used.
    pub const MAX_POINTS: usize = 65_536;

    /// The corners in order. The last is joined to the first.
    pub fn new(points: impl IntoIterator<Item = Cursor>) -> Self {
        Self {
            points: points.into_iter().take(Self::MAX_POINTS + 1).collect(),
            options: CountOptions::DEFAULT,
        }
    }

    /// As [`Marquee::max_ids`](super::Marquee::max_ids).
    pub fn max_ids(mut self, max_ids: u32) -> Self {
        self.options.max_ids = max_ids;
        self
    }

    /// As [`Marquee::every_sample`](super::Marquee::every_sample).
    pub fn every_sample(mut self, every_sample: bool) -> Self {
        self.options.every_sample = every_sample;
        self
    }

    /// The rectangle around it in a target of this size, and which pixels of that are inside.
    ///
    /// The edges are traced here since a shader has no `f64`. The time is that of the edges' heights added
    /// up, plus one step for each 32 pixels.
    pub(super) fn cover(&self, size: [u32; 2]) -> Result<(Rect, Mask)> {
        let points = self.physical_points()?;
        let [[x, right], [y, bottom]] = [0, 1].map(|axis| {
            let edges = points.iter().map(|point| first_centre_from(point[axis], size[axis]));
            [edges.clone().min().unwrap_or(0), edges.max().unwrap_or(0)]
        });
        let bounds = Rect { x, y, width: right - x, height: bottom - y };

        // Each crossing of an edge with a row turns inside and outside over, from there to the row's end.
        let mut turns = vec![0u32; (bounds.width as usize * bounds.height as usize) / 32 + 1];
        for (&[x0, y0], &[x1, y1]) in points.iter().zip(points.iter().cycle().skip(1)) {
            for row in first_centre_from(y0.min(y1), size[1])..first_centre_from(y0.max(y1), size[1]) {
                let crossing = (x1 - x0) * (f64::from(row) + 0.5 - y0) / (y1 - y0) + x0;
                let column = first_centre_from(crossing, right).max(x);
                let pixel = (row - y) as usize * bounds.width as usize + (column - x) as usize;
                turns[pixel / 32] ^= 1 << (pixel % 32);
            }
        }
        // A row has an even number of crossings, so the next starts outside.
        Ok((bounds, Mask::from_turns(turns)))
    }

    fn physical_points(&self) -> Result<Vec<[f64; 2]>> {
        let most = Self::MAX_POINTS;
        ensure!(self.points.len() <= most, TooLarge, "the lasso has more than {most} points; leave some out");
        let physical = |cursor: &Cursor| {
            let [x, y] = cursor.place()?;
            ensure!(
                x.abs().max(y.abs()) <= FAR_OUTSIDE,
                InvalidValue,
                "a point of the lasso is at ({x:e}, {y:e}); keep it within {FAR_OUTSIDE} pixels of the target"
            );
            Ok([x, y])
        };
        self.points.iter().map(physical).collect()
    }
}

/// The first pixel whose centre is not before `edge`, from 0 to `limit`.
#[expect(clippy::cast_possible_truncation, reason = "the cast saturates")]
fn first_centre_from(edge: f64, limit: u32) -> u32 {
    // Without SSE4.1, `ceil` would be a call.
    let before = ((edge - 0.5) as u32).min(limit);
    (before + u32::from(f64::from(before) + 0.5 < edge)).min(limit)
}
