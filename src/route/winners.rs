//! The routes that `Readback::measure` has found clearly fastest, as plain data for the chooser.

use std::mem::discriminant;

use crate::plan::Plan;
use crate::plan::pass::{Pass, PassKind};
use crate::plan::stage::Stage;
use crate::request::options::Route;

/// A measurement holds for reads that are at most this many times as large, or as small.
const MAX_SIZE_RATIO: f64 = 2.0;

/// A host that measures at every resize must not make the list grow for ever. The oldest go first.
#[cfg(any(test, not(target_family = "wasm")))]
const MAX_MEASURED: usize = 64;

#[derive(Debug, Default)]
pub(crate) struct Winners {
    /// The oldest first.
    measured: Vec<MeasuredRead>,
}

#[derive(Debug)]
pub(crate) struct MeasuredRead {
    pub plan: Plan,
    /// A plain copy was among the routes. A win without it says nothing of a width at which a copy serves.
    pub could_copy: bool,
    /// `None` if no route won clearly.
    pub winner: Option<Route>,
}

impl Winners {
    #[cfg(any(test, not(target_family = "wasm")))]
    pub fn add(&mut self, read: MeasuredRead) {
        if self.measured.len() == MAX_MEASURED {
            self.measured.remove(0);
        }
        self.measured.push(read);
    }

    pub fn is_empty(&self) -> bool {
        self.measured.is_empty()
    }

    /// The winner of the measurement of this kind of read that is nearest in size. Of equally near ones, the newest.
    pub fn winner_for(&self, plan: &Plan, can_copy: bool) -> Option<Route> {
        let newest_first = self.measured.iter().rev();
        let of_kind =
            newest_first.filter(|read| read.could_copy == can_copy && is_same_kind(&read.plan, plan));
        let (ratio, nearest) =
            of_kind.map(|read| (size_ratio(&read.plan, plan), read)).min_by(|a, b| a.0.total_cmp(&b.0))?;
        nearest.winner.filter(|_| ratio <= MAX_SIZE_RATIO)
    }
}

/// Whether two plans do the same work for a pixel. Their numbers, such as a scale, a camera or a rectangle, may differ.
fn is_same_kind(a: &Plan, b: &Plan) -> bool {
    let source = |Plan { image, stencil, .. }: &Plan| {
        (image.texture.format, image.texture.usage, image.samples(), image.aspect, stencil.is_some())
    };
    let result = |plan: &Plan| (plan.output.as_ref().map(|output| output.packing), plan.statistics);
    source(a) == source(b)
        && result(a) == result(b)
        && a.resolve() == b.resolve()
        && a.passes.len() == b.passes.len()
        && a.passes.iter().zip(&b.passes).all(|(a, b)| is_same_pass(a, b))
        && a.output.iter().zip(&b.output).all(|(a, b)| are_same_stages(&a.stages, &b.stages))
}

fn is_same_pass(a: &Pass, b: &Pass) -> bool {
    let reads_alike = match (&a.kind, &b.kind) {
        (PassKind::Resize(a), PassKind::Resize(b)) => a.averages() == b.averages(),
        (PassKind::Convolve(a), PassKind::Convolve(b)) => {
            [a.taps.width, a.taps.height] == [b.taps.width, b.taps.height]
        }
        (a, b) => discriminant(a) == discriminant(b),
    };
    reads_alike && are_same_stages(&a.stages, &b.stages)
}

fn are_same_stages(a: &[Stage], b: &[Stage]) -> bool {
    a.iter().map(discriminant).eq(b.iter().map(discriminant))
}

/// How many times as large one read is as the other, in whichever differs most: a layer's texels, the result or the layers.
fn size_ratio(a: &Plan, b: &Plan) -> f64 {
    let sizes = |Plan { layout, .. }: &Plan| {
        [layout.area.pixels(), layout.size(), layout.layers().into()].map(|size| size.max(1) as f64)
    };
    sizes(a).into_iter().zip(sizes(b)).map(|(a, b)| a.max(b) / a.min(b)).fold(1.0, f64::max)
}
