//! Recordings.

use std::path::Path;
use std::process::Command;
use std::time::Duration;

use bevy::prelude::*;
use bevy::time::TimeUpdateStrategy;
use bevy_wgpu_readback::prelude::*;
use bevy_wgpu_readback::wgpu_readback::capture::{Sound, Video};
use bevy_wgpu_readback::{RecordingReplay, RecordingSound};

use crate::app::{CUBE, Stage, fresh_path};

fn finish(stage: &mut Stage, recording: Entity) -> RecordingFinished {
    stage.entity(recording).despawn();
    stage.message()
}

/// As near as a video gets.
pub fn is_near(got: [u8; 3], wanted: [u8; 4]) -> bool {
    got.iter().zip(wanted).all(|(got, wanted)| got.abs_diff(wanted) <= 4)
}

/// The middle pixel of each frame, which must be 160×90.
pub fn middles(path: &Path) -> Vec<[u8; 3]> {
    let mut ffmpeg = Command::new("ffmpeg");
    ffmpeg.args(["-v", "error", "-i"]).arg(path).args(["-pix_fmt", "rgb24", "-f", "rawvideo", "-"]);
    let frames = ffmpeg.output().expect("the tests need ffmpeg").stdout;
    assert_eq!(frames.len() % (3 * 160 * 90), 0);
    frames.as_chunks().0.chunks(160 * 90).map(|frame| frame[45 * 160 + 80]).collect()
}

#[test]
fn a_recording_follows_its_component_and_its_clock() {
    let mut stage = Stage::new();
    let (source, path) = (PixelSource::Camera(stage.camera), fresh_path("take.mp4"));

    let recording = stage.spawn(Recording::new(source.clone(), &path).fps(25).fixed_step());
    stage.update(10);
    assert_eq!(stage.app.world().resource::<Time>().delta(), Duration::from_millis(40));
    let finished = finish(&mut stage, recording);
    assert_eq!((finished.entity, finished.progress.duration), (recording, Duration::from_millis(400)));
    assert!(middles(&path).len() == 10 && middles(&path).iter().all(|middle| is_near(*middle, CUBE)));
    assert!(matches!(stage.app.world().resource(), TimeUpdateStrategy::Automatic));

    // In real time, an app that is slower than the video gets its gaps filled.
    stage.app.insert_resource(TimeUpdateStrategy::ManualDuration(Duration::from_millis(100)));
    let recording = stage.spawn(Recording::new(source.clone(), &path).fps(30));
    stage.update(5);
    assert_eq!(finish(&mut stage, recording).progress.duration, Duration::from_millis(500));
    assert_eq!(middles(&path).len(), 15);

    // The app goes on while ffmpeg is tried, for many more frames than the budget's, and none of them is lost.
    let (gate, wrapper) = (fresh_path("gate"), fresh_path("gated-ffmpeg"));
    let script =
        format!("#!/bin/sh\nuntil [ -e '{}' ]; do sleep 0.05; done\nexec ffmpeg \"$@\"\n", gate.display());
    // A file that this process had open for writing could be busy in another test's child.
    let install = ["-c", r#"printf %s "$0" >"$1" && chmod +x "$1""#, &script];
    assert!(Command::new("sh").args(install).arg(&wrapper).status().unwrap().success());
    let gated = Recording::new(source.clone(), &path).fps(10).with_video(move |video| video.ffmpeg(&wrapper));
    let recording = stage.spawn(gated);
    stage.update(40);
    std::fs::write(gate, []).unwrap();
    let progress = finish(&mut stage, recording).progress;
    assert_eq!((progress.written, progress.repeated, middles(&path).len()), (40, 0, 40));

    let no_ffmpeg = Recording::new(source.clone(), &path).with_video(|video| video.ffmpeg("/no/such/ffmpeg"));
    let failed: ReadbackFailed = stage.outcome(no_ffmpeg);
    assert!(failed.error.to_string().contains("install ffmpeg"), "{}", failed.error);
    assert!(!stage.entity(failed.entity).contains::<Recording>());

    // The end of the app completes the file.
    stage.world().spawn(Recording::new(source, &path).fixed_step());
    stage.update(7);
    drop(stage);
    assert_eq!(middles(&path).len(), 7);
}

#[test]
fn sound_and_replays_reach_the_main_world() {
    let mut stage = Stage::new();
    let (source, path) = (PixelSource::Camera(stage.camera), fresh_path("sound.mp4"));
    let with_sound = |video: Video| video.sound(Sound::new(1, 48_000));
    let recording =
        stage.spawn(Recording::new(source.clone(), &path).fps(10).fixed_step().with_video(with_sound));
    let mut input = stage.update_until(|world| world.get_mut::<RecordingSound>(recording)?.take());
    let tone = Vec::from_iter((0..48_000).map(|nth| (nth as f32 / 20.0).sin() / 2.0));
    assert!(input.push(&tone, Duration::from_millis(500)));
    stage.update(20);
    finish(&mut stage, recording);
    let mut ffmpeg = Command::new("ffmpeg");
    let samples = ffmpeg.arg("-i").arg(&path).args(["-f", "s8", "-"]).output().unwrap().stdout;
    let is_loud_at = |tenths: usize| samples[4800 * tenths..][..200].iter().any(|sample| *sample as i8 > 50);
    assert_eq!([2, 10, 18].map(is_loud_at), [false, true, false]);

    // A second recording on an entity has an input of its own.
    let with_sound =
        |name| Recording::new(source.clone(), fresh_path(name)).fps(10).fixed_step().with_video(with_sound);
    let recording = stage.spawn(with_sound("first.mp4"));
    stage.update_until(|world| world.get::<RecordingSound>(recording).map(drop));
    stage.entity(recording).insert(with_sound("second.mp4"));
    stage.world().flush();
    assert!(!stage.entity(recording).contains::<RecordingSound>());
    let mut input = stage.update_until(|world| world.get_mut::<RecordingSound>(recording)?.take());
    stage.message::<RecordingFinished>();
    assert!(input.push(&tone[..4800], Duration::ZERO));
    finish(&mut stage, recording);

    let replay = stage.spawn(Recording::replay(source, Duration::from_secs(5), 1 << 20).fps(10).fixed_step());
    let replay = stage.update_until(|world| world.get::<RecordingReplay>(replay).cloned());
    stage.update(10);
    let mut saving = replay.save(&path);
    stage.update_until(|_| saving.try_take().unwrap());
    assert!(middles(&path).len() >= 10 && middles(&path).iter().all(|middle| is_near(*middle, CUBE)));
}
