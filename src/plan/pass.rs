//! The steps that look at several pixels.
//!
//! Rows are counted in the order in which they are written, so no pass knows which way is up.

use std::ops::Range;

use super::stage::Stage;
use crate::request::imaging::{Border, Filter, Taps};
use crate::request::options::Samples;

/// The most input pixels that one pixel of a resize covers in one pass, and the most rows of them.
pub(super) const MAX_COVERED: u32 = 1024;
const MAX_COVERED_ROWS: u32 = 128;

/// An image made from the one before: each pixel is read as `kind` says, and then goes through the stages.
#[derive(Clone, Debug)]
pub(crate) struct Pass {
    pub kind: PassKind,
    pub stages: Vec<Stage>,
    /// The width and height that it makes.
    pub size: [u32; 2],
}

/// How a pass reads one pixel from its input.
#[derive(Clone, Debug)]
pub(crate) enum PassKind {
    /// The first pass: from the texture. Where it reads several samples, each goes through these stages first.
    Fetch(Resolve, Vec<Stage>),
    Resize(Resize),
    Convolve(Convolution),
    /// The pixel of the pass before, as it is. It lets a costly pass run in a shader of its own.
    Copy,
}

/// How a fetch makes one value of a texel's samples.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Resolve {
    /// The sample with this index, in the texel's own domain.
    One(u32),
    Average,
    /// The least depth, with the index of the first sample that has it in blue.
    Min,
    /// Likewise the greatest.
    Max,
    /// For a summary: the pass is carried out once for each sample.
    Each,
}

impl Resolve {
    pub fn of(policy: Samples) -> Self {
        match policy {
            Samples::One(sample) => Self::One(sample),
            Samples::Average => Self::Average,
            Samples::Min => Self::Min,
            Samples::Max => Self::Max,
        }
    }
}

/// out(x, y) = Σ in(x + left + n, y + first_row + m·row_step) · weight(n, m)
#[derive(Clone, Debug)]
pub(crate) struct Convolution {
    pub taps: Taps,
    pub left: i32,
    pub first_row: i32,
    pub row_step: i32,
    /// What lies outside the input; with `None`, the nearest pixel.
    pub outside: Option<[f32; 4]>,
}

impl Convolution {
    /// The one or two convolutions that make up a filter.
    pub fn of(filter: &Filter, bottom_up: bool) -> impl Iterator<Item = Self> {
        let mut outside = match filter.border {
            Border::Constant(color) => Some(color),
            _ => None,
        };
        filter.passes.iter().map(move |taps| {
            let [width, height] = [taps.width, taps.height].map(u32::cast_signed);
            let (left, first_row) = match (filter.border, bottom_up) {
                (Border::Reduce, true) => (0, 0),
                (Border::Reduce, false) => (0, height - 1),
                (_, true) => (-(width / 2), -(height / 2)),
                (_, false) => (-(width / 2), height / 2),
            };
            let row_step = if bottom_up { 1 } else { -1 };
            let this = Self { taps: taps.clone(), left, first_row, row_step, outside };
            // The next pass sees the border as this one would have filtered it.
            let total = |channel: usize| taps.rgba().iter().map(|tap| tap[channel]).sum::<f32>();
            outside = outside.map(|color| std::array::from_fn(|c| color[c] * total(c)));
            this
        })
    }

    /// Such a filter has a shader of its own.
    pub fn is_3x3(&self) -> bool {
        [self.taps.width, self.taps.height] == [3, 3]
    }

    /// The input row that the filter's row `m` reads for output row `y`. It may lie outside.
    pub fn input_row(&self, y: u32, m: u32) -> i32 {
        y.cast_signed() + self.first_row + m.cast_signed() * self.row_step
    }
}

/// Which inputs make a pixel of a resize.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Footprint {
    /// The mean of the area that it covers: first down its columns, and then of those.
    Area,
    /// The one under its centre. A centre on an edge takes the lower texel, which is the earlier row if rows are
    /// counted upwards. Its lanes pass as they are, whatever they hold.
    Nearest { bottom_up: bool },
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Resize {
    pub from: [u32; 2],
    pub to: [u32; 2],
    /// Where the picture starts among the pass's pixels.
    pub corner: [u32; 2],
    /// The lanes of each pixel around the picture.
    pub bar: [u32; 4],
    pub footprint: Footprint,
}

impl Resize {
    pub fn averages(&self) -> bool {
        self.footprint == Footprint::Area
    }

    /// The inputs that some outputs read. Those are counted from the picture's start, and there is at least one.
    pub fn inputs_of(&self, axis: usize, outputs: &Range<u32>) -> Range<u32> {
        let (from, to) = (self.from[axis], self.to[axis]);
        match self.footprint {
            Footprint::Area => outputs.start * from / to..(outputs.end * from).div_ceil(to),
            Footprint::Nearest { bottom_up } => {
                let nearest =
                    |output: u32| ((2 * output + 1) * from - u32::from(bottom_up && axis == 1)) / (2 * to);
                nearest(outputs.start)..nearest(outputs.end - 1) + 1
            }
        }
    }

    /// The share of an input in an output that averages.
    pub fn coverage(&self, axis: usize, output: u32, input: u32) -> f32 {
        let (from, to) = (self.from[axis], self.to[axis]);
        let overlap = ((input + 1) * to).min((output + 1) * from) - (input * to).max(output * from);
        overlap as f32 / from as f32
    }

    /// If one pixel would cover more than `max_covered`: splits off a pass that goes part of the way, and keeps the rest.
    ///
    /// The mean of an area is the mean of its equal parts. So that pass makes a whole multiple of the picture's size, and
    /// the result is the same. It keeps each shader invocation short, and each band's input small.
    pub fn split_off_first(&mut self, max_covered: u32) -> Option<Self> {
        let [across, down] = self.reach();
        if across * down <= max_covered && down <= MAX_COVERED_ROWS {
            return None;
        }
        let rows = down.min((max_covered / across).clamp(max_covered.isqrt(), MAX_COVERED_ROWS));
        let parts = [across.div_ceil(max_covered / rows), down.div_ceil(rows)];
        // A side that grows does so last, which keeps the image between the passes small.
        let halfway = [0, 1].map(|axis| self.from[axis].min(self.to[axis] * parts[axis]));
        let first = Self { to: halfway, corner: [0, 0], ..*self };
        self.from = halfway;
        Some(first)
    }

    /// Whether no output covers more than two inputs, across or down.
    pub fn covers_two_at_most(&self) -> bool {
        // An output starts at most `to` − gcd(`from`, `to`) into an input, so `from` may exceed `to` by that divisor.
        let fits = |from: u32, to: u32| from <= to || to.is_multiple_of(from - to);
        fits(self.from[0], self.to[0]) && fits(self.from[1], self.to[1])
    }

    /// About how many inputs an output covers, across and down.
    pub fn reach(&self) -> [u32; 2] {
        [0, 1].map(|axis| if self.averages() { self.from[axis].div_ceil(self.to[axis].max(1)) } else { 1 })
    }
}

impl Pass {
    /// A pass that only hands on what this one makes, so that this one runs in a shader of its own.
    pub fn copied(&self) -> Self {
        Self { kind: PassKind::Copy, stages: Vec::new(), size: self.size }
    }

    pub fn is_filter(&self) -> bool {
        matches!(self.kind, PassKind::Convolve(_))
    }

    /// Whether each of its pixels is the mean of a square with sides of `ratio`.
    pub fn shrinks_by(&self, ratio: u32) -> bool {
        matches!(self.kind, PassKind::Resize(Resize { from, to, footprint: Footprint::Area, .. }) if to == self.size && from == to.map(|side| ratio * side))
    }

    /// The rows of the pass before, `input_height` in all, that some rows of this one need.
    pub fn input_rows(&self, rows: &Range<u32>, input_height: u32) -> Range<u32> {
        match &self.kind {
            PassKind::Fetch(..) | PassKind::Copy => rows.clone(),
            PassKind::Resize(resize) => {
                // Rows that are all bar take the nearest, so that no band is without input.
                let nearest = |row: u32| row.saturating_sub(resize.corner[1]).min(resize.to[1] - 1);
                resize.inputs_of(1, &(nearest(rows.start)..nearest(rows.end - 1) + 1))
            }
            PassKind::Convolve(filter) => {
                let ends = |y| [0, filter.taps.height - 1].map(|m| filter.input_row(y, m));
                let inside = |row: i32| row.max(0).cast_unsigned().min(input_height - 1);
                let ([a, b], [c, d]) = (ends(rows.start), ends(rows.end - 1));
                inside(a.min(b))..inside(c.max(d)) + 1
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_rule_for_two_inputs_agrees_with_each_footprint() {
        for (from, to) in (1..60).flat_map(|from| (1..60).map(move |to| (from, to))) {
            let resize = Resize {
                from: [from, 1],
                to: [to, 1],
                corner: [0; 2],
                bar: [0; 4],
                footprint: Footprint::Area,
            };
            let covers_two = (0..to).all(|x| resize.inputs_of(0, &(x..x + 1)).len() <= 2);
            assert_eq!(resize.covers_two_at_most(), covers_two, "{from} to {to}");
        }
    }
}
