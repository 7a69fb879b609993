//! Bevy's pointer events, for what is really drawn. Click a ball, through a hole in the fence or not. Drag with the right
//! button to select within a box.

use bevy::asset::RenderAssetUsages;
use bevy::image::ImageSampler;
use bevy::prelude::*;
use bevy::render::render_resource::{Extent3d, TextureDimension, TextureFormat};
use bevy::render::view::Tonemapping;
use bevy_wgpu_readback::prelude::*;

fn main() -> AppExit {
    let window = Window { title: "picking".into(), resolution: (640, 400).into(), ..default() };
    App::new()
        .add_plugins((
            DefaultPlugins.set(WindowPlugin { primary_window: Some(window), ..default() }),
            ReadbackPlugin::default(),
        ))
        .add_systems(Startup, spawn_scene)
        .add_systems(Update, select)
        .add_observer(|over: On<PointerOver>, names: Query<&Name>, materials: Materials| {
            names.get(over.entity).iter().for_each(|name| println!("over {name}"));
            set_glow(over.entity, LinearRgba::gray(0.3), materials);
        })
        .add_observer(|out: On<PointerOut>, materials: Materials| {
            set_glow(out.entity, LinearRgba::BLACK, materials)
        })
        .add_observer(|click: On<PointerClick>, names: Query<&Name>| {
            if let (Ok(name), Some(position)) = (names.get(click.entity), click.hit.position) {
                println!("clicked {name} at {position:.1}");
            }
        })
        .run()
}

type Materials<'w, 's> =
    (Query<'w, 's, &'static MeshMaterial3d<StandardMaterial>>, ResMut<'w, Assets<StandardMaterial>>);

fn set_glow(entity: Entity, glow: LinearRgba, (handles, mut materials): Materials) {
    if let Some(mut material) = handles.get(entity).ok().and_then(|handle| materials.get_mut(handle)) {
        material.emissive = glow;
    }
}

fn select(
    mut commands: Commands,
    buttons: Res<ButtonInput<MouseButton>>,
    window: Single<&Window>,
    camera: Single<Entity, With<Camera3d>>,
    mut start: Local<Vec2>,
) {
    let Some(cursor) = window.cursor_position() else { return };
    if buttons.just_pressed(MouseButton::Right) {
        *start = cursor;
        println!("selecting from {cursor:.0}");
    }
    if buttons.just_released(MouseButton::Right) {
        let report = |selected: On<EntitiesSelected>, names: Query<&Name>| {
            println!(
                "selected {:?}",
                Vec::from_iter(selected.entities.iter().flat_map(|it| names.get(*it)).map(Name::as_str))
            );
        };
        commands.spawn(SelectEntities::in_box(*camera, *start, cursor)).observe(report);
    }
}

fn spawn_scene(
    mut commands: Commands,
    mut images: ResMut<Assets<Image>>,
    mut meshes: ResMut<Assets<Mesh>>,
    mut materials: ResMut<Assets<StandardMaterial>>,
) {
    commands.spawn((
        Camera3d::default(),
        Tonemapping::AcesFitted,
        Transform::from_xyz(0.0, 0.0, 5.0),
        PickEntities,
    ));
    commands.spawn((
        DirectionalLight { illuminance: 3000.0, ..default() },
        Transform::from_xyz(1.0, 2.0, 3.0).looking_at(Vec3::ZERO, Vec3::Y),
    ));
    for (name, x, hue) in
        [("the red ball", -2.0, 0.0), ("the green ball", 0.0, 120.0), ("the blue ball", 2.0, 230.0)]
    {
        commands.spawn((
            Name::new(name),
            Mesh3d(meshes.add(Sphere::new(0.8))),
            MeshMaterial3d(materials.add(Color::hsl(hue, 0.7, 0.5))),
            Transform::from_xyz(x, 0.0, 0.0),
        ));
    }

    // One rectangle, whose texture cuts the holes.
    let slats = (0..15).flat_map(|column| [190, 150, 100, if column % 2 == 0 { 255 } else { 0 }]).collect();
    let size = Extent3d { width: 15, height: 1, depth_or_array_layers: 1 };
    let slats = Image::new(
        size,
        TextureDimension::D2,
        slats,
        TextureFormat::Rgba8UnormSrgb,
        RenderAssetUsages::default(),
    );
    let base_color_texture = Some(images.add(Image { sampler: ImageSampler::nearest(), ..slats }));
    commands.spawn((
        Name::new("the fence"),
        Mesh3d(meshes.add(Rectangle::new(4.5, 1.5))),
        MeshMaterial3d(materials.add(StandardMaterial {
            base_color_texture,
            alpha_mode: AlphaMode::Mask(0.5),
            ..default()
        })),
        Transform::from_xyz(0.0, -0.5, 1.0),
    ));
}
