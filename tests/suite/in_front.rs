//! What `Query::prefer_front` takes, of things that stand on a floor.

use glam::dvec3;
use wgpu::TextureFormat::{self, Depth16Unorm, Depth24Plus, Depth32Float};
use wgpu_readback::harness::textures::READABLE;
use wgpu_readback::pick::*;
use wgpu_readback::*;

use crate::pick::ask;
use crate::support::solids::{Cast, Lens, Solid};
use crate::support::*;

const STANDING: u32 = 2;

fn ids_in_front(targets: &Targets, pixels: &[[i32; 2]], radius: f64) -> Vec<u32> {
    let cursors = pixels.iter().map(|[x, y]| Cursor::physical((*x).into(), (*y).into()));
    let query = Query::at_each(cursors).radius(radius).prefer_front(true);
    let answer = ask(&GPU, &Picker::new(&READBACK), targets, &query).unwrap();
    answer.hits().iter().map(|hit| hit.unwrap().id().unwrap().get()).collect()
}

/// Calls `check` with random views of a box on the floor, and the box's lowest pixel in each of its columns.
fn for_each_view(half_width: f64, check: impl Fn(&Targets, &[[i32; 2]], String)) {
    for seed in 0..if is_thorough() { 30 } else { 5 } {
        let mut random = fastrand::Rng::with_seed(seed);
        let (lens, format) =
            (Lens::ALL[seed as usize % 5], [Depth32Float, Depth24Plus, Depth16Unorm][seed as usize % 3]);
        // A box that faces the camera has a level foot, where the floor's next pixel is nearer all along.
        let angle = if seed % 2 == 0 { 0.0 } else { 1.5 * random.f64() };
        let solids = [Solid::Floor, Solid::standing(dvec3(half_width, 1.0, half_width), angle)];
        let cast = Cast::new(&solids, lens, lens.looking(0.0, 0.15 + 0.7 * random.f64()), 96);
        let is_standing = |pixel| cast.at(pixel).is_some_and(|surface| surface.id == STANDING);
        let foot = (0..96).filter_map(|x| (40..96).rev().map(|y| [x, y]).find(|pixel| is_standing(*pixel)));
        let targets = cast.targets(format).reversed_z(lens.is_reversed());
        check(&targets, &Vec::from_iter(foot), format!("seed {seed}, {lens:?}, {format:?}"));
    }
}

#[test]
fn a_box_under_the_cursor_beats_the_floor_that_it_stands_on() {
    for_each_view(1.0, |targets, foot, view| {
        let on_box =
            Vec::from_iter(foot.iter().step_by(3).flat_map(|[x, y]| (0..8).map(move |up| [*x, y - up])));
        for (pixel, id) in on_box.iter().zip(ids_in_front(targets, &on_box, 6.0)) {
            assert_eq!(id, STANDING, "{view}: at {pixel:?}");
        }
    });
}

#[test]
fn a_rod_beats_the_floor_with_the_cursor_on_it_or_beside_it() {
    for_each_view(0.06, |targets, foot, view| {
        let [x, y] = foot[0];
        let near_rod = Vec::from_iter((-4..=4).flat_map(|aside| [0, 1, 3, 8].map(|up| [x + aside, y - up])));
        for (pixel, id) in near_rod.iter().zip(ids_in_front(targets, &near_rod, 6.0)) {
            assert_eq!(id, STANDING, "{view}: at {pixel:?}");
        }
    });
}

#[test]
fn borders_decide_first_and_then_the_nearest_pixel() {
    let front_of = |size @ [width, height]: [u32; 2], ids: &[u32], depths: &[f32]| {
        let depth = GPU.depth_stencil_texture(Depth32Float, size, READABLE, depths, &[]);
        let targets = Targets::new().ids(&texture(TextureFormat::R32Uint, size, ids)).depth(&depth);
        ids_in_front(&targets, &[[width as i32 / 2, height as i32 / 2]], 6.0)[0]
    };
    // The first has the nearest pixel, and is behind the second at their border.
    assert_eq!(front_of([7, 1], &[1, 1, 1, 1, 2, 2, 0], &[0.1, 0.8, 0.8, 0.8, 0.5, 0.5, 1.0]), 2);
    assert_eq!(front_of([7, 1], &[1, 1, 1, 0, 2, 2, 0], &[0.1, 0.8, 0.8, 1.0, 0.5, 0.5, 1.0]), 1);
    // Each of three is in front of the next.
    let depths = [0.2, 0.2, 0.9, 0.9, 0.3, 0.3, 0.9, 0.9, 0.1, 0.1, 0.9, 0.9];
    assert_eq!(front_of([12, 1], &[1, 1, 2, 2, 2, 2, 3, 3, 3, 3, 1, 1], &depths), 3);
}
