//! An app that the tests step by hand. It shows a unit cube at the origin.

use std::path::PathBuf;
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use bevy::camera::RenderTarget;
use bevy::log::LogPlugin;
use bevy::pbr::PbrPlugin;
use bevy::prelude::*;
use bevy::render::batching::gpu_preprocessing::{GpuPreprocessingMode, GpuPreprocessingSupport};
use bevy::render::error_handler::RenderErrorHandler;
use bevy::render::pipelined_rendering::PipelinedRenderingPlugin;
use bevy::render::render_resource::{PollType, TextureFormat};
use bevy::render::renderer::RenderDevice;
use bevy::render::view::{DebandDither, Tonemapping};
use bevy::render::{RenderApp, RenderPlugin, RenderStartup, init_gpu_resource};
use bevy::window::ExitCondition;
use bevy::winit::WinitPlugin;
use bevy_wgpu_readback::prelude::*;

pub const SIZE: UVec2 = UVec2::new(161, 90);
pub const MIDDLE: usize = (SIZE.y / 2 * SIZE.x + SIZE.x / 2) as usize;
pub const CUBE: [u8; 4] = [230, 60, 30, 255];
pub const BACKGROUND: [u8; 4] = [43, 44, 47, 255];

/// No test should come near it.
pub const LONG: Duration = Duration::from_secs(120);

pub struct Stage {
    pub app: App,
    /// At z = 4, looking at the cube.
    pub camera: Entity,
    pub cube: Entity,
    pub image: Handle<Image>,
}

/// What an observer has seen.
pub type Seen<T> = Arc<Mutex<Vec<T>>>;

/// How the renderer runs.
#[derive(Clone, Copy, PartialEq)]
pub enum Pace {
    /// An update takes in its frame, and any shaders that this needs.
    InStep,
    /// As by default: frames are drawn, and shaders compiled, on other threads.
    Overlapped,
}

impl Stage {
    /// The cube has been drawn by the time that this returns.
    pub fn new() -> Self {
        let mut stage = Self::before_its_first_update(Pace::InStep, |_| {});
        stage.settle();
        stage
    }

    /// The app's assets are in the folder of [`fresh_path`].
    pub fn before_its_first_update(pace: Pace, add_plugins: fn(&mut App)) -> Self {
        let is_on_cpu = std::env::var("READBACK_PREPROCESSING").is_ok_and(|value| value == "cpu");
        Self::preprocessing(is_on_cpu, pace, add_plugins)
    }

    /// Bevy preprocesses meshes on the CPU by itself on OpenGL and on older phones.
    pub fn preprocessing(is_on_cpu: bool, pace: Pace, add_plugins: fn(&mut App)) -> Self {
        crate::log::start();
        let plugins = DefaultPlugins
            .set(WindowPlugin { primary_window: None, exit_condition: ExitCondition::DontExit, ..default() })
            .set(AssetPlugin { file_path: env!("CARGO_TARGET_TMPDIR").into(), ..default() })
            .set(RenderPlugin { synchronous_pipeline_compilation: pace == Pace::InStep, ..default() })
            .set(PbrPlugin { use_gpu_instance_buffer_builder: !is_on_cpu, ..default() })
            .disable::<WinitPlugin>()
            .disable::<LogPlugin>();
        let plugins =
            if pace == Pace::InStep { plugins.disable::<PipelinedRenderingPlugin>() } else { plugins };
        let mut app = App::new();
        crate::loading::add_endless_source(&mut app);
        app.add_plugins((plugins, ReadbackPlugin::default()));
        app.insert_resource(RenderErrorHandler(|error, _, _| panic!("{}", error.description)));
        add_plugins(&mut app);
        app.finish();
        if is_on_cpu {
            // With the plugin's setting alone, Bevy draws no opaque mesh.
            let unsupported = |mut support: ResMut<GpuPreprocessingSupport>| {
                support.max_supported_mode = GpuPreprocessingMode::None
            };
            app.sub_app_mut(RenderApp)
                .add_systems(RenderStartup, unsupported.after(init_gpu_resource::<GpuPreprocessingSupport>));
        }
        app.cleanup();

        let world = app.world_mut();
        let image = world.add_asset(target(TextureFormat::Rgba8UnormSrgb));
        let material = world.add_asset(unlit(CUBE));
        let mesh = world.add_asset(Cuboid::from_length(1.0));
        let cube = world.spawn((Mesh3d(mesh), MeshMaterial3d::<StandardMaterial>(material))).id();
        let camera = world.spawn(camera_on(&image)).id();
        Self { app, camera, cube, image }
    }

    pub fn world(&mut self) -> &mut World {
        self.app.world_mut()
    }

    pub fn spawn(&mut self, bundle: impl Bundle) -> Entity {
        self.world().spawn(bundle).id()
    }

    /// Each update waits for the device, as a window would, so that an answer takes as many frames on a busy machine as
    /// on an idle one.
    pub fn update(&mut self, times: usize) {
        for _ in 0..times {
            self.app.update();
            self.world().resource::<RenderDevice>().poll(PollType::wait_indefinitely()).unwrap();
        }
    }

    /// Where Bevy itself says that a camera shows a point.
    pub fn place_of(&self, camera: Entity, point: Vec3) -> Vec2 {
        let (camera, transform) = self.app.world().entity(camera).components::<(&Camera, &GlobalTransform)>();
        camera.world_to_viewport(transform, point).unwrap()
    }

    pub fn entity(&mut self, entity: Entity) -> EntityWorldMut<'_> {
        self.app.world_mut().entity_mut(entity)
    }

    /// Draws until the camera's frame is whole.
    pub fn settle(&mut self) {
        self.read(ReadPixels::screenshot(PixelSource::Camera(self.camera)).when_ready(LONG));
    }

    #[track_caller]
    pub fn update_until<T>(&mut self, mut found: impl FnMut(&mut World) -> Option<T>) -> T {
        let start = Instant::now();
        loop {
            self.update(1);
            match found(self.app.world_mut()) {
                Some(found) => return found,
                None => assert!(start.elapsed() < LONG, "it never happened"),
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

    /// Spawns a job, and gives the first event of this kind that it triggers. Any other failure fails the test.
    #[track_caller]
    pub fn outcome<E: EntityEvent + Clone>(&mut self, job: impl Bundle) -> E {
        let entity = self.app.world_mut().spawn(job).id();
        let seen = self.watch(entity, E::clone);
        let failures = self.watch(entity, ReadbackFailed::clone);
        let event = self.update_until(|_| {
            let (event, failure) = (seen.lock().unwrap().pop(), failures.lock().unwrap().pop());
            assert!(event.is_some() || failure.is_none(), "{failure:?}");
            event
        });
        self.world().resource_mut::<Messages<ReadbackFailed>>().clear();
        event
    }

    #[track_caller]
    pub fn read(&mut self, read: ReadPixels) -> PixelsRead {
        self.outcome(read)
    }

    #[track_caller]
    pub fn failure(&mut self, job: impl Bundle) -> String {
        self.outcome::<ReadbackFailed>(job).error.to_string()
    }

    /// Gives the next message of this kind. A failure fails the test.
    #[track_caller]
    pub fn message<M: Message>(&mut self) -> M {
        self.update_until(|world| {
            let message = world.resource_mut::<Messages<M>>().drain().next();
            let failure = world.resource_mut::<Messages<ReadbackFailed>>().drain().next();
            assert!(failure.is_none(), "{failure:?}");
            message
        })
    }
}

pub fn target(format: TextureFormat) -> Image {
    Image::new_target_texture(SIZE.x, SIZE.y, format, None)
}

/// At z = 4, looking at the origin. It shows an unlit colour as it is.
pub fn camera_on(image: &Handle<Image>) -> impl Bundle + use<> {
    (
        Camera3d::default(),
        RenderTarget::from(image.clone()),
        Tonemapping::None,
        DebandDither::Disabled,
        Transform::from_xyz(0.0, 0.0, 4.0),
    )
}

pub fn unlit([red, green, blue, alpha]: [u8; 4]) -> StandardMaterial {
    StandardMaterial { base_color: Color::srgba_u8(red, green, blue, alpha), unlit: true, ..default() }
}

pub fn colors(read: &PixelsRead) -> &[[u8; 4]] {
    read.pixels.as_slice().unwrap()
}

/// A path for a test's file or folder, which does not exist yet.
pub fn fresh_path(name: &str) -> PathBuf {
    let path = PathBuf::from(env!("CARGO_TARGET_TMPDIR")).join(name);
    drop(std::fs::remove_file(&path).or_else(|_| std::fs::remove_dir_all(&path)));
    path
}
