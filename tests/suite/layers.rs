//! Ranges of layers, faces and slices, against reads of one at a time.

use fastrand::Rng;
use wgpu::TextureDimension::{D2, D3};
use wgpu::TextureFormat::{self, *};
use wgpu::TextureUsages;
use wgpu_readback::harness::gpu::Gpu;
use wgpu_readback::harness::textures::READABLE;
use wgpu_readback::pick::{Cursor, Picker, Query, Targets};
use wgpu_readback::*;

use crate::properties::{one_of, random_conversion, random_texels};
use crate::sources::{images, layered};
use crate::support::*;
use crate::write_modes::filled;

fn random_stack(gpu: &Gpu, random: &mut Rng) -> wgpu::Texture {
    let format =
        one_of(random, &[Rgba8Unorm, Rgba8UnormSrgb, Rg16Float, R8Uint, Depth32Float, Depth24PlusStencil8]);
    let is_depth = format.is_depth_stencil_format();
    let shapes =
        [(D2, [7, 3, 5], false), (D2, [64, 4, 3], false), (D2, [5, 5, 6], true), (D3, [9, 2, 7], false)];
    let (dimension, size, is_cube) = one_of(random, &shapes[..if is_depth { 2 } else { 4 }]);
    let readable = one_of(random, &[READABLE, READABLE, TextureUsages::TEXTURE_BINDING]);
    let written = if is_depth { TextureUsages::RENDER_ATTACHMENT } else { TextureUsages::COPY_DST };
    let texture = layered(gpu, format, dimension, size, readable | written, is_cube);
    for (level, layer, pixels) in images(&texture) {
        if is_depth {
            let (depth, stencil): (Vec<_>, Vec<_>) =
                (0..pixels).map(|_| (random.f32(), 51 * random.u8(..6))).unzip();
            gpu.write_depth_stencil(&texture, level, layer, &depth, &stencil);
        } else {
            gpu.write_color(&texture, level, layer, &random_texels(random, format, pixels));
        }
    }
    texture
}

/// Reads a range into each kind of destination. Each must get what single reads put at GL's offsets.
fn check_random_range(gpu: &Gpu, readback: &Readback, routes: &[Route], seed: u64) {
    let random = &mut Rng::with_seed(seed);
    let (texture, level) = (random_stack(gpu, random), random.u32(..2));
    let wgpu::Extent3d { width, height, depth_or_array_layers: count } =
        texture.size().mip_level_size(level, texture.dimension());
    let one = |layer| Attachment::new(&texture).level(level).layer(layer);
    let first = random.u32(..count);
    let (layers, source) = match random.bool() {
        true => (0..count, one(0).all_layers()),
        false => (first..count.min(first + 3), one(0).layers(first..count.min(first + 3))),
    };
    let Some(conversion) = random_conversion(&one(0), readback, random) else { return };
    // A quarter are the texture's own bytes, which a copy can deliver.
    let own = Framebuffer::from(one(0)).implementation_pair().ok().filter(|_| seed.is_multiple_of(4));
    let request = own.map_or(conversion, |(format, ty)| Request::top_down(format, ty));

    let [x, y, rect_width, rect_height] = match seed % 2 {
        0 => [0, 0, width as i32, height as i32],
        _ => [random.i32(-1..1), random.i32(-1..1), random.i32(2..11), random.i32(2..5)],
    };
    let (image_height, skip_images) =
        (one_of(random, &[0, 0, rect_height, rect_height + 3]), random.i32(0..2));
    let flat = PackStore::new()
        .alignment(1 << random.u8(..4))
        .skip_rows(random.i32(0..2))
        .skip_pixels(one_of(random, &[0, 0, 3]));
    let flat = if seed.is_multiple_of(8) { PackStore::tight() } else { flat };
    let single = request.rect(x, y, rect_width, rect_height).store(flat);
    let request = single.clone().store(flat.image_height(image_height).skip_images(skip_images));

    let one_layer = single.layout(width, height).unwrap();
    let stride =
        one_layer.stride() as usize * if image_height == 0 { rect_height } else { image_height } as usize;
    let size = (skip_images as usize + layers.len() - 1) * stride + one_layer.size() as usize;
    let layout = request.layered_layout(width, height, layers.len() as u32).unwrap();
    assert_eq!((layout.size(), layout.layer_stride()), (size as u64, stride as u64), "seed {seed}");

    for &route in routes {
        let (request, before) = (request.clone().route(route), noise(seed, size));
        let [wanted, on_zeros] = [before.clone(), vec![0; size]].map(|mut bytes| {
            for (nth, layer) in (skip_images as usize..).zip(layers.clone()) {
                readback
                    .read_into(one(layer), &single.clone().route(route), &mut bytes[nth * stride..])
                    .unwrap();
            }
            bytes
        });
        let pixels = readback.read(&source, &request).unwrap().wait().unwrap();
        let [mut copied, mut in_slice] = [before.clone(), before.clone()];
        pixels.copy_into(&mut copied).unwrap();
        readback.read_into(&source, &request, &mut in_slice).unwrap();
        let buffer = PackBuffer::with_contents(readback, &before).unwrap();
        readback.read_into_buffer(&source, &request, &buffer, 0).unwrap();
        let in_buffer = buffer.map().unwrap().wait().unwrap().to_vec();
        let words = [&before[..], &[0; 3][..size.wrapping_neg() % 4]].concat();
        let read =
            |plain: &wgpu::Buffer| drop(readback.read_into_buffer(&source, &request, plain, 0).unwrap());
        let in_plain_buffer = filled(gpu, readback, &words, false, read)[..size] == wanted;

        // `Auto` may pack each destination on another route, and a sum of floats may round otherwise there.
        let is_exact =
            route != Route::Auto || !matches!(layout.format(), Format::Luminance | Format::LuminanceAlpha);
        let same = [
            pixels.bytes() == on_zeros,
            copied == wanted,
            in_slice == wanted,
            in_buffer == wanted,
            in_plain_buffer,
        ];
        assert!(
            same == [true; 5] || !is_exact,
            "seed {seed} on {route}: {same:?} of {:?} with {request:?}",
            texture.format()
        );
    }
}

fn seeds(thorough: u64) -> std::ops::Range<u64> {
    0..if is_thorough() { thorough } else { thorough.div_ceil(9) }
}

#[test]
fn a_range_of_layers_equals_single_reads() {
    let (gpu, readback) = own_readback(Config::new());
    seeds(90).for_each(|seed| check_random_range(&gpu, &readback, &ROUTES, seed));
}

#[test]
fn it_does_so_in_bands_and_past_the_largest_buffer() {
    let limits = wgpu::Limits {
        max_buffer_size: 1 << 16,
        max_storage_buffer_binding_size: 1 << 16,
        max_uniform_buffer_binding_size: 1 << 14,
        ..Default::default()
    };
    let gpu = new_gpu(Readback::recommended_features(&GPU.adapter), limits);
    let readback = readback_on(&gpu, Config::new().band_bytes(2000));
    seeds(27).for_each(|seed| check_random_range(&gpu, &readback, &PACKERS, 1000 + seed));
}

#[test]
fn many_small_layers_give_the_cpu_routes_bytes_in_every_destination() {
    let random = &mut Rng::with_seed(1);
    let upside_down = Request::new(Format::Rgb, Type::UnsignedByte).store(PackStore::tight());
    let spaced = Request::rgba8().store(PackStore::tight().image_height(9).skip_images(1));
    for (format, dimension, size, request, band_bytes) in [
        (Rgba8Unorm, D3, [7, 3, 40], &upside_down, 1 << 20),
        (Rgba8Unorm, D2, [49, 5, 21], &spaced, 5000),
        (Rgba8UnormSrgb, D3, [7, 1, 40], &spaced, 1 << 20),
        (Rgba8UnormSrgb, D2, [12, 3, 40], &upside_down, 9000),
    ] {
        let (gpu, readback) = own_readback(Config::new().band_bytes(band_bytes));
        let texture = layered(&gpu, format, dimension, size, READABLE | TextureUsages::COPY_DST, false);
        for (level, layer, pixels) in images(&texture) {
            gpu.write_color(&texture, level, layer, &random_texels(random, format, pixels));
        }
        let source = Attachment::new(&texture).layers(2..);
        let [wanted, got] = [Route::Cpu, Route::Gpu].map(|route| {
            let request = request.clone().route(route);
            let pooled = readback.read(&source, &request).unwrap().wait().unwrap().into_vec();
            let mut in_slice = noise(1, pooled.len());
            let buffer = PackBuffer::with_contents(&readback, &in_slice).unwrap();
            readback.read_into(&source, &request, &mut in_slice).unwrap();
            readback.read_into_buffer(&source, &request, &buffer, 0).unwrap();
            [pooled, in_slice, buffer.map().unwrap().wait().unwrap().to_vec()]
        });
        assert!(got == wanted, "{format:?} of {size:?}");
    }
}

#[test]
fn downlevel_it_does_so_without_compute_shaders() {
    let gpu = new_gpu(wgpu::Features::empty(), wgpu::Limits::downlevel_webgl2_defaults());
    let readback = readback_on(&gpu, Config::new());
    seeds(45).for_each(|seed| check_random_range(&gpu, &readback, &[Route::Auto], 2000 + seed));
}

/// Slice n has the value n + 1 in its top row, and n + 101 below.
fn numbered(format: TextureFormat, [width, height, layers]: [u32; 3]) -> wgpu::Texture {
    let texture =
        layered(&GPU, format, D3, [width, height, layers], READABLE | TextureUsages::COPY_DST, false);
    let row_bytes = (width * format.block_copy_size(None).unwrap()) as usize;
    for layer in 0..layers as u8 {
        let texels = [vec![layer + 1; row_bytes], vec![layer + 101; row_bytes * (height as usize - 1)]];
        GPU.write_color(&texture, 0, layer.into(), &texels.concat());
    }
    texture
}

#[test]
fn a_volume_arrives_in_one_mapping_and_a_bare_texture_is_its_first_slice() {
    let volume = numbered(Rgba8Unorm, [64, 2, 40]);
    for route in [Route::Gpu, Route::Cpu, if is_gl() { Route::Auto } else { Route::Copy }] {
        let (readback, request, mut encoder) =
            (readback_with(Config::new()), Request::rgba8().route(route), GPU.encoder());
        let pending = readback.record(&mut encoder, Attachment::new(&volume).all_layers(), &request).unwrap();
        assert_eq!(readback.counters().reads_in_flight, 1);
        GPU.submit(encoder);
        let voxels = pending.wait().unwrap();
        assert_eq!((voxels.layout().layers(), voxels.bytes().len(), voxels.rows().len()), (40, 40 * 512, 80));
        assert!(voxels.rows().map(|row| row[9]).eq((1..=40).flat_map(|layer| [layer, layer + 100])));
        assert!(voxels.layer_rows(39).map(|row| row[0]).eq([40, 140]) && voxels.layer_rows(40).len() == 0);
        assert_eq!(read(&volume, &request).bytes(), &voxels.bytes()[..512]);
    }
}

#[test]
fn layers_share_their_statistics_and_each_has_its_own_planes_and_size() {
    let volume = numbered(Rgba8Unorm, [5, 3, 4]);
    let source = Attachment::new(&volume).layers(1..=2);
    for route in PACKERS {
        let counted =
            read(&source, &Request::rgba8().imaging(Imaging::new().histogram(256, Flow::Sink)).route(route));
        let bins = counted.report().histogram().unwrap().bins();
        assert_eq!([1, 2, 3, 102, 103].map(|bin| bins[bin][0]), [0, 5, 5, 10, 10]);
        for request in [Request::i420().route(route), Request::rgb8().fit(3, 3).route(route)] {
            let singles =
                [1, 2].map(|layer| read(Attachment::new(&volume).layer(layer), &request).into_vec());
            assert_eq!(read(&source, &request).bytes(), singles.concat());
        }
    }
}

#[test]
fn a_picture_has_its_layers_one_below_another() {
    let source = Attachment::new(&numbered(R8Unorm, [1, 2, 2])).all_layers();
    for row_order in [RowOrder::TopDown, RowOrder::BottomUp] {
        let mut file = Vec::new();
        read(&source, &Request::new(Format::Red, Type::UnsignedByte).row_order(row_order))
            .write_png(&mut file)
            .unwrap();
        assert_eq!(crate::saving::decode(&file).2, [1, 101, 2, 102]);
    }
}

#[test]
fn a_range_that_cannot_be_read_is_named() {
    use ErrorKind::{InvalidFramebufferOperation, InvalidOperation, InvalidValue};
    let volume = Attachment::new(&numbered(Rgba8Unorm, [4, 4, 4]));
    let (all, store) = (volume.clone().all_layers(), |store| Request::rgb8().store(store));
    let huge = PackStore::new().row_length(i32::MAX).image_height(i32::MAX).skip_images(i32::MAX);
    for (source, request, kind, remedy) in [
        (volume.clone().layers(2..5), Request::rgb8(), InvalidFramebufferOperation, "no layer 4"),
        (volume.clone().layers(..=u32::MAX), Request::rgb8(), InvalidFramebufferOperation, "below 4"),
        (volume.clone().layers(2..).level(1), Request::rgb8(), InvalidFramebufferOperation, "below 2"),
        (volume.clone().layers(2..2), Request::rgb8(), InvalidFramebufferOperation, "at least one"),
        (all.clone(), store(PackStore::new().image_height(3)), InvalidOperation, "overlap"),
        (all.clone(), store(PackStore::new().row_length(2)).rect(0, 0, 4, 1), InvalidOperation, "overlap"),
        (all.clone(), store(PackStore::new().skip_images(-1)), InvalidValue, "skip images"),
        (all.clone(), store(huge), InvalidOperation, "2^64"),
        (
            all.clone(),
            Request::nv12().store(PackStore::tight().image_height(9)),
            InvalidOperation,
            "leave it 0",
        ),
    ] {
        assert_fails(READBACK.read(source, &request), kind, remedy);
    }
    let query = Query::at(Cursor::physical(0.0, 0.0));
    assert_fails(
        Picker::new(&READBACK).pick(&mut GPU.encoder(), &Targets::new().color(&all), &query),
        InvalidOperation,
        "Attachment::layer",
    );
    assert_fails(
        capture::Y4mWriter::new(Vec::new(), 1, 1).write(&read(&all, &Request::i420())),
        InvalidOperation,
        "Attachment::layer",
    );
}
