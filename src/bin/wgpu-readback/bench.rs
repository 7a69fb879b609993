//! `wgpu-readback bench`: GPU or CPU packing on this machine?

use std::io::Write;
use std::path::PathBuf;
use std::process::ExitCode;
use std::time::Duration;

use anyhow::{Context, Result, ensure};
use wgpu_readback::harness::bench::contenders::{self, Course, ROOMY};
use wgpu_readback::harness::bench::{race, workloads};
use wgpu_readback::{Readback, Route};

use crate::size::Size;

const ROUTES: [(&str, Route); 3] = [("auto", Route::Auto), ("gpu", Route::Gpu), ("cpu", Route::Cpu)];
const TIME_PER_WORKLOAD: Duration = Duration::from_millis(2200);

#[derive(clap::Args)]
pub struct Arguments {
    /// The size of the image.
    #[arg(long, value_name = "WxH", default_value = "1920x1080")]
    size: Size,
    /// Runs just these workloads.
    #[arg(long, value_name = "WORKLOAD", num_args = 1.., value_delimiter = ',')]
    only: Vec<String>,
    /// Writes the rows to this file as JSON.
    #[arg(long, value_name = "FILE")]
    json: Option<PathBuf>,
    /// Threads for the CPU route [default: 1, or on a software adapter one for each core up to 4]
    #[arg(long, value_name = "N")]
    threads: Option<usize>,
}

#[derive(serde::Serialize)]
struct Measurement {
    workload: &'static str,
    route: &'static str,
    median_ms: f64,
    bytes_mapped: u64,
    /// Counted from the read's commands.
    bytes_read_on_device: u64,
    bytes_written_on_device: u64,
    record_ms: f64,
    device_ms: Option<f64>,
    /// The wait from submit to mapping, less the device's time where that is known.
    map_ms: f64,
    pack_ms: f64,
    /// What the first call took beyond the median: compiling and allocating.
    compile_ms: f64,
    adapter: String,
    software: bool,
    size: [u32; 2],
    /// Larger than `size` in a workload that shrinks.
    source_size: [u32; 2],
}

impl Measurement {
    const HEADINGS: [&str; 9] =
        ["total", "record", "device", "map", "cpu pack", "compile", "bytes mapped", "bytes read", "written"];

    fn cells(&self) -> [String; 9] {
        let ms = |ms: f64| format!("{ms:.3}");
        [
            ms(self.median_ms),
            ms(self.record_ms),
            self.device_ms.map_or("-".into(), ms),
            ms(self.map_ms),
            ms(self.pack_ms),
            format!("{:.1}", self.compile_ms),
            self.bytes_mapped.to_string(),
            self.bytes_read_on_device.to_string(),
            self.bytes_written_on_device.to_string(),
        ]
    }
}

fn line(workload: &str, route: &str, cells: [impl std::fmt::Display; 9]) -> String {
    let widths = [8, 7, 7, 7, 8, 8, 12, 11, 11];
    let cells: String = cells.iter().zip(widths).map(|(cell, width)| format!(" {cell:>width$}")).collect();
    format!("{workload:18} {route:6}{cells}")
}

pub fn main(arguments: Arguments) -> Result<ExitCode> {
    let mut workloads = workloads::all(arguments.size.0)?;
    let names: Vec<_> = workloads.iter().map(|workload| workload.name).collect();
    for name in &arguments.only {
        ensure!(
            names.contains(&name.as_str()),
            "there is no workload `{name}`; choose from {}",
            names.join(", ")
        );
    }
    workloads.retain(|workload| {
        arguments.only.is_empty() || arguments.only.iter().any(|name| name == workload.name)
    });
    let create = |path: &PathBuf| {
        std::fs::File::create(path).with_context(|| format!("cannot write {}", path.display()))
    };
    let json = arguments.json.as_ref().map(create).transpose()?;

    let gpu = contenders::open()?;
    let size @ [width, height] = arguments.size.within(&gpu)?;
    let mut out = std::io::stdout();
    writeln!(
        out,
        "adapter: {gpu}\n{width}×{height}, medians in ms; bytes read and written are of device memory\n"
    )?;
    writeln!(out, "{}", line("workload", "route", Measurement::HEADINGS))?;
    let mut all_rows = Vec::new();
    drop(gpu);
    for workload in &workloads {
        // A new device each time: lavapipe's timestamps go wrong once an earlier workload has drawn.
        let gpu = contenders::open()?;
        let rows = measure(&Course::new(&gpu, workload, size)?, size, arguments.threads)
            .with_context(|| workload.name)?;
        rows.iter().try_for_each(|row| writeln!(out, "{}", line(row.workload, row.route, row.cells())))?;
        writeln!(out, "{:18} verdict: {}\n", "", verdict(rows[1].median_ms, rows[2].median_ms))?;
        all_rows.extend(rows);
    }
    writeln!(out, "The routes' outputs agree.")?;
    if let Some(mut file) = json {
        writeln!(file, "{}", serde_json::to_string_pretty(&all_rows)?)?;
    }
    Ok(ExitCode::SUCCESS)
}

fn verdict(gpu_ms: f64, cpu_ms: f64) -> String {
    match gpu_ms / cpu_ms {
        ratio if ratio > 1.1 => format!("CPU packing is {ratio:.1}× faster"),
        ratio if ratio < 1.0 / 1.1 => format!("GPU packing is {:.1}× faster", 1.0 / ratio),
        _ => "a tie".into(),
    }
}

fn measure(course: &Course<'_>, size: [u32; 2], threads: Option<usize>) -> Result<Vec<Measurement>> {
    let gpu = course.gpu;
    let readback = Readback::with_config(
        &gpu.device,
        &gpu.queue,
        threads.map_or(ROOMY, |threads| ROOMY.cpu_threads(threads)),
    );
    let mut contenders: Vec<_> =
        ROUTES.iter().map(|(name, route)| course.library(name, &readback, *route)).collect();
    contenders.extend(course.recipe());

    let (mut first_calls, mut reference) = (Vec::new(), None);
    for contender in &mut contenders {
        // Each route pays for its own pipelines.
        readback.trim();
        let (sample, output) = contender.output()?;
        match &reference {
            None => reference = Some(output),
            Some(reference) => {
                course.check(contender.name, &output, Vec::as_slice(reference), course.workload.tolerance)?
            }
        }
        first_calls.push(sample.total);
    }
    contenders.iter_mut().try_for_each(|contender| contender.output().map(drop))?;

    let medians = race::race(&mut contenders, TIME_PER_WORKLOAD)?;
    let rows = contenders.iter().zip(medians).zip(first_calls).enumerate().map(
        |(nth, ((contender, sample), first_call))| {
            let device_ms = ROUTES
                .get(nth)
                .map(|(_, route)| course.device_time(&readback, *route))
                .transpose()?
                .flatten();
            Ok(Measurement {
                workload: course.workload.name,
                route: contender.name,
                median_ms: sample.total,
                bytes_mapped: sample.bytes_mapped,
                bytes_read_on_device: sample.bytes_read_on_device,
                bytes_written_on_device: sample.bytes_written_on_device,
                record_ms: sample.record,
                device_ms,
                map_ms: (sample.wait - device_ms.unwrap_or(0.0)).max(0.0),
                pack_ms: sample.pack,
                compile_ms: (first_call - sample.total).max(0.0),
                adapter: gpu.adapter.get_info().name,
                software: gpu.is_software(),
                size,
                source_size: course.source_size(),
            })
        },
    );
    rows.collect()
}
