//! The index: a line for each whole set, in the order of their numbers.

use std::collections::BTreeMap;
use std::fs::{File, OpenOptions, TryLockError};
use std::io::Write;
use std::path::{Path, PathBuf};

use crate::Result;
use crate::error::ensure;
use crate::save::file::not_written;

const NAME: &str = "index.jsonl";

pub(super) struct Index {
    path: PathBuf,
    /// It is locked for as long as it is open.
    file: File,
    length: u64,
    /// The number of the first set that has neither got its line nor failed.
    next: u64,
    /// The lines of sets that have ended before an earlier one. One that failed has none.
    early: BTreeMap<u64, Option<String>>,
}

impl Index {
    /// It refuses an earlier dataset, whose files would be mixed with the new ones or lost.
    pub fn create(folder: &Path) -> Result<Self> {
        let path = folder.join(NAME);
        let failed = |cause| not_written(&path, cause);
        let file = OpenOptions::new().create(true).append(true).open(&path).map_err(failed)?;
        // A lock on Windows would shut out a program that reads the index as it grows.
        let is_in_use = cfg!(unix) && matches!(file.try_lock(), Err(TryLockError::WouldBlock));
        ensure!(
            !is_in_use && file.metadata().map_err(failed)?.len() == 0,
            InvalidOperation,
            "{} holds a dataset already; remove that, or choose another folder",
            folder.display()
        );
        Ok(Self { path, file, length: 0, next: 0, early: BTreeMap::new() })
    }

    /// Notes that a set has ended, with its line if all its files are written. Calls `listed` for each line that it adds.
    pub fn end_set(&mut self, number: u64, line: Option<String>, listed: impl Fn()) -> Result<()> {
        self.early.insert(number, line);
        while let Some(line) = self.early.remove(&self.next) {
            self.next += 1;
            line.iter().try_for_each(|line| self.append(line).inspect(|()| listed()))?;
        }
        Ok(())
    }

    /// In one write, so that a kill leaves no part of a line. What a full disk leaves is cut off again.
    fn append(&mut self, line: &str) -> Result<()> {
        if let Err(cause) = self.file.write_all(line.as_bytes()) {
            // Windows lets no file be cut through a handle that only appends.
            drop(OpenOptions::new().write(true).open(&self.path).and_then(|file| file.set_len(self.length)));
            return Err(not_written(&self.path, cause));
        }
        self.length += line.len() as u64;
        Ok(())
    }
}

impl Drop for Index {
    fn drop(&mut self) {
        // Closing it would not do while another thread starts a child, which has a copy of each descriptor at first.
        drop(self.file.unlock());
    }
}
