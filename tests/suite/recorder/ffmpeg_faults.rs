//! Whatever ffmpeg does wrong, the error says what, nothing hangs, and no child is left.

use nix::sys::signal::Signal;

use super::faults::failure_of;
use super::*;

#[test]
fn an_ffmpeg_that_dies_is_quoted_and_reaped() {
    needs!(Ffmpeg);
    let path = folder("dying-ffmpeg").join("a.webm");
    for has_fixed_step in [false, true] {
        let failure =
            failure_of(&path, Video::new(320, 180).fixed_step(has_fixed_step).ffmpeg(fake_ffmpeg("dying")));
        assert_fails(failure.clone(), ErrorKind::Io, "exit status: 7");
        assert_fails(failure, ErrorKind::Io, "caught fire");
        assert!(!process_exists(pid_beside(&path, "pid")));
    }
}

#[test]
fn an_ffmpeg_that_takes_every_frame_and_writes_nothing_is_an_error() {
    needs!(Ffmpeg);
    for name in ["a.mp4", "a.mkv"] {
        let failure = failure_of(&folder("mute-ffmpeg").join(name), video().ffmpeg(fake_ffmpeg("mute")));
        assert_fails(failure, ErrorKind::Io, "written nothing");
    }
}

#[test]
fn an_ffmpeg_that_skips_frames_and_reports_success_is_an_error() {
    needs!(Ffmpeg);
    for name in ["a.mp4", "a.webm"] {
        let path = folder("skipping-ffmpeg").join(name);
        let failure = failure_of(&path, Video::new(32, 18).fixed_step(true).ffmpeg(fake_ffmpeg("skipping")));
        assert_fails(failure, ErrorKind::Io, "only 99 of 100 frames");
        assert_eq!(probe(&path).unwrap()["nb_read_frames"], "99");
    }
}

#[test]
fn a_recording_outlives_its_ffmpeg_but_for_two_seconds_or_thirty_frames() {
    needs!(Ffmpeg);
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
        send_signal(Signal::SIGKILL, pid_beside(&path, "pid"));
        assert_fails(recorder.finish(), ErrorKind::Io, "SIGKILL");
        assert!(plays_at_least(&path, fps, 10), "{name}");
    }
}

#[test]
fn a_recording_that_fills_the_disk_plays_as_far_as_it_got() {
    needs!(Ffmpeg);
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
fn a_recording_whose_index_cannot_be_written_still_plays() {
    needs!(Ffmpeg);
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
        "only the recording and the wrapper's file are left"
    );
}

#[test]
fn a_program_that_is_no_ffmpeg_is_refused_at_once() {
    needs!(Ffmpeg);
    let folder = folder("no-ffmpeg");
    for (name, video) in [("a.mp4", Video::new(32, 18)), ("b.webm", Video::new(1920, 1080))] {
        let refused = Recorder::create(&READBACK, folder.join(name), video.ffmpeg("true"));
        assert_fails(refused, ErrorKind::Io, "it is no ffmpeg");
    }
    assert!(names_in(&folder).is_empty());
}
