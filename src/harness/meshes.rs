//! Triangle lists for the scene.

use std::f32::consts::{PI, TAU};

use glam::{Vec3, vec3};

/// A position and a normal.
pub type Vertex = [[f32; 3]; 2];

/// Covers the unit square of (u, v) with `steps`² quads.
fn surface(steps: u16, point: impl Fn(f32, f32) -> (Vec3, Vec3)) -> Vec<Vertex> {
    let corners = (0..steps * steps).flat_map(|quad| {
        [[0, 0], [1, 0], [1, 1], [0, 0], [1, 1], [0, 1]]
            .map(|[du, dv]| [quad % steps + du, quad / steps + dv])
    });
    let vertices =
        corners.map(|[u, v]| point(f32::from(u) / f32::from(steps), f32::from(v) / f32::from(steps)));
    vertices.map(|(position, normal)| [position.into(), normal.into()]).collect()
}

fn square(centre: Vec3, normal: Vec3, half_side: f32) -> Vec<Vertex> {
    let (across, up) = normal.any_orthonormal_pair();
    surface(1, |u, v| (centre + (across * (2.0 * u - 1.0) + up * (2.0 * v - 1.0)) * half_side, normal))
}

pub fn floor(half_side: f32) -> Vec<Vertex> {
    square(Vec3::ZERO, Vec3::Y, half_side)
}

pub fn cube(half_side: f32) -> Vec<Vertex> {
    let normals = Vec3::AXES.into_iter().flat_map(|axis| [axis, -axis]);
    normals.flat_map(|normal| square(normal * half_side, normal, half_side)).collect()
}

fn direction(turn: f32, lift: f32) -> Vec3 {
    vec3(turn.cos() * lift.cos(), lift.sin(), turn.sin() * lift.cos())
}

pub fn sphere(radius: f32) -> Vec<Vertex> {
    surface(48, |u, v| {
        let normal = direction(u * TAU, (v - 0.5) * PI);
        (normal * radius, normal)
    })
}

/// Lies around the y axis.
pub fn torus(ring: f32, tube: f32) -> Vec<Vertex> {
    surface(48, |u, v| {
        let normal = direction(u * TAU, v * TAU);
        (direction(u * TAU, 0.0) * ring + normal * tube, normal)
    })
}
