//! Recordings.

use std::path::Path;
use std::process::Command;
use std::time::Duration;

use bevy::prelude::*;
use bevy::time::TimeUpdateStrategy;
use bevy_wgpu_readback::prelude::*;

use crate::app::{CUBE, Stage, fresh_path};

fn finish(stage: &mut Stage, recording: Entity) -> RecordingFinished {
    stage.entity(recording).despawn();
    stage.update_until(|world| world.resource_mut::<Messages<RecordingFinished>>().drain().next())
}

/// The middle pixel of each frame, which must be 160×90.
fn middles(path: &Path) -> Vec<[u8; 3]> {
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
    let shows_the_cube =
        |middle: &[u8; 3]| middle.iter().zip(CUBE).all(|(got, wanted)| got.abs_diff(wanted) <= 4);

    let recording =
        stage.app.world_mut().spawn(Recording::new(source.clone(), &path).fps(25).fixed_step()).id();
    (0..10).for_each(|_| stage.app.update());
    assert_eq!(stage.app.world().resource::<Time>().delta(), Duration::from_millis(40));
    let finished = finish(&mut stage, recording);
    assert_eq!((finished.entity, finished.progress.duration), (recording, Duration::from_millis(400)));
    assert!(middles(&path).len() == 10 && middles(&path).iter().all(shows_the_cube));
    assert!(matches!(stage.app.world().resource(), TimeUpdateStrategy::Automatic));

    // In real time, an app that is slower than the video gets its gaps filled.
    stage.app.insert_resource(TimeUpdateStrategy::ManualDuration(Duration::from_millis(100)));
    let recording = stage.app.world_mut().spawn(Recording::new(source.clone(), &path).fps(30)).id();
    (0..5).for_each(|_| stage.app.update());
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
    let recording = stage.app.world_mut().spawn(gated).id();
    (0..40).for_each(|_| stage.app.update());
    std::fs::write(gate, []).unwrap();
    let progress = finish(&mut stage, recording).progress;
    assert_eq!((progress.written, progress.repeated, middles(&path).len()), (40, 0, 40));

    let no_ffmpeg = Recording::new(source.clone(), &path).with_video(|video| video.ffmpeg("/no/such/ffmpeg"));
    let failed: ReadbackFailed = stage.outcome(no_ffmpeg);
    assert!(failed.error.to_string().contains("install ffmpeg"), "{}", failed.error);
    assert!(!stage.entity(failed.entity).contains::<Recording>());

    // The end of the app completes the file.
    stage.app.world_mut().spawn(Recording::new(source, &path).fixed_step());
    (0..7).for_each(|_| stage.app.update());
    drop(stage);
    assert_eq!(middles(&path).len(), 7);
}
