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

#[test]
fn a_png_states_its_space_and_can_be_fast() {
    let (texture, path) = (noisy(&GPU, 1, [9, 9]).0, folder("png-spaces").join("shot.PNG"));
    for (space, points) in [
        (ColorSpace::Srgb, None),
        (ColorSpace::DisplayP3, Some([12, 13])),
        (ColorSpace::Bt2100Pq, Some([9, 16])),
    ] {
        let pixels = read(&texture, &Request::screenshot().output_space(space));
        for is_fast in [false, true] {
            pixels.save_with(&path, SaveOptions::new().fast(is_fast)).unwrap();
            let file = std::fs::read(&path).unwrap();
            let reader = png::Decoder::new(std::io::Cursor::new(&file)).read_info().unwrap();
            let stated = reader
                .info()
                .coding_independent_code_points
                .map(|points| [points.color_primaries, points.transfer_function]);
            assert_eq!((stated, reader.info().srgb.is_some()), (points, points.is_none()));
            assert_eq!(decode(&file).2, pixels.bytes());
        }
    }
}

/// Each channel's name and samples.
fn exr_channels(pixels: &Pixels, path: &std::path::Path) -> Vec<(String, exr::image::FlatSamples)> {
    pixels.save(path).unwrap();
    let channels = exr::prelude::read_first_flat_layer_from_file(path).unwrap().layer_data.channel_data.list;
    channels.into_iter().map(|channel| (channel.name.to_string(), channel.sample_data)).collect()
}

#[test]
fn exr_keeps_halves_floats_depth_and_ids_upright() {
    use exr::image::FlatSamples::{F16, F32, U32};
    let path = folder("exr").join("frame.exr");
    let values = [1000.5f32, -2.0, 0.001, 0.5, 7.0, 8.0, 9.0, 1.0].map(half::f16::from_f32);
    let color = texture(TextureFormat::Rgba16Float, [1, 2], &values);
    let wanted = [("A", 3), ("B", 2), ("G", 1), ("R", 0)]
        .map(|(name, nth)| (name.to_string(), F16(vec![values[nth], values[4 + nth]])));
    assert_eq!(exr_channels(&read(&color, &Request::new(Format::Bgra, Type::HalfFloat)), &path), wanted);
    if Need::Ffmpeg.lets_part_run() {
        // Another reader agrees. It gives planes of G, B, R and A.
        let planes: Vec<f32> = bytemuck::pod_collect_to_vec(&decode_file(&path, "-pix_fmt gbrapf32le"));
        assert_eq!(planes[4..6], [1000.5, 7.0]);
    }

    let depth =
        GPU.depth_stencil_texture(TextureFormat::Depth32Float, [1, 2], READABLE, &[0.123_456_7, 1e-9], &[]);
    assert_eq!(
        exr_channels(&read(&depth, &Request::depth()), &path),
        [("Z".into(), F32(vec![0.123_456_7, 1e-9]))]
    );
    let ids = read(
        &texture(TextureFormat::R32Uint, [1, 1], &[u32::MAX]),
        &Request::new(Format::RedInteger, Type::UnsignedInt),
    );
    assert_eq!(exr_channels(&ids, &path), [("Y".into(), U32(vec![u32::MAX]))]);

    let grey = read(&texture(TextureFormat::Rgba8Unorm, [1, 1], &[127u8; 4]), &Request::screenshot());
    assert_eq!(
        exr_channels(&grey, &path)[3].1,
        F32(vec![srgb_to_linear(127.0 / 255.0) as f32]),
        "EXR holds linear light"
    );
}

#[test]
fn straight_alpha_stays_so_in_a_png_and_is_premultiplied_in_an_exr() {
    needs!(Ffmpeg);
    let (folder, half_white) = (folder("straight"), texture(TextureFormat::Rgba8Unorm, [1, 1], &[128u8; 4]));
    let request = Request::rgba8().output_space(ColorSpace::Srgb).straight_alpha(Blending::Auto).fit(2, 1);
    let pixels = read(&half_white, &request);
    pixels.save(folder.join("a.png")).unwrap();
    assert_eq!(decode_file(&folder.join("a.png"), ""), [255, 255, 255, 128, 0, 0, 0, 0]);
    for (name, values) in exr_channels(&pixels, &folder.join("a.exr")) {
        assert_eq!(values, exr::image::FlatSamples::F32(vec![128.0 / 255.0, 0.0]), "{name}");
    }
}

#[test]
#[cfg(unix)]
fn a_save_follows_links_and_one_that_fails_leaves_the_earlier_file_whole() {
    let (folder, texture) = (folder("replacing"), noisy(&GPU, 1, [64, 64]).0);
    let (path, link, pixels) =
        (folder.join("shot.png"), folder.join("link.png"), read(&texture, &Request::screenshot()));
    std::fs::write(&path, "earlier").unwrap();
    assert_fails(read(&texture, &Request::nv12()).save(&path), ErrorKind::InvalidOperation, "read RGB");
    assert_fails(pixels.save(folder.join("shot.tif")), ErrorKind::InvalidValue, ".png or .exr");

    // The limit on a file's size stands in for a full disk.
    std::fs::rename(&path, folder.join("color.png")).unwrap();
    let script =
        "trap '' XFSZ; ulimit -f 1; MESA_SHADER_CACHE_DISABLE=true exec \"$0\" demo --out . --size 160x90";
    let demo = std::process::Command::new("/bin/sh")
        .current_dir(&folder)
        // SwiftShader keeps its code in a file, and would die of the limit.
        .env_remove("VK_ICD_FILENAMES")
        .args(["-c", script])
        .arg(binary())
        .output()
        .unwrap();
    assert!(String::from_utf8_lossy(&demo.stderr).contains("color.png: File too large"), "{demo:?}");
    std::fs::rename(folder.join("color.png"), &path).unwrap();
    assert_eq!(
        (std::fs::read(&path).unwrap(), std::fs::read_dir(&folder).unwrap().count()),
        (b"earlier".into(), 1)
    );

    std::os::unix::fs::symlink(&path, &link).unwrap();
    pixels.save(&link).unwrap();
    assert!(link.is_symlink() && decode(&std::fs::read(&path).unwrap()).2 == pixels.bytes());
}

#[test]
fn ffmpeg_reads_depth_that_is_saved_as_y() {
    needs!(Ffmpeg);
    let (path, values) = (folder("exr-y").join("depth.exr"), [0.123_456_7f32, 0.75]);
    let depth = GPU.depth_stencil_texture(TextureFormat::Depth32Float, [1, 2], READABLE, &values, &[]);
    read(&depth, &Request::depth()).save_with(&path, SaveOptions::new().depth_as_y(true)).unwrap();
    assert_eq!(decode_file(&path, "-pix_fmt grayf32le"), bytemuck::cast_slice::<f32, u8>(&values));
}

#[test]
fn an_unpremultiplied_exr_keeps_its_values_and_is_logged_once() {
    let (path, layout) =
        (folder("exr-alpha").join("a.exr"), |request: Request| request.layout(1, 1).unwrap());
    let [plain, divided] = [Request::rgba8(), Request::rgba8().unpremultiply(true)]
        .map(|request| Pixels::from_bytes([255, 255, 255, 128], layout(request)).unwrap());
    // The device is not needed, but it starts the watch on the log.
    std::sync::LazyLock::force(&GPU);
    assert_eq!(warnings_of(|| plain.save(&path).unwrap()), [""; 0]);
    let warnings = warnings_of(|| (0..2).for_each(|_| divided.save(&path).unwrap()));
    assert!(warnings.len() == 1 && warnings[0].contains("too bright"), "{warnings:?}");
    assert_eq!(exr_channels(&divided, &path), exr_channels(&plain, &path));
}

#[test]
fn bytes_of_ones_own_are_saved_by_their_layout() {
    let layout = || Request::new(Format::Bgr, Type::UnsignedByte).layout(1, 2).unwrap();
    let bytes = [1, 2, 3, 0, 4, 5, 6, 0, 0];
    // The last row may have its padding or not.
    for length in [7, 8] {
        assert_eq!(saved(&Pixels::from_bytes(&bytes[..length], layout()).unwrap()).2, [6, 5, 4, 3, 2, 1]);
    }
    for length in [6, 9] {
        assert_fails(
            Pixels::from_bytes(&bytes[..length], layout()),
            ErrorKind::InvalidOperation,
            "take 7 bytes",
        );
    }
}
