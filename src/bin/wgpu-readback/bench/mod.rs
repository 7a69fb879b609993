//! `wgpu-readback bench`: GPU or CPU packing on this machine?

mod jobs;
mod latency;
mod limits;
mod noise;
mod reads;
mod row;
mod stream;
mod table;

use std::io::{Write, stdout};
use std::path::PathBuf;
use std::process::ExitCode;

use anyhow::{Result, ensure};
use wgpu_readback::harness::bench::contenders::{self, Course, ROOMY};
use wgpu_readback::harness::bench::verdict::{self, Kind, Times};
use wgpu_readback::harness::bench::workloads::{self, Workload};
use wgpu_readback::harness::driver_gl::DriverGl;
use wgpu_readback::harness::gpu::{self, Gpu};
use wgpu_readback::{Config, Route, wgpu};

use self::jobs::{Job, Jobs};
use self::reads::Reads;
use self::row::{LEGEND, Row, columns};
use self::table::{Table, contained, find, times_of};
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
    let names = workloads.iter().map(|workload| workload.name).chain(Job::ALL.map(Job::name));
    let names = Vec::from_iter(names.chain([limits::NAME, latency::NAME]));
    for name in &arguments.only {
        ensure!(
            names.contains(&name.as_str()),
            "there is no workload `{name}`; choose from {}",
            names.join(", ")
        );
    }
    let is_chosen = |name: &str| arguments.only.is_empty() || arguments.only.iter().any(|only| only == name);
    workloads.retain(|workload| is_chosen(workload.name));
    let jobs = Vec::from_iter(Job::ALL.into_iter().filter(|job| is_chosen(job.name())));

    let mut bench = Bench::open(&arguments)?;
    if is_chosen(limits::NAME) || !workloads.is_empty() {
        bench.limits()?;
    }
    if is_chosen(latency::NAME) {
        let entries = bench.on_new_device(|gpu| latency::measure(gpu, &bench.blank));
        bench.table.add(latency::NAME, entries, latency::describe)?;
    }
    // The rows so far go last in the JSON, whose readers expect it to begin with the reads.
    bench.table.hold_back_rows();
    if !workloads.is_empty() {
        bench.reads(&workloads)?;
    }
    if !jobs.is_empty() {
        bench.jobs(&jobs)?;
    }
    bench.finish()
}

/// One run of the command.
struct Bench {
    /// The only one, of the only instance: NVIDIA's driver is reported to misbehave after about ten instances.
    adapter: wgpu::Adapter,
    /// The adapter in words.
    adapter_line: String,
    config: Config,
    /// The fields that all rows share.
    blank: Row,
    table: Table,
    /// The bytes a millisecond of a plain copy over the bus.
    bus_rate: Option<f64>,
    times: Vec<(Kind, Times)>,
    /// Lines for the verdict, beside those that `times` give.
    conclusions: Vec<String>,
    warning: Option<String>,
}

impl Bench {
    fn open(arguments: &Arguments) -> Result<Self> {
        let table = Table::new(arguments.json.clone())?;
        let warning = noise::warning_of_busy_processor();
        let adapter = pollster::block_on(gpu::adapter(&gpu::instance(), None))?;
        let gpu = contenders::open(&adapter)?;
        let (size @ [width, height], info) = (arguments.size.within(&gpu)?, adapter.get_info());
        let driver = format!("{} {}", info.driver, info.driver_info);
        writeln!(stdout(), "adapter: {gpu}\ndriver: {}\nsize: {width}×{height}", driver.trim())?;
        warning.iter().try_for_each(|warning| writeln!(stdout(), "{warning}"))?;
        writeln!(stdout(), "\n{LEGEND}\n")?;
        Ok(Self {
            adapter,
            adapter_line: gpu.to_string(),
            config: arguments.threads.map_or(ROOMY, |threads| ROOMY.cpu_threads(threads)),
            blank: Row {
                adapter: info.name,
                software: gpu.is_software(),
                size,
                source_size: size,
                ..Row::default()
            },
            table,
            bus_rate: None,
            times: Vec::new(),
            conclusions: Vec::new(),
            warning,
        })
    }

    /// Each workload has a device of its own. So one that loses it costs no other, and lavapipe's timestamps stay
    /// right, which go wrong once an earlier workload has drawn.
    fn on_new_device<T>(&self, measure: impl FnOnce(&Gpu) -> Result<T>) -> Result<T> {
        contained(|| measure(&contenders::open(&self.adapter)?))
    }

    fn limits(&mut self) -> Result<()> {
        let entries = self.on_new_device(|gpu| limits::measure(gpu, &self.blank));
        let entries = self.table.add(limits::NAME, entries, limits::describe)?;
        self.bus_rate = find(&entries, "bus").map(limits::bytes_a_millisecond);
        Ok(())
    }

    fn reads(&mut self, workloads: &[Workload]) -> Result<()> {
        let driver = contained(|| DriverGl::open(&self.blank.adapter));
        match &driver {
            Ok(driver) => writeln!(stdout(), "\nThe driver's rows are from {}.\n", driver.version())?,
            Err(why) => writeln!(stdout(), "\nThere are no rows for the driver: {why:#}\n")?,
        }
        self.table.print("workload", "route", &columns(Row::HEADINGS))?;
        for workload in workloads {
            let entries = self.on_new_device(|gpu| {
                let course = Course::new(gpu, workload, self.blank.size)?;
                Reads::new(&course, self.config.clone(), &self.blank, self.bus_rate)
                    .measure(driver.as_ref().ok())
            });
            let entries = self.table.add(workload.name, entries, |row| columns(row.cells()))?;
            if let Some(times) = times_of(&entries) {
                let beside_driver = find(&entries, "driver")
                    .map(|driver| format!("; {}", verdict::beside_driver(&times.auto, &driver.quartiles())));
                let words = verdict::winner(&times.gpu, &times.cpu) + &beside_driver.unwrap_or_default();
                writeln!(stdout(), "  verdict: {words}")?;
                self.times.push((workload.kind(), times));
            }
        }
        Ok(())
    }

    fn jobs(&mut self, chosen: &[Job]) -> Result<()> {
        writeln!(stdout())?;
        self.table.print("whole job", "route", "ms a frame  ±")?;
        for &job in chosen {
            let mut conclusion = None;
            let entries = self.on_new_device(|gpu| {
                let jobs = Jobs::new(gpu, self.config.clone(), &self.blank)?;
                let entries = jobs.measure(job);
                conclusion = jobs.conclusion(job, &entries);
                Ok(entries)
            });
            let describe = |row: &Row| format!("{} at {}×{}", row.time(), row.size[0], row.size[1]);
            let entries = self.table.add(job.name(), entries, describe)?;
            self.times.extend(job.kind().zip(times_of(&entries)));
            self.conclusions.extend(conclusion);
        }
        Ok(())
    }

    fn finish(self) -> Result<ExitCode> {
        let (mut out, Table { rows, failures, .. }) = (stdout(), &self.table);
        writeln!(out, "\nFor {}:", self.adapter_line)?;
        for line in verdict::by_kind(&self.times).iter().chain(&self.conclusions) {
            writeln!(out, "- {line}")?;
        }
        let warning = self.warning.or_else(noise::warning_of_busy_processor);
        for warning in warning.into_iter().chain(noise::warning_of_wide_spreads(rows)) {
            writeln!(out, "{warning}")?;
        }
        if !failures.is_empty() {
            writeln!(out, "These rows have failed: {}", failures.join(", "))?;
            return Ok(ExitCode::FAILURE);
        }
        if self.times.iter().any(|(kind, _)| *kind < Kind::Recordings) {
            writeln!(out, "The routes' outputs agree.")?;
        }
        Ok(ExitCode::SUCCESS)
    }
}
