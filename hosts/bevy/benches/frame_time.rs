//! What reading every 1080p frame costs a Bevy app: this plugin beside Bevy's own `Screenshot` and `Readback`.
//!
//! It runs on Linux, whose /proc tells each thread's CPU time. A software driver's threads are left out of that.

use std::collections::HashMap;
use std::hint::black_box;
use std::time::{Duration, Instant};

use bevy::camera::RenderTarget;
use bevy::log::LogPlugin;
use bevy::prelude::*;
use bevy::render::RenderPlugin;
use bevy::render::gpu_readback::{Readback, ReadbackComplete};
use bevy::render::render_resource::{PollType, TextureFormat, TextureUsages};
use bevy::render::renderer::{RenderAdapterInfo, RenderDevice};
use bevy::render::view::screenshot::{Screenshot, ScreenshotCaptured};
use bevy::window::ExitCondition;
use bevy_wgpu_readback::prelude::*;
use bevy_wgpu_readback::wgpu_readback::Route;

const ROUNDS: usize = 5;
const WARM_UP_FRAMES: usize = 10;
const FRAMES: usize = 60;

#[derive(Clone, Copy, PartialEq)]
enum Reader {
    Nobody,
    Plugin(Route),
    BevysScreenshot,
    BevysReadback,
}

const READERS: [(&str, Reader); 5] = [
    ("nothing", Reader::Nobody),
    ("this plugin, RGB, route `gpu`", Reader::Plugin(Route::Gpu)),
    ("this plugin, RGB, route `cpu`", Reader::Plugin(Route::Cpu)),
    ("Bevy's `Screenshot`, converted to RGB", Reader::BevysScreenshot),
    ("Bevy's `Readback`, left as RGBA", Reader::BevysReadback),
];

#[derive(Resource, Default)]
struct Arrived(usize);

/// Of one frame.
struct Cost {
    /// On all the app's threads. A software driver makes them wait for its work, which is not counted here.
    cpu_ms: f64,
    elapsed_ms: f64,
}

fn main() {
    // A new thread inherits this name unless it is given one, so it marks those that the driver starts.
    name_this_thread("driver");
    let (mut app, image) = new_app();
    name_this_thread("app");
    println!("adapter: {}", app.world().resource::<RenderAdapterInfo>().name);

    let mut costs = READERS.map(|_| Vec::new());
    for (nth, (_, reader)) in READERS.into_iter().enumerate().cycle().take(ROUNDS * READERS.len()) {
        let standing = reader.start(app.world_mut(), &image);
        (0..WARM_UP_FRAMES).for_each(|_| _ = frame(&mut app, reader, &image));
        app.insert_resource(Arrived(0));
        costs[nth].extend((0..FRAMES).map(|_| frame(&mut app, reader, &image)));
        assert!(
            reader == Reader::Nobody || app.world().resource::<Arrived>().0 >= FRAMES - 3,
            "frames were lost"
        );
        app.world_mut().entity_mut(standing).remove::<(ReadPixels, Readback)>();
    }

    println!(
        "| every frame is read by | CPU ms, median | 99th percentile | added | ms with the device's work |"
    );
    println!("|---|---|---|---|---|");
    let unread = percentile(costs[0].iter().map(|cost| cost.cpu_ms), 50);
    for ((name, _), costs) in READERS.into_iter().zip(&costs) {
        let [median, slow] =
            [50, 99].map(|percent| percentile(costs.iter().map(|cost| cost.cpu_ms), percent));
        let elapsed = percentile(costs.iter().map(|cost| cost.elapsed_ms), 50);
        println!("| {name} | {median:.2} | {slow:.2} | {:.2} | {elapsed:.0} |", median - unread);
    }
}

fn percentile(values: impl Iterator<Item = f64>, percent: usize) -> f64 {
    let mut values: Vec<_> = values.collect();
    values.sort_by(f64::total_cmp);
    values[values.len() * percent / 100]
}

/// Without pipelined rendering, so that an update takes in the renderer's work.
fn new_app() -> (App, Handle<Image>) {
    let plugins = DefaultPlugins
        .set(WindowPlugin { primary_window: None, exit_condition: ExitCondition::DontExit, ..default() })
        .set(RenderPlugin { synchronous_pipeline_compilation: true, ..default() })
        .disable::<LogPlugin>()
        .disable::<bevy::render::pipelined_rendering::PipelinedRenderingPlugin>()
        .disable::<bevy::winit::WinitPlugin>();
    let mut app = App::new();
    app.add_plugins((plugins, ReadbackPlugin::default())).init_resource::<Arrived>();
    app.finish();
    app.cleanup();

    let mut image = Image::new_target_texture(1920, 1080, TextureFormat::Rgba8UnormSrgb, None);
    image.texture_descriptor.usage |= TextureUsages::COPY_SRC;
    let image = app.world_mut().add_asset(image);
    app.world_mut().spawn((Camera2d, Msaa::Off, RenderTarget::from(image.clone())));
    (app, image)
}

impl Reader {
    /// Gives the entity that reads every frame, for a reader that has one.
    fn start(self, world: &mut World, image: &Handle<Image>) -> Entity {
        let mut entity = world.spawn_empty();
        entity.observe(|_: On<PixelsRead>, mut arrived: ResMut<Arrived>| arrived.0 += 1);
        entity.observe(|_: On<ReadbackComplete>, mut arrived: ResMut<Arrived>| arrived.0 += 1);
        match self {
            Self::Plugin(route) => {
                entity.insert(
                    ReadPixels::new(PixelSource::Image(image.clone()), Request::rgb8().route(route))
                        .every_frame(),
                );
            }
            Self::BevysReadback => _ = entity.insert(Readback::texture(image.clone())),
            Self::Nobody | Self::BevysScreenshot => {}
        }
        entity.id()
    }
}

/// An update, after which the device finishes, as it would before the next frame is due.
fn frame(app: &mut App, reader: Reader, image: &Handle<Image>) -> Cost {
    if reader == Reader::BevysScreenshot {
        // The conversion is that of Bevy's `save_to_disk`.
        let convert = |shot: On<ScreenshotCaptured>, mut arrived: ResMut<Arrived>| {
            black_box(shot.image.clone().try_into_dynamic().unwrap().to_rgb8());
            arrived.0 += 1;
        };
        app.world_mut().spawn(Screenshot::image(image.clone())).observe(convert);
    }
    let (before, start) = (app_threads_ms(), Instant::now());
    app.update();
    app.world().resource::<RenderDevice>().poll(PollType::wait_indefinitely()).unwrap();
    let elapsed_ms = 1e3 * start.elapsed().as_secs_f64();
    // Work that a reader leaves to another thread belongs to this frame too.
    std::thread::sleep(Duration::from_millis(8));
    let cpu_ms = app_threads_ms().iter().map(|(thread, ms)| ms - before.get(thread).unwrap_or(&0.0)).sum();
    Cost { cpu_ms, elapsed_ms }
}

fn name_this_thread(name: &str) {
    std::fs::write("/proc/thread-self/comm", name).expect("this benchmark needs Linux");
}

/// The CPU time so far of each thread that is not the driver's.
fn app_threads_ms() -> HashMap<std::path::PathBuf, f64> {
    let time_of = |task: std::path::PathBuf| {
        let [name, times] = ["comm", "schedstat"].map(|file| std::fs::read_to_string(task.join(file)).ok());
        name.filter(|name| !name.starts_with("driver") && !name.starts_with("llvmpipe"))?;
        Some((task, times?.split(' ').next()?.parse::<f64>().ok()? / 1e6))
    };
    std::fs::read_dir("/proc/self/task").unwrap().filter_map(|task| time_of(task.ok()?.path())).collect()
}
