//! Times transfers that overlap, as the frames of a capture do.

use std::collections::VecDeque;
use std::time::{Duration, Instant};

use anyhow::Result;

pub const IN_FLIGHT: usize = 3;

const MIN_TIME: Duration = Duration::from_millis(150);

/// The milliseconds that each transfer takes, with [`IN_FLIGHT`] under way. `start` is told the transfer's number.
pub fn milliseconds_each<T>(
    mut start: impl FnMut(usize) -> Result<T>,
    mut finish: impl FnMut(T) -> Result<()>,
) -> Result<f64> {
    let mut run = |min_count: usize, min_time: Duration| {
        let (began, mut in_flight, mut count) = (Instant::now(), VecDeque::new(), 0);
        while count < min_count || began.elapsed() < min_time {
            if in_flight.len() == IN_FLIGHT {
                in_flight.pop_front().map(&mut finish).transpose()?;
            }
            in_flight.push_back(start(count)?);
            count += 1;
        }
        in_flight.into_iter().try_for_each(&mut finish)?;
        anyhow::Ok(1e3 * began.elapsed().as_secs_f64() / count as f64)
    };
    // The first transfers allocate their memory.
    run(IN_FLIGHT, Duration::ZERO)?;
    run(2 * IN_FLIGHT, MIN_TIME)
}
