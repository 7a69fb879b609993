//! Numbered pictures on the disk: for `shot.png`, the files `shot_000000.png` and so on.

use std::fs;
use std::io;
use std::path::PathBuf;
use std::time::Duration;

use super::SHORT_GAP;
use crate::Result;
use crate::capture::dataset::index::check_not_listed;
use crate::error::error;
use crate::save::claim::Claim;
use crate::save::file::{is_plain_file, not_written, numbered, remove_plain_file, replace_file};

pub(super) struct PictureFiles {
    /// The path as the caller gave it, without a frame number.
    path: PathBuf,
    /// The claim on picture 0, which stands for the whole sequence.
    claim: Claim,
    latest_slot: u64,
}

impl PictureFiles {
    pub fn new(path: PathBuf, claim_wait: Duration) -> Self {
        Self { claim: Claim::new(numbered(&path, 0), claim_wait), path, latest_slot: 0 }
    }

    pub fn claim(&mut self) -> Result<()> {
        check_not_listed(&self.path)?;
        self.claim.acquire()
    }

    /// Writes an encoded picture. Slot 0 comes first, and replaces any earlier recording.
    pub fn write(&mut self, slot: u64, picture: &[u8]) -> Result<()> {
        if slot == 0 {
            let earlier_length =
                (0..).take_while(|number| is_plain_file(&numbered(&self.path, *number))).count();
            self.claim.replace(picture)?;
            return self.remove_earlier_recording(earlier_length as u64).map_err(|cause| {
                let path = self.path.display();
                error!(Io, "cannot remove the earlier recording to {path}: {cause}; choose another name")
                    .caused_by(cause)
            });
        }
        let gap = std::mem::replace(&mut self.latest_slot, slot) + 1..slot;
        if gap.end - gap.start <= SHORT_GAP {
            // Each link needs the one before it. A slot that cannot be linked is filled by its `repeat`.
            for slot in gap {
                if !self.link(slot) {
                    break;
                }
            }
        }
        replace_file(&numbered(&self.path, slot), picture)
    }

    pub fn repeat(&self, slot: u64) -> Result<()> {
        // The file system may have no hard links, or allow no more links to this file. Then the picture is copied.
        if !self.link(slot) {
            let [before, path] = [slot - 1, slot].map(|number| numbered(&self.path, number));
            replace_file(&path, &fs::read(before).map_err(|cause| not_written(&path, cause))?)?;
        }
        Ok(())
    }

    /// Removes the later pictures of an earlier recording, which would seem to continue this one. Only an unbroken run
    /// from frame 0 counts as a recording: any other number may be a time or a date in the name of somebody's
    /// screenshot.
    fn remove_earlier_recording(&self, length: u64) -> io::Result<()> {
        // Remove from the end, so that a failure still leaves an unbroken run for the next recording to find.
        (1..length).rev().try_for_each(|number| remove_plain_file(&numbered(&self.path, number)))
    }

    /// Makes the file of `slot` a hard link to the previous picture, which takes neither time nor space. Returns
    /// whether that worked.
    fn link(&self, slot: u64) -> bool {
        let [before, path] = [slot - 1, slot].map(|number| numbered(&self.path, number));
        is_plain_file(&before) && remove_plain_file(&path).and_then(|()| fs::hard_link(before, path)).is_ok()
    }
}
