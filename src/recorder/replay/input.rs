//! Carries samples from an encoder into a replay's history, and lets a save wait for the samples that are still on
//! their way.

use std::io::{self, BufReader, PipeWriter};
use std::sync::{Arc, Condvar, Mutex, PoisonError};
use std::thread::JoinHandle;
use std::time::Duration;

use super::history::{Clip, History};
use super::pauses::Pauses;
use crate::Result;
use crate::capture::SinkSettings;
use crate::capture::queue::threads::spawn;
use crate::error::{ensure, error};
use crate::recorder::mp4::{Sample, SampleOutput, Track, read_fragments};
use crate::recorder::sound::SoundClock;
use crate::sync::lock;

/// An encoder holds its last frames back until more frames come. A save stops waiting for those frames once no sample
/// has arrived for this long.
const PATIENCE: Duration = Duration::from_secs(2);

/// The same limit before the first sample, when the encoder may still be starting.
const FIRST_PATIENCE: Duration = Duration::from_secs(10);

const MAX_WAITING_SAVES: usize = 64;

#[derive(Debug)]
pub struct SharedHistory {
    history: Mutex<History>,
    has_changed: Condvar,
}

impl SharedHistory {
    pub(super) fn new(history: History) -> Self {
        Self { history: Mutex::new(history), has_changed: Condvar::new() }
    }

    fn update(&self, change: impl FnOnce(&mut History)) {
        change(&mut lock(&self.history));
        self.has_changed.notify_all();
    }

    pub(super) fn bytes(&self) -> u64 {
        lock(&self.history).bytes()
    }

    /// Keeps the clip that ends at `until` for [`take_reserved`](Self::take_reserved).
    pub(super) fn reserve(&self, until: Duration) -> Result<()> {
        let reserved = &mut lock(&self.history).reserved;
        ensure!(
            reserved.len() < MAX_WAITING_SAVES,
            InvalidOperation,
            "{MAX_WAITING_SAVES} saves of this replay are under way; wait for one, and save again"
        );
        reserved.push(until);
        Ok(())
    }

    /// Waits for the video up to `until`, for as long as samples keep arriving, and gives the clip that ends there.
    pub(super) fn take_reserved(&self, until: Duration) -> Result<Clip> {
        let mut history = lock(&self.history);
        while !history.is_complete && !history.has_reached(until) && until > history.given_up_until {
            let before = history.complete_until();
            let is_as_before = |now: &mut History| !now.is_complete && now.complete_until() == before;
            let limit = if before > 0.0 { PATIENCE } else { FIRST_PATIENCE };
            let waited = self.has_changed.wait_timeout_while(history, limit, is_as_before);
            let (now, patience) = waited.unwrap_or_else(PoisonError::into_inner);
            history = now;
            if patience.timed_out() {
                // The saves queued behind this one have waited just as long, so they need not wait again.
                history.given_up_until = history.reserved.iter().copied().fold(until, Duration::max);
            }
        }
        let clip = history.clip(until);
        if let Some(nth) = history.reserved.iter().position(|reserved| *reserved == until) {
            history.reserved.swap_remove(nth);
        }
        clip
    }
}

/// The encoder's end of a replay. Dropping it marks the history as complete.
pub struct ReplayInput {
    pub(super) history: Arc<SharedHistory>,
    pub(super) sound_clock: Arc<SoundClock>,
}

impl ReplayInput {
    pub fn key_interval(&self) -> Duration {
        lock(&self.history.history).key_interval()
    }

    pub fn pauses(&self, video: &SinkSettings) -> Pauses {
        let history = lock(&self.history.history);
        Pauses::new(video, history.key_interval(), history.longest_kept(), self.sound_clock.clone())
    }
}

impl SampleOutput for ReplayInput {
    fn begin(&mut self, tracks: Vec<Track>) -> Result<()> {
        self.history.update(|history| history.begin(tracks));
        Ok(())
    }

    fn add(&mut self, sample: Sample, data: &[u8]) -> Result<()> {
        let data = data.into();
        self.history.update(|history| history.add(sample, data));
        Ok(())
    }
}

impl Drop for ReplayInput {
    fn drop(&mut self) {
        self.history.update(|history| history.is_complete = true);
    }
}

/// The thread that reads ffmpeg's output into a replay. If this thread fails, ffmpeg's next write fails too.
pub struct StreamReader(JoinHandle<Result<()>>);

impl StreamReader {
    /// Starts the thread, and gives the pipe that ffmpeg must write to.
    pub fn start(mut input: ReplayInput) -> Result<(Self, PipeWriter)> {
        let (stream, writer) = io::pipe().map_err(|cause| {
            error!(Io, "cannot make a pipe for ffmpeg: {cause}; close some files").caused_by(cause)
        })?;
        let thread = spawn("wgpu-readback replay reader", move || {
            read_fragments(&mut BufReader::new(stream), &mut input)
        })?;
        Ok((Self(thread), writer))
    }

    /// Joins the thread, after ffmpeg has ended. If ffmpeg has failed, its stream is cut short, and the reader's error
    /// would only repeat that.
    pub fn finish(self, has_ffmpeg_succeeded: bool) -> Result<()> {
        if !has_ffmpeg_succeeded {
            return Ok(());
        }
        self.0.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
    }
}
