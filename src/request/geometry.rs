//! What a request makes of depth: distances, or positions.

use super::Request;
use super::camera::Camera;
use crate::Result;
use crate::error::ensure;
use crate::format::{Class, Format, Type};

/// What depth is turned into.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Measure {
    Distance,
    Position,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Geometry {
    pub measure: Option<(Measure, Camera)>,
    pub reversed_z: bool,
    pub scale: f32,
    /// The bits of a float, so that a request with NaN equals itself.
    pub background: u32,
}

impl Geometry {
    pub const NONE: Self = Self { measure: None, reversed_z: false, scale: 1.0, background: 0 };

    pub fn validate(&self) -> Result<()> {
        let scale = self.scale;
        ensure!(
            scale.is_finite() && scale > 0.0,
            InvalidValue,
            "the distance scale is {scale}; use a finite factor above 0"
        );
        Ok(())
    }
}

impl Request {
    /// Reads depth as the distance along the view axis, given the camera's projection matrix alone.
    ///
    /// [`Type::Float`] and [`Type::HalfFloat`] hold the number. [`Type::UnsignedShort`] holds it rounded, and
    /// at most 65,535. A matrix that is plainly projection × view draws a warning in the log.
    ///
    /// ```
    /// use wgpu_readback::{Format, Request, Type};
    ///
    /// # let projection = [[1.0, 0.0, 0.0, 0.0], [0.0, 1.0, 0.0, 0.0], [0.0, 0.0, 0.0, -1.0], [0.0, 0.0, 0.1, 0.0]];
    /// let metres = Request::depth().view_depth(projection).reversed_z(true);
    /// let millimetres = Request::top_down(Format::DepthComponent, Type::UnsignedShort)
    ///     .view_depth(projection)
    ///     .distance_scale(1000.0);
    /// ```
    pub fn view_depth(mut self, projection: impl Into<Camera>) -> Self {
        self.geometry.measure = Some((Measure::Distance, projection.into()));
        self
    }

    /// A point cloud: x, y and z at the centre of each pixel of a depth texture, as three `f32`,
    /// [top-down](Self::top_down). The background, and any point at infinity, is NaN.
    ///
    /// The point of a multisampled pixel lies at the sample whose depth was read.
    pub fn positions(camera: impl Into<Camera>) -> Self {
        let mut request = Self::top_down(Format::Rgb, Type::Float);
        request.geometry.measure = Some((Measure::Position, camera.into()));
        request
    }

    /// For distances and positions: nearer is greater, so that the background has depth 0 and not 1.
    pub fn reversed_z(mut self, reversed_z: bool) -> Self {
        self.geometry.reversed_z = reversed_z;
        self
    }

    /// Multiplies each [distance](Self::view_depth): 1000 makes millimetres of metres.
    pub fn distance_scale(mut self, scale: f32) -> Self {
        self.geometry.scale = scale;
        self
    }

    /// The [distance](Self::view_depth) of the background. It is not scaled, and may be NaN or infinite.
    /// Default: 0.
    pub fn background_distance(mut self, distance: f32) -> Self {
        self.geometry.background = distance.to_bits();
        self
    }

    pub(crate) fn measure(&self) -> Option<Measure> {
        self.geometry.measure.map(|(measure, _)| measure)
    }

    /// What is read. Positions lie in the destination as colours do, but come from depth.
    pub(crate) fn class(&self, format: Format) -> Class {
        if self.measure() == Some(Measure::Position) { Class::Depth } else { format.class() }
    }

    pub(crate) fn reads_color(&self, format: Format) -> bool {
        format.is_color() && self.measure().is_none()
    }
}
