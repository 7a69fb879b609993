//! What a dataset's threads do with a set: its files are saved side by side, and its line is added in order.

use std::path::PathBuf;
use std::sync::Arc;

use super::index::Index;
use crate::capture::queue::SentFrame;
use crate::capture::queue::ordered_pool::OrderedPool;
use crate::capture::queue::producer::DeviceInbox;
use crate::capture::queue::stall::StallWatch;
use crate::capture::stream::handover::FrameInFlight;
use crate::save::file::{remove_plain_file, replace_file};
use crate::{ErrorKind, Result, SaveOptions};

/// Where a set's results go.
#[derive(Debug)]
pub(super) struct QueuedSet {
    pub number: u64,
    pub files: Vec<(PathBuf, SaveOptions)>,
    pub line: String,
}

/// The writer's progress.
pub(super) type SetsListed = u64;

type SentSet = SentFrame<FrameInFlight, QueuedSet, SetsListed>;

/// It goes on after a failure, since the sets that are recorded already may still be saved.
pub(super) async fn write_sets(
    mut inbox: DeviceInbox<QueuedSet, SetsListed>,
    mut index: Index,
    watch: Arc<StallWatch>,
) -> Result<()> {
    let (queue, encoders_watch) = (inbox.queue.clone(), watch.clone());
    let list = move |SentFrame { tag: set, .. }: &SentSet, saved: Result<()>| {
        let append = |()| index.append(&set.line).inspect_err(|_| remove(&set.files));
        match saved.and_then(append) {
            Ok(()) => queue.update(|status| status.progress += 1),
            Err(error) => {
                queue.fail(error.followed_by(format_args!("That was at set {} of the dataset", set.number)))
            }
        }
        Ok(())
    };
    let pool = OrderedPool::start(&watch, move |set| save(set, &encoders_watch), list)?;
    while let Some(set) = inbox.next_frame().await {
        pool.send(set);
    }
    pool.finish()
}

/// For files that were saved, of a set that the index will not list.
fn remove(files: &[(PathBuf, SaveOptions)]) {
    for (path, _) in files {
        drop(remove_plain_file(path));
    }
}

/// Saves all of a set's files, or leaves none.
fn save(set: &mut SentSet, watch: &StallWatch) -> Result<()> {
    let (results, files) = (set.take_results()?, &set.tag.files);
    for (nth, (pixels, (path, options))) in results.into_iter().zip(files).enumerate() {
        if let Err(error) =
            pixels.encoded_for(path, *options).and_then(|contents| replace_file(path, &contents))
        {
            remove(&files[..nth]);
            // An error of the disk names its file already.
            return Err(if error.kind() == ErrorKind::Io {
                error
            } else {
                super::about_file(error, path.display())
            });
        }
        watch.note_progress();
    }
    Ok(())
}
