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
/// `configure`, `request` and `takes_sound` are called on the thread that calls `to_sink`, before that call returns.
/// Every other method is called on the recorder's own thread, and may block. While a method blocks, frames wait within
/// the budget. A call that fails, panics or outlasts [`Video::stall_limit`](super::Video::stall_limit) ends the
/// recording with an error.
///
/// In a browser every method is called on the page's thread, and the sink need not be `Send`. A sink must not block
/// there; use [`poll_ready`](Self::poll_ready) to wait.
pub trait Sink: SendOnNative + 'static {
    /// Receives the video's size, rate, quality, colours and sound, before any other call. Return an error to refuse
    /// those settings.
    fn configure(&mut self, settings: &SinkSettings) -> Result<(), SinkError> {
        _ = settings;
        Ok(())
    }

    /// The format and layout of the frames that the sink wants, such as [`Request::nv12`].
    ///
    /// The recorder fits each frame to the video's size. If the request sets no route or colour options, the video's
    /// are used.
    fn request(&self) -> Request;

    /// Prepares the sink, before the first frame. Do slow work here.
    fn open(&mut self) -> Result<(), SinkError> {
        Ok(())
    }

    /// The name that [`Recorder::encoder`](super::Recorder::encoder) returns. This is called once, after `open`.
    fn encoder(&self) -> Option<&str> {
        None
    }

    /// Takes a new frame, which is shown from `time` until the next frame. The frame is in ordinary memory, and the
    /// sink may keep it. Once the frame is dropped, the recorder reuses its memory, unless `Pixels::into_vec` has taken
    /// that.
    ///
    /// The first frame's time is zero, and every time is a whole number of the video's frame times.
    fn write(&mut self, frame: Pixels, time: Duration) -> Result<(), SinkError>;

    /// Takes the latest frame's share of the [budget](super::Video::budget), after `write`. A sink that queues its
    /// frames should keep the share until it is done with the frame, so that the budget bounds the sink's queue too.
    ///
    /// The sink must drop the share without waiting for a later frame, since the budget may have no room for another.
    fn keep_in_budget(&mut self, share: BudgetShare) -> Result<(), SinkError> {
        drop(share);
        Ok(())
    }

    /// When the sink wants calls of [`repeat`](Self::repeat). This is called once, after `open`.
    fn repeats(&self) -> Repeats {
        Repeats::Never
    }

    /// Shows the previous picture again at `time`.
    fn repeat(&mut self, time: Duration) -> Result<(), SinkError> {
        _ = time;
        Ok(())
    }

    /// Whether the sink can hold sound. If it cannot, [`Video::sound`](super::Video::sound) is refused.
    fn takes_sound(&self) -> bool {
        false
    }

    /// Takes the next interleaved samples of one unbroken track, which starts and ends with the video.
    /// [`SinkSettings::sound`] has the samples' channels and rate.
    ///
    /// No samples come before the first frame, and they run about half a second behind the frames.
    fn write_sound(&mut self, samples: &[f32]) -> Result<(), SinkError> {
        _ = samples;
        Ok(())
    }

    /// Whether the sink implements [`replace_sound`](Self::replace_sound). This is called once, after `open`.
    fn can_replace_sound(&self) -> bool {
        false
    }

    /// Takes the whole track again, in blocks, after [`finish`](Self::finish).
    ///
    /// The recorder calls this if the step is fixed and the host began to push sound only after the frames that the
    /// sound belongs to. [`write_sound`](Self::write_sound) has then had nothing but silence. A sink without this
    /// method gets only the sound that came in time.
    fn replace_sound(&mut self, track: &mut dyn Iterator<Item = Vec<f32>>) -> Result<(), SinkError> {
        _ = track;
        Ok(())
    }

    /// Lets a sink work asynchronously. After each call that can fail, the recorder awaits this before it makes the
    /// next call.
    fn poll_ready(&mut self, context: &mut Context<'_>) -> Poll<Result<(), SinkError>> {
        _ = context;
        Poll::Ready(Ok(()))
    }

    /// Completes the video, which ends at `end`. If no frame was written, `end` is zero.
    ///
    /// Once `open` has succeeded, this is called even after an error, so that the frames written so far are kept.
    fn finish(&mut self, end: Duration) -> Result<(), SinkError> {
        _ = end;
        Ok(())
    }
}

/// While this lives, a frame counts against its recorder's budget, and is reported as waiting. See
/// [`Sink::keep_in_budget`].
pub struct BudgetShare {
    pub(super) _frame: Box<dyn SendOnNative>,
}

impl fmt::Debug for BudgetShare {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("BudgetShare").finish_non_exhaustive()
    }
}

/// What a [`Sink`] gets for a slot of the video that has no new frame.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Repeats {
    /// Nothing: the previous frame lasts longer.
    Never,
    /// A repeat, while the sink keeps up and the pause is at most two seconds. Otherwise nothing.
    WhileKeepingUp,
    /// A repeat, always and in order. While the sink fills a long pause, new frames may be dropped.
    InOrder,
    /// A repeat, always. If repeats would hold up later frames, they come after those frames, so the sink must be able
    /// to seek back. The repeats of one gap come in order.
    Eventually,
}
