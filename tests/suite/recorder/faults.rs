//! Whatever goes wrong with a recording, the error says what, and nothing hangs.

use super::*;

/// Records until that fails, and then finishes. Both must give the same error.
#[cfg(unix)]
pub fn failure_of(path: &Path, video: Video) -> Result<()> {
    let (mut recorder, texture) = (Recorder::create(&READBACK, path, video)?, frame(1, [320, 180]));
    let offered = (0..100)
        .try_for_each(|nth| offer(&mut recorder, &texture, Duration::from_millis(17 * nth)).map(drop));
    let finished = recorder.finish().map(drop);
    assert!(offered.is_ok() || offered == finished, "{offered:?}, and then {finished:?}");
    finished
}

#[test]
fn a_second_recorder_on_a_path_is_refused_or_waits_its_turn() {
    needs!(Ffmpeg);
    let folder = folder("two-recorders");
    // Another spelling of the same folder. On Windows, a link takes a privilege.
    #[cfg(unix)]
    std::os::unix::fs::symlink(&folder, folder.join("link")).unwrap();
    let other_folder = folder.join(if cfg!(unix) { "link" } else { "../two-recorders" });
    for (name, file) in [("a.mp4", "a.mp4"), ("a.y4m", "a.y4m"), ("a.png", "a_%06d.png")] {
        let (path, other_path) = (folder.join(name), other_folder.join(name));
        let video = video().fps(25).fixed_step(true);
        let mut first = Recorder::create(&READBACK, &path, video.clone()).unwrap();
        for nth in 0..3 {
            let refused = Recorder::create(&READBACK, &other_path, video.clone());
            assert_fails(refused, ErrorKind::InvalidOperation, "another recorder");
            offer(&mut first, &counter(nth), ms(0)).unwrap();
        }
        let mut second = Recorder::create(&READBACK, &other_path, video.open_in_background(true)).unwrap();
        (7..9).for_each(|nth| _ = offer(&mut second, &counter(nth), ms(0)).unwrap());
        assert_eq!([first, second].map(|recorder| recorder.finish().unwrap().written), [3, 2]);
        assert_eq!(counters_shown(&folder.join(file), 25), [7, 8], "{name}");
    }
}

#[test]
#[cfg(target_os = "linux")]
fn a_full_disk_is_named() {
    needs!(Ffmpeg);
    let folder = folder("full-disk");
    for name in ["a.mp4", "a.mkv", "a.webm", "a.gif", "a.y4m", "b_000000.png"] {
        std::os::unix::fs::symlink("/dev/full", folder.join(name)).unwrap();
        assert_fails(
            failure_of(&folder.join(name.replace("_000000", "")), Video::new(32, 18)),
            ErrorKind::Io,
            "No space left on device",
        );
    }
    let in_process = failure_of(&folder.join("a.mp4"), video().encoder(Encoder::InProcess));
    assert_fails(in_process, ErrorKind::Io, "No space left on device");
}

#[test]
fn what_cannot_start_is_refused_at_once_and_spares_an_earlier_file() {
    needs!(Ffmpeg);
    let (folder, video) = (folder("refused-recordings"), || Video::new(32, 18));
    std::fs::write(folder.join("a.mp4"), "earlier").unwrap();
    for (name, video, kind, remedy) in [
        ("a.mp4", video().encoder(Encoder::Ffmpeg).ffmpeg("no-such-ffmpeg"), ErrorKind::Io, "install ffmpeg"),
        ("b.mkv", video().ffmpeg("no-such-ffmpeg"), ErrorKind::Io, "install ffmpeg"),
        ("missing/a.mp4", video(), ErrorKind::Io, "a folder that exists"),
        ("missing/a.png", video(), ErrorKind::Io, "a folder that exists"),
        ("a.avi", video(), ErrorKind::InvalidValue, "end it in .mp4"),
        ("a.mp4", video().fps(0), ErrorKind::InvalidValue, "more than 0"),
        ("a.mp4", Video::new(0, 9), ErrorKind::InvalidValue, "2×2 or more"),
        ("a.mp4", Video::new(u32::MAX, 9), ErrorKind::InvalidValue, "at most 32768"),
        ("a.mp4", Video::new(32_768, 32_768), ErrorKind::TooLarge, "under 256 MiB"),
        ("b.mov", Video::new(8192, 8192).transparent(true), ErrorKind::TooLarge, "under 256 MiB"),
        ("b.gif", Video::new(32_768, 32_768), ErrorKind::TooLarge, "the budget is"),
        ("a.mp4", video().frame_rate(1, 1_000_000), ErrorKind::InvalidValue, "at most 8 hours"),
        ("a.gif", video().output_space(ColorSpace::Bt2100Pq), ErrorKind::InvalidOperation, "record to .mp4"),
    ] {
        assert_fails(Recorder::create(&READBACK, folder.join(name), video), kind, remedy);
    }
    assert_fails(
        Recorder::create(&READBACK, folder.join("a.mp4"), video()).unwrap().finish(),
        ErrorKind::InvalidOperation,
        "record one",
    );
    assert_eq!(
        (std::fs::read(folder.join("a.mp4")).unwrap(), std::fs::read_dir(&folder).unwrap().count()),
        (b"earlier".into(), 1)
    );
}

#[test]
fn what_an_encoder_refuses_is_quoted_at_once_and_spares_an_earlier_file() {
    needs!(FfmpegWith("libx264"), FfmpegWith("libx265"));
    let (path, video) = (folder("refused-by-encoders").join("a.mp4"), || Video::new(32, 18));
    std::fs::write(&path, "earlier").unwrap();
    for (video, quote) in [
        (video().encoder_arguments(["-c:v", "no-such-codec"]), "'no-such-codec'"),
        (video().encoder_arguments(["-preset", "fats"]), "invalid preset 'fats'"),
        (Video::new(8, 8).output_space(ColorSpace::Bt2100Pq), "too small"),
        (Video::new(20_000, 2), "20000x2"),
    ] {
        assert_fails(Recorder::create(&READBACK, &path, video), ErrorKind::Io, quote);
        assert_eq!(std::fs::read(&path).unwrap(), b"earlier");
    }
    assert_eq!(names_in(path.parent().unwrap()), ["a.mp4"]);
}

#[test]
fn in_real_time_a_dropped_encoder_or_a_bad_call_is_only_a_gap() {
    needs!(Ffmpeg);
    let (path, texture) = (folder("gaps").join("a.y4m"), frame(1, [8, 8]));
    let mut recorder = Recorder::create(&READBACK, &path, Video::new(8, 8).fps(1)).unwrap();
    recorder.record(&mut GPU.encoder(), &texture, Duration::ZERO).unwrap();
    assert_fails(
        recorder.record(&mut GPU.encoder(), Framebuffer::new(), Duration::from_secs(1)),
        ErrorKind::InvalidFramebufferOperation,
        "attach",
    );
    offer(&mut recorder, &texture, Duration::from_secs(2)).unwrap();
    let done = recorder.finish().unwrap();
    assert_eq!((done.written, done.dropped, probe(&path).unwrap()["nb_read_frames"].as_str()), (3, 1, "3"));
}
