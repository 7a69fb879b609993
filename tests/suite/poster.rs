//! A picture that is drawn in tiles, against the same one read at once.

use std::path::Path;

use glam::{Mat4, vec3};
use wgpu::TextureFormat::{Depth32Float, Rgba32Float};
use wgpu_readback::capture::{Poster, Tile, Tiling};
use wgpu_readback::harness::scene::Scene;
use wgpu_readback::harness::textures::READABLE;
use wgpu_readback::*;

use crate::saving::decode;
use crate::support::*;

fn create(path: &Path, tiling: Tiling, request: &Request) -> Result<Poster> {
    Poster::create(&READBACK, path, tiling, request.clone(), SaveOptions::new().fast(true))
}

/// Records up to `most` tiles, each from the texture that `draw` gives.
fn record_tiles(
    poster: &mut Poster,
    most: u64,
    mut draw: impl FnMut(&mut wgpu::CommandEncoder, Tile) -> wgpu::Texture,
) -> Result<()> {
    while let Some(tile) = poster.next_tile().filter(|_| poster.progress().tiles_recorded < most) {
        let mut encoder = GPU.encoder();
        let target = draw(&mut encoder, tile);
        poster.record(&mut encoder, &target)?;
        GPU.submit(encoder);
    }
    Ok(())
}

fn noisy_tile(_: &mut wgpu::CommandEncoder, tile: Tile) -> wgpu::Texture {
    noisy(&GPU, 1, [tile.area().width, tile.area().height]).0
}

#[test]
fn a_scene_in_tiles_equals_the_whole_one_but_for_ties_at_edges() {
    let (path, whole, mut encoder) =
        (folder("poster").join("a.png"), Scene::new(&GPU, [320, 200]), GPU.encoder());
    whole.draw(&mut encoder, 0.4);
    GPU.submit(encoder);
    let wanted = read(&whole.color, &Request::screenshot());
    let tiling = Tiling::new(320, 200).largest_target(100, 75).margin(7);
    let mut poster = create(&path, tiling, &Request::screenshot()).unwrap();
    let mut part = Scene::new(&GPU, poster.target_size());
    // A scene takes its proportions from its own target.
    let widened = Mat4::from_scale(vec3(whole.lens()[0][0] / part.lens()[0][0], 1.0, 1.0));
    let draw = |encoder: &mut _, tile: Tile| {
        part.narrowing = Mat4::from_cols_array_2d(&tile.matrix()) * widened;
        part.draw(encoder, 0.4);
        part.color.clone()
    };
    record_tiles(&mut poster, u64::MAX, draw).unwrap();
    assert!(eventually(|| poster.progress().has_ended));
    let progress = poster.progress();
    assert_eq!(
        (progress.tiles, progress.tiles_recorded, progress.rows, progress.rows_written),
        (16, 16, 200, 200)
    );
    poster.finish().unwrap();

    let got = image::open(&path).unwrap().into_rgba8().into_raw();
    if Need::Ffmpeg.lets_part_run() {
        assert!(decode_file(&path, "-pix_fmt rgba") == got);
    }
    let differs = |(got, wanted): &(&[u8], &[u8])| got.iter().zip(*wanted).any(|(a, b)| a.abs_diff(*b) > 1);
    let differing = got.chunks(4).zip(wanted.bytes().chunks(4)).filter(differs).count();
    assert!(got.len() == wanted.bytes().len() && differing <= 64, "{differing} pixels differ");
}

/// Tiles are cut from known texels here, so the file must be exact, even where a pixel depends on its place.
#[test]
fn any_tiling_gives_the_file_of_one_read() {
    let (folder, mut random) = (folder("poster-tilings"), fastrand::Rng::with_seed(1));
    let lens = glam::camera::rh::proj::directx::perspective(1.0, 1.0, 1.0, 9.0).to_cols_array_2d();
    let rays = Request::new(Format::DepthComponent, Type::UnsignedShort).view_depth(lens).along_ray(true);
    let requests = [
        Request::screenshot().dither(true),
        Request::transparent().ty(Type::UnsignedShort),
        Request::new(Format::Bgr, Type::UnsignedByte),
        rays.distance_scale(100.0),
    ];
    for (nth, request) in requests.iter().cycle().take(12).enumerate() {
        let ([width, height], margin) = ([random.u32(1..40), random.u32(1..30)], random.u32(0..4));
        let texture_of = |Rect { x, y, width, height }| {
            let places = (y..y + height).flat_map(|y| (x..x + width).map(move |x| u64::from(100 * y + x)));
            let values = Vec::from_iter(places.map(|place| fastrand::Rng::with_seed(place).f32()));
            let colors = Vec::from_iter(values.iter().map(|value| [*value, 0.2, 1.0 - value, 0.5]));
            match nth % 4 {
                3 => GPU.depth_stencil_texture(Depth32Float, [width, height], READABLE, &values, &[]),
                _ => texture(Rgba32Float, [width, height], &colors),
            }
        };
        let [across, down] = [(); 2].map(|()| 2 * margin + random.u32(6..20));
        let tiling = Tiling::new(width, height).largest_target(across, down).margin(margin);
        let mut poster = create(&folder.join("tiled.png"), tiling, request).unwrap();
        record_tiles(&mut poster, u64::MAX, |_, tile| texture_of(tile.area())).unwrap();
        poster.finish().unwrap();
        let whole = read(
            &texture_of(Rect { x: 0, y: 0, width, height }),
            &request.clone().row_order(RowOrder::TopDown),
        );
        whole.save(folder.join("whole.png")).unwrap();
        let [got, wanted] =
            ["tiled.png", "whole.png"].map(|name| decode(&std::fs::read(folder.join(name)).unwrap()));
        assert!(got == wanted, "{tiling:?} of {request:?}");
    }
}

/// The effect takes the mean of each 8×8 block of its own target, as the first step of a bloom does.
#[test]
fn an_effect_at_an_eighth_of_the_size_has_one_grid_in_every_tile() {
    let path = folder("poster-grid").join("a.png");
    let blocks_of = |Rect { x, y, width, height }| {
        let mean = |left: u32, top: u32| [(x + left / 8 * 8) as u8, (y + top / 8 * 8) as u8, 0, 255];
        Vec::from_iter((0..height).flat_map(|top| (0..width).flat_map(move |left| mean(left, top))))
    };
    for ([width, height], margin) in [([250, 131], 8), ([203, 150], 13), ([245, 200], 24)] {
        let tiling = Tiling::new(width, height).largest_target(100, 90).margin(margin);
        let mut poster = create(&path, tiling, &Request::rgba8()).unwrap();
        let size = poster.target_size();
        let draw =
            |_: &mut _, tile: Tile| texture(wgpu::TextureFormat::Rgba8Unorm, size, &blocks_of(tile.area()));
        record_tiles(&mut poster, u64::MAX, draw).unwrap();
        poster.finish().unwrap();
        assert!(
            decode(&std::fs::read(&path).unwrap()).2 == blocks_of(Rect { x: 0, y: 0, width, height }),
            "{tiling:?}"
        );
    }
}

#[test]
fn what_cannot_be_a_poster_is_refused_before_anything_is_written() {
    use ErrorKind::{InvalidOperation, InvalidValue, Io};
    let (folder, tiling, shot) = (folder("poster-refused"), Tiling::new(64, 64), Request::screenshot());
    for (name, tiling, request, kind, remedy) in [
        ("a.jpg", tiling, shot.clone(), InvalidValue, "end the name in .png"),
        ("missing/a.png", tiling, shot.clone(), Io, "a folder that exists"),
        ("a.png", Tiling::new(0, 1), shot.clone(), InvalidValue, "1 to 1000000"),
        ("a.png", Tiling::new(1, u32::MAX), shot.clone(), InvalidValue, "1 to 1000000"),
        ("a.png", tiling.largest_target(32, 32).margin(16), shot.clone(), InvalidValue, "smaller margin"),
        ("a.png", tiling.largest_target(0, 32), shot.clone(), InvalidValue, "larger target"),
        ("a.png", tiling, shot.fit(8, 8), InvalidOperation, "leave them out"),
        ("a.png", tiling, Request::inspect(), InvalidOperation, "leave them out"),
        ("a.png", tiling, Request::nv12(), InvalidOperation, "read RGB"),
    ] {
        assert_fails(create(&folder.join(name), tiling, &request), kind, remedy);
    }
    assert_eq!(names_in(&folder), [""; 0]);
}

#[test]
fn a_poster_that_ends_early_leaves_the_earlier_file() {
    let (folder, tiling) = (folder("poster-early"), Tiling::new(16, 16).largest_target(8, 8));
    let path = folder.join("a.png");
    std::fs::write(&path, "earlier").unwrap();
    let begun = || {
        let mut poster = create(&path, tiling, &Request::rgb8()).unwrap();
        record_tiles(&mut poster, 3, noisy_tile).unwrap();
        poster
    };
    drop(begun());
    assert_fails(begun().finish(), ErrorKind::InvalidOperation, "only 3 of the poster's 4 tiles");

    let (mut poster, mut encoder) = (begun(), GPU.encoder());
    let mut record = |side| poster.record(&mut encoder, &noisy(&GPU, 1, [side, 8]).0);
    assert_fails(record(9), ErrorKind::InvalidOperation, "Poster::target_size");
    record(8).unwrap();
    assert_fails(record(8), ErrorKind::InvalidOperation, "call finish");
    drop(encoder);
    assert_fails(poster.finish(), ErrorKind::NotSubmitted, "submit");
    assert_eq!((names_in(&folder).len(), std::fs::read(&path).unwrap()), (1, b"earlier".into()));
}

#[test]
#[cfg(unix)]
fn a_poster_that_fills_the_disk_leaves_the_earlier_file() {
    run_host("poster-full-disk", |folder| {
        let path = folder.join("a.png");
        let draw = |side, is_fast| {
            let (tiling, options) =
                (Tiling::new(side, side).largest_target(200, 200), SaveOptions::new().fast(is_fast));
            let mut poster = Poster::create(&READBACK, &path, tiling, Request::rgba8(), options)?;
            record_tiles(&mut poster, u64::MAX, noisy_tile).and(poster.finish())
        };
        // The driver compiles and caches its shaders now, while it may still write.
        [600, 100, 4].into_iter().try_for_each(|side| draw(side, true)).unwrap();
        let earlier = std::fs::read(&path).unwrap();
        limit_file_size(20_000);
        let pixels =
            Pixels::from_bytes(noise(0, 40_000), Request::rgba8().layout(100, 100).unwrap()).unwrap();
        assert_fails(pixels.save(&path), ErrorKind::Io, "raise the limit");
        // The smaller one fails only in the file's last chunk.
        for (side, is_fast) in [(100, false), (100, true), (600, true)] {
            assert_fails(draw(side, is_fast), ErrorKind::Io, "a.png: File too large");
            assert!(names_in(folder) == ["a.png"] && std::fs::read(&path).unwrap() == earlier);
        }
    });
}
