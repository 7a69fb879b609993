//! From a texture and a time each frame to a file that plays.
//!
//! ```text
//! render thread   scheduler (timeline, reads) ─► queue ─┐
//! writer thread                                         └─► inbox ─► writer ─► sink: ffmpeg, Y4M, pictures or the host's
//! ```
//!
//! Only `reads` knows the device, and only `threads` and the sinks know threads and the wall clock.

mod backlog;
mod cadence;
mod ffmpeg;
mod files;
mod frame_rate;
mod inbox;
mod queue;
mod reads;
mod scheduler;
mod sink;
mod stall;
#[cfg(test)]
mod tests;
mod threads;
mod timeline;
mod video;
mod writer;

use std::path::Path;
use std::sync::Arc;
use std::time::Duration;

use self::frame_rate::FrameRate;
use self::queue::{Queue, Status};
use self::reads::Reads;
use self::scheduler::{Scheduler, Verdict};
pub use self::sink::{Repeats, Sink, SinkError};
use self::stall::StallWatch;
use self::threads::Threads;
pub use self::video::Video;
use self::writer::WriterSettings;
use super::stream::handover::FrameInFlight;
use crate::error::ensure;
use crate::{Framebuffer, Readback, Result};

/// Records a video to a file, or to a [`Sink`] of your own.
///
/// 1. [`create`](Self::create) it with a path, whose extension chooses the format.
/// 2. Each frame, [`record`](Self::record) a texture into your encoder, and submit that.
/// 3. [`finish`](Self::finish) it. Dropping it does the same, and only logs an error.
///
/// | Extension | Holds | Needs |
/// |---|---|---|
/// | `.mp4`, `.mov`, `.mkv` | H.264, or HEVC for HDR | `ffmpeg` |
/// | `.webm` | VP9 | `ffmpeg` |
/// | `.gif` | at most 50 frames a second | `ffmpeg` |
/// | `.y4m` | uncompressed video | |
/// | `.png`, `.exr` | a file for each frame: `shot.png` gives `shot_000000.png` and so on | for EXR, that feature |
///
/// ```
/// # include!("../../doctest.rs"); fn main() -> Result<()> { let (device, queue, texture) = red_texture();
/// # let path = std::env::temp_dir().join("wgpu-readback-doctest.y4m");
/// use std::time::Duration;
/// use wgpu_readback::Readback;
/// use wgpu_readback::capture::{Recorder, Video};
///
/// let readback = Readback::new(&device, &queue);
/// let mut recorder = Recorder::create(&readback, &path, Video::new(64, 36).fps(10))?;
/// for milliseconds in [0, 100, 900] {
///     let mut encoder = device.create_command_encoder(&Default::default());
///     recorder.record(&mut encoder, &texture, Duration::from_millis(milliseconds))?;
///     queue.submit([encoder.finish()]);
/// }
/// assert_eq!(recorder.finish()?.duration, Duration::from_secs(1));
/// # std::fs::remove_file(path).unwrap(); Ok(()) }
/// ```
#[derive(Debug)]
pub struct Recorder {
    scheduler: Scheduler<FrameInFlight>,
    reads: Reads,
    queue: Arc<Queue<FrameInFlight>>,
    /// `None` once the host has been given the outcome.
    threads: Option<Threads>,
    rate: FrameRate,
    /// How long a fixed step waits for room.
    room_limit: Duration,
    /// The path, or the sink's type, for messages.
    destination: String,
}

/// How far a [`Recorder`] has come.
///
/// A place is one frame's time in the video. Once it is finished, `written - repeated + dropped + surplus` is the
/// number of frames that were rendered.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct RecorderProgress {
    /// The video's places that are written, repeated ones included.
    pub written: u64,
    /// How long those last.
    pub duration: Duration,
    /// Places that have no frame of their own and show the one rendered before, by a copy or by a longer frame.
    pub repeated: u64,
    /// Rendered frames that lost their place: the budget was full, a shader was being compiled, or their read failed.
    pub dropped: u64,
    /// Rendered frames that had no place of their own, because the renderer is faster than the video.
    pub surplus: u64,
    /// Frames that are recorded and not yet written.
    pub waiting: usize,
}

impl Recorder {
    /// Starts a recording. An earlier file at `path` is replaced when the first frame is written.
    ///
    /// **It waits for a trial of ffmpeg**, which encodes one frame with these settings and usually takes a few tenths
    /// of a second. On a render thread, set [`Video::open_in_background`].
    ///
    /// # Errors
    ///
    /// If the extension is unknown, the settings do not go together, the path cannot be written or is in use by another
    /// recorder, or ffmpeg is needed and fails its trial. An earlier file is then untouched.
    pub fn create(readback: &Readback, path: impl AsRef<Path>, video: Video) -> Result<Self> {
        let watch = Arc::new(StallWatch::new(video.stall_limit));
        let sink = files::sink_for(path.as_ref(), &video, &watch)?;
        Self::start(readback, sink, video, watch, path.as_ref().display().to_string())
    }

    /// Starts a recording that goes to `sink`. It waits for [`Sink::open`], unless [`Video::open_in_background`] is set.
    ///
    /// # Errors
    ///
    /// If the sink's request and the settings do not go together, or the sink fails to open.
    pub fn to_sink<S: Sink>(readback: &Readback, sink: S, video: Video) -> Result<Self> {
        let watch = Arc::new(StallWatch::new(video.stall_limit));
        Self::start(readback, Box::new(sink), video, watch, std::any::type_name::<S>().into())
    }

    fn start(
        readback: &Readback,
        sink: Box<dyn Sink>,
        video: Video,
        watch: Arc<StallWatch>,
        destination: String,
    ) -> Result<Self> {
        let Video { rate, has_fixed_step, opens_in_background, stall_limit, .. } = video;
        let wait_limit = readback.engine.device.config.wait_limit;
        let request = video.request(sink.request())?;
        let (queue, settings) = (Arc::new(Queue::new()), WriterSettings { rate, has_fixed_step, wait_limit });
        let mut recorder = Self {
            threads: Some(Threads::start(&queue, sink, watch, settings, destination.clone())?),
            scheduler: Scheduler::new(queue.clone(), &video),
            reads: Reads::new(readback, request, video),
            queue,
            rate,
            room_limit: wait_limit.saturating_add(stall_limit),
            destination,
        };
        let has_opened =
            |status: Status| (status.is_open || status.outcome.is_some()).then_some(status.is_open);
        if !opens_in_background && !pollster::block_on(recorder.queue.until(has_opened)) {
            pollster::block_on(recorder.outcome())?;
        }
        Ok(recorder)
    }

    /// Records `source` as it is at this point of `encoder`, fitted to the video's size. Tells whether the frame
    /// has a place of its own. One that has none is still shown if a pause follows it.
    ///
    /// `time` is on any clock, and the first frame's is the video's start. In real time only the first frame may wait,
    /// for a shader; on wgpu's GL backend a resized source may too. With a [fixed step](Video::fixed_step), `time`
    /// is ignored and this waits for room.
    ///
    /// # Errors
    ///
    /// If the source cannot be read, the recording goes on. Once writing has failed, every call gives that error.
    pub fn record(
        &mut self,
        encoder: &mut wgpu::CommandEncoder,
        source: impl Into<Framebuffer>,
        time: Duration,
    ) -> Result<bool> {
        let framebuffer = source.into();
        loop {
            let status = self.queue.status();
            status.outcome.clone().transpose()?;
            match self.scheduler.offer(time, &mut self.reads.offer(encoder, &framebuffer))? {
                Verdict::MustWait => self.wait_for_room(&status)?,
                verdict => return Ok(verdict == Verdict::Sent),
            }
        }
    }

    /// Waits until fewer frames wait than `before`, or the recording has ended.
    fn wait_for_room(&self, before: &Status) -> Result<()> {
        let limit = self.room_limit;
        let has_room = pollster::block_on(self.queue.until(|now| {
            let has_room = now.waiting < before.waiting || now.outcome.is_some();
            (has_room || now.clock - before.clock >= limit).then_some(has_room)
        }));
        ensure!(
            has_room,
            TimedOut,
            "no frame was written in {limit:?}; submit each frame's encoder before you record many more"
        );
        Ok(())
    }

    /// In real time, keeps the latest frame on show until `time`. It is for a program that draws only on demand.
    pub fn hold_until(&mut self, time: Duration) -> Result<()> {
        self.scheduler.hold_until(time)
    }

    /// The counts of frames so far. It never waits.
    pub fn progress(&self) -> RecorderProgress {
        let Status { written, repeated, lost, waiting, .. } = self.queue.status();
        let Scheduler { dropped, surplus, .. } = self.scheduler;
        let duration = self.rate.time_of(written);
        RecorderProgress { written, duration, repeated, dropped: dropped + lost, surplus, waiting }
    }

    /// Waits until every frame is written and the file is complete. Submit the last frame's encoder first.
    ///
    /// # Errors
    ///
    /// If no frame was recorded, the file could not be written, or ffmpeg has failed or stalled. The message
    /// quotes ffmpeg. What was written until then still plays.
    pub fn finish(self) -> Result<RecorderProgress> {
        pollster::block_on(self.finish_async())
    }

    /// Like [`finish`](Self::finish), to be awaited on any executor. The work goes on whether or not it is polled.
    /// Dropping the future waits for that, as dropping the recorder does.
    pub fn finish_async(mut self) -> impl Future<Output = Result<RecorderProgress>> + Send {
        self.end();
        async move { self.outcome().await.map(|()| self.progress()) }
    }

    fn end(&mut self) {
        if self.queue.status().end.is_none() {
            self.scheduler.end(|| self.reads.take_spare());
        }
    }

    async fn outcome(&mut self) -> Result<()> {
        let outcome = self.queue.until(|status| status.outcome).await;
        self.threads.take().into_iter().for_each(Threads::join);
        outcome
    }
}

impl Drop for Recorder {
    fn drop(&mut self) {
        if self.threads.is_some() {
            self.end();
            if let Err(error) = pollster::block_on(self.outcome()) {
                log::error!("the recording to {} has failed: {error}", self.destination);
            }
        }
    }
}
