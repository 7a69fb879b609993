//! Runs a writer, and a clock beside it, as tasks of a page's event loop.

use std::sync::Arc;

use js_sys::futures::spawn_local;

use super::producer::DeviceQueue;
use super::stall::StallWatch;
use crate::Result;
use crate::device::patience::TICK;
use crate::staging::timer::sleep;

#[derive(Debug)]
pub(crate) struct Runner;

impl Runner {
    pub fn start<T: 'static, P: Clone + Default + 'static>(
        queue: &Arc<DeviceQueue<T, P>>,
        watch: &Arc<StallWatch>,
        write: impl AsyncFnOnce() -> Result<()> + 'static,
    ) -> Result<Self> {
        Self::start_clock(queue, watch)?;
        let queue = queue.clone();
        spawn_local(async move { queue.conclude(write().await) });
        Ok(Self)
    }

    /// Starts the clock, which ticks until the queue is concluded.
    pub fn start_clock<T: 'static, P: Clone + Default + 'static>(
        queue: &Arc<DeviceQueue<T, P>>,
        watch: &Arc<StallWatch>,
    ) -> Result<()> {
        let (queue, watch) = (queue.clone(), watch.clone());
        spawn_local(async move {
            while !queue.status().is_concluded && sleep(TICK).await.is_ok() {
                watch.tick(&queue, TICK);
            }
        });
        Ok(())
    }

    /// Does nothing, since a task that has ended needs no joining.
    pub fn join(self, _: &StallWatch) {}

    /// Runs `work` as a task of its own, since a page cannot wait.
    pub fn complete(work: impl Future<Output = ()> + 'static) {
        spawn_local(work);
    }
}
