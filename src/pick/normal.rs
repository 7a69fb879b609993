//! The normal at a hit, from the depths around it.
//!
//! Under any projection, a plane's depth changes by the same step from pixel to pixel. So three pixels in a line lie on one
//! surface if their two steps are alike, and a crease or a silhouette shows as a bend. The hit is one of three such triples in
//! its row, and three in its column. The straightest gives the slope.

use super::hit::Hit;
use super::patch::Patch;
use crate::format::vector::{Vector, cross, dot, length};
use crate::request::camera::Unprojection;

/// The pixels that are read on each side of a hit.
pub(super) const MARGIN: i32 = 2;

/// The steepest step that a single neighbour is trusted with, in pixel widths. It is a tilt of 87°.
const MAX_LONE_STEP: f64 = 20.0;

/// A camera, and where in its pixel a depth was sampled.
#[derive(Clone, Copy)]
pub(super) struct View {
    pub unprojection: Unprojection,
    /// From the pixel's centre, in pixels.
    pub sample_offset: [f64; 2],
    pub faces_greater_depth: bool,
}

impl View {
    pub fn place_of(&self, hit: &Hit) -> [f64; 2] {
        [0, 1].map(|axis| f64::from(hit.pixel[axis]) + self.sample_offset[axis])
    }
}

pub(super) fn normal(patch: &Patch<'_>, view: &View, hit: &Hit) -> Option<Vector> {
    let coding = patch.depth?;
    let depth_on_surface = |pixel: Hit| {
        let is_in_view = view.unprojection.covers(view.place_of(&pixel));
        let is_drawn = pixel.id == hit.id && is_in_view && !patch.has_background_depth(&pixel);
        pixel.depth.filter(|_| is_drawn).map(|depth| coding.stored(depth))
    };
    let [across, down, deeper] =
        view.unprojection.derivatives(view.place_of(hit), depth_on_surface(*hit)?)?;
    let tangent = |axis: usize, sideways: Vector| {
        let depths = [-2, -1, 0, 1, 2].map(|pixels| depth_on_surface(patch.neighbour(hit, axis, pixels)?));
        let scale =
            StepScale { pixel_width: length(sideways) / length(deeper), noise: coding.noise(hit.depth?) };
        let slope = slope(depths, scale)?;
        Some([0, 1, 2].map(|nth| sideways[nth] + slope * deeper[nth]))
    };
    let normal = cross(tangent(0, across)?, tangent(1, down)?);
    let faces_camera = (dot(normal, deeper) > 0.0) == view.faces_greater_depth;
    let factor = if faces_camera { 1.0 } else { -1.0 } / length(normal);
    factor.is_normal().then(|| normal.map(|part| part * factor))
}

/// What a step of depth is measured against.
#[derive(Clone, Copy)]
struct StepScale {
    /// The step that is as long in the world as a pixel is wide.
    pixel_width: f64,
    noise: f64,
}

impl StepScale {
    /// How much two steps in a line differ, if a smooth surface could have them. The first term allows the top of a sphere of two
    /// pixels' radius, and the second the rim of any sphere, where a step is up to 1 + √2 times the next.
    fn smooth_bend(self, first: Option<f64>, second: Option<f64>) -> Option<f64> {
        let (first, second) = (first?, second?);
        let allowed = 0.5 * self.pixel_width + 1.5 * first.abs().min(second.abs()) + self.noise;
        Some((first - second).abs()).filter(|bend| *bend <= allowed)
    }
}

/// The step of depth for each pixel at the middle one of five. A depth is `None` if it cannot belong to the surface.
fn slope(depths: [Option<f64>; 5], scale: StepScale) -> Option<f64> {
    let [far_before, before, after, far_after] =
        [0, 1, 2, 3].map(|nth| Some(depths[nth + 1]? - depths[nth]?));
    let sides = [(before, far_before), (after, far_after)];
    let smooth_sides = sides.iter().filter_map(|&(inner, outer)| scale.smooth_bend(inner, outer).zip(inner));
    let straightest = smooth_sides.min_by(|a, b| a.0.total_cmp(&b.0));

    // On a curved surface all three triples bend alike, and only the middle one has the hit's own slope.
    if let Some(bend) = scale.smooth_bend(before, after)
        && straightest.is_none_or(|(least_bend, _)| bend <= 2.0 * least_bend + scale.noise)
    {
        return Some(before?.midpoint(after?));
    }
    if let Some((_, step)) = straightest {
        return Some(step);
    }
    // The surface is at most two pixels wide. A neighbour is part of it, unless the jump in depth lies before that neighbour.
    let lone_steps = sides.iter().filter_map(|&(inner, outer)| {
        let limit = outer.map_or(f64::INFINITY, f64::abs).min(MAX_LONE_STEP * scale.pixel_width);
        inner.filter(|inner| inner.abs() <= limit)
    });
    lone_steps.min_by(|a, b| a.abs().total_cmp(&b.abs()))
}
