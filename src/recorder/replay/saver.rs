//! The thread that saves a replay's clips, one after another.

use std::io::{BufWriter, Write};
use std::path::PathBuf;
use std::sync::{Arc, mpsc};
use std::thread::JoinHandle;
use std::time::Duration;

use super::input::SharedHistory;
use super::pending::PendingSave;
use crate::Result;
use crate::capture::queue::threads::spawn;
use crate::error::ensure;
use crate::recorder::files::LONGEST_CLAIM_WAIT;
use crate::recorder::mp4;
use crate::save::claim::Claim;
use crate::save::file::{extension, replace_file_with};

struct Save {
    path: PathBuf,
    until: Duration,
    complete: Box<dyn FnOnce(Result<Duration>) + Send>,
}

/// The handle of the saving thread. Dropping it waits for the saves that are queued.
#[derive(Debug)]
pub(super) struct Saver {
    history: Arc<SharedHistory>,
    saves: Option<mpsc::Sender<Save>>,
    thread: Option<JoinHandle<()>>,
}

impl Saver {
    pub fn start(history: Arc<SharedHistory>) -> Result<Self> {
        let ((saves, received), shared) = (mpsc::channel(), history.clone());
        let thread = spawn("wgpu-readback replay saver", move || {
            for Save { path, until, complete } in received {
                complete(save(&shared, until, path));
            }
        })?;
        Ok(Self { history, saves: Some(saves), thread: Some(thread) })
    }

    /// Queues a save of the video up to `until`. Its outcome goes to `pending`.
    pub fn take(&self, path: PathBuf, until: Duration, pending: &PendingSave) -> Result<()> {
        ensure!(
            extension(&path) == "mp4",
            InvalidValue,
            "a replay cannot be saved as {}; end the name in .mp4",
            path.display()
        );
        self.history.reserve(until)?;
        let save = Save { path, until, complete: Box::new(pending.completer()) };
        let is_sent = self.saves.as_ref().is_some_and(|saves| saves.send(save).is_ok());
        ensure!(is_sent, Io, "the replay's thread has panicked, so it saves no more; start a new replay");
        Ok(())
    }
}

impl Drop for Saver {
    fn drop(&mut self) {
        self.saves = None;
        drop(self.thread.take().map(JoinHandle::join));
    }
}

fn save(history: &SharedHistory, until: Duration, path: PathBuf) -> Result<Duration> {
    let clip = history.take_reserved(until)?;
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
