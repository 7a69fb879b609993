//! `wgpu-readback verify`: checks this machine's adapter against conformance cases.

use std::fs::File;
use std::io::{BufWriter, Write, stdout};
use std::path::PathBuf;
use std::process::ExitCode;

use anyhow::{Context, Result, ensure};
use wgpu_readback::harness::checks::{CHECKS, Check, LARGE_IMAGE, Subject};
use wgpu_readback::harness::conformance::case::{Case, Outcome};
use wgpu_readback::harness::conformance::{BUILT_IN, reader, run};
use wgpu_readback::harness::gpu::{self, Gpu};
use wgpu_readback::{Readback, Route, wgpu};

#[derive(clap::Args)]
pub struct Arguments {
    /// Files of cases, one JSON object a line or one JSON array. Without any, a built-in selection is
    /// run, and checks of video, multisampling, colour options and picking.
    cases: Vec<PathBuf>,
    /// Who packs the pixels. The default is auto for files, and otherwise each route in turn.
    #[arg(long, value_enum)]
    route: Option<RouteName>,
    /// The device's optional features. The default is none for files, and otherwise each choice in turn.
    #[arg(long, value_enum, value_delimiter = ',')]
    features: Vec<Features>,
    /// Writes each case's result on the first route to this file, one JSON object a line.
    #[arg(long, value_name = "FILE")]
    results: Option<PathBuf>,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum RouteName {
    Auto,
    Gpu,
    Cpu,
}

#[derive(Clone, Copy, PartialEq, Eq, clap::ValueEnum)]
enum Features {
    None,
    /// The features of Readback::recommended_features, with which reads go other ways.
    Recommended,
}

impl Features {
    fn of(self, adapter: &wgpu::Adapter) -> wgpu::Features {
        match self {
            Self::None => wgpu::Features::empty(),
            Self::Recommended => Readback::recommended_features(adapter),
        }
    }

    /// What follows the name of a route.
    fn words(self) -> &'static str {
        match self {
            Self::None => "",
            Self::Recommended => " with the recommended features",
        }
    }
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

#[derive(Clone, Copy, Default)]
struct Counts {
    passed: usize,
    failed: usize,
    skipped: usize,
}

impl Counts {
    /// Gives the line to print, unless it passed.
    fn add(&mut self, name: &str, outcome: &Outcome, failure: Option<String>) -> Option<String> {
        let (count, line) = match (&outcome.skipped, failure) {
            (Some(why), _) => (&mut self.skipped, Some(format!("skipped {name}: {why}"))),
            (None, Some(how)) => (&mut self.failed, Some(format!("FAILED {name}: {how}"))),
            (None, None) => (&mut self.passed, None),
        };
        *count += 1;
        line
    }

    fn plus(self, other: Self) -> Self {
        Self {
            passed: self.passed + other.passed,
            failed: self.failed + other.failed,
            skipped: self.skipped + other.skipped,
        }
    }
}

impl std::fmt::Display for Counts {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "{} passed, {} failed, {} skipped", self.passed, self.failed, self.skipped)
    }
}

/// The device under test.
struct Device<'a> {
    instance: &'a wgpu::Instance,
    features: Features,
    gpu: Gpu,
    readback: Readback,
}

impl<'a> Device<'a> {
    fn open(instance: &'a wgpu::Instance, features: Features) -> Result<Self> {
        let adapter = pollster::block_on(gpu::adapter(instance, None))?;
        let wanted = features.of(&adapter);
        let gpu = pollster::block_on(Gpu::on(adapter, wanted, wgpu::Limits::default()))?;
        Ok(Self { instance, features, readback: Readback::new(&gpu.device, &gpu.queue), gpu })
    }

    /// Opens another if the last case lost the device, so that one fault is counted once.
    fn revived(&mut self) -> Result<&Self> {
        if self.gpu.is_lost() {
            *self = Self::open(self.instance, self.features)?;
        }
        Ok(self)
    }

    fn run(
        &mut self,
        route: Route,
        cases: &[Case],
        checks: &[&Check],
        mut results: Option<BufWriter<File>>,
    ) -> Result<Counts> {
        let (mut counts, progress) =
            (Counts::default(), indicatif::ProgressBar::new((cases.len() + checks.len()) as u64));
        let mut count = |name: &str, outcome: &Outcome, failure| {
            progress.inc(1);
            counts
                .add(name, outcome, failure)
                .map(|line| progress.suspend(|| writeln!(stdout(), "{line}")))
                .transpose()
        };
        for case in cases {
            let Self { gpu, readback, .. } = self.revived()?;
            let outcome = run::run(case, gpu, readback, route);
            count(&case.id, &outcome, case.judge(&outcome).err())?;
            if let Some(results) = &mut results {
                writeln!(
                    results,
                    "{}",
                    serde_json::to_string(&ResultLine { id: &case.id, outcome: &outcome })?
                )?;
            }
        }
        for check in checks {
            let Self { gpu, readback, .. } = self.revived()?;
            let outcome = pollster::block_on(check.run(&Subject { gpu, readback, route }));
            count(check.name, &outcome, outcome.error.clone())?;
        }
        progress.finish_and_clear();
        results.as_mut().map(Write::flush).transpose()?;
        Ok(counts)
    }
}

/// All that a bug report needs.
fn print_summary(gpu: &Gpu, routes: &[(String, Counts)], total: Counts) -> Result<()> {
    use std::env::consts::{ARCH, OS};
    let (mut out, info) = (stdout(), gpu.adapter.get_info());
    let wgpu = if cfg!(feature = "wgpu-31") { 31 } else { 30 };
    writeln!(out, "\nversions: wgpu-readback {}, wgpu {wgpu}, {OS} on {ARCH}", env!("CARGO_PKG_VERSION"))?;
    writeln!(out, "adapter: {gpu}")?;
    writeln!(out, "driver: {}", format!("{} {}", info.driver, info.driver_info).trim())?;
    routes.iter().try_for_each(|(route, counts)| writeln!(out, "route {route} gave {counts}"))?;
    if total.passed == 0 {
        writeln!(out, "nothing passed, so nothing is verified")?;
    }
    Ok(writeln!(out, "{total}")?)
}

pub fn main(arguments: Arguments) -> Result<ExitCode> {
    let (cases, is_built_in) = (load(&arguments.cases)?, arguments.cases.is_empty());
    let notes: std::collections::BTreeSet<_> = cases.iter().flat_map(|case| case.notes.keys()).collect();
    for unknown in notes.into_iter().filter(|name| *name != "mesa") {
        eprintln!("warning: the field `{unknown}` is not one of a case's, and is ignored");
    }
    let create =
        |path: &PathBuf| File::create(path).with_context(|| format!("cannot write {}", path.display()));
    let mut results = arguments.results.as_ref().map(create).transpose()?.map(BufWriter::new);
    let routes: &[Route] = match arguments.route {
        None if is_built_in => &[Route::Auto, Route::Gpu, Route::Cpu],
        None | Some(RouteName::Auto) => &[Route::Auto],
        Some(RouteName::Gpu) => &[Route::Gpu],
        Some(RouteName::Cpu) => &[Route::Cpu],
    };

    let feature_sets: &[Features] = match &arguments.features[..] {
        [] if is_built_in => &[Features::None, Features::Recommended],
        [] => &[Features::None],
        chosen => chosen,
    };

    let (instance, mut counts) = (gpu::instance(), Vec::new());
    let mut device = Device::open(&instance, feature_sets[0])?;
    for &features in feature_sets {
        if features != device.features {
            if features.of(&device.gpu.adapter) == device.features.of(&device.gpu.adapter) {
                writeln!(stdout(), "the adapter has none of the recommended features")?;
                continue;
            }
            // The GL backend's devices share a context, so only one may live at a time.
            drop(device);
            device = Device::open(&instance, features)?;
        }
        for &route in routes {
            let name = format!("{route}{}", features.words());
            writeln!(stdout(), "route: {name}")?;
            let checks = CHECKS.iter().chain((route == Route::Gpu).then_some(&LARGE_IMAGE));
            let checks = Vec::from_iter(checks.filter(|_| is_built_in));
            counts.push((name, device.run(route, &cases, &checks, results.take())?));
        }
    }
    let total = counts.iter().map(|(_, counts)| *counts).fold(Counts::default(), Counts::plus);
    print_summary(&device.gpu, &counts, total)?;
    Ok(if total.failed == 0 && total.passed > 0 { ExitCode::SUCCESS } else { ExitCode::FAILURE })
}
