//! `Readback::measure`, which times a read on each route. It waits, so a browser does not have it.

pub mod measurement;
pub mod race;

use std::time::Duration;

use self::measurement::{Measurement, Timing};
use self::race::{Parts, read_once, stopwatch, take_turns};
use crate::read::engine::Engine;
use crate::read::pooled::PooledRead;
use crate::route::winners::MeasuredRead;
use crate::source::Source;
use crate::sync::lock;
use crate::{Error, ErrorKind, Framebuffer, Readback, Request, Result, Route};

/// The time for all the routes together.
const BUDGET: Duration = Duration::from_millis(400);

impl Readback {
    /// Times a read on each route that can serve it on this device, whichever route the request names.
    ///
    /// If one wins [clearly](Measurement::is_clear), [`Route::Auto`] takes it from then on, in this `Readback` and its
    /// clones. That holds for the same conversion of the same kind of texture, at half to twice as many pixels, into
    /// [`Pixels`](crate::Pixels) or a slice. A forced route stays forced, and a later measurement replaces this one.
    ///
    /// The call submits and waits, for about half a second beyond compiling. So call it while your program loads, with
    /// the device otherwise idle. It compares whole times: where the CPU route wins, the thread that takes a result
    /// does the packing.
    ///
    /// ```
    /// # include!("../doctest.rs"); fn main() -> Result<()> { let (device, queue, texture) = red_texture();
    /// use wgpu_readback::{Readback, Request};
    ///
    /// let readback = Readback::new(&device, &queue);
    /// let measurement = readback.measure(&texture, &Request::rgb8())?;
    /// println!("{} is the fastest: {measurement}", measurement.fastest());
    /// # Ok(()) }
    /// ```
    ///
    /// # Errors
    ///
    /// As for [`record`](Self::record) and [`Pending::wait`](crate::Pending::wait). A route that the device lacks for
    /// this read is left out, and is an error only if no other serves.
    pub fn measure(&self, source: impl Into<Framebuffer>, request: &Request) -> Result<Measurement> {
        let framebuffer = source.into();
        let (engine, source) = (&*self.engine, Source::new(&framebuffer));
        let on = |route| request.clone().route(route);
        // This gives the errors of the request itself in the words of a plain read.
        let plan = PooledRead::new(engine, engine.device.caps, &source, &on(Route::Auto))?.into_plan();

        // A route's first run compiles and allocates, so it is not timed.
        let (mut served, mut refusal) = (Vec::new(), None);
        for request in [Route::Copy, Route::Gpu, Route::Cpu].map(on) {
            match time_one_read(engine, &source, &request) {
                Ok(_) => served.push(request),
                Err(error) if concerns_one_route(&error) => refusal = Some(error),
                Err(error) => return Err(error),
            }
        }
        if let Some(refusal) = refusal.filter(|_| served.is_empty()) {
            return Err(refusal);
        }

        let outcomes = take_turns(&mut served, BUDGET, |request| time_one_read(engine, &source, request));
        let timings =
            served.iter().zip(outcomes).map(|(request, runs)| Ok(Timing::new(request.route, &runs?)));
        let measurement = Measurement::new(timings.collect::<Result<_>>()?);
        lock(&engine.winners).add(MeasuredRead {
            plan,
            could_copy: served.iter().any(|request| request.route == Route::Copy),
            winner: measurement.is_clear().then(|| measurement.fastest()),
        });
        Ok(measurement)
    }
}

fn concerns_one_route(error: &Error) -> bool {
    matches!(error.kind(), ErrorKind::Unsupported | ErrorKind::TooLarge)
}

fn time_one_read(engine: &Engine, source: &Source<'_>, request: &Request) -> Result<Parts> {
    let mut lap = stopwatch();
    let (mut pending, commands) = engine.device.record(|encoder| {
        engine.with_fallback(|caps| {
            PooledRead::new(engine, caps, source, request)?.unforced().start(engine, source, encoder)
        })
    })?;
    let record = lap();
    engine.device.submit(commands);
    pending.await_end()?;
    let wait = lap();
    let pixels = pending.take_ended()?;
    let pack = lap();
    read_once(pixels.bytes(), pixels.caching());
    Ok(Parts { record, wait, pack, read: lap() })
}
