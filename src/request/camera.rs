//! From a pixel and its depth back to the world.

use crate::Result;
use crate::error::ensure;
use crate::format::vector::{cross, length};

/// The matrix that a frame was drawn with, as four columns, to wgpu's clip space.
///
/// With projection × view, positions are in the world. With the projection alone, they are in view space.
/// Any projection will do: standard, reversed, infinite or orthographic. With glam, pass
/// `matrix.to_cols_array_2d()`. NumPy and a dataset's index list rows, so transpose those.
#[derive(Clone, Copy, Debug, PartialEq)]
#[must_use]
pub struct Camera {
    pub(crate) columns: [[f64; 4]; 4],
    pub(crate) viewport: Option<[f64; 4]>,
}

impl Camera {
    /// A camera whose picture fills the target. The entries may be `f32` or `f64`.
    pub fn new<F: Into<f64>>(view_projection: [[F; 4]; 4]) -> Self {
        Self { columns: view_projection.map(|column| column.map(Into::into)), viewport: None }
    }

    /// The viewport that it was drawn to, in physical pixels, if that is not the whole target. It is measured from the
    /// corner of any [crop](crate::Attachment::crop), so a crop of the viewport needs none.
    pub fn viewport(self, x: f32, y: f32, width: f32, height: f32) -> Self {
        Self { viewport: Some([x, y, width, height].map(f64::from)), ..self }
    }

    /// Whether the matrix shows that it is more than a projection. An orthographic camera that has only been moved
    /// does not.
    pub(crate) fn has_view_transform(&self) -> bool {
        // Whether the output with this index depends on the input with that one.
        let depends = |output: usize, input: usize| {
            let largest =
                self.columns[..3].iter().fold(0.0, |largest, column| column[output].abs().max(largest));
            self.columns[input][output].abs() > 1e-6 * largest
        };
        let [x, y, z, w] = [0, 1, 2, 3];
        if depends(w, x) || depends(w, y) || depends(w, z) {
            // The w of a perspective projection is ±z, and nothing else.
            return depends(w, x) || depends(w, y) || depends(w, w);
        }
        // A slanted near plane has the first, and an oblique projection the second. A rotation has both.
        (depends(z, x) || depends(z, y)) && (depends(x, z) || depends(y, z))
    }

    /// Whether its rays are parallel, since w depends on no coordinate.
    pub(crate) fn is_orthographic(&self) -> bool {
        self.columns[..3].iter().all(|column| column[3] == 0.0)
    }

    /// Whether depth falls with distance. Only a perspective matrix tells, since an orthographic one with reversed Z is a
    /// standard one of the other hand.
    pub(crate) fn has_reversed_z(&self) -> Option<bool> {
        // The w of an unprojected point is 1 / distance. Rounding alone can make an orthographic camera's w vary a little.
        let [_, _, w_per_depth, w_at_depth_0] = invert(self.columns).map(|column| column[3]);
        (w_per_depth.abs() > 1e-4 * w_at_depth_0.abs()).then_some(w_per_depth > 0.0)
    }

    /// Whether the matrix has a camera's usual form only once it is transposed.
    pub(crate) fn seems_given_by_rows(&self) -> bool {
        let transposed = [0, 1, 2, 3].map(|row| self.columns.map(|column| column[row]));
        !has_usual_form(&self.columns) && has_usual_form(&transposed)
    }

    pub(crate) fn invert(&self, [width, height]: [u32; 2]) -> Result<Unprojection> {
        let viewport = self.viewport.unwrap_or([0, 0, width, height].map(f64::from));
        ensure!(
            viewport.iter().all(|value| value.is_finite()) && viewport[2] > 0.0 && viewport[3] > 0.0,
            InvalidValue,
            "the camera's viewport is {viewport:?}; give it a finite place and a size above 0"
        );
        let inverse = invert(self.columns);
        ensure!(
            has_inverse(&self.columns) && inverse.as_flattened().iter().all(|entry| entry.is_finite()),
            InvalidValue,
            "the camera's matrix has no inverse; pass projection × view, with finite entries"
        );
        Ok(Unprojection { inverse, viewport })
    }
}

impl<F: Into<f64>> From<[[F; 4]; 4]> for Camera {
    fn from(columns: [[F; 4]; 4]) -> Self {
        Self::new(columns)
    }
}

/// Whether w is 1, or else the distance along a unit axis, which is also the only axis that depth depends on.
fn has_usual_form(columns: &[[f64; 4]; 4]) -> bool {
    const ROUNDING: f64 = 1e-5;
    let [z_axis, w_axis] = [2, 3].map(|row| [0, 1, 2].map(|column| columns[column][row]));
    let is_orthographic = w_axis == [0.0; 3] && (columns[3][3] - 1.0).abs() <= ROUNDING;
    let are_parallel = length(cross(z_axis, w_axis)) <= ROUNDING * length(z_axis).max(1.0);
    is_orthographic || ((length(w_axis) - 1.0).abs() <= ROUNDING && are_parallel)
}

/// A matrix has none if only rounding keeps its determinant from 0.
fn has_inverse(columns: &[[f64; 4]; 4]) -> bool {
    let is_clear = |(sum, magnitudes): (f64, f64), rounding: f64| sum.abs() > rounding * magnitudes;
    // The first three columns hold the axes, whatever the near plane, the far plane and the camera's place are. So
    // they must be independent by more than the rounding of a matrix that was made in `f32`.
    let has_three_axes = [[0, 1, 2], [0, 1, 3], [0, 2, 3], [1, 2, 3]]
        .iter()
        .any(|rows| is_clear(determinant(&columns[..3], rows), f32::EPSILON.into()));
    // The whole determinant is as small beside its terms as the near plane is beside the camera's place.
    has_three_axes && is_clear(determinant(columns, &[0, 1, 2, 3]), 4.0 * f64::EPSILON)
}

/// The determinant of some rows of as many columns, and the sum of the magnitudes of its terms. Their ratio does not
/// change if a row or a column is scaled. An entry that is not finite makes it NaN.
fn determinant(columns: &[[f64; 4]], rows: &[usize]) -> (f64, f64) {
    let Some((column, later_columns)) = columns.split_first() else { return (1.0, 1.0) };
    let (mut sum, mut magnitudes) = (0.0, 0.0);
    for (nth, &row) in rows.iter().enumerate() {
        let mut other_rows = [0; 4];
        rows.iter()
            .filter(|other| **other != row)
            .zip(&mut other_rows)
            .for_each(|(other, kept)| *kept = *other);
        let (minor, minor_magnitudes) = determinant(later_columns, &other_rows[..rows.len() - 1]);
        sum += [1.0, -1.0][nth % 2] * column[row] * minor;
        magnitudes += column[row].abs() * minor_magnitudes;
    }
    (sum, magnitudes)
}

/// Gauss-Jordan with pivoting. A matrix without an inverse gives entries that are not finite.
pub(crate) fn invert(mut matrix: [[f64; 4]; 4]) -> [[f64; 4]; 4] {
    let mut inverse = super::imaging::IDENTITY.map(|column| column.map(f64::from));
    for step in 0..4 {
        let pivot = (step..4)
            .max_by(|a, b| matrix[*a][step].abs().total_cmp(&matrix[*b][step].abs()))
            .unwrap_or(step);
        matrix.swap(step, pivot);
        inverse.swap(step, pivot);
        let (scale, factors) = (matrix[step][step], matrix.map(|line| line[step]));
        for lines in [&mut matrix, &mut inverse] {
            let unit = lines[step].map(|entry| entry / scale);
            for (line, factor) in lines.iter_mut().zip(factors) {
                *line = std::array::from_fn(|at| line[at] - factor * unit[at]);
            }
            lines[step] = unit;
        }
    }
    inverse
}

/// Works in `f64` on the raw depth, so reversed Z keeps its precision. A place is a column and a row, and is whole
/// at a pixel's centre.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Unprojection {
    inverse: [[f64; 4]; 4],
    viewport: [f64; 4],
}

impl Unprojection {
    /// At infinity the terms of w cancel, up to the rounding of a matrix that was made in `f32`. A w within
    /// this share of its terms counts as 0.
    pub const NOISE: f64 = f32::EPSILON as f64 / 4.0;

    /// The pixel at the middle of the viewport.
    pub fn middle(&self) -> [f64; 2] {
        let [left, top, width, height] = self.viewport;
        [left + width / 2.0 - 0.5, top + height / 2.0 - 0.5]
    }

    /// What one more pixel to the right, one more down and one more of depth each add to x, y, z and w.
    pub fn steps(&self) -> [[f64; 4]; 3] {
        let [_, _, width, height] = self.viewport;
        [(0, 2.0 / width), (1, -2.0 / height), (2, 1.0)]
            .map(|(column, factor)| self.inverse[column].map(|entry| entry * factor))
    }

    /// Whether a place lies in the viewport.
    pub fn covers(&self, [x, y]: [f64; 2]) -> bool {
        let [left, top, width, height] = self.viewport;
        (left..left + width).contains(&(x + 0.5)) && (top..top + height).contains(&(y + 0.5))
    }

    /// How the point at a place moves with one more pixel to the right, one more down and one more of depth.
    pub fn derivatives(&self, pixel: [f64; 2], depth: f64) -> Option<[[f64; 3]; 3]> {
        let (point, [.., w]) = (self.position(pixel, depth)?, self.homogeneous(pixel, depth));
        Some(self.steps().map(|step| [0, 1, 2].map(|axis| (step[axis] - point[axis] * step[3]) / w)))
    }

    /// The terms that add up to x, y, z or w of the point at a place.
    fn terms(&self, row: usize, [x, y]: [f64; 2], depth: f64) -> [f64; 4] {
        let ([across, down, deeper], [middle_x, middle_y]) = (self.steps(), self.middle());
        [across[row] * (x - middle_x), down[row] * (y - middle_y), deeper[row] * depth, self.inverse[3][row]]
    }

    /// The point at a place, before the division by w.
    pub fn homogeneous(&self, pixel: [f64; 2], depth: f64) -> [f64; 4] {
        [0, 1, 2, 3].map(|row| self.terms(row, pixel, depth).iter().sum())
    }

    /// The point at a place, unless it lies at infinity.
    pub fn position(&self, pixel: [f64; 2], depth: f64) -> Option<[f64; 3]> {
        let [x, y, z, w] = self.homogeneous(pixel, depth);
        let noise = self.terms(3, pixel, depth).map(f64::abs).iter().sum::<f64>() * Self::NOISE;
        (w.abs() > noise).then(|| [x / w, y / w, z / w])
    }
}
