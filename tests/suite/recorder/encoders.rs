//! Each encoder heeds the quality and the caller's arguments.

use super::*;

#[test]
fn a_still_scene_has_a_key_frame_every_five_seconds_with_every_encoder() {
    needs!(Ffmpeg);
    let (folder, frames) = (folder("key-frames"), vec![frame(0, [64, 64]); 64]);
    let video = || Video::new(64, 64).fps(4);
    for (name, video, wanted) in [
        ("a.mp4", video(), &[0.0, 5.0, 10.0, 15.0][..]),
        ("a.webm", video(), &[0.0, 5.0, 10.0, 15.0]),
        ("b.mkv", video().encoder_arguments(["-c:v", "mpeg4"]), &[0.0, 5.0, 10.0, 15.0]),
        ("b.mp4", video().encoder_arguments(["-g", "40"]), &[0.0, 10.0]),
    ] {
        record_all(&folder.join(name), video, &frames);
        let keys = packets(&folder.join(name), "v").into_iter().filter(|packet| packet.is_key);
        assert_eq!(Vec::from_iter(keys.map(|key| key.time)), wanted, "{name}");
    }
}

#[test]
fn in_process_speckle_costs_no_frame_and_leaves_the_next_ones_sharp() {
    needs!(Ffmpeg);
    let (path, size) = (folder("speckle").join("a.mp4"), [640, 360]);
    let speckle = |seed| {
        let texels = noise(seed, 640 * 360 * 4).into_iter().map(|byte| if byte > 127 { 255u8 } else { 0 });
        texture(TextureFormat::Rgba8UnormSrgb, size, &Vec::from_iter(texels))
    };
    let frames =
        [speckle(1), frame(0, size), frame(1, size), speckle(2), speckle(3), speckle(4), frame(2, size)];
    for quality in [Quality::High, Quality::Best, Quality::BitRate(200_000_000)] {
        record_all(&path, Video::new(640, 360).quality(quality).encoder(Encoder::InProcess), &frames);
        let decoded = decode_file(&path, "-pix_fmt yuv420p");
        assert_eq!(decoded.len(), frames.len() * 640 * 360 * 3 / 2);
        let errors = decoded.chunks(640 * 360 * 3 / 2).zip(&frames).map(|(got, frame)| {
            mean_error(
                got,
                read(frame, &Request::i420().yuv(Yuv::default().siting(ChromaSiting::Left))).bytes(),
            )
        });
        let errors = Vec::from_iter(errors);
        assert!(errors[1] < 0.6 && errors.iter().all(|error| *error < 12.0), "{quality:?}: {errors:?}");
    }
}

#[test]
fn in_process_the_level_allows_the_frame_rate() {
    needs!(Ffmpeg);
    let path = folder("level").join("a.mp4");
    for (fps, level) in [(60, "42"), (120, "51")] {
        record_all(&path, Video::new(1920, 1080).fps(fps).encoder(Encoder::InProcess), &[frame(0, [16, 9])]);
        assert_eq!(probe(&path).unwrap()["level"], level);
    }
}

#[test]
fn arguments_that_reach_no_ffmpeg_are_warned_of() {
    for name in ["a.y4m", "a.png"] {
        let (path, video) = (folder("unused-arguments").join(name), video().encoder_arguments(["-crf", "1"]));
        let warnings = warnings_of(|| _ = record_all(&path, video, &[counter(0)]));
        assert!(
            matches!(&warnings[..], [only] if only.contains("encoder_arguments has no effect")),
            "{warnings:?}"
        );
    }
}

/// Ramps with a grain that moves, so that there is always more detail to spend bits on.
fn grainy(nth: u32) -> wgpu::Texture {
    let grain = noise(nth.into(), 160 * 96);
    let texels = (0..160 * 96).flat_map(|at| [at % 160, at / 160, 100, 0].map(|c| c as u8 + grain[at] / 10));
    texture(TextureFormat::Rgba8UnormSrgb, [160, 96], &Vec::from_iter(texels))
}

fn bytes_of(path: &Path, video: Video, frames: &[wgpu::Texture]) -> u64 {
    record_all(path, video, frames);
    path.metadata().unwrap().len()
}

#[test]
fn a_higher_quality_is_closer_and_a_bit_rate_is_kept_on_every_encoder() {
    needs!(Ffmpeg);
    let (folder, frames) = (folder("quality"), Vec::from_iter((0..40).map(grainy)));
    let wanted = read(&frames[2], &Request::rgb8());
    for (name, encoder) in [
        ("a.mp4", Encoder::Ffmpeg),
        ("b.mp4", Encoder::InProcess),
        ("a.webm", Encoder::Auto),
        ("a.gif", Encoder::Auto),
    ] {
        let (path, video) = (folder.join(name), Video::new(160, 96).fps(10).encoder(encoder));
        let errors = [Quality::Low, Quality::Best].map(|quality| {
            record_all(&path, video.clone().quality(quality), &frames[..3]);
            mean_error(&decode_file(&path, TO_RGB)[2 * wanted.bytes().len()..], wanted.bytes())
        });
        assert!(errors[1] < 0.8 * errors[0], "{name}: {errors:?}");
        if name != "a.gif" {
            let bit_rate = 2 * bytes_of(&path, video.quality(Quality::BitRate(200_000)), &frames);
            assert!((130_000..280_000).contains(&bit_rate), "{name}: {bit_rate}");
        }
    }
}

#[test]
fn the_callers_rate_wins_over_the_default_and_over_the_setting() {
    needs!(Ffmpeg);
    let (path, frames) = (folder("callers-rate").join("a.mkv"), Vec::from_iter((0..10).map(grainy)));
    let with = |arguments: &str| Video::new(160, 96).fps(10).encoder_arguments(arguments.split_whitespace());
    let [low, usual, high] = [with("-b:v 50k").quality(Quality::Best), with(""), with("-b:v 20M")];
    let bytes = [low, usual, high].map(|video| bytes_of(&path, video, &frames));
    assert!(2 * bytes[0] < bytes[1] && 8 * bytes[1] < 7 * bytes[2], "{bytes:?}");
}

#[test]
fn the_callers_lossless_codec_or_quantiser_wins_over_the_default() {
    needs!(FfmpegWith("libx264"));
    let (path, frames) = (folder("callers-codec").join("a.mkv"), [grainy(0)]);
    let exact = read(&frames[0], &Request::i420().yuv(Yuv::default().siting(ChromaSiting::Left)));
    for (arguments, encoder) in [(["-c:v:0", "ffv1"], "ffv1"), (["-qp", "0"], "libx264")] {
        assert_eq!(record_all(&path, Video::new(160, 96).encoder_arguments(arguments), &frames), encoder);
        assert!(decode_file(&path, "") == exact.bytes(), "{arguments:?}");
    }
}

#[test]
fn in_process_an_mp4_has_the_right_tags_colours_and_key_frames() {
    needs!(Ffmpeg);
    let (folder, frames) =
        (folder("in-process"), Vec::from_iter((0..130).map(|nth| frame(nth / 20, [70, 38]))));
    for (space, primaries) in [(ColorSpace::Srgb, "bt709"), (ColorSpace::DisplayP3, "smpte432")] {
        let path = folder.join("a.mp4");
        let video = Video::new(70, 38).frame_rate(30_000, 1001).output_space(space).ffmpeg("no-such-ffmpeg");
        assert_eq!(record_all(&path, video, &frames), "OpenH264");
        let facts = probe(&path).unwrap();
        let names = "codec_name width height r_frame_rate nb_read_frames color_range color_space color_transfer color_primaries";
        let found = Vec::from_iter(names.split(' ').map(|name| facts[name].as_str())).join(" ");
        assert_eq!(found, format!("h264 70 38 30000/1001 130 tv bt709 iec61966-2-1 {primaries}"));
        assert!(facts["duration"].starts_with("4.33") && boxes(&path) == ["ftyp", "moov", "mdat"]);

        // ffmpeg jumps to the key frame before that time.
        let shown = convert_file("-ss 3.5", &path, &format!("-frames:v 1 {TO_RGB} -f rawvideo"));
        let error = mean_error(&shown, read(&frames[105], &Request::rgb8().output_space(space)).bytes());
        assert!(error < 3.0, "{space:?} is off by {error}");
        let keys = Vec::from_iter(
            packets(&path, "v").into_iter().filter(|packet| packet.is_key).map(|packet| packet.time),
        );
        assert!(keys.len() >= 3 && keys.windows(2).all(|pair| pair[1] - pair[0] < 2.01), "{keys:?}");
    }
}

/// `scripts/test-browser` has Chromium play these files, and seek in them.
#[test]
fn in_process_a_recording_plays_before_it_is_finished() {
    needs!(Ffmpeg);
    let folder = folder("for-the-browser");
    let video = video().fps(10).fixed_step(true).encoder(Encoder::InProcess);
    let mut recorder = Recorder::create(&READBACK, folder.join("finished.mp4"), video).unwrap();
    for nth in 0..40 {
        let texture =
            texture(TextureFormat::Rgba8UnormSrgb, [4, 1], &[[30 + 5 * nth, 200 - 4 * nth, 60, 255u8]; 4]);
        offer(&mut recorder, &texture, ms(0)).unwrap();
    }
    await_writer(&recorder);
    std::fs::copy(folder.join("finished.mp4"), folder.join("unfinished.mp4")).unwrap();
    recorder.finish().unwrap();
    let [finished, unfinished] =
        ["finished.mp4", "unfinished.mp4"].map(|name| decode_file(&folder.join(name), ""));
    assert!(finished == unfinished && finished.len() == 40 * 128 * 32 * 3 / 2);
    assert_eq!(boxes(&folder.join("unfinished.mp4"))[..4], ["ftyp", "moov", "moof", "mdat"]);
}

#[test]
fn a_setting_that_no_encoder_can_serve_is_refused_at_once() {
    needs!(Ffmpeg);
    use ErrorKind::{InvalidOperation, InvalidValue, Io, Unsupported};
    let (folder, sound) = (folder("refused-settings"), Sound::stereo(48_000));
    let in_process = || video().encoder(Encoder::InProcess);
    let with = |arguments: &str| video().encoder_arguments(arguments.split(' '));
    let hdr = || video().output_space(ColorSpace::Bt2100Pq);
    for (name, video, kind, remedy) in [
        ("a.mp4", in_process().sound(sound), Unsupported, "no sound"),
        ("a.mp4", in_process().transparent(true), Unsupported, "no alpha"),
        ("a.mp4", in_process().quality(Quality::Lossless), Unsupported, "no lossless"),
        ("a.mp4", in_process().encoder_arguments(["-crf", "1"]), Unsupported, "take no arguments"),
        ("a.mp4", hdr().encoder(Encoder::InProcess), Unsupported, "no HDR"),
        ("a.mp4", Video::new(4096, 2160).encoder(Encoder::InProcess), Unsupported, "to 3840×2160"),
        ("a.mp4", Video::new(64, 8).encoder(Encoder::InProcess), Unsupported, "from 16×16"),
        ("a.mkv", in_process(), Unsupported, "only .mp4 and .gif"),
        ("a.mp4", video().sound(sound).ffmpeg("no-such-ffmpeg"), Io, "in process has no sound"),
        ("a.mp4", video().transparent(true), Unsupported, "record to .mov"),
        ("a.webm", hdr().transparent(true), Unsupported, "record to .mov"),
        ("a.gif", video().transparent(true), InvalidOperation, "has no alpha"),
        ("a.y4m", video().transparent(true), InvalidOperation, "has no alpha"),
        ("a.mov", with("-pix_fmt yuv444p").transparent(true), InvalidOperation, "yuv444p has no alpha"),
        ("a.mov", with("-c:v mpeg4").transparent(true), Unsupported, "not known to keep alpha"),
        ("a.mov", with("-c:v mpeg4 -pix_fmt yuva420p").transparent(true), Unsupported, "cannot keep alpha"),
        ("a.mov", video().transparent(true).quality(Quality::BitRate(9000)), Unsupported, "cannot be told"),
        ("a.mkv", with("-c:v mpeg4").quality(Quality::Lossless), Unsupported, "cannot be told"),
        ("a.gif", video().quality(Quality::Lossless), InvalidOperation, "a level of quality"),
        ("a.y4m", video().quality(Quality::Lossless), InvalidOperation, "not lossless"),
        ("a.png", video().quality(Quality::BitRate(9000)), InvalidOperation, "leave those out"),
        ("a.mp4", video().quality(Quality::BitRate(8)), InvalidValue, "in bits a second"),
        ("a.mp4", video().hdr_metadata(HdrMetadata::new()), InvalidOperation, "Bt2100Pq"),
        ("a.mp4", hdr().hdr_metadata(HdrMetadata::new().light_level(1, 2)), InvalidValue, "the larger first"),
        (
            "a.mp4",
            hdr().hdr_metadata(HdrMetadata::new().mastering_display(ColorSpace::Srgb, 0.0, f32::NAN)),
            InvalidValue,
            "by 10,000",
        ),
        ("a.gif", video().sound(sound), InvalidOperation, "cannot hold sound"),
        ("a.y4m", video().sound(sound), InvalidOperation, "cannot hold sound"),
        ("a.png", video().sound(sound), InvalidOperation, "cannot hold sound"),
        ("a.mp4", video().sound(Sound::new(0, 48_000)), InvalidValue, "1 to 8 channels"),
        ("a.mp4", video().sound(Sound::stereo(0)), InvalidValue, "8,000 to 192,000"),
    ] {
        assert_fails(Recorder::create(&READBACK, folder.join(name), video), kind, remedy);
    }
    assert_eq!(std::fs::read_dir(&folder).unwrap().count(), 0);
}
