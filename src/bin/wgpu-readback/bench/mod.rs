//! `wgpu-readback bench`: GPU or CPU packing on this machine?

mod jobs;
mod reads;
mod row;

use std::io::Write;
use std::path::PathBuf;
use std::process::ExitCode;

use anyhow::{Context, Result, ensure};
use wgpu_readback::Route;
use wgpu_readback::harness::bench::contenders::{self, Course, ROOMY};
use wgpu_readback::harness::bench::verdict::{self, Kind, Times};
use wgpu_readback::harness::bench::workloads;

use self::jobs::{Job, Jobs};
use self::row::{Measurement, line};
use crate::size::Size;

const ROUTES: [(&str, Route); 3] = [("auto", Route::Auto), ("gpu", Route::Gpu), ("cpu", Route::Cpu)];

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

pub fn main(arguments: Arguments) -> Result<ExitCode> {
    let mut workloads = workloads::all(arguments.size.0)?;
    let names = Vec::from_iter(workloads.iter().map(|workload| workload.name).chain(Job::ALL.map(Job::name)));
    for name in &arguments.only {
        ensure!(
            names.contains(&name.as_str()),
            "there is no workload `{name}`; choose from {}",
            names.join(", ")
        );
    }
    let is_chosen = |name: &str| arguments.only.is_empty() || arguments.only.iter().any(|only| only == name);
    workloads.retain(|workload| is_chosen(workload.name));
    let chosen_jobs = Vec::from_iter(Job::ALL.into_iter().filter(|job| is_chosen(job.name())));
    let create = |path: &PathBuf| {
        std::fs::File::create(path).with_context(|| format!("cannot write {}", path.display()))
    };
    let json = arguments.json.as_ref().map(create).transpose()?;
    let config = arguments.threads.map_or(ROOMY, |threads| ROOMY.cpu_threads(threads));

    let gpu = contenders::open()?;
    let (size @ [width, height], adapter) = (arguments.size.within(&gpu)?, gpu.to_string());
    let mut out = std::io::stdout();
    writeln!(
        out,
        "adapter: {adapter}\n{width}×{height}, medians in ms; bytes read and written are of device memory\n"
    )?;
    drop(gpu);
    let (mut all_rows, mut times, mut conclusions) = (Vec::new(), Vec::new(), Vec::new());
    if !workloads.is_empty() {
        writeln!(out, "{}", line("workload", "route", Measurement::HEADINGS))?;
    }
    for workload in &workloads {
        // A new device each time: lavapipe's timestamps go wrong once an earlier workload has drawn.
        let gpu = contenders::open()?;
        let rows = reads::measure(&Course::new(&gpu, workload, size)?, size, config.clone())
            .context(workload.name)?;
        rows.iter().try_for_each(|row| writeln!(out, "{}", line(row.workload, row.route, row.cells())))?;
        writeln!(out, "{:18} verdict: {}\n", "", verdict::winner(rows[1].median_ms, rows[2].median_ms))?;
        times.push(times_of(&rows, workload.kind()));
        all_rows.extend(rows);
    }
    if !workloads.is_empty() {
        writeln!(out, "The routes' outputs agree.\n")?;
    }
    if !chosen_jobs.is_empty() {
        let gpu = contenders::open()?;
        let jobs = Jobs::new(&gpu, size, config)?;
        writeln!(out, "{:18} {:6} ms a frame", "whole job", "route")?;
        for job in chosen_jobs {
            let (rows, conclusion) = jobs.measure(job).context(job.name())?;
            for Measurement { workload, route, median_ms, size: [width, height], .. } in &rows {
                writeln!(out, "{workload:18} {route:6} {median_ms:10.3} at {width}×{height}")?;
            }
            times.extend(job.kind().map(|kind| times_of(&rows, kind)));
            conclusions.extend(conclusion);
            all_rows.extend(rows);
        }
        writeln!(out)?;
    }
    writeln!(out, "For {adapter}:")?;
    verdict::by_kind(&times).iter().chain(&conclusions).try_for_each(|line| writeln!(out, "- {line}"))?;
    if let Some(mut file) = json {
        writeln!(file, "{}", serde_json::to_string_pretty(&all_rows)?)?;
    }
    Ok(ExitCode::SUCCESS)
}

/// `rows` begin with those of [`ROUTES`].
fn times_of(rows: &[Measurement], kind: Kind) -> Times {
    Times {
        workload: rows[0].workload,
        kind,
        auto: rows[0].median_ms,
        gpu: rows[1].median_ms,
        cpu: rows[2].median_ms,
    }
}
