//! How a stream keeps the newest frame, under `WhenFull::KeepNewest`.

use super::{Capture, QueuedFrame};
use crate::Pending;

impl<T> Capture<T> {
    /// Makes room for a new frame by dropping frames that have arrived. Dropping a frame in flight would not free its
    /// memory.
    pub(super) fn give_way(&mut self) {
        self.skip_to_newest();
        let arrived = self.queue.front().filter(|oldest| oldest.has_ended()).map(|oldest| oldest.sequence);
        // The consumer gets one frame's time to take an arrived frame. Otherwise, with a slow device, it would never
        // get any.
        let was_left = std::mem::replace(&mut self.left_waiting, arrived) == arrived;
        if arrived.is_some() && was_left && !self.has_room() {
            self.replace_oldest(1);
        }
    }

    /// Drops every frame before the newest one that has arrived.
    pub(super) fn skip_to_newest(&mut self) {
        if let Some(pending) = self.queue.back().and_then(QueuedFrame::pending) {
            pending.drive(wgpu::PollType::Poll);
        }
        let newest = self.queue.iter().rposition(|frame| frame.pending().is_some_and(Pending::has_run));
        self.replace_oldest(newest.unwrap_or(0));
    }

    pub(super) fn replace_oldest(&mut self, count: usize) {
        self.queue.drain(..count);
        self.progress.replaced += count as u64;
    }

    /// Whether the consumer still has a frame that was handed out.
    pub(super) fn is_consumer_busy(&self) -> bool {
        self.account.held().frames > self.queue.len()
    }
}
