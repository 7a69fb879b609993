//! The conversions of one lane to one field. Twin: `shaders/convert.wgsl`.

use super::bits::{
    FLOAT_INFINITY, FLOAT_ONE, HALF_INFINITY, HALF_QUIET_NAN, Ratio, SIGN, divide_by_max, point, round_shift,
    significand, with_sign,
};

#[inline(always)]
pub(super) fn code_to_snorm(code: u32, ratio: Ratio) -> u32 {
    with_sign(ratio.rescale(code.cast_signed().unsigned_abs()), code)
}

/// Half of ±(whole + a fraction), rounded down. The fraction is 0 if `exact`.
#[inline(always)]
fn floor_of_half(whole: u32, exact: bool, signs: u32) -> u32 {
    let half_up = (whole >> 1) + if exact { whole & 1 } else { 1 };
    if signs >= SIGN { half_up.wrapping_neg() } else { whole >> 1 }
}

#[inline(always)]
pub(super) fn code_to_legacy_snorm(signed: u32, ratio: Ratio) -> u32 {
    let code = signed.cast_signed().unsigned_abs();
    let rest = code.wrapping_mul(ratio.rest);
    let extra = divide_by_max(rest, ratio.bits);
    floor_of_half(
        code.wrapping_mul(ratio.whole).wrapping_add(extra),
        extra.wrapping_mul(ratio.most) == rest,
        signed,
    )
}

/// ⌊2·c·most⌋ for c in \[0, 1\].
#[inline(always)]
fn scaled_halves(c: u32, most: u32) -> u64 {
    (u64::from(significand(c)) * u64::from(most)) >> point(c).wrapping_sub(1).min(63)
}

#[inline(always)]
#[expect(clippy::cast_possible_truncation, reason = "the result is at most `most`")]
pub(super) fn float_to_unorm(c: u32, most: u32) -> u32 {
    // The only tie is c = 1/2, and up is its even neighbour.
    ((scaled_halves(c, most) + 1) >> 1) as u32
}

/// The same for two to eight bits, where the product fits a lane.
#[inline(always)]
pub(super) fn float_to_narrow_unorm(c: u32, most: u32) -> u32 {
    let halves = (significand(c).wrapping_mul(most) >> 1) >> point(c).wrapping_sub(2).min(31);
    (halves + 1) >> 1
}

/// The same for two to sixteen bits, where the processor [can fuse](super::strip::can_fuse).
#[inline(always)]
pub(super) fn fused_float_to_unorm(c: u32, most: u32) -> u32 {
    // Adding 2^23 rounds the exact product.
    f32::from_bits(c).mul_add(most as f32, 8_388_608.0).to_bits() & most
}

/// The same for one bit, where the tie goes down.
#[inline(always)]
pub(super) fn float_to_bit(c: u32) -> u32 {
    (c > 0.5f32.to_bits()).into()
}

#[inline(always)]
pub(super) fn float_to_snorm(c: u32, most: u32) -> u32 {
    with_sign(float_to_unorm(c & !SIGN, most), c)
}

#[inline(always)]
#[expect(clippy::cast_possible_truncation, reason = "the result is at most `most`")]
pub(super) fn float_to_legacy_snorm(signed: u32, most: u32) -> u32 {
    let c = signed & !SIGN;
    // An odd multiple of a binary fraction is never whole.
    floor_of_half((scaled_halves(c, most) >> 1) as u32, c == 0 || c == FLOAT_ONE, signed)
}

/// A magnitude to five exponent bits and `mantissa_bits`, ties to even, with no upper bound.
#[inline(always)]
fn narrow_float(magnitude: u32, mantissa_bits: u32) -> u32 {
    // 113 is the `f32` exponent of the narrow float's least normal number, 2^−14. Each step below it
    // drops one bit more than the usual 23 − `mantissa_bits`, and 113 + 23 is 136.
    let exponent = (magnitude >> 23).clamp(1, 113);
    let rebased = magnitude.wrapping_sub((exponent - 1) << 23);
    round_shift(rebased, 136u32.wrapping_sub(mantissa_bits).wrapping_sub(exponent).min(31))
}

#[inline(always)]
pub(super) fn float_to_half(c: u32) -> u32 {
    let magnitude = c & !SIGN;
    (c & SIGN) >> 16
        | if magnitude > FLOAT_INFINITY {
            HALF_QUIET_NAN
        } else {
            narrow_float(magnitude, 10).min(HALF_INFINITY)
        }
}

#[inline(always)]
pub(super) fn float_to_small_float(c: u32, mantissa_bits: u32) -> u32 {
    let (magnitude, infinity) = (c & !SIGN, 31u32.wrapping_shl(mantissa_bits));
    let finite = narrow_float(magnitude, mantissa_bits).min(infinity.wrapping_sub(1));
    let number = if c == FLOAT_INFINITY { infinity } else { finite };
    let positive = if c >= SIGN { 0 } else { number };
    if magnitude > FLOAT_INFINITY { u32::MAX } else { positive }
}

/// The whole pixel, since its fields depend on each other.
#[inline(always)]
pub(super) fn float_to_shared_exponent(r: u32, g: u32, b: u32) -> u32 {
    let clamp = |c: u32| if c > FLOAT_INFINITY { 0 } else { c.min(65_408f32.to_bits()) };
    let (r, g, b) = (clamp(r), clamp(g), clamp(b));
    // Half a step is added first, since the largest mantissa may round up to 512.
    let exponent = ((r.max(g).max(b) + 0x4000) >> 23).max(111);
    let mantissa = |c: u32| ((significand(c) >> (14 + exponent).wrapping_sub(c >> 23).min(31)) + 1) >> 1;
    mantissa(r) | mantissa(g) << 9 | mantissa(b) << 18 | (exponent - 111) << 27
}

#[inline(always)]
pub(super) fn sint_to_uint(value: u32, most: u32) -> u32 {
    value.cast_signed().max(0).cast_unsigned().min(most)
}

#[inline(always)]
pub(super) fn sint_to_sint(value: u32, most: u32) -> u32 {
    value.cast_signed().max(!most.cast_signed()).min(most.cast_signed()).cast_unsigned()
}
