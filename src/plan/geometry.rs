//! The stages that make distances and positions of depth.
//!
//! The inverse of the camera's matrix is linear in a pixel's column, its row and its depth. If it were applied as it
//! stands in `f32`, the w of every far point would be the small difference of two large terms, unless Z is reversed.
//! So it is rewritten in `f64` to work on offsets from a pivot: the middle of the viewport, at the far end of depth.
//! The subtraction of the pivot is exact, and the terms that are left all have one sign.

use super::builder::Builder;
use super::description::Image;
use super::pass::Resolve;
use super::stage::{Ranging, Stage, Unproject};
use crate::Result;
use crate::error::ensure;
use crate::format::Type;
use crate::format::layout::{Layout, Rect, RowOrder};
use crate::format::samples::{MAX_SAMPLES, sample_offset};
use crate::format::texel::Domain;
use crate::request::camera::{Camera, Unprojection};
use crate::request::geometry::{Geometry, Measure};

/// Appends the stages that lead from stored depth to the numbers that the layout holds.
pub(super) fn measure(
    builder: &mut Builder<'_>,
    geometry: &Geometry,
    (measure, camera): (Measure, Camera),
    image: &Image,
    layout: &Layout,
) -> Result<()> {
    let chain = &mut builder.chain;
    // A code becomes a float of the same value, since dividing it by 65,535 would round.
    let stored_one = if chain.domain == Domain::Unorm {
        chain.push(Stage::ToFloat(Domain::Index));
        u16::MAX.into()
    } else {
        chain.clamp_unit();
        1.0
    };
    let sample_offsets = sample_offsets(image, builder.resolve_after_stages(), layout.row_order());
    let chain = &mut builder.chain;
    let scale = if measure == Measure::Distance { geometry.scale.into() } else { 1.0 };
    let reversed_z = geometry.reversed_z.or_else(|| camera.has_reversed_z());
    let background = if reversed_z == Some(true) { 0.0 } else { stored_one };
    let unproject =
        rewrite(&camera.invert(image.visible_size())?, layout, image.visible, stored_one, scale, background);
    let unproject = Unproject { sample_offsets, ..unproject };
    ensure!(
        unproject.rows.as_flattened().iter().chain(&unproject.pivot).all(|entry| entry.is_finite()),
        InvalidValue,
        "this camera gives numbers past the range of f32; check its matrix, its viewport and any scale"
    );
    let ranging = Ranging {
        is_along_ray: geometry.along_ray && !camera.is_orthographic(),
        // A negative zero would be above every distance, as bits.
        most: geometry.max_distance.abs() * geometry.scale,
        fill: geometry.background,
    };
    let (stage, bar) = match measure {
        Measure::Distance => (Stage::Distance(unproject, ranging), geometry.background),
        Measure::Position => (Stage::Position(unproject), f32::NAN.to_bits()),
    };
    chain.push(stage);
    chain.note_arithmetic();
    // Only now, so that each distance is measured at its texel's own place.
    builder.resize([bar; 4]);
    if layout.ty() == Type::UnsignedShort {
        let chain = &mut builder.chain;
        chain.push(Stage::RoundToShort);
        chain.domain = Domain::Uint;
    }
    Ok(())
}

/// A multisampled pixel's depth is that of one sample, which does not lie at its centre.
fn sample_offsets(image: &Image, resolve: Resolve, row_order: RowOrder) -> [[i8; MAX_SAMPLES]; 2] {
    let mut offsets = [[0; MAX_SAMPLES]; 2];
    for (nth, index) in (0..MAX_SAMPLES).zip(0..) {
        let sample = if let Resolve::One(only) = resolve { only } else { index };
        let [right, down] = sample_offset(image.samples(), sample);
        (offsets[0][nth], offsets[1][nth]) =
            (right, if row_order == RowOrder::BottomUp { -down } else { down });
    }
    offsets
}

#[expect(clippy::cast_possible_truncation, reason = "the stages work in f32")]
fn rewrite(
    back: &Unprojection,
    layout: &Layout,
    visible: Rect,
    stored_one: f32,
    scale: f64,
    background: f32,
) -> Unproject {
    // The stages count columns from the rectangle's left edge, and rows in the order of writing.
    let (left, top, height) = (
        f64::from(layout.area.x - visible.x),
        f64::from(layout.area.y - visible.y),
        f64::from(layout.area.height),
    );
    let (first_row, row_step) =
        if layout.row_order() == RowOrder::BottomUp { (top + height - 1.0, -1.0) } else { (top, 1.0) };
    let middle @ [middle_x, middle_y] = back.middle();
    let [column, row] = [middle_x - left, (middle_y - first_row) * row_step].map(|place| place as f32);

    let [[_, _, z_at_0, w_at_0], [_, _, z_at_1, w_at_1]] =
        [0.0, 1.0].map(|depth| back.homogeneous(middle, depth).map(f64::abs));
    let largest_w = w_at_0.max(w_at_1);
    // An orthographic projection has one w throughout. There it is z that cancels, at the near end.
    let is_perspective = largest_w > 2.0 * w_at_0.min(w_at_1);
    let pivots_at_1 = if is_perspective { w_at_1 < w_at_0 } else { z_at_1 < z_at_0 };

    let at_pivot = back
        .homogeneous([left + f64::from(column), first_row + row_step * f64::from(row)], pivots_at_1.into());
    let [across, down, deeper] = back.steps();
    // Any common factor cancels in the division. This one keeps the entries in range.
    let unit = if largest_w > 0.0 { 1.0 / largest_w } else { 1.0 };
    let per_stored = 1.0 / f64::from(stored_one);
    let rows = [0, 1, 2, 3].map(|nth| {
        let factor = if nth < 3 { scale * unit } else { unit };
        [across[nth], down[nth] * row_step, deeper[nth] * per_stored, at_pivot[nth]]
            .map(|entry| (entry * factor) as f32)
    });
    // A little less, so that rounding loses no point that a pick finds.
    let noise = 0.999 * Unprojection::NOISE * unit;
    let least_w = [deeper[3].abs() * per_stored, w_at_0].map(|term| (term * noise) as f32);
    let pivot = [column, row, if pivots_at_1 { stored_one } else { 0.0 }, 0.0];
    Unproject { rows, pivot, sample_offsets: Default::default(), least_w, background: background.to_bits() }
}
