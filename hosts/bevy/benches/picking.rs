//! What picking costs a frame while the pointer moves: this plugin's backend beside Bevy's ray cast.

mod common;

use bevy::camera::RenderTarget;
use bevy::picking::hover::HoverMap;
use bevy::picking::pointer::{Location, PointerAction, PointerId, PointerInput};
use bevy::prelude::*;
use bevy::render::render_resource::TextureFormat;
use bevy_wgpu_readback::prelude::*;

use crate::common::{Cost, percentile};

const WARM_UP_FRAMES: usize = 5;
const FRAMES: usize = 10;
const SIZE: u32 = 512;

const BACKENDS: [(&str, fn(&mut EntityWorldMut)); 3] = [
    ("nothing", |_| {}),
    ("this plugin", |camera| _ = camera.insert(PickEntities)),
    ("Bevy's `MeshPickingPlugin`", |camera| _ = camera.insert(MeshPickingCamera)),
];

fn main() {
    let mut app = common::new_app(|app| {
        app.add_plugins((ReadbackPlugin::default(), MeshPickingPlugin))
            .insert_resource(MeshPickingSettings { require_markers: true, ..default() });
    });
    let world = app.world_mut();
    let image = world.add_asset(Image::new_target_texture(SIZE, SIZE, TextureFormat::Rgba8UnormSrgb, None));
    let view =
        (Camera3d::default(), Msaa::Off, RenderTarget::from(image), Transform::from_xyz(0.0, 0.0, 125.0));
    let camera = world.spawn(view).id();
    // Without one, Bevy casts no ray. It is never opened.
    world.spawn((Window::default(), bevy::window::PrimaryWindow));

    println!("| scene | picked by | CPU ms, median | 99th percentile | added | ms with the device's work |");
    println!("|---|---|---|---|---|---|");
    let grid = (0..10_000).map(|nth| Vec3::new((nth % 100) as f32 - 49.5, (nth / 100) as f32 - 49.5, 0.0));
    measure(&mut app, camera, "10,000 squares", Rectangle::from_length(1.0).into(), grid.collect(), 25);
    measure(
        &mut app,
        camera,
        "a million triangles",
        Sphere::new(45.0).mesh().uv(1000, 501),
        vec![Vec3::ZERO],
        2,
    );
}

fn measure(app: &mut App, camera: Entity, scene: &str, mesh: Mesh, places: Vec<Vec3>, rounds: usize) {
    let world = app.world_mut();
    let material =
        MeshMaterial3d::<StandardMaterial>(world.add_asset(StandardMaterial { unlit: true, ..default() }));
    let parts = (Mesh3d(world.add_asset(mesh)), material, Pickable::default());
    let meshes = Vec::from_iter(
        world.spawn_batch(places.into_iter().map(|it| (parts.clone(), Transform::from_translation(it)))),
    );

    let (mut costs, mut frames) = (BACKENDS.map(|_| Vec::new()), 0..);
    for (nth, (_, turn_on)) in BACKENDS.into_iter().enumerate().cycle().take(rounds * BACKENDS.len()) {
        turn_on(app.world_mut().entity_mut(camera).remove::<(PickEntities, MeshPickingCamera)>());
        let round = frames.by_ref().take(WARM_UP_FRAMES + FRAMES).map(|number| frame(app, camera, number));
        costs[nth].extend(round.skip(WARM_UP_FRAMES));
        let hovered = &app.world().resource::<HoverMap>()[&PointerId::Mouse];
        assert_eq!(hovered.keys().any(|it| meshes.contains(it)), nth > 0, "{}", BACKENDS[nth].0);
    }
    meshes.into_iter().for_each(|mesh| _ = app.world_mut().despawn(mesh));

    let unpicked = percentile(costs[0].iter().map(|cost| cost.cpu_ms), 50);
    for ((name, _), costs) in BACKENDS.into_iter().zip(&costs) {
        let [median, slow] =
            [50, 99].map(|percent| percentile(costs.iter().map(|cost| cost.cpu_ms), percent));
        let elapsed = percentile(costs.iter().map(|cost| cost.elapsed_ms), 50);
        println!("| {scene} | {name} | {median:.2} | {slow:.2} | {:.2} | {elapsed:.0} |", median - unpicked);
    }
}

/// The pointer goes round in a circle, over the meshes.
fn frame(app: &mut App, camera: Entity, number: u32) -> Cost {
    let target = app.world().get::<RenderTarget>(camera).and_then(|target| target.normalize(None)).unwrap();
    let position = SIZE as f32 * (0.5 + 0.3 * Vec2::from_angle(number as f32 / 10.0));
    let action = PointerAction::Move { delta: Vec2::ONE };
    app.world_mut().write_message(PointerInput::new(PointerId::Mouse, Location { target, position }, action));
    common::frame(app)
}
