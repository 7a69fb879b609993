//! Bounds how large a shader is, and how long one of its invocations runs.
//!
//! The last pass takes a block of up to 16 pixels an invocation, and a driver inlines all the code for each. That would
//! take long to compile, while the host's queue waits, so costly pixels are taken in a loop. A very costly one would still
//! leave a GPU a few long invocations, which llvmpipe cuts short after 65,535 turns of their loops, with no error. So it is
//! made by a shader that takes just one, and the last pass only packs it.
//!
//! The tests hold these estimates to what naga finds in the shaders.

use std::borrow::Cow;

use super::final_pass::{FinalPass, WriteMode};
use super::statistics::Gathered;
use crate::plan::pass::{Pass, PassKind};
use crate::plan::stage::Stage;
use crate::plan::{Packing, Plan};

/// The most code for the pixels of a block side by side. Up to here a loop would cost more in each frame than it saves
/// once: on lavapipe it makes HDR10 compile in a third less time, and run for over twice as long.
const MAX_UNROLLED_CODE: u32 = 128;

/// The most code for a block.
const MAX_CODE: u32 = 512;

/// The same for a block inside a loop over tiles. SwiftShader ran out of memory on such a loop with 144 loads.
const MAX_CODE_IN_A_LOOP: u32 = 128;

/// The most turns of loops for a block. An invocation takes at most 32 blocks, which stays within llvmpipe's limit.
const MAX_TURNS: u32 = 1536;

/// The code of a loop, beside that of its body.
const LOOP_CODE: u32 = 4;

#[derive(Clone, Copy, Debug)]
struct Cost {
    /// In units of about one load.
    code: u32,
    /// The turns of loops, nested ones included, as llvmpipe counts them.
    turns: u32,
}

impl Cost {
    const LOAD: Self = Self { code: 1, turns: 0 };

    fn times(self, copies: u32) -> Self {
        Self { code: copies * self.code, turns: copies * self.turns }
    }

    fn in_loop(self, turns: u32) -> Self {
        Self { code: self.code + LOOP_CODE, turns: turns * (self.turns + 1) }
    }

    fn then(self, stages: &[Stage]) -> Self {
        Self { code: self.code + stages.iter().map(stage_code).sum::<u32>(), ..self }
    }
}

/// The plan, with a pass added at the end if its last pass would be past a bound.
pub(crate) fn bounded(plan: &Plan) -> Cow<'_, Plan> {
    let last = plan.passes.len() - 1;
    let mut bounded = Cow::Borrowed(plan);
    if !fits_last_pass(plan, pixel_cost(plan, last, shortcut(plan, last))) {
        bounded.to_mut().passes.push(plan.passes[last].copied());
    }
    bounded
}

/// A function of `shaders/resize.wgsl` that has no loop over the rows that a pixel covers.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Shortcut {
    Halve,
    Third,
    TwoByTwo,
}

/// The one that a pass may use.
pub(super) fn shortcut(plan: &Plan, pass: usize) -> Option<Shortcut> {
    let shortcut = match &plan.passes[pass] {
        halving if halving.shrinks_by(2) => Shortcut::Halve,
        shrinking if shrinking.shrinks_by(3) => Shortcut::Third,
        Pass { kind: PassKind::Resize(resize), .. } if resize.averages() && resize.covers_two_at_most() => {
            Shortcut::TwoByTwo
        }
        _ => return None,
    };
    // The time to compile grows with the square of the loops that stand side by side: 80 took lavapipe 49 s.
    let input_has_no_loop = input_cost(plan, pass).turns == 0;
    let fits = pass + 1 < plan.passes.len() || fits_last_pass(plan, pixel_cost(plan, pass, Some(shortcut)));
    (input_has_no_loop && fits).then_some(shortcut)
}

/// Whether the last pass takes the pixels of a block in a loop.
pub(super) fn is_rolled(plan: &Plan) -> bool {
    let last = plan.passes.len() - 1;
    rolls(plan, pixel_cost(plan, last, shortcut(plan, last)))
}

fn rolls(plan: &Plan, pixel: Cost) -> bool {
    // Side by side, the pixels of a small filter share their loads.
    let shares_loads =
        matches!(&plan.passes[plan.passes.len() - 1].kind, PassKind::Convolve(filter) if filter.is_3x3());
    !shares_loads && (pixel.turns > 0 || pixel.times(pixels_of_block(plan)).code > MAX_UNROLLED_CODE)
}

pub(super) fn final_pass(plan: &Plan) -> FinalPass {
    let output = plan.output.as_ref().map(|output| (output.packing, WriteMode::Words));
    FinalPass { output, statistics: Gathered::of(plan.statistics) }
}

fn pixels_of_block(plan: &Plan) -> u32 {
    let [width, height] = final_pass(plan).block();
    match final_pass(plan).output {
        // Each four columns also read the one to their left.
        Some((Packing::Planar(planar), _)) if planar.is_left_sited => (width + width / 4) * height,
        _ => width * height,
    }
}

fn fits_last_pass(plan: &Plan, pixel: Cost) -> bool {
    let is_bitmap = plan.output.as_ref().is_some_and(|output| output.packing.encoding().pixel_bits() == 1);
    let block = match is_bitmap || rolls(plan, pixel) {
        // Video has three loops, whose outer two take fewer turns than the inner one.
        true => Cost { turns: pixel.turns + 1, ..pixel }.in_loop(pixels_of_block(plan)),
        false => pixel.times(pixels_of_block(plan)),
    };
    let most_code = if final_pass(plan).steps() > 1 { MAX_CODE_IN_A_LOOP } else { MAX_CODE };
    block.code <= most_code && block.turns <= MAX_TURNS
}

fn pixel_cost(plan: &Plan, pass: usize, shortcut: Option<Shortcut>) -> Cost {
    let Pass { kind, stages, .. } = &plan.passes[pass];
    let input = input_cost(plan, pass);
    // A `for` loop takes one turn more, to find that it is done. An area may overlap one more pixel than its size.
    let read = match (kind, shortcut) {
        (PassKind::Fetch(..), _) if plan.samples().len() == 1 => input,
        (PassKind::Fetch(_, of_each_sample), _) => {
            input.then(of_each_sample).in_loop(plan.image.samples() + 1)
        }
        (PassKind::Resize(resize), _) if !resize.averages() => input,
        (PassKind::Resize(_), Some(Shortcut::Halve | Shortcut::TwoByTwo)) => input.times(4),
        (PassKind::Resize(_), Some(Shortcut::Third)) => input.times(3).in_loop(3),
        (PassKind::Resize(resize), None) => {
            let [across, down] = resize.reach();
            input.in_loop(down + 1).in_loop(across + 1)
        }
        (PassKind::Convolve(filter), _) if filter.is_3x3() => input.times(9),
        (PassKind::Convolve(filter), _) => {
            let weighted = Cost { code: input.code + 4, ..input };
            weighted.in_loop(filter.taps.width + 1).in_loop(filter.taps.height + 1)
        }
        (PassKind::Copy, _) => input,
    };
    read.then(stages)
}

/// The cost of one pixel of a pass's input.
fn input_cost(plan: &Plan, pass: usize) -> Cost {
    if pass > 0 && plan.fetches_in(pass) { pixel_cost(plan, 0, None) } else { Cost::LOAD }
}

/// Mostly the entries of tables that it loads.
fn stage_code(stage: &Stage) -> u32 {
    match stage {
        Stage::Spline(_) => 9,
        Stage::Curve(_) | Stage::CurveUnderAlpha(_) => 8,
        Stage::Lookup(..) => 5,
        Stage::DecodeCodes(_) | Stage::PbrNeutral | Stage::Stretch(_) => 3,
        _ => 1,
    }
}
