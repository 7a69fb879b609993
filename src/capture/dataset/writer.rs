//! What each of a dataset's threads does with a set.

use std::path::PathBuf;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, Mutex};

use super::index::Index;
use crate::capture::write_queue::Inbox;
use crate::save::file::replace_file;
use crate::sync::lock;
use crate::{ErrorKind, Pixels, Result, SaveOptions};

/// Where a set's results go.
pub(super) struct QueuedSet {
    pub number: u64,
    pub files: Vec<(PathBuf, SaveOptions)>,
    pub line: String,
}

#[derive(Clone)]
pub(super) struct Writer {
    pub index: Arc<Mutex<Index>>,
    pub sets_listed: Arc<AtomicU64>,
}

impl Writer {
    /// It goes on after a failure, since the sets that are recorded already may still be saved.
    pub fn run(&self, inbox: &Inbox<QueuedSet>) -> Result<()> {
        let write = |results: Result<Vec<Pixels>>, set: QueuedSet| {
            let saved = results.and_then(|results| save(results, &set, inbox));
            let line = saved.is_ok().then_some(set.line);
            let listed =
                lock(&self.index).end_set(set.number, line, || _ = self.sets_listed.fetch_add(1, Relaxed));
            if let Err(error) = saved.and(listed) {
                inbox.fail(error.followed_by(format_args!("That was at set {} of the dataset", set.number)));
            }
        };
        while inbox.take(write).is_some() {}
        Ok(())
    }
}

/// Saves all of a set's files, or leaves none.
fn save(results: Vec<Pixels>, set: &QueuedSet, inbox: &Inbox<QueuedSet>) -> Result<()> {
    for (nth, (pixels, (path, options))) in results.into_iter().zip(&set.files).enumerate() {
        if let Err(error) =
            pixels.encoded_for(path, *options).and_then(|contents| replace_file(path, &contents))
        {
            set.files[..nth].iter().for_each(|(path, _)| drop(std::fs::remove_file(path)));
            // An error of the disk names its file already.
            return Err(if error.kind() == ErrorKind::Io {
                error
            } else {
                super::about_file(error, path.display())
            });
        }
        inbox.note_step();
    }
    Ok(())
}
