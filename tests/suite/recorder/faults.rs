//! Whatever goes wrong with a recording, the error says what, nothing hangs, and no child is left.

use super::*;

/// Records until that fails, and then finishes. Both must give the same error.
fn failure_of(path: &Path, video: Video) -> Result<()> {
    let (mut recorder, texture) = (Recorder::create(&READBACK, path, video)?, frame(1, [320, 180]));
    let offered = (0..100)
        .try_for_each(|nth| offer(&mut recorder, &texture, Duration::from_millis(17 * nth)).map(drop));
    let finished = recorder.finish().map(drop);
    assert!(offered.is_ok() || offered == finished, "{offered:?}, and then {finished:?}");
    finished
}

#[test]
fn an_ffmpeg_that_dies_is_quoted_and_reaped() {
    let path = folder("dying-ffmpeg").join("a.webm");
    for has_fixed_step in [false, true] {
        let failure =
            failure_of(&path, Video::new(320, 180).fixed_step(has_fixed_step).ffmpeg(fake_ffmpeg("dying")));
        assert_fails(failure.clone(), ErrorKind::Io, "exit status: 7");
        assert_fails(failure, ErrorKind::Io, "caught fire");
        assert!(!Path::new("/proc").join(pid_beside(&path, "pid")).exists());
    }
}

#[test]
fn an_ffmpeg_that_takes_every_frame_and_writes_nothing_is_an_error() {
    for name in ["a.mp4", "a.mkv"] {
        let failure = failure_of(&folder("mute-ffmpeg").join(name), video().ffmpeg(fake_ffmpeg("mute")));
        assert_fails(failure, ErrorKind::Io, "written nothing");
    }
}

#[test]
fn an_ffmpeg_that_skips_frames_and_reports_success_is_an_error() {
    for name in ["a.mp4", "a.webm"] {
        let path = folder("skipping-ffmpeg").join(name);
        let failure = failure_of(&path, Video::new(32, 18).fixed_step(true).ffmpeg(fake_ffmpeg("skipping")));
        assert_fails(failure, ErrorKind::Io, "only 99 of 100 frames");
        assert_eq!(probe(&path).unwrap()["nb_read_frames"], "99");
    }
}

#[test]
fn a_take_outlives_its_ffmpeg_but_for_two_seconds_or_thirty_frames() {
    let (folder, frames) = (folder("killed-ffmpeg"), Vec::from_iter((0..150).map(counter)));
    for (name, fps) in
        [("a.mp4", 2), ("b.mp4", 24), ("a.mov", 60), ("a.mkv", 15), ("b.mkv", 30), ("a.webm", 10)]
    {
        let (path, may_lose) = (folder.join(name), (2 * fps).max(30));
        let video = video().fps(fps).fixed_step(true).ffmpeg(fake_ffmpeg("traced"));
        let mut recorder = Recorder::create(&READBACK, &path, video).unwrap();
        frames[..may_lose as usize + 10]
            .iter()
            .for_each(|frame| _ = offer(&mut recorder, frame, ms(0)).unwrap());
        assert!(eventually(|| plays_at_least(&path, fps, 10)), "{name} holds too much back");
        send_signal("KILL", &pid_beside(&path, "pid"));
        assert_fails(recorder.finish(), ErrorKind::Io, "SIGKILL");
        assert!(plays_at_least(&path, fps, 10), "{name}");
    }
}

#[test]
fn a_take_that_fills_the_disk_plays_as_far_as_it_got() {
    let (folder, frames) = (folder("small-disk"), Vec::from_iter((0..200).map(counter)));
    for name in ["a.mp4", "a.mov", "a.mkv", "a.webm"] {
        let path = folder.join(name);
        let video = video().fps(20).fixed_step(true).ffmpeg(fake_ffmpeg("small_disk"));
        let mut recorder = Recorder::create(&READBACK, &path, video).unwrap();
        drop(frames.iter().try_for_each(|frame| offer(&mut recorder, frame, ms(0)).map(drop)));
        assert_fails(recorder.finish(), ErrorKind::Io, "File too large");
        assert!(plays_at_least(&path, 20, 15), "{name}");
    }
}

#[test]
fn a_take_whose_index_cannot_be_written_still_plays() {
    let folder = folder("no-index");
    let path = folder.join("a.mov");
    let video = video().fixed_step(true).fps(20).ffmpeg(fake_ffmpeg("no_room_for_index"));
    let mut recorder = Recorder::create(&READBACK, &path, video).unwrap();
    (0..12).for_each(|nth| _ = offer(&mut recorder, &counter(nth), ms(0)).unwrap());
    assert_fails(recorder.finish(), ErrorKind::Io, "is whole and plays");
    assert_eq!(counters_shown(&path, 20), Vec::from_iter(0..12));
    assert_eq!(
        std::fs::read_dir(&folder).unwrap().count(),
        2,
        "only the take and the wrapper's file are left"
    );
}

#[test]
fn a_second_recorder_on_a_path_is_refused_or_waits_its_turn() {
    let folder = folder("two-recorders");
    std::os::unix::fs::symlink(&folder, folder.join("link")).unwrap();
    for (name, file) in [("a.mp4", "a.mp4"), ("a.y4m", "a.y4m"), ("a.png", "a_%06d.png")] {
        let (path, other_path) = (folder.join(name), folder.join("link").join(name));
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
fn a_full_disk_is_named() {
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
    let (folder, video) = (folder("refused-recordings"), || Video::new(32, 18));
    std::fs::write(folder.join("a.mp4"), "earlier").unwrap();
    for (name, video, kind, remedy) in [
        ("a.mp4", video().encoder(Encoder::Ffmpeg).ffmpeg("no-such-ffmpeg"), ErrorKind::Io, "install ffmpeg"),
        ("b.mkv", video().ffmpeg("no-such-ffmpeg"), ErrorKind::Io, "install ffmpeg"),
        ("a.mp4", video().ffmpeg("true"), ErrorKind::Io, "it is no ffmpeg"),
        ("b.webm", Video::new(1920, 1080).ffmpeg("true"), ErrorKind::Io, "it is no ffmpeg"),
        ("missing/a.mp4", video(), ErrorKind::Io, "a folder that exists"),
        ("missing/a.png", video(), ErrorKind::Io, "a folder that exists"),
        ("a.mp4", video().encoder_arguments(["-c:v", "no-such-codec"]), ErrorKind::Io, "'no-such-codec'"),
        ("a.mp4", video().encoder_arguments(["-preset", "fats"]), ErrorKind::Io, "invalid preset 'fats'"),
        ("a.mp4", Video::new(8, 8).output_space(ColorSpace::Bt2100Pq), ErrorKind::Io, "too small"),
        ("a.mp4", Video::new(20_000, 2), ErrorKind::Io, "20000x2"),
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
fn in_real_time_a_dropped_encoder_or_a_bad_call_is_only_a_gap() {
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
