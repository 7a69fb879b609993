//! Times several ways to do one job against each other, on a machine that may be doing other things too.

use std::time::{Duration, Instant};

use crate::route::caps::Caching;

/// A contender repeats its job for this long before the next one has its turn.
const TURN: Duration = Duration::from_millis(12);

/// Fewer runs would show nothing of the spread.
const MIN_ROUNDS: usize = 3;
const MAX_ROUNDS: usize = 200;

/// Medians that are closer than this tie, however steady they are.
const MIN_CLEAR_RATIO: f64 = 1.1;

/// The milliseconds of each part of a read.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Parts {
    /// Making, filling and finishing the encoder.
    pub record: f64,
    /// From the submit until the wait for the read returns.
    pub wait: f64,
    /// Taking the result, which on the CPU route packs it.
    pub pack: f64,
    /// The CPU reading each of the result's bytes once.
    pub read: f64,
}

impl Parts {
    /// The whole read.
    pub fn total(&self) -> f64 {
        self.record + self.wait + self.pack + self.read
    }

    /// The median of each part.
    pub fn medians(runs: impl Iterator<Item = Self> + Clone) -> Self {
        let of = |part: fn(Self) -> f64| Quartiles::of(runs.clone().map(part)).median;
        Self {
            record: of(|run| run.record),
            wait: of(|run| run.wait),
            pack: of(|run| run.pack),
            read: of(|run| run.read),
        }
    }
}

/// How some times are spread. Half of them lie between `lower` and `upper`.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Quartiles {
    /// A quarter are shorter.
    pub lower: f64,
    /// Half are shorter.
    pub median: f64,
    /// A quarter are longer.
    pub upper: f64,
}

impl Quartiles {
    /// Of no times, all three are NaN.
    pub fn of(times: impl IntoIterator<Item = f64>) -> Self {
        let mut times = Vec::from_iter(times);
        times.sort_by(f64::total_cmp);
        let [lower, median, upper] =
            [1, 2, 3].map(|quarters| times.get(quarters * times.len() / 4).copied().unwrap_or(f64::NAN));
        Self { lower, median, upper }
    }

    /// Whether these times are shorter than `other` by more than noise explains.
    pub fn is_clearly_below(&self, other: &Self) -> bool {
        self.upper < other.lower && MIN_CLEAR_RATIO * self.median < other.median
    }
}

/// Gives a function that tells the milliseconds since it was last called.
pub fn stopwatch() -> impl FnMut() -> f64 {
    let mut last = Instant::now();
    move || {
        let before = std::mem::replace(&mut last, Instant::now());
        1e3 * (last - before).as_secs_f64()
    }
}

/// Loads each byte once, as any use of a result must. Memory that the device has just written is in no cache.
pub(crate) fn read_once(bytes: &[u8], caching: Caching) {
    // This buffer stays in the first-level cache, so that only the loads take time.
    let mut landing = [0; 8 << 10];
    for piece in bytes.chunks(landing.len()) {
        caching.copy(piece, std::hint::black_box(&mut landing[..piece.len()]));
    }
}

/// Calls `run` for each contender again and again, for about `budget`. Gives each contender's runs, or the error that
/// took it out of the race.
///
/// The contenders take turns in a changing order, so that a busy moment falls on all alike. A turn's first run does not
/// count if there is a second: that run pays for the caches that the contender before has emptied.
pub(crate) fn take_turns<C, T, E>(
    contenders: &mut [C],
    budget: Duration,
    mut run: impl FnMut(&mut C) -> Result<T, E>,
) -> Vec<Result<Vec<T>, E>> {
    let mut outcomes = Vec::from_iter(contenders.iter().map(|_| Ok(Vec::new())));
    let (mut order, start) = (Vec::from_iter(0..contenders.len()), Instant::now());
    for round in (0..MAX_ROUNDS).take_while(|round| *round < MIN_ROUNDS || start.elapsed() < budget) {
        for &nth in &order {
            let Ok(runs) = &mut outcomes[nth] else { continue };
            match take_turn(|| run(&mut contenders[nth])) {
                Ok(more) => runs.extend(more),
                Err(error) => outcomes[nth] = Err(error),
            }
        }
        if round % 2 == 0 {
            order.reverse();
        } else {
            order.rotate_left(contenders.len().min(1));
        }
    }
    outcomes
}

fn take_turn<T, E>(mut run: impl FnMut() -> Result<T, E>) -> Result<Vec<T>, E> {
    let start = Instant::now();
    let mut runs = vec![run()?];
    while start.elapsed() < TURN {
        runs.push(run()?);
    }
    Ok(runs.split_off(usize::from(runs.len() > 1)))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_difference_is_clear_only_beyond_the_spread_and_a_tenth() {
        let steady = Quartiles::of([10.0, 10.1, 9.9, 10.0, 50.0]);
        assert_eq!(steady, Quartiles { lower: 10.0, median: 10.0, upper: 10.1 });
        let is_clear = |other: [f64; 3]| steady.is_clearly_below(&Quartiles::of(other));
        assert!(is_clear([11.2, 11.3, 11.4]));
        assert!(
            !is_clear([10.5, 10.6, 10.7]) && !is_clear([10.05, 20.0, 21.0]) && !is_clear([1.0, 2.0, 3.0])
        );
    }

    #[test]
    fn an_error_takes_only_its_own_contender_out() {
        let mut failures = 0;
        let outcomes = take_turns(&mut [true, false], Duration::ZERO, |works| {
            failures += u32::from(!*works);
            std::thread::sleep(TURN);
            works.then_some(()).ok_or("broken")
        });
        assert_eq!((outcomes, failures), (vec![Ok(vec![(); MIN_ROUNDS]), Err("broken")], 1));
    }
}
