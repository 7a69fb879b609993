//! Prints the rows as they are measured, and keeps the JSON file up to date.

use std::io::{Write, stdout};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::PathBuf;

use anyhow::{Context, Result, anyhow};
use wgpu_readback::ErrorKind;
use wgpu_readback::harness::bench::race::Routes;
use wgpu_readback::harness::bench::verdict::Times;
use wgpu_readback::harness::gpu::Lacking;

use super::row::Row;

/// The name of a route or a peer, and its row or the error that took the row's place.
pub type Entry = (&'static str, Result<Row>);

/// Turns a panic into an error, since wgpu panics on what a driver refuses, and one row must not end the run.
pub fn contained<T>(measure: impl FnOnce() -> Result<T>) -> Result<T> {
    catch_unwind(AssertUnwindSafe(measure))
        .unwrap_or_else(|_| Err(anyhow!("it panicked, as is printed above")))
}

pub fn find<'a>(entries: &'a [Entry], name: &str) -> Option<&'a Row> {
    entries.iter().find(|(known, _)| *known == name)?.1.as_ref().ok()
}

/// `None` unless all three routes have run.
pub fn times_of(entries: &[Entry]) -> Option<Times> {
    let (auto, gpu, cpu) = (find(entries, "auto")?, find(entries, "gpu")?, find(entries, "cpu")?);
    let [auto_ms, gpu, cpu] = [auto, gpu, cpu].map(Row::quartiles);
    Some(Times { workload: auto.workload, took: auto.took.and_then(Routes::only), auto: auto_ms, gpu, cpu })
}

pub struct Table {
    json: Option<PathBuf>,
    pub rows: Vec<Row>,
    /// So many of the first rows come last in the JSON.
    rows_held_back: usize,
    /// The workload and route of each row that has failed.
    pub failures: Vec<String>,
}

impl Table {
    pub fn new(json: Option<PathBuf>) -> Result<Self> {
        let table = Self { json, rows: Vec::new(), rows_held_back: 0, failures: Vec::new() };
        table.write_json().map(|()| table)
    }

    /// Has the rows so far stay at the end of the JSON.
    pub fn hold_back_rows(&mut self) {
        self.rows_held_back = self.rows.len();
    }

    fn write_json(&self) -> Result<()> {
        let Some(path) = &self.json else { return Ok(()) };
        let (last, first) = self.rows.split_at(self.rows_held_back);
        let text = serde_json::to_string_pretty(&[first, last].concat())? + "\n";
        std::fs::write(path, text).with_context(|| format!("cannot write {}", path.display()))
    }

    pub fn print(&self, workload: &str, route: &str, text: &str) -> Result<()> {
        Ok(writeln!(stdout(), "{workload:17} {route:13} {text}")?)
    }

    /// Prints a workload's entries, with `describe` for those that have a row. An error of the whole workload is one line.
    pub fn add(
        &mut self,
        workload: &str,
        entries: Result<Vec<Entry>>,
        describe: impl Fn(&Row) -> String,
    ) -> Result<Vec<Entry>> {
        let entries = entries.unwrap_or_else(|error| vec![("", Err(error))]);
        for (route, row) in &entries {
            match row {
                Ok(row) => {
                    let route = row.took.map_or((*route).into(), |took| format!("{route}={took}"));
                    self.print(workload, &route, &describe(row))?;
                    self.rows.push(row.clone());
                }
                Err(error) if is_lack(error) => {
                    self.print(workload, route, &format!("skipped: {error:#}"))?
                }
                Err(error) => {
                    self.print(workload, route, &format!("FAILED: {error:#}"))?;
                    self.failures.push(format!("{workload} {route}").trim().into());
                }
            }
        }
        self.write_json().map(|()| entries)
    }
}

/// Whether the machine cannot do such a thing at all, which is no failure.
fn is_lack(error: &anyhow::Error) -> bool {
    let library_lacks = error.downcast_ref::<wgpu_readback::Error>().is_some_and(|error| {
        matches!(error.kind(), ErrorKind::Unsupported | ErrorKind::TooLarge) && !error.is_driver_fault()
    });
    library_lacks || error.is::<Lacking>()
}
