//! What the files hold, as ffprobe and ffmpeg find them.

use wgpu_readback::capture::Budget;

use super::*;

#[test]
#[cfg(unix)]
fn in_real_time_a_slow_encoder_an_odd_size_and_resizes_give_one_video_of_the_right_length() {
    needs!(Ffmpeg);
    let path = folder("real-time").join("play.mp4");
    let video = Video::new(231, 173).fps(60).budget(Budget::new().frames(3)).ffmpeg(fake_ffmpeg("slow"));
    let frames: Vec<_> =
        (0..120).map(|nth| frame(nth, [[231, 173], [160, 90], [400, 411]][nth as usize % 3])).collect();
    let mut recorder = Recorder::create(&READBACK, &path, video).unwrap();
    let mut shown = Vec::new();
    for (nth, texture) in (0..).zip(&frames) {
        // The clock starts anywhere, and jitters.
        let time = Duration::from_micros(7_000_000 + nth * 16_667 + nth % 2 * 3000);
        let was_read = offer(&mut recorder, texture, time).unwrap();
        assert!(!was_read || !offer(&mut recorder, texture, time).unwrap(), "a surplus frame got a slot");
        shown.push(if was_read { texture } else { shown[shown.len() - 1] });
        if nth == 40 {
            std::fs::write(path.with_file_name("go"), []).unwrap();
        }
        if nth >= 40 {
            await_writer(&recorder);
        }
    }
    let done = recorder.finish().unwrap();
    assert!(
        done.dropped > 0 && done.repeated == done.dropped && done.surplus == 120 - done.dropped,
        "{done:?}"
    );
    assert_eq!((done.written, done.duration, done.waiting), (120, Duration::from_secs(2), 0));

    let facts = probe(&path).unwrap();
    let names = "codec_name pix_fmt width height duration color_range color_space color_primaries color_transfer chroma_location";
    let found: Vec<_> = names.split(' ').map(|name| facts[name].as_str()).collect();
    assert_eq!(found.join(" "), "h264 yuv420p 230 172 2.000000 tv bt709 bt709 iec61966-2-1 left");
    let decoded = decode_file(&path, &TO_RGB.replace("scale=", "fps=60,scale="));
    assert_eq!(decoded.len(), 120 * 3 * 230 * 172);
    for (nth, (decoded, texture)) in decoded.chunks(3 * 230 * 172).zip(shown).enumerate() {
        let request = if texture.width() == 231 {
            Request::rgb8().rect(0, 0, 230, 172)
        } else {
            Request::rgb8().fit(230, 172)
        };
        let error = mean_error(decoded, read(texture, &request).bytes());
        assert!(error < 3.0, "frame {nth} is off by {error}");
    }
}

#[test]
fn with_a_fixed_step_every_frame_arrives_in_every_container() {
    needs!(Ffmpeg);
    let (folder, frames) = (folder("containers"), Vec::from_iter((0..10).map(|nth| frame(nth, [64, 48]))));
    let wanted: Vec<_> =
        frames.iter().flat_map(|texture| read(texture, &Request::rgb8()).into_vec()).collect();
    for (name, codec) in [
        ("a.mp4", "h264"),
        ("a.MOV", "h264"),
        ("a.mkv", "h264"),
        ("a.webm", "vp9"),
        ("a.gif", "gif"),
        ("by-ffmpeg.gif", "gif"),
        ("a.y4m", "rawvideo"),
    ] {
        let (path, video) =
            (folder.join(name), Video::new(64, 48).fps(25).fixed_step(true).budget(Budget::new().frames(1)));
        let video = if name == "by-ffmpeg.gif" { video.encoder(Encoder::Ffmpeg) } else { video };
        let mut recorder = Recorder::create(&READBACK, &path, video).unwrap();
        assert!(frames.iter().all(|texture| offer(&mut recorder, texture, Duration::ZERO).unwrap()));
        // Dropping it completes the file too.
        drop(recorder);
        let facts = probe(&path).unwrap();
        assert_eq!(
            ["codec_name", "nb_read_frames", "duration"].map(|name| facts[name].as_str()),
            [codec, "10", "0.400000"]
        );
        assert!(!["a.mp4", "a.MOV"].contains(&name) || boxes(&path) == ["ftyp", "moov", "mdat"]);
        // Y4M cannot state its matrix.
        let options = if codec == "rawvideo" {
            TO_RGB.replace("scale=", "scale=in_color_matrix=bt709:")
        } else {
            TO_RGB.into()
        };
        let error = mean_error(&decode_file(&path, &options), &wanted);
        assert!(error < 4.0, "{name} is off by {error}");
    }
}

#[test]
fn hdr_goes_out_as_ten_bits_of_bt2020_and_comes_back() {
    needs!(Ffmpeg);
    let light = [8.0f32, 2.0, 0.5, 1.0];
    let (folder, texture) = (folder("hdr"), texture(TextureFormat::Rgba32Float, [64, 64], &[light; 64 * 64]));
    for (name, space, curve) in [
        ("pq.mp4", ColorSpace::Bt2100Pq, "smpte2084"),
        ("pq.webm", ColorSpace::Bt2100Pq, "smpte2084"),
        ("hlg.mkv", ColorSpace::Bt2100Hlg, "arib-std-b67"),
    ] {
        let exposure = if space == ColorSpace::Bt2100Pq { 1.0 } else { 0.25 };
        let (path, video) =
            (folder.join(name), Video::new(64, 64).fixed_step(true).output_space(space).exposure(exposure));
        let mut recorder = Recorder::create(&READBACK, &path, video).unwrap();
        (0..3).for_each(|_| assert_eq!(offer(&mut recorder, &texture, Duration::ZERO), Ok(true)));
        recorder.finish().unwrap();
        let facts = probe(&path).unwrap();
        let tags =
            ["pix_fmt", "color_space", "color_primaries", "color_transfer"].map(|name| facts[name].as_str());
        assert_eq!(tags, ["yuv420p10le", "bt2020nc", "bt2020", curve]);
        let yuv = Yuv::new(YuvMatrix::Bt2020, YuvRange::Limited);
        let wanted = read(&texture, &Request::p010().yuv(yuv).output_space(space).exposure(exposure));
        let decoded: Vec<u16> =
            bytemuck::pod_collect_to_vec(&decode_file(&path, "-frames:v 1 -pix_fmt p010le"));
        let errors =
            decoded.iter().zip(wanted.as_slice::<u16>().unwrap()).map(|(got, wanted)| got.abs_diff(*wanted));
        assert!(errors.max().unwrap() <= 2 << 6, "{name}");
    }
}

#[test]
fn ffmpeg_takes_hdr10_back_to_the_light_that_was_recorded() {
    needs!(FfmpegWith("libzimg"));
    let (path, light) = (folder("hdr-light").join("a.mp4"), [8.0f32, 2.0, 0.5, 1.0]);
    let frames = [texture(TextureFormat::Rgba32Float, [64, 64], &[light; 64 * 64])];
    record_all(&path, Video::new(64, 64).output_space(ColorSpace::Bt2100Pq), &frames);
    let to_light = "-vf zscale=t=linear:npl=203:p=bt709:m=gbr,format=gbrpf32le -pix_fmt gbrpf32le";
    let planes: Vec<f32> = bytemuck::pod_collect_to_vec(&decode_file(&path, to_light));
    let back = [2, 0, 1].map(|plane| planes[plane * 64 * 64 + 2000]);
    assert!(back.iter().zip(light).all(|(got, wanted)| (got / wanted - 1.0).abs() < 0.06), "{back:?}");
}

#[test]
fn numbered_files_fill_gaps_and_a_name_is_only_a_name() {
    needs!(Ffmpeg);
    let (folder, frames) = (folder("numbered"), [0, 1].map(|nth| frame(nth, [6, 4])));
    // Windows allows no colon in a name.
    let stem = if cfg!(windows) { "-a b%d $(x) 録画" } else { "-a b:%d $(x) 録画" };
    for name in ["png", "exr", "mp4"].map(|extension| format!("{stem}.{extension}")) {
        let mut recorder = Recorder::create(&READBACK, folder.join(name), Video::new(6, 4).fps(10)).unwrap();
        offer(&mut recorder, &frames[0], Duration::ZERO).unwrap();
        offer(&mut recorder, &frames[1], Duration::from_millis(200)).unwrap();
        recorder.hold_until(Duration::from_millis(400)).unwrap();
        assert_eq!(recorder.finish().unwrap().written, 4);
    }
    assert_eq!(std::fs::read_dir(&folder).unwrap().count(), 4 + 4 + 1);
    assert_eq!(probe(&folder.join(format!("{stem}.mp4"))).unwrap()["nb_read_frames"], "4");
    for nth in 0..4 {
        let file = std::fs::read(folder.join(format!("{stem}_00000{nth}.png"))).unwrap();
        assert_eq!(crate::saving::decode(&file).2, read(&frames[nth / 2], &Request::rgb8()).bytes());
    }
}

#[test]
fn the_callers_arguments_can_choose_a_rate_a_muxer_or_its_flags() {
    needs!(Ffmpeg);
    let folder = folder("more-arguments");
    for (nth, (arguments, frames, has_fragments)) in [
        ("-r 5", "5", false),
        ("-vf fps=20", "20", false),
        ("-movflags +faststart -metadata title=kept", "10", false),
        ("-movflags frag_keyframe+empty_moov", "10", true),
        ("-f nut", "10", false),
    ]
    .into_iter()
    .enumerate()
    {
        let path = folder.join(format!("{nth}.mp4"));
        let video = video().fps(10).encoder_arguments(arguments.split(' '));
        let mut recorder = Recorder::create(&READBACK, &path, video).unwrap();
        (0..10).for_each(|nth| assert_eq!(offer(&mut recorder, &counter(nth), ms(100) * nth), Ok(true)));
        recorder.finish().unwrap();
        // For `-r`, ffmpeg keeps a frame or two more than it should.
        let extra =
            probe(&path).unwrap()["nb_read_frames"].parse::<u32>().unwrap() - frames.parse::<u32>().unwrap();
        assert!(extra <= if nth == 0 { 2 } else { 0 }, "{arguments}");
        assert_eq!(boxes(&path).contains(&"moof".into()), has_fragments, "{arguments}");
        let file = String::from_utf8_lossy(&std::fs::read(&path).unwrap()).into_owned();
        assert_eq!([file.contains("kept"), file.starts_with("nut/")], [nth == 2, nth == 4], "{arguments}");
    }
}

/// Metadata is no option of the encoder's, so with it ffmpeg makes the index.
#[test]
fn an_index_that_is_made_in_process_says_what_ffmpegs_does() {
    needs!(Ffmpeg);
    let (folder, frames) = (folder("two-indexes"), Vec::from_iter((0..40).map(counter)));
    for has_fixed_step in [true, false] {
        let [ours, ffmpegs] =
            [("ours.mp4", "-g 12"), ("ffmpegs.mp4", "-g 12 -metadata title=a")].map(|(name, arguments)| {
                let video = video()
                    .frame_rate(30_000, 1001)
                    .fixed_step(has_fixed_step)
                    .output_space(ColorSpace::DisplayP3);
                let (path, video) = (folder.join(name), video.encoder_arguments(arguments.split(' ')));
                let mut recorder = Recorder::create(&READBACK, &path, video).unwrap();
                for (nth, frame) in (0..).zip(&frames) {
                    // One pause is too long to be filled.
                    offer(&mut recorder, frame, Duration::from_micros(33_367 * (nth + nth / 30 * 90)))
                        .unwrap();
                    await_writer(&recorder);
                }
                recorder.finish().unwrap();
                assert_eq!(boxes(&path), ["ftyp", "moov", "mdat"]);
                let facts = probe(&path).unwrap();
                let names =
                    "nb_read_frames r_frame_rate color_range color_space color_transfer color_primaries";
                let facts = Vec::from_iter(names.split(' ').map(|name| facts[name].clone()));
                let packets = Vec::from_iter(
                    packets(&path, "v").into_iter().map(|packet| (packet.time, packet.is_key)),
                );
                let duration = probe(&path).unwrap()["duration"].parse::<f64>().unwrap();
                (facts, packets, decode_file(&path, ""), duration)
            });
        assert_eq!((ours.0, ours.1), (ffmpegs.0, ffmpegs.1));
        assert!(
            ours.2 == ffmpegs.2 && (ours.3 - ffmpegs.3).abs() < 0.002,
            "{} s, and {} s",
            ours.3,
            ffmpegs.3
        );
    }
}

#[test]
fn a_recording_of_pictures_replaces_all_of_an_earlier_one_and_nothing_else() {
    needs!(Ffmpeg);
    let folder = folder("retake");
    let names = || {
        let entries = std::fs::read_dir(&folder).unwrap();
        std::collections::BTreeSet::from_iter(
            entries.map(|entry| entry.unwrap().file_name().into_string().unwrap()),
        )
    };
    let numbered = |count| (0..count).map(|nth| format!("shot_{nth:06}.png"));
    let others = "shot.png shot_7.png shot_0000007.png shot_+00007.png shot_000007.exr shot_000007.png.bak \
                  shot_a_000007.png shot2_000007.png shot_000021.png shot_20240101.png";
    let others = || others.split_whitespace().map(String::from);
    for name in numbered(20).chain(others()) {
        std::fs::write(folder.join(name), "earlier").unwrap();
    }
    let (before, path) = (names(), folder.join("shot.png"));
    let mut recorder = Recorder::create(&READBACK, &path, video().fixed_step(true)).unwrap();
    assert_eq!(names(), before);
    (0..5).for_each(|nth| assert_eq!(offer(&mut recorder, &counter(nth), ms(0)), Ok(true)));
    recorder.finish().unwrap();
    assert_eq!(names(), numbered(5).chain(others()).collect());
    assert_eq!(counters_shown(&folder.join("shot_%06d.png"), 25), [0, 1, 2, 3, 4]);
}

/// `scripts/soak` runs this alone, with 10,000 frames, and then it watches the whole process too.
#[test]
fn memory_stays_flat_over_many_recorded_frames() {
    needs!(Ffmpeg);
    let is_long = std::env::var_os("READBACK_SOAK").is_some();
    let (path, readback) = (folder("recorder-soak").join("long.mp4"), readback_with(Config::new()));
    let frames = [[160, 90], [99, 120], [320, 180]].map(|size| frame(1, size));
    let mut recorder = Recorder::create(
        &readback,
        &path,
        Video::new(160, 90).fixed_step(true).budget(Budget::new().frames(4)),
    )
    .unwrap();
    let (count, mut settled) = (if is_long { 10_000 } else { 300 }, None);
    for nth in 1..=count {
        offer(&mut recorder, &frames[nth / 7 % 3], Duration::ZERO).unwrap();
        let counters = readback.counters();
        assert!(counters.bytes_pooled + counters.bytes_in_use < 4 << 20, "{counters:?}");
        if is_long && nth % 1000 == 0 {
            let now = resident_kib();
            println!("{nth:7} frames: {now} KiB resident");
            assert!(now < *settled.get_or_insert(now) + (4 << 10), "the process keeps growing");
        }
    }
    assert_eq!(recorder.finish().unwrap().written, count as u64);
    assert_eq!(probe(&path).unwrap()["nb_read_frames"], count.to_string());
}
