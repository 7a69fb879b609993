//! Notices that a file or a folder was taken away while it was being written.
//!
//! Writes still succeed after that, so a writer checks here before it reports success.

use std::path::{Path, PathBuf};

use same_file::Handle;

use crate::Result;
use crate::error::ensure;

/// A path, and the file or folder that it led to at first. The default tracks nothing, and passes every check.
#[derive(Default)]
pub(crate) struct Whereabouts {
    path: PathBuf,
    found: Option<Handle>,
}

impl Whereabouts {
    pub fn of(path: &Path) -> Self {
        // Opening a pipe would block until it has a writer.
        let found = (path.is_file() || path.is_dir()).then(|| Handle::from_path(path).ok()).flatten();
        Self { path: path.to_owned(), found }
    }

    pub fn check_unchanged(&self) -> Result<()> {
        ensure!(
            self.found.is_none() || self.found == Self::of(&self.path).found,
            Io,
            "{} was removed, moved or replaced while it was being written; leave it in place until finish returns",
            self.path.display()
        );
        Ok(())
    }
}
