//! Hands frames to the consumer's own thread or task as they arrive.

use std::fmt;
use std::sync::Arc;
use std::time::Duration;

use super::queue::inbox::{Inbox, Needs};
use super::queue::producer::{DeviceInbox, DeviceQueue};
use super::queue::stall::StallWatch;
use super::queue::{Queue, Runner, SentFrame};
use super::{Budget, Capture, Frame, Progress, WhenFull};
use crate::error::error;
use crate::sync::SendOnNative;
use crate::{Framebuffer, Readback, Request, Result};

/// A stream whose frames go to another thread or task as they arrive, with no help from the render thread. So even a
/// program that draws only on demand delivers its last frame.
///
/// 1. [`new`](Self::new) gives the view, and the [`LiveFrames`] for the consumer.
/// 2. [`record`](Self::record) each frame, and submit the encoder.
/// 3. Drop the view. The consumer gets the frames that are left, and then `None`.
///
/// ```
/// # include!("../doctest.rs"); fn main() -> Result<()> { let (device, queue, texture) = red_texture();
/// use wgpu_readback::capture::{Budget, LiveView, WhenFull};
/// use wgpu_readback::{Readback, Request};
///
/// let budget = Budget::new().when_full(WhenFull::KeepNewest);
/// let (mut view, mut frames) = LiveView::new(&Readback::new(&device, &queue), Request::rgba8(), budget)?;
/// let viewer = std::thread::spawn(move || -> Result<_> {
///     let mut latest = None;
///     while let Some(frame) = frames.wait_next()? {
///         latest = Some(*frame.tag());
///     }
///     Ok(latest)
/// });
/// for time in [0.0, 0.1, 0.2] {
///     let mut encoder = device.create_command_encoder(&Default::default());
///     view.record(&mut encoder, &texture, time)?;
///     queue.submit([encoder.finish()]);
/// }
/// drop(view);
/// assert_eq!(viewer.join().unwrap()?, Some(0.2));
/// # Ok(()) }
/// ```
///
/// A frame counts against the [`Budget`] until the consumer drops it. [`WhenFull`] says what happens when the consumer
/// is slow.
pub struct LiveView<T = ()> {
    capture: Capture,
    queue: Arc<DeviceQueue<Numbered<T>, Delivered>>,
    needs: Needs,
}

/// The consumer's end of a [`LiveView`]. Dropping it frees the frames that are left, and ends the view.
pub struct LiveFrames<T = ()> {
    inbox: DeviceInbox<Numbered<T>, Delivered>,
}

struct Numbered<T> {
    sequence: u64,
    tag: T,
}

/// How many frames and errors the consumer has been given.
#[derive(Clone, Copy, Debug, Default)]
struct Delivered {
    frames: u64,
    errors: u64,
}

impl<T: SendOnNative + 'static> LiveView<T> {
    /// A view that reads each frame with `request`, and its consumer's end.
    ///
    /// # Errors
    ///
    /// If no thread can be started.
    pub fn new(readback: &Readback, request: Request, budget: Budget) -> Result<(Self, LiveFrames<T>)> {
        let (capture, queue) = (Capture::new(readback, request, budget), Queue::new());
        let needs = match budget.when_full {
            WhenFull::Drop => Needs::TimelyFrames,
            #[cfg(not(target_family = "wasm"))]
            WhenFull::Wait => Needs::EveryFrame,
            WhenFull::KeepNewest => Needs::NewestFrame,
        };
        // The watch sees no call of the consumer's, so the consumer may take as long as it likes.
        Runner::start_clock(&queue, &StallWatch::new("a live view".into(), Duration::MAX, ""))?;
        let inbox = Inbox::new(queue.clone(), needs, capture.device().config.wait_limit);
        Ok((Self { capture, queue, needs }, LiveFrames { inbox }))
    }

    /// Changes the request for the frames from now on.
    pub fn set_request(&mut self, request: Request) {
        self.capture.set_request(request);
    }

    /// Records a read of `source`, which may differ in size from the last. Gives the frame's sequence number, or `None` if
    /// the budget is full and the frame was dropped.
    ///
    /// # Errors
    ///
    /// As for [`Capture::record`], and the view goes on. Once its [`LiveFrames`] are dropped, every call is an error.
    pub fn record(
        &mut self,
        encoder: &mut wgpu::CommandEncoder,
        source: impl Into<Framebuffer>,
        tag: T,
    ) -> Result<Option<u64>> {
        self.queue.status().check()?;
        if self.needs == Needs::NewestFrame {
            self.queue.replace_arrived(1);
            if !self.capture.has_room() {
                self.queue.replace_arrived(0);
            }
        }
        let sequence = self.capture.record(encoder, source, ())?;
        // Let the inbox give up an unsubmitted frame for a full budget only once that frame has kept another out.
        let may_keep_out = sequence.is_none() || self.needs == Needs::EveryFrame;
        self.queue.update(|status| status.capacity = may_keep_out.then(|| self.capture.capacity()));
        if let Some((sequence, read)) = sequence.zip(self.capture.hand_over()) {
            self.queue.send(read, Numbered { sequence, tag });
        }
        Ok(sequence)
    }

    /// What has become of the frames so far.
    pub fn progress(&self) -> Progress {
        let status = self.queue.status();
        let Delivered { frames: delivered, errors: failed } = status.progress;
        Progress { delivered, failed, replaced: status.replaced, ..self.capture.progress() }
    }
}

impl<T> LiveFrames<T> {
    /// Awaits the next frame, on any executor. Gives `None` once the view is dropped and no frame is left. Dropping the
    /// future loses no frame.
    ///
    /// On the CPU route the frame is packed in this call. Its pixels may be [mapped memory](crate::Pixels).
    ///
    /// # Errors
    ///
    /// If that frame's read has failed, or was never submitted. The view goes on.
    pub async fn next(&mut self) -> Result<Option<Frame<T>>> {
        let Some(mut sent) = self.inbox.next_frame().await else {
            self.inbox.queue.conclude(Ok(()));
            return Ok(None);
        };
        let results = sent.take_results();
        self.inbox.queue.update(|status| {
            status.progress.frames += u64::from(results.is_ok());
            status.progress.errors += u64::from(results.is_err());
        });
        let SentFrame { read, tag: Numbered { sequence, tag }, .. } = sent;
        Ok(Some(read.into_frame(results?, sequence, tag)))
    }

    /// Like [`next`](Self::next), but blocks.
    #[cfg(not(target_family = "wasm"))]
    pub fn wait_next(&mut self) -> Result<Option<Frame<T>>> {
        pollster::block_on(self.next())
    }
}

impl<T> Drop for LiveView<T> {
    fn drop(&mut self) {
        self.queue.end();
    }
}

impl<T> Drop for LiveFrames<T> {
    fn drop(&mut self) {
        self.inbox.queue.conclude(Err(error!(
            InvalidOperation,
            "the live view's LiveFrames were dropped, so nobody takes its frames; drop the view, or make a new one"
        )));
    }
}

impl<T> fmt::Debug for LiveView<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("LiveView").field("status", &self.queue.status()).finish_non_exhaustive()
    }
}

impl<T> fmt::Debug for LiveFrames<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("LiveFrames").field("status", &self.inbox.queue.status()).finish_non_exhaustive()
    }
}
