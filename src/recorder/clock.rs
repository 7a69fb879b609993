//! The recorder's own time. It passes in ticks, so a process that is stopped counts none.

use std::time::Duration;

use super::queue::Queue;
use super::stall::StallWatch;
use crate::error::error;

pub(super) const TICK: Duration = Duration::from_millis(50);

/// Lets `time` pass, and ends a recording whose sink has stalled. `destination` names that.
pub(super) fn advance<R>(queue: &Queue<R>, watch: &StallWatch, time: Duration, destination: &str) {
    queue.update(|status| status.clock += time);
    if watch.advance(time) {
        queue.conclude(Err(error!(
            TimedOut,
            "writing to {destination} made no progress for {:?}; check the disk or the reader, or raise Video::stall_limit",
            watch.limit
        )));
    }
}
