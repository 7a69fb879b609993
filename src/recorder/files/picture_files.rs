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
    /// Without a number.
    path: PathBuf,
    /// On the first picture, which stands for them all.
    claim: Claim,
    latest_place: u64,
}

impl PictureFiles {
    pub fn new(path: PathBuf, claim_wait: Duration) -> Self {
        Self { claim: Claim::new(numbered(&path, 0), claim_wait), path, latest_place: 0 }
    }

    pub fn claim(&mut self) -> Result<()> {
        check_not_listed(&self.path)?;
        self.claim.acquire()
    }

    /// The first place is 0.
    pub fn write(&mut self, place: u64, picture: &[u8]) -> Result<()> {
        if place == 0 {
            let earlier_length =
                (0..).take_while(|number| is_plain_file(&numbered(&self.path, *number))).count();
            self.claim.replace(picture)?;
            return self.remove_earlier_recording(earlier_length as u64).map_err(|cause| {
                let path = self.path.display();
                error!(Io, "cannot remove the earlier recording to {path}: {cause}; choose another name")
                    .caused_by(cause)
            });
        }
        let gap = std::mem::replace(&mut self.latest_place, place) + 1..place;
        if gap.end - gap.start <= SHORT_GAP {
            gap.into_iter().all(|place| self.link(place));
        }
        replace_file(&numbered(&self.path, place), picture)
    }

    pub fn repeat(&self, place: u64) -> Result<()> {
        // The file system may have no links, or allow no more to this file.
        if !self.link(place) {
            let [before, path] = [place - 1, place].map(|number| numbered(&self.path, number));
            replace_file(&path, &fs::read(before).map_err(|cause| not_written(&path, cause))?)?;
        }
        Ok(())
    }

    /// Removes the rest of an earlier recording, which would continue this one. Only an unbroken run from frame 0 is one:
    /// any other number may be a time or a date in the name of somebody's screenshot.
    fn remove_earlier_recording(&self, length: u64) -> io::Result<()> {
        // From the end, so that what a failure leaves is still such a run.
        (1..length).rev().try_for_each(|number| remove_plain_file(&numbered(&self.path, number)))
    }

    /// Makes `place` a second name of the picture before it, which takes neither time nor room. Tells whether it could.
    fn link(&self, place: u64) -> bool {
        let [before, path] = [place - 1, place].map(|number| numbered(&self.path, number));
        is_plain_file(&before) && remove_plain_file(&path).and_then(|()| fs::hard_link(before, path)).is_ok()
    }
}
