//! The stages between colour spaces, besides the sRGB curves and the matrix. Twin: `shaders/color.wgsl`,
//! which explains the arithmetic.

use super::bits::{FLOAT_INFINITY, SIGN, clamp_unit, float, low_bits};
use super::strip::{Lanes, Strip, map_lanes, map_pixels};
use crate::format::curves::Spline;

/// The bits of 2⁶⁴.
const HUGE: u32 = 0x5f80_0000;

pub(super) fn spline(lanes: &mut Lanes, spline: &Spline) {
    let &Spline { first, last: last_input, kept_sign, slope, step_bits, ref table } = spline;
    let (pieces, _) = table.floats().as_chunks::<3>();
    let Some(last) = pieces.len().checked_sub(1) else { return };
    let (within_step, per_float) = (low_bits(step_bits), float((127 - step_bits) << 23));
    map_lanes!(lanes, |input| {
        let (sign, input) = (input & kept_sign, input & !kept_sign);
        let input = if input > FLOAT_INFINITY { 0 } else { input.min(last_input) };
        let past_first = input.saturating_sub(first);
        let [a, b, c] = pieces[(past_first.wrapping_shr(step_bits) as usize).min(last)];
        let t = (past_first & within_step).cast_signed() as f32 * per_float;
        let value = if input < first { float(input) * slope } else { a + t * (b + t * c) };
        value.to_bits() | sign
    });
}

pub(super) fn make_finite(lanes: &mut Lanes) {
    map_lanes!(lanes, |c| if c & !SIGN > FLOAT_INFINITY { 0 } else { c & SIGN | (c & !SIGN).min(HUGE) });
}

pub(super) fn clamp_light(lanes: &mut Lanes, kept_sign: u32) {
    map_lanes!(lanes, |c| c & kept_sign | clamp_unit(c & !kept_sign));
}

#[inline(always)]
fn light(c: u32) -> u32 {
    if c > FLOAT_INFINITY { 0 } else { c.min(HUGE) }
}

pub(super) fn reinhard(lanes: &mut Lanes) {
    map_lanes!(lanes, |c| (float(light(c)) / (1.0 + float(light(c)))).to_bits());
}

pub(super) fn pbr_neutral(strip: &mut Strip) {
    const KNEE: f32 = 0.76;
    const ROOM: f32 = 1.0 - KNEE;
    const FADING: f32 = 0.15;
    map_pixels!(strip, |[r, g, b, a]| {
        // None is negative, so their bits are in the order of their values.
        let [r, g, b] = [light(r), light(g), light(b)];
        let darkest = float(r.min(g).min(b).min(0.08f32.to_bits()));
        let reflected = darkest - 6.25 * darkest * darkest;
        let peak = (float(r.max(g).max(b)) - reflected).max(KNEE);
        let bent = 1.0 - ROOM * ROOM / (peak + ROOM - KNEE);
        let kept = 1.0 / (FADING * (peak - bent) + 1.0);
        let (scale, white) = (bent / peak * kept, bent * (1.0 - kept));
        let mapped = |c: u32| ((float(c) - reflected) * scale + white).to_bits();
        [mapped(r), mapped(g), mapped(b), a]
    });
}
