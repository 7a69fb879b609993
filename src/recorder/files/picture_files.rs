//! Numbered pictures on the disk: for `shot.png`, the files `shot_000000.png` and so on.

use std::ffi::OsStr;
use std::fs;
use std::io;
use std::path::{Path, PathBuf};
use std::time::Duration;

use super::SHORT_GAP;
use crate::Result;
use crate::error::error;
use crate::save::claim::Claim;
use crate::save::file::{not_written, numbered, replace_file};

/// The first number that needs a seventh digit.
const MILLION: u64 = 1_000_000;

pub(super) struct PictureFiles {
    names: Names,
    /// On the first picture, which stands for them all.
    claim: Claim,
    latest_place: u64,
}

struct Names(PathBuf);

impl Names {
    fn path_of(&self, number: u64) -> PathBuf {
        numbered(&self.0, number)
    }

    fn number_of(&self, name: &OsStr) -> Option<u64> {
        let number = Path::new(name).file_stem()?.to_string_lossy().rsplit_once('_')?.1.parse().ok()?;
        (self.path_of(number).file_name() == Some(name)).then_some(number)
    }
}

impl PictureFiles {
    pub fn new(path: PathBuf, claim_wait: Duration) -> Self {
        let names = Names(path);
        Self { claim: Claim::new(names.path_of(0), claim_wait), names, latest_place: 0 }
    }

    pub fn claim(&mut self) -> Result<()> {
        self.claim.acquire()
    }

    /// The first place is 0.
    pub fn write(&mut self, place: u64, picture: &[u8]) -> Result<()> {
        if place == 0 {
            self.claim.replace(picture)?;
            return self.remove_earlier_take().map_err(|cause| {
                let path = self.names.0.display();
                error!(Io, "cannot remove the earlier take of {path}: {cause}; choose another name")
                    .caused_by(cause)
            });
        }
        let gap = std::mem::replace(&mut self.latest_place, place) + 1..place;
        if gap.end - gap.start <= SHORT_GAP {
            gap.into_iter().all(|place| self.link(place));
        }
        replace_file(&self.names.path_of(place), picture)
    }

    pub fn repeat(&self, place: u64) -> Result<()> {
        // The file system may have no links, or allow no more to this file.
        if !self.link(place) {
            let [before, path] = [place - 1, place].map(|number| self.names.path_of(number));
            replace_file(&path, &fs::read(before).map_err(|cause| not_written(&path, cause))?)?;
        }
        Ok(())
    }

    /// Removes all pictures of an earlier take but the first, or they would continue this one.
    fn remove_earlier_take(&self) -> io::Result<()> {
        let entries = match fs::read_dir(self.names.0.parent().unwrap_or(Path::new("."))) {
            // A folder that can be written and not listed.
            Err(cause) if cause.kind() == io::ErrorKind::PermissionDenied => return Ok(()),
            entries => entries?,
        };
        let files = entries.flatten().filter(|entry| entry.file_type().is_ok_and(|kind| kind.is_file()));
        let mut numbers: Vec<_> = files.filter_map(|file| self.names.number_of(&file.file_name())).collect();
        numbers.sort_unstable();
        let mut latest = 0;
        for number in numbers.into_iter().filter(|number| *number > 0) {
            // A longer number by itself is more likely a date.
            if number >= MILLION && number != latest + 1 {
                break;
            }
            fs::remove_file(self.names.path_of(number))?;
            latest = number;
        }
        Ok(())
    }

    /// Makes `place` a second name of the picture before it, which takes neither time nor room. Tells whether it could.
    fn link(&self, place: u64) -> bool {
        let [before, path] = [place - 1, place].map(|number| self.names.path_of(number));
        if is_plain_file(&path) {
            drop(fs::remove_file(&path));
        }
        is_plain_file(&before) && fs::hard_link(before, path).is_ok()
    }
}

fn is_plain_file(path: &Path) -> bool {
    fs::symlink_metadata(path).is_ok_and(|found| found.is_file())
}
