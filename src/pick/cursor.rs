//! The one mapping from logical to physical pixels.

use crate::Result;
use crate::error::ensure;

/// Physical pixels from the corner of a target, past which no target reaches.
pub(super) const FAR_OUTSIDE: f64 = (1 << 29) as f64;

/// A place in the window, from its top left.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Cursor {
    physical: [f64; 2],
    scale_factor: f64,
}

impl Cursor {
    /// In logical pixels, each of which is `scale_factor` pixels of the target. For a target that is
    /// stretched over the window, that is the target's width over the window's logical width.
    ///
    /// A physical column that was divided by the factor in `f32`, as egui and Bevy do, comes back as that column.
    pub fn logical(x: f64, y: f64, scale_factor: f64) -> Self {
        Self { physical: [x, y].map(|logical| to_physical(logical, scale_factor)), scale_factor }
    }

    /// In pixels of the target.
    pub fn physical(x: f64, y: f64) -> Self {
        Self { physical: [x, y], scale_factor: 1.0 }
    }

    /// The same place, measured from this physical pixel of the window, such as the corner of a viewport. Subtracting a
    /// logical corner instead would round, and could give the pixel before.
    #[must_use]
    pub fn relative_to(self, x: f64, y: f64) -> Self {
        Self { physical: [self.physical[0] - x, self.physical[1] - y], ..self }
    }

    /// In physical pixels.
    pub(super) fn place(self) -> Result<[f64; 2]> {
        let Self { physical: [x, y], scale_factor } = self;
        ensure!(
            x.is_finite() && y.is_finite() && scale_factor.is_finite() && scale_factor > 0.0,
            InvalidValue,
            "the cursor comes to ({x}, {y}) at a scale factor of {scale_factor}; use finite numbers and a factor above 0"
        );
        Ok([x, y])
    }

    /// The pixel that the place lies in, which may be far outside any target.
    #[expect(clippy::cast_possible_truncation, reason = "the value is clamped first")]
    pub(super) fn pixel(self) -> Result<[i32; 2]> {
        Ok(self.place()?.map(|physical| physical.floor().clamp(-FAR_OUTSIDE, FAR_OUTSIDE) as i32))
    }

    /// A logical length in physical pixels.
    pub(super) fn scale(self, length: f64) -> f64 {
        to_physical(length, self.scale_factor)
    }
}

/// The product, or the whole number that it is within `f32` rounding of. Otherwise a cursor on a pixel's left edge, where
/// window systems put it, would fall into the pixel before whenever its division was rounded down.
fn to_physical(logical: f64, scale_factor: f64) -> f64 {
    if !logical.is_finite() {
        return logical;
    }
    let product = (logical * scale_factor).clamp(f64::MIN, f64::MAX);
    // The host's factor and its quotient may each be off by half an epsilon.
    let is_whole = (product - product.round()).abs() <= f64::from(f32::EPSILON) * product.abs();
    if is_whole { product.round() } else { product }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    #[expect(clippy::cast_possible_truncation, reason = "the hosts' factors are f32")]
    fn a_column_that_was_divided_in_f32_comes_back() {
        for scale in [1.1, 1.15, 1.25, 4.0 / 3.0, 1.5, 1.75, 2.25, 3.0] {
            let (rounded_scale, far_edge) = (scale as f32, 0.99);
            for (column, factor) in
                (0..16_384).flat_map(|column| [(column, scale), (column, rounded_scale.into())])
            {
                let [x, y] = [0.0, far_edge].map(|part| f64::from((column as f32 + part) / rounded_scale));
                let cursor = Cursor::logical(x, y, factor);
                assert_eq!(cursor.pixel().unwrap(), [column; 2], "at {factor}");
                assert_eq!(cursor.relative_to(1000.0, 7.0).pixel().unwrap(), [column - 1000, column - 7]);
            }
        }
        assert_eq!(Cursor::physical(1919.9999, 0.0).pixel().unwrap(), [1919, 0]);
        assert_eq!(Cursor::logical(0.0, 0.0, 1.15).scale(20.0), 23.0);
    }
}
