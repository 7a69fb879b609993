//! Times one workload of single reads: on each route, and by its peers.

use std::collections::HashMap;
use std::time::Duration;

use anyhow::{Context, Result};
use wgpu_readback::harness::bench::contenders::Course;
use wgpu_readback::harness::bench::race::{self, Contender, Sample};
use wgpu_readback::harness::driver_gl::DriverGl;
use wgpu_readback::harness::gpu::Lacking;
use wgpu_readback::{Config, Readback, Route};

use super::row::Row;
use super::table::{Entry, contained};
use super::{ROUTES, stream};

/// About what `Readback::measure` takes.
const RACE_TIME: Duration = Duration::from_millis(400);

pub struct Reads<'a> {
    course: &'a Course<'a>,
    readback: Readback,
    /// The fields that all its rows share.
    blank: Row,
    /// The bytes a millisecond of the plain copy.
    bus_rate: Option<f64>,
    /// The first output, which all others must agree with.
    reference: Option<Vec<u8>>,
}

impl<'a> Reads<'a> {
    pub fn new(course: &'a Course<'a>, config: Config, blank: &Row, bus_rate: Option<f64>) -> Self {
        let readback = Readback::with_config(&course.gpu.device, &course.gpu.queue, config);
        let blank = Row { source_size: course.source_size(), ..blank.clone() };
        Self { course, readback, blank, bus_rate, reference: None }
    }

    pub fn measure(mut self, driver: Option<&DriverGl>) -> Result<Vec<Entry>> {
        let mut entries = self.routes()?;
        entries.extend(self.peers(driver));
        Ok(entries)
    }

    /// Runs a contender for the first time, and checks its output.
    fn first_run(&mut self, contender: &mut Contender<'_>, tolerance: Option<f64>) -> Result<Sample> {
        let (sample, output) = contained(|| contender.output())?;
        match &self.reference {
            Some(reference) => self.course.check(contender.name, &output, reference, tolerance)?,
            None => self.reference = Some(output),
        }
        Ok(sample)
    }

    fn row(&self, name: &'static str, first: &Sample, medians: &Sample) -> Row {
        let compile_ms = (first.total - medians.total).max(0.0);
        Row { compile_ms, ..self.blank.with(self.course.workload.name, name, medians) }
    }

    fn routes(&mut self) -> Result<Vec<Entry>> {
        let mut contenders = ROUTES.map(|(name, route)| self.course.library(name, &self.readback, route));
        // The first runs come before the measurement, after which `Auto` would take its winner.
        let firsts = contenders.each_mut().map(|contender| {
            // Each route pays for its own pipelines.
            self.readback.trim();
            self.first_run(contender, self.course.workload.tolerance)
        });
        let medians = match self.course.workload.request() {
            Some(request) if firsts.iter().any(Result::is_ok) => {
                let measurement = self.readback.measure(&self.course.texture, request)?;
                let timed = |first: &Result<Sample>| {
                    let first = first.as_ref().ok()?;
                    let timing = measurement
                        .timings()
                        .iter()
                        .find(|timing| Some(timing.route()) == first.routes.only())?;
                    Some(first.with_timing(timing))
                };
                Vec::from_iter(
                    firsts.iter().map(|first| timed(first).context("the route served only its first read")),
                )
            }
            _ => {
                // A later route's trim has dropped the pipelines of the earlier ones. The race reports any error.
                contenders.iter_mut().for_each(|contender| drop(contained(|| contender.output())));
                race::race(&mut contenders, RACE_TIME)
            }
        };

        let (mut entries, mut measured) = (Vec::new(), HashMap::new());
        for (((name, route), first), medians) in ROUTES.into_iter().zip(firsts).zip(medians) {
            let row = first.and_then(|first| {
                let (row, route) = (self.row(name, &first, &medians?), first.routes.only().unwrap_or(route));
                // `auto` shares them with the route that it took.
                let (device_ms, stream_ms) = match measured.get(&route) {
                    Some(known) => *known,
                    None => contained(|| {
                        Ok((self.course.device_time(&self.readback, route)?, self.stream_ms(route)?))
                    })?,
                };
                measured.insert(route, (device_ms, stream_ms));
                let bus_share =
                    stream_ms.zip(self.bus_rate).map(|(ms, rate)| row.bytes_mapped as f64 / ms / rate);
                let map_ms = (row.map_ms - device_ms.unwrap_or(0.0)).max(0.0);
                Ok(Row { device_ms, map_ms, stream_ms, bus_share, ..row })
            });
            entries.push((name, row));
        }
        Ok(entries)
    }

    /// `None` for a pick.
    fn stream_ms(&self, route: Route) -> Result<Option<f64>> {
        let Some(request) = self.course.workload.request() else { return Ok(None) };
        let request = request.clone().route(route);
        let start = |_| Ok(self.readback.read(&self.course.texture, &request)?);
        stream::milliseconds_each(start, |pending| Ok(pending.wait().map(drop)?)).map(Some)
    }

    fn peers(&mut self, driver: Option<&DriverGl>) -> Vec<Entry> {
        let (course, mut started) = (self.course, Vec::new());
        if let Some(mut recipe) = course.recipe() {
            started.push((
                "recipe",
                self.first_run(&mut recipe, course.workload.tolerance).map(|first| (recipe, first)),
            ));
        }
        if let Some((driver, tolerance)) = driver.zip(course.workload.gl_tolerance()) {
            let checked = contained(|| {
                let mut contender = course.driver(driver, &self.readback)?;
                self.first_run(&mut contender, Some(tolerance)).map(|first| (contender, first))
            });
            // What the driver's OpenGL gets wrong is no failure of the library's.
            started.push(("driver", checked.map_err(|error| Lacking(format!("{error:#}")).into())));
        }

        let (mut contenders, mut firsts) = (Vec::new(), Vec::new());
        for (name, started) in started {
            let first = started.map(|(contender, first)| {
                contenders.push(contender);
                first
            });
            firsts.push((name, first));
        }
        let mut medians = race::race(&mut contenders, RACE_TIME).into_iter();
        let mut row =
            |name, first: Sample| Ok(self.row(name, &first, &medians.next().context("it did not race")??));
        firsts.into_iter().map(|(name, first)| (name, first.and_then(|first| row(name, first)))).collect()
    }
}
