//! Integer arithmetic on one lane. Twin: `shaders/bits.wgsl`.

pub(super) use crate::format::texel::low_bits;

pub(super) const SIGN: u32 = 0x8000_0000;
pub(super) const FLOAT_ONE: u32 = 0x3f80_0000;
pub(super) const FLOAT_INFINITY: u32 = 0x7f80_0000;
pub(super) const HALF_INFINITY: u32 = 0x7c00;
/// What every NaN becomes as a half, apart from its sign.
pub(super) const HALF_QUIET_NAN: u32 = 0x7e00;

#[inline(always)]
pub(super) fn float(lane: u32) -> f32 {
    f32::from_bits(lane)
}

/// `magnitude`, negated if the top bit of `signs` is set.
#[inline(always)]
pub(super) fn with_sign(magnitude: u32, signs: u32) -> u32 {
    if signs >= SIGN { magnitude.wrapping_neg() } else { magnitude }
}

/// A float of at most 1 is `significand(lane)` / 2^`point(lane)`.
#[inline(always)]
pub(super) fn significand(lane: u32) -> u32 {
    lane & 0x7f_ffff | 0x80_0000
}

#[inline(always)]
pub(super) fn point(lane: u32) -> u32 {
    150u32.wrapping_sub(lane >> 23)
}

/// value / 2^shift to the nearest, ties to even. The value is below 2^31, the shift 1 to 31.
#[inline(always)]
pub(super) fn round_shift(value: u32, shift: u32) -> u32 {
    let below_half = 0x7fff_ffffu32.wrapping_shr(32u32.wrapping_sub(shift));
    value.wrapping_add(below_half).wrapping_add(value.wrapping_shr(shift) & 1).wrapping_shr(shift)
}

/// value / (2^bits − 1) rounded down, for values below 2^(2·bits) − 1.
#[inline(always)]
pub(super) fn divide_by_max(value: u32, bits: u32) -> u32 {
    value.wrapping_add(1).wrapping_add(value.wrapping_shr(bits)).wrapping_shr(bits)
}

/// The ratio `scale` / (2^bits − 1), split so that no product needs more than 32 bits.
#[derive(Clone, Copy)]
pub(super) struct Ratio {
    pub whole: u32,
    pub rest: u32,
    pub bits: u32,
    pub most: u32,
}

impl Ratio {
    pub fn new(scale: u32, bits: u32) -> Self {
        let most = low_bits(bits);
        Self { whole: scale / most, rest: scale % most, bits, most }
    }

    /// A code times the ratio, to the nearest. The divisor is odd, so there are no ties.
    #[inline(always)]
    pub fn rescale(self, code: u32) -> u32 {
        let rest = code.wrapping_mul(self.rest).wrapping_add(self.most >> 1);
        code.wrapping_mul(self.whole).wrapping_add(divide_by_max(rest, self.bits))
    }
}

/// 1 / (2^bits − 1) in two parts. The product with the first is exact and that with the second is
/// tiny, so their sum rounds as a division would, in a fraction of its time.
#[derive(Clone, Copy)]
pub(super) struct Reciprocal(f32, f32);

impl Reciprocal {
    /// The first product has twice the code's bits, and must fit an `f32`.
    pub const MAX_BITS: u32 = 12;

    pub const BYTE: Self = Self::new(8);

    pub const fn new(bits: u32) -> Self {
        let step = 1.0 / (1u32 << bits) as f32;
        Self(step + step * step, step * step / low_bits(bits) as f32)
    }

    #[inline(always)]
    pub fn times(self, code: i32) -> f32 {
        code as f32 * self.0 + code as f32 * self.1
    }
}

/// Negative floats and NaN are the ones above +∞ as integers.
#[inline(always)]
pub(super) fn clamp_unit(c: u32) -> u32 {
    if c > FLOAT_INFINITY { 0 } else { c.min(FLOAT_ONE) }
}
