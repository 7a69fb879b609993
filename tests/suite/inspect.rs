//! A picture of any texture.

use wgpu::TextureFormat::{self, *};
use wgpu::TextureUsages;
use wgpu_readback::harness::conformance::source::{COLOR_FORMATS, DEPTH_STENCIL_FORMATS};
use wgpu_readback::harness::multisampled;
use wgpu_readback::harness::textures::READABLE;
use wgpu_readback::*;

use crate::properties::random_texels;
use crate::sources::layered;
use crate::support::*;
use crate::write_modes::filled;

const MAGENTA: [u8; 3] = [255, 0, 255];
const CYAN: [u8; 3] = [0, 255, 255];

/// The colours of an inspection, which must be opaque, and the same on both routes to within a code.
#[track_caller]
fn shown(source: impl Into<Framebuffer>, request: &Request) -> Vec<[u8; 3]> {
    let source = source.into();
    let [on_gpu, on_cpu] = PACKERS.map(|route| read(&source, &request.clone().route(route)));
    assert_near(on_gpu.bytes(), &on_cpu, 1.0);
    assert_eq!(on_gpu.report().inspected_range(), on_cpu.report().inspected_range());
    assert!(on_gpu.bytes().chunks(4).all(|pixel| pixel[3] == 255));
    without_alpha(on_gpu.bytes()).as_chunks().0.to_vec()
}

fn row(format: TextureFormat, texels: &[impl bytemuck::Pod]) -> wgpu::Texture {
    texture(format, [texels.len() as u32, 1], texels)
}

fn greys<const COUNT: usize>(codes: [u8; COUNT]) -> [[u8; 3]; COUNT] {
    codes.map(|code| [code; 3])
}

#[test]
fn every_readable_format_gives_a_picture_with_something_in_it() {
    for format in COLOR_FORMATS.into_iter().chain(DEPTH_STENCIL_FORMATS).step_by(sample_step().min(5)) {
        let texture = match format.has_color_aspect() {
            true => texture(format, [8, 4], &random_texels(&mut fastrand::Rng::with_seed(1), format, 32)),
            false => GPU.depth_stencil_texture(
                format,
                [8, 4],
                READABLE,
                &[0.98, 0.981, 0.984, 0.99],
                &[1, 2, 3, 4],
            ),
        };
        let mut colors = shown(&texture, &Request::inspect());
        colors.sort_unstable();
        colors.dedup();
        assert!(colors.len() >= 3, "{format:?} shows only {colors:?}");
    }
}

#[test]
fn colour_is_a_screenshot_where_it_is_opaque_and_lies_over_a_chequerboard() {
    let opaque = Vec::from_iter((0..=255u8).map(|code| [code, 255 - code, code / 2, 255]));
    let source = row(Rgba8UnormSrgb, &opaque);
    assert_eq!(shown(&source, &Request::inspect()).concat(), without_alpha(opaque.as_flattened()));
    let light = row(Rgba32Float, &[[0.2f32, 4.0, -1.0, 1.0]]);
    let graded = |request: Request| request.exposure(0.5).tone_map(ToneMap::Reinhard);
    assert_eq!(
        shown(&light, &graded(Request::inspect()))[0],
        read(&light, &graded(Request::screenshot())).bytes()[..3]
    );

    let clear = shown(&texture(Rgba8Unorm, [16, 16], &[[0u8; 4]; 256]), &Request::inspect());
    assert_eq!([0, 7, 8, 16 * 8, 16 * 8 + 8].map(|at| clear[at]), greys([102, 102, 153, 153, 102]));
    let half_white = row(Rgba8Unorm, &[[128u8; 4]]);
    assert_eq!(shown(&half_white, &Request::inspect()), greys([179]));
    assert_eq!(shown(&half_white, &Request::inspect().opaque(true)), greys([128]));
}

#[test]
fn colour_beyond_its_alpha_is_added_to_the_chequerboard() {
    let request = Request::inspect();
    let bytes = [[120u8, 90, 30, 0], [180, 90, 30, 0], [150, 20, 20, 30], [60, 20, 20, 30]];
    let wanted = [[222, 192, 132], [255, 192, 132], [240, 110, 110], [150, 110, 110]];
    assert_eq!(shown(&row(Rgba8Unorm, &bytes), &request), wanted);
    let doubled = row(Rgba8Unorm, &bytes.map(|texel| [texel; 2]).concat());
    assert_eq!(shown(&doubled, &request.clone().resize(4, 1)), wanted);

    let normals = row(Rgba32Float, &[[0.2f32, 0.4, -0.9, 0.0], [0.0, 0.0, 1.0, 0.0]]);
    assert_eq!(shown(&normals, &request), [[153, 204, 102], [102, 102, 255]]);
    // Light that was blended is encoded under its alpha, as a PNG of `transparent()` would show it.
    assert_eq!(shown(&row(Rgba32Float, &[[0.4f32, 0.1, 0.0, 0.5]]), &request), [[167, 113, 51]]);
}

#[test]
fn a_range_shows_what_one_huge_value_has_left_black() {
    let floats = row(R32Float, &[0.0, 20.0, 100.0, f32::MAX]);
    assert_eq!(shown(&floats, &Request::inspect()), greys([0, 0, 0, 255]));
    assert_eq!(shown(&floats, &Request::inspect().inspect_range(0.0, 100.0)), greys([0, 51, 255, 255]));
}

#[test]
fn depth_is_stretched_over_what_it_holds_without_either_background() {
    let values = [1.0, 65_500.0 / 65_535.0, 65_505.0 / 65_535.0, 65_525.0 / 65_535.0, 0.0];
    for format in [Depth16Unorm, Depth32Float, Depth24PlusStencil8] {
        let depth = GPU.depth_stencil_texture(format, [5, 1], READABLE, &values, &[]);
        assert_eq!(
            shown(&depth, &Request::inspect()),
            [[0, 0, 102], [0; 3], [51; 3], [255; 3], [102, 0, 0]],
            "{format:?}"
        );
        assert_eq!(shown(&depth, &Request::inspect().rect(0, 0, 3, 1))[1..], greys([0, 255]));
        assert_eq!(shown(&depth, &Request::inspect().rect(0, 0, 1, 1)), [[0, 0, 102]]);
    }
}

#[test]
fn one_channel_of_floats_is_stretched_over_any_finite_range() {
    let request = Request::inspect();
    let floats = row(R32Float, &[0.0, 20.0, 100.0, f32::NAN, f32::INFINITY, f32::NEG_INFINITY]);
    assert_eq!(shown(&floats, &request), [[0; 3], [51; 3], [255; 3], MAGENTA, CYAN, CYAN]);
    assert_eq!(read(&floats, &request).report().inspected_range(), Some([0.0, 100.0]));
    assert_eq!(shown(&row(R32Float, &[f32::MIN, -0.6 * f32::MAX, f32::MAX]), &request), greys([0, 51, 255]));
    assert_eq!(shown(&row(R32Float, &[1e-30f32, 2e-30, 6e-30]), &request), greys([0, 51, 255]));
    assert_eq!(shown(&row(R32Float, &[-7f32; 2]), &request), greys([128; 2]));
    assert_eq!(shown(&row(R32Float, &[f32::NAN]), &request), [MAGENTA]);
}

#[test]
fn a_fixed_range_holds_for_any_frame_and_shows_colours_as_stored() {
    let (floats, fixed) =
        (row(R32Float, &[-5f32, 20.0, 500.0]), |black, white| Request::inspect().inspect_range(black, white));
    assert_eq!(shown(&floats, &fixed(0.0, 100.0)), greys([0, 51, 255]));
    assert_eq!(shown(&floats, &fixed(100.0, 0.0)), greys([255, 204, 0]));
    assert_eq!(shown(&floats, &fixed(20.0, 20.0)), greys([0, 128, 255]));
    assert_eq!(shown(&row(Rgba32Float, &[[-1.0f32, -0.6, 1.0, 0.0]]), &fixed(-1.0, 1.0)), [[0, 51, 255]]);
    assert_eq!(shown(&row(Rgba8UnormSrgb, &[[0u8, 20, 255, 0]]), &fixed(0.0, 0.5)), [[0, 40, 255]]);
    // Normalised data has its type's range.
    assert_eq!(shown(&row(R8Unorm, &[40u8, 50]), &Request::inspect()), greys([40, 50]));
    assert_eq!(shown(&row(Rgba8Snorm, &[[-127i8, 25, 127, 0]]), &Request::inspect()), [[0, 153, 255]]);
}

#[test]
fn each_integer_has_its_own_colour_in_any_format_far_from_its_neighbours() {
    let request = Request::inspect();
    let colors = shown(&row(R32Sint, &Vec::from_iter(-1000..1000i32)), &request);
    let apart = |a: [u8; 3], b: [u8; 3]| a.into_iter().zip(b).map(|(a, b)| a.abs_diff(b)).max().unwrap();
    assert!(colors.windows(2).all(|pair| apart(pair[0], pair[1]) > 80));
    assert!(colors.iter().all(|color| apart(*color, MAGENTA).min(apart(*color, CYAN)) >= 48));
    assert_eq!(std::collections::BTreeSet::from_iter(&colors).len(), 2000);
    assert_eq!(colors[1000..1003], [[0; 3], [204, 176, 153], [170, 113, 66]]);

    let both = GPU.depth_stencil_texture(Depth24PlusStencil8, [3, 1], READABLE, &[], &[0, 1, 2]);
    assert_eq!(shown(Framebuffer::new().stencil(&both), &request), colors[1000..1003]);
    let wide =
        shown(&row(Rgba8Uint, &[[0u8; 4], [1, 0, 0, 0], [1, 1, 0, 0], [1, 1, 1, 0], [1; 4]]), &request);
    assert!(wide[..2] == colors[1000..1002] && wide.windows(2).all(|pair| apart(pair[0], pair[1]) > 50));
}

#[test]
fn one_nan_or_infinity_in_any_channel_shows_through_any_options_and_at_any_size() {
    let mut texels = vec![[0.3f32, 0.3, 0.3, 1.0]; 300 * 100];
    (texels[7][3], texels[8][0], texels[99 * 300 + 150][2]) = (f32::NAN, f32::INFINITY, f32::NEG_INFINITY);
    let source = texture(Rgba32Float, [300, 100], &texels);
    let graded = Request::inspect().exposure(0.0).source_space(ColorSpace::DisplayP3).opaque(true);
    for request in
        [Request::inspect(), graded.tone_map_first(true), Request::inspect().inspect_range(0.0, 1.0)]
    {
        let [bar, nan, infinity, plain, _] = shown(&source, &request.fit(5, 1))[..] else { panic!() };
        assert!([bar, nan, infinity] == [[0; 3], MAGENTA, CYAN] && plain[0] == plain[1], "{plain:?}");
    }
}

#[test]
fn a_multisampled_texture_needs_no_policy() {
    if !can_test_multisampling() {
        return;
    }
    let ([color, ids, depth], request) =
        (multisampled::draw(&GPU, Rgba8UnormSrgb, Depth32Float), Request::inspect());
    let [floats, ..] = multisampled::draw(&GPU, R16Float, Depth32Float);
    assert_eq!(shown(&color, &request), greys([137; 15]));
    assert_eq!(shown(&floats, &request), greys([64; 15]));
    assert_eq!(shown(&ids, &request), shown(&texture(R8Uint, [5, 3], &[10u8; 15]), &request));
    for (request, nth) in [(request.clone(), 0), (request.samples(Samples::Max), 2)] {
        assert_eq!(shown(&depth, &request), greys([128; 15]));
        assert_eq!(read(&depth, &request).report().inspected_range(), Some([multisampled::DEPTHS[nth]; 2]));
    }
}

#[test]
fn all_layers_and_bands_share_one_range_in_every_destination() {
    let (gpu, readback) = own_readback(Config::new().band_bytes(2000));
    let stack = layered(
        &gpu,
        R32Float,
        wgpu::TextureDimension::D2,
        [5, 17, 3],
        READABLE | TextureUsages::COPY_DST,
        false,
    );
    let values = Vec::from_iter((0..255u8).map(|code| 10.0 * f32::from(code + u8::from(code > 100))));
    for (layer, values) in (0..).zip(values.chunks(85)) {
        gpu.write_color(&stack, 0, layer, bytemuck::cast_slice(values));
    }
    let wanted = Vec::from_iter(
        values.iter().map(|value| (value / 10.0) as u8).flat_map(|code| [code, code, code, 255]),
    );
    let source = Attachment::new(&stack).all_layers();
    for request in PACKERS.map(|route| Request::inspect().route(route)) {
        let mut in_slice = vec![0; wanted.len()];
        readback.read_into(&source, &request, &mut in_slice).unwrap();
        let in_buffer = filled(&gpu, &readback, &vec![0; wanted.len()], true, |buffer| {
            let report = readback.read_into_buffer(&source, &request, buffer, 0).unwrap();
            assert_eq!(report.inspected_range(), Some([0.0, 2550.0]));
        });
        // Two reads of one encoder each find their own range.
        let mut encoder = gpu.encoder();
        let [whole, last] = [source.clone(), source.clone().layer(2)]
            .map(|source| readback.record(&mut encoder, source, &request));
        gpu.submit(encoder);
        assert!(
            [in_slice, in_buffer, whole.unwrap().wait().unwrap().into_vec()].iter().all(|got| *got == wanted)
        );
        assert_eq!(last.unwrap().wait().unwrap().bytes()[..4], [0, 0, 0, 255]);
    }
}

#[test]
fn what_an_inspection_cannot_take_is_named() {
    use ErrorKind::{InvalidOperation, InvalidValue, Unsupported};
    let (source, request) = (noisy(&GPU, 1, [2, 2]).0, Request::inspect);
    for (request, kind, remedy) in [
        (request().inspect_range(0.0, f32::INFINITY), InvalidValue, "finite numbers"),
        (request().transfer(Transfer::new().scale([2.0; 4])), InvalidOperation, "its own colours"),
        (request().output_space(ColorSpace::Linear), InvalidOperation, "output_space off"),
        (request().route(Route::Copy), Unsupported, "Route::Auto"),
    ] {
        assert_fails(READBACK.read(&source, &request), kind, remedy);
    }
}
