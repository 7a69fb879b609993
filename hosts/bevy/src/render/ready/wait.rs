//! Waiting for a frame, and never in silence.

use std::time::{Duration, Instant};

use bevy::prelude::*;

use super::Readiness;
use crate::ReadbackError;

const IDLE_TIME_TO_WARN_AT: Duration = Duration::from_secs(5);

/// A wait for a whole frame, with a time limit.
pub(crate) struct Wait {
    limit: Duration,
    since: Option<Instant>,
}

impl Wait {
    pub fn new(limit: Duration) -> Self {
        Self { limit, since: None }
    }

    /// Whether this frame is whole.
    pub fn is_over(&mut self, readiness: &Readiness, cameras: &[Entity]) -> Result<bool, ReadbackError> {
        let missing = readiness.missing(cameras);
        if missing.is_empty() {
            self.since = None;
            return Ok(true);
        }
        self.go_on(&missing).map(|()| false)
    }

    fn go_on(&mut self, missing: &[String]) -> Result<(), ReadbackError> {
        if self.since.get_or_insert_with(Instant::now).elapsed() < self.limit {
            return Ok(());
        }
        Err(ReadbackError::NotReady(format!(
            "after {:?} the scene still lacks {}; see Bevy's log for why, or allow more time",
            self.limit,
            missing.join(", and ")
        )))
    }
}

/// For one who takes a whole frame of each step of time, and holds time still until then.
pub(crate) struct Hold {
    wait: Wait,
    step_taken: Option<u64>,
}

impl Hold {
    pub fn new(limit: Duration) -> Self {
        Self { wait: Wait::new(limit), step_taken: None }
    }

    /// Whether this frame is to be taken. If so, its step counts as done.
    pub fn take_step(&mut self, step: u64, readiness: &Readiness, cameras: &[Entity]) -> bool {
        let is_due = self.step_taken != Some(step) && readiness.missing(cameras).is_empty();
        if is_due {
            (self.step_taken, self.wait.since) = (Some(step), None);
        }
        is_due
    }

    /// At the end of a frame. The limit counts even if the source is not drawn at all, since the app's time stands still.
    pub fn lacks_step(
        &mut self,
        step: u64,
        readiness: &Readiness,
        cameras: &[Entity],
    ) -> Result<bool, ReadbackError> {
        if self.step_taken == Some(step) {
            return Ok(false);
        }
        let missing = Some(readiness.missing(cameras)).filter(|missing| !missing.is_empty());
        self.wait.go_on(&missing.unwrap_or_else(|| vec!["a frame of its source".into()])).map(|()| true)
    }
}

/// The time from asking for a source until it is first drawn.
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
