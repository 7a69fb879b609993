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
    /// What the caller has said, if anything.
    pub reversed_z: Option<bool>,
    pub scale: f32,
    /// The bits of a float, so that a request with NaN equals itself.
    pub background: u32,
    pub along_ray: bool,
    pub max_distance: f32,
}

impl Geometry {
    pub const NONE: Self = Self {
        measure: None,
        reversed_z: None,
        scale: 1.0,
        background: 0,
        along_ray: false,
        max_distance: f32::INFINITY,
    };

    pub fn validate(&self) -> Result<()> {
        let Self { scale, max_distance, .. } = *self;
        ensure!(
            scale.is_finite() && scale > 0.0,
            InvalidValue,
            "the distance scale is {scale}; use a finite factor above 0"
        );
        ensure!(max_distance >= 0.0, InvalidValue, "the greatest distance is {max_distance}; use 0 or more");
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
    /// let metres = Request::depth().view_depth(projection);
    /// let millimetres = Request::top_down(Format::DepthComponent, Type::UnsignedShort)
    ///     .view_depth(projection)
    ///     .distance_scale(1000.0);
    /// ```
    #[doc(alias("linear_depth", "distance"))]
    pub fn view_depth(mut self, projection: impl Into<Camera>) -> Self {
        self.geometry.measure = Some((Measure::Distance, projection.into()));
        self
    }

    /// A point cloud: x, y and z at the centre of each pixel of a depth texture, as three `f32`,
    /// [top-down](Self::top_down). The background, and any point at infinity, is NaN.
    ///
    /// The point of a multisampled pixel lies at the sample whose depth was read.
    #[doc(alias = "unproject")]
    pub fn positions(camera: impl Into<Camera>) -> Self {
        let mut request = Self::top_down(Format::Rgb, Type::Float);
        request.geometry.measure = Some((Measure::Position, camera.into()));
        request
    }

    /// For distances, positions and the bars of [`fit`](Self::fit): nearer is greater, so that the background has depth 0
    /// and not 1. Without this call a perspective camera's matrix decides, and otherwise Z is not reversed.
    pub fn reversed_z(mut self, reversed_z: bool) -> Self {
        self.geometry.reversed_z = Some(reversed_z);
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

    /// Measures each [distance](Self::view_depth) from the eye along the pixel's ray, as a lidar does, and not along the
    /// view axis. With an orthographic projection the two are the same.
    pub fn along_ray(mut self, along_ray: bool) -> Self {
        self.geometry.along_ray = along_ray;
        self
    }

    /// Counts a pixel as [background](Self::background_distance) if its [distance](Self::view_depth), before the scale,
    /// is above this. In 16 bits a far point then reads as 0, as from a depth camera, and not as 65,535.
    pub fn max_distance(mut self, distance: f32) -> Self {
        self.geometry.max_distance = distance;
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
