//! The tiles of an atlas, and runs of small layers, against a read of each by itself.

use fastrand::Rng;
use wgpu::BufferUsages;
use wgpu::TextureDimension::D2;
use wgpu::TextureFormat::*;
use wgpu::TextureUsages as Usages;
use wgpu_readback::harness::gpu::Gpu;
use wgpu_readback::harness::textures::READABLE;
use wgpu_readback::*;

use crate::properties::{one_of, random_conversion, random_texels};
use crate::sources::layered;
use crate::support::*;
use crate::write_modes::filled;

const LENS: [[f32; 4]; 4] =
    [[1.0, 0.0, 0.0, 0.0], [0.0, 2.0, 0.0, 0.0], [0.0, 0.0, 0.0, -1.0], [0.0, 0.0, 0.5, 0.0]];

fn noisy_layers(
    gpu: &Gpu,
    random: &mut Rng,
    format: wgpu::TextureFormat,
    size: [u32; 3],
    readable: Usages,
) -> wgpu::Texture {
    let written = if format.is_depth_stencil_format() { Usages::RENDER_ATTACHMENT } else { Usages::COPY_DST };
    let (texture, pixels) =
        (layered(gpu, format, D2, size, readable | written, false), (size[0] * size[1]) as usize);
    for layer in 0..size[2] {
        if format.is_depth_stencil_format() {
            let (depth, stencil): (Vec<_>, Vec<_>) =
                (0..pixels).map(|_| (random.f32(), 51 * random.u8(..6))).unzip();
            gpu.write_depth_stencil(&texture, 0, layer, &depth, &stencil);
        } else {
            gpu.write_color(&texture, 0, layer, &random_texels(random, format, pixels));
        }
    }
    texture
}

/// A source of many layers, and the source of each of them alone.
fn random_source(
    gpu: &Gpu,
    random: &mut Rng,
    tile @ [width, height]: [u32; 2],
) -> (wgpu::TextureFormat, Attachment, Vec<Attachment>) {
    let format = one_of(
        random,
        &[Rgba8Unorm, Rgba8Unorm, Rgba8UnormSrgb, Rgba16Float, R8Uint, Depth32Float, Depth24PlusStencil8],
    );
    let may_only_be_copied = !is_gl() && format != Depth24PlusStencil8;
    let readable = one_of(
        random,
        &[READABLE, Usages::TEXTURE_BINDING, if may_only_be_copied { Usages::COPY_SRC } else { READABLE }],
    );
    if random.u8(..4) == 0 {
        let array = Attachment::new(&noisy_layers(gpu, random, format, [tile[0], tile[1], 11], readable));
        return (
            format,
            array.clone().layers(1..),
            (1..11).map(|layer| array.clone().layer(layer)).collect(),
        );
    }
    let [columns, rows, layers] = [random.u32(1..5), random.u32(1..4), one_of(random, &[1, 1, 2])];
    let [left, top, spare_columns, spare_rows] =
        [random.u32(..4), random.u32(..3), random.u32(..width), random.u32(..height)];
    let [atlas_width, atlas_height] = [columns * width + spare_columns, rows * height + spare_rows];
    let whole = Attachment::new(&noisy_layers(
        gpu,
        random,
        format,
        [left + atlas_width, top + atlas_height, layers],
        readable,
    ));
    let crop = |nth: u32| {
        let [column, row, layer] = [nth % columns, nth / columns % rows, nth / columns / rows];
        whole.clone().layer(layer).crop(left + column * width, top + row * height, width, height)
    };
    let crops = (0..columns * rows * layers).map(crop).collect();
    (
        format,
        whole.clone().all_layers().crop(left, top, atlas_width, atlas_height).tiles(width, height),
        crops,
    )
}

fn random_request(
    readback: &Readback,
    random: &mut Rng,
    format: wgpu::TextureFormat,
    single: &Attachment,
) -> Option<Request> {
    let blur = Filter::separable(BaseFormat::Intensity, &[0.25, 0.5, 0.25], &[0.5; 2]).unwrap();
    let counted =
        Imaging::new().convolution(blur).histogram(2048, Flow::PassThrough).minmax(Flow::PassThrough);
    let nearest = |request: Request| request.fit(6, 7).resampling(Resampling::Nearest);
    let mut requests = match format {
        R8Uint => vec![nearest(Request::top_down(Format::RedInteger, Type::UnsignedByte))],
        Depth32Float => vec![Request::positions(LENS), nearest(Request::depth().view_depth(LENS))],
        Depth24PlusStencil8 => {
            vec![Request::new(Format::DepthStencil, Type::UnsignedInt248), nearest(Request::stencil())]
        }
        _ => vec![
            Request::tensor(4, 3),
            Request::rgb8().channels_first(true),
            Request::rgb8().fit(7, 7).bar_color([0.5; 3]).dither(true),
            Request::i420(),
            Request::rgba8().imaging(counted),
            Request::rgba8(),
        ],
    };
    requests.push(random_conversion(single, readback, random)?);
    let request = requests
        .swap_remove(random.usize(..requests.len()))
        .row_order(one_of(random, &[RowOrder::TopDown, RowOrder::BottomUp]));
    let placed = request
        .clone()
        .rect(random.i32(-1..2), random.i32(-1..2), 4, 3)
        .store(PackStore::new().alignment(1 << random.u8(..4)).skip_pixels(random.i32(0..2)));
    Some(if random.bool() && placed.layout(4, 2).is_ok() && placed.layout(64, 5).is_ok() {
        placed
    } else {
        request
    })
}

fn check_random_source(gpu: &Gpu, readback: &Readback, routes: &[Route], seed: u64) {
    let random = &mut Rng::with_seed(seed);
    let tile = [one_of(random, &[4, 5, 7, 64]), random.u32(2..6)];
    let (format, source, singles) = random_source(gpu, random, tile);
    let Some(request) = random_request(readback, random, format, &singles[0]) else { return };
    let layout = request.layered_layout(tile[0], tile[1], singles.len() as u32).unwrap();
    let (size, stride) = (layout.size() as usize, layout.layer_stride() as usize);

    for &route in routes {
        let (request, before) = (request.clone().route(route), noise(seed, size.next_multiple_of(4)));
        let mut counts = [0; 4];
        let [wanted, on_zeros] = [before.clone(), vec![0; size]].map(|mut bytes| {
            counts = [0; 4];
            for (nth, single) in singles.iter().enumerate() {
                let report = readback.read_into(single, &request, &mut bytes[nth * stride..]).unwrap();
                counts = std::array::from_fn(|channel| counts[channel] + weighted_count(&report, channel));
            }
            bytes
        });
        let pixels = readback.read(&source, &request).unwrap().wait().unwrap();
        let mut in_slice = before.clone();
        readback.read_into(&source, &request, &mut in_slice).unwrap();
        let read =
            |buffer: &wgpu::Buffer| drop(readback.read_into_buffer(&source, &request, buffer, 0).unwrap());
        let same = [
            pixels.bytes() == on_zeros,
            [0, 1, 2, 3].map(|channel| weighted_count(pixels.report(), channel)) == counts,
            in_slice == wanted,
            filled(gpu, readback, &before, true, read) == wanted,
            filled(gpu, readback, &before, false, read) == wanted,
        ];
        assert!(same == [true; 5], "seed {seed} on {route}: {same:?} of {format:?} with {request:?}");
    }
}

/// A sum over any histogram that changes if a pixel is in the wrong bin.
fn weighted_count(report: &Report, channel: usize) -> u64 {
    let bins = report.histogram().map_or(&[][..], Histogram::bins);
    (1..).zip(bins).map(|(weight, bin)| weight * u64::from(bin[channel])).sum()
}

fn seeds(first: u64, thorough: u64) -> std::ops::Range<u64> {
    first..first + if is_thorough() { thorough } else { thorough / 5 }
}

#[test]
fn each_layer_equals_a_read_of_its_crop_in_every_destination() {
    let (gpu, readback) = own_readback(Config::new());
    seeds(0, 50).for_each(|seed| check_random_source(&gpu, &readback, &PACKERS, seed));
}

#[test]
fn it_does_so_in_short_runs_and_with_the_adapters_own_shaders() {
    let gpu = new_gpu(Readback::recommended_features(&GPU.adapter), wgpu::Limits::default());
    let readback = Readback::with_config(&gpu.device, &gpu.queue, Config::new().band_bytes(6000));
    seeds(1000, 25).for_each(|seed| check_random_source(&gpu, &readback, &PACKERS, seed));
}

#[test]
fn downlevel_it_does_so_without_compute_shaders() {
    let gpu = new_gpu(wgpu::Features::empty(), wgpu::Limits::downlevel_webgl2_defaults());
    let readback = readback_on(&gpu, Config::new());
    seeds(2000, 25).for_each(|seed| check_random_source(&gpu, &readback, &[Route::Auto], seed));
}

#[test]
fn tiles_are_copied_and_have_their_samples_resolved() {
    let atlas = Attachment::new(&noisy(&GPU, 1, [128, 4]).0);
    let mut reads =
        vec![(atlas, [64, 2], Request::rgba8().route(if is_gl() { Route::Auto } else { Route::Copy }))];
    if !is_gl() {
        let quad = [[-1.0, -0.9], [0.8, -0.3], [0.9, 1.0], [-0.4, 0.7]]
            .map(|[x, y]| glam::dvec4(x, y, 0.5 + 0.2 * x, 1.0));
        let depth = Attachment::new(&solids::multisampled_quads(&[quad], [10, 8])[1]);
        reads.extend(PACKERS.map(|route| {
            (depth.clone(), [5, 4], Request::positions(LENS).samples(Samples::Max).route(route))
        }));
    }
    for (atlas, [width, height], request) in reads {
        let crops = (0..4).map(|nth| {
            read(atlas.clone().crop(nth % 2 * width, nth / 2 * height, width, height), &request).into_vec()
        });
        assert!(read(atlas.clone().tiles(width, height), &request).bytes() == Vec::from_iter(crops).concat());
    }
}

#[test]
fn a_summary_names_the_tile_and_an_inspection_has_one_range_for_all() {
    let mut texels = Vec::from_iter((0..48u8).map(f32::from));
    texels[4 * 8 + 5] = f32::NAN;
    let tiles = Attachment::new(&texture(R32Float, [8, 6], &texels)).tiles(4, 3);
    for route in PACKERS {
        let summed = read(&tiles, &Request::summary().rect(1, 1, 3, 2).route(route));
        let summary = summed.report().summary().unwrap();
        assert_eq!((summary.first_non_finite(), summary.channels()[0].min), (Some([1, 1, 3]), 9.0));
        assert_eq!(
            read(&tiles, &Request::inspect().route(route)).report().inspected_range(),
            Some([0.0, 47.0])
        );
    }
}

#[test]
fn a_mapped_buffer_gets_padded_tiles_and_keeps_its_padding() {
    let (gpu, readback) = own_readback(Config::new());
    let (tiles, request) = (
        Attachment::new(&noisy(&gpu, 1, [6, 4]).0).tiles(3, 2),
        Request::rgba8().store(PackStore::new().row_length(5)),
    );
    let mut wanted = noise(2, 160);
    let buffer = gpu.buffer(160, BufferUsages::MAP_READ | BufferUsages::COPY_DST);
    gpu.queue.write_buffer(&buffer, 0, &wanted);
    readback.read_into(&tiles, &request, &mut wanted[4..]).unwrap();
    readback.read_into_buffer(&tiles, &request, &buffer, 4).unwrap();
    buffer.map_async(wgpu::MapMode::Read, .., |_| ());
    gpu.finish().unwrap();
    assert_eq!(buffer.get_mapped_range(..).unwrap()[..], wanted);
}

#[test]
fn passes_and_dispatches_do_not_grow_with_the_tiles() {
    let gpu = own_gpu();
    let readback = as_hardware(&gpu);
    let random = &mut Rng::with_seed(1);
    let blur =
        Imaging::new().convolution(Filter::separable(BaseFormat::Intensity, &[0.5; 2], &[0.5; 2]).unwrap());
    let buffers = [BufferUsages::STORAGE, BufferUsages::COPY_SRC | BufferUsages::COPY_DST]
        .map(|usage| gpu.buffer(1 << 18, usage));
    for (format, request) in [
        (Rgba8Unorm, Request::tensor(5, 3)),
        (Rgba8UnormSrgb, Request::rgb8().imaging(blur.histogram(4, Flow::PassThrough))),
        (Depth24PlusStencil8, Request::top_down(Format::DepthStencil, Type::UnsignedInt248)),
    ] {
        let atlas = Attachment::new(&noisy_layers(&gpu, random, format, [101, 60, 1], READABLE));
        let work = |side: u32| {
            let (tiles, before) =
                (atlas.clone().crop(0, 0, 5 * side, 3 * side).tiles(5, 3), readback.counters());
            readback.read(&tiles, &request).unwrap().wait().unwrap();
            readback.read(&tiles, &request.clone().route(Route::Cpu)).unwrap().wait().unwrap();
            readback.read_into(&tiles, &request, &mut [0; 1 << 18]).unwrap();
            buffers
                .iter()
                .for_each(|buffer| drop(readback.read_into_buffer(&tiles, &request, buffer, 0).unwrap()));
            let after = readback.counters();
            [
                after.passes_recorded - before.passes_recorded,
                after.dispatches_recorded - before.dispatches_recorded,
            ]
        };
        let [few, many] = [2, 20].map(work);
        assert!(few == many && (4..=12).contains(&many[1]), "{few:?}, {many:?} for {request:?}");
    }
}

#[test]
fn tiles_that_cannot_be_read_are_named() {
    use ErrorKind::{InvalidFramebufferOperation, InvalidOperation, TooLarge};
    let atlas = Attachment::new(&noisy(&GPU, 1, [300, 300]).0);
    for (tiles, request, kind, remedy) in [
        (atlas.clone().tiles(0, 4), Request::rgb8(), InvalidFramebufferOperation, "no tile of 0×4"),
        (
            atlas.clone().crop(0, 0, 9, 9).tiles(u32::MAX, 4),
            Request::rgb8(),
            InvalidFramebufferOperation,
            "an image of 9×9",
        ),
        (atlas.clone().tiles(1, 1), Request::rgb8(), TooLarge, "at most 65536"),
        (atlas.clone().tiles(4, 4), Request::inspect_sheet(), InvalidOperation, "the tiles out"),
    ] {
        assert_fails(READBACK.read(tiles, &request), kind, remedy);
    }
    let most = atlas.crop(0, 0, 256, 256);
    for route in PACKERS {
        let request = Request::rgb8().route(route);
        assert!(read(most.clone().tiles(1, 1), &request).bytes() == read(&most, &request).bytes());
    }
}
