//! Saves 20 sets from a stereo pair of cameras to the folder `shapes`, with no window: colour, millimetres, normals and an
//! instance mask. Its index has each camera's matrices, and the name, class, pose and box for each number in the masks.

use std::time::Duration;

use bevy::app::ScheduleRunnerPlugin;
use bevy::camera::RenderTarget;
use bevy::prelude::*;
use bevy::render::render_resource::TextureFormat;
use bevy::render::view::Tonemapping;
use bevy::window::ExitCondition;
use bevy::winit::WinitPlugin;
use bevy_wgpu_readback::prelude::*;
use bevy_wgpu_readback::wgpu_readback::Type;

fn main() -> AppExit {
    let plugins = DefaultPlugins
        .set(WindowPlugin { primary_window: None, exit_condition: ExitCondition::DontExit, ..default() })
        .disable::<WinitPlugin>();
    App::new()
        .add_plugins((plugins, ScheduleRunnerPlugin::run_loop(Duration::ZERO), ReadbackPlugin::default()))
        .add_systems(Startup, (spawn_cameras, spawn_scene))
        .add_systems(Update, (circle, exit_when_done))
        .run()
}

#[derive(Component)]
struct Rig;

fn spawn_cameras(mut commands: Commands, mut images: ResMut<Assets<Image>>) {
    let rig = commands.spawn((Rig, Transform::default(), Visibility::default())).id();
    let mut dataset = RecordDataset::new("shapes").fps(5).sets(20);
    for (eye, x) in [("left", -0.1), ("right", 0.1)] {
        let target = images.add(Image::new_target_texture(320, 240, TextureFormat::Rgba8UnormSrgb, None));
        let view = (RenderTarget::from(target), Tonemapping::AcesFitted, Transform::from_xyz(x, 0.0, 0.0));
        let camera = commands.spawn((Camera3d::default(), view, ChildOf(rig))).id();
        let millimetres = ReadPixels::distances(camera)
            .with_request(|it| it.ty(Type::UnsignedShort).distance_scale(1000.0));
        dataset = dataset
            .file(format!("{eye}/rgb.png"), ReadPixels::screenshot(PixelSource::Camera(camera)))
            .file(format!("{eye}/millimetres.png"), millimetres)
            .file(format!("{eye}/normals.npy"), ReadPixels::normals(camera))
            .file(format!("{eye}/mask.png"), ReadPixels::instances(camera));
    }
    commands.spawn(dataset);
}

/// The rig moves by the time, which stands still until a set is taken.
fn circle(time: Res<Time>, mut rig: Single<&mut Transform, With<Rig>>) {
    let place = Quat::from_rotation_y(time.elapsed_secs()) * Vec3::new(0.0, 2.0, 4.5);
    **rig = Transform::from_translation(place).looking_at(Vec3::ZERO, Vec3::Y);
}

fn exit_when_done(
    mut finished: MessageReader<DatasetFinished>,
    failures: MessageReader<ReadbackFailed>,
    mut exit: MessageWriter<AppExit>,
) {
    for DatasetFinished { folder, progress, .. } in finished.read() {
        println!("wrote {} sets to {}", progress.recorded, folder.display());
        exit.write(AppExit::Success);
    }
    if !failures.is_empty() {
        exit.write(AppExit::error());
    }
}

fn spawn_scene(
    mut commands: Commands,
    mut meshes: ResMut<Assets<Mesh>>,
    mut materials: ResMut<Assets<StandardMaterial>>,
) {
    let shapes: [(_, Mesh, _, _); 4] = [
        (
            "floor",
            Plane3d::new(Vec3::Y, Vec2::splat(2.5)).into(),
            Vec3::new(0.0, -0.5, 0.0),
            Color::srgb(0.5, 0.5, 0.5),
        ),
        ("cube", Cuboid::from_length(1.0).into(), Vec3::new(-1.3, 0.0, 0.0), Color::srgb(0.9, 0.3, 0.2)),
        ("ball", Sphere::new(0.5).into(), Vec3::new(0.0, 0.0, 1.0), Color::srgb(0.2, 0.7, 0.3)),
        ("cone", Cone::default().into(), Vec3::new(1.3, 0.0, 0.0), Color::srgb(0.3, 0.4, 0.9)),
    ];
    for (name, mesh, place, color) in shapes {
        let looks = (Mesh3d(meshes.add(mesh)), MeshMaterial3d(materials.add(color)));
        commands.spawn((
            Name::new(name),
            ClassLabel(if name == "floor" { "ground" } else { "toy" }.into()),
            looks,
            Transform::from_translation(place),
        ));
    }
    commands.spawn((
        DirectionalLight { illuminance: 3000.0, ..default() },
        Transform::from_xyz(1.0, 3.0, 2.0).looking_at(Vec3::ZERO, Vec3::Y),
    ));
}
