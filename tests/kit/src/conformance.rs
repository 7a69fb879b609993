//! Runs the conformance cases on the GPU route. Compiling their shaders takes most of the time, and a driver does that on
//! one core, so several processes share the cases.

use std::collections::BTreeMap;
use std::io::Write;
use std::path::Path;

use anyhow::Result;

use crate::process::{self, Outcome};
use crate::steps::{Log, StepRun, worker_count};

/// `--quick` takes one case in so many.
const QUICK_STEP: usize = 9;

/// Neighbouring cases often share a shader, so a process gets so many in a row.
const CASES_IN_A_ROW: usize = 16;

pub fn run(mut log: Log, StepRun { kit, report, is_quick, deadline, .. }: StepRun<'_>) -> Result<Outcome> {
    let all = cases_in(&kit.root.join("tests/conformance"))?;
    let chosen = Vec::from_iter(all.lines().step_by(if is_quick { QUICK_STEP } else { 1 }));
    let features = if is_quick { "none" } else { "none,recommended" };
    let mut commands = Vec::new();
    for worker in 0..worker_count() {
        let share = chosen.chunks(CASES_IN_A_ROW).skip(worker).step_by(worker_count());
        let path = kit.scratch.join(format!("cases-{worker}.jsonl"));
        std::fs::write(&path, Vec::from_iter(share.flatten().copied()).join("\n"))?;
        let mut command = kit.checking_command("wgpu-readback");
        command.args(["verify", "--route", "gpu", "--features", features]).arg(path);
        commands.push(command);
    }
    let outcome = process::run_side_by_side(&mut commands, &log.file, deadline)?;

    // Each process prints the same adapter, and counts of its own.
    let (printed, mut others, mut totals) =
        (log.take_new_text()?, Vec::new(), BTreeMap::<_, [u64; 3]>::new());
    for line in printed.lines() {
        if let Some((route, counts)) =
            line.split_once(" gave ").and_then(|(route, rest)| Some((route, counts_in(rest)?)))
        {
            let total = totals.entry(route).or_default();
            *total = [0, 1, 2].map(|nth| total[nth] + counts[nth]);
        } else if counts_in(line).is_none() {
            others.push(line);
        }
    }
    report.add_excerpt(&others.join("\n"), &log.name)?;
    writeln!(report.file, "{} of the {} cases were to run", chosen.len(), all.lines().count())?;
    for (route, [passed, failed, skipped]) in totals {
        writeln!(report.file, "{route} gave {passed} passed, {failed} failed, {skipped} skipped")?;
    }
    Ok(outcome)
}

/// Reads `3 passed, 2 failed, 1 skipped`.
fn counts_in(text: &str) -> Option<[u64; 3]> {
    let (passed, rest) = text.split_once(" passed, ")?;
    let (failed, rest) = rest.split_once(" failed, ")?;
    Some([passed.parse().ok()?, failed.parse().ok()?, rest.strip_suffix(" skipped")?.parse().ok()?])
}

/// The lines of all the files of cases in a folder, and in the folders of later versions below it.
fn cases_in(folder: &Path) -> Result<String> {
    let mut paths = std::fs::read_dir(folder)?.map(|entry| Ok(entry?.path())).collect::<Result<Vec<_>>>()?;
    paths.sort();
    let mut lines = String::new();
    for path in paths {
        if path.is_dir() {
            lines += &cases_in(&path)?;
        } else if path.extension().is_some_and(|extension| extension == "jsonl") {
            lines += &std::fs::read_to_string(path)?;
        }
    }
    Ok(lines)
}
