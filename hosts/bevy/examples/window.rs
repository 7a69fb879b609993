//! A light follows the pointer over the scene. S saves screenshot.png, and R starts and stops recording.mp4.
//! Q saves last.png and quits.

use bevy::camera::Hdr;
use bevy::prelude::*;
use bevy::render::view::Tonemapping;
use bevy_wgpu_readback::prelude::*;

fn main() -> AppExit {
    let window = Window { title: "readback".into(), resolution: (640, 400).into(), ..default() };
    App::new()
        .add_plugins((
            DefaultPlugins.set(WindowPlugin { primary_window: Some(window), ..default() }),
            ReadbackPlugin::default(),
        ))
        .add_systems(Startup, spawn_scene)
        .add_systems(Update, (capture, follow_the_pointer, report_recordings))
        .run()
}

fn capture(
    mut commands: Commands,
    keys: Res<ButtonInput<KeyCode>>,
    recording: Query<Entity, With<Recording>>,
) {
    if keys.just_pressed(KeyCode::KeyS) {
        commands
            .spawn(ReadPixels::screenshot(PixelSource::PrimaryWindow).save("screenshot.png"))
            .observe(|saved: On<PixelsSaved>| println!("wrote {}", saved.path.display()));
    }
    if keys.just_pressed(KeyCode::KeyQ) {
        commands.spawn(ReadPixels::screenshot(PixelSource::PrimaryWindow).save("last.png"));
        commands.write_message(AppExit::Success);
    }
    if keys.just_pressed(KeyCode::KeyR) {
        match recording.single() {
            Ok(running) => commands.entity(running).despawn(),
            Err(_) => _ = commands.spawn(Recording::new(PixelSource::PrimaryWindow, "recording.mp4").fps(30)),
        }
    }
}

fn report_recordings(mut finished: MessageReader<RecordingFinished>) {
    for RecordingFinished { path, progress, .. } in finished.read() {
        println!("wrote {}: {:.1?}", path.display(), progress.duration);
    }
}

fn follow_the_pointer(
    hit: Single<&PointerHit, Changed<PointerHit>>,
    mut light: Single<&mut Transform, With<PointLight>>,
) {
    match hit.position() {
        Some(position) => {
            println!("under the pointer: {position:.2}");
            light.translation = position + Vec3::splat(0.3);
        }
        None => println!("under the pointer: nothing"),
    }
}

fn spawn_scene(
    mut commands: Commands,
    mut meshes: ResMut<Assets<Mesh>>,
    mut materials: ResMut<Assets<StandardMaterial>>,
) {
    commands.spawn((
        Camera3d::default(),
        Hdr,
        Tonemapping::AcesFitted,
        Transform::from_xyz(2.0, 2.5, 4.0).looking_at(Vec3::new(0.0, 0.5, 0.5), Vec3::Y),
        PickPointer::default(),
    ));
    commands.spawn((
        Mesh3d(meshes.add(Plane3d::new(Vec3::Y, Vec2::splat(2.0)))),
        MeshMaterial3d(materials.add(Color::srgb(0.5, 0.55, 0.5))),
    ));
    commands.spawn((
        Mesh3d(meshes.add(Cuboid::from_length(1.0))),
        MeshMaterial3d(materials.add(Color::srgb(0.3, 0.4, 0.9))),
        Transform::from_xyz(0.0, 0.5, 0.0),
    ));
    commands.spawn((
        DirectionalLight { illuminance: 1500.0, ..default() },
        Transform::from_xyz(1.0, 3.0, 2.0).looking_at(Vec3::ZERO, Vec3::Y),
    ));
    commands.spawn((
        PointLight { intensity: 8000.0, color: Color::srgb(1.0, 0.6, 0.2), ..default() },
        Transform::from_xyz(0.0, -9.0, 0.0),
    ));
    commands.spawn((
        Node { width: percent(100), height: px(24), ..default() },
        BackgroundColor(Color::srgb(0.9, 0.4, 0.1)),
    ));
}
