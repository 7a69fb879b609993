//! `wgpu-readback verify`: checks this machine's adapter against conformance cases.

use std::fs::File;
use std::io::{BufWriter, Write};
use std::path::PathBuf;
use std::process::ExitCode;

use anyhow::{Context, Result, ensure};
use wgpu_readback::harness::conformance::case::{Case, Outcome};
use wgpu_readback::harness::conformance::{BUILT_IN, reader, run};
use wgpu_readback::harness::gpu::Gpu;
use wgpu_readback::{Readback, Route};

#[derive(clap::Args)]
pub struct Arguments {
    /// Files of cases, one JSON object a line. Without any, a built-in selection is run.
    cases: Vec<PathBuf>,
    /// Who packs the pixels.
    #[arg(long, value_enum, default_value = "auto")]
    route: RouteName,
    /// Writes each case's result to this file, one JSON object a line.
    #[arg(long, value_name = "FILE")]
    results: Option<PathBuf>,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum RouteName {
    Auto,
    Gpu,
    Cpu,
}

#[derive(serde::Serialize)]
struct ResultLine<'a> {
    id: &'a str,
    #[serde(flatten)]
    outcome: &'a Outcome,
}

fn load(files: &[PathBuf]) -> Result<Vec<Case>> {
    if files.is_empty() {
        return reader::read("built-in", BUILT_IN.as_bytes());
    }
    let mut cases = Vec::new();
    for path in files {
        let file = std::fs::read(path).with_context(|| format!("cannot read {}", path.display()))?;
        let found = reader::read(&path.display().to_string(), &file)?;
        ensure!(!found.is_empty(), "{} holds no cases", path.display());
        cases.extend(found);
    }
    Ok(cases)
}

pub fn main(arguments: Arguments) -> Result<ExitCode> {
    let cases = load(&arguments.cases)?;
    let notes: std::collections::BTreeSet<_> = cases.iter().flat_map(|case| case.notes.keys()).collect();
    for unknown in notes.into_iter().filter(|name| *name != "mesa") {
        eprintln!("warning: the field `{unknown}` is not one of a case's, and is ignored");
    }
    let create =
        |path: &PathBuf| File::create(path).with_context(|| format!("cannot write {}", path.display()));
    let mut results = arguments.results.as_ref().map(create).transpose()?.map(BufWriter::new);
    let route = match arguments.route {
        RouteName::Auto => Route::Auto,
        RouteName::Gpu => Route::Gpu,
        RouteName::Cpu => Route::Cpu,
    };
    let gpu = Gpu::open()?;
    let readback = Readback::new(&gpu.device, &gpu.queue);
    let mut out = std::io::stdout();
    writeln!(out, "adapter: {gpu}\nroute: {route}")?;

    let (mut passed, mut failed, mut skipped) = (0, 0, 0);
    let progress = indicatif::ProgressBar::new(cases.len() as u64);
    for case in progress.wrap_iter(cases.iter()) {
        let outcome = run::run(case, &gpu, &readback, route);
        if let Some(why) = &outcome.skipped {
            skipped += 1;
            progress.suspend(|| writeln!(out, "skipped {}: {why}", case.id))?;
        } else if let Err(how) = case.judge(&outcome) {
            failed += 1;
            progress.suspend(|| writeln!(out, "FAILED {}: {how}", case.id))?;
        } else {
            passed += 1;
        }
        if let Some(results) = &mut results {
            writeln!(results, "{}", serde_json::to_string(&ResultLine { id: &case.id, outcome: &outcome })?)?;
        }
    }
    progress.finish_and_clear();
    results.as_mut().map(Write::flush).transpose()?;
    writeln!(out, "{passed} passed, {failed} failed, {skipped} skipped")?;
    Ok(if failed == 0 { ExitCode::SUCCESS } else { ExitCode::FAILURE })
}
