//! What a queue needs of a frame's read. Tests implement this with a simulated device.

use std::task::{Context, Poll};

use crate::capture::stream::handover::FrameInFlight;
use crate::{Pixels, Result};

pub(crate) trait FrameRead: wgpu::WasmNotSendSync + 'static {
    fn poll_end(&mut self, context: &mut Context<'_>) -> Poll<()>;

    /// Whether the device is known to have run the read.
    fn has_run(&self) -> bool;

    /// Polls the device to learn the read's state.
    fn check(&self) -> ReadState;

    /// Packs and gives the results of a read that has ended. The read keeps its share of the budget until it is
    /// dropped.
    fn take(&mut self) -> Result<Vec<Pixels>>;
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum ReadState {
    Ended,
    /// The device is busy, with this read or another.
    MayBeRunning,
    /// The device is idle, so the read has not been submitted.
    NotSubmitted,
}

impl FrameRead for FrameInFlight {
    fn poll_end(&mut self, context: &mut Context<'_>) -> Poll<()> {
        self.pending.poll_end(context)
    }

    fn has_run(&self) -> bool {
        self.pending.has_run()
    }

    fn check(&self) -> ReadState {
        match self.pending.drive(wgpu::PollType::Poll) {
            _ if self.pending.has_ended() => ReadState::Ended,
            // A browser does not tell whether its queue is empty.
            true if !cfg!(target_family = "wasm") => ReadState::NotSubmitted,
            _ => ReadState::MayBeRunning,
        }
    }

    fn take(&mut self) -> Result<Vec<Pixels>> {
        self.pending.take_ended()
    }
}
