//! From a texture and a time each frame to a file that plays.
//!
//! ```text
//! render thread   scheduler (timeline, reads) ─► queue ─┐
//! writer thread                                         └─► inbox ─► writer ─► sink: an encoder, Y4M, pictures or the host's
//! audio thread    sound ─────────────────────────────────────────────┘
//! ```
//!
//! Only `reads` knows the device, and only the runner and the sinks know threads and the wall clock.

// A browser has no use for what only files and ffmpeg need.
#![cfg_attr(target_family = "wasm", allow(dead_code))]

mod cadence;
mod clock;
#[cfg(any(not(target_family = "wasm"), feature = "webcodecs"))]
mod encoders;
mod encoding;
#[cfg(not(target_family = "wasm"))]
mod files;
mod frame_rate;
mod hdr_metadata;
mod inbox;
mod lag;
#[cfg(all(target_family = "wasm", feature = "webcodecs"))]
mod memory_file;
#[cfg(any(
    all(not(target_family = "wasm"), any(feature = "h264", feature = "replay")),
    all(target_family = "wasm", feature = "webcodecs")
))]
mod mp4;
mod queue;
mod reads;
#[cfg(all(not(target_family = "wasm"), feature = "replay"))]
mod replay;
mod scheduler;
mod sink;
mod sound;
mod stall;
#[cfg(target_family = "wasm")]
mod tasks;
#[cfg(test)]
mod tests;
#[cfg(not(target_family = "wasm"))]
mod threads;
mod timeline;
mod video;
mod watched_sink;
mod writer;

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

pub use self::encoding::{Encoder, Quality};
use self::frame_rate::FrameRate;
pub use self::hdr_metadata::HdrMetadata;
#[cfg(all(target_family = "wasm", feature = "webcodecs"))]
pub use self::memory_file::MemoryFile;
use self::queue::{Queue, Status};
use self::reads::Reads;
#[cfg(all(not(target_family = "wasm"), feature = "replay"))]
pub use self::replay::{PendingSave, Replay};
use self::scheduler::{Scheduler, Verdict};
use self::sink::SendOnNative;
pub use self::sink::{Repeats, Sink, SinkError};
use self::sound::SoundTrack;
pub use self::sound::{Sound, SoundInput};
use self::stall::StallWatch;
#[cfg(target_family = "wasm")]
use self::tasks::Runner;
#[cfg(not(target_family = "wasm"))]
use self::threads::Runner;
pub use self::video::Video;
use self::writer::{WriterSettings, Writing};
use crate::capture::stream::handover::FrameInFlight;
use crate::error::ensure;
use crate::{Framebuffer, Readback, Result};

/// A page has one thread, which must not wait.
const CAN_BLOCK: bool = !cfg!(target_family = "wasm");

/// Records a video to a file, or to a [`Sink`] of your own.
///
/// 1. [`create`](Self::create) it with a path, whose extension chooses the format.
/// 2. Each frame, [`record`](Self::record) a texture into your encoder, and submit that.
/// 3. [`finish`](Self::finish) it. Dropping it does the same, and only logs an error.
///
/// | Extension | Holds | Needs |
/// |---|---|---|
/// | `.mp4` | H.264, or HEVC for HDR | `ffmpeg`, or the feature `h264` |
/// | `.mov`, `.mkv` | the same | `ffmpeg` |
/// | `.webm` | VP9 | `ffmpeg` |
/// | `.gif` | at most 50 frames a second | |
/// | `.y4m` | uncompressed video | |
/// | `.png`, `.exr` | a file for each frame: `shot.png` gives `shot_000000.png` and so on | for EXR, that feature |
///
/// `Recorder::replay` (feature `replay`) keeps just the newest video. In a browser, `Recorder::in_memory` (feature
/// `webcodecs`) makes the bytes of an MP4.
///
/// ```
/// # include!("../doctest.rs"); fn main() -> Result<()> { let (device, queue, texture) = red_texture();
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
    runner: Option<Runner>,
    sound: Option<Sound>,
    sound_input: Option<SoundInput>,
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
    /// Sound that was pushed and is not in the video: it found no room, came too late, overlapped other sound, or lay
    /// over a second past the end.
    pub lost_sound: Duration,
}

impl Recorder {
    /// Starts a recording. An earlier file at `path` is replaced when the first frame is written.
    ///
    /// **It waits while an encoder is chosen**, by a trial with one frame and these settings. With ffmpeg that usually
    /// takes a few tenths of a second, the first time. On a render thread, set [`Video::open_in_background`].
    ///
    /// # Errors
    ///
    /// If the extension is unknown, the settings do not go together, the path cannot be written or is in use by another
    /// recorder, or no encoder here can serve the settings. An earlier file is then untouched.
    #[cfg(not(target_family = "wasm"))]
    pub fn create(readback: &Readback, path: impl AsRef<std::path::Path>, video: Video) -> Result<Self> {
        let path = path.as_ref();
        Self::start(readback, video, path.display().to_string(), |video, watch| {
            files::sink_for(path, video, watch)
        })
    }

    /// Starts a recording that goes to `sink`. It waits for [`Sink::open`], except in a browser or with
    /// [`Video::open_in_background`].
    ///
    /// # Errors
    ///
    /// If the sink and the settings do not go together, or the sink fails to open.
    pub fn to_sink<S: Sink>(readback: &Readback, sink: S, video: Video) -> Result<Self> {
        Self::start(readback, video, std::any::type_name::<S>().into(), |_, _| Ok(Box::new(sink)))
    }

    fn start(
        readback: &Readback,
        video: Video,
        destination: String,
        make_sink: impl FnOnce(&Video, &Arc<StallWatch>) -> Result<Box<dyn Sink>>,
    ) -> Result<Self> {
        let Video { rate, has_fixed_step, opens_in_background, stall_limit, sound, .. } = video;
        video.check()?;
        let watch = Arc::new(StallWatch::new(stall_limit));
        let sink = make_sink(&video, &watch)?;
        let request = video.request(sink.request())?;
        ensure!(
            sound.is_none() || sink.takes_sound(),
            InvalidOperation,
            "{destination} cannot hold sound; record to .mp4, .mov, .mkv or .webm through ffmpeg, or leave Video::sound out"
        );

        let queue = Arc::new(Queue::new());
        let scheduler = Scheduler::new(queue.clone(), &video);
        let frames_wait = rate.time_of(video.budget_or_default().frames as u64);
        let (sound_input, track) =
            sound.map(|sound| SoundTrack::new(sound, frames_wait, &scheduler.sound_clock)).unzip();
        let wait_limit = readback.engine.device.config.wait_limit;
        let writing = Writing {
            sink,
            sound: track,
            watch,
            settings: WriterSettings { rate, has_fixed_step, wait_limit },
        };
        let mut recorder = Self {
            runner: Some(Runner::start(&queue, writing, destination.clone())?),
            scheduler,
            reads: Reads::new(readback, request, video),
            queue,
            sound,
            sound_input,
            rate,
            room_limit: wait_limit.saturating_add(stall_limit),
            destination,
        };
        if CAN_BLOCK && !opens_in_background {
            pollster::block_on(recorder.opening())?;
        }
        Ok(recorder)
    }

    async fn opening(&mut self) -> Result<()> {
        let has_opened =
            |status: Status| (status.is_open || status.outcome.is_some()).then_some(status.is_open);
        if self.queue.until(has_opened).await { Ok(()) } else { self.outcome().await }
    }

    /// The encoder's name: ffmpeg's for it, such as `libx264` or `h264_nvenc`; `OpenH264` or `GIF` in process; or in a
    /// browser the codec string. `None` until the recorder is open, and for Y4M and pictures.
    pub fn encoder(&self) -> Option<&str> {
        self.queue.encoder.get().map(String::as_str)
    }

    /// Gives the input for [`Video::sound`], once. Move it to the thread that has the samples. While it gets none,
    /// the track is silent.
    pub fn take_sound_input(&mut self) -> Option<SoundInput> {
        self.sound_input.take()
    }

    /// Records `source` as it is at this point of `encoder`, fitted to the video's size. Tells whether the frame
    /// has a place of its own. One that has none is still shown if a pause follows it.
    ///
    /// `time` is on any clock, and the first frame's is the video's start. In real time only the first frame may wait,
    /// for a shader; on wgpu's GL backend a resized source may too. With a [fixed step](Video::fixed_step), `time`
    /// is ignored and this waits for room. A browser cannot, so there await [`room`](Self::room) first.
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
                Verdict::MustWait => {
                    ensure!(
                        CAN_BLOCK,
                        InvalidOperation,
                        "the budget is full; await Recorder::room before each frame"
                    );
                    pollster::block_on(self.fewer_waiting_than(status.waiting))?;
                }
                verdict => return Ok(verdict == Verdict::Sent),
            }
        }
    }

    /// Awaits room in the budget, so that the next `record` neither waits nor drops its frame for want of it.
    ///
    /// # Errors
    ///
    /// If writing has failed, or no frame is written within the limits for a wait and a stall.
    pub async fn room(&self) -> Result<()> {
        self.fewer_waiting_than(self.reads.capacity().max(1)).await?;
        self.queue.status().outcome.unwrap_or(Ok(()))
    }

    /// It ends with the recording too.
    async fn fewer_waiting_than(&self, count: usize) -> Result<()> {
        let (limit, start) = (self.room_limit, self.queue.status().clock);
        let has_room = self.queue.until(|now| {
            let has_room = now.waiting < count || now.outcome.is_some();
            (has_room || now.clock - start >= limit).then_some(has_room)
        });
        let has_room = has_room.await;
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
        let lost_frames = self.scheduler.sound_clock.lost.load(Relaxed);
        let lost_sound = self.sound.map_or(Duration::ZERO, |sound| sound.time_of(lost_frames));
        RecorderProgress {
            written,
            duration,
            repeated,
            dropped: dropped + lost,
            surplus,
            waiting,
            lost_sound,
        }
    }

    /// Waits until every frame is written and the file is complete. Submit the last frame's encoder first.
    ///
    /// # Errors
    ///
    /// If no frame was recorded, the file could not be written, or ffmpeg has failed or stalled. The message
    /// quotes ffmpeg. What was written until then still plays.
    #[cfg(not(target_family = "wasm"))]
    pub fn finish(self) -> Result<RecorderProgress> {
        pollster::block_on(self.finish_async())
    }

    /// Like [`finish`](Self::finish), to be awaited on any executor. The work goes on whether or not it is polled.
    /// Dropping the future waits for that, as dropping the recorder does, except in a browser.
    pub fn finish_async(mut self) -> impl Future<Output = Result<RecorderProgress>> + SendOnNative {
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
        self.runner.take().into_iter().for_each(Runner::join);
        outcome
    }
}

impl Drop for Recorder {
    fn drop(&mut self) {
        let Some(runner) = self.runner.take() else { return };
        self.end();
        let (queue, destination) = (self.queue.clone(), std::mem::take(&mut self.destination));
        Runner::complete(async move {
            let outcome = queue.until(|status| status.outcome).await;
            runner.join();
            if let Err(error) = outcome {
                log::error!("the recording to {destination} has failed: {error}");
            }
        });
    }
}
