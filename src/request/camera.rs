//! From a pixel and its depth back to the world.

use crate::Result;
use crate::error::ensure;

/// The view-projection matrix that a frame was drawn with, as four columns, to wgpu's clip space.
///
/// Any projection will do: standard, reversed, infinite or orthographic. With glam, pass
/// `matrix.to_cols_array_2d()`.
#[derive(Clone, Copy, Debug, PartialEq)]
#[must_use]
pub struct Camera {
    columns: [[f64; 4]; 4],
    viewport: Option<[f64; 4]>,
}

impl Camera {
    /// A camera whose picture fills the target. The entries may be `f32` or `f64`.
    pub fn new<F: Into<f64>>(view_projection: [[F; 4]; 4]) -> Self {
        Self { columns: view_projection.map(|column| column.map(Into::into)), viewport: None }
    }

    /// The viewport that it was drawn to, in physical pixels, if that is not the whole target.
    pub fn viewport(self, x: f32, y: f32, width: f32, height: f32) -> Self {
        Self { viewport: Some([x, y, width, height].map(f64::from)), ..self }
    }

    pub(super) fn invert(&self, [width, height]: [u32; 2]) -> Result<Unprojection> {
        let viewport = self.viewport.unwrap_or([0, 0, width, height].map(f64::from));
        ensure!(
            viewport.iter().all(|value| value.is_finite()) && viewport[2] > 0.0 && viewport[3] > 0.0,
            InvalidValue,
            "the camera's viewport is {viewport:?}; give it a finite place and a size above 0"
        );
        let inverse = invert(self.columns);
        ensure!(
            inverse.as_flattened().iter().all(|entry| entry.is_finite()),
            InvalidValue,
            "the camera's matrix has no inverse; pass projection × view, with finite entries"
        );
        Ok(Unprojection { inverse, viewport })
    }
}

/// Gauss-Jordan with pivoting. A singular matrix gives entries that are not finite.
fn invert(mut matrix: [[f64; 4]; 4]) -> [[f64; 4]; 4] {
    let mut inverse = crate::request::imaging::IDENTITY.map(|column| column.map(f64::from));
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

/// Works in `f64` on the raw depth, so reversed Z keeps its precision.
#[derive(Clone, Copy, Debug)]
pub(super) struct Unprojection {
    inverse: [[f64; 4]; 4],
    viewport: [f64; 4],
}

impl Unprojection {
    /// The point at a pixel's centre, unless it lies at infinity.
    pub fn position(&self, [x, y]: [u32; 2], depth: f32) -> Option<[f64; 3]> {
        let [left, top, width, height] = self.viewport;
        let clip = [
            2.0 * (f64::from(x) + 0.5 - left) / width - 1.0,
            1.0 - 2.0 * (f64::from(y) + 0.5 - top) / height,
            depth.into(),
            1.0,
        ];
        let terms =
            |row: usize| self.inverse.iter().zip(clip).map(move |(column, value)| column[row] * value);
        let w: f64 = terms(3).sum();
        // At infinity the terms of w cancel, up to the rounding of a matrix that was made in f32.
        let noise = terms(3).map(f64::abs).sum::<f64>() * f64::from(f32::EPSILON) / 4.0;
        (w.abs() > noise).then(|| [0, 1, 2].map(|row| terms(row).sum::<f64>() / w))
    }
}
