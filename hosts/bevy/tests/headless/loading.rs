//! Files that are slow to load, or that fail to.

use std::path::Path;
use std::time::Duration;

use bevy::asset::io::{AssetReader, AssetReaderError, AssetSourceBuilder, PathStream, Reader};
use bevy::camera::RenderTarget;
use bevy::light::Skybox;
use bevy::log::Level;
use bevy::prelude::*;
use bevy::render::render_resource::TextureFormat;
use bevy::text::FontSource;
use bevy_wgpu_readback::prelude::*;

use crate::app::{CUBE, LONG, MIDDLE, Pace, Stage, colors, target};
use crate::log;

/// The asset source `never://`, whose files go on loading for ever.
pub fn add_endless_source(app: &mut App) {
    struct Endless;

    impl AssetReader for Endless {
        async fn read<'a>(&'a self, _: &'a Path) -> Result<impl Reader + 'a, AssetReaderError> {
            std::future::pending::<Result<Box<dyn Reader>, _>>().await
        }

        async fn read_meta<'a>(&'a self, path: &'a Path) -> Result<impl Reader + 'a, AssetReaderError> {
            self.read(path).await
        }

        async fn read_directory<'a>(&'a self, _: &'a Path) -> Result<Box<PathStream>, AssetReaderError> {
            std::future::pending().await
        }

        async fn is_directory<'a>(&'a self, _: &'a Path) -> Result<bool, AssetReaderError> {
            Ok(false)
        }
    }

    app.register_asset_source("never", AssetSourceBuilder::new(|| Box::new(Endless)));
}

/// Bevy's default features register every type.
fn register_types(app: &mut App) {
    app.register_type::<Skybox>()
        .register_type::<Sprite>()
        .register_type::<TextFont>()
        .register_type::<ComputedUiTargetCamera>();
}

fn camera_2d(stage: &mut Stage) -> Entity {
    let image = stage.world().add_asset(target(TextureFormat::Rgba8UnormSrgb));
    stage.spawn((Camera2d, RenderTarget::from(image)))
}

#[test]
fn the_first_screenshot_waits_for_a_2d_meshs_texture_a_font_and_a_skybox() {
    let mut stage = Stage::before_its_first_update(Pace::InStep, register_types);
    let shot = |camera| ReadPixels::screenshot(PixelSource::Camera(camera));
    let spawners: [(&str, fn(&mut Stage, &str) -> (Entity, Entity)); 3] = [
        ("never://tile.png", |stage, path| {
            let material =
                ColorMaterial { texture: Some(stage.world().load_asset(path.to_owned())), ..default() };
            let (mesh, material) =
                (stage.world().add_asset(Rectangle::from_length(20.0)), stage.world().add_asset(material));
            (camera_2d(stage), stage.spawn((Mesh2d(mesh), MeshMaterial2d::<ColorMaterial>(material))))
        }),
        ("never://font.ttf", |stage, path| {
            let (camera, font) =
                (camera_2d(stage), FontSource::Handle(stage.world().load_asset(path.to_owned())));
            (
                camera,
                stage.spawn((Text::new("score"), TextFont { font, ..default() }, UiTargetCamera(camera))),
            )
        }),
        ("never://sky.png", |stage, path| {
            let (image, sky) = (
                stage.world().add_asset(target(TextureFormat::Rgba8UnormSrgb)),
                stage.world().load_asset(path.to_owned()),
            );
            let camera =
                stage.spawn((crate::app::camera_on(&image), Skybox { image: Some(sky), ..default() }));
            (camera, camera)
        }),
    ];
    for (path, spawn) in spawners {
        let (camera, user) = spawn(&mut stage, path);
        let first = stage.spawn(shot(camera));
        let seen = stage.watch(first, |_: &PixelsRead| ());
        // No other camera waits for that file.
        stage.settle();
        let failure = stage.failure(shot(camera).when_ready(Duration::from_millis(300)));
        assert!(failure.contains(&format!("{path} of {user}")), "{failure}");
        stage.update(10);
        assert!(seen.lock().unwrap().is_empty(), "{path}");
        stage.entity(user).remove::<(Skybox, Mesh2d, MeshMaterial2d<ColorMaterial>, Text, TextFont)>();
        stage.update_until(|_| seen.lock().unwrap().pop());
        stage.entity(camera).despawn();
    }
}

#[test]
fn a_file_that_has_failed_is_not_waited_for_and_counts_only_where_it_would_show() {
    let mut stage = Stage::before_its_first_update(Pace::InStep, register_types);
    let (flat, image) = (camera_2d(&mut stage), stage.world().load_asset("lost-sprite.png"));
    let sprite = stage.spawn(Sprite::from_image(image));
    let shot = |camera| ReadPixels::screenshot(PixelSource::Camera(camera));
    // Waiting would take a minute, and end in an error.
    for _ in 0..2 {
        let read = stage.read(shot(flat)).entity;
        assert!(log::has(Level::WARN, &format!("the read of {read} goes without the file lost-sprite.png")));
    }
    let failure = stage.failure(shot(flat).when_ready(2 * LONG));
    assert!(failure.contains(&format!("lost-sprite.png (which failed to load) of {sprite}")), "{failure}");
    stage.entity(sprite).insert(Transform::from_xyz(5000.0, 0.0, 0.0));
    stage.read(shot(flat).when_ready(LONG));
    assert_eq!(colors(&stage.read(shot(stage.camera).when_ready(LONG)))[MIDDLE], CUBE);

    stage.entity(flat).get_mut::<Camera>().unwrap().is_active = false;
    assert!(stage.failure(shot(flat).when_ready(Duration::from_millis(100))).contains("not active"));
}

#[test]
fn a_file_is_found_within_a_component_that_contains_itself() {
    #[derive(Component, Reflect)]
    #[reflect(Component, no_field_bounds, no_auto_register)]
    struct Tree {
        branches: Vec<Tree>,
        leaf: Handle<Image>,
    }

    let mut stage = Stage::before_its_first_update(Pace::InStep, |app| _ = app.register_type::<Tree>());
    stage.settle();
    let branch = Tree { branches: Vec::new(), leaf: stage.world().load_asset("never://leaf.png") };
    let tree = stage.spawn((Tree { branches: vec![branch], leaf: default() }, Visibility::Visible));
    let shot = ReadPixels::screenshot(PixelSource::Camera(stage.camera));
    let failure = stage.failure(shot.when_ready(Duration::from_millis(300)));
    assert!(failure.contains(&format!("never://leaf.png of {tree}")), "{failure}");
}
