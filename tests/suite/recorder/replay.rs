//! The newest video, saved while the recording goes on.

use wgpu_readback::capture::Budget;

use super::*;

#[test]
fn a_replay_saves_its_newest_seconds_while_it_goes_on_and_after_it_has_ended() {
    needs!(Ffmpeg);
    let (folder, frames) = (folder("replay"), Vec::from_iter((0..260).map(counter)));
    for encoder in [Encoder::Ffmpeg, Encoder::InProcess] {
        let video = video().fps(25).fixed_step(true).encoder(encoder);
        let (mut recorder, replay) = Recorder::replay(&READBACK, video, ms(4000), 1 << 20).unwrap();
        let mut saves = Vec::new();
        for (nth, frame) in (1..).zip(&frames) {
            offer(&mut recorder, frame, ms(0)).unwrap();
            if [10, 190].contains(&nth) {
                saves.push((nth, replay.save(folder.join(format!("{nth}.mp4")))));
            }
            // The frames come far faster than their times, and would push these out before they are saved.
            if [20, 200].contains(&nth) {
                assert!(eventually(|| saves.last_mut().unwrap().1.try_take().unwrap().is_some()));
            }
        }
        recorder.finish().unwrap();
        saves.push((260, replay.clone().save(folder.join("260.mp4"))));
        for (last, save) in saves {
            let (length, path) = (save.wait().unwrap(), folder.join(format!("{last}.mp4")));
            let shown = counters_shown(&path, 25);
            assert_eq!(shown, Vec::from_iter(last - shown.len() as u32..last), "{encoder:?}");
            assert!(
                (last.min(75)..=100).contains(&(shown.len() as u32)) && length == ms(40) * shown.len() as u32,
                "{encoder:?}: {length:?}"
            );
            assert_eq!(boxes(&path), ["ftyp", "moov", "mdat"]);
            assert_eq!(probe(&path).unwrap()["color_transfer"], "iec61966-2-1");
        }
    }
}

#[test]
fn a_replay_keeps_within_its_bytes() {
    needs!(Ffmpeg);
    let (path, frames) = (folder("small-replay").join("a.mp4"), Vec::from_iter((0..64).map(counter)));
    let video = video().fps(10).fixed_step(true).encoder(Encoder::InProcess);
    let (mut recorder, replay) = Recorder::replay(&READBACK, video, Duration::MAX, 60_000).unwrap();
    for frame in frames.iter().cycle().take(640) {
        offer(&mut recorder, frame, ms(0)).unwrap();
        assert!(replay.bytes() <= 60_000);
    }
    recorder.finish().unwrap();
    // Dropping the replay waits for the save.
    drop((replay.save(&path), replay));
    assert!((30_000..=60_000).contains(&path.metadata().unwrap().len()));
    assert!(counters_shown(&path, 10).ends_with(&Vec::from_iter(44..64)));
}

#[test]
fn a_replay_has_its_sound_in_step_across_a_pause() {
    needs!(Ffmpeg);
    let (path, frames) = (folder("replay-sound").join("a.mp4"), [0, 1].map(counter));
    let video = video().fps(25).sound(Sound::stereo(48_000)).budget(Budget::new().frames(300));
    let (mut recorder, replay) = Recorder::replay(&READBACK, video, ms(6000), 1 << 20).unwrap();
    let mut input = recorder.take_sound_input().unwrap();
    for nth in 0..275 {
        let is_flash = [30, 140, 260].contains(&nth);
        assert!(input.push(&click(48_000 / 25, is_flash), ms(40) * nth));
        if !(160..230).contains(&nth) {
            offer(&mut recorder, &frames[usize::from(is_flash)], ms(40) * nth).unwrap();
        }
    }
    recorder.finish().unwrap();
    assert_eq!(replay.save(&path).wait(), Ok(ms(6000)));
    assert_in_step(&path, 25, &[0.6, 5.4]);
}

#[test]
fn a_replay_that_ends_in_a_pause_keeps_within_its_length() {
    needs!(Ffmpeg);
    let path = folder("replay-pause").join("a.mp4");
    for encoder in [Encoder::Ffmpeg, Encoder::InProcess] {
        let (mut recorder, replay) =
            Recorder::replay(&READBACK, video().fps(4).encoder(encoder), ms(6000), 1 << 20).unwrap();
        (0..12).for_each(|nth| assert_eq!(offer(&mut recorder, &counter(nth), ms(250) * nth), Ok(true)));
        recorder.hold_until(ms(7000)).unwrap();
        recorder.finish().unwrap();
        assert_eq!(replay.save(&path).wait(), Ok(ms(6000)), "{encoder:?}");
        assert_eq!(counters_shown(&path, 4), Vec::from_iter((4..12).chain([11; 16])), "{encoder:?}");
    }
}

#[test]
fn a_save_just_after_a_long_pause_has_the_held_picture_and_its_sound() {
    needs!(Ffmpeg);
    let (path, frames) = (folder("after-pause").join("a.mp4"), [0, 1, 2].map(counter));
    let video = video().fps(25).budget(Budget::new().frames(300));
    for (encoder, pause) in [(Encoder::Ffmpeg, 12), (Encoder::Ffmpeg, 600), (Encoder::InProcess, 12)] {
        let video = video.clone().encoder(encoder);
        let video = if encoder == Encoder::Ffmpeg { video.sound(Sound::stereo(48_000)) } else { video };
        let (mut recorder, replay) = Recorder::replay(&READBACK, video, ms(5000), 1 << 20).unwrap();
        let (mut input, back_at) = (recorder.take_sound_input(), 35 + 25 * pause);
        for nth in (0..35).chain(back_at - 100..back_at + 10) {
            let is_flash = nth == back_at + 5;
            let sound = click(48_000 / 25, is_flash || nth == back_at - 50);
            assert!(input.as_mut().is_none_or(|input| input.push(&sound, ms(40) * nth)));
            if !(35..back_at).contains(&nth) {
                offer(
                    &mut recorder,
                    &frames[if nth == 34 { 2 } else { usize::from(is_flash) }],
                    ms(40) * nth,
                )
                .unwrap();
            }
        }
        recorder.finish().unwrap();
        assert_eq!(replay.save(&path).wait(), Ok(ms(5000)), "{encoder:?}");
        assert_eq!(
            counters_shown(&path, 25),
            [&[2; 115][..], &[0; 5], &[1], &[0; 4]].concat(),
            "{encoder:?}"
        );
        if input.is_some() {
            let clicks = clicks_in(&path);
            assert!(
                matches!(clicks[..], [a, b] if (a - 2.6).abs() < 0.01 && (b - 4.8).abs() < 0.01),
                "{pause}: {clicks:?}"
            );
        }
    }
}

/// Only the wall clock tells a pause from sound that was pushed ahead.
#[test]
fn a_save_within_a_pause_ends_with_the_sound_of_that_moment() {
    needs!(Ffmpeg);
    let (path, video) = (folder("in-pause").join("a.mp4"), video().fps(25).sound(Sound::stereo(48_000)));
    let (mut recorder, replay) = Recorder::replay(&READBACK, video, ms(1600), 1 << 20).unwrap();
    let mut input = recorder.take_sound_input().unwrap();
    (0..5).for_each(|nth| assert_eq!(offer(&mut recorder, &counter(nth), ms(40) * nth), Ok(true)));
    // From the third second on, each block clicks.
    let mut pushes = 0..;
    let mut play = || {
        let nth = pushes.next().unwrap();
        assert!(input.push(&click(48_000 / 5, nth >= 10), ms(200) * nth));
        std::thread::sleep(ms(200));
    };
    (0..25).for_each(|_| play());
    let mut saving = replay.save(&path);
    let length = std::iter::repeat_with(|| (play(), saving.try_take().unwrap()).1).flatten().next().unwrap();
    let (shown, clicks) = (counters_shown(&path, 25), clicks_in(&path));
    assert!(
        (ms(1200)..=ms(1600)).contains(&length) && shown.len() >= 30 && clicks.len() >= 6,
        "{length:?}, {clicks:?}"
    );
    assert!(shown.iter().all(|counter| *counter == 4), "{shown:?}");
}

#[test]
fn a_save_in_every_frame_succeeds_or_is_told_to_wait() {
    needs!(Ffmpeg);
    let (folder, frames) = (folder("many-saves"), Vec::from_iter((0..300).map(counter)));
    let (mut recorder, replay) =
        Recorder::replay(&READBACK, video().fps(25).fixed_step(true), ms(1000), 1 << 22).unwrap();
    let path_of = |nth: usize| folder.join(["a.mp4", "b.mp4"][nth % 2]);
    let saves = Vec::from_iter(frames.iter().enumerate().map(|(nth, frame)| {
        offer(&mut recorder, frame, ms(0)).unwrap();
        replay.save(path_of(nth))
    }));
    recorder.finish().unwrap();
    let mut saved = Vec::new();
    for (nth, save) in saves.into_iter().enumerate() {
        match save.wait() {
            Ok(_) => saved.push(nth),
            refused => assert_fails(refused, ErrorKind::InvalidOperation, "wait for one"),
        }
    }
    let last = saved[saved.len() - 1];
    assert!(
        saved.len() >= 64 && counters_shown(&path_of(last), 25).ends_with(&[last as u32 - 1, last as u32])
    );
}

#[test]
fn a_save_that_cannot_be_done_says_why_and_a_failed_recording_can_still_be_saved() {
    needs!(Ffmpeg);
    let folder = folder("replay-faults");
    assert_fails(
        Recorder::replay(&READBACK, video(), ms(0), 1 << 20),
        ErrorKind::InvalidValue,
        "some seconds",
    );
    let (empty, replay) =
        Recorder::replay(&READBACK, video().encoder(Encoder::InProcess), ms(1), 1 << 20).unwrap();
    assert_fails(empty.finish(), ErrorKind::InvalidOperation, "record one");
    assert_fails(replay.save(folder.join("a.mp4")).wait(), ErrorKind::InvalidOperation, "holds no frame");

    let video = video().fps(25).fixed_step(true).encoder_arguments(["-frames:v", "10"]);
    let (mut recorder, replay) = Recorder::replay(&READBACK, video, ms(9000), 1 << 20).unwrap();
    assert_fails(
        (0..9999).try_for_each(|nth| offer(&mut recorder, &counter(nth), ms(0)).map(drop)),
        ErrorKind::Io,
        "ended without",
    );
    #[cfg(target_os = "linux")]
    {
        std::os::unix::fs::symlink("/dev/full", folder.join("full.mp4")).unwrap();
        assert_fails(replay.save(folder.join("full.mp4")).wait(), ErrorKind::Io, "make room");
    }
    for (name, kind, remedy) in [
        ("missing/a.mp4", ErrorKind::Io, "a folder that exists"),
        ("a.webm", ErrorKind::InvalidValue, "in .mp4"),
    ] {
        assert_fails(replay.save(folder.join(name)).wait(), kind, remedy);
    }
    assert_eq!(pollster::block_on(replay.save(folder.join("a.mp4"))), Ok(ms(400)));
    assert_eq!(counters_shown(&folder.join("a.mp4"), 25), Vec::from_iter(0..10));
}
