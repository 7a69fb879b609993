//! The kernel for video at half the size of its source.

use crate::cpu::convert::{float_to_narrow_unorm, fused_float_to_unorm};
use crate::cpu::strip::{can_fuse, vectorized};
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
        && resize.shrinks_by(2)
        && later.all(|stage| matches!(stage, Stage::ClampUnit | Stage::SetAlpha(_)));
    (only_halves && !plan.statistics.any()).then_some(planar)
}

/// Makes one row of two, in the first three of each texel's four bytes.
pub(super) fn halve(upper: &[u8], lower: &[u8], halved: &mut [u8]) {
    match can_fuse() {
        true => halve_with::<true>(upper, lower, halved),
        false => halve_with::<false>(upper, lower, halved),
    }
}

fn halve_with<const FUSES: bool>(upper: &[u8], lower: &[u8], halved: &mut [u8]) {
    let squares = upper.as_chunks().0.as_chunks().0.iter().zip(lower.as_chunks().0.as_chunks().0);
    vectorized!(for ((&[a, b], &[c, d]), texel) in squares.zip(halved.as_chunks_mut().0) {
        let square =
            [u32::from_le_bytes(a), u32::from_le_bytes(b), u32::from_le_bytes(c), u32::from_le_bytes(d)];
        *texel =
            (mean::<FUSES>(square, 0) | mean::<FUSES>(square, 8) | mean::<FUSES>(square, 16)).to_le_bytes();
    });
}

/// In floats, since their rounding is what breaks ties on the general path and in the shader.
#[inline(always)]
fn mean<const FUSES: bool>([a, b, c, d]: [u32; 4], shift: u32) -> u32 {
    let mean = (quarter(a, shift) + quarter(c, shift)) + (quarter(b, shift) + quarter(d, shift));
    let code = match FUSES {
        true => fused_float_to_unorm(mean.to_bits(), 255),
        false => float_to_narrow_unorm(mean.to_bits(), 255),
    };
    code << shift
}

/// A quarter of a byte's value. For every code, 3 × code × (1 / 765) rounds just as code / 255 does, and the powers
/// of two change no digit.
#[inline(always)]
fn quarter(texel: u32, shift: u32) -> f32 {
    let in_place = (texel & 0xff << shift).cast_signed() as f32;
    in_place * (0.75 / (1 << shift) as f32) * (1.0 / 765.0)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_quarter_is_that_of_the_correctly_rounded_value() {
        for (code, shift) in (0..=255u8).flat_map(|code| [0, 8, 16].map(|shift| (code, shift))) {
            assert_eq!(quarter(u32::from_le_bytes([code; 4]), shift), f32::from(code) / 255.0 / 4.0);
        }
    }

    #[test]
    #[cfg(not(all(windows, target_env = "gnu")))] // Nothing is fused there; see `can_fuse`.
    fn ties_break_the_same_way_with_and_without_fusing() {
        for (a, b) in (0..256).flat_map(|a| (0..256).map(move |b| (a, b))) {
            let square = [a, b, a ^ 2, b];
            assert_eq!(mean::<true>(square, 0), mean::<false>(square, 0), "{square:?}");
        }
    }
}
