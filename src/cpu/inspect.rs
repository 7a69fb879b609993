//! The stages of an inspection. Twin: `shaders/inspect.wgsl`.

use super::bits::{FLOAT_INFINITY, FLOAT_ONE, SIGN, clamp_unit, float};
use super::strip::{Lanes, STRIP, Strip, map_lanes, map_pixels, vectorized};
use crate::format::palette::*;
use crate::plan::stage::Stretch;

pub(super) fn mark_non_finite(strip: &mut Strip, least_alpha: u32) {
    map_pixels!(strip, |[r, g, b, a]| {
        let greatest = (r & !SIGN).max(g & !SIGN).max(b & !SIGN).max(a & !SIGN);
        let mark = if greatest > FLOAT_INFINITY { NAN_MARK } else { INFINITY_MARK };
        if greatest >= FLOAT_INFINITY {
            [0, 0, 0, mark.to_bits()]
        } else {
            [r, g, b, clamp_unit(a).max(least_alpha)]
        }
    });
}

pub(super) fn stretch(strip: &mut Strip, Stretch { range, is_grey, is_depth }: Stretch) {
    let [black, white] = range.expect("the range is found before the CPU packs");
    let (span, least, most) = (0.125 * white - 0.125 * black, black.min(white), black.max(white));
    if is_grey {
        (strip[1], strip[2]) = (strip[0], strip[0]);
    }
    for (lanes, (at_0, at_1)) in strip[..3].iter_mut().zip(DEPTH_0_COLOR.into_iter().zip(DEPTH_1_COLOR)) {
        map_lanes!(lanes, |c| {
            let share = if is_depth && c & !SIGN == 0 {
                at_0
            } else if is_depth && c == FLOAT_ONE {
                at_1
            } else if span.abs() >= f32::MIN_POSITIVE {
                (0.125 * float(c).max(least).min(most) - 0.125 * black) / span
            } else {
                0.5 + 0.5 * (f32::from(float(c) > black) - f32::from(float(c) < black))
            };
            share.to_bits()
        });
    }
}

pub(super) fn color_integers(strip: &mut Strip, weights: [u32; 4]) {
    map_pixels!(strip, |pixel| {
        let term = |channel: usize| pixel[channel].wrapping_mul(weights[channel]);
        let value = term(0).wrapping_add(term(1)).wrapping_add(term(2)).wrapping_add(term(3));
        let is_zero = term(0) | term(1) | term(2) | term(3) == 0;
        let share = |channel: usize| {
            let code = LEAST_INTEGER_CODE + ((3 * (value.wrapping_mul(INTEGER_STEPS[channel]) >> 24)) >> 2);
            if is_zero { 0 } else { (code.cast_signed() as f32 * (1.0 / 255.0)).to_bits() }
        };
        [share(0), share(1), share(2), FLOAT_ONE]
    });
}

/// `curve` changes the straight values of one channel.
pub(super) fn curve_under_alpha([colors @ .., alphas]: &mut Strip, curve: impl Fn(&mut Lanes)) {
    for lanes in colors {
        let mut straight = *lanes;
        let pixels = straight.0.iter_mut().zip(&alphas.0);
        vectorized!(for (c, &alpha) in pixels {
            let alpha = float(clamp_unit(alpha));
            *c = if alpha > 0.0 { (float(*c) / alpha).to_bits() } else { 0 };
        });
        curve(&mut straight);
        let pixels = lanes.0.iter_mut().zip(&straight.0).zip(&alphas.0);
        vectorized!(for ((c, &curved), &alpha) in pixels {
            let alpha = float(clamp_unit(alpha));
            *c = if float(*c) > alpha { *c } else { (float(curved) * alpha).to_bits() };
        });
    }
}

/// For a strip whose first pixel lies at column `x` of row `y`.
pub(super) fn show([colors @ .., alphas]: &mut Strip, [x, y]: [u32; 2]) {
    let greys: [f32; STRIP] = std::array::from_fn(|nth| {
        CHEQUER_GREYS[usize::from(((x as usize + nth) ^ y as usize) & CHEQUER_SIDE as usize != 0)]
    });
    for (lanes, (of_nan, of_infinity)) in colors.iter_mut().zip(NAN_COLOR.into_iter().zip(INFINITY_COLOR)) {
        let pixels = lanes.0.iter_mut().zip(&alphas.0).zip(&greys);
        vectorized!(for ((c, &alpha), grey) in pixels {
            let share = float(clamp_unit(alpha));
            let marked = if float(alpha) > 2.0 * INFINITY_MARK { of_nan } else { of_infinity };
            let over_chequer = float(clamp_unit(*c)) + grey * (1.0 - share);
            *c = if float(alpha) > MAX_UNMARKED { marked } else { over_chequer }.to_bits();
        });
    }
    alphas.0.fill(FLOAT_ONE);
}

pub(super) fn drop_background(depths: &mut Lanes) {
    map_lanes!(depths, |depth| if depth & !SIGN == 0 || depth == FLOAT_ONE { FLOAT_INFINITY } else { depth });
}
