//! The stream itself.

use std::collections::VecDeque;
use std::sync::Arc;
#[cfg(not(target_family = "wasm"))]
use std::time::Duration;

use super::budget::{Account, Budget, Permit, WhenFull};
use super::frame::Frame;
use crate::read::pooled::PooledRead;
use crate::source::Source;
use crate::{Framebuffer, Pending, Pixels, Readback, Request, Result};

/// A stream of frames within a [`Budget`]. `T` is the caller's tag for a frame, such as its time.
#[derive(Debug)]
pub struct Capture<T = ()> {
    readback: Readback,
    request: Request,
    budget: Budget,
    account: Arc<Account>,
    /// The oldest first.
    queue: VecDeque<QueuedFrame<T>>,
    progress: Progress,
    /// The bytes of the latest frame, as a guess at the next.
    frame_bytes: u64,
}

#[derive(Debug)]
struct QueuedFrame<T> {
    state: FrameState,
    sequence: u64,
    tag: T,
    permit: Permit,
}

#[derive(Debug)]
enum FrameState {
    InFlight(Pending<Pixels>),
    /// Its read has ended.
    Arrived(Box<Result<Pixels>>),
}

/// What has become of the frames offered to a [`Capture`].
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Progress {
    /// Frames that were recorded.
    pub recorded: u64,
    /// Frames that were skipped because the budget was full.
    pub dropped: u64,
    /// Frames that were handed out.
    pub delivered: u64,
    /// Frames that were recorded and ended in an error.
    pub failed: u64,
    /// Frames that count against the budget now.
    pub frames_held: usize,
    /// Bytes that count against the budget now.
    pub bytes_held: u64,
}

impl<T> Capture<T> {
    /// A stream that reads each frame with `request`.
    pub fn new(readback: &Readback, request: Request, budget: Budget) -> Self {
        let (account, queue, progress) = Default::default();
        Self { readback: readback.clone(), request, budget, account, queue, progress, frame_bytes: 0 }
    }

    /// Changes the request for the frames from now on.
    pub fn set_request(&mut self, request: Request) {
        self.request = request;
    }

    /// Records a read of `source`, which may differ in size from the last. Gives the frame's sequence
    /// number, or `None` if the budget is full and the frame was dropped.
    ///
    /// # Errors
    ///
    /// As for [`Readback::record`]; also if one frame alone is past the budget, or a wait for room times out. The
    /// stream goes on.
    pub fn record(
        &mut self,
        encoder: &mut wgpu::CommandEncoder,
        source: impl Into<Framebuffer>,
        tag: T,
    ) -> Result<Option<u64>> {
        let engine = self.readback.engine.clone();
        let framebuffer = source.into();
        let source = Source::new(&framebuffer);
        let recorded = engine.without_waiting(self.request.route, |caps| {
            let read = PooledRead::new(&engine, caps, &source, &self.request)?;
            let bytes = read.footprint(&engine);
            self.admit(bytes)?.then(|| Ok((read.start(&engine, &source, encoder)?, bytes))).transpose()
        })?;
        Ok(recorded.map(|(pending, bytes)| self.enqueue(pending, bytes, tag)))
    }

    /// Whether a frame of `bytes` is to be recorded. If not, it is counted as dropped.
    fn admit(&mut self, bytes: u64) -> Result<bool> {
        self.budget.check_frame(bytes)?;
        self.frame_bytes = bytes;
        while !self.has_room() {
            match self.budget.when_full {
                WhenFull::Drop => {
                    self.progress.dropped += 1;
                    return Ok(false);
                }
                #[cfg(not(target_family = "wasm"))]
                WhenFull::Wait => self.make_room()?,
            }
        }
        Ok(true)
    }

    /// Gives the frame's sequence number.
    fn enqueue(&mut self, pending: Pending<Pixels>, bytes: u64, tag: T) -> u64 {
        let (sequence, permit) = (self.progress.recorded + self.progress.dropped, self.account.charge(bytes));
        self.queue.push_back(QueuedFrame { state: FrameState::InFlight(pending), sequence, tag, permit });
        self.progress.recorded += 1;
        sequence
    }

    /// The next frame, if it has arrived. An error is that frame's, and the stream goes on.
    ///
    /// It does not wait, with one exception: under `WhenFull::Wait` with the budget full, it waits for
    /// the device, since only taking a frame can make room for the next.
    pub fn try_next(&mut self) -> Result<Option<Frame<T>>> {
        #[cfg(not(target_family = "wasm"))]
        if self.budget.when_full == WhenFull::Wait && !self.has_room() {
            let limit = self.wait_limit();
            // An empty queue means that the frame is not submitted yet, which is no error here.
            return self.take(|pending| match pending.wait_within(limit, Duration::from_millis(100)) {
                Err(error) if error.kind() == crate::ErrorKind::NotSubmitted && !pending.is_taken() => {
                    Ok(None)
                }
                other => other.map(Some),
            });
        }
        self.take(Pending::try_take)
    }

    /// Awaits the next frame. `None` means that no frame is in flight.
    pub async fn next(&mut self) -> Result<Option<Frame<T>>> {
        let arrived = match self.queue.front_mut() {
            Some(QueuedFrame { state: FrameState::InFlight(pending), .. }) => Some(pending.await),
            _ => None,
        };
        self.take(|_| arrived.transpose())
    }

    /// What has become of the frames so far.
    pub fn progress(&self) -> Progress {
        let held = self.account.held();
        Progress { frames_held: held.frames, bytes_held: held.bytes, ..self.progress }
    }

    fn has_room(&self) -> bool {
        self.budget.admits(self.account.held(), self.frame_bytes)
    }

    /// Hands out the oldest frame, or its error, unless `arrive` finds it still in flight.
    fn take(
        &mut self,
        arrive: impl FnOnce(&mut Pending<Pixels>) -> Result<Option<Pixels>>,
    ) -> Result<Option<Frame<T>>> {
        // The frame stays queued meanwhile: a callback of the host's may panic in the poll.
        if let Some(QueuedFrame { state, .. }) = self.queue.front_mut()
            && let FrameState::InFlight(pending) = state
        {
            let Some(outcome) = arrive(pending).transpose() else { return Ok(None) };
            *state = FrameState::Arrived(Box::new(outcome));
        }
        let Some(QueuedFrame { state: FrameState::Arrived(outcome), sequence, tag, permit }) =
            self.queue.pop_front()
        else {
            return Ok(None);
        };
        *if outcome.is_ok() { &mut self.progress.delivered } else { &mut self.progress.failed } += 1;
        Ok(Some(Frame { pixels: (*outcome)?, sequence, tag, permit: Some(permit) }))
    }
}

#[cfg(not(target_family = "wasm"))]
impl<T> Capture<T> {
    /// Waits for each frame that is still in flight, in order. Submit their encoders first.
    pub fn drain(&mut self) -> impl Iterator<Item = Result<Frame<T>>> {
        std::iter::from_fn(|| self.take(|pending| pending.wait_in_place().map(Some)).transpose())
    }

    fn wait_limit(&self) -> Duration {
        self.readback.engine.device.config.wait_limit
    }

    /// Waits until less is held.
    fn make_room(&mut self) -> Result<()> {
        let held = self.account.held();
        if self.budget.admits(held, self.frame_bytes) {
            return Ok(());
        }
        if held.frames > self.queue.len() {
            let limit = self.wait_limit();
            crate::error::ensure!(
                self.account.await_release(held, limit),
                TimedOut,
                "no frame was dropped within {limit:?} and the budget is full; drop frames, or keep them with Frame::into_owned"
            );
            return Ok(());
        }
        // Only this thread could make room, by taking a frame. If the frames have just grown, it could
        // not know that, so the oldest moves out of the pool to wait for it.
        let in_flight = self.queue.iter_mut().find_map(|QueuedFrame { state, permit, .. }| {
            matches!(state, FrameState::InFlight(_)).then_some((state, permit))
        });
        let Some((state, permit)) = in_flight.filter(|_| held.frames < self.budget.frames) else {
            crate::error::bail!(
                InvalidOperation,
                "the budget is full of frames that were never taken; call try_next after each submit"
            );
        };
        if let FrameState::InFlight(pending) = state {
            match pending.wait_in_place() {
                Err(unfinished) if !pending.is_taken() => return Err(unfinished),
                outcome => *state = FrameState::Arrived(Box::new(outcome.map(Pixels::into_owned))),
            }
        }
        permit.release_bytes();
        Ok(())
    }
}
