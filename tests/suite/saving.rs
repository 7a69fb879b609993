//! PNG files and `image` buffers, from any layout.

use wgpu::TextureFormat;
use wgpu_readback::harness::textures::READABLE;
use wgpu_readback::*;

use crate::support::*;

/// The colour type, the bit depth and the bytes of a PNG.
pub fn decode(file: &[u8]) -> (png::ColorType, u8, Vec<u8>) {
    let mut reader = png::Decoder::new(std::io::Cursor::new(file)).read_info().unwrap();
    let mut bytes = vec![0; reader.output_buffer_size().unwrap()];
    let info = reader.next_frame(&mut bytes).unwrap();
    (info.color_type, info.bit_depth as u8, bytes)
}

fn saved(pixels: &Pixels) -> (png::ColorType, u8, Vec<u8>) {
    let mut file = Vec::new();
    pixels.write_png(&mut file).unwrap();
    decode(&file)
}

#[test]
fn every_colour_layout_saves_upright_with_the_right_channels() {
    // Black and white, which every type holds exactly.
    let texels: Vec<u8> =
        noise(1, 4 * 5 * 3).into_iter().map(|byte| if byte < 128 { 0 } else { 255 }).collect();
    let texture = texture(TextureFormat::Rgba8Unorm, [5, 3], &texels);
    let store = PackStore::new().alignment(8).skip_pixels(2).skip_rows(1).row_length(9).swap_bytes(true);
    for format in [Format::Rgb, Format::Bgr, Format::Rgba, Format::Bgra] {
        let (color, wanted) = if format.name().ends_with('A') {
            (png::ColorType::Rgba, texels.clone())
        } else {
            (png::ColorType::Rgb, without_alpha(&texels))
        };
        for &ty in Type::ALL.iter().filter(|ty| format.accepts(**ty)) {
            let pixels = read(&texture, &Request::new(format, ty).store(store));
            let (found, bits, bytes) = saved(&pixels);
            let high_bytes: Vec<_> = bytes.into_iter().step_by(usize::from(bits / 8)).collect();
            assert_eq!((found, &high_bytes), (color, &wanted), "{format}/{ty}");
            let image = pixels.to_image().unwrap();
            assert_eq!(
                if color == png::ColorType::Rgb {
                    image.to_rgb8().into_raw()
                } else {
                    image.to_rgba8().into_raw()
                },
                wanted,
                "{format}/{ty}"
            );
        }
    }
}

#[test]
fn sixteen_bits_depth_and_stencil_keep_their_values() {
    use png::ColorType::{Grayscale, GrayscaleAlpha, Rgb};
    let wide = texture(TextureFormat::Rg16Unorm, [1, 2], &[0x0102u16, 0x0304, 0xA1B2, 0xC3D4]);
    assert_eq!(
        saved(&read(&wide, &Request::new(Format::Rg, Type::UnsignedShort))),
        (Rgb, 16, vec![1, 2, 3, 4, 0, 0, 0xA1, 0xB2, 0xC3, 0xD4, 0, 0])
    );
    assert_eq!(
        saved(&read(&wide, &Request::new(Format::LuminanceAlpha, Type::UnsignedByte))),
        (GrayscaleAlpha, 8, vec![4, 255, 255, 255])
    );
    let both = GPU.depth_stencil_texture(
        TextureFormat::Depth32FloatStencil8,
        [1, 2],
        READABLE,
        &[0.25, 1.0],
        &[6, 7],
    );
    for request in [Request::depth(), Request::new(Format::DepthStencil, Type::UnsignedInt248)] {
        assert_eq!(saved(&read(&both, &request)), (Grayscale, 16, vec![0x40, 0, 0xff, 0xff]));
    }
    assert_eq!(saved(&read(&both, &Request::stencil())), (Grayscale, 8, vec![6, 7]));
    assert_eq!(
        saved(&read(
            &both,
            &Request::new(Format::StencilIndex, Type::Bitmap).store(PackStore::new().skip_pixels(3))
        )),
        (Grayscale, 8, vec![0, 255])
    );
}

#[test]
fn an_image_keeps_floats_past_one() {
    let texture = texture(TextureFormat::Rgba32Float, [1, 1], &[2.5f32, -1.0, 0.5, 1.0]);
    let image = read(&texture, &Request::new(Format::Bgra, Type::HalfFloat)).to_image().unwrap();
    assert_eq!(image.as_rgba32f().unwrap().as_raw(), &[2.5, -1.0, 0.5, 1.0]);
}

#[test]
fn what_is_no_picture_is_an_error_and_leaves_no_file() {
    let ((color, _), ids, path) = (
        noisy(&GPU, 1, [2, 2]),
        texture(TextureFormat::R32Uint, [1, 1], &[70_000u32]),
        folder("saving").join("none.png"),
    );
    assert_fails(read(&color, &Request::nv12()).save_png(&path), ErrorKind::InvalidOperation, "Y4mWriter");
    assert_fails(
        read(&color, &Request::rgb8().rect(0, 0, 0, 2)).save_png(&path),
        ErrorKind::InvalidOperation,
        "larger rectangle",
    );
    assert_fails(
        read(&ids, &Request::new(Format::RedInteger, Type::UnsignedInt)).save_png(&path),
        ErrorKind::InvalidOperation,
        "70000",
    );
    assert_fails(
        read(&color, &Request::rgb8()).save_png(path.join("deeper.png")),
        ErrorKind::Io,
        "deeper.png",
    );
    assert!(!path.exists());
}
