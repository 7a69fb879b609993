//! `cargo bench --bench peers [-- SECTION… [--chart FILE]]`: the library beside ffmpeg, Mesa, libyuv,
//! the usual code and single-purpose shaders, in one process. `docs/performance.md` has the chief figures of its tables.

mod beside_itself;
mod beside_mesa;
mod beside_specialists;
mod cameras;
mod chart;
mod compiling;
mod frames;
mod growth;
mod latency;
mod llvmpipe;
mod resizing;
mod rivals;
mod traffic;
mod whole_jobs;

use std::time::Duration;

use anyhow::{Context, Result};
use wgpu_readback::harness::bench::contenders::{self, Course, ROOMY};
use wgpu_readback::harness::bench::race::{self, Contender, Sample};
use wgpu_readback::harness::bench::workloads::{self, Workload};
use wgpu_readback::harness::driver_gl::DriverGl;
use wgpu_readback::harness::gpu::{self, Gpu};
use wgpu_readback::{Readback, Route};

const FULL_HD: [u32; 2] = [1920, 1080];

struct Bench {
    gpu: Gpu,
    readback: Readback,
    one_thread: Readback,
    mesa: DriverGl,
    workloads: Vec<Workload>,
    chart: Option<String>,
}

type Section = fn(&Bench) -> Result<()>;

const SECTIONS: [(&str, Section); 25] = [
    ("jobs", Bench::whole_jobs),
    ("dataset-memory", Bench::dataset_memory),
    ("frames", Bench::frame_time),
    ("latency", Bench::frame_latency),
    ("first", Bench::first_frame),
    ("compiling", Bench::compiling),
    ("traffic", Bench::traffic),
    ("mesa", Bench::against_mesa),
    ("auto", Bench::auto_route),
    ("copy", Bench::against_bare_copy),
    ("recording", Bench::recording),
    ("shaders", Bench::against_minimal_shaders),
    ("llvmpipe", Bench::llvmpipe_shaders),
    ("libyuv", Bench::against_libyuv),
    ("pick", Bench::pick),
    ("scaling", Bench::scaling),
    ("fitting", Bench::fitting),
    ("resizing", Bench::shrinking_4k),
    ("filter", Bench::filter),
    ("tensor", Bench::tensor),
    ("cameras", Bench::cameras),
    ("slices", Bench::slices),
    ("growth", Bench::growth),
    ("memory", Bench::memory),
    ("pairs", Bench::every_pair),
];

fn main() -> Result<()> {
    // SAFETY: no other thread has started yet.
    unsafe { std::env::set_var("MESA_SHADER_CACHE_DISABLE", "true") };
    let arguments: Vec<_> = std::env::args().collect();
    let chart = arguments.iter().skip_while(|argument| *argument != "--chart").nth(1).cloned();
    let gpu = contenders::open(&pollster::block_on(gpu::adapter(&gpu::instance(), None))?)?;
    let bench = Bench {
        readback: Readback::with_config(&gpu.device, &gpu.queue, ROOMY),
        one_thread: Readback::with_config(&gpu.device, &gpu.queue, ROOMY.cpu_threads(1)),
        mesa: DriverGl::open(&gpu.adapter.get_info().name)?,
        gpu,
        workloads: workloads::all(FULL_HD)?,
        chart,
    };
    println!("adapter: {}\nglReadPixels: {}\nmedians in ms", bench.gpu, bench.mesa.version());
    let chosen: Vec<_> =
        SECTIONS.iter().filter(|(name, _)| arguments.iter().any(|argument| argument == name)).collect();
    for (name, section) in if chosen.is_empty() { SECTIONS.iter().collect() } else { chosen } {
        println!("\n## {name}\n");
        section(&bench)?;
        bench.readback.trim();
    }
    Ok(())
}

fn header(columns: &[&str]) {
    println!("| {} |\n|{}", columns.join(" | "), "---|".repeat(columns.len()));
}

fn run<const N: usize>(mut contenders: [Contender<'_>; N], seconds: f64) -> Result<[Sample; N]> {
    let medians = race::race(&mut contenders, Duration::from_secs_f64(seconds));
    let medians = medians.into_iter().collect::<Result<Vec<_>>>()?;
    Ok(std::array::from_fn(|nth| medians[nth]))
}

impl Bench {
    fn course(&self, name: &str, size: [u32; 2]) -> Result<Course<'_>> {
        Course::new(
            &self.gpu,
            self.workloads.iter().find(|workload| workload.name == name).context("no such workload")?,
            size,
        )
    }

    fn route<'a>(&self, course: &Course<'a>, route: Route) -> Contender<'a> {
        course.library("library", &self.readback, route)
    }

    /// Gives the rival back once its output is found within `tolerance` of the library's.
    fn checked<'a>(
        &self,
        course: &Course<'_>,
        mut rival: Contender<'a>,
        tolerance: Option<f64>,
    ) -> Result<Contender<'a>> {
        course.check(
            rival.name,
            &rival.output()?.1,
            &self.route(course, Route::Cpu).output()?.1,
            tolerance,
        )?;
        Ok(rival)
    }
}
