//! The calls of a stream that wait, and so do not exist in the browser.

use std::time::Duration;

use super::{Capture, FrameState, QueuedFrame};
use crate::capture::Frame;
use crate::error::{bail, ensure};
use crate::{ErrorKind, Pixels, Result};

impl<T> Capture<T> {
    /// Waits for each frame that is still in flight, in order. Submit their encoders first.
    pub fn drain(&mut self) -> impl Iterator<Item = Result<Frame<T>>> {
        std::iter::from_fn(|| self.take(|pending| pending.wait_in_place().map(Some)).transpose())
    }

    /// Waits for the oldest frame, unless it is not submitted yet.
    pub(super) fn take_if_submitted(&mut self) -> Result<Option<Frame<T>>> {
        let limit = self.wait_limit();
        self.take(|pending| match pending.wait_within(limit, Duration::from_millis(100)) {
            Err(error) if error.kind() == ErrorKind::NotSubmitted && !pending.is_taken() => Ok(None),
            other => other.map(Some),
        })
    }

    fn wait_limit(&self) -> Duration {
        self.readback.engine.device.config.wait_limit
    }

    /// Waits until the budget has been given back some room.
    pub(super) fn make_room(&mut self) -> Result<()> {
        profiling::scope!("readback: wait for room");
        let held = self.account.held();
        if self.budget.admits(held, self.frame_bytes) {
            return Ok(());
        }
        if held.frames > self.queue.len() {
            let limit = self.wait_limit();
            ensure!(
                self.account.await_release(held, limit),
                TimedOut,
                "no frame was dropped within {limit:?} and the budget is full; drop frames, or keep them with Frame::into_owned"
            );
            return Ok(());
        }
        // Only this thread could make room, by taking a frame. But if the frames have just grown, the host could not
        // know that it had to. So the oldest frame is copied out of the pool, and waits there to be taken.
        let in_flight = self.queue.iter_mut().find_map(|QueuedFrame { state, permit, .. }| {
            matches!(state, FrameState::InFlight(_)).then_some((state, permit))
        });
        let Some((state, permit)) = in_flight.filter(|_| held.frames < self.budget.frames) else {
            bail!(
                InvalidOperation,
                "the budget is full of frames that were never taken; call try_next after each submit"
            );
        };
        if let FrameState::InFlight(pending) = state {
            match pending.wait_in_place() {
                Err(unfinished) if !pending.is_taken() => return Err(unfinished),
                outcome => {
                    *state = FrameState::Arrived(
                        outcome.map(|set| set.into_iter().map(Pixels::into_owned).collect()),
                    )
                }
            }
        }
        permit.release_bytes();
        Ok(())
    }
}
