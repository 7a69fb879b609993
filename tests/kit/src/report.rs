//! `report.md`. It is only ever added to, so it is of use however a run ends, and steps that are run one by one share it.

use std::fs::File;
use std::io::Write;
use std::path::Path;
use std::time::Duration;

use anyhow::{Context, Result};

use crate::kit::Kit;
use crate::process::Outcome;
use crate::steps::Step;

pub const NAME: &str = "report.md";

/// An excerpt keeps so many lines from each end, and so many characters of a line, so that the report fits a comment.
const MAX_EXCERPT_LINES: usize = 25;
const MAX_EXCERPT_WIDTH: usize = 240;

pub struct Report {
    pub file: File,
}

/// What follows `label` on a line of a file, such as the model's name in `/proc/cpuinfo`.
fn fact(path: impl AsRef<Path>, label: &str) -> String {
    let text = std::fs::read_to_string(path).unwrap_or_default();
    let value = text.lines().find_map(|line| line.strip_prefix(label)).unwrap_or("unknown");
    value.trim_matches([' ', '\t', ':', '"']).into()
}

impl Report {
    pub fn start(out: &Path, kit: &Kit, is_quick: bool) -> Result<Self> {
        let path = out.join(NAME);
        let opened = File::options().create(true).append(true).open(&path);
        let mut file = opened.with_context(|| format!("cannot write {}", path.display()))?;
        let cores = std::thread::available_parallelism().map_or(1, usize::from);
        let facts = [
            ("commit", fact(kit.root.join("commit"), "")),
            ("system", fact("/etc/os-release", "PRETTY_NAME=")),
            ("kernel", fact("/proc/sys/kernel/osrelease", "")),
            ("processor", format!("{}, {cores} cores", fact("/proc/cpuinfo", "model name"))),
            ("memory", fact("/proc/meminfo", "MemTotal")),
            (
                "libraries from the kit",
                if kit.supplied.is_empty() { "none".into() } else { kit.supplied.join(", ") },
            ),
        ];
        writeln!(file, "# wgpu-readback's hardware kit{}\n", if is_quick { ", with --quick" } else { "" })?;
        for (name, value) in facts {
            writeln!(file, "- {name}: {value}")?;
        }
        Ok(Self { file })
    }

    /// Opens the block that holds what the step prints.
    pub fn start_step(&mut self, step: Step) -> Result<()> {
        Ok(writeln!(self.file, "\n## {step}\n\n```text")?)
    }

    /// Adds the start and the end of `text`, without repeated lines. The file `log_name` has it in full.
    pub fn add_excerpt(&mut self, text: &str, log_name: &str) -> Result<()> {
        let mut seen = std::collections::HashSet::from([""]);
        let lines = Vec::from_iter(text.lines().filter(|line| seen.insert(line)));
        let left_out = MAX_EXCERPT_LINES..lines.len().saturating_sub(MAX_EXCERPT_LINES);
        for (nth, line) in lines.iter().enumerate() {
            if !left_out.contains(&nth) {
                writeln!(self.file, "{line:.MAX_EXCERPT_WIDTH$}")?;
            } else if nth == left_out.start {
                writeln!(self.file, "[{} more lines are in {log_name}]", left_out.len())?;
            }
        }
        Ok(())
    }

    pub fn end_step(&mut self, outcome: &Outcome, time: Duration) -> Result<()> {
        // A program that was ended may have left a line open.
        Ok(writeln!(self.file, "\n```\n\n{outcome}, after {} s", time.as_secs())?)
    }

    pub fn finish(mut self, outcomes: &[(Step, Outcome, Duration)]) -> Result<()> {
        writeln!(self.file, "\n## Summary\n\n| step | outcome | seconds |\n|---|---|---|")?;
        for (step, outcome, time) in outcomes {
            writeln!(self.file, "| {step} | {outcome} | {} |", time.as_secs())?;
        }
        Ok(writeln!(self.file)?)
    }
}
