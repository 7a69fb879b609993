//! Lassos, against a plain point-in-polygon count.

use std::collections::BTreeMap;

use wgpu::TextureFormat;
use wgpu_readback::harness::textures::READABLE;
use wgpu_readback::pick::{Cursor, Lasso, Picker, Targets};
use wgpu_readback::*;

use crate::support::*;

type Point = [f64; 2];

fn lasso(points: &[Point]) -> Lasso {
    Lasso::new(points.iter().map(|&[x, y]| Cursor::physical(x, y)))
}

fn count(route: Route, ids: &wgpu::Texture, lasso: &Lasso) -> Result<Vec<(u32, u32)>> {
    let mut encoder = GPU.encoder();
    let pending =
        Picker::new(&READBACK).with_route(route).lasso(&mut encoder, &Targets::new().ids(ids), lasso);
    GPU.submit(encoder);
    Ok(pending?.wait()?.iter().map(|count| (count.id.get(), count.pixels)).collect())
}

/// Whether a ray to the right crosses an odd number of edges.
fn is_inside(polygon: &[Point], [x, y]: Point) -> bool {
    let edges = polygon.iter().zip(polygon.iter().cycle().skip(1));
    let crossed = edges
        .filter(|([x0, y0], [x1, y1])| (*y0 > y) != (*y1 > y) && x < x0 + (y - y0) * (x1 - x0) / (y1 - y0));
    crossed.count() % 2 == 1
}

fn plain_count(ids: &[u32], width: u32, polygon: &[Point]) -> Vec<(u32, u32)> {
    let mut counts = BTreeMap::new();
    for (at, id) in (0..).zip(ids) {
        if *id != 0 && is_inside(polygon, [at % width, at / width].map(|pixel| f64::from(pixel) + 0.5)) {
            *counts.entry(*id).or_default() += 1;
        }
    }
    counts.into_iter().collect()
}

fn halves() -> wgpu::Texture {
    let ids: Vec<u32> = (0..64 * 64).map(|at| if at % 64 + at / 64 <= 62 { 1 } else { 2 }).collect();
    texture(TextureFormat::R32Uint, [64, 64], &ids)
}

#[test]
fn a_triangle_takes_just_its_own_pixels_at_any_scale_factor() {
    let (ids, corners) = (halves(), [[0.0, 0.0], [63.5, 0.0], [0.0, 63.5]]);
    let logical = Lasso::new(corners.map(|[x, y]| Cursor::logical(x / 2.0, y / 2.0, 2.0)));
    for route in ROUTES {
        // What lies outside counts for nothing, not even against `max_ids`.
        assert_eq!(count(route, &ids, &lasso(&corners).max_ids(1)).unwrap(), [(1, 2016)]);
        assert_eq!(count(route, &ids, &logical).unwrap(), [(1, 2016)]);
    }
}

#[test]
fn any_polygon_gives_the_plain_count() {
    for seed in 0..if is_thorough() { 300 } else { 20 } {
        let mut random = fastrand::Rng::with_seed(seed);
        let size @ [width, height] = [random.u32(1..90), random.u32(1..40)];
        let run = random.u32(1..30);
        let ids: Vec<u32> = (0..width * height).map(|at| at / run % 23).collect();
        // On a grid of halves, edges and corners meet pixel centres exactly.
        let is_on_grid = random.bool();
        let corners = if seed % 20 == 0 { 4096 } else { random.usize(0..24) };
        let mut coordinate = |side: u32| {
            let free = random.f64() * f64::from(side + 16) - 8.0;
            if is_on_grid { (2.0 * free).round() / 2.0 } else { free }
        };
        let polygon: Vec<_> = (0..corners).map(|_| size.map(&mut coordinate)).collect();
        let usage = if seed % 3 == 0 { wgpu::TextureUsages::COPY_SRC } else { READABLE };
        let target = GPU.color_texture(TextureFormat::R32Uint, size, usage, bytemuck::cast_slice(&ids));
        let wanted = plain_count(&ids, width, &polygon);
        for route in PACKERS {
            assert_eq!(count(route, &target, &lasso(&polygon)).unwrap(), wanted, "seed {seed} on {route}");
        }
    }
}

#[test]
fn lassos_in_one_encoder_keep_their_own_shapes_and_map_only_their_tables() {
    let (readback, targets, mut encoder) =
        (readback_with(Config::new()), Targets::new().ids(&halves()), GPU.encoder());
    let picker = Picker::new(&readback).with_route(Route::Gpu);
    let shapes = [[[0.0, 0.0], [63.5, 0.0], [0.0, 63.5]], [[64.0, 64.0], [0.5, 64.0], [64.0, 0.5]]];
    let pending =
        shapes.map(|corners| picker.lasso(&mut encoder, &targets, &lasso(&corners).max_ids(2)).unwrap());
    GPU.submit(encoder);
    let found = pending
        .map(|pending| pending.wait().unwrap())
        .map(|counts| (counts.len(), counts[0].id.get(), counts[0].pixels));
    assert_eq!(found, [(1, 1, 2016), (1, 2, 2016)]);
    assert!(readback.counters().bytes_mapped < 128);
}

#[test]
fn a_lasso_past_its_limits_is_an_error() {
    let ids = halves();
    let circle = |points: usize| {
        Lasso::new((0..points).map(|nth| {
            let (sin, cos) = (std::f64::consts::TAU * nth as f64 / points as f64).sin_cos();
            Cursor::physical(32.0 + 100.0 * cos, 32.0 + 100.0 * sin)
        }))
    };
    assert_eq!(count(Route::Auto, &ids, &circle(Lasso::MAX_POINTS)).unwrap(), [(1, 2016), (2, 2080)]);
    let endless = Lasso::new(std::iter::repeat(Cursor::physical(1.0, 1.0)));
    for (bad, kind, remedy) in [
        (circle(Lasso::MAX_POINTS + 1), ErrorKind::TooLarge, "more than 65536 points"),
        (endless, ErrorKind::TooLarge, "more than 65536 points"),
        (circle(9).max_ids(1), ErrorKind::TooLarge, "Lasso::max_ids"),
        (lasso(&[[0.0, 0.0], [f64::NAN, 1.0], [5.0, 5.0]]), ErrorKind::InvalidValue, "finite"),
        (lasso(&[[0.0, 0.0], [1e300, 1.0], [5.0, 5.0]]), ErrorKind::InvalidValue, "keep it within"),
    ] {
        assert_fails(count(Route::Auto, &ids, &bad), kind, remedy);
    }
}
