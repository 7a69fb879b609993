//! The stages that make distances and positions of depth. Twin: `shaders/geometry.wgsl`.

use super::bits::{FLOAT_INFINITY, float, point, round_shift, significand};
use super::strip::{Lanes, Strip, map_lanes, map_pixels};
use crate::plan::stage::Unproject;

/// The bits of a quiet NaN.
const NOWHERE: u32 = 0x7fc0_0000;

/// Puts each pixel's column in green.
fn number_columns(strip: &mut Strip, first: u32) {
    strip[1].0.iter_mut().zip(first..).for_each(|(lane, column)| *lane = column);
}

#[inline(always)]
fn past_pivot(depth: u32, column: u32, row: u32, pivot: [f32; 4]) -> [f32; 3] {
    [column.cast_signed() as f32 - pivot[0], row.cast_signed() as f32 - pivot[1], float(depth) - pivot[2]]
}

#[inline(always)]
fn dot(row: [f32; 4], offset: [f32; 3]) -> f32 {
    row[0] * offset[0] + row[1] * offset[1] + row[2] * offset[2] + row[3]
}

pub(super) fn view_distance(strip: &mut Strip, [x, y]: [u32; 2], unproject: &Unproject, fill: u32) {
    let Unproject { rows: [_, _, z_row, w_row], pivot, background, .. } = *unproject;
    number_columns(strip, x);
    map_pixels!(strip, |[depth, column, b, a]| {
        let offset = past_pivot(depth, column, y, pivot);
        let w = dot(w_row, offset);
        let measured = if w == 0.0 { FLOAT_INFINITY } else { (dot(z_row, offset) / w).abs().to_bits() };
        [if depth == background { fill } else { measured }, column, b, a]
    });
}

pub(super) fn view_position(strip: &mut Strip, [x, y]: [u32; 2], unproject: &Unproject) {
    let Unproject { rows: [x_row, y_row, z_row, w_row], pivot, least_w, background } = *unproject;
    number_columns(strip, x);
    map_pixels!(strip, |[depth, column, _, a]| {
        let offset = past_pivot(depth, column, y, pivot);
        let w = dot(w_row, offset);
        let exists = (depth != background) & (w.abs() > least_w[0] * float(depth) + least_w[1]);
        let along = |row| if exists { (dot(row, offset) / w).to_bits() } else { NOWHERE };
        [along(x_row), along(y_row), along(z_row), a]
    });
}

pub(super) fn round_to_short(lanes: &mut Lanes) {
    map_lanes!(lanes, |c| {
        let c = if c > FLOAT_INFINITY { 0 } else { c.min(65_535f32.to_bits()) };
        round_shift(significand(c), point(c).min(31))
    });
}
