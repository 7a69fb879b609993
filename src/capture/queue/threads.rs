//! Runs a writer on a thread, with a clock on another. Every thread that writes is started here.

use std::sync::Arc;
use std::thread::JoinHandle;
use std::time::Instant;

use super::producer::DeviceQueue;
use super::stall::StallWatch;
use crate::Result;
use crate::device::panics;
use crate::device::patience::TICK;
use crate::error::error;

#[derive(Debug)]
pub(crate) struct Runner {
    writer: JoinHandle<()>,
    clock: JoinHandle<()>,
}

impl Runner {
    /// Starts the writer and its clock. Everything that `write` owns is dropped before the queue is concluded, so its
    /// files are released by the time the host learns of the end.
    pub fn start<T: Send + 'static, P: Clone + Default + Send + 'static>(
        queue: &Arc<DeviceQueue<T, P>>,
        watch: &Arc<StallWatch>,
        write: impl AsyncFnOnce() -> Result<()> + Send + 'static,
    ) -> Result<Self> {
        let clock = Self::start_clock(queue, watch)?;
        let writer = spawn("wgpu-readback writer", {
            let (queue, watch) = (queue.clone(), watch.clone());
            move || queue.conclude(catching_panics(&watch, || pollster::block_on(write())))
        });
        Ok(Self { writer: writer.inspect_err(|error| queue.conclude(Err(error.clone())))?, clock })
    }

    /// Starts the clock, which ticks until the queue is concluded.
    pub fn start_clock<T: Send + 'static, P: Clone + Default + Send + 'static>(
        queue: &Arc<DeviceQueue<T, P>>,
        watch: &Arc<StallWatch>,
    ) -> Result<JoinHandle<()>> {
        let (queue, watch) = (queue.clone(), watch.clone());
        spawn("wgpu-readback clock", move || {
            while !queue.status().is_concluded {
                let start = Instant::now();
                std::thread::park_timeout(TICK);
                // However long the process is stopped, the stop counts as one tick. So a breakpoint is no stall.
                watch.tick(&queue, start.elapsed().min(TICK));
            }
        })
    }

    /// Joins the threads, once the queue is concluded. A writer that is stuck in a call is left behind.
    pub fn join(self, watch: &StallWatch) {
        self.clock.thread().unpark();
        drop(self.clock.join());
        if !watch.was_given_up() {
            drop(self.writer.join());
        }
    }

    pub fn complete(work: impl Future<Output = ()>) {
        pollster::block_on(work);
    }
}

/// The one way to start a thread that writes files or pipes.
pub(crate) fn spawn<T: Send + 'static>(
    name: &str,
    work: impl FnOnce() -> T + Send + 'static,
) -> Result<JoinHandle<T>> {
    let run = || {
        block_fatal_signals();
        work()
    };
    std::thread::Builder::new().name(name.into()).spawn(run).map_err(|cause| {
        error!(OutOfMemory, "no thread can be started ({cause}); end some others").caused_by(cause)
    })
}

/// Turns a panic of `work` into an error. A poll within `work` may run the host's callbacks, whose panics are kept for
/// the host.
pub(super) fn catching_panics<T>(watch: &StallWatch, work: impl FnOnce() -> Result<T>) -> Result<T> {
    panics::help(work).unwrap_or_else(|payload| {
        Err(error!(Io, "{} has ended in a panic: {}", watch.destination, panics::message(&payload)))
    })
}

/// Blocks `SIGPIPE` and `SIGXFSZ` on this thread. A write to a pipe without a reader, or past the limit on a file's
/// size, would end the process by those signals. With them blocked, the write fails instead.
fn block_fatal_signals() {
    #[cfg(all(unix, feature = "_files"))]
    {
        use nix::sys::signal::{SigSet, Signal};
        _ = SigSet::from_iter([Signal::SIGPIPE, Signal::SIGXFSZ]).thread_block();
    }
}
