//! An app without a window, and what one of its frames costs.
//!
//! The benchmarks run on Linux, whose /proc tells each thread's CPU time. A software driver's threads are left out of
//! that.

use std::collections::HashMap;
use std::time::{Duration, Instant};

use bevy::log::LogPlugin;
use bevy::prelude::*;
use bevy::render::RenderPlugin;
use bevy::render::render_resource::PollType;
use bevy::render::renderer::{RenderAdapterInfo, RenderDevice};
use bevy::window::ExitCondition;

/// Of one frame.
pub struct Cost {
    /// On all the app's threads. A software driver makes them wait for its work, which is not counted here.
    pub cpu_ms: f64,
    pub elapsed_ms: f64,
}

/// Without pipelined rendering, so that an update takes in the renderer's work.
pub fn new_app(add_plugins: fn(&mut App)) -> App {
    // A new thread inherits this name unless it is given one, so it marks those that the driver starts.
    name_this_thread("driver");
    let plugins = DefaultPlugins
        .set(WindowPlugin { primary_window: None, exit_condition: ExitCondition::DontExit, ..default() })
        .set(RenderPlugin { synchronous_pipeline_compilation: true, ..default() })
        .disable::<LogPlugin>()
        .disable::<bevy::render::pipelined_rendering::PipelinedRenderingPlugin>()
        .disable::<bevy::winit::WinitPlugin>();
    let mut app = App::new();
    add_plugins(app.add_plugins(plugins));
    app.finish();
    app.cleanup();
    name_this_thread("app");
    println!("adapter: {}", app.world().resource::<RenderAdapterInfo>().name);
    app
}

/// An update, after which the device finishes, as it would before the next frame is due.
pub fn frame(app: &mut App) -> Cost {
    let (before, start) = (app_threads_ms(), Instant::now());
    app.update();
    app.world().resource::<RenderDevice>().poll(PollType::wait_indefinitely()).unwrap();
    let elapsed_ms = 1e3 * start.elapsed().as_secs_f64();
    // Work that is left to another thread belongs to this frame too.
    std::thread::sleep(Duration::from_millis(8));
    let cpu_ms = app_threads_ms().iter().map(|(thread, ms)| ms - before.get(thread).unwrap_or(&0.0)).sum();
    Cost { cpu_ms, elapsed_ms }
}

pub fn percentile(values: impl Iterator<Item = f64>, percent: usize) -> f64 {
    let mut values: Vec<_> = values.collect();
    values.sort_by(f64::total_cmp);
    values[values.len() * percent / 100]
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
