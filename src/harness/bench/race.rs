//! Times contenders against each other, with the clock and the turns of `Readback::measure`.

use std::time::Duration;

use anyhow::Result;

use crate::measure::race::take_turns;
pub use crate::measure::race::{Parts, Quartiles, stopwatch};
use crate::route::caps::Caching;
use crate::sync::lock;
use crate::{Counters, Readback, Route, Timing};

/// The milliseconds of one run and the bytes that it moves, or the medians of many runs.
#[derive(Clone, Copy, Debug, Default)]
pub struct Sample {
    /// From the start of recording until the CPU has read the result once.
    pub total: f64,
    /// Of the totals of many runs.
    pub quartiles: Quartiles,
    pub parts: Parts,
    pub moved: Moved,
    pub routes: Routes,
}

impl Sample {
    pub fn of(parts: Parts) -> Self {
        Self { total: parts.total(), parts, ..Self::default() }
    }

    /// The same bytes and routes, with the times of a measurement.
    pub fn with_timing(self, timing: &Timing) -> Self {
        Self {
            total: timing.milliseconds.median,
            quartiles: timing.milliseconds,
            parts: timing.parts,
            ..self
        }
    }
}

/// The bytes that a run moves.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Moved {
    pub mapped: u64,
    pub read_on_device: u64,
    pub written_on_device: u64,
}

impl Moved {
    /// For each of the `runs` between two snapshots.
    pub fn between(before: Counters, after: Counters, runs: u64) -> Self {
        Self {
            mapped: (after.bytes_mapped - before.bytes_mapped) / runs,
            read_on_device: (after.bytes_read_on_device - before.bytes_read_on_device) / runs,
            written_on_device: (after.bytes_written_on_device - before.bytes_written_on_device) / runs,
        }
    }
}

/// The routes that a run's reads have taken. A pick or a dataset may take several.
#[derive(Clone, Copy, Debug, Default)]
pub struct Routes([Option<Route>; 3]);

impl Routes {
    /// The routes that have been chosen since the last call.
    pub fn take(readback: &Readback) -> Self {
        let chosen = std::mem::take(&mut *lock(&readback.engine.routes_chosen));
        Self([Route::Copy, Route::Gpu, Route::Cpu].map(|route| chosen.get(&route).copied()))
    }

    /// The route, if there is just one.
    pub fn only(self) -> Option<Route> {
        let mut routes = self.0.into_iter().flatten();
        routes.next().filter(|_| routes.next().is_none())
    }
}

/// Such as `gpu`, or `copy+gpu`.
impl std::fmt::Display for Routes {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(&Vec::from_iter(self.0.iter().flatten().map(Route::to_string)).join("+"))
    }
}

/// Is shown a run's output, after the clock has stopped.
pub type Inspect<'a> = &'a mut dyn FnMut(&[u8]);

type Run<'a> = Box<dyn FnMut(Inspect<'_>) -> Result<Sample> + 'a>;

pub struct Contender<'a> {
    pub name: &'static str,
    run: Run<'a>,
}

impl<'a> Contender<'a> {
    pub fn new(name: &'static str, run: impl FnMut(Inspect<'_>) -> Result<Sample> + 'a) -> Self {
        Self { name, run: Box::new(run) }
    }

    /// Runs once and keeps the output.
    pub fn output(&mut self) -> Result<(Sample, Vec<u8>)> {
        let mut output = Vec::new();
        Ok(((self.run)(&mut |bytes| output = bytes.to_vec())?, output))
    }
}

/// Loads each byte of a peer's output once, as the library's contenders do with theirs.
pub fn read_once(bytes: &[u8]) {
    crate::measure::race::read_once(bytes, Caching::Cached);
}

pub fn median(values: impl IntoIterator<Item = f64>) -> f64 {
    Quartiles::of(values).median
}

/// Has the contenders take turns for about `budget`. Gives each one's medians, or its error.
pub fn race(contenders: &mut [Contender<'_>], budget: Duration) -> Vec<Result<Sample>> {
    let medians = |runs: Vec<Sample>| {
        let quartiles = Quartiles::of(runs.iter().map(|run| run.total));
        Sample {
            total: quartiles.median,
            quartiles,
            parts: Parts::medians(runs.iter().map(|run| run.parts)),
            ..runs[0]
        }
    };
    let outcomes = take_turns(contenders, budget, |contender| (contender.run)(&mut |_| ()));
    outcomes.into_iter().map(|runs| runs.map(medians)).collect()
}
