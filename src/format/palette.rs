//! The colours of an inspection, which both routes share.

/// An integer's R, G and B are the fractions of value / φ, value / φ² and value / φ³, where φ⁴ = φ + 1. Such points
/// fill a cube evenly, and each is far from the next. These are the three factors, in units of 2⁻³², and then a spare.
pub(crate) const INTEGER_STEPS: [u32; 4] = [0xd1b5_4a33, 0xabc9_8389, 0x8cb9_2ba7, 0];

/// Several integer channels are summed with these weights. Each is odd, and takes a step of 1 to a far colour.
pub(crate) const CHANNEL_WEIGHTS: [u32; 4] = [1, 0xc386_bbc5, 0xd5f4_b3b3, 0x07d4_bedd];

/// An integer's codes go from this to 239, so that none is taken for 0, NaN or an infinity.
pub(crate) const LEAST_INTEGER_CODE: u32 = 48;

/// On its way to the picture, a texel that is not finite is black with such an alpha. No stage changes alpha, and the marks
/// are so far apart that each can still be told in a mean of 2³⁰ texels.
pub(crate) const INFINITY_MARK: f32 = (1u128 << 32) as f32;
pub(crate) const NAN_MARK: f32 = (1u128 << 64) as f32;

/// An alpha above this has a mark in it. Rounding takes no mean of true alphas so far.
pub(crate) const MAX_UNMARKED: f32 = 1.5;

pub(crate) const NAN_COLOR: [f32; 4] = [1.0, 0.0, 1.0, 1.0];
pub(crate) const INFINITY_COLOR: [f32; 4] = [0.0, 1.0, 1.0, 1.0];

/// Either end of depth may be the background, and no grey may be taken for it.
pub(crate) const DEPTH_0_COLOR: [f32; 4] = [0.4, 0.0, 0.0, 1.0];
pub(crate) const DEPTH_1_COLOR: [f32; 4] = [0.0, 0.0, 0.4, 1.0];

/// A power of two.
pub(crate) const CHEQUER_SIDE: u32 = 8;
pub(crate) const CHEQUER_GREYS: [f32; 2] = [0.4, 0.6];
