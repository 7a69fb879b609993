//! The sRGB curves as tables.
//!
//! `pow` differs between drivers. Interpolating a table in integers gives the same bits on every
//! route, within 2·10⁻⁶ of the formula.

use std::sync::LazyLock;

use super::words::Words;

/// One direction of the sRGB transfer function on \[0, 1\].
#[derive(Debug, PartialEq)]
pub(crate) struct Curve {
    /// Up to here the curve is a line through zero.
    pub knee: f32,
    pub slope: f32,
    /// The bits of the input that the first entry stands for.
    pub first: u32,
    /// Outputs in units of 2⁻²⁴, one for every 2^`STEP_BITS` floats.
    pub table: Words,
}

/// Leaves 256 entries for each power of two.
pub(crate) const STEP_BITS: u32 = 15;

pub(crate) static ENCODE: LazyLock<Curve> =
    LazyLock::new(|| Curve::new(0.003_130_8, 12.92, |c| 1.055 * c.powf(1.0 / 2.4) - 0.055));

pub(crate) static DECODE: LazyLock<Curve> =
    LazyLock::new(|| Curve::new(0.040_45, 1.0 / 12.92, |c| ((c + 0.055) / 1.055).powf(2.4)));

impl Curve {
    #[expect(clippy::cast_possible_truncation, reason = "outputs are about 2^24 at most")]
    fn new(knee: f32, slope: f32, power: fn(f64) -> f64) -> Self {
        let first = knee.to_bits() >> STEP_BITS;
        // One entry past 1, so that 1 has a neighbour to interpolate towards.
        let steps = first..=(1f32.to_bits() >> STEP_BITS) + 1;
        let outputs = steps.map(|step| power(f32::from_bits(step << STEP_BITS).into()));
        let table = Words::new(outputs.map(|c| (c * f64::from(1 << 24)).round() as u32));
        Self { knee, slope, first: first << STEP_BITS, table }
    }
}
