//! Compressed textures, against the decoders of the crates `bcdec_rs` and `texture2ddecoder`.

use std::collections::BTreeMap;

use wgpu::TextureFormat::{self, *};
use wgpu::{AstcBlock, AstcChannel, Features, TextureUsages};
use wgpu_readback::harness::gpu::Gpu;
use wgpu_readback::harness::textures::{READABLE, descriptor};
use wgpu_readback::*;

use crate::support::*;

fn formats() -> Vec<TextureFormat> {
    use AstcBlock::*;
    let colors = [
        Bc1RgbaUnorm,
        Bc2RgbaUnorm,
        Bc3RgbaUnorm,
        Bc7RgbaUnorm,
        Etc2Rgb8Unorm,
        Etc2Rgb8A1Unorm,
        Etc2Rgba8Unorm,
    ];
    let astc = [B4x4, B5x4, B8x6, B12x12].map(|block| Astc { block, channel: AstcChannel::Unorm });
    let others = [
        Bc4RUnorm,
        Bc4RSnorm,
        Bc5RgUnorm,
        Bc5RgSnorm,
        Bc6hRgbUfloat,
        Bc6hRgbFloat,
        EacR11Unorm,
        EacR11Snorm,
        EacRg11Unorm,
        EacRg11Snorm,
    ];
    colors
        .into_iter()
        .chain(astc)
        .flat_map(|format| [format, format.add_srgb_suffix()])
        .chain(others)
        .collect()
}

/// Noise, in so far as every decoder must make the same of it.
fn random_block(format: TextureFormat, random: &mut fastrand::Rng) -> Vec<u8> {
    let mut block = noise(random.u64(..), format.block_copy_size(None).unwrap() as usize);
    match format.remove_srgb_suffix() {
        // One partition of RGBA, with 4×4 weights of two bits.
        Astc { .. } => (block[0], block[1], block[2]) = (0x42, 0x80, block[2] | 1),
        // Not the reserved modes.
        Bc7RgbaUnorm => block[0] |= 0x80,
        Bc6hRgbUfloat | Bc6hRgbFloat => block[0] &= if block[0] & 3 == 3 { 0xef } else { 0xff },
        // Not −128, whose order with −127 is left open.
        Bc4RSnorm | Bc5RgSnorm => block.iter_mut().filter(|byte| **byte == 0x80).for_each(|byte| *byte = 0),
        // texture2ddecoder reads these in the wrong byte order, so each is its own mirror image.
        EacR11Unorm | EacR11Snorm | EacRg11Unorm | EacRg11Snorm => {
            block.chunks_mut(8).for_each(|half| (0..4).for_each(|at| half[7 - at] = half[at]));
        }
        _ => {}
    }
    block
}

/// RGBA for each texel of a block, row by row.
fn decode(format: TextureFormat, block: &[u8]) -> Vec<[f32; 4]> {
    use texture2ddecoder::*;
    let (width, height) = format.block_dimensions();
    let share = |code: u8| f32::from(code) / 255.0;
    let bytes = |decode: fn(&[u8], &mut [u8], usize)| {
        let mut rgba = [0; 64];
        decode(block, &mut rgba, 16);
        rgba.as_chunks().0.iter().map(|texel| texel.map(share)).collect()
    };
    let floats = |decode: fn(&[u8], &mut [f32], usize, bool), channels: usize, is_signed| {
        let mut values = vec![0.0; 16 * channels];
        decode(block, &mut values, 4 * channels, is_signed);
        let texel =
            |given: &[f32]| std::array::from_fn(|nth| given.get(nth).copied().unwrap_or(f32::from(nth == 3)));
        values.chunks(channels).map(texel).collect()
    };
    // The first `signed` channels come as 0 to 255 for −1 to 1.
    let words = |decode: &dyn Fn(&[u8], &mut [u32]), signed: usize| {
        let mut bgra = vec![0; (width * height) as usize];
        decode(block, &mut bgra);
        let texel = |[b, g, r, a]: [u8; 4]| {
            std::array::from_fn(|nth| {
                if nth < signed { 2.0 * share([r, g][nth]) - 1.0 } else { share([r, g, b, a][nth]) }
            })
        };
        bgra.into_iter().map(u32::to_le_bytes).map(texel).collect()
    };
    match format.remove_srgb_suffix() {
        Bc1RgbaUnorm => bytes(bcdec_rs::bc1),
        Bc2RgbaUnorm => bytes(bcdec_rs::bc2),
        Bc3RgbaUnorm => bytes(bcdec_rs::bc3),
        Bc7RgbaUnorm => bytes(bcdec_rs::bc7),
        Bc4RUnorm | Bc4RSnorm => floats(bcdec_rs::bc4_float, 1, format == Bc4RSnorm),
        Bc5RgUnorm | Bc5RgSnorm => floats(bcdec_rs::bc5_float, 2, format == Bc5RgSnorm),
        Bc6hRgbUfloat | Bc6hRgbFloat => floats(bcdec_rs::bc6h_float, 3, format == Bc6hRgbFloat),
        Etc2Rgb8Unorm => words(&decode_etc2_rgb_block, 0),
        // The reference decoder keeps the colour of a transparent texel, which the specification makes black.
        Etc2Rgb8A1Unorm => {
            let texels: Vec<[f32; 4]> = words(&decode_etc2_rgba1_block, 0);
            texels.into_iter().map(|texel| texel.map(|value| value * texel[3])).collect()
        }
        Etc2Rgba8Unorm => words(&decode_etc2_rgba8_block, 0),
        EacR11Unorm => words(&decode_eacr_block, 0),
        EacR11Snorm => words(&decode_eacr_signed_block, 1),
        EacRg11Unorm => words(&decode_eacrg_block, 0),
        EacRg11Snorm => words(&decode_eacrg_signed_block, 2),
        _ => words(&|block, texels| decode_astc_block(block, width as usize, height as usize, texels), 0),
    }
}

/// How far apart the two ends of each channel's palette lie in a block of BC1 to BC5, as a share of 1.
fn palette_spans(format: TextureFormat, block: &[u8]) -> [f32; 4] {
    let colors = |at: usize| {
        let [first, second] = [at, at + 2].map(|at| u16::from_le_bytes([block[at], block[at + 1]]));
        [(11, 31), (5, 63), (0, 31)].map(|(shift, max)| {
            f32::from((first >> shift & max).abs_diff(second >> shift & max)) / f32::from(max)
        })
    };
    let single = |at: usize| match format {
        Bc4RSnorm | Bc5RgSnorm => {
            f32::from(block[at].cast_signed().abs_diff(block[at + 1].cast_signed())) / 127.0
        }
        _ => f32::from(block[at].abs_diff(block[at + 1])) / 255.0,
    };
    let with_alpha = |[r, g, b]: [f32; 3], alpha| [r, g, b, alpha];
    match format.remove_srgb_suffix() {
        Bc1RgbaUnorm => with_alpha(colors(0), 0.0),
        Bc2RgbaUnorm => with_alpha(colors(8), 0.0),
        Bc3RgbaUnorm => with_alpha(colors(8), single(0)),
        Bc4RUnorm | Bc4RSnorm => [single(0), 0.0, 0.0, 0.0],
        Bc5RgUnorm | Bc5RgSnorm => [single(0), single(8), 0.0, 0.0],
        _ => [0.0; 4],
    }
}

/// The tolerances of `docs/sources.md`, with the rounding of the 8-bit references.
///
/// Direct3D allows a decoder of BC1 to BC3 one code and 3% of the palette's `span`. The reference and the result are
/// each rounded by half a code besides.
fn allowed(format: TextureFormat, wanted: f32, span: f32) -> f32 {
    let of_span = 0.03 * 255.0 * span;
    let codes = match format.remove_srgb_suffix() {
        Bc6hRgbUfloat | Bc6hRgbFloat => return wanted.abs().max(1e-4) / 1024.0,
        Bc7RgbaUnorm | Etc2Rgb8Unorm | Etc2Rgb8A1Unorm | Etc2Rgba8Unorm => 0.0,
        Bc1RgbaUnorm | Bc2RgbaUnorm | Bc3RgbaUnorm => 2.0 + of_span,
        Bc4RUnorm | Bc5RgUnorm => of_span.max(2.0),
        Bc4RSnorm | Bc5RgSnorm => of_span.max(4.0),
        EacR11Snorm | EacRg11Snorm => 3.0,
        _ => 1.0,
    };
    (codes + 0.01) / 255.0
}

/// NVIDIA's decoder takes 80/256 of the way from one green to the other, where the reference takes a third.
#[test]
fn the_bound_admits_a_decoder_of_bc1_that_is_five_codes_off() {
    let mut furthest = 0.0f32;
    for (first, second) in (0..64u16).flat_map(|first| (0..first).map(move |second| (first, second))) {
        // Every texel takes the palette's third colour.
        let block = [(first << 5).to_le_bytes(), (second << 5).to_le_bytes(), [0xaa; 2], [0xaa; 2]].concat();
        let [from, to] = [first, second].map(|green| i32::from(green << 2 | green >> 4));
        let got = ((256 * from + 80 * (to - from) + (to - from) / 4 + 128) / 256) as f32 / 255.0;
        let (wanted, span) = (decode(Bc1RgbaUnorm, &block)[0][1], palette_spans(Bc1RgbaUnorm, &block)[1]);
        assert!((got - wanted).abs() <= allowed(Bc1RgbaUnorm, wanted, span), "from {first} to {second}");
        furthest = furthest.max((got - wanted).abs());
    }
    assert_eq!((255.0 * furthest).round(), 5.0);
}

#[test]
fn any_rectangle_and_level_decodes_as_the_reference_does() {
    check_every_format(&own_gpu(), &ROUTES);
}

#[test]
fn downlevel_a_draw_decodes_them() {
    check_every_format(
        &new_gpu(Features::empty(), wgpu::Limits::downlevel_webgl2_defaults()),
        &[Route::Auto],
    );
}

fn check_every_format(gpu: &Gpu, routes: &[Route]) {
    let readback = readback_on(gpu, Config::new());
    let (mut families, mut misses) = (Features::empty(), BTreeMap::new());
    for format in
        formats().into_iter().filter(|format| gpu.device.features().contains(format.required_features()))
    {
        families |= format.required_features();
        let (block_width, block_height) = format.block_dimensions();
        let usage = READABLE | TextureUsages::COPY_DST;
        let shape = descriptor(format, [9 * block_width, 5 * block_height], usage);
        let texture = gpu.device.create_texture(&wgpu::TextureDescriptor { mip_level_count: 5, ..shape });
        let mut random = fastrand::Rng::with_seed(1);
        // The later levels end within a block, and the last is smaller than one.
        for level in [0, 1, 4] {
            let [width, height] = [texture.width() >> level, texture.height() >> level];
            let (across, down) = (width.div_ceil(block_width), height.div_ceil(block_height));
            let blocks = Vec::from_iter((0..across * down).map(|_| random_block(format, &mut random)));
            gpu.write_color(&texture, level, 0, &blocks.concat());
            let blocks = Vec::from_iter(
                blocks.iter().map(|block| (decode(format, block), palette_spans(format, block))),
            );
            let [left, top] = [width / 5, height / 3];
            let request = Request::top_down(Format::Rgba, Type::Float).rect(
                left as i32,
                top as i32,
                (width - left) as i32,
                (height - top) as i32,
            );
            for &route in routes {
                let source = Attachment::new(&texture).level(level);
                let pixels = readback.read(source, &request.clone().route(route)).unwrap().wait().unwrap();
                let places = (top..height).flat_map(|y| (left..width).map(move |x| [x, y]));
                let miss = places.zip(pixels.as_slice::<[f32; 4]>().unwrap()).find_map(|([x, y], got)| {
                    let (block, spans) = &blocks[(y / block_height * across + x / block_width) as usize];
                    let wanted = block[(y % block_height * block_width + x % block_width) as usize];
                    let is_near = got.iter().zip(wanted).zip(spans).all(|((got, wanted), span)| {
                        *got == wanted || (got - wanted).abs() <= allowed(format, wanted, *span)
                    });
                    (!is_near).then(|| {
                        format!("{format:?}, level {level}, {route}: {got:?} at {x}, {y}, not {wanted:?}")
                    })
                });
                misses.extend(miss.map(|miss| (format!("{format:?} {level}"), miss)));
            }
        }
    }
    assert!(misses.is_empty(), "{:#?}", misses.values());
    // `scripts/test-platforms` relies on SwiftShader for all three.
    let least = if gpu.adapter.get_info().name.contains("SwiftShader") { 3 } else { 1 };
    assert!(families.iter().count() >= least, "the adapter has just {families:?}");
}

#[test]
fn a_compressed_texture_must_be_bindable() {
    let has = |format: &TextureFormat| GPU.device.features().contains(format.required_features());
    let format = formats().into_iter().find(has).expect("the adapter has no compressed format");
    let make = |usage| GPU.device.create_texture(&descriptor(format, [8, 8], usage));
    assert_fails(
        READBACK.read(&make(TextureUsages::COPY_SRC), &Request::rgba8()),
        ErrorKind::Unsupported,
        "add TEXTURE_BINDING",
    );
    let copied = Request::rgba8().route(Route::Copy);
    assert_fails(READBACK.read(&make(READABLE), &copied), ErrorKind::Unsupported, "Route::Auto");
}
