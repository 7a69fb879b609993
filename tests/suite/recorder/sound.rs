//! Sound in real files. The library's own tests have the ten minutes of drift and gaps.

use std::sync::mpsc::{self, Sender};

use wgpu_readback::capture::{Budget, Sink, SinkError};

use super::*;

#[test]
fn a_click_is_heard_with_its_flash_in_every_container() {
    needs!(Ffmpeg);
    let (folder, frames) = (folder("sound"), [0, 1].map(counter));
    for (name, has_fixed_step) in
        [("a.mp4", false), ("b.mp4", true), ("a.mov", true), ("a.mkv", false), ("a.webm", false)]
    {
        let path = folder.join(name);
        let video = video()
            .fps(25)
            .fixed_step(has_fixed_step)
            .sound(Sound::stereo(44_100))
            .budget(Budget::new().frames(200));
        // In ProRes each frame is a key frame, and so starts a fragment.
        let mut recorder = Recorder::create(&READBACK, &path, video.transparent(name == "a.mov")).unwrap();
        let mut input = recorder.take_sound_input().unwrap();
        assert!(recorder.take_sound_input().is_none());
        let origin = if has_fixed_step { ms(0) } else { ms(77_000) };
        for nth in 0..150 {
            let (time, is_flash) = (origin + ms(40) * nth, [10, 110, 140].contains(&nth));
            // The frames pause for three seconds, and the sound for a while within those.
            if !(50..70).contains(&nth) {
                assert!(input.push(&click(44_100 / 25, is_flash), time));
            }
            if has_fixed_step || !(25..100).contains(&nth) {
                offer(&mut recorder, &frames[usize::from(is_flash)], time).unwrap();
            }
        }
        assert_eq!(recorder.finish().map(|done| (done.written, done.lost_sound)), Ok((150, ms(0))));
        assert_in_step(&path, 25, &[0.4, 4.4, 5.6]);
        if name.ends_with(".mp4") || name.ends_with(".mov") {
            assert_eq!(packets(&path, "v")[0].time, 0.0, "{name}");
        }
        let last = packets(&path, "a").pop().unwrap().time;
        assert!((5.93..6.03).contains(&last), "{name}: the sound ends at {last}");
    }
}

#[test]
#[cfg(unix)]
fn a_host_that_sends_no_sound_gets_a_silent_track_and_a_recording_that_outlives_its_ffmpeg() {
    needs!(Ffmpeg);
    let path = folder("no-sound").join("a.mp4");
    let video = video().fps(25).fixed_step(true).sound(Sound::new(6, 48_000)).ffmpeg(fake_ffmpeg("traced"));
    let mut recorder = Recorder::create(&READBACK, &path, video).unwrap();
    (0..60).for_each(|nth| assert_eq!(offer(&mut recorder, &counter(nth), ms(0)), Ok(true)));
    assert!(eventually(|| plays_at_least(&path, 25, 10)), "too much is held back");
    recorder.finish().unwrap();
    assert_eq!((counters_shown(&path, 25).len(), clicks_in(&path)), (60, vec![]));
    assert!(packets(&path, "a").pop().unwrap().time > 2.35);
}

#[test]
fn with_a_fixed_step_a_whole_soundtrack_is_heard_whether_it_comes_before_or_after_the_frames() {
    needs!(Ffmpeg);
    let (folder, frames, flashes) = (folder("soundtrack"), [0, 1].map(counter), [1, 50, 99]);
    let soundtrack = Vec::from_iter((0..100).flat_map(|nth| click(48_000 / 5, flashes.contains(&nth))));
    for (name, pushed_at) in [("a.mp4", 0), ("b.mp4", 100), ("a.mov", 60), ("a.mkv", 100), ("a.webm", 100)] {
        let (path, video) = (folder.join(name), video().fps(5).fixed_step(true).sound(Sound::stereo(48_000)));
        let mut recorder = Recorder::create(&READBACK, &path, video).unwrap();
        let mut input = recorder.take_sound_input().unwrap();
        for nth in 0..=100 {
            if nth == pushed_at {
                await_writer(&recorder);
                assert!(input.push(&soundtrack, ms(0)));
            }
            if nth < 100 {
                offer(&mut recorder, &frames[usize::from(flashes.contains(&nth))], ms(0)).unwrap();
            }
        }
        assert_eq!(recorder.finish().unwrap().lost_sound, ms(0), "{name}");
        assert_in_step(&path, 5, &[0.2, 10.0, 19.8]);
        assert_eq!(probe(&path).unwrap()["color_transfer"], "iec61966-2-1");
    }
    assert_eq!(boxes(&folder.join("b.mp4")), ["ftyp", "moov", "mdat"]);
    assert_eq!(names_in(&folder).len(), 5);
}

#[test]
fn each_channel_is_heard_from_its_speaker() {
    needs!(Ffmpeg);
    let (folder, has_opus) = (folder("speakers"), Need::FfmpegWith("libopus").lets_part_run());
    for (channels, layout) in (3..).zip(["3.0", "quad", "5.0", "5.1", "6.1", "7.1"]) {
        // Each channel hums in its turn, low enough for that of the low frequencies.
        let hum =
            |at: usize, channel| if at / 4800 == channel { 0.5 * (at as f32 * 0.01).sin() } else { 0.0 };
        let samples =
            Vec::from_iter((0..48_000).flat_map(|at| (0..channels).map(move |channel| hum(at, channel))));
        for name in ["a.mp4", ["a.mov", "a.mkv"][channels % 2], "a.webm"] {
            let (path, sound) = (folder.join(name), Sound::new(channels as u16, 48_000));
            let mut recorder =
                Recorder::create(&READBACK, &path, video().fps(1).fixed_step(true).sound(sound)).unwrap();
            assert!(recorder.take_sound_input().unwrap().push(&samples, ms(0)));
            offer(&mut recorder, &counter(0), ms(0)).unwrap();
            recorder.finish().unwrap();

            let found = sound_layout(&path);
            if name == "a.webm" && !has_opus {
                // ffmpeg's own encoder of Opus has only two channels.
                assert_eq!(found, "stereo");
                continue;
            }
            // AAC has no sides beside a back centre, and older releases have no name for what they write.
            let is_back = layout == "6.1" && found == "6.1(back)";
            assert!(
                found == layout || is_back || layout == "6.1" && found == "unknown",
                "{name}: {found}, not {layout}"
            );
            let heard: Vec<f32> = bytemuck::pod_collect_to_vec(&convert_file("", &path, "-f f32le"));
            let is_loud = |turn: usize, channel: usize| {
                (4800 * turn + 2000..4800 * turn + 4000).any(|at| heard[at * channels + channel] > 0.2)
            };
            let speakers = Vec::from_iter(
                (0..channels).flat_map(|turn| (0..channels).filter(move |channel| is_loud(turn, *channel))),
            );
            assert_eq!(
                speakers,
                if is_back { vec![0, 1, 2, 3, 6, 4, 5] } else { Vec::from_iter(0..channels) },
                "{name}"
            );
        }
    }
}

fn sound_layout(path: &Path) -> String {
    let options = "-select_streams a -show_entries stream=channel_layout -of default=nw=1:nk=1";
    ffprobe(path, options).unwrap().trim().into()
}

struct Listener(Sender<Vec<f32>>);

impl Sink for Listener {
    fn request(&self) -> Request {
        Request::rgb8()
    }

    fn write(&mut self, _: Pixels, _: Duration) -> Result<(), SinkError> {
        Ok(())
    }

    fn takes_sound(&self) -> bool {
        true
    }

    fn write_sound(&mut self, samples: &[f32]) -> Result<(), SinkError> {
        Ok(self.0.send(samples.to_vec())?)
    }
}

#[test]
fn an_audio_thread_allocates_nothing_and_a_sink_gets_its_samples_as_they_are() {
    let (sender, heard) = mpsc::channel();
    let video = video().fps(1).fixed_step(true).sound(Sound::stereo(8000));
    let mut recorder = Recorder::to_sink(&READBACK, Listener(sender), video).unwrap();
    let (mut input, samples) = (
        recorder.take_sound_input().unwrap(),
        Vec::from_iter(noise(1, 32_000).into_iter().map(|byte| f32::from(byte) / 255.0)),
    );
    let audio_thread = || {
        allocations_of(|| {
            (0..).zip(samples.chunks(160)).for_each(|(nth, block)| assert!(input.push(block, ms(10 * nth))));
            assert!(!input.push(&samples[..15_999], ms(2000)));
        })
    };
    assert_eq!(std::thread::scope(|scope| scope.spawn(audio_thread).join().unwrap()), 0);
    (0..3).for_each(|nth| _ = offer(&mut recorder, &counter(nth), ms(0)).unwrap());
    assert_eq!(recorder.finish().unwrap().lost_sound, ms(1000));
    assert!(heard.iter().flatten().eq(samples.iter().copied().chain([0.0; 16_000])));
    assert!(!input.push(&samples, ms(3000)));
}
