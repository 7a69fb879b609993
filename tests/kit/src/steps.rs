//! The steps, and what each of them runs.

use std::fmt;
use std::fs::File;
use std::path::{Path, PathBuf};
use std::time::Instant;

use anyhow::{Context, Result};
use clap::ValueEnum;

use crate::kit::Kit;
use crate::process::{self, Outcome};
use crate::report::Report;
use crate::{conformance, suite};

/// What `--quick` measures: the limits, a copy, a conversion and video.
const QUICK_WORKLOADS: &str = "limits,rgba8-copy,rgba8-rgb8,rgba8-nv12";

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
pub enum Step {
    /// `verify` on Vulkan.
    VerifyVulkan,
    /// `verify` on OpenGL.
    VerifyGl,
    /// Every conformance case on the GPU route.
    Conformance,
    /// The tests that need no outside program.
    Tests,
    /// `bench` at 1920×1080.
    #[value(name = "bench-1080p")]
    Bench1080p,
    /// `bench` at 3840×2160.
    #[value(name = "bench-4k")]
    Bench4k,
}

impl fmt::Display for Step {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.to_possible_value().ok_or(fmt::Error)?.get_name())
    }
}

/// What a step runs with.
pub struct StepRun<'a> {
    pub kit: &'a Kit,
    pub out: &'a Path,
    pub report: &'a mut Report,
    pub is_quick: bool,
    pub deadline: Instant,
}

/// A file in the output folder with all that a step has printed.
pub struct Log {
    pub name: String,
    pub file: File,
    path: PathBuf,
    bytes_taken: usize,
}

impl Log {
    fn create(out: &Path, step: Step) -> Result<Self> {
        let name = format!("{step}.log");
        let path = out.join(&name);
        let file = File::create(&path).with_context(|| format!("cannot write {}", path.display()))?;
        Ok(Self { name, file, path, bytes_taken: 0 })
    }

    /// What has been printed since the last call.
    pub fn take_new_text(&mut self) -> Result<String> {
        let bytes = std::fs::read(&self.path)?;
        let start = std::mem::replace(&mut self.bytes_taken, bytes.len());
        Ok(String::from_utf8_lossy(&bytes[start..]).into())
    }
}

impl StepRun<'_> {
    pub fn of(self, step: Step) -> Result<Outcome> {
        match step {
            Step::VerifyVulkan => self.verify(step, "vulkan"),
            Step::VerifyGl => self.verify(step, "gl"),
            Step::Conformance => conformance::run(Log::create(self.out, step)?, self),
            Step::Tests => suite::run(Log::create(self.out, step)?, self),
            Step::Bench1080p => self.bench(step, "1920x1080"),
            Step::Bench4k => self.bench(step, "3840x2160"),
        }
    }

    /// A broken driver fails hundreds of cases, so the report gets only an excerpt.
    fn verify(self, step: Step, backend: &str) -> Result<Outcome> {
        let (mut log, mut command) =
            (Log::create(self.out, step)?, self.kit.checking_command("wgpu-readback"));
        command.arg("verify").env("WGPU_BACKEND", backend);
        if self.is_quick {
            command.args(["--features", "recommended"]);
        }
        let outcome = process::run(command, &log.file, self.deadline)?;
        self.report.add_excerpt(&log.take_new_text()?, &log.name)?;
        Ok(outcome)
    }

    /// The table goes straight to the report.
    fn bench(self, step: Step, size: &str) -> Result<Outcome> {
        let mut command = self.kit.command("wgpu-readback");
        command.args(["bench", "--size", size, "--json"]).arg(self.out.join(format!("{step}.json")));
        if self.is_quick {
            command.args(["--only", QUICK_WORKLOADS]);
        }
        process::run(command, &self.report.file, self.deadline)
    }
}

/// How many processes or tests run at once. Each opens devices of its own, and a driver has only so many.
pub fn worker_count() -> usize {
    std::thread::available_parallelism().map_or(1, usize::from).min(6)
}
