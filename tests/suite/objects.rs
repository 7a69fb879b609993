//! Each object's pixels, bounds, centroid and depths.

use std::collections::BTreeMap;

use glam::{DVec3, dvec4};
use wgpu::TextureFormat::{self, *};
use wgpu_readback::harness::gpu::Gpu;
use wgpu_readback::harness::textures::{READABLE, descriptor};
use wgpu_readback::pick::*;
use wgpu_readback::*;

use crate::pick::count;
use crate::support::solids::{Cast, Lens, Solid, multisampled_quads};
use crate::support::*;

pub fn objects(gpu: &Gpu, picker: &Picker, targets: &Targets, marquee: Marquee) -> Result<Vec<Object>> {
    let mut encoder = gpu.encoder();
    let pending = picker.objects(&mut encoder, targets, &marquee);
    gpu.submit(encoder);
    pending?.wait()
}

/// What both routes find, which must be the same.
fn on_both_routes(targets: &Targets, marquee: Marquee) -> Vec<Object> {
    let [on_gpu, on_cpu] = PACKERS
        .map(|route| objects(&GPU, &Picker::new(&READBACK).with_route(route), targets, marquee).unwrap());
    assert_eq!(on_gpu, on_cpu);
    on_gpu
}

fn between(from: [u32; 2], to: [u32; 2]) -> Marquee {
    let [from, to] = [from, to].map(|[x, y]| Cursor::physical(x.into(), y.into()));
    Marquee::new(from, to)
}

fn everything() -> Marquee {
    between([0, 0], [u32::MAX; 2])
}

type Facts = ([u32; 4], u32, [u32; 4], [f64; 2], Option<[f32; 2]>);

fn facts(objects: &[Object]) -> Vec<Facts> {
    let of = |it: &Object| (it.id().channels(), it.pixels(), it.bounds(), it.centroid(), it.depth_range());
    objects.iter().map(of).collect()
}

/// From each sample's pixel, ID and depth.
fn by_definition(samples: impl Iterator<Item = ([u32; 2], [u32; 4], f32)>) -> Vec<Facts> {
    let mut by_id = BTreeMap::<_, (Vec<_>, Vec<_>)>::new();
    for (pixel, id, depth) in samples.filter(|(_, id, _)| *id != [0; 4]) {
        let (pixels, depths) = by_id.entry(id).or_default();
        pixels.push(pixel);
        depths.push(depth);
    }
    let facts = by_id.into_iter().map(|(id, (mut pixels, mut depths))| {
        pixels.sort_unstable();
        pixels.dedup();
        depths.sort_by(f32::total_cmp);
        let along = |axis: usize| pixels.iter().map(move |pixel| pixel[axis]);
        let [[x, width], [y, height]] = [0, 1].map(|axis| {
            let least = along(axis).min().unwrap();
            [least, along(axis).max().unwrap() + 1 - least]
        });
        let centroid =
            [0, 1].map(|axis| along(axis).map(|at| f64::from(at) + 0.5).sum::<f64>() / pixels.len() as f64);
        (
            id,
            pixels.len() as u32,
            [x, y, width, height],
            centroid,
            Some([depths[0], depths[depths.len() - 1]]),
        )
    });
    facts.collect()
}

/// A format, and the texel and the ID of a number.
type IdFormat = (TextureFormat, fn(u16) -> (Vec<u8>, [u32; 4]));

const ID_FORMATS: [IdFormat; 6] = [
    (R32Uint, |n| ((u32::from(n) << 16).to_le_bytes().into(), [u32::from(n) << 16, 0, 0, 0])),
    (R8Uint, |n| (vec![n as u8], [u32::from(n as u8), 0, 0, 0])),
    (Rg16Sint, |n| ([[0; 2], (-(n as i16)).to_le_bytes()].concat(), [0, -i32::from(n) as u32, 0, 0])),
    (Rgba32Uint, |n| {
        let id = [n % 2, 0, n % 3, n].map(u32::from);
        (bytemuck::bytes_of(&id).into(), id)
    }),
    (Bgra8UnormSrgb, |n| (vec![n as u8, 0, (n >> 8) as u8, 0], [n >> 8, 0, n & 255, 0].map(u32::from))),
    (Rgba8Unorm, |n| (vec![n as u8, (n >> 8) as u8, 0, 0], [n & 255, n >> 8, 0, 0].map(u32::from))),
];

#[test]
fn both_routes_give_the_definitions_answer_for_any_ids_depths_and_rectangle() {
    for seed in 0..if is_thorough() { 48 } else { 12 } {
        let mut random = fastrand::Rng::with_seed(seed);
        let size @ [width, height] = [random.u32(20..300), random.u32(10..50)];
        // From a few long runs to noise, which has more IDs than a workgroup's table has slots.
        let (ids, run, mut number) =
            (random.choice([3, 40, 900]).unwrap(), random.choice([1, 6, 200]).unwrap(), 0);
        let (format, encode) = ID_FORMATS[seed as usize % 6];
        let (texels, ids): (Vec<_>, Vec<_>) = (0..width * height)
            .map(|_| {
                number = if random.u32(..run) == 0 { random.u16(..ids) } else { number };
                encode(number)
            })
            .unzip();
        let depths = Vec::from_iter((0..width * height).map(|_| random.f32()));
        // Depth that cannot be bound reaches the shader through a buffer.
        let usage = if seed % 4 == 3 && !is_gl() { wgpu::TextureUsages::COPY_SRC } else { READABLE };
        let depth_format = [Depth24PlusStencil8, Depth32Float, Depth16Unorm, Depth16Unorm][seed as usize % 4];
        let depth = GPU.depth_stencil_texture(depth_format, size, usage, &depths, &[]);
        let stored = read(&depth, &Request::depth());

        let crop @ [left, top] = [random.u32(0..5), random.u32(0..3)];
        let cropped = |texture| Attachment::new(texture).crop(left, top, width - left, height - top);
        let id_texture = texture(format, size, &texels.concat());
        let targets = Targets::new().ids(cropped(&id_texture)).depth(cropped(&depth));
        let (from, to) =
            ([random.u32(0..9), random.u32(0..4)], [random.u32(9..width + 20), random.u32(4..height + 9)]);
        let samples = (from[1]..=to[1].min(height - top - 1))
            .flat_map(|y| (from[0]..=to[0].min(width - left - 1)).map(move |x| [x, y]));
        let wanted = by_definition(samples.map(|pixel| {
            let nth = ((pixel[1] + crop[1]) * width + pixel[0] + crop[0]) as usize;
            (pixel, ids[nth], stored.as_slice::<f32>().unwrap()[nth])
        }));
        assert_eq!(facts(&on_both_routes(&targets, between(to, from))), wanted, "seed {seed}");
    }
}

#[test]
fn numpy_finds_the_same_objects() {
    needs!(Python("numpy"));
    let (lens, folder) = (Lens::Standard, folder("objects"));
    let solids = [
        Solid::Floor,
        Solid::standing(DVec3::ONE, 0.4),
        Solid::Sphere { centre: DVec3::new(1.5, 1.0, 1.0), radius: 0.8 },
    ];
    let cast = Cast::new(&solids, lens, lens.looking(0.0, 0.4), 200);
    std::fs::write(folder.join("ids"), bytemuck::cast_slice(&cast.ids())).unwrap();
    std::fs::write(folder.join("depths"), bytemuck::cast_slice(&cast.depths())).unwrap();
    let script = "import numpy as np
ids, depths = (np.fromfile(name, ty).reshape(200, 200) for name, ty in [('ids', '<u4'), ('depths', '<f4')])
for id in np.unique(ids)[1:]:
    y, x = np.nonzero(ids == id)
    z = depths[y, x].astype(float)
    print(id, len(x), x.min(), y.min(), np.ptp(x) + 1, np.ptp(y) + 1, (x + 0.5).mean(), (y + 0.5).mean(), z.min(), z.max())";
    let numbers =
        |line: &String| Vec::from_iter(line.split(' ').map(|number| number.parse::<f64>().unwrap()));
    let found = on_both_routes(&cast.targets(Depth32Float), everything()).into_iter().map(|it| {
        let whole = [it.id().get(), it.pixels()].into_iter().chain(it.bounds()).map(f64::from);
        Vec::from_iter(whole.chain(it.centroid()).chain(it.depth_range().unwrap().map(f64::from)))
    });
    assert_eq!(Vec::from_iter(found), Vec::from_iter(python(&folder, script).iter().map(numbers)));
}

#[test]
fn sums_carry_past_32_bits() {
    // The columns add up to nearly 2³³.
    let size @ [width, height] = [8192, 256];
    let ids = GPU.device.create_texture(&descriptor(R8Uint, size, READABLE));
    let found = on_both_routes(&Targets::new().ids(&ids).background_id(None), everything());
    assert_eq!(facts(&found), [([0; 4], width * height, [0, 0, width, height], [4096.0, 128.0], None)]);
}

#[test]
fn each_target_is_read_once_and_only_the_table_is_mapped() {
    let (lens, readback) = (Lens::Reversed, as_hardware(&GPU));
    let targets = Cast::new(&[Solid::Floor], lens, lens.looking(0.0, 0.3), 100).targets(Depth32Float);
    assert_eq!(objects(&GPU, &Picker::new(&readback), &targets, everything().max_ids(2)).unwrap().len(), 1);
    let (counters, table) = (readback.counters(), 4 + 4 * 52);
    // OpenGL ES reaches depth only through a sampler, so that is stored as floats first.
    let images = if GPU.is_es() { 3 } else { 2 };
    assert_eq!(counters.bytes_mapped, table);
    assert!(counters.bytes_read_on_device <= images * 40_000 + table + 4, "{counters:?}");
}

#[test]
fn objects_take_a_marquees_options_and_have_its_errors() {
    let ids = texture(R32Uint, [4, 2], &[0x10u32, 0x21, 0x22, 0x33, 0x14, 0x25, 0x36, 0x37]);
    let targets = Targets::new().ids(&ids).id_mask(0xf0).background_id(Some(0x1f.into()));
    let wanted = [([0x20, 0, 0, 0], 3, [1, 0, 2, 2], [5.5 / 3.0, 2.5 / 3.0], None)];
    assert_eq!(facts(&on_both_routes(&targets, everything().max_ids(3)))[..1], wanted);
    assert_eq!(on_both_routes(&targets, between([9, 0], [20, 1])), []);
    let small_depth = GPU.depth_stencil_texture(Depth32Float, [2, 2], READABLE, &[], &[]);
    for picker in ROUTES.map(|route| Picker::new(&READBACK).with_route(route)) {
        let find = |targets: &Targets, marquee| objects(&GPU, &picker, targets, marquee);
        assert_eq!(find(&targets, between([1, 1], [1, 1])).unwrap()[0].centroid(), [1.5, 1.5]);
        assert_fails(find(&targets, everything().max_ids(2)), ErrorKind::TooLarge, "max_ids");
        assert_fails(
            find(&targets.clone().depth(&small_depth), everything()),
            ErrorKind::InvalidOperation,
            "one size",
        );
        assert_fails(
            find(&Targets::new().depth(&small_depth), everything()),
            ErrorKind::InvalidOperation,
            "an ID texture",
        );
    }
}

#[test]
fn every_sample_finds_rods_that_are_thinner_than_a_pixel() {
    if !can_test_multisampling() {
        return;
    }
    // Each is 0.4 pixels wide, and lies a 40th of a pixel further into its column than the one before.
    let size @ [width, height] = [128, 8];
    let quad = |left: f64, right: f64, depth: f64| {
        [(left, -1.0), (right, -1.0), (right, 1.0), (left, 1.0)]
            .map(|(x, y)| dvec4(x / 64.0 - 1.0, y, depth + y / 10.0, 1.0))
    };
    let rods = (0..40).map(|nth| 1.0 + 3.025 * f64::from(nth)).map(|left| quad(left, left + 0.4, 0.6));
    let [ids, depth] = multisampled_quads(&Vec::from_iter(rods.chain([quad(0.0, 100.3, 0.3)])), size);
    let (targets, all_samples) = (Targets::new().ids(&ids).depth(&depth), everything().every_sample(true));

    let samples = |count| {
        (0..count).flat_map(|sample| {
            let ids = read(
                &ids,
                &Request::top_down(Format::RedInteger, Type::UnsignedInt).samples(Samples::One(sample)),
            );
            let depths = read(&depth, &Request::depth().samples(Samples::One(sample)));
            (0..width * height).map(move |nth| {
                let id = [ids.as_slice::<u32>().unwrap()[nth as usize], 0, 0, 0];
                ([nth % width, nth / width], id, depths.as_slice::<f32>().unwrap()[nth as usize])
            })
        })
    };
    let (in_first, in_all) = (by_definition(samples(1)), by_definition(samples(4)));
    assert!(in_first.len() < 25 && in_all.len() == 41);
    assert_eq!(facts(&on_both_routes(&targets, everything())), in_first);
    assert_eq!(facts(&on_both_routes(&targets, all_samples)), in_all);

    let counts = Vec::from_iter(in_all.iter().map(|(id, pixels, ..)| (*id, *pixels)));
    let lasso =
        Lasso::new([(0.0, 0.0), (200.0, 0.0), (200.0, 9.0), (0.0, 9.0)].map(|(x, y)| Cursor::physical(x, y)));
    for picker in PACKERS.map(|route| Picker::new(&READBACK).with_route(route)) {
        assert_eq!(count(&GPU, &picker, &targets, all_samples).unwrap(), counts);
        let mut encoder = GPU.encoder();
        let pending = picker.lasso(&mut encoder, &targets, &lasso.clone().every_sample(true)).unwrap();
        GPU.submit(encoder);
        assert!(
            pending.wait().unwrap().iter().map(|it| (it.id.channels(), it.pixels)).eq(counts.iter().copied())
        );
    }
}
