//! What is on show when, by a counter decoded from the files.

use wgpu_readback::capture::Budget;

use super::*;

const FILES: [&str; 6] = ["a.mp4", "in-process.mp4", "a.mkv", "a.webm", "a.gif", "a.y4m"];

fn frames_in(path: &Path) -> usize {
    probe(path).unwrap()["nb_read_frames"].parse().unwrap()
}

#[test]
fn a_jittery_renderer_is_shown_at_even_steps_and_a_pause_shows_its_last_frame() {
    needs!(Ffmpeg);
    let (folder, frames) = (folder("even-steps"), Vec::from_iter((0..40).map(counter)));
    let mut random = fastrand::Rng::with_seed(3);
    for name in FILES {
        let path = folder.join(name);
        // The frames come much faster than their times say.
        let video = video_for(&path).fps(25).budget(Budget::new().frames(100));
        let mut recorder = Recorder::create(&READBACK, &path, video).unwrap();
        for (nth, frame) in (0..).zip(&frames) {
            offer(&mut recorder, frame, ms(1000 + 20 * nth + random.u64(..10))).unwrap();
        }
        await_writer(&recorder);
        recorder.hold_until(ms(2205)).unwrap();
        let done = recorder.finish().unwrap();
        let wanted = Vec::from_iter((0..40).step_by(2).chain([39; 10]));
        assert_eq!((counters_shown(&path, 25), frames_in(&path)), (wanted, 30), "{name}");
        assert_eq!((done.written, done.written - done.repeated + done.surplus, done.dropped), (30, 40, 0));
    }
}

#[test]
fn a_long_pause_is_one_long_frame_where_the_file_allows_and_costs_no_frame() {
    needs!(Ffmpeg);
    let (folder, frames) = (folder("long-pause"), Vec::from_iter((0..11).map(counter)));
    for name in FILES.into_iter().chain(["a.png"]) {
        let path = folder.join(name);
        let mut recorder = Recorder::create(&READBACK, &path, video_for(&path).fps(2)).unwrap();
        // The pause is longer than a frame of a GIF can be.
        for (frame, slot) in frames.iter().zip([0].into_iter().chain(1400..)) {
            assert_eq!(offer(&mut recorder, frame, ms(500 * slot)), Ok(true));
        }
        recorder.hold_until(ms(720_000)).unwrap();
        let done = recorder.finish().unwrap();
        assert_eq!((done.written, done.repeated, done.duration), (1440, 1429, ms(720_000)));

        let path = if name == "a.png" { folder.join("a_%06d.png") } else { path };
        // ffmpeg takes pictures to be 25 a second.
        let shown = counters_shown(&path, if name == "a.png" { 25 } else { 2 });
        assert!(
            shown == Vec::from_iter([0; 1400].into_iter().chain(1..11).chain([10; 30])),
            "{name}: {shown:?}"
        );
        let has_every_frame = ["a.y4m", "a.png"].contains(&name);
        assert_eq!(frames_in(&path), if has_every_frame { 1440 } else { 13 }, "{name}");
        // ffmpeg 4 makes the last frame of an MP4 as long as the mean one.
        let ends_late = name == "a.mp4" && FFMPEG_VERSION.starts_with("ffmpeg version 4.");
        assert!(has_every_frame || ends_late || probe(&path).unwrap()["duration"] == "720.000000", "{name}");
    }
    #[cfg(unix)]
    assert_eq!(std::os::unix::fs::MetadataExt::nlink(&folder.join("a_000000.png").metadata().unwrap()), 1400);
}

#[test]
fn a_gif_of_a_faster_video_keeps_its_times_and_the_picture_of_a_pause() {
    needs!(Ffmpeg);
    let path = folder("fast-gif").join("a.gif");
    let mut recorder = Recorder::create(&READBACK, &path, video().fps(100)).unwrap();
    for (nth, slot) in (0..).zip([0, 1, 2, 3, 4, 400]) {
        assert_eq!(offer(&mut recorder, &counter(nth), ms(10 * slot)), Ok(true));
    }
    recorder.finish().unwrap();
    assert_eq!(counters_shown(&path, 50), Vec::from_iter([0, 1, 3].into_iter().chain([4; 197]).chain([5])));
}

#[test]
fn a_frame_that_is_kept_and_never_submitted_is_one_gap() {
    needs!(Ffmpeg);
    let path = folder("kept-frame").join("a.y4m");
    let (mut recorder, mut kept) =
        (Recorder::create(&READBACK, &path, video().fps(10)).unwrap(), GPU.encoder());
    for nth in 0..30 {
        match nth {
            3 | 27.. => recorder.record(&mut kept, &counter(nth), ms(100) * nth).unwrap(),
            _ => offer(&mut recorder, &counter(nth), ms(100) * nth).unwrap(),
        };
        assert!(eventually(|| recorder.progress().waiting < 8));
    }
    assert_eq!(recorder.finish().unwrap().dropped, 4);
    let wanted = (0..30).map(|nth| if nth == 3 { 2 } else { nth.min(26) });
    assert_eq!(counters_shown(&path, 10), Vec::from_iter(wanted));
    // The host may still submit them.
    GPU.submit(kept);
}

#[test]
fn frames_of_eight_hours_give_a_file_of_the_right_length() {
    needs!(Ffmpeg);
    let folder = folder("slowest-rate");
    for name in ["a.mp4", "in-process.mp4", "a.mkv", "a.webm"] {
        let path = folder.join(name);
        record_all(&path, video_for(&path).frame_rate(1, 28_800), &[0, 1, 2].map(counter));
        let mut times = Vec::from_iter(packets(&path, "v").iter().map(|packet| packet.time));
        times.sort_by(f64::total_cmp);
        assert_eq!(times, [0.0, 28_800.0, 57_600.0], "{name}");
        assert_eq!(probe(&path).unwrap()["duration"].parse(), Ok(86_400.0), "{name}");
    }
}

#[test]
fn a_pause_of_over_an_hour_is_cut_out_and_the_sound_stays_in_step() {
    needs!(Ffmpeg);
    let (path, frames) = (folder("sleep").join("a.mp4"), [0, 1].map(counter));
    let video =
        video().fps(25).sound(Sound::stereo(48_000)).budget(wgpu_readback::capture::Budget::new().frames(99));
    let mut recorder = Recorder::create(&READBACK, &path, video).unwrap();
    let mut input = recorder.take_sound_input().unwrap();
    for nth in 0..75 {
        let (time, is_flash) = (ms(40) * nth + ms(7_200_000) * (nth / 25), nth % 25 == 10);
        // The audio thread wakes first. After the second sleep, so does a hold.
        assert!(input.push(&click(48_000 / 25, is_flash), time));
        if nth == 50 {
            recorder.hold_until(time - ms(1)).unwrap();
        }
        assert_eq!(offer(&mut recorder, &frames[usize::from(is_flash)], time), Ok(true));
    }
    assert_eq!(recorder.finish().map(|done| (done.written, done.lost_sound)), Ok((75, ms(80))));
    assert_in_step(&path, 25, &[0.4, 1.4, 2.4]);
}

#[test]
fn a_video_ends_at_its_max_length_however_the_frames_fall() {
    needs!(Ffmpeg);
    let (path, frames) = (folder("max-length").join("a.y4m"), Vec::from_iter((0..70).map(counter)));
    let video = video_for(&path).fps(20).budget(Budget::new().frames(100)).max_length(ms(1000));
    // The frames at 990 and at 999 ms lie nearest to a 21st slot. At 300 ms, the last frame lies far past the end.
    for (video, period, last_shown) in [
        (video.clone(), 33, 29),
        (video.clone(), 111, 8),
        (video.clone(), 300, 3),
        (video.fixed_step(true), 1, 19),
    ] {
        let mut recorder = Recorder::create(&READBACK, &path, video).unwrap();
        for (nth, frame) in (0..).zip(&frames) {
            offer(&mut recorder, frame, ms(period * nth)).unwrap();
        }
        await_writer(&recorder);
        recorder.hold_until(ms(30_000)).unwrap();
        assert_eq!(recorder.finish().unwrap().duration, ms(1000));
        let shown = counters_shown(&path, 20);
        assert!(
            shown.len() == 20 && (last_shown - 1..=last_shown).contains(&shown[19]),
            "{period}: {shown:?}"
        );
    }
}
