//! Renders two seconds of a turning cube to cube.mp4, with no window. It takes as long as it takes, and the video
//! is smooth all the same.

use std::time::Duration;

use bevy::app::ScheduleRunnerPlugin;
use bevy::camera::RenderTarget;
use bevy::prelude::*;
use bevy::render::render_resource::TextureFormat;
use bevy::render::view::Tonemapping;
use bevy::window::ExitCondition;
use bevy::winit::WinitPlugin;
use bevy_wgpu_readback::prelude::*;

fn main() -> AppExit {
    let plugins = DefaultPlugins
        .set(WindowPlugin { primary_window: None, exit_condition: ExitCondition::DontExit, ..default() })
        .disable::<WinitPlugin>();
    App::new()
        .add_plugins((plugins, ScheduleRunnerPlugin::run_loop(Duration::ZERO), ReadbackPlugin::default()))
        .add_systems(Startup, spawn_scene)
        .add_systems(Update, (turn, exit_when_done))
        .run()
}

fn exit_when_done(
    mut finished: MessageReader<RecordingFinished>,
    failures: MessageReader<ReadbackFailed>,
    mut exit: MessageWriter<AppExit>,
) {
    for RecordingFinished { path, progress, .. } in finished.read() {
        println!("wrote {}: {:?}", path.display(), progress.duration);
        exit.write(AppExit::Success);
    }
    if !failures.is_empty() {
        exit.write(AppExit::error());
    }
}

fn turn(time: Res<Time>, mut cube: Single<&mut Transform, With<Mesh3d>>) {
    cube.rotate_y(time.delta_secs());
}

fn spawn_scene(
    mut commands: Commands,
    mut images: ResMut<Assets<Image>>,
    mut meshes: ResMut<Assets<Mesh>>,
    mut materials: ResMut<Assets<StandardMaterial>>,
) {
    let target = images.add(Image::new_target_texture(480, 270, TextureFormat::Rgba8UnormSrgb, None));
    let looking_in = |x, y, z| Transform::from_xyz(x, y, z).looking_at(Vec3::ZERO, Vec3::Y);
    let view = (RenderTarget::from(target), Tonemapping::AcesFitted, looking_in(1.5, 1.5, 2.5));
    let camera = commands.spawn((Camera3d::default(), view)).id();
    // Time stands still while a shader is compiled or an asset is loaded, so no frame lacks anything.
    let recording =
        Recording::new(PixelSource::Camera(camera), "cube.mp4").whole_frames(Duration::from_secs(60));
    commands.spawn(recording.fps(30).length(Duration::from_secs(2)));
    commands.spawn((
        Mesh3d(meshes.add(Cuboid::from_length(1.0))),
        MeshMaterial3d(materials.add(Color::srgb(0.9, 0.3, 0.2))),
    ));
    commands.spawn((DirectionalLight { illuminance: 3000.0, ..default() }, looking_in(1.0, 3.0, 2.0)));
}
