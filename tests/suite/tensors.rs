//! A plane for each channel, and normalised values.

use wgpu::TextureFormat::{Rgba8Unorm, Rgba8UnormSrgb};
use wgpu::TextureUsages;
use wgpu_readback::harness::textures::READABLE;
use wgpu_readback::*;

use crate::properties::one_of;
use crate::sources::layered;
use crate::support::*;
use crate::write_modes::filled;

const MEAN: [f32; 3] = [0.485, 0.456, 0.406];
const STD: [f32; 3] = [0.229, 0.224, 0.225];

#[test]
fn one_read_gives_a_networks_input_unclamped_in_memory_or_on_the_device() {
    let source = texture(Rgba8UnormSrgb, [4, 2], &[255u8, 0, 128, 255].repeat(8));
    let request = Request::tensor(2, 3).fit(2, 3).normalize(MEAN, STD);
    // A row of the picture, between two of black.
    let plane = |(channel, code): (usize, f32)| {
        [0.0, 0.0, code, code, 0.0, 0.0].map(|code| (code / 255.0 - MEAN[channel]) / STD[channel])
    };
    let wanted = Vec::from_iter([255.0, 0.0, 128.0].into_iter().enumerate().flat_map(plane));
    let is_near = |got: &[f32], slack| {
        got.len() == wanted.len() && got.iter().zip(&wanted).all(|(got, wanted)| (got - wanted).abs() < slack)
    };
    for route in PACKERS {
        assert!(is_near(read(&source, &request.clone().route(route)).as_slice().unwrap(), 1e-4));
    }
    let halves = request.ty(Type::HalfFloat);
    let on_device = filled(&GPU, &READBACK, &[0; 36], true, |buffer| {
        READBACK.read_into_buffer(&source, &halves, buffer, 0).unwrap();
    });
    let halves = bytemuck::pod_collect_to_vec::<_, half::f16>(&on_device);
    assert!(is_near(&Vec::from_iter(halves.iter().map(|half| half.to_f32())), 2e-3));
}

#[test]
fn bars_have_their_colour_whatever_is_done_to_the_picture() {
    let source = texture(Rgba8UnormSrgb, [700, 2], &noise(1, 5600));
    let graded =
        Request::transparent().exposure(3.0).tone_map(ToneMap::Reinhard).row_order(RowOrder::BottomUp);
    for (request, [width, height]) in
        [(Request::rgba8(), [700, 5]), (graded.clone(), [350, 4]), (graded, [705, 2])]
    {
        for request in PACKERS.map(|route| request.clone().fit(width, height).route(route)) {
            // The source's colours play no part in the bars, so two colours differ just there.
            let [plain, grey, red] = [
                request.clone(),
                request.clone().bar_color([114.0 / 255.0; 3]),
                request.bar_color([1.0, 0.0, 0.0]),
            ]
            .map(|request| read(&source, &request).as_slice::<[u8; 4]>().unwrap().to_vec());
            let (bars, picture): (Vec<_>, Vec<_>) = (0..plain.len()).partition(|nth| grey[*nth] != red[*nth]);
            assert!(bars.iter().all(|nth| grey[*nth] == [114, 114, 114, 255] && plain[*nth][..3] == [0; 3]));
            assert!(picture.iter().all(|nth| grey[*nth] == plain[*nth]));
            assert_eq!(picture.len(), if width == 350 { 350 } else { 1400 });
        }
    }
    let yolo = Request::tensor(7, 7).fit(7, 7).bar_color([0.5; 3]).normalize([0.25; 3], [0.5; 3]);
    assert_eq!(read(&source, &yolo).as_slice::<f32>().unwrap()[0], 0.5);
    assert_fails(READBACK.read(&source, &yolo.bar_color([f32::NAN; 3])), ErrorKind::InvalidValue, "finite");
}

/// The manual gives these two recipes.
#[test]
fn encoded_values_can_be_averaged_and_colours_made_grey() {
    let of_codes = Request::tensor(1, 1).color_space(ColorSpace::Linear, ColorSpace::Linear);
    let grey = Request::top_down(Format::Luminance, Type::Float)
        .output_space(ColorSpace::Srgb)
        .transfer(Transfer::new().scale([0.299, 0.587, 0.114, 1.0]));
    for (format, route) in
        [Rgba8Unorm, Rgba8UnormSrgb].into_iter().flat_map(|format| PACKERS.map(|route| (format, route)))
    {
        let source = texture(format, [2, 1], &[[100u8, 100, 100, 255], [0, 200, 0, 255]]);
        let codes = |request: &Request| {
            let pixels = read(&source, &request.clone().route(route));
            Vec::from_iter(pixels.as_slice::<f32>().unwrap().iter().map(|value| (255.0 * value).round()))
        };
        assert_eq!((codes(&of_codes), codes(&grey)), (vec![50.0, 150.0, 50.0], vec![100.0, 117.0]));
    }
}

#[test]
fn a_preset_that_does_not_suit_its_source_is_refused_in_the_callers_terms() {
    let ids = texture(wgpu::TextureFormat::R32Uint, [1, 1], &[7u32]);
    let of_depth = Request::tensor(8, 8).view_depth(glam::Mat4::IDENTITY.to_cols_array_2d());
    for (request, remedy) in [
        (of_depth, "start from Request::depth"),
        (
            Request::screenshot(),
            "Request::inspect to see it, or Request::top_down(Format::RedInteger, Type::UnsignedInt)",
        ),
        (
            Request::top_down(Format::RedInteger, Type::Int).normalize(MEAN, STD),
            "Format::RedInteger as Type::Int",
        ),
    ] {
        let refusal = READBACK.read(&ids, &request).map(drop);
        assert!(!format!("{refusal:?}").contains("GL_"));
        assert_fails(refusal, ErrorKind::InvalidOperation, remedy);
    }
}

#[test]
fn layers_make_a_batch() {
    let usage = READABLE | TextureUsages::COPY_DST;
    let stack = layered(&GPU, Rgba8Unorm, wgpu::TextureDimension::D2, [2, 2, 2], usage, false);
    for (layer, texel) in (0..).zip([[255, 0, 0, 255], [0, 0, 255, 255]]) {
        GPU.write_color(&stack, 0, layer, &texel.repeat(4));
    }
    for route in PACKERS {
        let batch = read(Attachment::new(&stack).all_layers(), &Request::tensor(1, 1).route(route));
        let rounded = Vec::from_iter(batch.as_slice::<f32>().unwrap().iter().map(|value| value.round()));
        assert_eq!(rounded, [1.0, 0.0, 0.0, 0.0, 0.0, 1.0]);
    }
}

#[test]
fn each_plane_is_what_a_read_of_that_channel_alone_would_write() {
    let (gpu, readback) = own_readback(Config::new().band_bytes(2000));
    let size @ [width, height, layers] = [70, 9, 2];
    let stack = layered(
        &gpu,
        Rgba8Unorm,
        wgpu::TextureDimension::D2,
        size,
        READABLE | TextureUsages::COPY_DST,
        false,
    );
    for layer in 0..layers {
        gpu.write_color(&stack, 0, layer, &noise(layer.into(), (4 * width * height) as usize));
    }
    let kinds = [
        (Format::Bgr, Type::UnsignedByte, &[Format::Blue, Format::Green, Format::Red][..]),
        (Format::Rgba, Type::HalfFloat, &[Format::Red, Format::Green, Format::Blue, Format::Alpha]),
        (Format::Rg, Type::Float, &[Format::Red, Format::Green]),
    ];
    for (seed, (format, ty, channels)) in
        (0..if is_thorough() { 60 } else { 12 }).zip(kinds.into_iter().cycle())
    {
        let random = &mut fastrand::Rng::with_seed(seed);
        let (rows, count) = (random.i32(1..12), random.u32(1..=layers));
        let store = PackStore::new()
            .alignment(1 << random.u8(..4))
            .skip_rows(random.i32(0..2))
            .swap_bytes(ty == Type::HalfFloat);
        let [x, y, columns] = [random.i32(-1..2), random.i32(-1..2), random.i32(1..73)];
        let order = one_of(random, &[RowOrder::TopDown, RowOrder::BottomUp]);
        let placed = |format| Request::new(format, ty).rect(x, y, columns, rows).row_order(order);
        let rows_apart = one_of(random, &[rows, rows + 2]);
        let request = placed(format).store(store.image_height(rows_apart)).channels_first(true);
        let layout = request.layered_layout(width, height, count).unwrap();
        let before = noise(seed, (layout.size() as usize + 4).next_multiple_of(4));

        let mut wanted = before.clone();
        let planes = (0..count).flat_map(|layer| channels.iter().map(move |channel| (layer, *channel)));
        for (nth, (layer, channel)) in planes.enumerate() {
            let (alone, start) =
                (placed(channel).store(store), nth * rows_apart as usize * layout.stride() as usize);
            let source = Attachment::new(&stack).layer(layer);
            readback.read_into(source, &alone.route(Route::Cpu), &mut wanted[4 + start..]).unwrap();
        }
        let source = Attachment::new(&stack).layers(0..count);
        for request in PACKERS.map(|route| request.clone().route(route)) {
            let (mut blocking, mut lent) = (before.clone(), before.clone());
            readback.read_into(&source, &request, &mut blocking[4..]).unwrap();
            readback.read(&source, &request).unwrap().wait().unwrap().copy_into(&mut lent[4..]).unwrap();
            assert!(blocking == wanted && lent == wanted, "{request:?}");
        }
        let read =
            |buffer: &wgpu::Buffer| drop(readback.read_into_buffer(&source, &request, buffer, 4).unwrap());
        assert!(filled(&gpu, &readback, &before, random.bool(), read) == wanted, "{request:?}");
    }
}

#[test]
fn what_cannot_be_a_tensor_is_named() {
    use ErrorKind::{InvalidOperation, InvalidValue};
    let tensor = || Request::tensor(2, 2);
    for (request, kind, remedy) in [
        (tensor().normalize(MEAN, [1.0, 0.0, 1.0]), InvalidValue, "no deviation of 0"),
        (tensor().normalize([f32::NAN; 3], STD), InvalidValue, "finite numbers"),
        (Request::rgb8().normalize(MEAN, STD), InvalidOperation, "Request::tensor"),
        (tensor().ty(Type::UnsignedShort565), InvalidOperation, "not packed"),
        (Request::nv12().channels_first(true), InvalidOperation, "channels_first off"),
        (tensor().store(PackStore::tight().image_height(1)), InvalidOperation, "overlap"),
    ] {
        assert_fails(READBACK.read(&noisy(&GPU, 1, [4, 4]).0, &request), kind, remedy);
    }
}
