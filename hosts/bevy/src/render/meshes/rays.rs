//! Finds the few meshes that may cover a pixel, so that only those are drawn.

use bevy::camera::primitives::Aabb;
use bevy::math::Vec3A;
use bevy::prelude::*;

/// The line through a pixel's centre, with a margin around it for jitter, lines and points.
pub(super) struct PixelRay {
    origin: Vec3A,
    direction: Vec3A,
    /// The margin at the origin, and how much it grows for each unit along the ray.
    margin: f32,
    spread: f32,
}

impl PixelRay {
    /// `pixel` is physical, from the corner of the camera's viewport.
    pub fn new(camera: &Camera, transform: &GlobalTransform, pixel: UVec2) -> Option<Self> {
        let (corner, scale_factor) = (camera.logical_viewport_rect()?.min, camera.target_scaling_factor()?);
        let ray_at = |offset: f32| {
            camera.viewport_to_world(transform, corner + (pixel.as_vec2() + offset) / scale_factor).ok()
        };
        let (ray, beside) = (ray_at(0.5)?, ray_at(2.5)?);
        Some(Self {
            origin: ray.origin.into(),
            direction: ray.direction.as_vec3().into(),
            margin: ray.origin.distance(beside.origin),
            spread: ray.direction.distance(*beside.direction),
        })
    }

    /// Whether the ray may hit the box. The test needs no inverse of the transform, so a flat or tiny transform is no
    /// special case.
    #[inline]
    pub fn may_hit(&self, bounds: &Aabb, transform: &GlobalTransform) -> bool {
        let (to_world, half) = (transform.affine(), bounds.half_extents);
        let centre = to_world.transform_point3a(bounds.center) - self.origin;
        let axes = [
            to_world.matrix3.x_axis * half.x,
            to_world.matrix3.y_axis * half.y,
            to_world.matrix3.z_axis * half.z,
        ];
        // Nearly all meshes are far from the line, and a sphere around the box rules those out cheaply.
        let (along, radius) =
            (centre.dot(self.direction), (axes[0].abs() + axes[1].abs() + axes[2].abs()).element_sum());
        if (centre - along * self.direction).length_squared()
            > (radius + self.margin + self.spread * (along + radius)).powi(2)
        {
            return false;
        }
        let reach = |along: Vec3A| axes.iter().map(|axis| axis.dot(along).abs()).sum::<f32>();
        let farthest = along + reach(self.direction);
        let margin = self.margin + self.spread * farthest;
        // A line misses a box only if the two are separated along an axis that is perpendicular to both the line and
        // one of the box's edges.
        let lie_apart = |axis: &Vec3A| {
            let across = self.direction.cross(*axis);
            centre.dot(across).abs() > reach(across) + margin * across.length()
        };
        farthest >= 0.0 && !axes.iter().any(lie_apart)
    }
}
