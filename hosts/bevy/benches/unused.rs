//! What the plugin costs an app that only adds it. Apps with and without it take turns.

mod common;

use bevy::camera::RenderTarget;
use bevy::prelude::*;
use bevy::render::render_resource::TextureFormat;
use bevy::render::view::Tonemapping;
use bevy_wgpu_readback::prelude::*;

use crate::common::percentile;

const ROUNDS: usize = 150;
const WARM_UP_FRAMES: usize = 2;
const FRAMES: usize = 8;

/// Bevy's order of systems, and so its speed, differs from app to app.
const APPS_OF_A_KIND: usize = 4;

const KINDS: [(&str, fn(&mut App)); 2] =
    [("without the plugin", |_| {}), ("with it", |app| _ = app.add_plugins(ReadbackPlugin::default()))];

fn main() {
    let mut apps = Vec::from_iter(
        KINDS
            .into_iter()
            .cycle()
            .take(APPS_OF_A_KIND * KINDS.len())
            .map(|(_, add)| (cube_app(add), Vec::new())),
    );
    for _ in 0..ROUNDS {
        for (app, costs) in &mut apps {
            costs.extend((0..WARM_UP_FRAMES + FRAMES).map(|_| common::frame(app)).skip(WARM_UP_FRAMES));
        }
    }
    println!("| an app with one cube | CPU ms, median | of each app | ms with the device's work |");
    println!("|---|---|---|---|");
    for (nth, (name, _)) in KINDS.into_iter().enumerate() {
        let of_kind = || apps.iter().skip(nth).step_by(KINDS.len()).map(|(_, costs)| costs);
        let each =
            Vec::from_iter(of_kind().map(|costs| percentile(costs.iter().map(|cost| cost.cpu_ms), 50)));
        let median = percentile(of_kind().flatten().map(|cost| cost.cpu_ms), 50);
        let elapsed = percentile(of_kind().flatten().map(|cost| cost.elapsed_ms), 50);
        println!("| {name} | {median:.3} | {each:.3?} | {elapsed:.1} |");
    }
}

/// So small a scene shows a fixed cost at its greatest share.
fn cube_app(add_plugins: fn(&mut App)) -> App {
    let mut app = common::new_app(add_plugins);
    let world = app.world_mut();
    let image = world.add_asset(Image::new_target_texture(64, 64, TextureFormat::Rgba8UnormSrgb, None));
    world.spawn((
        Camera3d::default(),
        Tonemapping::None,
        RenderTarget::from(image),
        Transform::from_xyz(0.0, 0.0, 4.0),
    ));
    let (mesh, material) = (world.add_asset(Cuboid::default()), world.add_asset(StandardMaterial::default()));
    world.spawn((Mesh3d(mesh), MeshMaterial3d::<StandardMaterial>(material)));
    app
}
