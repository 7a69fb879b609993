//! Who sets the pace of the app's clock, and apps in which nobody can.

use std::time::Duration;

use bevy::prelude::*;
use bevy::render::RenderApp;
use bevy_wgpu_readback::ReadbackError;
use bevy_wgpu_readback::prelude::*;
use bevy_wgpu_readback::wgpu_readback::capture::Video;

use crate::app::{Stage, fresh_path};

#[test]
fn the_first_fixed_rate_drives_the_clock_however_it_is_set_and_another_fails() {
    let mut stage = Stage::new();
    let source = PixelSource::Camera(stage.camera);
    let ntsc = Recording::new(source.clone(), fresh_path("ntsc.y4m"))
        .with_video(|video| video.frame_rate(30_000, 1001))
        .with_video(|video| video.fixed_step(true))
        .length(Duration::from_millis(1001));
    let recording = stage.spawn(ntsc);
    stage.update(2);
    let step = Duration::from_secs(1001) / 30_000;
    assert_eq!(stage.world().resource::<Time>().delta(), step);

    let dataset =
        RecordDataset::new(fresh_path("slow")).file("rgb.png", ReadPixels::screenshot(source.clone()));
    let failed: ReadbackFailed = stage.outcome(dataset.clone().fps(5));
    assert!(
        failed.error.to_string().contains(&format!("{recording} steps the app's clock at 29.97 fps")),
        "{}",
        failed.error
    );
    assert!(!stage.entity(failed.entity).contains::<RecordDataset>());
    assert_eq!(stage.world().resource::<Time>().delta(), step);
    assert_eq!(stage.message::<RecordingFinished>().progress.written, 30);

    // At one rate both are served, and the updates in which time stands still for the dataset are no frames of the video.
    stage.update(2);
    let masks = dataset.file("mask.png", ReadPixels::instances(stage.camera)).fps(5);
    let never_loaded = stage.world().resource::<Assets<Image>>().reserve_handle();
    let material = StandardMaterial { base_color_texture: Some(never_loaded), ..default() };
    let loading = crate::scene::plain(stage.world(), Cuboid::default(), material).id();
    let both = stage.spawn((
        masks,
        Recording::new(source, fresh_path("beside.y4m"))
            .with_video(|_| Video::new(16, 16).fps(5).fixed_step(true)),
    ));
    stage.update(1);
    let start = stage.world().resource::<Time>().elapsed();
    stage.update(10);
    stage.entity(loading).despawn();
    stage.update_until(|world| {
        (world.resource::<Time>().elapsed() - start >= Duration::from_secs(1)).then_some(())
    });
    stage.entity(both).despawn();
    assert_eq!(stage.message::<RecordingFinished>().progress.written, 6);
}

#[test]
fn a_length_in_real_time_gives_just_its_frames() {
    let mut stage = Stage::new();
    // The last frame before the end lies nearest to a 41st slot.
    stage.app.insert_resource(bevy::time::TimeUpdateStrategy::ManualDuration(Duration::from_millis(111)));
    let recording = Recording::new(PixelSource::Camera(stage.camera), fresh_path("two-seconds.y4m"));
    stage.spawn(recording.fps(20).length(Duration::from_secs(2)));
    assert_eq!(stage.message::<RecordingFinished>().progress.written, 40);
}

#[test]
fn without_a_renderer_every_job_fails() {
    let shot = || ReadPixels::screenshot(PixelSource::PrimaryWindow);
    let dataset = |shot| RecordDataset::new(fresh_path("no-renderer")).file("rgb.png", shot);
    let mut app = App::new();
    app.add_plugins((MinimalPlugins, ReadbackPlugin::default()));
    let jobs = app
        .world_mut()
        .spawn((dataset(shot()), Recording::new(PixelSource::PrimaryWindow, "unused.mp4")))
        .id();
    app.world_mut().spawn(shot());
    app.world_mut().spawn(SelectEntities::in_box(jobs, Vec2::ZERO, Vec2::ONE));
    (0..2).for_each(|_| app.update());
    let failures = app
        .world_mut()
        .resource_mut::<Messages<ReadbackFailed>>()
        .drain()
        .map(|it| it.error)
        .collect::<Vec<_>>();
    assert_eq!(failures, vec![ReadbackError::NoRenderer; 4]);

    // This renderer stops.
    let mut stage = Stage::new();
    stage.app.remove_sub_app(RenderApp);
    let dataset =
        dataset(ReadPixels::screenshot(PixelSource::Camera(stage.camera))).wait_limit(Duration::ZERO);
    assert_eq!(stage.outcome::<ReadbackFailed>(dataset).error, ReadbackError::NoRenderer);
}
