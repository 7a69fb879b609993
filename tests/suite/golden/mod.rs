//! Results against stored pictures.

mod losses;
mod tolerances;
mod workbench;

use std::path::Path;

use wgpu_readback::harness::scene::Scene;
use wgpu_readback::*;

use crate::saving::decode;
use crate::support::*;

const EXACT: Tolerance = Tolerance::new();

fn pixels(request: Request, [width, height]: [u32; 2], values: &[impl bytemuck::Pod]) -> Pixels {
    Pixels::from_bytes(bytemuck::cast_slice(values), request.layout(width, height).unwrap()).unwrap()
}

/// 6×4 of one colour, but for some pixels whose green is so much greater.
fn flat_but(changes: &[(usize, u8)]) -> Pixels {
    let mut colors = [[30u8, 100, 200]; 24];
    changes.iter().for_each(|(at, by)| colors[*at][1] += by);
    pixels(Request::rgb8(), [6, 4], &colors)
}

fn floats(values: [f32; 4]) -> Pixels {
    pixels(Request::top_down(Format::Red, Type::Float), [4, 1], &values)
}

/// The renderer that the other tests use must draw its stored picture, on every adapter.
#[test]
fn the_scene_looks_as_it_should() {
    let (scene, mut encoder) = (Scene::new(&GPU, [320, 200]), GPU.encoder());
    scene.draw(&mut encoder, 0.4);
    GPU.submit(encoder);
    let path = in_repository("tests/suite/golden/scene.png");
    let tolerance = Tolerance::new().per_channel(2.0).outliers(100);
    read(&scene.color, &Request::screenshot()).check_golden(path, tolerance).unwrap();
}

#[test]
fn a_mismatch_tells_how_many_how_much_and_where_and_leaves_two_pictures_until_it_passes() {
    let folder = folder("golden");
    let (path, new) = (folder.join("a.b.png"), flat_but(&[(0, 2), (7, 3), (16, 40)]));
    flat_but(&[]).save(&path).unwrap();
    let (stored, tolerance) = (std::fs::read(&path).unwrap(), Tolerance::new().per_channel(2.0));
    for part in [
        "2 of 24 pixels differ",
        "by more than 2, where 1 may. They lie from (1, 1) to (4, 2)",
        "40 off, at (4, 2), where RGBA is (30, 140, 200, 255) and was (30, 100, 200, 255)",
        "a.b.diff.png; to accept the new picture, set READBACK_ACCEPT=1",
    ] {
        assert_fails(new.check_golden(&path, tolerance.outliers(1)), ErrorKind::Mismatch, part);
    }
    assert_eq!(decode(&std::fs::read(folder.join("a.b.new.png")).unwrap()).2, new.bytes());
    let mut difference = [[47; 3]; 24];
    (difference[0], difference[7], difference[16]) = ([255, 200, 0], [255, 0, 0], [255, 0, 0]);
    assert_eq!(decode(&std::fs::read(folder.join("a.b.diff.png")).unwrap()).2, difference.concat());

    for enough in [tolerance.outliers(2), tolerance.per_channel(40.0)] {
        new.check_golden(&path, enough).unwrap();
        assert!(names_in(&folder) == ["a.b.png"] && std::fs::read(&path).unwrap() == stored);
    }
}

#[test]
fn a_missing_picture_fails_every_time_until_it_is_accepted() {
    run_host("golden-accepted", |folder| {
        // SAFETY: this process runs no other test, and has started no thread.
        let set = |value| unsafe { std::env::set_var("READBACK_ACCEPT", value) };
        let (folder, first, second) = (folder.join("made"), flat_but(&[]), flat_but(&[(0, 1)]));
        let path = folder.join("a.png");
        for value in ["", "0", "false"] {
            set(value);
            assert_fails(first.check_golden(&path, EXACT), ErrorKind::Mismatch, "no picture is stored");
            assert_eq!(names_in(&folder), ["a.new.png"]);
        }
        set("1");
        let stored = || decode(&std::fs::read(&path).unwrap()).2;
        // One that passes anyway is not rewritten, so a commit has only what has changed.
        for (new, tolerance, wanted) in
            [(&first, 0.0, &first), (&second, 1.0, &first), (&second, 0.0, &second)]
        {
            new.check_golden(&path, EXACT.per_channel(tolerance)).unwrap();
            assert!(stored() == wanted.bytes() && names_in(&folder) == ["a.png"]);
        }
        #[cfg(unix)]
        {
            limit_file_size(10);
            assert_fails(first.check_golden(&path, EXACT), ErrorKind::Io, "File too large");
            set("0");
            assert_fails(first.check_golden(&path, EXACT), ErrorKind::Mismatch, "Nor can it be shown");
            assert_eq!(stored(), second.bytes());
        }
    });
}

#[test]
fn every_kind_of_png_compares_as_the_picture_that_it_shows() {
    needs!(Python("zlib"));
    let folder = folder("golden-kinds");
    let names = python(&folder, include_str!("png_kinds.py"));
    assert_eq!(names.len(), 52);
    for name in names {
        let (path, shown) =
            (folder.join(format!("{name}.png")), std::fs::read(folder.join(format!("{name}.rgba"))).unwrap());
        let mut codes = Vec::from_iter(shown.as_chunks().0.iter().copied().map(u16::from_be_bytes));
        let check = |codes: &[u16]| {
            let bytes = Vec::from_iter(codes.iter().map(|code| (f64::from(*code) / 257.0).round() as u8));
            [
                pixels(Request::rgba8().ty(Type::UnsignedShort), [11, 9], codes),
                pixels(Request::rgba8(), [11, 9], &bytes),
            ]
            .map(|pixels| pixels.check_golden(&path, EXACT).map_err(|error| error.kind()))
        };
        assert_eq!(check(&codes), [Ok(()); 2], "{name}");
        codes[4 * 98 + 1] ^= 0x8000;
        assert_eq!(check(&codes), [Err(ErrorKind::Mismatch); 2], "{name}");
    }
}

#[test]
fn every_kind_of_exr_compares_as_its_first_colour_layer_or_is_refused_by_name() {
    needs!(Python("numpy, OpenEXR"));
    let folder = folder("golden-exr-kinds");
    python(&folder, include_str!("exr_kinds.py"));
    let check = |name: &str, rgb: [f32; 3]| {
        pixels(Request::top_down(Format::Rgb, Type::Float), [64, 32], &[rgb; 2048])
            .check_golden(folder.join(name), EXACT)
    };
    let color = [0.25, 0.5, 2.0];
    for (name, shown) in [
        ("tiled.exr", color),
        ("blender.exr", color),
        ("parts.exr", color),
        ("green-and-depth.exr", [0.0, 0.5, 0.0]),
        ("grey-and-depth.exr", [0.5; 3]),
        ("normals-and-depth.exr", [7.0; 3]),
    ] {
        check(name, shown).unwrap();
        assert_fails(check(name, [shown[0], shown[1], 9.0]), ErrorKind::Mismatch, "2048 of 2048 pixels");
    }
    for (name, kind) in [
        ("chroma.exr", "Y, RY and BY"),
        ("subsampled.exr", "subsampling"),
        ("deep.exr", "deep data"),
        ("htj2k.exr", "compression"),
        ("zstd.exr", "compression"),
        ("motion.exr", "but U, V"),
    ] {
        assert_fails(check(name, color), ErrorKind::Unsupported, "a kind that is not supported");
        assert_fails(check(name, color), ErrorKind::Unsupported, kind);
    }
}

#[test]
fn colour_under_no_alpha_counts_unless_the_result_has_straight_alpha() {
    let path = folder("golden-alpha").join("a.png");
    pixels(Request::rgba8(), [1, 1], &[[9u8, 9, 9, 0]]).save(&path).unwrap();
    let check = |request| pixels(request, [1, 1], &[[0u8; 4]]).check_golden(&path, EXACT);
    assert_fails(check(Request::rgba8()), ErrorKind::Mismatch, "9 off");
    check(Request::transparent()).unwrap();
}

#[test]
fn an_exr_is_compared_by_value_and_nan_equals_only_nan() {
    let (folder, tolerance) = (folder("golden-exr"), EXACT.per_channel(0.01));
    let path = folder.join("a.exr");
    let halves = [0.5, 1000.0, f32::NAN, f32::INFINITY].map(half::f16::from_f32);
    pixels(Request::top_down(Format::Red, Type::HalfFloat), [4, 1], &halves).save(&path).unwrap();
    floats([0.5, 1000.0, f32::NAN, f32::INFINITY]).check_golden(&path, EXACT).unwrap();
    floats([0.509, 1009.0, -f32::NAN, f32::INFINITY]).check_golden(&path, tolerance).unwrap();
    let off = floats([0.511, 1011.0, 0.0, f32::NEG_INFINITY]);
    assert_fails(off.check_golden(&path, tolerance), ErrorKind::Mismatch, "4 of 4 pixels");
    assert_eq!(names_in(&folder), ["a.exr", "a.exr.diff.png", "a.new.exr"]);

    let ids = |id: u32| pixels(Request::top_down(Format::RedInteger, Type::UnsignedInt), [1, 1], &[id]);
    ids(u32::MAX).save(&path).unwrap();
    assert_fails(ids(u32::MAX - 1).check_golden(&path, EXACT), ErrorKind::Mismatch, "was (4294967295,");
}

/// Stores `contents`, and checks pixels against them.
fn check_against(path: &Path, contents: &[u8], pixels: &Pixels) -> Result<()> {
    std::fs::write(path, contents).unwrap();
    pixels.check_golden(path, EXACT)
}

#[test]
fn another_size_is_told_from_the_header_alone() {
    let (folder, new) = (folder("golden-sizes"), flat_but(&[]));
    let mut absurd = Vec::new();
    drop(png::Encoder::new(&mut absurd, i32::MAX as u32, 1 << 30).write_header().unwrap());
    assert_fails(
        check_against(&folder.join("a.png"), &absurd, &new),
        ErrorKind::Mismatch,
        "is 2147483647×1073741824",
    );

    let path = folder.join("a.exr");
    floats([0.0; 4]).save(&path).unwrap();
    assert_fails(new.check_golden(&path, EXACT), ErrorKind::Mismatch, "is 4×1, and the new picture is 6×4");
    let mut absurd = std::fs::read(&path).unwrap();
    let window =
        absurd.windows(10).position(|name| name == b"dataWindow").unwrap() + "dataWindow box2i size".len();
    absurd[window + 8..][..8].copy_from_slice(&99_999_999u32.to_le_bytes().repeat(2));
    assert_fails(check_against(&path, &absurd, &new), ErrorKind::Mismatch, "is 100000000×100000000");
    assert_eq!(names_in(&folder), ["a.exr", "a.new.exr", "a.new.png", "a.png"]);
}

#[test]
fn a_file_that_is_cut_off_anywhere_is_an_error_and_no_damage_panics() {
    let (folder, new, mut random) =
        (folder("golden-damaged"), flat_but(&[(3, 9)]), fastrand::Rng::with_seed(1));
    for path in ["a.png", "a.exr"].map(|name| folder.join(name)) {
        new.save(&path).unwrap();
        let whole = std::fs::read(&path).unwrap();
        for length in 0..whole.len() {
            assert_fails(check_against(&path, &whole[..length], &new), ErrorKind::Io, "cut off");
            let mut damaged = whole.clone();
            damaged[length] ^= random.u8(1..);
            let outcome = check_against(&path, &damaged, &new);
            assert!(
                outcome.is_err() || path.ends_with("a.exr"),
                "a PNG has checksums, and byte {length} is changed"
            );
        }
        assert_fails(
            check_against(&path, b"version 1\noid sha256:0\nsize 9\n", &new),
            ErrorKind::Io,
            "Git LFS",
        );
    }
    assert_fails(new.check_golden(folder.join("a.jpg"), EXACT), ErrorKind::InvalidValue, ".png or .exr");
    assert_fails(
        new.check_golden(folder.join("a.png"), EXACT.per_channel(f64::NAN)),
        ErrorKind::InvalidValue,
        "0 or more",
    );
}
