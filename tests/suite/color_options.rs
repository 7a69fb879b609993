//! sRGB, alpha and downscaling.

use wgpu::TextureFormat;
use wgpu_readback::harness::multisampled;
use wgpu_readback::*;

use crate::support::*;

fn floats() -> Request {
    Request::top_down(Format::Rgba, Type::Float)
}

#[test]
fn the_srgb_curves_follow_the_formulas_with_the_same_bits_on_both_routes() {
    let values: Vec<f32> = (0..8192)
        .map(|step| (step as f32 / 8000.0).powi(3))
        .chain([-1.0, f32::NAN, 0.003_130_8, 0.04045])
        .collect();
    let texture = texture(TextureFormat::Rgba32Float, [values.len() as u32 / 4, 1], &values);
    for (direction, formula) in
        [(Srgb::Encode, linear_to_srgb as fn(f64) -> f64), (Srgb::Decode, srgb_to_linear)]
    {
        let [gpu, cpu] = PACKERS.map(|route| read(&texture, &floats().srgb(direction).route(route)));
        assert_eq!(gpu.bytes(), cpu.bytes());
        for (nth, (got, &value)) in gpu.as_slice::<f32>().unwrap().iter().zip(&values).enumerate() {
            let clamped = if value.is_nan() { 0.0 } else { value.clamp(0.0, 1.0) };
            let wanted = if nth % 4 == 3 { value.into() } else { formula(clamped.into()) };
            assert!(
                (f64::from(*got) - wanted).abs() < 2e-6,
                "{direction:?} of {value}: {got}, expected {wanted}"
            );
        }
    }
}

#[test]
fn a_linear_float_target_saves_as_the_codes_of_an_srgb_one() {
    let codes: Vec<u8> = (0..=255).flat_map(|code| [code, code, code, 255]).collect();
    let linear = |(nth, code): (usize, &u8)| {
        half::f16::from_f64(if nth % 4 == 3 { 1.0 } else { srgb_to_linear(f64::from(*code) / 255.0) })
    };
    let float = texture(
        TextureFormat::Rgba16Float,
        [256, 1],
        &codes.iter().enumerate().map(linear).collect::<Vec<_>>(),
    );
    let encoded = texture(TextureFormat::Bgra8UnormSrgb, [256, 1], &codes);
    for route in ROUTES {
        assert_eq!(read(&float, &Request::rgba8().srgb(Srgb::Encode).route(route)).bytes(), codes);
        assert_eq!(
            read(&encoded, &Request::rgba8().srgb(Srgb::Encode).route(route)).bytes(),
            codes,
            "not encoded twice"
        );
        assert_eq!(
            read(&encoded, &Request::rgba8().route(route)).bytes(),
            codes,
            "the default changes nothing"
        );
        assert_eq!(read(&encoded, &Request::rgba8().srgb(Srgb::Decode).route(route)).bytes()[4 * 188], 128);
    }
}

#[test]
fn unpremultiply_and_opaque() {
    let texels: [u8; 12] = [20, 40, 51, 51, 9, 9, 9, 0, 137, 0, 188, 128];
    let [plain, encoded] = [TextureFormat::Rgba8Unorm, TextureFormat::Rgba8UnormSrgb]
        .map(|format| texture(format, [3, 1], &texels));
    for route in PACKERS {
        let request = Request::rgba8().route(route);
        assert_eq!(
            read(&plain, &request.clone().unpremultiply(true)).bytes()[..8],
            [100, 200, 255, 51, 0, 0, 0, 0]
        );
        assert_eq!(read(&plain, &request.clone().opaque(true)).bytes()[..8], [20, 40, 51, 255, 9, 9, 9, 255]);
        assert_eq!(
            read(&plain, &request.clone().unpremultiply(true).opaque(true)).bytes()[..4],
            [100, 200, 255, 255]
        );
        // 137 is a quarter in linear light, and 188 a half.
        assert_eq!(read(&encoded, &request.unpremultiply(true)).bytes()[8..], [187, 0, 255, 128]);
    }
}

#[test]
fn an_attachments_own_space_counts_only_where_colours_are_converted_and_none_is_named() {
    let source = Attachment::new(&texture(TextureFormat::Rgba8Unorm, [1, 1], &[55u8, 55, 55, 255]));
    let requests = [
        Request::screenshot(),
        Request::inspect(),
        Request::rgba8(),
        Request::screenshot().source_space(ColorSpace::Srgb),
    ];
    let reds =
        requests.map(|request| read(source.clone().color_space(ColorSpace::Linear), &request).bytes()[0]);
    assert_eq!(reds, [128, 128, 55, 55]);
}

#[test]
fn the_transparent_preset_knows_how_each_kind_of_target_blends() {
    for (format, texel, wanted) in [
        (TextureFormat::Rgba8Unorm, [128u8; 4], [255, 255, 255, 128]),
        (TextureFormat::Rgba8UnormSrgb, [188, 188, 188, 128], [255, 255, 255, 128]),
        (TextureFormat::Rgba8UnormSrgb, [9, 9, 9, 0], [0; 4]),
    ] {
        for route in PACKERS {
            let pixels = read(&texture(format, [1, 1], &texel), &Request::transparent().route(route));
            assert!(
                pixels.bytes() == wanted && pixels.layout().has_straight_alpha(),
                "{format:?} on {route}"
            );
        }
    }
}

#[test]
fn tone_mapping_first_keeps_one_bright_sample_or_texel_from_filling_its_pixel() {
    let values = [16.0, 0.0, 0.0, 0.0].map(|value| [value, value, value, 1.0].map(half::f16::from_f32));
    let texels = (texture(TextureFormat::Rgba16Float, [2, 2], &values), Request::screenshot().resize(1, 1));
    // One of its four samples is 1.
    let [samples, ..] = multisampled::draw(&GPU, TextureFormat::Rgba16Float, TextureFormat::Depth32Float);
    let samples = (!is_gl()).then(|| (samples, Request::screenshot().exposure(16.0)));
    for (source, request) in samples.into_iter().chain([texels]) {
        for (tone_map, wanted) in [(ToneMap::Clip, [137, 255]), (ToneMap::Reinhard, [133, 231])] {
            for route in PACKERS {
                let request = request.clone().tone_map(tone_map).route(route);
                let red = |is_first| read(&source, &request.clone().tone_map_first(is_first)).bytes()[0];
                assert_eq!([true, false].map(red), wanted, "{request:?}");
            }
        }
    }
}

#[test]
fn downscaling_averages_areas_in_any_bands() {
    let ([width, height], banded) = ([347, 53], readback_with(Config::new().band_bytes(40_000)));
    let (texture, texels) = noisy(&GPU, 1, [width, height]);
    // How much of each input pixel lies in an output pixel.
    let shares = |nth: u32, from: u32, to: u32| {
        let [start, end] = [nth, nth + 1].map(|edge| f64::from(edge * from) / f64::from(to));
        (start as u32..end.ceil() as u32)
            .map(move |at| (at, (end.min((at + 1).into()) - start.max(at.into())) / (end - start)))
    };
    for [across, down] in [[100, 9], [346, 53], [347, 20], [1, 1]] {
        for (readback, route) in [(&*READBACK, Route::Gpu), (&banded, Route::Gpu), (&banded, Route::Cpu)] {
            let mut values = vec![0f32; (4 * across * down) as usize];
            readback
                .read_into(
                    &texture,
                    &floats().downscale(across, down).route(route),
                    bytemuck::cast_slice_mut(&mut values),
                )
                .unwrap();
            for (nth, got) in (0..).zip(values) {
                let row = |y: u32| {
                    shares(nth / 4 % across, width, across)
                        .map(|(x, share)| share * f64::from(texels[(4 * (y * width + x) + nth % 4) as usize]))
                        .sum::<f64>()
                };
                let wanted =
                    shares(nth / 4 / across, height, down).map(|(y, share)| share * row(y)).sum::<f64>()
                        / 255.0;
                assert!(
                    (f64::from(got) - wanted).abs() < 1e-5,
                    "{across}×{down} on {route}: {got}, expected {wanted}"
                );
            }
        }
    }
}

#[test]
fn an_srgb_thumbnail_is_averaged_in_linear_light_and_only_it_is_mapped() {
    let checker =
        texture(TextureFormat::Rgba8UnormSrgb, [2, 2], &[0u32, !0, !0, 0].map(|texel| texel | 0xff << 24));
    for route in PACKERS {
        assert_eq!(
            read(&checker, &Request::rgba8().downscale(1, 1).route(route)).bytes(),
            [188, 188, 188, 255]
        );
    }
    assert_eq!(
        read(&checker, &Request::rgba8().downscale(1, 1).route(Route::Gpu)).report().bytes_mapped(),
        4
    );
}

#[test]
fn options_that_do_not_fit_are_errors() {
    let ((color, _), ids) = (noisy(&GPU, 1, [4, 4]), texture(TextureFormat::R32Uint, [2, 1], &[1u32, 3]));
    let request = Request::rgba8();
    assert_fails(
        READBACK.read(&color, &request.clone().downscale(0, 1)),
        ErrorKind::InvalidValue,
        "1×1 or more",
    );
    assert_fails(
        READBACK.read(&color, &request.clone().downscale(5, 1)),
        ErrorKind::InvalidOperation,
        "no more pixels",
    );
    assert_fails(
        READBACK.read(&color, &request.rect(1, 0, 4, 4).downscale(2, 2)),
        ErrorKind::InvalidOperation,
        "inside",
    );
    assert_fails(
        READBACK.read(&ids, &Request::new(Format::RedInteger, Type::Int).downscale(1, 1)),
        ErrorKind::InvalidOperation,
        "Resampling::Nearest",
    );
}
