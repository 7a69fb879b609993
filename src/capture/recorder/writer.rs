//! The thread that takes frames from the device and gives them to the sink.

use std::sync::mpsc::Receiver;
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use super::sink::Sink;
use crate::capture::budget::Permit;
use crate::device::panics;
use crate::error::error;
use crate::sync::lock;
use crate::{Error, ErrorKind, Pending, Pixels, Result};

/// A recorded frame, and its place in the video.
pub(super) struct TimedFrame {
    pub place: u64,
    pub pending: Pending<Pixels>,
    pub permit: Permit,
}

/// What the recorder and its writer tell each other.
#[derive(Debug, Default)]
pub(super) struct Status {
    pub written: u64,
    pub repeated: u64,
    /// Frames whose read failed.
    pub lost: u64,
    /// When the sink last made progress, while the writer waits for it.
    pub busy_since: Option<Instant>,
    /// The video's frames in all, once the recorder is finishing.
    pub length: Option<u64>,
    /// The first outcome stands, be it the writer's or the recorder's finding of a stall.
    pub outcome: Option<Result<()>>,
}

pub(super) struct Writer {
    pub status: Arc<Mutex<Status>>,
    /// In real time a frame that cannot be read is a gap.
    pub needs_every_frame: bool,
}

impl Writer {
    pub fn run(self, frames: Receiver<TimedFrame>, mut sink: Box<dyn Sink>) {
        let mut outcome = Err(error!(Io, "the recorder's thread panicked; see the panic's message"));
        // Its polls run the host's callbacks, whose panics are kept for the host.
        drop(panics::help(|| {
            let written = self.write_all(&frames, &mut *sink);
            // Whatever went wrong, what has been written should play.
            let finished =
                self.watched(|| sink.finish(&|| lock(&self.status).busy_since = Some(Instant::now())));
            outcome = written.and(finished);
        }));
        drop(frames);
        lock(&self.status).outcome.get_or_insert(outcome);
    }

    fn write_all(&self, frames: &Receiver<TimedFrame>, sink: &mut dyn Sink) -> Result<()> {
        let mut last_loss = None;
        for TimedFrame { place, pending, permit } in frames {
            match self.take(pending) {
                Ok(pixels) => self.write(sink, pixels, place)?,
                Err(error) if !self.needs_every_frame && is_passing(&error) => {
                    lock(&self.status).lost += 1;
                    last_loss = Some(error);
                }
                Err(error) => return Err(error),
            }
            drop(permit);
        }
        let Status { written, length, .. } = *lock(&self.status);
        if written == 0 {
            return Err(last_loss.unwrap_or_else(|| {
                error!(InvalidOperation, "the video has no frame; record one before you finish")
            }));
        }
        self.repeat_until(sink, length.unwrap_or(0))
    }

    fn take(&self, pending: Pending<Pixels>) -> Result<Pixels> {
        // A blocking poll would hold locks that the render thread needs.
        while !pending.is_ready() && lock(&self.status).length.is_none() {
            std::thread::sleep(Duration::from_millis(1));
        }
        pending.wait()
    }

    fn write(&self, sink: &mut dyn Sink, pixels: Pixels, place: u64) -> Result<()> {
        let has_begun = lock(&self.status).written > 0;
        if has_begun {
            self.repeat_until(sink, place)?;
        }
        self.watched(|| sink.write(pixels))?;
        lock(&self.status).written += 1;
        // The first frame fills any gap before itself.
        self.repeat_until(sink, place + 1)
    }

    fn repeat_until(&self, sink: &mut dyn Sink, length: u64) -> Result<()> {
        while lock(&self.status).written < length {
            self.watched(|| sink.repeat())?;
            let mut status = lock(&self.status);
            status.written += 1;
            status.repeated += 1;
        }
        Ok(())
    }

    /// Runs a call of the sink under the recorder's watch for stalls.
    fn watched(&self, call: impl FnOnce() -> Result<()>) -> Result<()> {
        lock(&self.status).busy_since = Some(Instant::now());
        let called = call();
        let mut status = lock(&self.status);
        status.busy_since = None;
        status.outcome.clone().unwrap_or(called)
    }
}

/// Whether later frames may still arrive: the host dropped this one's encoder, or `Auto` now goes another way.
fn is_passing(error: &Error) -> bool {
    error.kind() == ErrorKind::NotSubmitted || error.is_driver_fault()
}
