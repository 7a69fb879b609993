//! An app that the tests step by hand. It shows a unit cube at the origin.

use std::path::PathBuf;
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use bevy::camera::RenderTarget;
use bevy::log::LogPlugin;
use bevy::prelude::*;
use bevy::render::RenderPlugin;
use bevy::render::pipelined_rendering::PipelinedRenderingPlugin;
use bevy::render::render_resource::TextureFormat;
use bevy::render::view::Tonemapping;
use bevy::window::ExitCondition;
use bevy::winit::WinitPlugin;
use bevy_wgpu_readback::prelude::*;

pub const SIZE: UVec2 = UVec2::new(161, 90);
pub const CUBE: [u8; 4] = [230, 60, 30, 255];

pub struct Stage {
    pub app: App,
    /// At z = 4, looking at the cube.
    pub camera: Entity,
    pub cube: Entity,
    pub image: Handle<Image>,
}

/// What an observer has seen.
pub type Seen<T> = Arc<Mutex<Vec<T>>>;

impl Stage {
    /// The cube has been drawn by the time that this returns.
    pub fn new() -> Self {
        let plugins = DefaultPlugins
            .set(WindowPlugin { primary_window: None, exit_condition: ExitCondition::DontExit, ..default() })
            .set(RenderPlugin { synchronous_pipeline_compilation: true, ..default() })
            .disable::<WinitPlugin>()
            .disable::<LogPlugin>()
            .disable::<PipelinedRenderingPlugin>();
        let mut app = App::new();
        app.add_plugins((plugins, ReadbackPlugin::default()));
        app.finish();
        app.cleanup();

        let world = app.world_mut();
        let image =
            world.add_asset(Image::new_target_texture(SIZE.x, SIZE.y, TextureFormat::Rgba8UnormSrgb, None));
        let base_color = Color::srgb_u8(CUBE[0], CUBE[1], CUBE[2]);
        let material = world.add_asset(StandardMaterial { base_color, unlit: true, ..default() });
        let mesh = world.add_asset(Cuboid::from_length(1.0));
        let cube = world.spawn((Mesh3d(mesh), MeshMaterial3d::<StandardMaterial>(material))).id();
        let view = (RenderTarget::from(image.clone()), Tonemapping::None, Transform::from_xyz(0.0, 0.0, 4.0));
        let camera = world.spawn((Camera3d::default(), view)).id();
        let mut stage = Self { app, camera, cube, image };
        stage.settle();
        stage
    }

    pub fn entity(&mut self, entity: Entity) -> EntityWorldMut<'_> {
        self.app.world_mut().entity_mut(entity)
    }

    /// Draws until the camera shows the cube in its middle.
    pub fn settle(&mut self) {
        let (camera, start) = (self.camera, Instant::now());
        loop {
            (0..3).for_each(|_| self.app.update());
            let pixels = self.read(ReadPixels::screenshot(PixelSource::Camera(camera))).pixels;
            let row = pixels.rows().nth(pixels.rows().len() / 2).unwrap();
            if row[row.len() / 8 * 4] > 150 {
                return;
            }
            assert!(start.elapsed() < Duration::from_secs(300), "the cube is never drawn");
        }
    }

    #[track_caller]
    pub fn update_until<T>(&mut self, mut found: impl FnMut(&mut World) -> Option<T>) -> T {
        let start = Instant::now();
        loop {
            self.app.update();
            match found(self.app.world_mut()) {
                Some(found) => return found,
                None => assert!(start.elapsed() < Duration::from_secs(120), "it never happened"),
            }
        }
    }

    /// Collects an entity's events, as `keep` turns them into something that lasts.
    pub fn watch<E: EntityEvent, T: Send + 'static>(&mut self, entity: Entity, keep: fn(&E) -> T) -> Seen<T> {
        let seen = Seen::default();
        let list = seen.clone();
        self.entity(entity).observe(move |event: On<E>| list.lock().unwrap().push(keep(&event)));
        seen
    }

    /// Spawns a job, and gives the first event of this kind that it triggers.
    #[track_caller]
    pub fn outcome<E: EntityEvent + Clone>(&mut self, job: impl Bundle) -> E {
        let entity = self.app.world_mut().spawn(job).id();
        let seen = self.watch(entity, E::clone);
        self.update_until(|_| seen.lock().unwrap().pop())
    }

    #[track_caller]
    pub fn read(&mut self, read: ReadPixels) -> PixelsRead {
        self.outcome(read)
    }
}

/// A path for a test's file, which does not exist yet.
pub fn fresh_path(name: &str) -> PathBuf {
    let path = PathBuf::from(env!("CARGO_TARGET_TMPDIR")).join(name);
    drop(std::fs::remove_file(&path));
    path
}
