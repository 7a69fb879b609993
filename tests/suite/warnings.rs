//! An option that cannot apply changes nothing, and is logged once.

use wgpu::TextureFormat::Depth32Float;
use wgpu_readback::harness::textures::READABLE;
use wgpu_readback::*;

use crate::support::*;

fn framebuffer() -> Framebuffer {
    Framebuffer::new().color(&noisy(&GPU, 1, [2, 2]).0).depth(&GPU.depth_stencil_texture(
        Depth32Float,
        [2, 2],
        READABLE,
        &[0.1, 0.2, 0.3, 0.4],
        &[],
    ))
}

#[test]
fn an_option_set_in_vain_is_named_once() {
    let (table, indices) = (Table::new(&[1.0, 0.0]).unwrap(), IndexTable::new(&[1, 0]).unwrap());
    let (color, depth) = (Request::rgb8(), Request::depth());
    let with_transfer = |request: &Request, transfer| (request.clone(), request.clone().transfer(transfer));
    let with_imaging = |request: &Request, imaging| (request.clone(), request.clone().imaging(imaging));
    let stretched = Request::inspect().inspect_range(0.0, 1.0);
    let mistakes = [
        ("Imaging::histogram", with_imaging(&depth, Imaging::new().histogram(16, Flow::Sink))),
        ("Request::imaging", with_imaging(&depth, Imaging::new().color_matrix([[0.5; 4]; 4]))),
        ("post-convolution", with_imaging(&color, Imaging::new().post_convolution_scale([2.0; 4]))),
        ("Transfer::scale", with_transfer(&depth, Transfer::new().scale([2.0; 4]))),
        ("Transfer::depth_scale", with_transfer(&color, Transfer::new().depth_bias(0.5))),
        ("Transfer::index_shift", with_transfer(&color, Transfer::new().index_shift(1))),
        (
            "Transfer::color_map",
            with_transfer(&color, Transfer::new().color_map(Channel::Red, table.clone())),
        ),
        (
            "Transfer::index_to_color_map",
            with_transfer(&color, Transfer::new().index_to_color_map(Channel::Red, table)),
        ),
        ("Transfer::index_map", with_transfer(&color, Transfer::new().index_map(indices.clone()))),
        ("Transfer::stencil_map", with_transfer(&depth, Transfer::new().stencil_map(indices))),
        ("Transfer::map_color", with_transfer(&depth, Transfer::new().map_color(true))),
        ("Transfer::map_stencil", with_transfer(&color, Transfer::new().map_stencil(true))),
        ("Request::clamp", (depth.clone(), depth.clone().clamp(Clamp::Off))),
        ("Request::signed_rule", (color.clone(), color.clone().signed_rule(SignedRule::Legacy))),
        ("PackStore::lsb_first", (color.clone(), color.clone().store(PackStore::tight().lsb_first(true)))),
        ("PackStore::image_height", (color.clone(), color.clone().store(PackStore::tight().skip_images(1)))),
        ("Request::reversed_z", (depth.clone(), depth.clone().reversed_z(true))),
        ("Request::distance_scale", (depth.clone(), depth.clone().distance_scale(2.0))),
        ("Request::along_ray", (depth.clone(), depth.clone().along_ray(true))),
        ("Request::tone_map_first", (color.clone(), color.clone().tone_map_first(true))),
        ("Request::inspect_range", (depth.clone(), depth.clone().inspect_range(0.0, 1.0))),
        ("Request::exposure", (stretched.clone(), stretched.exposure(2.0))),
        ("Request::dither", (depth.clone(), depth.clone().dither(true))),
        ("Request::resampling", (color.clone(), color.clone().resampling(Resampling::Nearest))),
        ("Request::yuv", (color.clone(), color.clone().yuv(Yuv::new(YuvMatrix::Bt601, YuvRange::Full)))),
    ];
    let (readback, source) = (readback_with(Config::new()), framebuffer());
    let bytes = |request| readback.read(&source, request).unwrap().wait().unwrap().into_vec();
    for (name, (plain, mistaken)) in &mistakes {
        let warnings =
            warnings_of(|| (0..2).for_each(|_| assert_eq!(bytes(mistaken), bytes(plain), "{name}")));
        assert!(warnings.len() == 1 && warnings[0].contains(name), "{name}: {warnings:?}");
    }
}

#[test]
fn a_range_for_integers_and_straight_alpha_for_a_screenshot_are_named() {
    let ids = texture(wgpu::TextureFormat::R32Uint, [1, 1], &[7u32]);
    for (source, request, name) in [
        (&ids, Request::inspect().inspect_range(0.0, 9.0), "Request::inspect_range"),
        (&ids, Request::inspect_sheet().inspect_range(0.0, 9.0), "Request::inspect_range"),
        (
            &noisy(&GPU, 1, [1, 1]).0,
            Request::screenshot().straight_alpha(Blending::Auto),
            "Request::transparent",
        ),
    ] {
        let warnings =
            warnings_of(|| drop(readback_with(Config::new()).read(source, &request).unwrap().wait()));
        assert!(warnings.len() == 1 && warnings[0].contains(name), "{name}: {warnings:?}");
    }
}

#[test]
fn options_that_apply_and_the_state_of_a_gl_context_draw_no_warning() {
    let (readback, source) = (readback_with(Config::new()), framebuffer());
    let maps =
        Transfer::new().scale([2.0; 4]).map_color(true).color_map(Channel::Red, Table::new(&[1.0]).unwrap());
    let statistics = Imaging::new().histogram(16, Flow::PassThrough).minmax(Flow::Sink);
    let warnings = warnings_of(|| {
        for request in [
            Request::rgb8().transfer(maps).imaging(statistics).clamp(Clamp::On),
            Request::new(Format::DepthComponent, Type::Short)
                .transfer(Transfer::new().depth_scale(2.0))
                .signed_rule(SignedRule::Legacy),
            Request::nv12().yuv(Yuv::new(YuvMatrix::Bt601, YuvRange::Full)),
            Request::transparent(),
            Request::inspect().straight_alpha(Blending::Linear).opaque(true),
        ] {
            readback.read(&source, &request.route(Route::Cpu)).unwrap().wait().unwrap();
        }
        let mut context = gl::Context::new(&readback);
        context.bind_framebuffer(&source);
        context.pixel_transferf(gl::DEPTH_SCALE, 2.0);
        context.read_pixels(0, 0, 1, 1, gl::RGBA, gl::UNSIGNED_BYTE, &mut [0; 4]);
        assert_eq!(context.take_error(), None);
    });
    assert_eq!(warnings, [""; 0]);
}
