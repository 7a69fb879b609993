//! Depth as distances and as positions.

use glam::{DMat4, DVec2, DVec3, DVec4, Mat4, dvec3};
use wgpu::TextureFormat::{self, Depth16Unorm, Depth24Plus, Depth32Float};
use wgpu_readback::harness::multisampled;
use wgpu_readback::harness::scene::{
    CUBE_HALF_SIDE, Projection, SPHERE_RADIUS, Scene, TORUS_RING, TORUS_TUBE, models,
};
use wgpu_readback::harness::textures::{
    READABLE, cleared_depth_stencil, depth_stencil_state, descriptor, pipeline_descriptor, target_view,
};
use wgpu_readback::pick::{Cursor, Picker, Query, Targets};
use wgpu_readback::*;

use crate::pick::{ask, drawn};
use crate::support::*;

/// How far a point is from the surface of the object with this ID.
fn miss(id: u8, time: f32, point: DVec3) -> f64 {
    let local = models(time)[usize::from(id) - 1].as_dmat4().inverse().transform_point3(point);
    let signed = match id {
        1 => local.y,
        2 => local.length() - f64::from(SPHERE_RADIUS),
        3 => local.abs().max_element() - f64::from(CUBE_HALF_SIDE),
        _ => (local.x.hypot(local.z) - f64::from(TORUS_RING)).hypot(local.y) - f64::from(TORUS_TUBE),
    };
    signed.abs()
}

/// The meshes are up to 4 mm smaller between their vertices, and the rasteriser snaps those by 2 mm.
const MAX_MISS: f64 = 0.007;

/// For the scene at time 0, whose stencil is 60 times the ID.
pub fn assert_distances_lie_on_the_scene(scene: &Scene, millimetres: &[u16], stencil: &[u8]) {
    let [lens, to_clip] =
        [scene.lens(), scene.view_projection()].map(|columns| Mat4::from_cols_array_2d(&columns).as_dmat4());
    let (to_world, width) = (to_clip.inverse() * lens, scene.color.width());
    let size = DVec2::new(width.into(), scene.color.height().into());
    assert_eq!(millimetres.len(), stencil.len());
    for ((at, millimetres), stencil) in (0..).zip(millimetres).zip(stencil) {
        assert_eq!(*millimetres == 0, *stencil == 0);
        let across = (DVec2::new((at % width).into(), (at / width).into()) + 0.5) / size * 2.0 - 1.0;
        let ray = dvec3(across.x / lens.x_axis.x, -across.y / lens.y_axis.y, -1.0);
        let point = to_world.project_point3(ray * f64::from(*millimetres) / 1000.0);
        assert!(*stencil == 0 || miss(stencil / 60, 0.0, point) < MAX_MISS, "pixel {at} is at {point}");
    }
}

#[test]
fn the_point_cloud_lies_on_the_scenes_surfaces() {
    for projection in
        [Projection::Standard, Projection::Reversed, Projection::Infinite, Projection::InfiniteReversed]
    {
        let (scene, _) = drawn(projection, 0.4);
        let ids = read(&scene.ids, &Request::top_down(Format::RedInteger, Type::UnsignedByte));
        assert!((0..5).all(|id| ids.bytes().contains(&id)));
        let request = Request::positions(scene.view_projection()).reversed_z(projection.is_reversed());
        for route in ROUTES {
            let cloud = read(scene.framebuffer(), &request.clone().route(route));
            for (point, id) in cloud.as_slice::<[f32; 3]>().unwrap().iter().zip(ids.bytes()) {
                match id {
                    0 => assert!(point.iter().all(|value| value.is_nan())),
                    _ => {
                        assert!(miss(*id, 0.4, point.map(f64::from).into()) < MAX_MISS, "{point:?} of {id}")
                    }
                }
            }
        }
    }
}

/// A random projection of either hand, and whether it is reversed. One in four has a slanted near plane.
pub fn random_lens(random: &mut fastrand::Rng) -> (DMat4, bool) {
    let (near, hand, is_reversed) =
        (0.01 + random.f64(), if random.bool() { 1.0 } else { -1.0 }, random.bool());
    let far = near * 10f64.powf(1.0 + 4.0 * random.f64());
    let (z, w) = match random.u8(..3) {
        0 => ([far / (far - near), near * far / (near - far)], [1.0, 0.0]),
        1 => ([1.0, -near], [1.0, 0.0]),
        _ => ([1.0 / (far - near), near / (near - far)], [0.0, 1.0]),
    };
    let z = if is_reversed { [w[0] - z[0], w[1] - z[1]] } else { z };
    let slant = if random.u8(..4) == 0 && is_reversed && w[0] == 1.0 { 1e-7 } else { 0.0 };
    let rows = [
        DVec4::new(1.3, 0.0, 0.1 * w[0], 0.2 * w[1]),
        DVec4::new(0.0, 2.1, -0.3 * w[0], 0.0),
        DVec4::new(slant, 0.0, hand * z[0], z[1]),
        DVec4::new(0.0, 0.0, hand * w[0], w[1]),
    ];
    (DMat4::from_cols(rows[0], rows[1], rows[2], rows[3]).transpose(), is_reversed)
}

const SIZE: [u32; 2] = [11, 6];

/// Most lie near the far end, where precision is easily lost, and some on it.
fn random_depths(random: &mut fastrand::Rng, format: TextureFormat, is_reversed: bool) -> wgpu::Texture {
    let depth = |at| {
        let from_far = if at % 9 == 0 { 0.0 } else { 10f32.powf(-5.0 * random.f32()) };
        if is_reversed { from_far } else { 1.0 - from_far }
    };
    GPU.depth_stencil_texture(format, SIZE, READABLE, &Vec::from_iter((0..SIZE[0] * SIZE[1]).map(depth)), &[])
}

#[test]
fn positions_and_distances_agree_with_picks() {
    for seed in 0..if is_thorough() { 150 } else { 10 } {
        let mut random = fastrand::Rng::with_seed(seed);
        let (lens, is_reversed) = random_lens(&mut random);
        let eye = dvec3(30.0, -2.0, 7.0) * random.f64();
        let view = DMat4::from_rotation_y(6.0 * random.f64()) * DMat4::from_translation(-eye);
        let camera = |matrix: DMat4| match Camera::new(matrix.to_cols_array_2d()) {
            whole if seed % 2 == 0 => whole,
            camera => camera.viewport(1.0, 0.5, 8.25, 5.0),
        };
        let depth = random_depths(
            &mut random,
            [Depth32Float, Depth16Unorm, Depth24Plus][seed as usize % 3],
            is_reversed,
        );
        let [x, y, width, height] = [random.i32(0..4), random.i32(0..2), 7, 4];
        let row_order = if random.bool() { RowOrder::TopDown } else { RowOrder::BottomUp };
        let row = |nth| if row_order == RowOrder::TopDown { y + nth } else { y + height - 1 - nth };
        let cursors =
            (0..width * height).map(|at| Cursor::physical((x + at % width).into(), row(at / width).into()));
        let [in_world, in_view] = [lens * view, lens].map(|matrix| {
            let query = Query::at_each(cursors.clone()).camera(camera(matrix));
            let targets = Targets::new().depth(&depth).reversed_z(is_reversed);
            let answer = ask(&GPU, &Picker::new(&READBACK), &targets, &query).unwrap();
            Vec::from_iter(
                answer.hits().iter().map(|hit| hit.and_then(|hit| hit.position()).map(DVec3::from)),
            )
        });
        for route in PACKERS {
            let values = |request: Request| {
                let request = request.reversed_z(is_reversed).rect(x, y, width, height).row_order(row_order);
                Vec::from_iter(
                    read(&depth, &request.route(route))
                        .as_slice::<f32>()
                        .unwrap()
                        .iter()
                        .copied()
                        .map(f64::from),
                )
            };
            let positions = values(Request::positions(camera(lens * view)));
            let distances = values(Request::depth().view_depth(camera(lens)).background_distance(-1.0));
            for (at, got) in positions.chunks(3).map(DVec3::from_slice).enumerate() {
                let what = format!("seed {seed} on {route}: pixel {at} is {got} and {}", distances[at]);
                let Some((world, view)) = in_world[at].zip(in_view[at]) else {
                    assert!(got.is_nan_mask().all() && distances[at] == -1.0, "{what}");
                    continue;
                };
                // Eight steps of an `f32` as large as the scene.
                let slack = |size: f64| 8.0 * f64::from(f32::EPSILON) * size;
                assert!(got.distance(world) <= slack(view.length() + eye.length()), "{what}, not {world}");
                assert!(
                    (distances[at] - view.z.abs()).abs() <= slack(view.z.abs()),
                    "{what}, not {}",
                    view.z
                );
            }
        }
    }
}

/// Right-handed: depth is `at_infinity` + `per_inverse` / distance.
pub fn lens(at_infinity: f32, per_inverse: f32) -> [[f32; 4]; 4] {
    [[1.0, 0.0, 0.0, 0.0], [0.0, 1.0, 0.0, 0.0], [0.0, 0.0, -at_infinity, -1.0], [0.0, 0.0, per_inverse, 0.0]]
}

pub fn depths(values: &[f32]) -> wgpu::Texture {
    GPU.depth_stencil_texture(Depth32Float, [values.len() as u32, 1], READABLE, values, &[])
}

#[test]
fn each_type_holds_the_number_itself() {
    let (depth, lens) = (depths(&[0.960_961, 0.0, 1.0, 0.999_99]), lens(100.0 / 99.9, -10.0 / 99.9));
    for route in ROUTES {
        let of = |ty| Request::top_down(Format::DepthComponent, ty).view_depth(lens).route(route);
        let floats = read(&depth, &of(Type::Float).background_distance(f32::INFINITY));
        let &[usual, near, background, _] = floats.as_slice::<f32>().unwrap() else { panic!("four pixels") };
        assert!((usual - 2.5).abs() < 1e-4 && (near - 0.1).abs() < 1e-7 && background == f32::INFINITY);
        let halves = read(&depth, &of(Type::HalfFloat));
        assert_eq!(halves.as_slice::<half::f16>().unwrap()[..3], [2.5, 0.1, 0.0].map(half::f16::from_f32));
        for (background, wanted) in [(0.0, 0), (7.5, 8), (f32::NAN, 0), (-3.0, 0), (1e9, 65_535)] {
            let request = of(Type::UnsignedShort).distance_scale(1000.0).background_distance(background);
            assert_eq!(read(&depth, &request).as_slice::<u16>().unwrap(), [2500, 100, wanted, 65_535]);
        }
    }
}

#[test]
fn reversed_z_keeps_its_precision_to_the_horizon() {
    let (depth, lens) = (depths(&[1e-30, 3e-12, 0.0]), lens(0.0, 0.1));
    for route in ROUTES {
        let distances = read(&depth, &Request::depth().view_depth(lens).reversed_z(false).route(route));
        let &[farthest, far, infinite] = distances.as_slice::<f32>().unwrap() else { panic!("three pixels") };
        assert!((farthest / 1e29 - 1.0).abs() < 1e-6 && (far * 3e-11 - 1.0).abs() < 1e-6);
        assert_eq!(infinite, f32::INFINITY, "the caller has said that it is no background");
        let cloud = read(&depth, &Request::positions(lens).route(route));
        let cloud = cloud.as_slice::<[f32; 3]>().unwrap();
        assert!((cloud[1][2] * 3e-11 + 1.0).abs() < 1e-6 && cloud[2].iter().all(|value| value.is_nan()));
    }
}

#[test]
fn a_sample_policy_chooses_the_depth() {
    let [.., depth] = multisampled::draw(&GPU, TextureFormat::Rgba8Unorm, Depth32Float);
    for (samples, stored) in [(Samples::One(3), 0.6), (Samples::Min, 0.2), (Samples::Max, 0.8)] {
        for route in PACKERS {
            for (request, nth) in
                [(Request::depth().view_depth(lens(0.0, 1.0)), 0), (Request::positions(lens(0.0, 1.0)), 2)]
            {
                match READBACK.read(&depth, &request.samples(samples).route(route)) {
                    refused if is_gl() => assert_fails(refused, ErrorKind::Unsupported, "multisampled"),
                    read => assert!(
                        (read.unwrap().wait().unwrap().as_slice::<f32>().unwrap()[nth].abs() * stored - 1.0)
                            .abs()
                            < 1e-6
                    ),
                }
            }
        }
    }
    let averaged = Request::positions(lens(0.0, 1.0)).samples(Samples::Average);
    assert_fails(READBACK.read(&depth, &averaged), ErrorKind::InvalidOperation, "Samples::One");
}

/// Depth with four samples of a plane, whose depth is `slope` · (x, y) + 0.5 in clip space.
fn multisampled_plane(format: TextureFormat, [across, down]: [f32; 2]) -> wgpu::Texture {
    let module = GPU.shader(&format!(
        "@vertex fn cover(@builtin(vertex_index) corner: u32) -> @builtin(position) vec4<f32> {{
             let at = vec2(f32(corner & 1u), f32(corner >> 1u)) * 4.0 - 1.0;
             return vec4(at, dot(at, vec2({across:?}, {down:?})) + 0.5, 1.0);
         }}"
    ));
    let usage = wgpu::TextureUsages::RENDER_ATTACHMENT | wgpu::TextureUsages::TEXTURE_BINDING;
    let depth = GPU
        .device
        .create_texture(&wgpu::TextureDescriptor { sample_count: 4, ..descriptor(format, SIZE, usage) });
    let pipeline = GPU.device.create_render_pipeline(&wgpu::RenderPipelineDescriptor {
        fragment: None,
        depth_stencil: Some(depth_stencil_state(format, wgpu::CompareFunction::Always)),
        multisample: wgpu::MultisampleState { count: 4, ..Default::default() },
        ..pipeline_descriptor(&module, "", &[])
    });
    let (view, mut encoder) = (target_view(&depth, 0, 0), GPU.encoder());
    let depth_stencil_attachment = Some(cleared_depth_stencil(&view, 1.0));
    let mut pass = encoder
        .begin_render_pass(&wgpu::RenderPassDescriptor { depth_stencil_attachment, ..Default::default() });
    pass.set_pipeline(&pipeline);
    pass.draw(0..3, 0..1);
    drop(pass);
    GPU.submit(encoder);
    depth
}

#[test]
fn a_multisampled_point_lies_at_its_sample_and_so_on_the_plane() {
    if !can_test_multisampling() {
        return;
    }
    let clip_space = DMat4::IDENTITY.to_cols_array_2d();
    let places = [[0.375, 0.125], [0.875, 0.375], [0.125, 0.625], [0.625, 0.875]];
    // The samples that `Min` and `Max` choose. Of equal depths the first counts.
    for (format, slope, least, greatest) in [
        (Depth32Float, [0.1, 0.0], 2, 1),
        (TextureFormat::Depth16Unorm, [0.0, 0.1], 3, 0),
        (Depth32Float, [0.0, 0.0], 0, 0),
    ] {
        // SwiftShader interpolates a sample's depth at the mirror image of its place, left for right.
        if slope[0] != 0.0 && GPU.adapter.get_info().name.contains("SwiftShader") {
            continue;
        }
        let depth = multisampled_plane(format, slope);
        let check = |[column, row]: [u32; 2], sample: usize, [x, y, z]: [f64; 3]| {
            let [right, down] = places[sample];
            let wanted_x = (f64::from(column) + right) / f64::from(SIZE[0]) * 2.0 - 1.0;
            let wanted_y = 1.0 - (f64::from(row) + down) / f64::from(SIZE[1]) * 2.0;
            let off_the_plane = z - (f64::from(slope[0]) * x + f64::from(slope[1]) * y + 0.5);
            let misses = [x - wanted_x, y - wanted_y, off_the_plane];
            assert!(
                misses.iter().all(|miss| miss.abs() < 2e-5),
                "{misses:?} at {column}, {row} of {slope:?}"
            );
        };
        let policies =
            [(Samples::One(0), 0), (Samples::One(3), 3), (Samples::Min, least), (Samples::Max, greatest)];
        for ((policy, sample), route) in
            policies.into_iter().flat_map(|policy| PACKERS.map(|route| (policy, route)))
        {
            for order in [RowOrder::TopDown, RowOrder::BottomUp] {
                let cloud = read(
                    &depth,
                    &Request::positions(clip_space).samples(policy).row_order(order).route(route),
                );
                for (nth, point) in (0..).zip(cloud.as_slice::<[f32; 3]>().unwrap()) {
                    let row =
                        if order == RowOrder::TopDown { nth / SIZE[0] } else { SIZE[1] - 1 - nth / SIZE[0] };
                    check([nth % SIZE[0], row], sample, point.map(f64::from));
                }
            }
        }
        let query = Query::at(Cursor::physical(7.0, 2.0)).camera(Camera::new(clip_space));
        let answer = ask(&GPU, &Picker::new(&READBACK), &Targets::new().depth(&depth), &query).unwrap();
        check([7, 2], 0, answer.hit().unwrap().position().unwrap());
    }
}

#[test]
fn a_moving_camera_compiles_nothing() {
    let (readback, depth) = (readback_with(Config::new()), depths(&[0.5]));
    for near in [0.1, 0.2, 0.3] {
        readback
            .read(&depth, &Request::positions(lens(0.0, near)).route(Route::Gpu))
            .unwrap()
            .wait()
            .unwrap();
    }
    assert_eq!(readback.counters().pipelines_built, 1);
}

#[test]
fn past_the_greatest_distance_sixteen_bits_hold_the_background() {
    let millimetres = Request::top_down(Format::DepthComponent, Type::UnsignedShort)
        .view_depth(lens(0.0, 1.0))
        .distance_scale(1000.0);
    // At 4, 64 and 128 m.
    let depth = depths(&[0.25, 1.0 / 64.0, 1.0 / 128.0]);
    for route in PACKERS {
        for (most, wanted) in [(f32::INFINITY, [4000, 64_000, 65_535]), (64.0, [4000, 64_000, 0])] {
            let pixels = read(&depth, &millimetres.clone().max_distance(most).route(route));
            assert_eq!(pixels.as_slice::<u16>().unwrap(), wanted, "{most} on {route}");
        }
    }
}

#[test]
fn what_cannot_be_measured_or_saved_is_an_error() {
    use ErrorKind::{InvalidOperation, InvalidValue};
    let (depth, lens) = (depths(&[0.5]), lens(0.0, 1.0));
    let distances = || Request::depth().view_depth(lens);
    for (request, kind, remedy) in [
        (
            Request::top_down(Format::DepthComponent, Type::UnsignedByte).view_depth(lens),
            InvalidOperation,
            "UnsignedShort",
        ),
        (Request::positions(lens).view_depth(lens), InvalidOperation, "Format::DepthComponent"),
        (Request::positions(lens).resize(1, 1), InvalidOperation, "Resampling::Nearest"),
        (Request::positions([[0.0; 4]; 4]), InvalidValue, "no inverse"),
        (Request::positions(Camera::new(lens).viewport(0.0, 0.0, 0.0, 1.0)), InvalidValue, "viewport"),
        (Request::positions(Camera::new(lens).viewport(0.0, 0.0, 1e-44, 1.0)), InvalidValue, "range of f32"),
        (distances().distance_scale(f32::NAN), InvalidValue, "above 0"),
        (distances().max_distance(f32::NAN), InvalidValue, "0 or more"),
    ] {
        assert_fails(READBACK.read(&depth, &request), kind, remedy);
    }
    assert_fails(
        READBACK.read(&noisy(&GPU, 1, [1, 1]).0, &Request::positions(lens)),
        InvalidOperation,
        "no depth",
    );
    assert_fails(read(&depth, &distances()).write_png(std::io::sink()), InvalidOperation, ".exr");
}

#[test]
fn exr_keeps_distances_and_positions() {
    let (depth, lens, path) = (depths(&[0.25]), lens(0.0, 1.0), folder("distances").join("lengths.exr"));
    let millimetres = Request::top_down(Format::DepthComponent, Type::UnsignedShort)
        .view_depth(lens)
        .distance_scale(1000.0);
    // The file has its channels in the order of their names.
    for (request, wanted) in [(millimetres, &[4000.0][..]), (Request::positions(lens), &[-4.0, 0.0, 0.0])] {
        read(&depth, &request).save(&path).unwrap();
        let channels =
            exr::prelude::read_first_flat_layer_from_file(&path).unwrap().layer_data.channel_data.list;
        assert_eq!(
            Vec::from_iter(channels.iter().flat_map(|channel| channel.sample_data.values_as_f32())),
            wanted
        );
    }
}

/// The manual gives this recipe.
#[test]
fn a_local_origin_keeps_the_centimetres_of_a_cloud_5000_km_away() {
    use glam::{DMat4, Vec3, dvec3};
    let eye = dvec3(3e6, 4e6, 12.3);
    let view_projection = solids::Lens::InfiniteReversed.matrix() * DMat4::from_translation(-eye);
    // A wall 2 m away, on which rows are 2 cm apart.
    let depth =
        GPU.depth_stencil_texture(wgpu::TextureFormat::Depth32Float, [1, 100], READABLE, &[0.5; 100], &[]);
    let from_eye = view_projection * DMat4::from_translation(eye);
    let offsets = read(&depth, &Request::positions(from_eye.to_cols_array_2d()));
    for (row, offset) in (0..100).zip(offsets.as_slice().unwrap()) {
        let point = eye + Vec3::from_array(*offset).as_dvec3();
        assert!(point.distance(eye + dvec3(0.0, 0.99 - 0.02 * f64::from(row), -2.0)) < 1e-5, "row {row}");
    }
}
