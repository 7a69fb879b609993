//! Jobs that the app's exit, a lost source or a new device cuts short.

use std::time::Duration;

use bevy::log::Level;
use bevy::prelude::*;
use bevy::render::error_handler::{RenderErrorHandler, RenderErrorPolicy};
use bevy::render::render_resource::{BufferDescriptor, BufferUsages, TextureFormat};
use bevy::render::renderer::RenderDevice;
use bevy_wgpu_readback::ReadbackError;
use bevy_wgpu_readback::prelude::*;

use crate::app::{CUBE, LONG, MIDDLE, Pace, Stage, camera_on, colors, fresh_path, target};
use crate::datasets::middle;
use crate::log;
use crate::recording::middles;

#[test]
fn an_exit_saves_what_was_asked_for_in_its_own_frame_and_tells_of_what_still_waits() {
    let mut stage = Stage::before_its_first_update(Pace::Overlapped, |_| {});
    stage.settle();
    let (camera, folder) = (stage.camera, fresh_path("cut-short"));
    let image = stage.world().add_asset(target(TextureFormat::Rgba8UnormSrgb));
    let inactive = stage.spawn((camera_on(&image), Camera { is_active: false, ..default() }));
    let waiting = stage.spawn(ReadPixels::screenshot(PixelSource::Camera(inactive)));
    stage.update_until(|_| {
        log::has(Level::WARN, &format!("readback for {waiting} has waited 5s")).then_some(())
    });

    let gone = stage.spawn(camera_on(&image));
    stage.entity(gone).despawn();
    assert!(stage.failure(ReadPixels::distances(gone)).contains("despawned"));

    let shot = || ReadPixels::screenshot(PixelSource::Camera(camera));
    stage.spawn(RecordDataset::new(&folder).file("rgb.png", shot()).sets(1000));
    stage.update(5);
    let paths = [0, 1, 2, 3, 4].map(|nth| fresh_path(&format!("last-{nth}.png")));
    paths.iter().for_each(|path| _ = stage.spawn(shot().save(path)));
    // This is all that a runner does after an `AppExit`.
    stage.update(1);
    drop(stage);

    assert!(
        paths.iter().all(|path| std::fs::read(path).is_ok_and(|png| png.ends_with(b"IEND\xAE\x42\x60\x82")))
    );
    assert!(log::has(Level::ERROR, &format!("the read of {waiting} still waited")));
    let sets = std::fs::read_to_string(folder.join("index.jsonl")).unwrap().lines().count();
    assert!(sets > 0 && log::has(Level::ERROR, &format!("had only {sets} sets")));
}

#[test]
fn a_new_device_ends_a_take_whole_and_serves_what_follows() {
    let mut stage = Stage::new();
    let (camera, path) = (stage.camera, fresh_path("recovered.mp4"));
    let source = PixelSource::Camera(camera);
    stage.app.insert_resource(RenderErrorHandler(|_, _, _| RenderErrorPolicy::Recover(default())));
    let pointer = stage.new_pointer(1);
    stage.entity(camera).insert(PickEntities);
    let recording = stage.spawn(Recording::new(source.clone(), &path).fixed_step());
    let failures = stage.watch(recording, |failed: &ReadbackFailed| failed.error.clone());
    stage.update(6);
    let invalid =
        BufferDescriptor { label: None, size: 4, usage: BufferUsages::empty(), mapped_at_creation: false };
    stage.world().resource::<RenderDevice>().create_buffer(&invalid);
    assert_eq!(stage.update_until(|_| failures.lock().unwrap().pop()), ReadbackError::NewDevice);

    assert_eq!(colors(&stage.read(ReadPixels::screenshot(source.clone()).when_ready(LONG)))[MIDDLE], CUBE);
    assert_eq!(stage.tapped(pointer, stage.place_of(camera, Vec3::ZERO)), [stage.cube]);
    stage.spawn(
        Recording::new(source, fresh_path("after.mp4")).fixed_step().length(Duration::from_millis(50)),
    );
    assert_eq!(stage.message::<RecordingFinished>().progress.written, 3);
    drop(stage);
    assert_eq!(middles(&path).len(), 6);
}

#[test]
fn an_exit_waits_for_the_shaders_of_a_first_mask_and_first_normals() {
    let mut stage = Stage::before_its_first_update(Pace::Overlapped, |_| {});
    stage.settle();
    let (camera, paths) = (stage.camera, ["last-mask.npy", "last-normals.npy"].map(fresh_path));
    stage.spawn(ReadPixels::instances(camera).save(&paths[0]));
    stage.spawn(ReadPixels::normals(camera).save(&paths[1]));
    stage.world().write_message(AppExit::Success);
    stage.update(1);
    drop(stage);
    assert_eq!(middle(&paths[0]).map(u32::from_le_bytes), [1]);
    assert!(Vec3::from(middle(&paths[1]).map(f32::from_le_bytes)).distance(Vec3::Z) < 1e-3);
}
