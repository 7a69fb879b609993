//! The pattern of dither, which both routes work out in integers.
//!
//! A place's threshold is the fraction of x / ρ + y / ρ², where ρ is the plastic number. Those fractions cover 0 to 1
//! evenly in any small area, and neighbours differ widely, so the eye sees no grain. It needs no table.

/// What a column and a row each add to the fraction, in units of 2⁻³².
pub(crate) const STEPS: [u32; 2] = [0xc13f_a9a9, 0x91e1_0da6];

/// There are 64 thresholds. None is nearer than 1/128 to 0 or 1, so no rounding of an `f32` moves a value that a code
/// of up to 16 bits holds exactly.
pub(crate) const LEVEL_BITS: u32 = 6;

/// An [`offset`] counts in units of 2^−`OFFSET_BITS` of a code.
pub(crate) const OFFSET_BITS: u32 = LEVEL_BITS + 1;

/// The widest field that is dithered.
pub(crate) const MAX_FIELD_BITS: u32 = 16;

/// A place's threshold less a half: what is added to a value before it is rounded to the nearest code.
#[inline(always)]
pub(crate) fn offset([x, y]: [u32; 2]) -> i32 {
    let fraction = x.wrapping_mul(STEPS[0]).wrapping_add(y.wrapping_mul(STEPS[1]));
    (2 * (fraction >> (32 - LEVEL_BITS)) + 1).cast_signed() - (1 << LEVEL_BITS)
}
