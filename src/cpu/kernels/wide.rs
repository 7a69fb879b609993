//! Kernels to and from floats.

#![expect(clippy::cast_possible_truncation, reason = "fields are cut out of wider lanes")]

use super::{RowFunction, row_function};
use crate::cpu::bits::clamp_unit;
use crate::cpu::bits::{HALF_INFINITY, HALF_QUIET_NAN, Reciprocal, float, round_shift};
use crate::cpu::convert::float_to_shared_exponent;

const HALF_ONE: u32 = 0x3c00;

/// What separates the exponent of a half from that of an `f32`.
const REBIAS: u32 = 112 << 23;

pub(super) fn byte_to_float() -> RowFunction {
    row_function!(|[code]| Reciprocal::BYTE.times(code.into()).to_le_bytes())
}

/// Every code but 0 is a normal half, which spares the general conversion's cases.
pub(super) fn byte_to_half() -> RowFunction {
    row_function!(|[code]| (round_shift(
        Reciprocal::BYTE.times(code.into()).to_bits().saturating_sub(REBIAS),
        13
    ) as u16)
        .to_le_bytes())
}

pub(super) fn clamp_float() -> RowFunction {
    row_function!(|c| clamp_unit(u32::from_le_bytes(c)).to_le_bytes())
}

pub(super) fn half_to_byte() -> RowFunction {
    row_function!(|half| {
        let half = u16::from_le_bytes(half);
        let clamped = if half > HALF_INFINITY as u16 { 0 } else { half.min(HALF_ONE as u16) };
        // A subnormal is misread, as another value that rounds to 0. The product is exact, and
        // adding 2^23 rounds it.
        [(float((u32::from(clamped) << 13) + REBIAS) * 255.0 + 8_388_608.0).to_bits() as u8]
    })
}

/// Some of a texel's four halves, in any order. `BYTES` are those of a pixel.
pub(super) fn pick_halves<const BYTES: usize>(channels: [usize; 4]) -> RowFunction {
    row_function!(|texel| {
        let (texel, mut pixel) = (u64::from_le_bytes(texel), [0; BYTES]);
        for (out, channel) in pixel.as_chunks_mut().0.iter_mut().zip(channels) {
            let half = (texel >> (16 * channel)) as u16;
            *out = if half & 0x7fff > HALF_INFINITY as u16 {
                half & 0x8000 | HALF_QUIET_NAN as u16
            } else {
                half
            }
            .to_le_bytes();
        }
        pixel
    })
}

/// R, G and B of a texel of four halves.
#[inline(always)]
fn halves(texel: [u8; 8]) -> (u32, u32, u32) {
    let [a, b, c, d, e, f, g, h] = texel;
    let (low, high) = (u32::from_le_bytes([a, b, c, d]), u32::from_le_bytes([e, f, g, h]));
    (low & 0xffff, low >> 16, high & 0xffff)
}

/// The small floats have a half's exponent, so only the mantissa is rounded.
#[inline(always)]
fn shorten(half: u32, dropped: u32) -> u32 {
    let infinity = HALF_INFINITY >> dropped;
    let number = round_shift(half, dropped).min(infinity - u32::from(half != HALF_INFINITY));
    let positive = if half > HALF_INFINITY { 0 } else { number };
    if half & 0x7fff > HALF_INFINITY { 0x7fff >> dropped } else { positive }
}

pub(super) fn half_to_small_floats() -> RowFunction {
    row_function!(|texel| {
        let (r, g, b) = halves(texel);
        (shorten(r, 4) | shorten(g, 4) << 11 | shorten(b, 5) << 22).to_le_bytes()
    })
}

/// A half as the bits of an `f32`; 0 if it is negative or NaN, and 65536 if it is infinite.
#[inline(always)]
fn widen_positive(half: u32) -> u32 {
    let moved = if half > HALF_INFINITY { 0 } else { half << 13 };
    if moved < 1 << 23 { (float(moved | 113 << 23) - float(113 << 23)).to_bits() } else { moved + REBIAS }
}

pub(super) fn half_to_shared_exponent() -> RowFunction {
    row_function!(|texel| {
        let (r, g, b) = halves(texel);
        float_to_shared_exponent(widen_positive(r), widen_positive(g), widen_positive(b)).to_le_bytes()
    })
}
