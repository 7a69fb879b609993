//! Sound in real files. The library's own tests have the ten minutes of drift and gaps.

use std::sync::mpsc::{self, Sender};

use wgpu_readback::capture::{Budget, Sink, SinkError};

use super::*;

#[test]
fn a_click_is_heard_with_its_flash_in_every_container() {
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
        let last = packets(&path, "a").pop().unwrap().time;
        assert!((5.93..6.03).contains(&last), "{name}: the sound ends at {last}");
    }
}

#[test]
fn a_host_that_sends_no_sound_gets_a_silent_track_and_a_take_that_outlives_its_ffmpeg() {
    let path = folder("no-sound").join("a.mp4");
    let video = video().fps(25).fixed_step(true).sound(Sound::new(6, 48_000)).ffmpeg(fake_ffmpeg("traced"));
    let mut recorder = Recorder::create(&READBACK, &path, video).unwrap();
    (0..60).for_each(|nth| assert_eq!(offer(&mut recorder, &counter(nth), ms(0)), Ok(true)));
    assert!(eventually(|| plays_at_least(&path, 25, 10)), "too much is held back");
    recorder.finish().unwrap();
    assert_eq!((counters_shown(&path, 25).len(), clicks_in(&path)), (60, vec![]));
    assert!(packets(&path, "a").pop().unwrap().time > 2.35);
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
    let too_much = vec![0.0; 16_000 * 61];
    let audio_thread = || {
        allocations_of(|| {
            (0..).zip(samples.chunks(160)).for_each(|(nth, block)| assert!(input.push(block, ms(10 * nth))));
            assert!(!input.push(&too_much, ms(2000)));
        })
    };
    assert_eq!(std::thread::scope(|scope| scope.spawn(audio_thread).join().unwrap()), 0);
    (0..3).for_each(|nth| _ = offer(&mut recorder, &counter(nth), ms(0)).unwrap());
    assert_eq!(recorder.finish().unwrap().lost_sound, ms(61_000));
    assert!(heard.iter().flatten().eq(samples.iter().copied().chain([0.0; 16_000])));
    assert!(!input.push(&samples, ms(3000)));
}
