//! Keeps the newest encoded video in memory, and saves it on demand.

mod history;
mod input;
mod pauses;
mod pending;
mod saver;

use std::path::Path;
use std::sync::Arc;
use std::time::Duration;

use self::history::History;
use self::input::SharedHistory;
pub(super) use self::input::{ReplayInput, StreamReader};
pub use self::pending::PendingSave;
use self::saver::Saver;
use super::encoders::choice;
use super::encoders::settings::{Container, EncoderOutput};
use super::frame_rate::FrameRate;
use super::queue::{VideoProgress, VideoQueue};
use super::scheduler::SHORTEST_PAUSE;
use super::sound::SoundClock;
use super::{Recorder, Video};
use crate::capture::stream::handover::FrameInFlight;
use crate::error::ensure;
use crate::save::file::not_written;
use crate::{Readback, Result};

const MIN_BYTES: u64 = 16 << 10;

/// Saves the newest video of a running recording. [`Recorder::replay`] gives one, and its clones share the same video.
///
/// Saving still works after the recorder has finished or failed. Dropping the last clone waits for the saves that are
/// under way.
#[derive(Clone, Debug)]
pub struct Replay {
    history: Arc<SharedHistory>,
    queue: Arc<VideoQueue<FrameInFlight>>,
    rate: FrameRate,
    sound_clock: Arc<SoundClock>,
    saver: Arc<Saver>,
}

impl Recorder {
    /// Starts a recording that goes to no file. The recorder keeps the newest video in memory, encoded as for an MP4,
    /// within `length` and `max_bytes`. The [`Replay`] saves that video on demand.
    ///
    /// This call waits as [`create`](Self::create) does.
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
            !length.is_zero() && max_bytes >= MIN_BYTES,
            InvalidValue,
            "a replay of {length:?} in {max_bytes} bytes holds nothing; give it some seconds, and at least 16 KiB"
        );
        ensure!(
            !video.encoder_options.arguments.iter().any(|word| word == "-f"),
            InvalidOperation,
            "a replay is always an MP4; leave -f out of the encoder's arguments"
        );
        let history = Arc::new(SharedHistory::new(History::new(length, max_bytes)));
        let recorder = Self::start(readback, video, "a replay".into(), |video, watch, sound_clock| {
            let output = EncoderOutput::Replay(ReplayInput {
                history: history.clone(),
                sound_clock: sound_clock.clone(),
            });
            Ok(Box::new(choice::sink(output, Container::Mp4, video.encoder_options.clone(), watch)))
        })?;
        let replay = Replay {
            saver: Arc::new(Saver::start(history.clone())?),
            history,
            queue: recorder.producer.queue.clone(),
            rate: recorder.rate,
            sound_clock: recorder.scheduler.sound_clock.clone(),
        };
        Ok((recorder, replay))
    }
}

impl Replay {
    /// Saves the newest video as an MP4, on another thread. This call never waits. The file ends with the latest
    /// recorded frame, or with the latest sound if sound has gone on during a pause.
    ///
    /// The file starts at a key frame, so it may be up to a second shorter than the replay's length. An earlier file at
    /// `path` is replaced only once the new file is complete. Saves are written in order, and a save fails at once if
    /// 64 are already waiting.
    pub fn save(&self, path: impl AsRef<Path>) -> PendingSave {
        let (path, pending) = (path.as_ref(), PendingSave::new(path.as_ref()));
        // The host may change its working directory.
        let absolute = std::path::absolute(path).map_err(|cause| not_written(path, cause));
        if let Err(error) = absolute.and_then(|path| self.saver.take(path, self.now(), &pending)) {
            pending.completer()(Err(error));
        }
        pending
    }

    fn now(&self) -> Duration {
        let VideoProgress { sent_until, written, .. } = self.queue.status().progress;
        let (shown, heard) = (self.rate.time_of(sent_until.max(written)), self.sound_clock.heard_until());
        if heard > shown + SHORTEST_PAUSE { self.rate.time_of(self.rate.slot_at(heard)) } else { shown }
    }

    /// The memory that the video takes now.
    pub fn bytes(&self) -> u64 {
        self.history.bytes()
    }
}
