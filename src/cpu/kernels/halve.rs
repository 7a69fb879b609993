//! The kernel for video at half the size of its source.

use crate::cpu::bits::Reciprocal;
use crate::cpu::convert::float_to_narrow_unorm;
use crate::cpu::strip::vectorized;
use crate::format::texel::Domain;
use crate::format::video::Planar;
use crate::plan::pass::Resolve;
use crate::plan::stage::Stage;
use crate::plan::{Packing, Plan};

/// The packing of a plan that does nothing to its texels' R, G and B but halve them.
pub(super) fn video_of(plan: &Plan) -> Option<Planar> {
    let ([fetch, resize], Some(output)) = (&plan.passes[..], &plan.output) else { return None };
    let Packing::Planar(planar) = output.packing else { return None };
    let mut later = resize.stages.iter().chain(&output.stages);
    let only_halves = matches!(plan.resolve(), Resolve::One(_))
        && fetch.stages == [Stage::ToFloat(Domain::Unorm)]
        && resize.halves()
        && later.all(|stage| matches!(stage, Stage::ClampUnit | Stage::SetAlpha(_)));
    (only_halves && !plan.statistics.any()).then_some(planar)
}

/// Makes one row of two, in the first three of each texel's four bytes.
pub(super) fn halve(upper: &[u8], lower: &[u8], halved: &mut [u8]) {
    let squares = upper.as_chunks().0.as_chunks().0.iter().zip(lower.as_chunks().0.as_chunks().0);
    vectorized!(for ((&[a, b], &[c, d]), texel) in squares.zip(halved.as_chunks_mut().0) {
        let square =
            [u32::from_le_bytes(a), u32::from_le_bytes(b), u32::from_le_bytes(c), u32::from_le_bytes(d)];
        *texel = (mean(square, 0) | mean(square, 8) | mean(square, 16)).to_le_bytes();
    });
}

/// In floats, since their rounding is what breaks ties on the general path and in the shader.
#[inline(always)]
fn mean([a, b, c, d]: [u32; 4], shift: u32) -> u32 {
    let sum = (value(a, shift) + value(b, shift)) + (value(c, shift) + value(d, shift));
    float_to_narrow_unorm((sum * 0.25).to_bits(), 255) << shift
}

#[inline(always)]
fn value(texel: u32, shift: u32) -> f32 {
    Reciprocal::BYTE.times((texel >> shift & 0xff).cast_signed())
}
