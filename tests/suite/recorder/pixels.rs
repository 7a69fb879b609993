//! What a file claims of its pixels is true: alpha, no loss, its size, and grey in HDR.

use wgpu_readback::harness::scene::{Projection, Scene};

use super::*;

/// Premultiplied orange, in four bands of rising alpha.
fn translucent() -> wgpu::Texture {
    let texel = |alpha: f32| [0.8 * alpha, 0.2 * alpha, 0.02 * alpha, alpha];
    let texels = (0..64 * 32).map(|at| texel([0.0, 0.25, 0.5, 1.0][at % 64 / 16]));
    texture(TextureFormat::Rgba32Float, [64, 32], &Vec::from_iter(texels))
}

fn decode_with_alpha(decoder: &str, path: &Path) -> Vec<u8> {
    convert_file(decoder, path, &format!("{} -f rawvideo", TO_RGB.replace("rgb24", "rgba")))
}

#[test]
fn a_transparent_recording_has_straight_alpha_and_transparent_bars() {
    needs!(Ffmpeg);
    let (folder, texture) = (folder("transparent"), translucent());
    let wanted = read(
        &texture,
        &Request::rgba8().output_space(ColorSpace::Srgb).straight_alpha(Blending::Auto).fit(64, 64),
    );
    let video = || Video::new(64, 64).transparent(true);
    let by_format = Video::new(64, 64).encoder_arguments(["-c:v", "prores_ks", "-pix_fmt", "yuva444p10le"]);
    // ffmpeg's own decoder of VP9 leaves alpha out.
    let vp9 = "-c:v libvpx-vp9";
    for (name, video, file, decoder, tolerance) in [
        ("a.webm", video(), "a.webm", vp9, 3),
        ("a.mkv", video(), "a.mkv", vp9, 3),
        ("a.mov", video(), "a.mov", "", 2),
        ("b.mov", by_format, "b.mov", "", 2),
        ("b.mkv", video().quality(Quality::Lossless), "b.mkv", "", 0),
        ("c.mov", video().quality(Quality::Lossless), "c.mov", "", 0),
        ("a.png", video(), "a_000000.png", "", 0),
    ] {
        record_all(&folder.join(name), video, std::slice::from_ref(&texture));
        let decoded = decode_with_alpha(decoder, &folder.join(file));
        // A bar, and the middle of each band.
        for [x, y] in [[56, 4], [8, 32], [24, 32], [40, 32], [56, 32]] {
            let [got, wanted] = [&decoded, wanted.bytes()].map(|bytes| bytes.as_chunks::<4>().0[64 * y + x]);
            // Where chroma is subsampled, an invisible pixel may have its neighbour's colour.
            let is_hidden = wanted[3] == 0 && decoder == vp9;
            let is_near =
                is_hidden || got.iter().zip(wanted).all(|(got, wanted)| got.abs_diff(wanted) <= tolerance);
            assert!(
                is_near && (got[3] == wanted[3] || wanted[3] % 255 != 0),
                "{name} at {x}, {y}: {got:?}, not {wanted:?}"
            );
        }
    }
    assert_eq!(probe(&folder.join("a.mov")).unwrap()["profile"], "4444");

    record_all(&folder.join("a.exr"), video(), std::slice::from_ref(&texture));
    assert_exr_pixel(&folder.join("a_000000.exr"), 0, [0.0; 4]);
    assert_exr_pixel(&folder.join("a_000000.exr"), 64 * 32 + 40, [0.4, 0.1, 0.01, 0.5]);
}

fn assert_exr_pixel(path: &Path, at: usize, rgba: [f32; 4]) {
    let image = exr::prelude::read_first_flat_layer_from_file(path).unwrap();
    // The channels are A, B, G and R.
    let channels = image.layer_data.channel_data.list.iter().rev();
    let found = Vec::from_iter(channels.map(|channel| channel.sample_data.value_by_flat_index(at).to_f32()));
    assert!(
        found.iter().zip(rgba).all(|(got, wanted)| (got - wanted).abs() <= wanted * 1e-3),
        "{found:?}, not {rgba:?}"
    );
}

#[test]
fn an_exr_keeps_a_glow_and_if_lossless_what_no_half_can_hold() {
    let (folder, texels) =
        (folder("glow"), [[0.6f32, 0.3, 0.1, 0.0], [0.5, 0.25, 0.0, 0.5], [1e5, 1.0, 0.0, 1.0]]);
    let (frames, recorded) =
        ([texture(TextureFormat::Rgba32Float, [3, 1], &texels)], folder.join("a_000000.exr"));
    let video = Video::new(3, 1).transparent(true).quality(Quality::Lossless);
    record_all(&folder.join("a.exr"), video.clone(), &frames);
    (0..3).for_each(|at| assert_exr_pixel(&recorded, at, texels[at]));

    // The tone map sees a translucent pixel's own colour, and a glow as it is.
    let mapped = [[0.6 / 1.6, 0.3 / 1.3, 0.1 / 1.1, 0.0], [0.25, 0.5 / 3.0, 0.0, 0.5]];
    let request = Request::top_down(Format::Rgba, Type::HalfFloat)
        .output_space(ColorSpace::Linear)
        .tone_map(ToneMap::Reinhard);
    for (route, maps_first) in
        [(Route::Gpu, false), (Route::Gpu, true), (Route::Cpu, false), (Route::Cpu, true)]
    {
        let request =
            request.clone().premultiplied_alpha(Blending::Auto).route(route).tone_map_first(maps_first);
        read(&frames[0], &request).save(folder.join("saved.exr")).unwrap();
        (0..2).for_each(|at| assert_exr_pixel(&folder.join("saved.exr"), at, mapped[at]));
    }
}

#[test]
fn a_red_square_on_nothing_is_red_to_its_edge() {
    needs!(Ffmpeg);
    let path = folder("fringe").join("a.webm");
    let is_inside = |at: usize| (11..41).contains(&(at % 64)) && (21..44).contains(&(at / 64));
    let texels =
        Vec::from_iter((0..64 * 64).map(|at| if is_inside(at) { [255u8, 0, 0, 255] } else { [0; 4] }));
    record_all(
        &path,
        Video::new(64, 64).transparent(true),
        &[texture(TextureFormat::Rgba8UnormSrgb, [64, 64], &texels)],
    );
    let decoded = decode_with_alpha("-c:v libvpx-vp9", &path);
    for (at, &[r, g, b, a]) in decoded.as_chunks().0.iter().enumerate() {
        assert!(
            if is_inside(at) { r > 243 && g < 12 && b < 12 && a > 230 } else { a < 25 },
            "{at}: {:?}",
            [r, g, b, a]
        );
    }
}

#[test]
fn odd_sides_are_kept_unless_chroma_is_subsampled() {
    needs!(Ffmpeg);
    let (folder, frames, video) = (folder("odd-sides"), [frame(1, [35, 19])], || Video::new(35, 19));
    let wanted = read(&frames[0], &Request::rgb8());
    for (name, video, file, tolerance) in [
        ("a.gif", video(), "a.gif", 4.0),
        ("b.gif", video().encoder(Encoder::Ffmpeg), "b.gif", 4.0),
        ("a.png", video(), "a_000000.png", 0.0),
        ("a.mkv", video().quality(Quality::Lossless), "a.mkv", 0.0),
        ("a.mp4", video().quality(Quality::Lossless), "a.mp4", 0.0),
        ("a.mov", video().encoder_arguments(["-c:v", "prores_ks", "-pix_fmt", "yuv444p10le"]), "a.mov", 2.0),
    ] {
        record_all(&folder.join(name), video, &frames);
        assert!(
            mean_error(&decode_file(&folder.join(file), &format!("-frames:v 1 {TO_RGB}")), wanted.bytes())
                <= tolerance,
            "{name}"
        );
    }
    for (name, video, size) in [
        ("c.mov", video().transparent(true), [35, 19]),
        ("c.webm", video().transparent(true), [34, 18]),
        ("c.y4m", video(), [34, 18]),
    ] {
        let mut recorder = Recorder::create(&READBACK, folder.join(name), video).unwrap();
        assert_eq!((offer(&mut recorder, &frames[0], ms(0)), recorder.size()), (Ok(true), size));
        recorder.finish().unwrap();
        assert_eq!(
            ["width", "height"].map(|side| probe(&folder.join(name)).unwrap()[side].parse::<u32>().unwrap()),
            size
        );
    }
}

#[test]
fn a_recording_is_dithered_and_tone_mapped_first_as_a_screenshot_is() {
    needs!(Ffmpeg);
    let (folder, light) = (folder("dithered"), [[16f32; 4], [0.001; 4]].repeat(32 * 32));
    let source = texture(TextureFormat::Rgba32Float, [64, 32], &light);
    let video = Video::new(32, 16).dither(true).tone_map_first(true);
    record_all(&folder.join("a.png"), video, std::slice::from_ref(&source));
    let wanted = read(&source, &Request::screenshot().resize(32, 16).dither(true).tone_map_first(true));
    let got = decode_file(&folder.join("a_000000.png"), "-pix_fmt rgba");
    assert!(got == wanted.bytes() && got.contains(&187) && got.contains(&188));
}

#[test]
fn each_lossless_frame_equals_its_screenshot() {
    needs!(Ffmpeg);
    let (folder, frames) = (folder("lossless"), [1, 2].map(|seed| noisy(&GPU, seed, [64, 48]).0));
    let wanted =
        frames.each_ref().map(|frame| without_alpha(read(frame, &Request::screenshot()).bytes())).concat();
    let lossless = Video::new(64, 48).quality(Quality::Lossless);
    let by_format = Video::new(64, 48).encoder_arguments(["-c:v", "ffv1", "-pix_fmt", "gbrp"]);
    for (name, video) in [
        ("a.mkv", &lossless),
        ("a.mp4", &lossless),
        ("a.mov", &lossless),
        ("a.webm", &lossless),
        ("b.mkv", &by_format),
    ] {
        record_all(&folder.join(name), video.clone(), &frames);
        assert!(decode_file(&folder.join(name), "-pix_fmt rgb24") == wanted, "{name}");
    }
    let path = folder.join("hdr.mkv");
    record_all(&path, lossless.output_space(ColorSpace::Bt2100Pq), &frames[..1]);
    let wanted = read(
        &frames[0],
        &Request::top_down(Format::Rgb, Type::UnsignedShort).output_space(ColorSpace::Bt2100Pq),
    );
    assert!(decode_file(&path, "-pix_fmt rgb48le") == wanted.bytes());
}

#[test]
fn a_pixel_format_of_the_callers_gets_full_chroma_with_the_right_matrix_beside_their_filter() {
    needs!(Ffmpeg);
    let (path, texture) = (folder("pixel-format").join("a.mkv"), noisy(&GPU, 1, [64, 48]).0);
    let wanted = read(&texture, &Request::rgb8().row_order(RowOrder::BottomUp));
    // The last has no RGB, so ffmpeg takes YUV in its place.
    for arguments in [
        "-c:v ffv1 -pix_fmt yuv444p",
        "-c:v ffv1 -pix_fmt yuv444p12le",
        "-c:v prores_ks -q:v 1 -pix_fmt gbrp",
    ] {
        let video = Video::new(64, 48).encoder_arguments(arguments.split(' ').chain(["-vf", "vflip"]));
        record_all(&path, video, std::slice::from_ref(&texture));
        let error = mean_error(&decode_file(&path, TO_RGB), wanted.bytes());
        assert!(error < 1.0, "{arguments} is off by {error}");
    }
}

#[test]
fn a_pixel_format_with_alpha_for_a_codec_without_gives_the_opaque_picture() {
    needs!(Ffmpeg);
    let (path, texture) = (folder("no-alpha").join("a.mp4"), frame(1, [64, 48]));
    record_all(
        &path,
        Video::new(64, 48).encoder_arguments(["-pix_fmt", "bgra"]),
        std::slice::from_ref(&texture),
    );
    assert!(mean_error(&decode_file(&path, TO_RGB), read(&texture, &Request::rgb8()).bytes()) < 3.0);
}

#[test]
fn a_grey_floor_stays_grey_in_hdr10_and_the_file_has_the_metadata() {
    needs!(Ffmpeg);
    let (folder, size) = (folder("grey-floor"), [256, 144]);
    let scene = Scene::with(&GPU, size, TextureFormat::Rgba16Float, Projection::Standard);
    let metadata =
        HdrMetadata::new().mastering_display(ColorSpace::DisplayP3, 0.005, 1000.0).light_level(800, 200);
    let video = Video::new(size[0], size[1])
        .fixed_step(true)
        .output_space(ColorSpace::Bt2100Pq)
        .hdr_metadata(metadata);
    let request =
        Request::p010().yuv(Yuv::new(YuvMatrix::Bt2020, YuvRange::Limited).siting(ChromaSiting::Left));
    for name in ["a.mp4", "a.webm", "replay.mp4"] {
        let path = folder.join(name);
        let (mut recorder, replay) = match name {
            "replay.mp4" => {
                Recorder::replay(&READBACK, video.clone(), ms(9000), 1 << 20).map(|(a, b)| (a, Some(b)))
            }
            _ => Recorder::create(&READBACK, &path, video.clone()).map(|recorder| (recorder, None)),
        }
        .unwrap();
        for nth in 0..8u8 {
            let mut encoder = GPU.encoder();
            scene.draw(&mut encoder, f32::from(nth) / 30.0);
            recorder.record(&mut encoder, &scene.color, Duration::ZERO).unwrap();
            GPU.submit(encoder);
        }
        recorder.finish().unwrap();
        replay.iter().for_each(|replay| _ = replay.save(&path).wait().unwrap());
        let wanted = read(&scene.color, &request.clone().output_space(ColorSpace::Bt2100Pq));
        let decoded: Vec<u16> = bytemuck::pod_collect_to_vec(&decode_file(&path, "-pix_fmt p010le"));
        // The chroma of the lowest quarter, which is floor.
        let errors =
            decoded.iter().rev().zip(wanted.as_slice::<u16>().unwrap().iter().rev()).take(256 * 144 / 8);
        let error = errors.map(|(got, wanted)| f64::from(got.abs_diff(*wanted) >> 6)).sum::<f64>()
            / f64::from(256 * 144 / 8);
        println!("{name}: the chroma is off by {error}");
        assert!(error < 0.1, "{name}");

        let facts = probe(&path).unwrap();
        let number = |name: &str| {
            facts[name].split('/').map(|part| part.parse::<f64>().unwrap()).reduce(|a, b| a / b).unwrap()
        };
        let found =
            ["red_x", "white_point_y", "min_luminance", "max_luminance", "max_content", "max_average"]
                .map(number);
        assert!(
            found
                .iter()
                .zip([0.68, 0.329, 0.005, 1000.0, 800.0, 200.0])
                .all(|(got, wanted)| (got - wanted).abs() < 1e-4),
            "{name}: {found:?}"
        );
    }
}
