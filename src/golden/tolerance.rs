//! How far a result may be from its stored picture.

use crate::Result;
use crate::error::ensure;

/// How far a result may be from its [stored picture](crate::Pixels::check_golden). By default it must be exact.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[must_use]
pub struct Tolerance {
    pub(super) per_channel: f64,
    pub(super) outliers: u64,
    pub(super) edges: bool,
    pub(super) mean_shift: Option<f64>,
}

impl Tolerance {
    /// Allows no difference at all.
    pub const fn new() -> Self {
        Self { per_channel: 0.0, outliers: 0, edges: false, mean_shift: None }
    }

    /// A tolerance for a small 8-bit screenshot that another driver may have stored, with or without MSAA. It still
    /// notices a small missing part, a changed highlight, and 2% more light.
    ///
    /// This equals `per_channel(2.0).edges(true).outliers(16).mean_shift(0.6)`.
    /// [`compare_golden`](crate::Pixels::compare_golden) gives the figures with which to fit those settings to another
    /// scene.
    pub const fn across_drivers() -> Self {
        Self::new().per_channel(2.0).edges(true).outliers(16).mean_shift(0.6)
    }

    /// How far each channel of a pixel may be off.
    ///
    /// For a PNG the unit is one code: of 255, or of 65,535 if the result has more than 8 bits. For an EXR it is a
    /// difference of values, which is relative to the stored value where that lies beyond ±1.
    pub const fn per_channel(self, per_channel: f64) -> Self {
        Self { per_channel, ..self }
    }

    /// Lets a pixel be further off where both pictures have an edge, since each driver cuts and resolves edges in its own way.
    ///
    /// The extra tolerance is the contrast among the 3×3 pixels around the pixel, in whichever picture has less. It
    /// does not apply where 3×3 pixels are all off in the same direction, which is a changed surface and no edge.
    pub const fn edges(self, edges: bool) -> Self {
        Self { edges, ..self }
    }

    /// How many pixels may be further off than [`per_channel`](Self::per_channel) and [`edges`](Self::edges) allow.
    pub const fn outliers(self, outliers: u64) -> Self {
        Self { outliers, ..self }
    }

    /// Bounds each channel's [mean shift](super::Comparison::mean_shift), in the units of [`per_channel`](Self::per_channel).
    /// The bound catches a picture that is slightly brighter or tinted all over. By default there is no bound.
    pub const fn mean_shift(self, mean_shift: f64) -> Self {
        Self { mean_shift: Some(mean_shift), ..self }
    }

    pub(super) fn validate(&self) -> Result<()> {
        for (name, bound) in
            [("a channel", self.per_channel), ("the mean shift", self.mean_shift.unwrap_or(0.0))]
        {
            ensure!(
                bound.is_finite() && bound >= 0.0,
                InvalidValue,
                "the tolerance for {name} is {bound}; use a finite number of 0 or more"
            );
        }
        Ok(())
    }
}
