//! Runs the writer, and a clock beside it, as tasks of a page's event loop.

use std::sync::Arc;

use js_sys::futures::spawn_local;

use super::clock::{self, TICK};
use super::inbox::FrameRead;
use super::queue::Queue;
use super::writer::{Writing, write_video};
use crate::Result;
use crate::staging::timer::sleep;

#[derive(Debug)]
pub(super) struct Runner;

impl Runner {
    /// `destination` names the sink in the error for a stall.
    pub fn start<R: FrameRead>(queue: &Arc<Queue<R>>, writing: Writing, destination: String) -> Result<Self> {
        let Writing { mut sink, sound, watch, settings } = writing;
        spawn_local({
            let (queue, watch) = (queue.clone(), watch.clone());
            async move {
                while queue.status().outcome.is_none() && sleep(TICK).await.is_ok() {
                    clock::advance(&queue, &watch, TICK, &destination);
                }
            }
        });
        let queue = queue.clone();
        spawn_local(async move {
            let outcome = write_video(&queue, &mut *sink, sound, &watch, settings).await;
            drop(sink);
            queue.conclude(outcome);
        });
        Ok(Self)
    }

    /// A task that has ended leaves nothing behind.
    pub fn join(self) {}

    /// A page cannot wait, so `work` goes on by itself.
    pub fn complete(work: impl Future<Output = ()> + 'static) {
        spawn_local(work);
    }
}
