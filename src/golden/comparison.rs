//! The figures of a comparison with a stored picture.

use std::fmt;

use super::tolerance::Tolerance;

/// How a result differs from its stored picture, from [`Pixels::compare_golden`](crate::Pixels::compare_golden).
///
/// Differences are in the units of [`Tolerance::per_channel`]. `Display` gives all the figures in one line.
#[derive(Clone, Debug, PartialEq)]
pub struct Comparison {
    pub(super) tolerance: Tolerance,
    pub(super) different_pixels: u64,
    pub(super) edge_pixels: u64,
    pub(super) outliers: u64,
    pub(super) max_difference: f64,
    pub(super) mean_shift: [f64; 4],
}

impl Comparison {
    /// Whether the pictures are within the tolerance.
    pub fn passes(&self) -> bool {
        self.outliers <= self.tolerance.outliers && self.exceeded_shift_bound().is_none()
    }

    /// How many pixels differ at all.
    pub fn different_pixels(&self) -> u64 {
        self.different_pixels
    }

    /// How many pixels are within the tolerance only because of [`Tolerance::edges`].
    pub fn edge_pixels(&self) -> u64 {
        self.edge_pixels
    }

    /// How many pixels count against [`Tolerance::outliers`].
    pub fn outliers(&self) -> u64 {
        self.outliers
    }

    /// The greatest difference in any channel of any pixel.
    pub fn max_difference(&self) -> f64 {
        self.max_difference
    }

    /// For R, G, B and A, the mean of the new value minus the stored one.
    ///
    /// The mean leaves out pixels that are further off than [`Tolerance::per_channel`], and pixels within a flat area
    /// of the stored picture. A sky of one colour is rounded once, so a driver may move all of it by a code.
    pub fn mean_shift(&self) -> [f64; 4] {
        self.mean_shift
    }

    /// The tolerance's bound on the mean shift, if a channel is beyond it.
    pub(super) fn exceeded_shift_bound(&self) -> Option<f64> {
        self.tolerance.mean_shift.filter(|bound| self.mean_shift.iter().any(|shift| shift.abs() > *bound))
    }

    pub(super) fn spelled_shift(&self) -> String {
        let spelled = |shift: f64| match shift.abs() {
            0.0 => "0".into(),
            0.01.. => format!("{shift:.2}"),
            _ => format!("{shift:.1e}"),
        };
        self.mean_shift.map(spelled).join(", ")
    }
}

impl fmt::Display for Comparison {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(
            f,
            "{} pixels differ, by up to {}; {} lie on edges and {} are outliers; the mean shift of RGBA is ({})",
            self.different_pixels,
            spelled(self.max_difference),
            self.edge_pixels,
            self.outliers,
            self.spelled_shift()
        )
    }
}

/// Formats an integer with all its digits, and any other number with the digits of an `f32`.
#[expect(clippy::cast_possible_truncation, reason = "no file holds more of a float")]
pub(super) fn spelled(value: f64) -> String {
    if value.fract() == 0.0 && value.abs() <= u32::MAX.into() {
        value.to_string()
    } else {
        format!("{:?}", value as f32)
    }
}
