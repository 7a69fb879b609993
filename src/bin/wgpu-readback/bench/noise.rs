//! Notices a machine that is busy with other work, whose times would mislead.

use std::time::{Duration, Instant};

use super::row::Row;

const PROBE: Duration = Duration::from_millis(150);

/// Two looks at the clock are further apart than this only if the thread was not running in between.
const MIN_GAP: Duration = Duration::from_micros(200);

const MAX_TAKEN_SHARE: f64 = 0.15;
const MAX_SPREAD: f64 = 0.15;

/// Keeps every core busy for a moment, and warns if other programs take much of that time.
pub fn warning_of_busy_processor() -> Option<String> {
    let cores = std::thread::available_parallelism().map_or(1, usize::from);
    let taken: Duration = std::thread::scope(|scope| {
        let probes = Vec::from_iter((0..cores).map(|_| scope.spawn(time_not_running)));
        probes.into_iter().filter_map(|probe| probe.join().ok()).sum()
    });
    let share = taken.div_duration_f64(PROBE) / cores as f64;
    (share > MAX_TAKEN_SHARE).then(|| {
        format!(
            "warning: the machine is busy: other programs take {:.0}% of the processor; close them",
            100.0 * share
        )
    })
}

fn time_not_running() -> Duration {
    let start = Instant::now();
    let (mut taken, mut last) = (Duration::ZERO, start);
    while last - start < PROBE {
        let before = std::mem::replace(&mut last, Instant::now());
        if last - before > MIN_GAP {
            taken += last - before;
        }
    }
    taken
}

/// Another user of the GPU shows only in the times themselves.
pub fn warning_of_wide_spreads(rows: &[Row]) -> Option<String> {
    let (wide, all) = (rows.iter().filter(|row| row.spread() > MAX_SPREAD).count(), rows.len());
    (4 * wide > all).then(|| {
        let percent = 100.0 * MAX_SPREAD;
        format!("warning: the machine seems busy: {wide} of {all} rows vary by over ±{percent:.0}%; run it again when idle")
    })
}
