//! `run`, the program that drives the hardware kit.
//!
//! This is a program and not a script, so that it needs no shell and no tools on the machine that it tests.

mod conformance;
mod kit;
mod process;
mod report;
mod steps;
mod suite;

use std::path::PathBuf;
use std::process::ExitCode;
use std::time::{Duration, Instant};

use anyhow::{Context, Result};
use clap::{Parser, ValueEnum};

use self::kit::Kit;
use self::process::Outcome;
use self::report::Report;
use self::steps::{Step, StepRun};

/// Checks and measures wgpu-readback on this machine's GPU. WGPU_ADAPTER_NAME chooses among several.
///
/// The exit code is 0 if every step passed, 1 if one did not, and 2 if the kit itself could not run.
#[derive(Parser)]
#[command(name = "run")]
struct Arguments {
    /// The folder for report.md and the logs. A report that is there already is added to.
    out: PathBuf,
    /// Runs a part of each step.
    #[arg(long)]
    quick: bool,
    /// Runs just these steps, separated by commas.
    #[arg(long, value_name = "STEP", value_enum, value_delimiter = ',')]
    only: Vec<Step>,
    /// The seconds after which a step is ended.
    #[arg(long, value_name = "SECONDS", default_value_t = 510)]
    limit: u32,
}

fn main() -> ExitCode {
    match run(Arguments::parse()) {
        Ok(true) => ExitCode::SUCCESS,
        Ok(false) => ExitCode::FAILURE,
        Err(error) => {
            eprintln!("error: {error:#}");
            ExitCode::from(2)
        }
    }
}

/// Tells whether every step passed.
fn run(Arguments { out, quick, only, limit }: Arguments) -> Result<bool> {
    std::fs::create_dir_all(&out).with_context(|| format!("cannot make {}", out.display()))?;
    let (out, kit) = (out.canonicalize()?, Kit::open()?);
    let mut report = Report::start(&out, &kit, quick)?;
    let mut outcomes = Vec::new();
    for &step in Step::value_variants().iter().filter(|step| only.is_empty() || only.contains(step)) {
        eprintln!("{step} is running");
        report.start_step(step)?;
        let start = Instant::now();
        let deadline = start + Duration::from_secs(limit.into());
        let run = StepRun { kit: &kit, out: &out, report: &mut report, is_quick: quick, deadline };
        let outcome = run.of(step).unwrap_or_else(|error| Outcome::Failed(format!("{error:#}")));
        let time = start.elapsed();
        report.end_step(&outcome, time)?;
        eprintln!("{step}: {outcome}, after {} s", time.as_secs());
        outcomes.push((step, outcome, time));
    }
    report.finish(&outcomes)?;
    eprintln!("The report is {}", out.join(report::NAME).display());
    Ok(outcomes.iter().all(|(_, outcome, _)| *outcome == Outcome::Passed))
}
