//! What `Readback::measure` has found.

use std::fmt;
use std::time::Duration;

use super::race::{Parts, Quartiles};
use crate::request::options::Route;

/// The times of one read on each route that can serve it, from [`Readback::measure`](crate::Readback::measure).
///
/// A measurement displays as a line for a log, such as `cpu 1.52 ± 0.04 ms, gpu 8.81 ± 0.20 ms`.
#[derive(Clone, Debug, PartialEq)]
pub struct Measurement {
    /// The fastest first. There is at least one.
    timings: Vec<Timing>,
}

impl Measurement {
    pub(super) fn new(mut timings: Vec<Timing>) -> Self {
        timings.sort_by(|a, b| a.milliseconds.median.total_cmp(&b.milliseconds.median));
        Self { timings }
    }

    /// The route with the shortest median. It is never `Auto`.
    pub fn fastest(&self) -> Route {
        self.timings[0].route
    }

    /// Whether [`fastest`](Self::fastest) is ahead of every other route by a tenth, and by more than their spreads.
    /// Only then does [`Route::Auto`] follow this measurement.
    pub fn is_clear(&self) -> bool {
        self.timings[1..]
            .iter()
            .all(|other| self.timings[0].milliseconds.is_clearly_below(&other.milliseconds))
    }

    /// One for each route that can serve the read, the fastest first.
    pub fn timings(&self) -> &[Timing] {
        &self.timings
    }
}

impl fmt::Display for Measurement {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let words = self.timings.iter().map(|Timing { route, milliseconds, .. }| {
            let Quartiles { lower, median, upper } = milliseconds;
            format!("{route} {median:.2} ± {:.2} ms", (upper - lower) / 2.0)
        });
        f.write_str(&Vec::from_iter(words).join(", "))
    }
}

/// How long a read takes on one route: from the start of recording until the CPU has read its bytes once.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Timing {
    route: Route,
    pub(crate) milliseconds: Quartiles,
    /// The median of each part.
    pub(crate) parts: Parts,
}

impl Timing {
    pub(super) fn new(route: Route, runs: &[Parts]) -> Self {
        let milliseconds = Quartiles::of(runs.iter().map(Parts::total));
        Self { route, milliseconds, parts: Parts::medians(runs.iter().copied()) }
    }

    /// The route that was timed.
    pub fn route(&self) -> Route {
        self.route
    }

    /// The median of its runs.
    pub fn median(&self) -> Duration {
        Duration::from_secs_f64(self.milliseconds.median / 1e3)
    }

    /// The width of the range that holds the middle half of its runs.
    pub fn spread(&self) -> Duration {
        Duration::from_secs_f64((self.milliseconds.upper - self.milliseconds.lower) / 1e3)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn timing(route: Route, milliseconds: [f64; 3]) -> Timing {
        Timing::new(route, &milliseconds.map(|wait| Parts { wait, ..Parts::default() }))
    }

    #[test]
    fn the_fastest_is_clear_only_if_it_beats_every_other() {
        let (gpu, cpu) = (timing(Route::Gpu, [4.0, 5.0, 8.0]), timing(Route::Cpu, [1.0, 2.0, 3.0]));
        let clear = Measurement::new(vec![gpu, cpu]);
        assert_eq!((clear.fastest(), clear.is_clear()), (Route::Cpu, true));
        assert_eq!(clear.to_string(), "cpu 2.00 ± 1.00 ms, gpu 5.00 ± 2.00 ms");
        assert_eq!([gpu.median(), gpu.spread()], [5, 4].map(Duration::from_millis));

        let noisy = Measurement::new(vec![timing(Route::Copy, [0.5, 6.0, 7.0]), gpu, cpu]);
        assert_eq!((noisy.fastest(), noisy.is_clear()), (Route::Cpu, false));
    }
}
