//! The stages that make distances and positions of depth. Twin: `shaders/geometry.wgsl`.

use super::bits::{FLOAT_INFINITY, float, point, round_shift, significand};
use super::strip::{Lanes, Strip, map_lanes, map_pixels};
use crate::format::samples::MAX_SAMPLES;
use crate::plan::stage::{Ranging, Unproject};

/// The bits of a quiet NaN.
const NOWHERE: u32 = 0x7fc0_0000;

/// Puts how far each pixel's sample lies from the pivot, across and down, in green and blue. The strip starts at
/// column `x` of row `y`.
fn place_samples([_, across, down, _]: &mut Strip, [x, y]: [u32; 2], unproject: &Unproject) {
    let Unproject { pivot, sample_offsets: [columns, rows], .. } = *unproject;
    let past_pivot = move |axis: usize, place: u32, sixteenths: i8| {
        (place.cast_signed() as f32 - pivot[axis] + f32::from(sixteenths) / 16.0).to_bits()
    };
    if (columns, rows) == ([columns[0]; MAX_SAMPLES], [rows[0]; MAX_SAMPLES]) {
        across.0.iter_mut().zip(x..).for_each(|(lane, column)| *lane = column);
        map_lanes!(across, |column| past_pivot(0, column, columns[0]));
        return down.0.fill(past_pivot(1, y, rows[0]));
    }
    for ((across, down), column) in across.0.iter_mut().zip(&mut down.0).zip(x..) {
        let sample = *down as usize % MAX_SAMPLES;
        (*across, *down) = (past_pivot(0, column, columns[sample]), past_pivot(1, y, rows[sample]));
    }
}

#[inline(always)]
fn dot(row: [f32; 4], offset: [f32; 3]) -> f32 {
    row[0] * offset[0] + row[1] * offset[1] + row[2] * offset[2] + row[3]
}

pub(super) fn distance(strip: &mut Strip, place: [u32; 2], unproject: &Unproject, ranging: Ranging) {
    place_samples(strip, place, unproject);
    match ranging.is_along_ray {
        true => measure::<true>(strip, unproject, ranging),
        false => measure::<false>(strip, unproject, ranging),
    }
}

fn measure<const ALONG_RAY: bool>(
    strip: &mut Strip,
    unproject: &Unproject,
    Ranging { most, fill, .. }: Ranging,
) {
    let Unproject { rows: [x_row, y_row, z_row, w_row], pivot, background, .. } = *unproject;
    map_pixels!(strip, |[depth, across, down, a]| {
        let offset = [float(across), float(down), float(depth) - pivot[2]];
        let (z, w) = (dot(z_row, offset), dot(w_row, offset));
        let [x_slope, y_slope] = [dot(x_row, offset) / z, dot(y_row, offset) / z];
        let numerator =
            if ALONG_RAY { z * (1.0 + (x_slope * x_slope + y_slope * y_slope)).sqrt() } else { z };
        let measured = if w == 0.0 { FLOAT_INFINITY } else { (numerator / w).abs().to_bits() };
        let is_background = (depth == background) | (measured > most.to_bits());
        [if is_background { fill } else { measured }, across, down, a]
    });
}

pub(super) fn view_position(strip: &mut Strip, place: [u32; 2], unproject: &Unproject) {
    let Unproject { rows: [x_row, y_row, z_row, w_row], pivot, least_w, background, .. } = *unproject;
    place_samples(strip, place, unproject);
    map_pixels!(strip, |[depth, across, down, a]| {
        let offset = [float(across), float(down), float(depth) - pivot[2]];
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
