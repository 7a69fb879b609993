//! Colour spaces, exposure, tone maps and screenshots.

use half::f16;
use wgpu::TextureFormat::*;
use wgpu_readback::ColorSpace::{Bt2100Hlg, Bt2100Pq, DisplayP3, Linear};
use wgpu_readback::harness::multisampled;
use wgpu_readback::*;

use crate::support::*;

const SRGB: ColorSpace = ColorSpace::Srgb;

fn greys(values: &[f32]) -> wgpu::Texture {
    let texels: Vec<_> =
        values.iter().flat_map(|grey| [*grey, *grey, *grey, 0.25]).map(f16::from_f32).collect();
    texture(Rgba16Float, [values.len() as u32, 1], &texels)
}

#[track_caller]
fn assert_greys(texture: &wgpu::Texture, request: Request, wanted: &[u8]) {
    let wanted: Vec<_> = wanted.iter().flat_map(|grey| [*grey, *grey, *grey, 255]).collect();
    for route in ROUTES {
        assert_eq!(read(texture, &request.clone().route(route)).bytes(), wanted, "{route}");
    }
}

#[test]
fn a_screenshot_of_floats_is_encoded_and_can_be_refined() {
    assert_greys(&greys(&[0.214, -1.0, f32::NAN, f32::INFINITY]), Request::screenshot(), &[127, 0, 0, 255]);
    let bright = greys(&[1.0, 2.0, 4.0, 8.0, f32::INFINITY]);
    assert_greys(&bright, Request::screenshot().tone_map(ToneMap::Reinhard), &[188, 213, 231, 242, 255]);
    assert_greys(&bright, Request::screenshot().exposure(0.125), &[99, 137, 188, 255, 255]);
    assert_greys(&greys(&[0.2, 2.0]), Request::screenshot().source_space(SRGB), &[51, 255]);

    let white = texture(Rgb10a2Unorm, [1, 1], &[594 * 0x10_0401u32]);
    assert_greys(&white, Request::screenshot().source_space(Bt2100Pq), &[255]);
}

#[test]
fn a_screenshot_of_bytes_is_those_bytes_made_opaque() {
    let texels = noise(1, 4 * 64 * 4);
    for (format, order) in [
        (Rgba8Unorm, [0, 1, 2]),
        (Rgba8UnormSrgb, [0, 1, 2]),
        (Bgra8Unorm, [2, 1, 0]),
        (Bgra8UnormSrgb, [2, 1, 0]),
    ] {
        let wanted: Vec<_> = texels
            .chunks(4)
            .flat_map(|texel| [texel[order[0]], texel[order[1]], texel[order[2]], 255])
            .collect();
        for route in ROUTES {
            assert_eq!(
                read(&texture(format, [64, 4], &texels), &Request::screenshot().route(route)).bytes(),
                wanted,
                "{format:?} on {route}"
            );
        }
    }
}

#[test]
fn a_screenshot_averages_samples_in_linear_light() {
    for format in [Rgba8Unorm, Rgba8UnormSrgb, Rgba16Float] {
        let [color, ..] = multisampled::draw(&GPU, format, Depth32Float);
        match is_gl() {
            true => assert_fails(
                READBACK.read(&color, &Request::screenshot()),
                ErrorKind::Unsupported,
                "resolve it",
            ),
            false => assert_greys(&color, Request::screenshot(), &[137; 15]),
        }
    }
}

fn pq_to_linear(signal: f64) -> f64 {
    let root = signal.powf(1.0 / 78.843_75);
    ((root - 0.835_937_5).max(0.0) / (18.851_562_5 - 18.6875 * root)).powf(16384.0 / 2610.0) * 10_000.0
        / 203.0
}

fn hlg_to_linear(signal: f64) -> f64 {
    let light = |e: f64| {
        if e <= 0.5 { e * e / 3.0 } else { (((e - 0.559_910_73) / 0.178_832_77).exp() + 0.284_668_92) / 12.0 }
    };
    light(signal) / light(0.75)
}

#[test]
fn the_hdr_curves_follow_their_formulas_both_ways() {
    let signals: Vec<_> = (0..4096u16).map(|nth| (f32::from(nth) / 4095.0).powi(2)).collect();
    let grey = |values: &[f32]| {
        texture(Rgba32Float, [64, 64], &values.iter().map(|c| [*c, *c, *c, 1.0]).collect::<Vec<_>>())
    };
    let red = |route| Request::top_down(Format::Red, Type::Float).route(route);
    for ((space, formula), route) in [(Bt2100Pq, pq_to_linear as fn(f64) -> f64), (Bt2100Hlg, hlg_to_linear)]
        .into_iter()
        .flat_map(|curve| PACKERS.map(|route| (curve, route)))
    {
        let light: Vec<_> = signals.iter().map(|signal| formula((*signal).into()) as f32).collect();
        let decoded = read(&grey(&signals), &red(route).color_space(space, Linear));
        for (got, wanted) in decoded.as_slice::<f32>().unwrap().iter().zip(&light) {
            assert!(
                (got - wanted).abs() <= 2e-6 * wanted.max(0.05),
                "{space:?} on {route}: {got} for {wanted}"
            );
        }
        let encoded = read(&grey(&light), &red(route).color_space(Linear, space));
        for (got, wanted) in encoded.as_slice::<f32>().unwrap().iter().zip(&signals) {
            assert!((got - wanted).abs() <= 5e-5, "{space:?} on {route}: {got} for {wanted}");
        }
    }
}

#[test]
fn primaries_are_converted_and_linear_light_is_not_clamped() {
    let red = texture(Rgba8Unorm, [1, 1], &[255u8, 0, 0, 255]);
    for route in PACKERS {
        assert_eq!(
            read(&red, &Request::rgb8().color_space(SRGB, DisplayP3).route(route)).bytes(),
            [234, 51, 35]
        );
        let light = read(
            &red,
            &Request::top_down(Format::Rgb, Type::Float).color_space(DisplayP3, Linear).route(route),
        );
        assert!(
            light
                .as_slice::<f32>()
                .unwrap()
                .iter()
                .zip([1.224_94, -0.042_06, -0.019_64])
                .all(|(got, wanted)| (got - wanted).abs() < 1e-5)
        );
        // Where the primaries stay, a channel at its brightest leaks nothing into the others.
        assert_eq!(
            read(&red, &Request::rgb8().color_space(Bt2100Hlg, Bt2100Pq).route(route)).bytes()[1..],
            [0, 0]
        );
    }
}

#[test]
fn a_layout_carries_its_space() {
    let space = |request: Request| request.layout(1, 1).unwrap().color_space();
    assert_eq!(space(Request::rgba8()), None);
    assert_eq!(space(Request::rgba8().srgb(Srgb::Decode)), Some(Linear));
    assert_eq!(space(Request::nv12().exposure(2.0)), Some(SRGB));
    assert_eq!(space(Request::screenshot().output_space(Bt2100Hlg)), Some(Bt2100Hlg));
}

#[test]
fn a_surfaces_space_depends_on_its_format_only_if_it_is_auto() {
    use wgpu::SurfaceColorSpace as Surface;
    let surfaces = [
        (Surface::Auto, Rgba16Float),
        (Surface::Auto, Rgb10a2Unorm),
        (Surface::Srgb, Rgba16Float),
        (Surface::Bt2100Pq, Rgb10a2Unorm),
    ];
    assert_eq!(
        surfaces.map(|(space, format)| ColorSpace::of_surface(space, format).unwrap()),
        [Linear, SRGB, SRGB, Bt2100Pq]
    );
}

#[test]
fn colour_options_are_refused_where_they_mean_nothing() {
    assert_fails(
        READBACK.read(&greys(&[0.5]), &Request::screenshot().exposure(f32::NAN)),
        ErrorKind::InvalidValue,
        "finite",
    );
    let ids = Request::new(Format::RedInteger, Type::UnsignedInt).tone_map(ToneMap::Reinhard);
    assert_fails(
        READBACK.read(&texture(R32Uint, [1, 1], &[1u32]), &ids),
        ErrorKind::InvalidOperation,
        "leave them off",
    );
}

#[test]
fn a_read_of_what_the_source_lacks_names_a_request_that_suits_it() {
    let depth =
        GPU.depth_stencil_texture(Depth32Float, [1, 1], wgpu::TextureUsages::TEXTURE_BINDING, &[0.5], &[]);
    let color = || Framebuffer::from(&greys(&[0.5]));
    for (source, request, remedy) in [
        (
            Framebuffer::from(&depth),
            Request::screenshot(),
            "no colour, only depth; read a colour texture, or use Request::depth",
        ),
        (Framebuffer::from(&depth), Request::stencil(), "no stencil, only depth"),
        (
            color(),
            Request::depth(),
            "no depth, only colour; read a depth texture, or use Request::screenshot",
        ),
        (color().read_buffer(None), Request::rgba8(), "choose a colour attachment"),
        (color().read_buffer(2), Request::rgba8(), "an index below 1"),
    ] {
        assert_fails(READBACK.read(source, &request), ErrorKind::InvalidOperation, remedy);
    }
}

#[test]
fn an_option_counts_as_set_even_at_its_neutral_value() {
    let opaque = Request::rgba8().opaque(true);
    assert_greys(&greys(&[0.5]), opaque.clone(), &[128]);
    for request in
        [opaque.clone().exposure(1.001), opaque.clone().exposure(1.0), opaque.tone_map(ToneMap::Clip)]
    {
        assert_greys(&greys(&[0.5]), request, &[188]);
    }
    // Where colour options are refused, the neutral values are not.
    let ids = Request::new(Format::RedInteger, Type::UnsignedInt).exposure(1.0).tone_map(ToneMap::Clip);
    let pixels = read(&texture(R32Uint, [1, 1], &[7u32]), &ids);
    assert_eq!((pixels.bytes(), pixels.layout().color_space()), (&[7, 0, 0, 0][..], None));
    let indices = Attachment::new(&texture(R8Uint, [1, 1], &[1u8])).color_index(true);
    let red = Transfer::new().index_to_color_map(Channel::Red, Table::new(&[0.0, 0.2]).unwrap());
    assert_eq!(read(indices, &Request::rgb8().transfer(red).exposure(1.0)).bytes(), [51, 0, 0]);
}

#[test]
fn extended_spaces_continue_the_curve_past_one_and_through_zero() {
    let space = ColorSpace::of_surface(wgpu::SurfaceColorSpace::ExtendedSrgb, Rgba16Float).unwrap();
    let signals: Vec<f32> =
        [1.5, 1.25, -0.5].into_iter().chain((-100..=100).map(|nth| (nth as f32 / 37.0).powi(3))).collect();
    let lights: Vec<f32> =
        signals.iter().map(|c| (srgb_to_linear(c.abs().min(16.0).into()) as f32).copysign(*c)).collect();
    assert_eq!(format!("{:.3?}", &lights[..3]), "[2.537, 1.666, -0.214]");
    let clamped: Vec<f32> = signals.iter().map(|c| c.clamp(-16.0, 16.0)).collect();
    let ways = [
        (&signals, space, Linear, &lights),
        (&lights, Linear, space, &clamped),
        (&signals, space, space, &clamped),
    ];
    for ((stored, from, to, wanted), route) in
        ways.into_iter().flat_map(|way| PACKERS.map(|route| (way, route)))
    {
        let request = Request::top_down(Format::Red, Type::Float).color_space(from, to).route(route);
        let pixels = read(&texture(R32Float, [stored.len() as u32, 1], stored), &request);
        for (got, wanted) in pixels.as_slice::<f32>().unwrap().iter().zip(wanted) {
            assert!(
                (got - wanted).abs() <= 1e-5 * wanted.abs().max(1.0),
                "{got} for {wanted}, {from:?} to {to:?} on {route}"
            );
        }
    }
    // P3's green lies outside sRGB, and a source of bytes must not clamp it.
    let green = Request::top_down(Format::Red, Type::Float).color_space(ColorSpace::DisplayP3, space);
    let red = read(&texture(Rgba8Unorm, [1, 1], &[[0u8, 255, 0, 255]]), &green).as_slice::<f32>().unwrap()[0];
    assert!((red + 0.5116).abs() < 1e-3, "{red}");
}
