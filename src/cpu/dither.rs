//! Adds the pattern of dither. Twin: `shaders/dither.wgsl`.

use super::bits::float;
use super::strip::{Lanes, vectorized};
use crate::format::dither::offset;

/// For lanes whose first lies at column `x` of row `y` in the result. `unit` is what an offset of 1 adds.
pub(super) fn dither(lanes: &mut Lanes, [x, y]: [u32; 2], unit: f32) {
    let lanes = &mut lanes.0;
    vectorized!(for (nth, c) in (0..u32::MAX).zip(lanes) {
        *c = (float(*c) + offset([x.wrapping_add(nth), y]) as f32 * unit).to_bits();
    });
}
