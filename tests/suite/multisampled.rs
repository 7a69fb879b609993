//! Multisampled sources, by each policy.

use wgpu::{TextureFormat, TextureUsages};
use wgpu_readback::harness::multisampled::draw;
use wgpu_readback::harness::textures::descriptor;
use wgpu_readback::pick::{Cursor, Picker, Query, Targets};
use wgpu_readback::*;

use crate::support::*;

/// wgpu's GL backend cannot bind a multisampled texture, and says nothing. It must be an error here.
fn assert_refused_on_gl() {
    for (format, request) in [
        (TextureFormat::Rgba8Unorm, Request::rgba8()),
        (TextureFormat::Depth24PlusStencil8, Request::stencil()),
    ] {
        let description = descriptor(format, [5, 3], TextureUsages::RENDER_ATTACHMENT);
        let texture = GPU.device.create_texture(&wgpu::TextureDescriptor { sample_count: 4, ..description });
        assert_fails(
            READBACK.read(&texture, &request.samples(Samples::One(0))),
            ErrorKind::Unsupported,
            "the GL backend",
        );
    }
}

#[track_caller]
fn assert_all(texture: &wgpu::Texture, format: Format, samples: Samples, wanted: u8) {
    for route in ROUTES {
        let pixels =
            read(texture, &Request::top_down(format, Type::UnsignedByte).samples(samples).route(route));
        assert_eq!(pixels.bytes(), [wanted; 15], "{:?} by {samples:?} on {route}", texture.format());
    }
}

#[test]
fn colour_is_averaged_in_linear_light_or_taken_from_one_sample() {
    if is_gl() {
        return assert_refused_on_gl();
    }
    // A quarter of white is 137 in sRGB.
    for (format, mean) in [
        (TextureFormat::Rgba8Unorm, 64),
        (TextureFormat::Rgba8UnormSrgb, 137),
        (TextureFormat::Rgba16Float, 64),
    ] {
        let [color, ..] = draw(&GPU, format, TextureFormat::Depth32Float);
        assert_all(&color, Format::Green, Samples::Average, mean);
        assert_all(&color, Format::Red, Samples::One(0), 0);
        assert_all(&color, Format::Red, Samples::One(3), 255);
    }
}

#[test]
fn depth_takes_one_sample_or_an_extreme() {
    if is_gl() {
        return assert_refused_on_gl();
    }
    for format in [TextureFormat::Depth16Unorm, TextureFormat::Depth32Float, TextureFormat::Depth24Plus] {
        let [.., depth] = draw(&GPU, TextureFormat::Rgba8Unorm, format);
        for (samples, wanted) in [(Samples::One(3), 153), (Samples::Min, 51), (Samples::Max, 204)] {
            assert_all(&depth, Format::DepthComponent, samples, wanted);
        }
    }
}

#[test]
fn ids_and_stencil_are_never_averaged() {
    if is_gl() {
        return assert_refused_on_gl();
    }
    let [color, ids, depth_stencil] =
        draw(&GPU, TextureFormat::Rgba8Unorm, TextureFormat::Depth24PlusStencil8);
    assert_all(&ids, Format::RedInteger, Samples::One(2), 30);
    for (texture, format, samples, remedy) in [
        (&ids, Format::RedInteger, Samples::Average, "Samples::One"),
        (&depth_stencil, Format::StencilIndex, Samples::Average, "Samples::One"),
        (&depth_stencil, Format::DepthComponent, Samples::Average, "Samples::One"),
        (&color, Format::Red, Samples::Max, "for depth"),
        (&color, Format::Red, Samples::One(4), "below 4"),
    ] {
        assert_fails(
            READBACK.read(texture, &Request::new(format, Type::UnsignedByte).samples(samples)),
            ErrorKind::InvalidOperation,
            remedy,
        );
    }
    let mut encoder = GPU.encoder();
    let pending = Picker::new(&READBACK)
        .pick(&mut encoder, &Targets::new().ids(&ids), &Query::at(Cursor::physical(1.0, 1.0)))
        .unwrap();
    GPU.submit(encoder);
    assert_eq!(pending.wait().unwrap().hit().unwrap().id().unwrap(), 10);

    let both = Request::top_down(Format::DepthStencil, Type::UnsignedInt248).samples(Samples::Min);
    assert_all(&depth_stencil, Format::StencilIndex, Samples::One(1), 20);
    for route in PACKERS {
        let pixels = read(&depth_stencil, &both.clone().route(route));
        assert!(
            pixels
                .as_slice::<[u8; 4]>()
                .unwrap()
                .iter()
                .all(|[stencil, _, _, depth]| (*stencil, *depth) == (10, 51))
        );
    }
}
