//! The work of a dataset's threads: sets are saved in parallel, and their lines are added to the index in order.

use std::sync::Arc;

use super::index::Index;
use super::set::{QueuedFile, QueuedSet};
use crate::Result;
use crate::capture::queue::SentFrame;
use crate::capture::queue::ordered_pool::OrderedPool;
use crate::capture::queue::producer::DeviceInbox;
use crate::capture::queue::stall::StallWatch;
use crate::capture::stream::handover::FrameInFlight;
use crate::save::file::{remove_plain_file, replace_file};

/// The writer's progress.
pub(super) type SetsListed = u64;

type SentSet = SentFrame<FrameInFlight, QueuedSet, SetsListed>;

/// Saves and lists each set. This goes on after a failure, since the sets that are already recorded may still be saved.
pub(super) async fn write_sets(
    mut inbox: DeviceInbox<QueuedSet, SetsListed>,
    mut index: Index,
    watch: Arc<StallWatch>,
) -> Result<()> {
    let (queue, encoders_watch) = (inbox.queue.clone(), watch.clone());
    let list = move |SentFrame { tag: set, .. }: &SentSet, saved: Result<String>| {
        let append = |line: String| index.append(&line).inspect_err(|_| remove(&set.files));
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

/// Removes the saved files of a set that the index will not list.
fn remove(files: &[QueuedFile]) {
    for file in files {
        drop(remove_plain_file(&file.path));
    }
}

/// Saves all of a set's files and gives its line. After an error, none of the set's files is left.
fn save(sent: &mut SentSet, watch: &StallWatch) -> Result<String> {
    let (results, set, mut entries) = (sent.take_results()?, &sent.tag, Vec::new());
    for (nth, (pixels, file)) in results.into_iter().zip(&set.files).enumerate() {
        // An error of the disk already names its file, but an encoder's does not.
        let encoded = file.encode(&pixels).map_err(|error| error.about_file(file.path.display()));
        let saved = encoded.and_then(|(contents, entry)| replace_file(&file.path, &contents).map(|()| entry));
        entries.push(saved.inspect_err(|_| remove(&set.files[..nth]))?);
        watch.note_progress();
    }
    Ok(set.line(entries))
}
