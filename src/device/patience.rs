//! How time is counted, and how long a submit is waited for, by all that waits for other threads.

use std::time::Duration;

/// Time is counted in ticks, so that a process that is stopped, as at a breakpoint, counts none.
pub(crate) const TICK: Duration = Duration::from_millis(50);

/// How long the device's queue may be empty before a read that has not ended counts as not submitted. Another thread may be
/// about to submit it.
pub(crate) const SUBMIT_LIMIT: Duration = Duration::from_secs(1);
