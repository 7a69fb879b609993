//! The commonest reads, from texel to pixel in one step.

use std::ops::Range;

use super::fetch::Source;
use super::place::Rows;
use crate::spec::plan::Plan;

pub(super) enum Kernel {
    Copy,
}

impl Kernel {
    pub fn choose(plan: &Plan) -> Option<Self> {
        plan.is_identity().then_some(Self::Copy)
    }

    pub fn run(&self, source: &Source<'_>, rows: Range<u32>, planes: &mut [Rows<'_>]) {
        for (row, y) in (0..).zip(rows) {
            planes[0].row(row).copy_from_slice(source.row(&source.samples[0], y));
        }
    }
}
