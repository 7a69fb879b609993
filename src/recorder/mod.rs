//! Turns a texture and a time for each frame into a video file.
//!
//! ```text
//! render thread   scheduler (timeline, reads) ─► queue ─┐
//! writer thread                                         └─► inbox ─► writer ─► sink: an encoder, Y4M, pictures or the host's
//! audio thread    sound ─────────────────────────────────────────────┘
//! ```
//!
//! Only `reads` uses the device, and only the producer and the sinks use threads and the wall clock. So the rest can be
//! tested in simulated time.

// A browser has no use for what only files and ffmpeg need.
#![cfg_attr(target_family = "wasm", allow(dead_code))]

mod cadence;
#[cfg(any(not(target_family = "wasm"), feature = "webcodecs"))]
mod encoders;
mod encoding;
#[cfg(not(target_family = "wasm"))]
mod files;
mod frame_rate;
mod hdr_metadata;
mod lag;
#[cfg(all(target_family = "wasm", feature = "webcodecs"))]
mod memory_file;
#[cfg(any(not(target_family = "wasm"), feature = "webcodecs"))]
mod mp4;
mod queue;
mod reads;
#[cfg(all(not(target_family = "wasm"), feature = "replay"))]
mod replay;
mod scheduler;
mod sink;
mod sink_settings;
mod sound;
#[cfg(test)]
mod tests;
mod timeline;
mod video;
mod watched_sink;
mod writer;

use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, OnceLock};
use std::time::Duration;

pub use self::encoding::{Encoder, Quality};
use self::frame_rate::FrameRate;
pub use self::hdr_metadata::HdrMetadata;
#[cfg(all(target_family = "wasm", feature = "webcodecs"))]
pub use self::memory_file::MemoryFile;
use self::queue::{FrameSlot, VideoProgress};
use self::reads::Reads;
#[cfg(all(not(target_family = "wasm"), feature = "replay"))]
pub use self::replay::{PendingSave, Replay};
use self::scheduler::{Scheduler, Verdict};
pub use self::sink::{BudgetShare, Repeats, Sink, SinkError};
pub use self::sink_settings::SinkSettings;
pub use self::sound::{Sound, SoundInput};
use self::sound::{SoundClock, SoundTrack};
pub use self::video::Video;
use self::writer::{WriterSettings, write_video};
use crate::capture::Capture;
use crate::capture::queue::Status;
use crate::capture::queue::inbox::Needs;
use crate::capture::queue::producer::Producer;
use crate::capture::queue::stall::StallWatch;
use crate::capture::stream::handover::FrameInFlight;
use crate::error::ensure;
use crate::sync::SendOnNative;
use crate::{Framebuffer, Readback, Result};

/// Records a video to a file, or to a [`Sink`] of your own.
///
/// 1. `create` it with a path, whose extension chooses the format.
/// 2. Each frame, [`record`](Self::record) a texture into your encoder, and submit that.
/// 3. `finish` it. Dropping it does the same, and only logs an error.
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
#[doc(alias("mp4", "gif", "movie", "ffmpeg"))]
#[derive(Debug)]
pub struct Recorder {
    scheduler: Scheduler<FrameInFlight>,
    reads: Reads,
    producer: Producer<FrameSlot, VideoProgress>,
    sound: Option<Sound>,
    sound_input: Option<SoundInput>,
    rate: FrameRate,
    /// A copy of the encoder's name from the shared status, which [`encoder`](Self::encoder) can lend without holding a
    /// lock.
    encoder: OnceLock<Arc<str>>,
}

/// How far a [`Recorder`] has come.
///
/// A slot is the time that one frame of the video is shown. Once the recording is finished,
/// `written - repeated + dropped + surplus` is the number of frames that were rendered.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct RecorderProgress {
    /// The video's slots that are written, including repeated ones.
    pub written: u64,
    /// How long the written slots last.
    pub duration: Duration,
    /// Slots that have no frame of their own, and show the previous frame again, by a copy or by a longer frame.
    pub repeated: u64,
    /// Rendered frames that lost their slot: the budget was full, a shader was being compiled, or their read failed.
    pub dropped: u64,
    /// Rendered frames that had no slot of their own, because the renderer is faster than the video.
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
    /// **This call waits while an encoder is chosen**, by a trial with one frame and these settings. With ffmpeg, the
    /// first such trial usually takes a few tenths of a second. On a render thread, set [`Video::open_in_background`].
    ///
    /// # Errors
    ///
    /// If the extension is unknown, the settings do not go together, the path cannot be written or is in use by another
    /// recorder, or no encoder here can serve the settings. An earlier file is then untouched.
    #[cfg(not(target_family = "wasm"))]
    pub fn create(readback: &Readback, path: impl AsRef<std::path::Path>, mut video: Video) -> Result<Self> {
        let path = path.as_ref();
        video.keeps_odd_sides = files::keeps_odd_sides(path, &video);
        Self::start(readback, video, path.display().to_string(), |video, watch, _| {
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
        video.encoder_options.warn_of_arguments("a sink of your own");
        Self::start(readback, video, std::any::type_name::<S>().into(), |_, _, _| Ok(Box::new(sink)))
    }

    fn start(
        readback: &Readback,
        video: Video,
        destination: String,
        make_sink: impl FnOnce(&Video, &Arc<StallWatch>, &Arc<SoundClock>) -> Result<Box<dyn Sink>>,
    ) -> Result<Self> {
        let Video { rate, has_fixed_step, opens_in_background, stall_limit, sound, .. } = video;
        video.check()?;
        let watch =
            StallWatch::new(format!("the recording to {destination}"), stall_limit, "Video::stall_limit");
        let sound_clock = Arc::default();
        let mut sink = make_sink(&video, &watch, &sound_clock)?;
        sink.configure(&SinkSettings::of(&video)).map_err(watched_sink::failure)?;
        let request = video.request(sink.request())?;
        ensure!(
            sound.is_none() || sink.takes_sound(),
            InvalidOperation,
            "{destination} cannot hold sound; record to .mp4, .mov, .mkv or .webm through ffmpeg, or leave Video::sound out"
        );

        let budget = video.budget_or_default();
        let frames_wait = rate.time_of(budget.frames as u64);
        let (sound_input, track) =
            sound.map(|sound| SoundTrack::new(sound, has_fixed_step, frames_wait, &sound_clock)).unzip();
        let writers_watch = watch.clone();
        let write = async move |inbox| {
            let settings = WriterSettings { rate, has_fixed_step };
            let outcome = write_video(inbox, &mut *sink, track, &writers_watch, settings).await;
            let _call = writers_watch.begin_call();
            drop(sink);
            outcome
        };
        let capture = Capture::new(readback, request.clone(), budget);
        let needs = if has_fixed_step { Needs::EveryFrame } else { Needs::TimelyFrames };
        let producer = Producer::start(capture, Some("Video::budget"), &watch, needs, write)?;
        let mut recorder = Self {
            scheduler: Scheduler::new(producer.queue.clone(), &video, sound_clock),
            reads: Reads::new(readback, request, video),
            producer,
            sound,
            sound_input,
            rate,
            encoder: OnceLock::new(),
        };
        // A page has one thread, which must not wait.
        if !cfg!(target_family = "wasm") && !opens_in_background {
            pollster::block_on(recorder.opening())?;
        }
        Ok(recorder)
    }

    async fn opening(&mut self) -> Result<()> {
        let has_opened = self.producer.queue.until(|Status { progress, is_concluded, .. }| {
            (progress.is_open || is_concluded).then_some(progress.is_open)
        });
        if has_opened.await { Ok(()) } else { self.producer.outcome().await }
    }

    /// The encoder's name. That is ffmpeg's name for it, such as `libx264` or `h264_nvenc`; `OpenH264` or `GIF` in
    /// process; or the codec string in a browser. It is `None` until the recorder is open, and for Y4M and pictures.
    pub fn encoder(&self) -> Option<&str> {
        self.producer.queue.status().progress.encoder.map(|name| &**self.encoder.get_or_init(|| name))
    }

    /// The width and height of the recorded frames: the [`Video`]'s size, rounded down to even numbers if chroma is
    /// subsampled.
    pub fn size(&self) -> [u32; 2] {
        self.reads.video.frame_size()
    }

    /// Gives the input for [`Video::sound`], on the first call only. Move the input to the thread that has the samples.
    /// Wherever it gets no samples, the soundtrack is silent.
    pub fn take_sound_input(&mut self) -> Option<SoundInput> {
        self.sound_input.take()
    }

    /// Records `source` as it is at this point of `encoder`, fitted to the video's size. Returns whether the frame has
    /// a slot of its own in the video. A frame without a slot is still shown if a pause follows it.
    ///
    /// `time` may be on any clock, and the video starts at the first frame's time. In real time, only the first call
    /// may wait, while a shader compiles; on wgpu's GL backend, so may a call with a resized source. With a [fixed
    /// step](Video::fixed_step), `time` is ignored and the call waits for room in the budget. A browser cannot wait, so
    /// there await [`room`](Self::room) first.
    ///
    /// # Errors
    ///
    /// If the source cannot be read; the recording then goes on. Once writing has failed, every call gives that error.
    pub fn record(
        &mut self,
        encoder: &mut wgpu::CommandEncoder,
        source: impl Into<Framebuffer>,
        time: Duration,
    ) -> Result<bool> {
        profiling::scope!("Recorder::record");
        let framebuffer = source.into();
        self.producer.retry_with_room(|frames| {
            let verdict = self.scheduler.offer(time, &mut self.reads.offer(frames, encoder, &framebuffer))?;
            Ok((verdict != Verdict::MustWait).then_some(verdict == Verdict::Sent))
        })
    }

    /// Whether the budget has room for another frame of the latest size, so that [`record`](Self::record) would neither
    /// wait nor drop the frame. This is also true once writing has failed, so that the next `record` reports the error.
    pub fn has_room(&self) -> bool {
        self.producer.has_room()
    }

    /// Awaits [`has_room`](Self::has_room), on any executor.
    ///
    /// # Errors
    ///
    /// If writing has failed or stalled. Also if the frames in the budget are not submitted, or the device does not
    /// deliver them; the recording then goes on.
    pub async fn room(&self) -> Result<()> {
        self.producer.room().await
    }

    /// In real time, extends the video to `time` by holding the latest frame. A program that draws only on demand calls
    /// this before it finishes.
    pub fn hold_until(&mut self, time: Duration) -> Result<()> {
        self.scheduler.hold_until(time);
        Ok(())
    }

    /// The counts of frames so far. This never waits.
    pub fn progress(&self) -> RecorderProgress {
        let Status { progress: VideoProgress { written, repeated, lost, .. }, waiting, .. } =
            self.producer.queue.status();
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

    /// Like `finish`, to be awaited on any executor. The file is completed whether or not the future is
    /// polled. Dropping the future waits for the file, as dropping the recorder does, except in a browser.
    pub fn finish_async(mut self) -> impl Future<Output = Result<RecorderProgress>> + SendOnNative {
        self.end();
        async move { self.producer.outcome().await.map(|()| self.progress()) }
    }

    fn end(&mut self) {
        if self.producer.queue.status().ended_at.is_none() {
            self.scheduler.end(|| self.reads.take_spare());
        }
    }
}

/// The producer, which is dropped next, waits for the writer.
impl Drop for Recorder {
    fn drop(&mut self) {
        self.end();
    }
}
