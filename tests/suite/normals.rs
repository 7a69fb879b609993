//! The normal at a pick, against planes, boxes and spheres.

use glam::{DMat4, DQuat, DVec3, dvec3};
use wgpu::TextureFormat::{self, Depth16Unorm, Depth24Plus, Depth32Float};
use wgpu_readback::harness::textures::READABLE;
use wgpu_readback::pick::*;
use wgpu_readback::*;

use crate::pick::ask;
use crate::support::solids::{Cast, Lens, Solid, multisampled_quads};
use crate::support::*;

fn query(pixels: &[[i32; 2]], to_clip: DMat4) -> Query {
    let cursors = pixels.iter().map(|[x, y]| Cursor::physical((*x).into(), (*y).into()));
    Query::at_each(cursors).camera(Camera::new(to_clip.to_cols_array_2d())).normals(true)
}

fn normals(route: Route, targets: &Targets, query: &Query) -> Vec<Option<DVec3>> {
    let answer = ask(&GPU, &Picker::new(&READBACK).with_route(route), targets, query).unwrap();
    answer.hits().iter().map(|hit| hit.as_ref()?.normal().map(DVec3::from)).collect()
}

/// The angle between two normals. An arc cosine would lose its precision at small angles.
fn degrees(normal: Option<DVec3>, wanted: DVec3) -> f64 {
    let normal = normal.expect("a normal");
    assert!((normal.length() - 1.0).abs() < 1e-12);
    normal.cross(wanted).length().atan2(normal.dot(wanted)).to_degrees()
}

/// Whether the pixel so far along an axis lies on the same flat face.
fn is_coplanar(cast: &Cast, pixel: [i32; 2], axis: usize, pixels: i32) -> bool {
    let mut other = pixel;
    other[axis] += pixels;
    let face = |pixel| cast.at(pixel).map(|surface| (surface.id, surface.normal));
    face(pixel).is_some() && face(pixel) == face(other)
}

#[test]
fn flat_faces_are_right_up_to_their_creases_silhouettes_and_the_targets_edges() {
    for seed in 0..if is_thorough() { 20 } else { 5 } {
        let mut random = fastrand::Rng::with_seed(seed);
        let lens = Lens::ALL[seed as usize % 5];
        // Every other world is of the other hand.
        let mirror = DMat4::from_scale(dvec3(if seed % 2 == 0 { 1.0 } else { -1.0 }, 1.0, 1.0));
        let to_clip = lens.looking(6.0 * random.f64(), 0.2 + 0.8 * random.f64()) * mirror;
        let turn = DQuat::from_scaled_axis(dvec3(random.f64(), random.f64(), random.f64()) * 3.0);
        let tumbling = Solid::Box { centre: dvec3(1.2, 1.5, 1.0), half_size: DVec3::splat(0.6), turn };
        let cast = Cast::new(&[Solid::Floor, Solid::standing(DVec3::ONE, 0.0), tumbling], lens, to_clip, 48);

        // The chosen pixels have a face of three pixels or more in their row and column, and its end right beside them.
        let is_wide = |pixel, axis| {
            [[-2, -1], [-1, 1], [1, 2]]
                .iter()
                .any(|both| both.iter().all(|by| is_coplanar(&cast, pixel, axis, *by)))
        };
        let is_at_an_end = |pixel| {
            [(0, -1), (0, 1), (1, -1), (1, 1)].iter().any(|(axis, by)| !is_coplanar(&cast, pixel, *axis, *by))
        };
        let pixels = (0..48 * 48).map(|nth| [nth % 48, nth / 48]);
        let pixels = Vec::from_iter(
            pixels.filter(|pixel| is_wide(*pixel, 0) && is_wide(*pixel, 1) && is_at_an_end(*pixel)),
        );
        assert!(pixels.len() > 150);

        let targets =
            if seed / 2 % 2 == 0 { cast.depth_target(Depth32Float) } else { cast.targets(Depth32Float) };
        let found = normals(PACKERS[seed as usize / 3 % 2], &targets, &query(&pixels, to_clip));
        for (pixel, normal) in pixels.iter().zip(found) {
            let off = degrees(normal, cast.at(*pixel).unwrap().normal);
            assert!(off < 0.1, "seed {seed}, {lens:?}: {off}° at {pixel:?}");
        }
    }
}

#[test]
fn a_sphere_is_right_inside_and_near_enough_on_its_rim() {
    let (lens, side) = (Lens::InfiniteReversed, 128);
    let to_clip = lens.looking(0.3, 0.2);
    let cast = Cast::new(&[Solid::Sphere { centre: DVec3::ZERO, radius: 2.0 }], lens, to_clip, side);
    let lines = (0..side as i32).flat_map(|nth| [[nth, 64], [nth, nth]]);
    let pixels = Vec::from_iter(lines.filter(|pixel| cast.at(*pixel).is_some()));
    let found = normals(Route::Auto, &cast.depth_target(Depth32Float), &query(&pixels, to_clip));
    for (pixel @ [x, y], normal) in pixels.iter().zip(found) {
        // The ball's radius is 45 pixels.
        let is_inside = f64::from(x - 64).hypot((y - 64).into()) < 40.0;
        let off = degrees(normal, cast.at(*pixel).unwrap().normal);
        assert!(off < if is_inside { 0.1 } else { 6.0 }, "{off}° at {pixel:?}");
    }
}

/// The manual's table. The lens is 1,080 pixels high and 60° wide, and the planes are tilted by up to 60°.
#[test]
fn each_depth_format_is_as_precise_as_the_manual_says() {
    let worst = |format: TextureFormat, is_reversed: bool, distance: f64| {
        let (near, zoom, mut random) =
            (0.1, 1080.0 / 5.0 / 30f64.to_radians().tan(), fastrand::Rng::with_seed(1));
        let (at_infinity, per_inverse) = if is_reversed { (0.0, near) } else { (1.0, -near) };
        let lens = [
            [zoom, 0.0, 0.0, 0.0],
            [0.0, zoom, 0.0, 0.0],
            [0.0, 0.0, -at_infinity, -1.0],
            [0.0, 0.0, per_inverse, 0.0],
        ];
        let mut off = || {
            let turn = DQuat::from_rotation_z(7.0 * random.f64())
                * DQuat::from_rotation_x(60f64.to_radians() * random.f64());
            let (normal, distance) = (turn * DVec3::Z, distance * (1.0 - 0.01 * random.f64()));
            let depths = Vec::from_iter((0..25).map(|nth| {
                let ray =
                    dvec3(f64::from(nth % 5 - 2) * 0.4 / zoom, f64::from(2 - nth / 5) * 0.4 / zoom, -1.0);
                (at_infinity - per_inverse * ray.dot(normal) / (distance * normal.z)) as f32
            }));
            let targets =
                Targets::new().depth(&GPU.depth_stencil_texture(format, [5, 5], READABLE, &depths, &[]));
            degrees(
                normals(Route::Auto, &targets, &query(&[[2, 2]], DMat4::from_cols_array_2d(&lens)))[0],
                normal,
            )
        };
        (0..20).map(|_| off()).fold(0.0, f64::max)
    };
    for (format, is_reversed, most) in [
        (Depth32Float, true, [0.01, 0.01, 0.01]),
        (Depth32Float, false, [0.05, 0.5, 5.0]),
        (Depth24Plus, false, [0.05, 0.5, 5.0]),
        (Depth16Unorm, false, [6.0, 45.0, 90.0]),
    ] {
        let found = [1.0, 10.0, 100.0].map(|distance| worst(format, is_reversed, distance));
        assert!((0..3).all(|nth| found[nth] <= most[nth]), "{format:?}, reversed {is_reversed}: {found:?}");
    }
}

/// A row of pixels that is repeated downwards, under an orthographic camera for which a pixel is 0.01 of depth wide.
fn slopes_along(depths: &[f32], ids: Option<&[u32]>, viewport: Option<[f32; 2]>) -> Vec<Option<f64>> {
    let size @ [width, _] = [depths.len() as u32, 3];
    let targets = Targets::new().depth(&GPU.depth_stencil_texture(
        Depth32Float,
        size,
        READABLE,
        &depths.repeat(3),
        &[],
    ));
    let targets = ids
        .iter()
        .fold(targets, |targets, ids| targets.ids(&texture(TextureFormat::R32Uint, size, &ids.repeat(3))));
    let [left, across] = viewport.unwrap_or([0.0, width as f32]);
    let to_clip = DMat4::from_scale(dvec3(2.0 / f64::from(across), 2.0 / 3.0, -0.01));
    let query = query(&Vec::from_iter((0..width as i32).map(|x| [x, 1])), to_clip)
        .camera(Camera::new(to_clip.to_cols_array_2d()).viewport(left, 0.0, across, 3.0));
    let slope = |normal: DVec3| (100.0 * normal.x / normal.z).round() / 100.0;
    normals(Route::Auto, &targets, &query).into_iter().map(|normal| normal.map(slope)).collect()
}

#[test]
fn only_neighbours_that_continue_the_surface_count() {
    let [flat, tilted] = [Some(0.0), Some(1.0)];
    let line_and_strip = [0.5, 0.5, 0.5, 0.45, 0.5, 0.5, 0.2, 0.21, 0.5, 0.5, 1.0, 0.3, 1.0];
    assert_eq!(
        slopes_along(&line_and_strip, None, None),
        [flat, flat, flat, None, flat, flat, tilted, tilted, flat, flat, None, None, None]
    );
    let ramp = [0.1, 0.11, 0.12, 0.13, 0.14];
    assert_eq!(slopes_along(&ramp, Some(&[1, 1, 2, 3, 3]), None), [tilted, tilted, None, tilted, tilted]);
    // Beyond the viewport lies another camera's picture.
    assert_eq!(
        slopes_along(&[0.11, 0.115, 0.125, 0.13], None, Some([1.0, 2.0])),
        [None, tilted, tilted, None]
    );
}

#[test]
fn a_hover_with_a_radius_has_the_normal_of_the_pixel_that_it_finds() {
    let (lens, solid) = (Lens::Reversed, Solid::standing(DVec3::ONE, 0.5));
    let to_clip = lens.looking(0.0, 0.3);
    let cast = Cast::new(&[solid], lens, to_clip, 48);
    let left = (0..48).find(|x| cast.at([*x, 16]).is_some()).unwrap();
    let (mut hover, mut encoder) = (Hover::new(&READBACK), GPU.encoder());
    hover
        .record(&mut encoder, &cast.targets(Depth32Float), &query(&[[left - 3, 16]], to_clip).radius(3.0))
        .unwrap();
    GPU.submit(encoder);
    assert!(eventually(|| hover.latest().unwrap().is_some()));
    let hit = hover.latest().unwrap().unwrap();
    assert_eq!(hit.pixel(), [left as u32, 16]);
    assert!(degrees(hit.normal().map(DVec3::from), cast.at([left, 16]).unwrap().normal) < 0.1);
}

#[test]
fn a_multisampled_plane_that_the_device_has_drawn_is_right_too() {
    let to_clip = Lens::InfiniteReversed.looking(0.4, 0.9);
    let floor = [[-4.0, -4.0], [4.0, -4.0], [4.0, 4.0], [-4.0, 4.0]]
        .map(|[x, z]| to_clip * dvec3(x, 0.0, z).extend(1.0));
    if !can_test_multisampling() {
        return;
    }
    let [ids, depth] = multisampled_quads(&[floor], [128, 128]);
    let query = query(&[[64, 64], [30, 70], [100, 90], [64, 40]], to_clip);
    for route in PACKERS {
        let found = normals(route, &Targets::new().ids(&ids).depth(&depth), &query);
        assert!(found.iter().all(|normal| degrees(*normal, DVec3::Y) < 0.1), "{found:?}");
    }
}

#[test]
fn only_a_query_that_asks_maps_the_neighbours_and_it_needs_depth_and_a_camera() {
    let (lens, readback) = (Lens::Reversed, readback_with(Config::new()));
    let to_clip = lens.looking(0.0, 1.0);
    let targets = Cast::new(&[Solid::Floor], lens, to_clip, 16)
        .targets(Depth32Float)
        .color(&noisy(&GPU, 1, [16, 16]).0);
    let (picker, query) = (Picker::new(&readback), query(&[[8, 8]], to_clip));
    let mapped = [false, true].map(|is_asked| {
        let before = readback.counters().bytes_mapped;
        let answer = ask(&GPU, &picker, &targets, &query.clone().normals(is_asked)).unwrap();
        assert_eq!(answer.hit().unwrap().normal().is_some(), is_asked);
        readback.counters().bytes_mapped - before
    });
    // Beside the depths, a colour takes up to 16 bytes, as the route has it.
    assert!(mapped[0] <= 8 + 16 && mapped[1] == mapped[0] + 24 * 8, "{mapped:?}");

    let without_camera = Query::at(Cursor::physical(0.0, 0.0)).normals(true);
    assert_fails(ask(&GPU, &picker, &targets, &without_camera), ErrorKind::InvalidOperation, "Query::camera");
    let without_depth = Targets::new().color(&noisy(&GPU, 1, [16, 16]).0);
    assert_fails(ask(&GPU, &picker, &without_depth, &query), ErrorKind::InvalidOperation, "a depth texture");
}
