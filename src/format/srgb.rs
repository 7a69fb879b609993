//! The sRGB curves as tables.
//!
//! `pow` differs between drivers. Interpolating a table in integers gives the same bits on every
//! route, within 2·10⁻⁶ of the formula.

use std::sync::LazyLock;

use super::table_data::TableData;

/// One direction of the sRGB transfer function on \[0, 1\].
#[derive(Debug, PartialEq)]
pub(crate) struct Curve {
    pub shape: CurveShape,
    /// Outputs in units of 2⁻²⁴, one for every 2^`STEP_BITS` floats.
    pub table: TableData,
}

/// All of a curve but its table.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct CurveShape {
    /// Up to here the curve is a line through zero.
    pub knee: f32,
    pub slope: f32,
    /// The bits of the input that the first entry stands for.
    pub first: u32,
}

/// Leaves 256 entries for each power of two.
pub(crate) const STEP_BITS: u32 = 15;

pub(crate) static ENCODE: LazyLock<Curve> = LazyLock::new(|| Curve::new(0.003_130_8, 12.92, encoded));

pub(crate) static DECODE: LazyLock<Curve> = LazyLock::new(|| Curve::new(0.040_45, 1.0 / 12.92, decoded));

/// The encoding curve above its knee.
pub(crate) fn encoded(light: f64) -> f64 {
    1.055 * light.powf(1.0 / 2.4) - 0.055
}

/// The decoding curve above its knee.
pub(crate) fn decoded(signal: f64) -> f64 {
    ((signal + 0.055) / 1.055).powf(2.4)
}

impl Curve {
    #[expect(clippy::cast_possible_truncation, reason = "outputs are about 2^24 at most")]
    fn new(knee: f32, slope: f32, power: fn(f64) -> f64) -> Self {
        let first = knee.to_bits() >> STEP_BITS;
        // One entry past 1, so that 1 has a neighbour to interpolate towards.
        let steps = first..=(1f32.to_bits() >> STEP_BITS) + 1;
        let outputs = steps.map(|step| power(f32::from_bits(step << STEP_BITS).into()));
        let table = TableData::new(outputs.map(|c| (c * f64::from(1 << 24)).round() as u32));
        Self { shape: CurveShape { knee, slope, first: first << STEP_BITS }, table }
    }

    /// The curve's value for an input in \[0, 1\].
    pub fn of(&self, input: f32) -> f32 {
        let entry = self.shape.entry(input.to_bits()) as usize;
        self.shape.interpolate(input.to_bits(), [self.table[entry], self.table[entry + 1]])
    }
}

/// An `input` is the bits of a float in \[0, 1\].
impl CurveShape {
    /// The entry at or below the input.
    #[inline(always)]
    pub fn entry(self, input: u32) -> u32 {
        input.saturating_sub(self.first) >> STEP_BITS
    }

    /// The curve's value, given that entry and the next.
    #[inline(always)]
    pub fn interpolate(self, input: u32, [low, high]: [u32; 2]) -> f32 {
        let within_step = input.saturating_sub(self.first) & ((1 << STEP_BITS) - 1);
        let rise = high.wrapping_sub(low).wrapping_mul(within_step) >> STEP_BITS;
        let curved = low.wrapping_add(rise).cast_signed() as f32 * (1.0 / 16_777_216.0);
        if input <= self.knee.to_bits() { f32::from_bits(input) * self.slope } else { curved }
    }
}
