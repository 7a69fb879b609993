//! Where a recorder's frames go.

use std::fmt;
use std::task::{Context, Poll};
use std::time::Duration;

use super::sink_settings::SinkSettings;
use crate::sync::SendOnNative;
use crate::{Pixels, Request};

/// What a [`Sink`] fails with. The recorder's error quotes it, and has it as its `source`.
pub type SinkError = Box<dyn std::error::Error + Send + Sync>;

/// Takes the frames of a [`Recorder`](super::Recorder), in order and with their times. Give one to
/// [`Recorder::to_sink`](super::Recorder::to_sink); `examples/sink.rs` shows how.
///
/// `configure`, `request` and `takes_sound` are called as the recorder is made. Its other methods are called on the
/// recorder's thread, and may block. While they do, frames wait
/// within the budget. A call that fails, panics or outlasts [`Video::stall_limit`](super::Video::stall_limit) ends the
/// recording with an error.
///
/// In a browser they are called on the page's thread, and the sink need not be `Send`. It must not block there, and has
/// [`poll_ready`](Self::poll_ready) for that.
pub trait Sink: SendOnNative + 'static {
    /// Is told the video's size, rate, quality, colours and sound, before any other call. An error refuses them.
    fn configure(&mut self, settings: &SinkSettings) -> Result<(), SinkError> {
        _ = settings;
        Ok(())
    }

    /// The format and layout that it wants, such as [`Request::nv12`].
    ///
    /// The recorder fits each frame to the video's size. Colour settings and a route that this leaves out are the
    /// video's.
    fn request(&self) -> Request;

    /// Gets ready, before any frame. This is the place for slow work.
    fn open(&mut self) -> Result<(), SinkError> {
        Ok(())
    }

    /// What [`Recorder::encoder`](super::Recorder::encoder) is to give. It is asked once, after `open`.
    fn encoder(&self) -> Option<&str> {
        None
    }

    /// Takes a new frame, which is on show from `time` until the next one. The frame is in ordinary memory and may be kept.
    /// Once it is dropped, that memory serves a later frame; `Pixels::into_vec` takes it away instead.
    ///
    /// The first frame's time is zero, and every time is a whole number of the video's frame times.
    fn write(&mut self, frame: Pixels, time: Duration) -> Result<(), SinkError>;

    /// Takes the latest frame's share of the [budget](super::Video::budget), after `write`. A sink that only queues its frames
    /// keeps the share until it is done with the frame, so that the budget bounds its queue too.
    ///
    /// It must drop the share without waiting for a later frame, since the budget may have room for no other.
    fn keep_in_budget(&mut self, share: BudgetShare) -> Result<(), SinkError> {
        drop(share);
        Ok(())
    }

    /// Whether it wants calls of [`repeat`](Self::repeat). It is asked once, after `open`.
    fn repeats(&self) -> Repeats {
        Repeats::Never
    }

    /// Shows at `time` what was on show just before it.
    fn repeat(&mut self, time: Duration) -> Result<(), SinkError> {
        _ = time;
        Ok(())
    }

    /// Whether it can hold sound. If not, [`Video::sound`](super::Video::sound) is refused.
    fn takes_sound(&self) -> bool {
        false
    }

    /// Takes the next interleaved samples of one unbroken track, which starts with the video and is as long.
    /// [`SinkSettings::sound`] has their channels and rate.
    ///
    /// They come after the first frame, and about half a second behind the frames.
    fn write_sound(&mut self, samples: &[f32]) -> Result<(), SinkError> {
        _ = samples;
        Ok(())
    }

    /// Whether it has [`replace_sound`](Self::replace_sound). It is asked once, after `open`.
    fn can_replace_sound(&self) -> bool {
        false
    }

    /// Takes the whole track again, in blocks, after [`finish`](Self::finish).
    ///
    /// It is called if the step is fixed and the host's sound began only after the frames that it belongs to.
    /// [`write_sound`](Self::write_sound) has then had nothing but silence. Without this, such a sink gets only the sound
    /// that came in time.
    fn replace_sound(&mut self, track: &mut dyn Iterator<Item = Vec<f32>>) -> Result<(), SinkError> {
        _ = track;
        Ok(())
    }

    /// For a sink that works asynchronously. After each of the calls that can fail, this is awaited before the next.
    fn poll_ready(&mut self, context: &mut Context<'_>) -> Poll<Result<(), SinkError>> {
        _ = context;
        Poll::Ready(Ok(()))
    }

    /// Completes the video, which ends at `end`. That is zero if no frame was written.
    ///
    /// Once `open` has succeeded, it is called after an error too, so that what was written is kept.
    fn finish(&mut self, end: Duration) -> Result<(), SinkError> {
        _ = end;
        Ok(())
    }
}

/// Until this is dropped, a frame counts against its recorder's budget, and as waiting. See [`Sink::keep_in_budget`].
pub struct BudgetShare {
    pub(super) _frame: Box<dyn SendOnNative>,
}

impl fmt::Debug for BudgetShare {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("BudgetShare").finish_non_exhaustive()
    }
}

/// What a [`Sink`] gets for a time of the video that has no new frame.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Repeats {
    /// Nothing: the frame before lasts longer.
    Never,
    /// A repeat, while the sink keeps up and the pause is at most two seconds. Otherwise nothing.
    WhileKeepingUp,
    /// A repeat, always and in order. While the sink fills a long pause, new frames may be dropped.
    InOrder,
    /// A repeat, always. It comes after later frames where it would hold them up, so the sink must be able to go
    /// back. The repeats of one gap come in order.
    Eventually,
}
