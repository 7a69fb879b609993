//! Keeps the newest encoded video in memory, and saves it on demand.

mod history;
mod input;
mod pending;

use std::io::{BufWriter, Write};
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex};
use std::thread::JoinHandle;
use std::time::Duration;

use self::history::History;
use self::input::SharedHistory;
pub(super) use self::input::{ReplayInput, StreamReader};
pub use self::pending::PendingSave;
use super::encoders::choice;
use super::encoders::settings::{Container, EncoderOutput};
use super::files::LONGEST_CLAIM_WAIT;
use super::frame_rate::FrameRate;
use super::queue::{VideoProgress, VideoQueue};
use super::{Recorder, Video, mp4};
use crate::capture::queue::threads::spawn;
use crate::capture::stream::handover::FrameInFlight;
use crate::error::ensure;
use crate::save::claim::Claim;
use crate::save::file::{extension, not_written, replace_file_with};
use crate::sync::lock;
use crate::{Readback, Result};

const FEWEST_BYTES: u64 = 16 << 10;

/// Saves the newest video of a recording that goes on. [`Recorder::replay`] gives it, and its clones share that video.
///
/// It works after the recorder has finished or failed too. Dropping the last clone waits for saves that are under way.
#[derive(Clone, Debug)]
pub struct Replay {
    history: Arc<SharedHistory>,
    queue: Arc<VideoQueue<FrameInFlight>>,
    rate: FrameRate,
    saves: Arc<Saves>,
}

#[derive(Debug, Default)]
struct Saves(Mutex<Vec<JoinHandle<()>>>);

impl Drop for Saves {
    fn drop(&mut self) {
        lock(&self.0).drain(..).for_each(|thread| drop(thread.join()));
    }
}

impl Recorder {
    /// Starts a recording that goes to no file. It keeps the newest video, encoded as for an MP4, within `length` and
    /// `max_bytes`. The [`Replay`] saves that.
    ///
    /// It waits as [`create`](Self::create) does.
    ///
    /// # Errors
    ///
    /// If `length` is zero or `max_bytes` under 16 KiB, or as for `create` with an MP4.
    pub fn replay(
        readback: &Readback,
        video: Video,
        length: Duration,
        max_bytes: u64,
    ) -> Result<(Self, Replay)> {
        ensure!(
            !length.is_zero() && max_bytes >= FEWEST_BYTES,
            InvalidValue,
            "a replay of {length:?} in {max_bytes} bytes holds nothing; give it some seconds, and at least 16 KiB"
        );
        ensure!(
            !video.encoder_options.arguments.iter().any(|word| word == "-f"),
            InvalidOperation,
            "a replay is always an MP4; leave -f out of the encoder's arguments"
        );
        let history = Arc::new(SharedHistory::new(History::new(length, max_bytes)));
        let recorder = Self::start(readback, video, "a replay".into(), |video, watch| {
            let output = EncoderOutput::Replay(ReplayInput(history.clone()));
            Ok(Box::new(choice::sink(output, Container::Mp4, video.encoder_options.clone(), watch)))
        })?;
        let replay = Replay {
            history,
            queue: recorder.producer.queue.clone(),
            rate: recorder.rate,
            saves: Arc::default(),
        };
        Ok((recorder, replay))
    }
}

impl Replay {
    /// Saves the video up to the latest recorded frame as an MP4, on a thread of its own. It never waits.
    ///
    /// The file starts at a key frame, so it may be up to a second shorter than the replay's length. An earlier file at
    /// `path` is replaced only once the new one is whole.
    pub fn save(&self, path: impl AsRef<Path>) -> PendingSave {
        let (path, history) = (path.as_ref(), self.history.clone());
        let VideoProgress { sent_until, written, .. } = self.queue.status().progress;
        let until = self.rate.time_of(sent_until.max(written));
        let pending = PendingSave::new(path);
        // The host may change its working directory.
        let started = std::path::absolute(path).map_err(|cause| not_written(path, cause)).and_then(|path| {
            let complete = pending.completer();
            spawn("wgpu-readback replay saver", move || complete(save(&history, until, path)))
        });
        let mut threads = lock(&self.saves.0);
        threads.retain(|thread| !thread.is_finished());
        threads.extend(started.map_err(|error| pending.completer()(Err(error))));
        pending
    }

    /// The memory that the video takes now.
    pub fn bytes(&self) -> u64 {
        self.history.bytes()
    }
}

fn save(history: &SharedHistory, until: Duration, path: PathBuf) -> Result<Duration> {
    ensure!(
        extension(&path) == "mp4",
        InvalidValue,
        "a replay cannot be saved as {}; end the name in .mp4",
        path.display()
    );
    let clip = history.clip(until)?;
    let header = mp4::indexed_header(&clip.tracks, &clip.samples)?;
    let mut claim = Claim::new(path, LONGEST_CLAIM_WAIT);
    claim.acquire()?;
    replace_file_with(&claim.path, |file| {
        let mut file = BufWriter::new(file);
        file.write_all(&header)?;
        clip.data.iter().try_for_each(|data| file.write_all(data))?;
        file.flush()
    })?;
    Ok(clip.length)
}
