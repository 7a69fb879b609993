//! Lets frames leave a stream while they are still in flight, to be taken on another thread.

#![cfg_attr(any(target_family = "wasm", not(feature = "recorder")), allow(dead_code))]

use super::{Capture, FrameState, QueuedFrame};
use crate::capture::budget::{Budget, Permit, WhenFull};
use crate::device::GuardedDevice;
use crate::source::Source;
use crate::{Pending, Pixels, Result};

/// A frame that has left its stream. It counts against the budget until it is dropped.
#[derive(Debug)]
pub(crate) struct FrameInFlight {
    // Declared before the permit, so that the memory is back in the pool before the budget has room again.
    pub pending: Pending<Vec<Pixels>>,
    #[cfg_attr(not(feature = "live"), allow(dead_code))]
    permit: Permit,
}

impl FrameInFlight {
    /// Makes a `Frame` of the results that were taken from this read.
    #[cfg(feature = "live")]
    pub fn into_frame<T>(self, set: Vec<Pixels>, sequence: u64, tag: T) -> crate::capture::Frame<T> {
        crate::capture::Frame { set, sequence, tag, permit: Some(self.permit) }
    }
}

/// Why a frame was not recorded.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Skipped {
    BudgetIsFull,
    /// The read needs a shader that another thread is still compiling.
    Compiling,
}

impl Capture {
    /// Like [`record_set`](Self::record_set), but the results will be in ordinary memory. A thread of the library's
    /// must not hold mapped memory when `Readback::close` returns.
    pub(crate) fn record_for_handover(
        &mut self,
        encoder: &mut wgpu::CommandEncoder,
        sources: &[Source<'_>],
        may_wait_for_shaders: bool,
    ) -> Result<Result<(), Skipped>> {
        let (engine, route) = (self.readback.engine.clone(), self.route());
        let attempt = |caps| self.start(caps, sources, encoder, true);
        let started = if may_wait_for_shaders {
            Some(engine.without_waiting(route, attempt)?)
        } else {
            engine.unless_compiling(route, attempt)?
        };
        let pending =
            started.ok_or(Skipped::Compiling).and_then(|started| started.ok_or(Skipped::BudgetIsFull));
        Ok(pending.map(|pending| _ = self.enqueue(pending, ())))
    }

    /// Takes the latest recorded frame out of the stream, if it is still in flight there.
    pub(crate) fn hand_over(&mut self) -> Option<FrameInFlight> {
        match self.queue.pop_back()? {
            QueuedFrame { state: FrameState::InFlight(pending), permit, .. } => {
                Some(FrameInFlight { pending, permit })
            }
            QueuedFrame { state: FrameState::Arrived(_), .. } => None,
        }
    }

    /// Frees the frames up to the last one that the device is done with, without packing them.
    pub(crate) fn discard_ended(&mut self) {
        self.replace_oldest(self.queue.iter().rposition(QueuedFrame::has_ended).map_or(0, |last| last + 1));
    }

    pub(crate) fn device(&self) -> &GuardedDevice {
        &self.readback.engine.device
    }

    /// `Budget::when_full` is ignored: a queue's producer does any waiting itself.
    pub(crate) fn set_budget(&mut self, budget: Budget) {
        self.budget = budget.when_full(WhenFull::Drop);
    }

    /// How many frames of the latest size the budget holds.
    pub(crate) fn capacity(&self) -> usize {
        let by_bytes = self.budget.bytes / self.frame_bytes.max(1);
        self.budget.frames.min(usize::try_from(by_bytes).unwrap_or(usize::MAX))
    }
}
