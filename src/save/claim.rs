//! Keeps two recorders or datasets from writing one file.
//!
//! Within the process, a list of paths does that. Between processes, an advisory lock on the file does, on Unix only:
//! on Windows a lock would also shut out ffmpeg, and any program that reads a dataset's index as it grows.

#![cfg_attr(not(feature = "recorder"), allow(dead_code))]

use std::fs::{self, File, OpenOptions, TryLockError};
use std::path::{Path, PathBuf};
use std::sync::{Condvar, Mutex, PoisonError};
use std::time::Duration;

use crate::error::error;
use crate::save::file::{Draft, not_written, remove_plain_file, replace_file};
use crate::save::whereabouts::Whereabouts;
use crate::sync::lock;
use crate::{Error, ErrorKind, Result};

static CLAIMED: Mutex<Vec<PathBuf>> = Mutex::new(Vec::new());
static RELEASED: Condvar = Condvar::new();

/// A writer's exclusive right to a file, from [`acquire`](Self::acquire) until the claim is dropped.
pub(crate) struct Claim {
    pub path: PathBuf,
    wait_limit: Duration,
    /// The claim's entry in `CLAIMED`. A pipe or a device has no entry.
    listed_as: Option<PathBuf>,
    locked: Option<File>,
    /// Tracks the file that [`begin`](Self::begin) has made.
    written: Whereabouts,
}

impl Claim {
    /// A claim that is not acquired yet. `acquire` waits up to `wait_limit` for an earlier claim in this process to
    /// end.
    pub fn new(path: PathBuf, wait_limit: Duration) -> Self {
        Self { path, wait_limit, listed_as: None, locked: None, written: Whereabouts::default() }
    }

    /// Claims the path, and checks early that the file can be written. The file is left unchanged.
    pub fn acquire(&mut self) -> Result<()> {
        if !self.is_ordinary_file() {
            // Opening a pipe would block until it has a reader.
            return Ok(());
        }
        let real_path = self.real_path();
        let waited =
            RELEASED.wait_timeout_while(lock(&CLAIMED), self.wait_limit, |paths| paths.contains(&real_path));
        let mut paths = waited.unwrap_or_else(PoisonError::into_inner).0;
        if paths.contains(&real_path) {
            return Err(self.in_use());
        }
        paths.push(self.listed_as.insert(real_path).clone());
        drop(paths);
        check_writable(&self.path).map_err(|cause| not_written(&self.path, cause))?;
        self.hold_file()?;
        self.unlock();
        Ok(())
    }

    /// Whether the path is no pipe or device, so that the file can be read back and replaced.
    pub fn is_ordinary_file(&self) -> bool {
        fs::metadata(&self.path).ok().is_none_or(|found| found.is_file() || found.is_dir())
    }

    /// The path with its links followed.
    fn real_path(&self) -> PathBuf {
        let in_real_folder =
            || Some(fs::canonicalize(self.path.parent()?).ok()?.join(self.path.file_name()?));
        fs::canonicalize(&self.path).ok().or_else(in_real_folder).unwrap_or_else(|| self.path.clone())
    }

    /// Replaces the earlier file with `contents`, and locks the new file.
    pub fn replace(&mut self, contents: &[u8]) -> Result<()> {
        self.hold_file()?;
        replace_file(&self.path, contents)?;
        self.hold_file()
    }

    /// Replaces the earlier file with an empty one, for the caller to open. Truncating the earlier file would not do:
    /// the ffmpeg of a host that was killed may still be writing to it.
    pub fn begin(&mut self) -> Result<()> {
        match self.is_ordinary_file().then(|| self.replace(&[])) {
            // A file that cannot be renamed over may still be writable. If it is not, the caller's own write reports
            // that.
            Some(Err(error)) if error.kind() != ErrorKind::Io => return Err(error),
            _ => self.written = Whereabouts::of(&self.path),
        }
        Ok(())
    }

    /// Checks that the file which `begin` made is still at the path.
    pub fn check_in_place(&self) -> Result<()> {
        self.written.check_unchanged()
    }

    /// Replaces the fragmented MP4 with the indexed one that `copy` makes.
    pub fn add_index(&mut self, copy: impl FnOnce(&Path, &Path) -> Result<()>) -> Result<()> {
        self.check_in_place()?;
        let path = self.real_path();
        match path.is_file().then(|| Draft::beside(&path)) {
            None => Ok(()),
            Some(Err(closed)) if closed.kind() == std::io::ErrorKind::PermissionDenied => {
                log::warn!("{} stays in fragments, since its folder cannot be written", path.display());
                Ok(())
            }
            Some(draft) => self.rewrite(draft, "index in front", copy),
        }
    }

    /// Replaces the silent video with the one that `copy` makes, which has sound.
    pub fn add_sound(&mut self, copy: impl FnOnce(&Path, &Path) -> Result<()>) -> Result<()> {
        self.rewrite(Draft::beside(&self.real_path()), "sound", copy)
    }

    /// Has `copy` read its first path and write its second, and then swaps the copy in. The original stays until the
    /// copy is complete. `addition` names what the copy adds, for messages.
    fn rewrite(
        &mut self,
        draft: std::io::Result<(Draft, File)>,
        addition: &str,
        copy: impl FnOnce(&Path, &Path) -> Result<()>,
    ) -> Result<()> {
        let path = self.real_path();
        let without_addition = |error: Error| {
            let path = path.display();
            error.followed_by(format_args!(
                "That was only the last step: {path} is whole and plays, but has no {addition}"
            ))
        };
        let draft = draft.map_err(|cause| without_addition(not_written(&path, cause)))?.0;
        let copied = copy(&path, &draft.path);
        self.check_in_place()?;
        // Drop our handle first, since Windows may refuse to replace an open file.
        self.written = Whereabouts::default();
        copied
            .and_then(|()| draft.replace_original().map_err(|cause| not_written(&path, cause)))
            .map_err(without_addition)
    }

    /// Locks the file that is now at the path, if there is one and its file system has locks.
    pub fn hold_file(&mut self) -> Result<()> {
        self.unlock();
        if cfg!(unix)
            && self.is_ordinary_file()
            && let Ok(file) = File::open(&self.path)
        {
            match file.try_lock() {
                Ok(()) => self.locked = Some(file),
                Err(TryLockError::WouldBlock) => return Err(self.in_use()),
                Err(TryLockError::Error(_)) => {}
            }
        }
        Ok(())
    }

    fn unlock(&mut self) {
        // Unlock explicitly. Closing the file would leave it locked while another thread starts a child, which briefly
        // has a copy of every descriptor.
        drop(self.locked.take().map(|file| file.unlock()));
    }

    fn in_use(&self) -> Error {
        error!(
            InvalidOperation,
            "another recorder or dataset is still writing {}; finish that first, or choose another name",
            self.path.display()
        )
    }
}

impl Drop for Claim {
    fn drop(&mut self) {
        self.unlock();
        lock(&CLAIMED).retain(|path| Some(path) != self.listed_as.as_ref());
        RELEASED.notify_all();
    }
}

fn check_writable(path: &Path) -> std::io::Result<()> {
    match fs::metadata(path) {
        Ok(_) => OpenOptions::new().write(true).open(path).map(drop),
        Err(_) if path.is_symlink() => Ok(()),
        Err(_) => File::create_new(path).map(drop).and_then(|()| remove_plain_file(path)),
    }
}
