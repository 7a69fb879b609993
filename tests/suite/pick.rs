//! Picking, in a scene whose geometry is known.

use glam::{DVec3, Mat4};
use wgpu::TextureFormat;
use wgpu_readback::harness::gpu::Gpu;
use wgpu_readback::harness::scene::{CUBE_HALF_SIDE, Projection, SPHERE_RADIUS, Scene, models};
use wgpu_readback::harness::textures::READABLE;
use wgpu_readback::pick::*;
use wgpu_readback::*;

use crate::support::*;

pub fn ask(gpu: &Gpu, picker: &Picker, targets: &Targets, query: &Query) -> Result<Answer> {
    let mut encoder = gpu.encoder();
    let pending = picker.pick(&mut encoder, targets, query);
    gpu.submit(encoder);
    pending?.wait()
}

pub fn count(
    gpu: &Gpu,
    picker: &Picker,
    targets: &Targets,
    marquee: Marquee,
) -> Result<Vec<([u32; 4], u32)>> {
    let mut encoder = gpu.encoder();
    let pending = picker.marquee(&mut encoder, targets, &marquee);
    gpu.submit(encoder);
    Ok(pending?.wait()?.iter().map(|count| (count.id.channels(), count.pixels)).collect())
}

fn pick(targets: &Targets, query: &Query) -> Option<Hit> {
    ask(&GPU, &Picker::new(&READBACK), targets, query).unwrap().hit().copied()
}

fn at(x: u32, y: u32) -> Cursor {
    Cursor::physical(x.into(), y.into())
}

pub fn drawn(projection: Projection, time: f32) -> (Scene, Targets) {
    let (scene, mut encoder) =
        (Scene::with(&GPU, [320, 180], TextureFormat::Rgba8UnormSrgb, projection), GPU.encoder());
    scene.draw(&mut encoder, time);
    GPU.submit(encoder);
    let targets = Targets::new()
        .ids(&scene.ids)
        .color(&scene.color)
        .depth_stencil(&scene.depth_stencil)
        .reversed_z(projection.is_reversed());
    (scene, targets)
}

#[test]
fn picked_positions_lie_on_the_geometry_under_every_projection() {
    for projection in
        [Projection::Standard, Projection::Reversed, Projection::Infinite, Projection::InfiniteReversed]
    {
        let (scene, targets) = drawn(projection, 0.4);
        let pixels: Vec<_> =
            (0..180).step_by(9).flat_map(|y| (0..320).step_by(11).map(move |x| [x, y])).collect();
        let query = Query::at_each(pixels.iter().map(|[x, y]| at(*x, *y)))
            .camera(Camera::new(scene.view_projection()));
        let answer = ask(&GPU, &Picker::new(&READBACK), &targets, &query).unwrap();
        let (colors, ids) = (
            read(&scene.color, &Request::rgba8()),
            read(&scene.ids, &Request::top_down(Format::RedInteger, Type::UnsignedInt)),
        );
        let to_clip = Mat4::from_cols_array_2d(&scene.view_projection()).as_dmat4();

        let mut seen = [0; 5];
        for (&[x, y], hit) in pixels.iter().zip(answer.hits()) {
            let nth = (y * 320 + x) as usize;
            let id = ids.as_slice::<u32>().unwrap()[nth];
            seen[id as usize] += 1;
            assert_eq!(hit.is_some(), id != 0);
            let Some(hit) = hit else { continue };
            let color = colors.as_slice::<[u8; 4]>().unwrap()[nth].map(|code| f32::from(code) / 255.0);
            assert_eq!(
                (hit.pixel(), hit.id(), hit.stencil(), hit.color()),
                ([x, y], Some(id.into()), Some(60 * id as u8), Some(color))
            );

            let world = DVec3::from(hit.position().unwrap());
            let clip = to_clip.project_point3(world);
            assert!(
                ((clip.x + 1.0) * 160.0 - f64::from(x) - 0.5).abs() < 1e-6
                    && ((1.0 - clip.y) * 90.0 - f64::from(y) - 0.5).abs() < 1e-6,
                "not the pixel's centre"
            );
            let local = models(0.4)[id as usize - 1].as_dmat4().inverse().transform_point3(world);
            // The rasteriser snaps vertices to as little as 1/16 pixel, which is 0.002 here and outweighs
            // 24 bits of depth. The sphere is also 0.004 smaller between its vertices.
            let (distance, allowed) = match id {
                1 => (local.y, 0.002),
                2 => (local.length() - f64::from(SPHERE_RADIUS), 0.006),
                3 => (local.abs().max_element() - f64::from(CUBE_HALF_SIDE), 0.002),
                _ => continue,
            };
            assert!(
                distance.abs() < allowed,
                "{projection:?}: object {id} is missed by {distance} at {x}, {y}"
            );
        }
        assert!(seen.iter().all(|count| *count > 5), "{seen:?}");
    }
}

/// Without a rasteriser in between, only the format's precision is left.
#[test]
fn positions_are_as_precise_as_the_depth_format() {
    let (near, distance) = (0.125f64, 100.0);
    let lens = |at_infinity: f64, per_inverse: f64| {
        [
            [1.0, 0.0, 0.0, 0.0],
            [0.0, 1.0, 0.0, 0.0],
            [0.0, 0.0, -at_infinity, -1.0],
            [0.0, 0.0, per_inverse, 0.0],
        ]
    };
    for (format, reversed, depth_step) in [
        (TextureFormat::Depth16Unorm, false, 2f64.powi(-16)),
        (TextureFormat::Depth24Plus, false, 2f64.powi(-23)),
        (TextureFormat::Depth32Float, true, 2f64.powi(-33)),
    ] {
        let (at_infinity, per_inverse) = if reversed { (0.0, near) } else { (1.0, -near) };
        let depths = [(at_infinity + per_inverse / distance) as f32, at_infinity as f32];
        let targets = Targets::new()
            .depth(&GPU.depth_stencil_texture(format, [2, 1], READABLE, &depths, &[]))
            .reversed_z(reversed);
        let query = |x| Query::at(at(x, 0)).camera(Camera::new(lens(at_infinity, per_inverse)));
        let [x, y, z] = pick(&targets, &query(0)).unwrap().position().unwrap();
        assert!((z + distance).abs() <= depth_step * distance * distance / near, "{format:?}: {z}");
        assert_eq!((x, y), (z / 2.0, 0.0));
        assert_eq!(pick(&targets, &query(1)), None, "the far depth is background");
        assert_eq!(
            pick(&targets.reversed_z(!reversed), &query(1)).unwrap().position(),
            None,
            "it lies at infinity"
        );
    }
}

fn numbered_ids() -> Targets {
    Targets::new().ids(&texture(TextureFormat::R32Uint, [8, 6], &Vec::from_iter(100..148u32)))
}

#[test]
fn logical_positions_map_to_one_pixel_and_outside_is_no_hit() {
    let targets = numbered_ids();
    for (cursor, id) in [
        (Cursor::logical(1.9, 1.4, 2.0), Some(119)),
        (Cursor::logical(6.39, 0.0, 1.25), Some(107)),
        (Cursor::logical(15.9, 11.9, 0.5), Some(147)),
        (Cursor::logical(4.0, 1.0, 2.0), None),
        (Cursor::logical(-0.01, 1.0, 1.0), None),
        (Cursor::logical(1.0, -1e300, 1e300), None),
        (Cursor::physical(f64::MAX, 0.0), None),
    ] {
        assert_eq!(pick(&targets, &Query::at(cursor)).map(|hit| hit.id().unwrap().get()), id, "{cursor:?}");
    }
}

#[test]
fn a_column_that_the_host_has_divided_by_its_scale_is_picked_and_bounds_a_marquee() {
    let (targets, picker) = (
        Targets::new().ids(&texture(TextureFormat::R32Uint, [60, 1], &Vec::from_iter(1..=60u32))),
        Picker::new(&READBACK),
    );
    for scale in [1.1f32, 1.25, 1.5, 1.75] {
        let cursor = |x: u32| Cursor::logical((x as f32 / scale).into(), 0.0, scale.into());
        let answer = ask(&GPU, &picker, &targets, &Query::at_each((0..60).map(cursor))).unwrap();
        assert!(answer.hits().iter().map(|hit| hit.unwrap().pixel()[0]).eq(0..60), "at {scale}");
        for x in 50..58 {
            let found = count(&GPU, &picker, &targets, Marquee::new(cursor(x), cursor(x + 1))).unwrap();
            assert!(found.iter().map(|(id, _)| id[0]).eq([x + 1, x + 2]), "{x} at {scale}");
        }
    }
}

#[test]
fn a_radius_finds_the_nearest_hit_and_the_front_one_of_equals() {
    let (mut ids, mut depths) = ([0u16; 81], [1.0; 81]);
    for (x, y, id, depth) in [(1, 4, 5, 0.5), (7, 4, 6, 0.25), (0, 0, 7, 0.1)] {
        (ids[9 * y + x], depths[9 * y + x]) = (id, depth);
    }
    let targets = Targets::new()
        .ids(&texture(TextureFormat::R16Uint, [9, 9], &ids))
        .depth(&GPU.depth_stencil_texture(TextureFormat::Depth32Float, [9, 9], READABLE, &depths, &[]));
    let nearest = |targets: &Targets, cursor, radius| {
        pick(targets, &Query::at(cursor).radius(radius)).map(|hit| hit.id().unwrap().get())
    };
    assert_eq!(nearest(&targets, at(4, 4), 2.9), None);
    assert_eq!(nearest(&targets, at(4, 4), 8.0), Some(6));
    assert_eq!(nearest(&targets.clone().reversed_z(true), at(4, 4), 8.0), Some(5));
    assert_eq!(nearest(&targets, at(3, 4), 8.0), Some(5));
    assert_eq!(nearest(&targets, at(2, 2), 2.0), None, "the corner of the square is outside the circle");
    assert_eq!(nearest(&targets, Cursor::logical(-1.0, 0.0, 2.0), 1.0), Some(7));
}

#[test]
fn any_integer_format_holds_ids() {
    let signed = Targets::new().ids(&texture(TextureFormat::Rg8Sint, [2, 1], &[0i8, -2, 0, 0]));
    assert_eq!(
        pick(&signed, &Query::at(at(0, 0))).unwrap().id().unwrap().channels(),
        [0, -2i32 as u32, 0, 0]
    );
    assert_eq!(pick(&signed, &Query::at(at(1, 0))), None);
    assert_eq!(pick(&signed.background_id(None), &Query::at(at(1, 0))).unwrap().id().unwrap(), 0);
    let wide = Targets::new().ids(&texture(TextureFormat::Rgba32Uint, [1, 1], &[u32::MAX, 2, 3, 4]));
    assert_eq!(pick(&wide, &Query::at(at(0, 0))).unwrap().id().unwrap().channels(), [u32::MAX, 2, 3, 4]);
    assert_eq!(pick(&wide.background_id(Some([u32::MAX, 2, 3, 4].into())), &Query::at(at(0, 0))), None);
}

#[test]
fn ids_drawn_as_colours_are_their_stored_codes_in_rgba_order() {
    use TextureFormat::*;
    let ten_bits = (1023u32 | 2 << 10 | 513 << 20 | 1 << 30).to_le_bytes();
    let formats: [(_, &[u8], _); 10] = [
        (Rgba8Unorm, &[1, 2, 254, 255], [1, 2, 254, 255]),
        (Rgba8UnormSrgb, &[1, 2, 254, 128], [1, 2, 254, 128]),
        (Bgra8Unorm, &[1, 2, 254, 255], [254, 2, 1, 255]),
        (Bgra8UnormSrgb, &[1, 2, 254, 0], [254, 2, 1, 0]),
        (R8Unorm, &[200], [200, 0, 0, 0]),
        (Rg8Unorm, &[200, 3], [200, 3, 0, 0]),
        (R16Unorm, &[1, 2], [0x201, 0, 0, 0]),
        (Rg16Unorm, &[1, 2, 3, 255], [0x201, 0xff03, 0, 0]),
        (Rgba16Unorm, &[1, 2, 3, 4, 5, 6, 7, 8], [0x201, 0x403, 0x605, 0x807]),
        (Rgb10a2Unorm, &ten_bits, [1023, 2, 513, 1]),
    ];
    for (format, texel, wanted) in formats {
        // The right half of 4×2 pixels shows the object.
        let texels = [vec![0; 2 * texel.len()], texel.repeat(2)].concat().repeat(2);
        for usage in [READABLE, wgpu::TextureUsages::TEXTURE_BINDING] {
            let targets = Targets::new().ids(&GPU.color_texture(format, [4, 2], usage, &texels));
            for route in ROUTES {
                let picker = Picker::new(&READBACK).with_route(route);
                let id = |query| ask(&GPU, &picker, &targets, &query).unwrap().hit().and_then(Hit::id);
                let found =
                    [id(Query::at(at(3, 1))), id(Query::at(at(0, 0))), id(Query::at(at(0, 0)).radius(2.0))];
                assert_eq!(found, [Some(wanted.into()), None, Some(wanted.into())], "{format:?} on {route}");
                let counts = count(&GPU, &picker, &targets, Marquee::new(at(1, 0), at(9, 9))).unwrap();
                assert_eq!(counts, [(wanted, 4)], "{format:?} on {route}");
            }
        }
    }
    let id = Id::from([1023, 2, 513, 1]);
    assert_eq!(id.packed([10, 10, 10, 2]), u64::from(u32::from_le_bytes(ten_bits)));
    assert_eq!(
        [id.packed([0; 4]), id.packed([32, 32, 32, 32]), id.packed([u32::MAX; 4])],
        [0, 2 << 32 | 1023, 1023]
    );
}

#[test]
fn a_hover_tells_no_answer_from_the_background() {
    let opaque_black = [0, 0, 0, 255];
    let ids = texture(TextureFormat::Rgba8Unorm, [2, 1], &[[0u8, 0, 0, 255], [0x56, 0x34, 0x12, 255]]);
    let (targets, mut hover) =
        (Targets::new().ids(&ids).background_id(Some(opaque_black.into())), Hover::new(&READBACK));
    let mut seen = Vec::new();
    for x in [0, 1] {
        let mut encoder = GPU.encoder();
        hover.record(&mut encoder, &targets, &Query::at(at(x, 0))).unwrap();
        seen.push(hover.hovered().unwrap());
        GPU.submit(encoder);
        while hover.is_waiting() {
            GPU.finish().unwrap();
            hover.hovered().unwrap();
        }
    }
    assert_eq!(seen, [Hovered::Unknown, Hovered::Background]);
    let Hovered::Object(hit) = hover.hovered().unwrap() else { panic!("the cursor is on an object") };
    assert_eq!(hit.id().unwrap().packed([8, 8, 8, 0]), 0x12_3456);
}

#[test]
fn a_marquee_counts_distinct_ids() {
    let mut random = fastrand::Rng::with_seed(1);
    let texels: Vec<[u32; 2]> = (0..200 * 90)
        .map(|nth| [random.u32(..40) * 0x0101_0101 * u32::from(nth % 7 < 5), nth / 6000])
        .collect();
    let targets = Targets::new().ids(&texture(TextureFormat::Rg32Uint, [200, 90], &texels));
    let mut wanted = std::collections::BTreeMap::new();
    for [low, high] in (0..81)
        .flat_map(|y| (10..200).map(move |x| 200 * y + x))
        .map(|at| texels[at])
        .filter(|id| *id != [0, 0])
    {
        *wanted.entry([low, high, 0, 0]).or_insert(0) += 1;
    }
    let marquee = Marquee::new(Cursor::logical(500.0, -9.0, 2.0), Cursor::logical(5.0, 40.0, 2.0));
    for route in ROUTES {
        let picker = Picker::new(&READBACK).with_route(route);
        assert_eq!(
            count(&GPU, &picker, &targets, marquee.max_ids(120)).unwrap(),
            Vec::from_iter(wanted.clone()),
            "on {route}"
        );
        assert_fails(count(&GPU, &picker, &targets, marquee.max_ids(119)), ErrorKind::TooLarge, "max_ids");
        assert_fails(count(&GPU, &picker, &targets, marquee.max_ids(0)), ErrorKind::TooLarge, "max_ids");
        assert_eq!(count(&GPU, &picker, &targets, Marquee::new(at(300, 0), at(400, 9))).unwrap(), []);
        assert_eq!(
            count(&GPU, &picker, &numbered_ids(), Marquee::new(at(1, 1), at(1, 1))).unwrap(),
            [([109, 0, 0, 0], 1)]
        );
    }
}

#[test]
fn a_full_table_of_ids_is_an_error() {
    let whole = Marquee::new(at(0, 0), at(99, 99));
    let picker = Picker::new(&READBACK).with_route(Route::Gpu);
    // Every invocation meets more IDs than the table has slots.
    let distinct =
        Targets::new().ids(&texture(TextureFormat::R32Uint, [64, 64], &Vec::from_iter(0..4096u32)));
    assert_fails(count(&GPU, &picker, &distinct, whole.max_ids(8)), ErrorKind::TooLarge, "max_ids");
    assert_eq!(count(&GPU, &picker, &distinct, whole.max_ids(4096)).unwrap().len(), 4095);

    // The shader's hash is the same for all of these, so they pass its bound on probes in a table with room.
    let colliding =
        (0..1280u32).map(|nth| [nth.wrapping_mul(0x85eb_ca77), nth.wrapping_mul(0x9e37_79b1).wrapping_neg()]);
    let colliding =
        Targets::new().ids(&texture(TextureFormat::Rg32Uint, [32, 40], &Vec::from_iter(colliding)));
    assert_fails(count(&GPU, &picker, &colliding, whole.max_ids(4096)), ErrorKind::TooLarge, "max_ids");
}

#[test]
fn the_bytes_mapped_follow_the_region_on_a_4k_target() {
    let (readback, scene) = (readback_with(Config::new()), Scene::new(&GPU, [3840, 2160]));
    let targets = Targets::new()
        .ids(&scene.ids)
        .color(&scene.color)
        .depth_stencil(&scene.depth_stencil)
        .background_id(None);
    assert!(
        ask(&GPU, &Picker::new(&readback), &targets, &Query::at(at(3839, 2159))).unwrap().hit().is_some()
    );
    let counters = readback.counters();
    assert!(counters.bytes_mapped <= 64 && counters.bytes_pooled <= 32 << 10, "{counters:?}");
    assert_eq!(
        count(&GPU, &Picker::new(&readback), &targets, Marquee::new(at(0, 0), at(1999, 999))).unwrap(),
        [([0; 4], 2_000_000)]
    );
    assert!(readback.counters().bytes_mapped < 32 << 10);
}

#[test]
fn a_pick_sees_its_own_frame_and_keeps_its_camera_and_tag() {
    let ((scene, targets), picker) = (drawn(Projection::Standard, 0.0), Picker::new(&READBACK));
    let [x, y] = scene.landmarks(0.0)[1];
    let query = Query::at(Cursor::physical(x, y + 14.0)).camera(Camera::new(scene.view_projection()));
    let pending = [0.0, 1.0].map(|time| {
        let mut encoder = GPU.encoder();
        scene.draw(&mut encoder, time);
        let pending = picker.pick(&mut encoder, &targets, &query.clone().tag(time)).unwrap();
        GPU.submit(encoder);
        pending
    });
    // By then the sphere has jumped, and the floor shows.
    let found = pending.map(|pending| {
        pending.wait().map(|answer| (*answer.tag(), answer.hit().unwrap().id().unwrap().get())).unwrap()
    });
    assert_eq!(found, [(0.0, 2), (1.0, 1)]);
}

#[test]
fn for_hover_the_latest_answer_wins_and_nothing_queues_up() {
    let readback = readback_with(Config::new());
    let (mut hover, targets) = (Hover::new(&readback), numbered_ids());
    assert_eq!(hover.latest().unwrap(), None);
    for step in 0..48 {
        let mut encoder = GPU.encoder();
        hover.record(&mut encoder, &targets, &Query::at(at(step % 8, step / 8)).tag(step)).unwrap();
        GPU.submit(encoder);
    }
    while hover.is_waiting() {
        GPU.finish().unwrap();
        let tag = hover.answer().unwrap().map(|answer| *answer.tag());
        assert!(hover.is_waiting() || tag == Some(47));
    }
    assert_eq!(hover.latest().unwrap().unwrap().id().unwrap(), 147);
    hover.clear();
    assert_eq!(hover.latest().unwrap(), None);
}

#[test]
fn a_query_that_makes_no_sense_is_an_error() {
    use ErrorKind::*;
    let (targets, picker, color) = (numbered_ids(), Picker::new(&READBACK), noisy(&GPU, 1, [2, 2]).0);
    let origin = || Query::at(at(0, 0));
    for (targets, query, kind, remedy) in [
        (targets.clone(), Query::at(Cursor::physical(f64::NAN, 0.0)), InvalidValue, "finite"),
        (targets.clone(), Query::at(Cursor::logical(0.0, 0.0, 0.0)), InvalidValue, "above 0"),
        (targets.clone(), origin().radius(-1.0), InvalidValue, "0 to 256"),
        (targets.clone(), origin().radius(1e9), InvalidValue, "0 to 256"),
        (targets.clone(), origin().camera(Camera::new([[1.0; 4]; 4])), InvalidValue, "no inverse"),
        (targets.color(&color), origin(), InvalidOperation, "one size"),
        (
            Targets::new().ids(&texture(TextureFormat::R32Float, [1, 1], &[0f32])),
            origin(),
            InvalidOperation,
            "R32Uint",
        ),
        (Targets::new(), origin(), InvalidFramebufferOperation, "give Targets a texture"),
    ] {
        assert_fails(ask(&GPU, &picker, &targets, &query), kind, remedy);
    }
}

#[test]
fn a_rod_beside_the_cursor_can_win_against_the_floor_behind_it() {
    let ids = texture(TextureFormat::R32Uint, [7, 1], &[3u32, 1, 1, 1, 1, 2, 2]);
    let depths = [0.1, 0.8, 0.8, 0.8, 0.8, 0.5, 0.4];
    let depth = GPU.depth_stencil_texture(TextureFormat::Depth32Float, [7, 1], READABLE, &depths, &[]);
    let (both, query) = (Targets::new().ids(&ids).depth(&depth), Query::at(at(4, 0)).radius(3.0));
    let column =
        |targets: &Targets, is_on| pick(targets, &query.clone().prefer_front(is_on)).unwrap().pixel()[0];
    assert_eq!(
        [column(&both, false), column(&both, true), column(&Targets::new().depth(&depth), true)],
        [4, 5, 6]
    );
    assert_eq!(column(&both.reversed_z(true), true), 4);
    let without_depth =
        ask(&GPU, &Picker::new(&READBACK), &Targets::new().ids(&ids), &query.prefer_front(true));
    assert_fails(without_depth, ErrorKind::InvalidOperation, "a depth texture");
}

#[test]
fn a_mask_leaves_other_fields_out_of_picks_and_counts() {
    // Below each ID, a field that differs from pixel to pixel.
    let texels = Vec::from_iter((0..60u32).map(|at| (at / 20) << 16 | at));
    for (format, mask, ids) in [
        (TextureFormat::R32Uint, [0xffff_0000, 0, 0, 0], [[1 << 16, 0, 0, 0], [2 << 16, 0, 0, 0]]),
        (TextureFormat::Bgra8Unorm, [255, 255, 0, 0], [[1, 0, 0, 0], [2, 0, 0, 0]]),
    ] {
        let targets = Targets::new().ids(&texture(format, [60, 1], &texels)).id_mask(mask);
        for picker in PACKERS.map(|route| Picker::new(&READBACK).with_route(route)) {
            let answer = ask(&GPU, &picker, &targets, &Query::at_each([at(7, 0), at(27, 0)])).unwrap();
            assert_eq!(
                (answer.hits()[0], answer.hits()[1].and_then(|hit| hit.id())),
                (None, Some(ids[0].into()))
            );
            let marquee = Marquee::new(at(0, 0), at(59, 0)).max_ids(3);
            assert_eq!(count(&GPU, &picker, &targets, marquee).unwrap(), ids.map(|id| (id, 20)));
        }
    }
}
