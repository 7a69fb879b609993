//! The render thread's end of a queue whose writer is the library's: waits for room, and finishes.

use std::sync::Arc;

use super::inbox::{Inbox, Needs};
use super::stall::StallWatch;
use super::{Queue, Runner, Status};
use crate::Result;
use crate::capture::Capture;
use crate::capture::stream::handover::FrameInFlight;
use crate::device::patience::SUBMIT_LIMIT;
use crate::error::{ensure, error};
use crate::source::Source;
use crate::sync::SendOnNative;

pub(crate) type DeviceQueue<T, P> = Queue<FrameInFlight, T, P>;
pub(crate) type DeviceInbox<T, P> = Inbox<FrameInFlight, T, P>;

/// Records frames and sends them to a writer. Dropping it finishes the writer, and logs any error, since nobody is left
/// to receive one.
#[derive(Debug)]
pub(crate) struct Producer<T: 'static, P: Clone + Default + 'static> {
    /// The stream, whose budget counts each frame until the writer drops it. The stream itself never waits, because a
    /// wait must also end if the writer fails.
    pub capture: Capture,
    pub queue: Arc<DeviceQueue<T, P>>,
    watch: Arc<StallWatch>,
    /// The writer's threads, or `None` once the host has been given the outcome.
    runner: Option<Runner>,
    /// The call that raises the budget, for messages.
    budget_setting: Option<&'static str>,
}

impl<T: SendOnNative, P: Clone + Default + SendOnNative> Producer<T, P> {
    /// Starts `write`, which takes the frames from its inbox. Its error or its panic becomes the outcome.
    pub fn start(
        capture: Capture,
        budget_setting: Option<&'static str>,
        watch: &Arc<StallWatch>,
        needs: Needs,
        write: impl AsyncFnOnce(DeviceInbox<T, P>) -> Result<()> + SendOnNative + 'static,
    ) -> Result<Self> {
        let queue = Queue::new();
        let inbox = Inbox::new(queue.clone(), needs, capture.device().config.wait_limit);
        let runner = Some(Runner::start(&queue, watch, async move || write(inbox).await)?);
        Ok(Self { capture, queue, watch: watch.clone(), runner, budget_setting })
    }

    /// Records a frame and sends it, once the budget has room for it.
    pub fn record(
        &mut self,
        encoder: &mut wgpu::CommandEncoder,
        sources: &[Source<'_>],
        tag: T,
    ) -> Result<()> {
        let read = self.retry_with_room(|capture| {
            Ok(capture.record_for_handover(encoder, sources, true)?.ok().and_then(|()| capture.hand_over()))
        })?;
        self.queue.send(read, tag);
        Ok(())
    }

    /// Calls `attempt` until it gives `Some`. Between attempts, waits for a frame to leave the queue.
    pub fn retry_with_room<Done>(
        &mut self,
        mut attempt: impl FnMut(&mut Capture) -> Result<Option<Done>>,
    ) -> Result<Done> {
        loop {
            let before = self.queue.status();
            before.check()?;
            if let Some(done) = attempt(&mut self.capture)? {
                return Ok(done);
            }
            // A page has one thread, which must not wait.
            ensure!(
                !cfg!(target_family = "wasm"),
                InvalidOperation,
                "the budget is full; await Recorder::room before each frame"
            );
            profiling::scope!("readback: wait for room");
            pollster::block_on(self.await_writer(|now| now.waiting < before.waiting))?;
        }
    }

    /// Whether a frame of the latest size would be recorded, or refused, without a wait.
    pub fn has_room(&self) -> bool {
        self.capture.has_room()
            || self.capture.progress().frames_held == 0
            || self.queue.status().failure.is_some()
    }

    pub async fn room(&self) -> Result<()> {
        self.await_writer(|_| self.has_room()).await
    }

    /// Awaits a status for which `is_enough` holds, or a failure.
    ///
    /// If the writer is stuck, the stall watch ends the wait. If the writer is idle, it is waiting for the host or the
    /// device. This wait then gives up with an error, and the writer goes on.
    async fn await_writer(&self, is_enough: impl Fn(&Status<P>) -> bool) -> Result<()> {
        let (device, start) = (self.capture.device(), self.queue.status().clock);
        let (limit, destination) = (device.config.wait_limit.max(self.watch.limit), &self.watch.destination);
        let mut submitted_at = start;
        let outcome = self.queue.until(|now| {
            device.host_panics.raise_kept();
            if !now.is_oldest_unsubmitted {
                submitted_at = now.clock;
            }
            if now.failure.is_some() || is_enough(&now) {
                // Check again, because the room may have come from a failure after this status was copied.
                Some(self.queue.status().check())
            } else if now.clock - submitted_at >= SUBMIT_LIMIT {
                let or_raise = self.budget_setting.map(|setting| format!(", or raise the budget with {setting}"));
                Some(Err(error!(
                    NotSubmitted,
                    "the budget of {destination} is full with {} frames, of which the oldest is not submitted; submit its encoder first{}",
                    now.waiting,
                    or_raise.unwrap_or_default()
                )))
            } else if self.watch.idle_time().min(now.clock - start) >= limit {
                Some(Err(error!(
                    TimedOut,
                    "no frame has reached {destination} in {limit:?}; submit each encoder, and check that the device responds"
                )))
            } else {
                None
            }
        });
        outcome.await
    }

    /// Awaits the writer's end, and gives the first failure.
    pub async fn outcome(&mut self) -> Result<()> {
        let outcome = self.queue.until(|status| status.outcome()).await;
        if let Some(runner) = self.runner.take() {
            runner.join(&self.watch);
        }
        self.capture.device().host_panics.raise_kept();
        outcome
    }
}

impl<T, P: Clone + Default> Drop for Producer<T, P> {
    fn drop(&mut self) {
        let Some(runner) = self.runner.take() else { return };
        let (queue, watch) = (self.queue.clone(), self.watch.clone());
        queue.end();
        Runner::complete(async move {
            let outcome = queue.until(|status| status.outcome()).await;
            runner.join(&watch);
            if let Err(error) = outcome {
                log::error!("{} has failed: {error}", watch.destination);
            }
        });
    }
}
