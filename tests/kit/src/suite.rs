//! Runs the test suite with a process for each of its modules, so that a driver that crashes or hangs costs one module.

use std::collections::BTreeMap;
use std::io::Write;
use std::time::{Duration, Instant};

use anyhow::{Result, ensure};

use crate::process::{self, Outcome};
use crate::steps::{Log, StepRun, worker_count};

/// What `--quick` runs: the modules in which a real GPU differs most from a software adapter.
const QUICK_MODULES: [&str; 6] =
    ["compressed", "concurrency", "hardware", "multisampled", "sources", "write_modes"];

const MODULE_LIMIT: Duration = Duration::from_secs(200);

pub fn run(mut log: Log, StepRun { kit, report, is_quick, deadline, .. }: StepRun<'_>) -> Result<Outcome> {
    let listed = kit.command("suite").args(["--list", "--format", "terse"]).output()?;
    ensure!(
        listed.status.success(),
        "the suite does not start: {}",
        String::from_utf8_lossy(&listed.stderr).trim()
    );
    let listed = String::from_utf8(listed.stdout)?;
    let names = Vec::from_iter(listed.lines().filter_map(|line| line.strip_suffix(": test")));
    let modules = chosen_by_module(&names, is_quick);

    let (mut passed, mut not_run, mut failed_modules) = (0, 0, Vec::new());
    for (module, tests) in &modules {
        if Instant::now() >= deadline {
            writeln!(report.file, "{passed} tests passed, and the time ran out before the module {module}")?;
            return Ok(Outcome::TimedOut);
        }
        let mut command = kit.checking_command("suite");
        // With no path, the same tests run on every machine: those that need no outside program.
        command.env("PATH", "").env_remove("READBACK_TESTS");
        command.arg(format!("--test-threads={}", worker_count())).arg("--exact").args(tests);
        let outcome = process::run(command, &log.file, deadline.min(Instant::now() + MODULE_LIMIT))?;
        let printed = log.take_new_text()?;
        // The test harness counts a test that has not run among those that passed.
        let left_out = printed.matches("NOT RUN: ").count();
        passed += printed.lines().filter_map(count_of_passed).sum::<usize>().saturating_sub(left_out);
        not_run += left_out;
        if outcome != Outcome::Passed {
            writeln!(report.file, "{module}: {outcome}")?;
            let failures = printed
                .lines()
                .filter(|line| !line.ends_with("... ok") && !line.contains("NOT RUN"))
                .take(12);
            report.add_excerpt(&Vec::from_iter(failures).join("\n"), &log.name)?;
            failed_modules.push(*module);
        }
    }
    let chosen = modules.values().map(Vec::len).sum::<usize>() - not_run;
    writeln!(report.file, "{passed} of {chosen} tests passed; the suite has {} more", names.len() - chosen)?;
    Ok(if failed_modules.is_empty() { Outcome::Passed } else { Outcome::Failed(failed_modules.join(", ")) })
}

fn chosen_by_module<'a>(names: &[&'a str], is_quick: bool) -> BTreeMap<&'a str, Vec<&'a str>> {
    let mut modules = BTreeMap::<_, Vec<_>>::new();
    for name in names {
        let module = name.split("::").next().unwrap_or(name);
        if !is_quick || QUICK_MODULES.contains(&module) {
            modules.entry(module).or_default().push(*name);
        }
    }
    modules
}

/// Reads a line such as `test result: ok. 5 passed; 0 failed; …`.
fn count_of_passed(line: &str) -> Option<usize> {
    line.strip_prefix("test result: ")?.split(' ').nth(1)?.parse().ok()
}
