//! Time limits on waiting for a frame, so that no job waits in silence.

use std::time::{Duration, Instant};

use bevy::prelude::*;

use super::Lacks;
use crate::ReadbackError;

const IDLE_TIME_TO_WARN_AT: Duration = Duration::from_secs(5);

/// A wait for a fully loaded frame, with a time limit.
pub(crate) struct Wait {
    limit: Duration,
    since: Option<Instant>,
}

impl Wait {
    pub fn new(limit: Duration) -> Self {
        Self { limit, since: None }
    }

    /// Resets the time limit, for the next frame that is wanted.
    pub fn start_over(&mut self) {
        self.since = None;
    }

    /// Goes on waiting after a frame that lacked something. Fails once the time is up, or at once if waiting cannot
    /// help.
    pub fn go_on(&mut self, Lacks { awaited, failed }: Lacks) -> Result<(), ReadbackError> {
        if !failed.is_empty() {
            let failed = failed.join(", and ");
            return Err(ReadbackError::NotReady(format!("the scene lacks {failed}; see Bevy's log for why")));
        }
        if self.since.get_or_insert_with(Instant::now).elapsed() < self.limit {
            return Ok(());
        }
        let awaited =
            if awaited.is_empty() { "a frame of its source".into() } else { awaited.join(", and ") };
        Err(ReadbackError::NotReady(format!(
            "after {:?} the scene still lacks {awaited}; see Bevy's log for why, or allow more time",
            self.limit
        )))
    }
}

/// Times the wait from asking for a source until that source is first drawn, to warn if it is long.
pub(crate) struct Idleness(Option<Instant>);

impl Default for Idleness {
    fn default() -> Self {
        Self(Some(Instant::now()))
    }
}

impl Idleness {
    pub fn end(&mut self) {
        self.0 = None;
    }

    pub fn warn_if_long(&mut self, entity: Entity) {
        if self.0.take_if(|since| since.elapsed() > IDLE_TIME_TO_WARN_AT).is_some() {
            warn!(
                "readback for {entity} has waited {IDLE_TIME_TO_WARN_AT:?} for its source to be drawn, and goes on waiting; \
                 a camera must be active, a window visible, and an image loaded"
            );
        }
    }
}
