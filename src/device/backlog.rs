//! Waits for work that other threads do with the results of reads, and never for ever.

use std::sync::{Condvar, Mutex, PoisonError};
use std::time::Duration;

use super::GuardedDevice;
use crate::Result;
use crate::error::ensure;
use crate::sync::lock;

/// Time is counted in ticks, so that a process that is stopped, as at a breakpoint, counts none.
const TICK: Duration = Duration::from_millis(50);

/// How long the queue may be empty before a read that has not ended counts as not submitted. Another thread may be
/// about to submit it.
const IDLE_LIMIT: Duration = Duration::from_secs(1);

/// How the work that is left stands.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) struct Backlog {
    /// It grows whenever the work gets on.
    pub steps_done: u64,
    /// The next step needs a read that has not ended.
    pub awaits_device: bool,
}

impl GuardedDevice {
    /// Waits until `backlog` finds none in `state`, which signals `changed`. `workers` names who does the work.
    pub fn await_backlog<S>(
        &self,
        workers: &str,
        (state, changed): (&Mutex<S>, &Condvar),
        backlog: impl Fn(&S) -> Option<Backlog>,
    ) -> Result<()> {
        let (mut stalled, mut idle, limit) = (Duration::ZERO, Duration::ZERO, self.config.wait_limit);
        let mut latest = None;
        loop {
            let waited = changed
                .wait_timeout_while(lock(state), TICK, |state| latest.is_some() && backlog(state) == latest);
            let now = backlog(&waited.unwrap_or_else(PoisonError::into_inner).0);
            self.host_panics.raise_kept();
            let Some(Backlog { awaits_device, .. }) = now else { return Ok(()) };
            if std::mem::replace(&mut latest, now) != now {
                (stalled, idle) = (Duration::ZERO, Duration::ZERO);
                continue;
            }
            stalled += TICK;
            let is_idle = awaits_device && self.poll(wgpu::PollType::Poll) == Ok(true);
            idle = if is_idle { idle + TICK } else { Duration::ZERO };
            ensure!(
                idle < IDLE_LIMIT,
                NotSubmitted,
                "{workers} wait for a read that is not in the queue; submit each encoder before you record or wait again"
            );
            ensure!(
                stalled < limit,
                TimedOut,
                "{workers} have got no further in {limit:?}; check the disk and the device, or raise Config::wait_limit"
            );
        }
    }
}
