//! A camera as OpenCV and Open3D take it: x right, y down, z forward, and whole numbers at the centres of pixels.

use super::framing::Framing;
use super::json::Matrix;
use crate::request::camera::{Camera, invert};

/// A projection, and the signs by which view space's x, y and z are multiplied to point right, down and forward.
pub(super) struct Pinhole {
    camera: Camera,
    signs: [f64; 3],
}

impl Pinhole {
    /// Gives `None` if the matrix is no projection. `reversed_z` comes from a read of the same view's depth, if the set
    /// has one.
    pub fn new(camera: Camera, reversed_z: Option<bool>) -> Option<Self> {
        let [x, y, z, _] = camera.columns;
        let forward = match reversed_z {
            _ if !camera.is_orthographic() => z[3],
            Some(true) => -z[2],
            Some(false) => z[2],
            // An orthographic matrix alone does not tell which way it looks. Most view spaces are right-handed, and
            // look along −z.
            None => -1.0,
        };
        let is_projection = !camera.has_view_transform() && !camera.seems_given_by_rows();
        is_projection.then_some(Self { camera, signs: [x[0], -y[1], forward].map(f64::signum) })
    }

    /// The rows of `K` for a file that shows an image of this size. Gives `None` unless all rays start at view space's
    /// origin.
    pub fn intrinsics(&self, framing: &Framing, [width, height]: [u32; 2]) -> Option<[[f64; 3]; 3]> {
        let (columns, [x_of_origin, y_of_origin, ..]) = (self.camera.columns, self.camera.columns[3]);
        let viewport = self.camera.viewport.unwrap_or([0, 0, width, height].map(f64::from));
        let w_per_distance = columns[2][3].abs();
        let row = |axis: usize, clip_direction: f64| {
            let half_side = viewport[2 + axis] / 2.0;
            let mut row = [0, 1, 2].map(|input| {
                clip_direction * half_side * columns[input][axis] * self.signs[input] / w_per_distance
            });
            row[2] += viewport[axis] + half_side - framing.first_position[axis];
            // Adding 0 turns a negative zero into a plain one.
            row.map(|entry| entry / framing.steps[axis] + 0.0)
        };
        // Clip space's y points up.
        let rows = [row(0, 1.0), row(1, -1.0), [0.0, 0.0, 1.0]];
        ([x_of_origin, y_of_origin] == [0.0; 2] && are_finite(rows.as_flattened())).then_some(rows)
    }

    /// The camera's pose in OpenCV's axes, or `None` if `view` has no inverse.
    pub fn camera_to_world(&self, view: Matrix) -> Option<Matrix> {
        let mut columns = invert(view);
        for (column, sign) in columns.iter_mut().zip(self.signs.into_iter().chain([1.0])) {
            *column = column.map(|entry| sign * entry + 0.0);
        }
        are_finite(columns.as_flattened()).then_some(columns)
    }
}

fn are_finite(entries: &[f64]) -> bool {
    entries.iter().all(|entry| entry.is_finite())
}
