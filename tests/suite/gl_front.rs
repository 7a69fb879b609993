//! The state and the errors of `gl::Context`. Its reads are covered by the conformance cases.

use wgpu::TextureFormat;
use wgpu_readback::gl::{self, Context};
use wgpu_readback::*;

use crate::support::*;

fn context() -> Context {
    let mut context = Context::new(&READBACK);
    context.bind_framebuffer(&texture(
        TextureFormat::Bgra8Unorm,
        [2, 1],
        &[0u8, 51, 255, 255, 255, 102, 255, 0],
    ));
    context
}

#[test]
fn the_first_error_sticks_and_a_failed_call_changes_nothing() {
    let mut gl = context();
    gl.pixel_storei(gl::PACK_ALIGNMENT, 3);
    gl.pixel_storei(0x1234, 1);
    assert_eq!([gl.get_error(), gl.get_error()], [gl::INVALID_VALUE, gl::NO_ERROR]);
    assert_eq!(gl.get_integer(gl::PACK_ALIGNMENT), 4);

    type Call = fn(&mut Context);
    let calls: [(Call, u32); 16] = [
        (|gl| gl.pixel_transferf(gl::RED_SCALE, f32::NAN), gl::INVALID_VALUE),
        (|gl| gl.pixel_transferi(gl::PACK_ALIGNMENT, 1), gl::INVALID_ENUM),
        (|gl| gl.pixel_mapfv(gl::PIXEL_MAP_I_TO_R, &[0.0; 3]), gl::INVALID_VALUE),
        (|gl| gl.pixel_mapusv(gl::PIXEL_MAP_R_TO_R, &[]), gl::INVALID_VALUE),
        (|gl| gl.read_buffer(gl::RGBA), gl::INVALID_ENUM),
        (|gl| gl.clamp_color(gl::CLAMP_READ_COLOR, 2), gl::INVALID_ENUM),
        (|gl| gl.enable(gl::MAP_COLOR), gl::INVALID_ENUM),
        (|gl| gl.histogram(gl::HISTOGRAM, 3, gl::RGBA, false), gl::INVALID_VALUE),
        (|gl| gl.minmax(gl::MINMAX, gl::INTENSITY, false), gl::INVALID_ENUM),
        (|gl| gl.convolution_filter_2d(gl::CONVOLUTION_2D, gl::RGB, -1, 1, &[]), gl::INVALID_VALUE),
        (|gl| gl.bind_buffer(gl::PIXEL_PACK_BUFFER, 9), gl::INVALID_OPERATION),
        (|gl| _ = gl.unmap_buffer(gl::PIXEL_PACK_BUFFER), gl::INVALID_OPERATION),
        (|gl| gl.read_pixels(0, 0, 1, 1, gl::RGBA, gl::UNSIGNED_BYTE, 0), gl::INVALID_OPERATION),
        (
            |gl| gl.readn_pixels(0, 0, 1, 1, gl::RGBA, gl::UNSIGNED_BYTE, 3, &mut [0; 4]),
            gl::INVALID_OPERATION,
        ),
        (|gl| gl.get_floatv(gl::COLOR_MATRIX, &mut [0.0]), gl::INVALID_OPERATION),
        (|gl| _ = gl.get_integer(0x1234), gl::INVALID_ENUM),
    ];
    for (nth, (call, error)) in calls.into_iter().enumerate() {
        call(&mut gl);
        assert_eq!(gl.get_error(), error, "call {nth}");
    }
    let mut pixel = [0; 4];
    gl.read_pixels(0, 0, 1, 1, gl::RGBA, gl::UNSIGNED_BYTE, &mut pixel);
    assert_eq!((gl.get_error(), pixel), (gl::NO_ERROR, [255, 51, 0, 255]));
}

#[test]
fn queries_give_the_state() {
    let mut gl = context();
    let names = [
        gl::IMPLEMENTATION_COLOR_READ_FORMAT,
        gl::IMPLEMENTATION_COLOR_READ_TYPE,
        gl::INDEX_MODE,
        gl::READ_BUFFER,
        gl::CLAMP_READ_COLOR,
    ];
    assert_eq!(
        names.map(|name| gl.get_integer(name) as u32),
        [gl::BGRA, gl::UNSIGNED_BYTE, 0, gl::COLOR_ATTACHMENT0, gl::FIXED_ONLY]
    );
    gl.pixel_storef(gl::PACK_ROW_LENGTH, 6.7);
    gl.pixel_transferi(gl::INDEX_OFFSET, i32::MAX);
    gl.pixel_transferf(gl::POST_COLOR_MATRIX_BLUE_BIAS, 0.25);
    gl.pixel_mapusv(gl::PIXEL_MAP_G_TO_G, &[0, 13_107, u16::MAX]);
    gl.enable(gl::SEPARABLE_2D);
    let names = [
        gl::PACK_ROW_LENGTH,
        gl::INDEX_OFFSET,
        gl::PIXEL_MAP_G_TO_G_SIZE,
        gl::PIXEL_MAP_S_TO_S_SIZE,
        gl::SEPARABLE_2D,
        gl::DEPTH_SCALE,
    ];
    assert_eq!(names.map(|name| gl.get_integer(name)), [7, i32::MAX, 3, 1, 1, 1]);
    let (mut bias, mut swap) = ([0.0], [true]);
    gl.get_floatv(gl::POST_COLOR_MATRIX_BLUE_BIAS, &mut bias);
    gl.get_booleanv(gl::PACK_SWAP_BYTES, &mut swap);
    assert_eq!(
        (bias, swap, gl.get_pixel_mapfv(gl::PIXEL_MAP_G_TO_G)),
        ([0.25], [false], vec![0.0, 0.2, 1.0])
    );

    let indices = Attachment::new(&texture(TextureFormat::R8Uint, [1, 1], &[1u8])).color_index(true);
    gl.bind_framebuffer(Framebuffer::new().color(&noisy(&GPU, 1, [1, 1]).0).color(indices));
    gl.read_buffer(gl::COLOR_ATTACHMENT0 + 1);
    assert_eq!((gl.get_integer(gl::INDEX_MODE), gl.get_error()), (1, gl::NO_ERROR));
    gl.read_buffer(gl::NONE);
    assert_eq!(
        (gl.get_integer(gl::IMPLEMENTATION_COLOR_READ_TYPE), gl.get_error()),
        (0, gl::INVALID_OPERATION)
    );
}

#[test]
fn a_pack_buffer_is_bound_mapped_and_unmapped() {
    for route in PACKERS {
        let (mut gl, buffer) =
            (context().with_route(route), PackBuffer::with_contents(&READBACK, &[9; 4]).unwrap());
        let name = gl.import_buffer(&buffer);
        gl.bind_buffer(gl::PIXEL_PACK_BUFFER, name);
        assert_eq!(
            (gl.get_integer(gl::PIXEL_PACK_BUFFER_BINDING), gl.buffer(name)),
            (name as i32, Some(&buffer))
        );
        gl.read_pixels(0, 0, 2, 1, gl::GREEN, gl::UNSIGNED_BYTE, 1);
        assert_eq!(gl.map_buffer(gl::PIXEL_PACK_BUFFER, gl::READ_ONLY), Some(&[9, 51, 102, 9][..]));
        assert_eq!(
            (gl.map_buffer(gl::PIXEL_PACK_BUFFER, gl::READ_ONLY).is_none(), gl.get_error()),
            (true, gl::INVALID_OPERATION)
        );
        assert!(buffer.is_mapped() && gl.unmap_buffer(gl::PIXEL_PACK_BUFFER) && !buffer.is_mapped());
        gl.read_pixels(0, 0, 1, 1, gl::GREEN, gl::UNSIGNED_BYTE, &mut [0]);
        assert_fails(gl.take_error().map_or(Ok(()), Err), ErrorKind::InvalidOperation, "pass an offset");
        gl.delete_buffer(name);
        assert_eq!(gl.get_integer(gl::PIXEL_PACK_BUFFER_BINDING), 0);
    }
}

#[test]
fn histogram_and_minmax_accumulate_until_reset() {
    let mut gl = context();
    gl.histogram(gl::HISTOGRAM, 2, gl::LUMINANCE_ALPHA, false);
    gl.enable(gl::HISTOGRAM);
    gl.enable(gl::MINMAX);
    gl.read_pixels(0, 0, 1, 1, gl::RGBA, gl::UNSIGNED_BYTE, &mut [0; 4]);
    let name = gl.gen_buffer();
    gl.bind_buffer(gl::PIXEL_PACK_BUFFER, name);
    gl.buffer_data(gl::PIXEL_PACK_BUFFER, 8, None);
    gl.read_pixels(0, 0, 2, 1, gl::RGBA, gl::UNSIGNED_BYTE, 0);
    assert_eq!(gl.get_histogram(gl::HISTOGRAM, true), [[0, 0, 0, 1], [3, 0, 0, 2]]);
    assert_eq!(gl.get_minmax(gl::MINMAX, false), [[1.0, 0.2, 0.0, 0.0], [1.0, 0.4, 1.0, 1.0]]);

    gl.reset_minmax(gl::MINMAX);
    gl.disable(gl::HISTOGRAM);
    gl.read_pixels(1, 0, 1, 1, gl::RGBA, gl::UNSIGNED_BYTE, 0);
    assert_eq!(
        (gl.get_histogram(gl::HISTOGRAM, false), gl.get_minmax(gl::MINMAX, false)),
        (vec![[0; 4]; 2], [[1.0, 0.4, 1.0, 0.0]; 2])
    );
    assert_eq!(gl.get_error(), gl::NO_ERROR);
}

#[test]
fn tables_and_filters_take_their_scale_and_bias_as_they_are_loaded() {
    let mut gl = context();
    gl.color_table_parameterfv(gl::COLOR_TABLE, gl::COLOR_TABLE_SCALE, [0.5, 9.0, 9.0, 0.25]);
    gl.color_table(gl::COLOR_TABLE, gl::LUMINANCE_ALPHA, &[0.8, 0.8]);
    gl.convolution_parameterfv(gl::CONVOLUTION_2D, gl::CONVOLUTION_FILTER_BIAS, [0.0, 0.0, 0.0, 1.0]);
    gl.convolution_filter_2d(gl::CONVOLUTION_2D, gl::ALPHA, 1, 1, &[2.0]);
    gl.separable_filter_2d(gl::SEPARABLE_2D, gl::INTENSITY, &[0.0], &[0.0]);
    [gl::COLOR_TABLE, gl::CONVOLUTION_2D, gl::SEPARABLE_2D].into_iter().for_each(|stage| gl.enable(stage));
    let mut pixel = [0; 4];
    gl.read_pixels(0, 0, 1, 1, gl::RGBA, gl::UNSIGNED_BYTE, &mut pixel);
    assert_eq!(
        (pixel, gl.is_enabled(gl::COLOR_TABLE), gl.get_error()),
        ([102, 102, 102, 153], true, gl::NO_ERROR)
    );
}

/// One pixel, or the error.
fn pixel<T: bytemuck::Pod>(gl: &mut Context, format: u32, ty: u32) -> Result<[T; 4]> {
    let mut pixel = [T::zeroed(); 4];
    gl.read_pixels(0, 0, 1, 1, format, ty, bytemuck::cast_slice_mut::<T, u8>(&mut pixel));
    gl.take_error().map_or(Ok(pixel), Err)
}

fn bound(profile: Profile, route: Route, texture: &wgpu::Texture) -> Context {
    let mut gl = Context::new(&READBACK).with_profile(profile).with_route(route);
    gl.bind_framebuffer(texture);
    gl
}

#[test]
fn fixed_only_clamps_snorm_in_desktop_gl_but_not_in_es_or_a_request() {
    let codes = [-127i8, -32, 0, 127];
    let (snorm, signed) =
        (texture(TextureFormat::Rgba8Snorm, [1, 1], &codes), codes.map(|code| f32::from(code) / 127.0));
    for route in ROUTES {
        for profile in [Profile::Full, Profile::Core] {
            let mut gl = bound(profile, route, &snorm);
            assert_eq!(pixel(&mut gl, gl::RGBA, gl::FLOAT), Ok([0f32, 0.0, 0.0, 1.0]));
            assert_eq!(pixel(&mut gl, gl::RGBA, gl::BYTE), Ok([0i8, 0, 0, 127]));
            gl.clamp_color(gl::CLAMP_READ_COLOR, gl::FALSE);
            assert_eq!(pixel(&mut gl, gl::RGBA, gl::FLOAT), Ok(signed));
        }
        assert_eq!(pixel(&mut bound(Profile::Es, route, &snorm), gl::RGBA, gl::BYTE), Ok(codes));
        let request = Request::new(Format::Rgba, Type::Float).route(route);
        assert_eq!(read(&snorm, &request).bytes(), bytemuck::bytes_of(&signed));
    }
}

#[test]
fn es_reads_snorm_and_16_bit_unorm_as_rgba_of_their_own_type() {
    use TextureFormat::{R16Snorm, R16Unorm, Rg8Snorm};
    for route in ROUTES {
        let es = |texture| bound(Profile::Es, route, &texture);
        let mut gl = es(texture(Rg8Snorm, [1, 1], &[-5i8, 9]));
        assert_eq!(pixel(&mut gl, gl::RGBA, gl::BYTE), Ok([-5i8, 9, 0, 127]));
        let mut gl = es(texture(R16Snorm, [1, 1], &[-300i16]));
        assert_eq!(pixel(&mut gl, gl::RGBA, gl::SHORT), Ok([-300i16, 0, 0, i16::MAX]));
        let mut gl = es(texture(R16Unorm, [1, 1], &[300u16]));
        assert_eq!(pixel(&mut gl, gl::RGBA, gl::UNSIGNED_SHORT), Ok([300u16, 0, 0, u16::MAX]));
    }
}

#[test]
fn a_pair_that_es_refuses_is_answered_with_each_remedy_once() {
    for (format, remedies) in [
        (TextureFormat::Rgba8Unorm, "GL_RGBA/GL_UNSIGNED_BYTE"),
        (TextureFormat::Rgba8Snorm, "GL_RGBA/GL_UNSIGNED_BYTE or GL_RGBA/GL_BYTE"),
        (TextureFormat::Rg16Float, "GL_RGBA/GL_FLOAT or GL_RG/GL_HALF_FLOAT"),
    ] {
        let mut gl = bound(Profile::Es, Route::Auto, &texture(format, [1, 1], &[0u32]));
        let error = pixel::<u16>(&mut gl, gl::RGBA, gl::UNSIGNED_SHORT).unwrap_err();
        assert_eq!(error.to_string().split_once("; use ").unwrap().1, remedies);
    }
}

/// As `docs/porting.md` has it.
#[test]
fn get_tex_image_is_a_read_without_clamping_whose_luminance_is_red() {
    let mut gl = bound(
        Profile::Full,
        Route::Auto,
        &texture(TextureFormat::Rgba32Float, [1, 1], &[0.5f32, 0.25, 0.125, 3.0]),
    );
    gl.clamp_color(gl::CLAMP_READ_COLOR, gl::FALSE);
    gl.pixel_transferf(gl::GREEN_SCALE, 0.0);
    gl.pixel_transferf(gl::BLUE_SCALE, 0.0);
    assert_eq!(pixel(&mut gl, gl::LUMINANCE_ALPHA, gl::FLOAT), Ok([0.5f32, 3.0, 0.0, 0.0]));
}

/// `docs/formats.md` tells why it cannot be exact.
#[test]
fn a_code_of_24_bit_depth_comes_back_within_one() {
    let codes = Vec::from_iter((0..4096).map(|nth| nth * 4097).chain([0x64_0000, 0xff_fffd, 0xff_fffe, 1]));
    let depths = Vec::from_iter(codes.iter().map(|code| (f64::from(*code) / f64::from(0xff_ffff)) as f32));
    let format = TextureFormat::Depth24PlusStencil8;
    let source = GPU.depth_stencil_texture(format, [100, 41], harness::textures::READABLE, &depths, &[]);
    for route in PACKERS {
        let pixels =
            read(&source, &Request::top_down(Format::DepthStencil, Type::UnsignedInt248).route(route));
        for (word, code) in bytemuck::pod_collect_to_vec::<u8, u32>(pixels.bytes()).iter().zip(&codes) {
            assert!((word >> 8).abs_diff(*code) <= 1, "{code:#x} came back as {:#x}", word >> 8);
        }
    }
}
