//! Runs programs until a deadline.

use std::fmt;
use std::fs::File;
use std::process::{Child, Command, Stdio};
use std::time::{Duration, Instant};

use anyhow::{Context, Result};

/// The exit code of `wgpu-readback` for a machine without an adapter.
const NO_ADAPTER: i32 = 3;

#[derive(Debug, PartialEq, Eq)]
pub enum Outcome {
    Passed,
    NoAdapter,
    TimedOut,
    /// With the way in which it failed.
    Failed(String),
}

impl fmt::Display for Outcome {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Passed => f.write_str("passed"),
            Self::NoAdapter => f.write_str("NOT RUN, for want of an adapter"),
            Self::TimedOut => f.write_str("ENDED at its time limit"),
            Self::Failed(how) => write!(f, "FAILED ({how})"),
        }
    }
}

/// The program prints straight to `output`, so that file has all of it whenever the kit is stopped.
pub fn run(command: Command, output: &File, deadline: Instant) -> Result<Outcome> {
    run_side_by_side(&mut [command], output, deadline)
}

/// Gives the outcome of the first that did not pass.
pub fn run_side_by_side(commands: &mut [Command], output: &File, deadline: Instant) -> Result<Outcome> {
    let mut children = Vec::new();
    for command in commands {
        command.stdin(Stdio::null()).stdout(output.try_clone()?).stderr(output.try_clone()?);
        children.push(
            command.spawn().with_context(|| format!("cannot start {}", command.get_program().display()))?,
        );
    }
    let outcomes = children.into_iter().map(|child| wait(child, deadline)).collect::<Result<Vec<_>>>()?;
    Ok(outcomes.into_iter().find(|outcome| *outcome != Outcome::Passed).unwrap_or(Outcome::Passed))
}

fn wait(mut child: Child, deadline: Instant) -> Result<Outcome> {
    loop {
        if let Some(status) = child.try_wait()? {
            return Ok(match status.code() {
                Some(0) => Outcome::Passed,
                Some(NO_ADAPTER) => Outcome::NoAdapter,
                _ => Outcome::Failed(status.to_string()),
            });
        }
        if Instant::now() >= deadline {
            child.kill()?;
            // A process that hangs in the kernel's driver may never end, so another thread waits for it.
            std::thread::spawn(move || child.wait());
            return Ok(Outcome::TimedOut);
        }
        std::thread::sleep(Duration::from_millis(50));
    }
}
