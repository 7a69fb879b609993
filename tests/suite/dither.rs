//! Dither has no cases, so these are its properties.

use wgpu::TextureFormat::{Rgba8Unorm, Rgba16Unorm, Rgba32Float};
use wgpu_readback::*;

use crate::support::*;

const SIDE: u32 = 128;

fn flat([r, g, b]: [f64; 3]) -> wgpu::Texture {
    texture(Rgba32Float, [SIDE; 2], &vec![[r, g, b, 0.3].map(|value| value as f32); (SIDE * SIDE) as usize])
}

/// Checks a plane of codes. Each is one of the two around `exact`, and any 64×64 of them have that as their mean.
#[track_caller]
fn assert_dithered(codes: &[u16], exact: f64, what: &str) {
    assert!(codes.iter().all(|code| (f64::from(*code) - exact).abs() < 1.0), "{what}");
    let width = codes.len().isqrt();
    for corner in (0..=width - 64).step_by(21) {
        let area = codes.chunks(width).skip(corner).take(64).flat_map(|row| &row[corner..][..64]);
        let mean = area.map(|code| f64::from(*code)).sum::<f64>() / 4096.0;
        assert!((mean - exact).abs() <= 0.05, "{what}: the mean is {mean}, and not {exact}");
    }
}

/// Every `step`th element of bytes or shorts.
fn codes(bytes: &[u8], ty: Type, first: usize, step: usize) -> Vec<u16> {
    let elements = bytes.chunks(ty.size() as usize).skip(first).step_by(step);
    elements.map(|element| element.iter().rfold(0, |code, byte| code << 8 | u16::from(*byte))).collect()
}

fn colors() -> impl Iterator<Item = [f64; 3]> {
    let mut random = fastrand::Rng::with_seed(1);
    std::iter::repeat_with(move || [(); 3].map(|()| random.f64())).take(6).chain([[0.0005, 0.9995, 0.5]])
}

#[test]
fn a_flat_area_keeps_its_mean_and_alpha_is_only_rounded() {
    for (color, route) in colors().flat_map(|color| PACKERS.map(|route| (color, route))) {
        let shot = Request::transparent().straight_alpha(Blending::Linear).dither(true).route(route);
        let pixels = read(&flat(color.map(|value| 0.3 * srgb_to_linear(value))), &shot);
        let packed = Request::top_down(Format::Rgb, Type::UnsignedShort565).dither(true).route(route);
        let packed = codes(read(&flat(color), &packed).bytes(), Type::UnsignedShort, 0, 1);
        for (channel, (shift, most)) in [(11, 31), (5, 63), (0, 31)].into_iter().enumerate() {
            let what = format!("channel {channel} of {color:?} on {route}");
            assert_dithered(
                &codes(pixels.bytes(), Type::UnsignedByte, channel, 4),
                255.0 * color[channel],
                &what,
            );
            let fields = Vec::from_iter(packed.iter().map(|pixel| pixel >> shift & most));
            assert_dithered(&fields, f64::from(most) * color[channel], &what);
        }
        assert!(pixels.bytes().chunks(4).all(|pixel| pixel[3] == 77));
    }
}

#[test]
fn video_keeps_the_means_of_luma_and_chroma() {
    for (color @ [r, g, b], route) in colors().flat_map(|color| PACKERS.map(|route| (color, route))) {
        let luma = 0.2126 * r + 0.7152 * g + 0.0722 * b;
        let exact =
            [16.0 + 219.0 * luma, 128.0 + 224.0 * (b - luma) / 1.8556, 128.0 + 224.0 * (r - luma) / 1.5748];
        let left = Request::nv12().yuv(Yuv::default().siting(ChromaSiting::Left));
        for (request, shift, scale) in [(left, 0, 1.0), (Request::p010(), 6, 4.0)] {
            let pixels = read(&flat(color), &request.dither(true).route(route));
            let ty = pixels.layout().ty();
            let (y, chroma) = pixels.bytes().split_at(pixels.layout().planes()[1].offset() as usize);
            for (codes, exact) in
                [codes(y, ty, 0, 1), codes(chroma, ty, 0, 2), codes(chroma, ty, 1, 2)].iter().zip(exact)
            {
                let codes = Vec::from_iter(codes.iter().map(|code| code >> shift));
                assert_dithered(&codes, scale * exact, &format!("{color:?} as {ty} on {route}"));
            }
        }
    }
}

#[test]
fn the_pattern_is_the_same_on_both_routes_in_any_bands_and_from_any_part_of_the_source() {
    let (gpu, readback) = own_readback(Config::new().band_bytes(3000));
    let texels = noise(1, 8 * 340 * 12);
    let usage = wgpu_readback::harness::textures::READABLE;
    let source = gpu.color_texture(Rgba16Unorm, [340, 12], usage, &texels);
    let rows = texels.chunks(8 * 340).skip(2).flat_map(|row| &row[8 * 6..]);
    let part = texture(Rgba16Unorm, [334, 10], &Vec::from_iter(rows.copied()));
    for request in [Request::rgb8().channels_first(true), Request::uyvy(), Request::i420()] {
        let wanted = read(&part, &request.clone().dither(true).route(Route::Cpu));
        assert!(wanted.bytes() != read(&part, &request.clone().route(Route::Cpu)).bytes());
        for route in PACKERS {
            let (request, mut got) =
                (request.clone().dither(true).route(route), vec![0; wanted.bytes().len()]);
            readback.read_into(&source, &request.rect(6, 2, 334, 10), &mut got).unwrap();
            assert!(got == wanted.bytes(), "{} on {route}", wanted.layout().format());
        }
    }
}

#[test]
fn a_value_that_a_code_holds_stays_as_it_is() {
    let texels = noise(1, 8 * 64 * 64);
    for (format, width, ty) in [(Rgba8Unorm, 128, Type::UnsignedByte), (Rgba16Unorm, 64, Type::UnsignedShort)]
    {
        for route in PACKERS {
            let request = Request::top_down(Format::Rgba, ty).dither(true).route(route);
            assert!(
                read(&texture(format, [width, 64], &texels), &request).bytes() == texels,
                "{ty} on {route}"
            );
        }
    }
}
