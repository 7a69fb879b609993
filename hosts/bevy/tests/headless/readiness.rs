//! Waiting until the scene is drawn whole.

use std::time::Duration;

use bevy::prelude::*;
use bevy::time::TimeUpdateStrategy;
use bevy_wgpu_readback::prelude::*;

use crate::app::{BACKGROUND, CUBE, LONG, MIDDLE, Pace, Stage, colors, fresh_path, unlit};
use crate::recording::{is_near, middles};
use crate::scene::plain;

const SHORT: Duration = Duration::from_millis(300);

fn set_material(stage: &mut Stage, material: StandardMaterial) {
    let (cube, material) = (stage.cube, stage.world().add_asset(material));
    stage.entity(cube).insert(MeshMaterial3d::<StandardMaterial>(material));
}

#[test]
fn the_first_reads_wait_for_the_scene_and_later_ones_do_if_asked() {
    let mut stage = Stage::before_its_first_update(Pace::Overlapped, |_| {});
    let camera = stage.camera;
    let shot = || ReadPixels::screenshot(PixelSource::Camera(camera));
    let early = [shot(), ReadPixels::screenshot(PixelSource::Image(stage.image.clone())), shot().as_drawn()]
        .map(|read| {
            let entity = stage.spawn(read);
            stage.watch(entity, |read: &PixelsRead| colors(read)[MIDDLE])
        });
    assert!(
        (stage.read(ReadPixels::distances(camera)).pixels.as_slice::<f32>().unwrap()[MIDDLE] - 3.5).abs()
            < 1e-4
    );
    let [of_camera, of_image, as_drawn] =
        early.map(|seen| stage.update_until(|_| seen.lock().unwrap().pop()));
    assert!(
        of_camera == CUBE && of_image == CUBE && as_drawn != CUBE,
        "{of_camera:?} {of_image:?} {as_drawn:?}"
    );

    // A material with a file to load, and a shader to compile.
    stage.outcome::<PixelsSaved>(shot().save(fresh_path("cube.png")));
    let base_color_texture = Some(stage.world().load_asset("cube.png"));
    set_material(
        &mut stage,
        StandardMaterial {
            base_color_texture,
            alpha_mode: AlphaMode::Mask(0.5),
            ..unlit([255, 255, 0, 255])
        },
    );
    let waiting = stage.spawn(shot().when_ready(LONG));
    let waiting = stage.watch(waiting, |read: &PixelsRead| colors(read)[MIDDLE]);
    assert_eq!(colors(&stage.read(shot()))[MIDDLE], BACKGROUND, "it is a read of its own frame");
    assert_eq!(stage.update_until(|_| waiting.lock().unwrap().pop()), [CUBE[0], CUBE[1], 0, 255]);

    let missing: Handle<Image> = stage.world().load_asset("missing.png");
    assert!(
        stage.failure(ReadPixels::screenshot(PixelSource::Image(missing.clone()))).contains("missing.png")
    );
    set_material(&mut stage, StandardMaterial { base_color_texture: Some(missing.clone()), ..default() });
    let failure = stage.failure(shot().when_ready(SHORT));
    assert!(
        failure.contains(&format!("the image missing.png (which failed to load) of {}", stage.cube)),
        "{failure}"
    );
    let cube = stage.cube;
    stage.entity(cube).insert(Transform::from_xyz(0.0, 0.0, 9.0));
    stage.settle();

    // Bevy's default features register every type.
    stage.app.register_type::<ImageNode>();
    let picture = stage.spawn((ImageNode::new(missing), UiTargetCamera(camera)));
    assert!(stage.failure(shot().when_ready(SHORT)).contains("missing.png"));
    stage.entity(picture).despawn();
    let no_mesh = Mesh3d(stage.world().load_asset("missing.mesh"));
    plain(stage.world(), Cuboid::default(), unlit(CUBE)).insert(no_mesh);
    assert!(stage.failure(shot().when_ready(SHORT)).contains("the mesh missing.mesh"));
}

#[test]
fn whole_frames_hold_time_still_and_end_at_their_length() {
    let mut stage = Stage::before_its_first_update(Pace::Overlapped, |_| {});
    let (source, path) = (PixelSource::Camera(stage.camera), fresh_path("whole.mp4"));
    // Each step has a new material, and the fifth needs a new shader.
    let color_at = |step: u32| [20 * step as u8, 200, 0, 255];
    let paint = move |time: Res<Time>,
                      mut cube: Single<&mut MeshMaterial3d<StandardMaterial>>,
                      mut all: ResMut<Assets<StandardMaterial>>| {
        let step = (time.elapsed_secs() * 2.0).round() as u32;
        if time.delta() > Duration::ZERO
            || step == 0 && all.get(&cube.0).unwrap().base_color != unlit(color_at(0)).base_color
        {
            let alpha_mode = if step < 4 { AlphaMode::Opaque } else { AlphaMode::Blend };
            cube.0 = all.add(StandardMaterial { alpha_mode, ..unlit(color_at(step.min(12))) });
        }
    };
    stage.world().resource_mut::<Schedules>().add_systems(Update, paint);
    let recording =
        Recording::new(source.clone(), &path).fps(2).whole_frames(LONG).length(Duration::from_secs(4));
    let recording = stage.spawn(recording);
    assert_eq!(stage.message::<RecordingFinished>().progress.duration, Duration::from_secs(4));
    let middles = middles(&path);
    assert!(
        middles.len() == 8 && (0..8).all(|step| is_near(middles[step as usize], color_at(step))),
        "{middles:?}"
    );
    stage.update(2);
    assert!(!stage.entity(recording).contains::<Recording>());
    assert!(matches!(stage.world().resource(), TimeUpdateStrategy::Automatic));
    assert_eq!(stage.world().resource::<Time<Virtual>>().max_delta(), Duration::from_millis(250));

    let never_loaded = Some(stage.world().resource::<Assets<Image>>().reserve_handle());
    let other = plain(
        stage.world(),
        Cuboid::default(),
        StandardMaterial { base_color_texture: never_loaded, ..default() },
    )
    .id();
    let failure = stage.failure(Recording::new(source, &path).whole_frames(SHORT));
    assert!(failure.contains(&format!("the material of {other}")), "{failure}");
}
