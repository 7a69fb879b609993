//! Runs the writer on a thread, and a clock beside it.

use std::sync::Arc;
use std::thread::JoinHandle;
use std::time::Instant;

use super::clock::{self, TICK};
use super::inbox::FrameRead;
use super::queue::Queue;
use super::stall::StallWatch;
use super::writer::{Writing, write_video};
use crate::Result;
use crate::device::panics;
use crate::error::error;

#[derive(Debug)]
pub(super) struct Runner {
    writer: JoinHandle<()>,
    clock: JoinHandle<()>,
    watch: Arc<StallWatch>,
}

impl Runner {
    /// `destination` names the sink in the error for a stall.
    pub fn start<R: FrameRead>(queue: &Arc<Queue<R>>, writing: Writing, destination: String) -> Result<Self> {
        let watch = writing.watch.clone();
        let clock = spawn("wgpu-readback recorder clock", {
            let (queue, watch) = (queue.clone(), watch.clone());
            move || keep_time(&queue, &watch, &destination)
        })?;
        let writer = spawn("wgpu-readback recorder", {
            let queue = queue.clone();
            move || queue.conclude(run_writer(&queue, writing))
        });
        Ok(Self { writer: writer.inspect_err(|error| queue.conclude(Err(error.clone())))?, clock, watch })
    }

    /// Call it once the recording has its outcome. A writer that is stuck in the sink is left there.
    pub fn join(self) {
        self.clock.thread().unpark();
        drop(self.clock.join());
        if !self.watch.was_given_up() {
            drop(self.writer.join());
        }
    }

    pub fn complete(work: impl Future<Output = ()>) {
        pollster::block_on(work);
    }
}

pub(super) fn spawn<T: Send + 'static>(
    name: &str,
    work: impl FnOnce() -> T + Send + 'static,
) -> Result<JoinHandle<T>> {
    std::thread::Builder::new().name(name.into()).spawn(work).map_err(|cause| {
        error!(OutOfMemory, "no thread can write the video ({cause}); end some others").caused_by(cause)
    })
}

/// The sink is dropped by the time that this returns, so its file is free when the host hears of the end.
fn run_writer<R: FrameRead>(queue: &Queue<R>, writing: Writing) -> Result<()> {
    block_fatal_signals();
    let mut outcome = Ok(());
    // Its polls run the host's callbacks, whose panics are kept for the host.
    let ended = panics::help(|| {
        let Writing { mut sink, sound, watch, settings } = writing;
        outcome = pollster::block_on(write_video(queue, &mut *sink, sound, &watch, settings));
        let _call = watch.begin_call();
        drop(sink);
    });
    ended.map_err(|payload| error!(Io, "the recorder's sink has panicked: {}", panics::message(&payload)))?;
    outcome
}

/// A write to a pipe without a reader, or past the limit on a file's size, raises a signal that ends the process by
/// default. On a thread that blocks them, the write fails instead.
pub(super) fn block_fatal_signals() {
    #[cfg(unix)]
    {
        use nix::sys::signal::{SigSet, Signal};
        _ = SigSet::from_iter([Signal::SIGPIPE, Signal::SIGXFSZ]).thread_block();
    }
}

/// However long the process is stopped, that counts as one tick. So a breakpoint is no stall.
fn keep_time<R: FrameRead>(queue: &Queue<R>, watch: &StallWatch, destination: &str) {
    while queue.status().outcome.is_none() {
        let start = Instant::now();
        std::thread::park_timeout(TICK);
        clock::advance(queue, watch, start.elapsed().min(TICK), destination);
    }
}
