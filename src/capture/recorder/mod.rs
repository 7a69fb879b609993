//! From a texture and a time each frame to a file that plays.
//!
//! ```text
//! render thread: timeline ─► read ─┐
//! writer thread:                   └─► take ─► fill gaps ─► sink: ffmpeg, Y4M or numbered files
//! ```

mod ffmpeg;
mod process;
mod sink;
mod timeline;
mod video;
mod writer;

use std::path::{Path, PathBuf};
use std::sync::mpsc::{self, Sender};
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use self::ffmpeg::FfmpegSink;
use self::process::Process;
use self::sink::{NumberedFiles, Sink, Y4mFile, check_writable};
use self::timeline::Timeline;
use self::video::FileKind;
pub use self::video::Video;
use self::writer::{Status, TimedFrame, Writer};
use super::budget::Account;
use crate::error::{ensure, error};
use crate::read::pooled::PooledRead;
use crate::save::file::not_written;
use crate::source::Source;
use crate::sync::lock;
use crate::{ErrorKind, Framebuffer, Readback, Request, Result};

/// How often a wait looks for a failure.
const PAUSE: Duration = Duration::from_millis(5);

/// Records a video to a file.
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
    readback: Readback,
    video: Video,
    path: PathBuf,
    request: Request,
    timeline: Timeline,
    account: Arc<Account>,
    /// `None` once it is finishing.
    frames: Option<Sender<TimedFrame>>,
    status: Arc<Mutex<Status>>,
    ffmpeg: Option<Arc<Process>>,
    /// The counts that the render thread keeps.
    counted: RecorderProgress,
}

/// How far a [`Recorder`] has come.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct RecorderProgress {
    /// Frames of the video that are written, repeats included.
    pub written: u64,
    /// How long the written frames last.
    pub duration: Duration,
    /// Frames of the video that repeat the one before, to fill a gap.
    pub repeated: u64,
    /// Rendered frames that the video lacks, because the budget was full or their read failed.
    pub dropped: u64,
    /// Rendered frames that were not read, because the video had one for their time already.
    pub surplus: u64,
    /// Frames that are recorded and not yet written.
    pub waiting: usize,
}

impl Recorder {
    /// Starts a recording. An earlier file at `path` is replaced when the first frame is written.
    ///
    /// # Errors
    ///
    /// If the extension is unknown, the path cannot be written, the settings do not go together, or ffmpeg is
    /// needed and cannot be started.
    pub fn create(readback: &Readback, path: impl AsRef<Path>, video: Video) -> Result<Self> {
        let kind = FileKind::of(path.as_ref())?;
        let request = video.request(kind)?;
        // The host may change its working directory.
        let path = std::path::absolute(&path).map_err(|cause| not_written(path.as_ref(), cause))?;
        let sink = open_sink(&video, kind, &path)?;
        let ffmpeg = sink.process();

        let ((frames, received), status) = (mpsc::channel(), Arc::<Mutex<Status>>::default());
        let writer = Writer { status: status.clone(), needs_every_frame: video.has_fixed_step };
        let thread = std::thread::Builder::new().name("wgpu-readback recorder".into());
        thread.spawn(|| writer.run(received, sink)).map_err(|cause| {
            error!(OutOfMemory, "no thread can write the video ({cause}); end some others").caused_by(cause)
        })?;
        let (readback, timeline, frames) = (readback.clone(), Timeline::new(&video), Some(frames));
        Ok(Self {
            readback,
            video,
            path,
            request,
            timeline,
            account: Arc::default(),
            frames,
            status,
            ffmpeg,
            counted: Default::default(),
        })
    }

    /// Records `source` as it is at this point of `encoder`, fitted to the video's size. Tells whether the frame
    /// was read.
    ///
    /// `time` is on any steady clock, and the first frame's is the video's start. In real time this never
    /// waits: a frame is skipped if the video has one for its time or the budget is full, and gaps are filled
    /// with repeats. With a [fixed step](Video::fixed_step), `time` is ignored and this waits for room.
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
        self.outcome().transpose()?;
        let Some(place) = self.timeline.advance(time)? else {
            self.counted.surplus += 1;
            return Ok(false);
        };
        let framebuffer = source.into();
        let (engine, source) = (&self.readback.engine, Source::new(&framebuffer));
        source.description.check_complete()?;
        let image = source.description.color_image()?;
        image.check_flat("a recorder")?;
        let request = self.video.cropped(&self.request, image.visible_size());
        let frame = engine.without_waiting(request.route, |caps| {
            let read = PooledRead::new(engine, caps, &source, &request)?.with_owned_result();
            let bytes = read.footprint(engine);
            let record = || {
                Ok(TimedFrame {
                    place,
                    pending: read.start(engine, &source, encoder)?,
                    permit: self.account.charge(bytes),
                })
            };
            self.find_room(bytes)?.then(record).transpose()
        })?;
        let Some(frame) = frame else {
            self.counted.dropped += 1;
            return Ok(false);
        };
        self.timeline.take(place);
        // If the writer has just failed, the next call tells.
        drop(self.frames.as_ref().map(|frames| frames.send(frame)));
        Ok(true)
    }

    /// In real time, keeps the latest frame on show until `time`. It is for a program that draws only on demand.
    pub fn hold_until(&mut self, time: Duration) -> Result<()> {
        self.timeline.extend_to(time)
    }

    /// The counts of frames so far. It never waits.
    pub fn progress(&self) -> RecorderProgress {
        let Status { written, repeated, lost, .. } = *lock(&self.status);
        let (duration, waiting) = (self.timeline.duration_of(written), self.account.held().frames);
        RecorderProgress {
            written,
            duration,
            repeated,
            waiting,
            dropped: self.counted.dropped + lost,
            ..self.counted
        }
    }

    /// Waits until every frame is written and the file is complete. Submit the last frame's encoder first.
    ///
    /// A recorder can be sent to another thread, to wait there.
    ///
    /// # Errors
    ///
    /// If no frame was recorded, the file could not be written, or ffmpeg has failed or stalled. The message
    /// quotes ffmpeg.
    pub fn finish(mut self) -> Result<RecorderProgress> {
        self.close()?;
        Ok(self.progress())
    }

    fn close(&mut self) -> Result<()> {
        lock(&self.status).length = Some(self.timeline.length());
        self.frames = None;
        loop {
            match self.outcome() {
                Some(outcome) => return outcome,
                None => std::thread::sleep(PAUSE),
            }
        }
    }

    fn find_room(&self, bytes: u64) -> Result<bool> {
        let (budget, start) = (self.video.budget, Instant::now());
        let limit = self.readback.engine.device.config.wait_limit.saturating_add(self.video.stall_limit);
        budget.check_frame(bytes)?;
        loop {
            let held = self.account.held();
            if budget.admits(held, bytes) || !self.video.has_fixed_step {
                return Ok(budget.admits(held, bytes));
            }
            self.outcome().transpose()?;
            ensure!(
                start.elapsed() < limit,
                TimedOut,
                "no frame was written in {limit:?}; submit each frame's encoder before you record many more"
            );
            self.account.await_release(held, PAUSE);
        }
    }

    /// How the writing has ended, if it has. This is also what notices a stall, and ends it.
    fn outcome(&self) -> Option<Result<()>> {
        let (mut status, limit) = (lock(&self.status), self.video.stall_limit);
        if status.outcome.is_none() && status.busy_since.is_some_and(|since| since.elapsed() > limit) {
            let remedy = "check the disk, or raise Video::stall_limit";
            status.outcome = Some(Err(match &self.ffmpeg {
                Some(ffmpeg) => {
                    ffmpeg.kill();
                    ffmpeg.error(
                        ErrorKind::TimedOut,
                        &format!("made no progress for {limit:?}, and was killed"),
                        remedy,
                    )
                }
                None => error!(
                    TimedOut,
                    "writing {} made no progress for {limit:?}; {remedy}",
                    self.path.display()
                ),
            }));
        }
        status.outcome.clone()
    }
}

impl Drop for Recorder {
    fn drop(&mut self) {
        if self.frames.is_some()
            && let Err(error) = self.close()
        {
            log::error!("the recording to {} has failed: {error}", self.path.display());
        }
    }
}

fn open_sink(video: &Video, kind: FileKind, path: &Path) -> Result<Box<dyn Sink>> {
    match kind {
        FileKind::Ffmpeg(container) => {
            check_writable(path)?;
            Ok(Box::new(FfmpegSink::start(video, container, video.space_in(kind)?, path)?))
        }
        FileKind::Y4m => {
            check_writable(path)?;
            Ok(Box::new(Y4mFile { path: path.to_owned(), frame_rate: video.frame_rate, stream: None }))
        }
        FileKind::Png | FileKind::Exr => {
            let files = NumberedFiles::new(path);
            check_writable(&files.next_path())?;
            Ok(Box::new(files))
        }
    }
}
