//! The index: a line for each whole set, in the order of their numbers.

use std::fs::{File, OpenOptions};
use std::io::{BufRead, BufReader, Write};
use std::path::Path;
use std::time::Duration;

use super::info;
use crate::error::ensure;
use crate::save::claim::Claim;
use crate::save::file::not_written;
use crate::save::whereabouts::Whereabouts;
use crate::{ErrorKind, Result};

const NAME: &str = "index.jsonl";

pub(super) struct Index {
    // Declared before the claim, so that it is closed before it is free.
    file: File,
    claim: Claim,
    length: u64,
}

impl Index {
    /// It refuses an earlier dataset, whose files would be mixed with the new ones or lost.
    pub fn create(folder: &Path) -> Result<Self> {
        let path = folder.join(NAME);
        let failed = |cause| not_written(&path, cause);
        let file = OpenOptions::new().create(true).append(true).open(&path).map_err(failed)?;
        let mut claim = Claim::new(path.clone(), Duration::ZERO);
        let is_in_use = match claim.acquire().and_then(|()| claim.hold_file()) {
            Err(error) if error.kind() == ErrorKind::Io => return Err(error),
            claimed => claimed.is_err(),
        };
        ensure!(
            !is_in_use && file.metadata().map_err(failed)?.len() == 0,
            InvalidOperation,
            "{} holds a dataset already; remove that, or choose another folder",
            folder.display()
        );
        Ok(Self { file, claim, length: 0 })
    }

    /// In one write, so that a kill leaves no part of a line. What a full disk leaves is cut off again.
    pub fn append(&mut self, line: &str) -> Result<()> {
        if let Err(cause) = self.file.write_all(line.as_bytes()) {
            // Windows lets no file be cut through a handle that only appends.
            drop(
                OpenOptions::new()
                    .write(true)
                    .open(&self.claim.path)
                    .and_then(|file| file.set_len(self.length)),
            );
            return Err(not_written(&self.claim.path, cause));
        }
        self.length += line.len() as u64;
        Ok(())
    }

    pub fn whereabouts(&self) -> Whereabouts {
        Whereabouts::of(&self.claim.path)
    }
}

/// A path within the dataset's folder as the index spells it, which is the same on every system.
pub(super) fn as_listed(path: &Path) -> String {
    path.to_string_lossy().replace(std::path::MAIN_SEPARATOR, "/")
}

/// Refuses a name, such as `out/left/rgb.png`, whose numbered files belong to a dataset in its folder or in one above.
#[cfg_attr(not(feature = "recorder"), allow(dead_code))]
pub(crate) fn check_not_listed(path: &Path) -> Result<()> {
    let Some((Ok(parent), file_name)) = path.parent().map(Path::canonicalize).zip(path.file_name()) else {
        return Ok(());
    };
    let path = parent.join(file_name);
    for folder in parent.ancestors().filter(|folder| folder.join(NAME).is_file()) {
        // Every line names the same files.
        let first_line =
            File::open(folder.join(NAME)).ok().and_then(|file| BufReader::new(file).lines().next()?.ok());
        let name = as_listed(path.strip_prefix(folder).unwrap_or(&path));
        // Windows and macOS do not tell upper case from lower.
        let key = format!("{}:", info::string(&name)).to_lowercase();
        ensure!(
            !first_line.unwrap_or_default().to_lowercase().contains(&key),
            InvalidOperation,
            "{} holds a dataset already, which has the files of {name}; remove that, or choose another folder or name",
            folder.display()
        );
    }
    Ok(())
}
