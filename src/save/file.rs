//! Saves to a path, so that a failure harms no earlier file.

use std::fs::{self, File, OpenOptions};
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::time::Duration;

use crate::error::error;
use crate::{Error, Result};

/// A path's extension, in lower case.
pub(crate) fn extension(path: &Path) -> String {
    path.extension().unwrap_or_default().to_string_lossy().to_ascii_lowercase()
}

/// The path of a numbered file: for `shot.png`, that is `shot_000000.png` and so on.
#[cfg(not(target_family = "wasm"))]
pub(crate) fn numbered(path: &Path, number: u64) -> PathBuf {
    let mut name = path.file_stem().unwrap_or_default().to_owned();
    name.push(format!("_{number:06}."));
    name.push(path.extension().unwrap_or_default());
    path.with_file_name(name)
}

pub(crate) fn not_written(path: &Path, cause: io::Error) -> Error {
    let remedy = match cause.kind() {
        io::ErrorKind::StorageFull | io::ErrorKind::QuotaExceeded => "make room on the disk",
        io::ErrorKind::FileTooLarge => "raise the limit on a file's size, or choose another disk",
        _ => "choose a writable path in a folder that exists",
    };
    error!(Io, "cannot write {}: {cause}; {remedy}", path.display()).caused_by(cause)
}

pub(crate) fn replace_file(path: &Path, contents: &[u8]) -> Result<()> {
    replace_file_with(path, |file| {
        check_size_limit(file, contents.len() as u64)?;
        file.write_all(contents)
    })
}

/// Fails if a file of this size would pass `ulimit -f`. The write itself would raise a signal that ends the process,
/// unless it ran on one of our threads, which block that signal.
fn check_size_limit(_file: &File, _bytes: u64) -> io::Result<()> {
    #[cfg(unix)]
    {
        use nix::sys::resource::{Resource, getrlimit};
        let (limit, _) = getrlimit(Resource::RLIMIT_FSIZE)?;
        if i128::from(_bytes) > i128::from(limit) && _file.metadata()?.is_file() {
            return Err(nix::errno::Errno::EFBIG.into());
        }
    }
    Ok(())
}

/// Whether the path itself is a file, and no link, pipe or device. The library creates only plain files.
#[cfg(not(target_family = "wasm"))]
pub(crate) fn is_plain_file(path: &Path) -> bool {
    fs::symlink_metadata(path).is_ok_and(|found| found.is_file())
}

/// Removes a plain file. A link, a pipe or a device is left alone, since the caller has put it there to be written
/// through.
#[cfg(not(target_family = "wasm"))]
pub(crate) fn remove_plain_file(path: &Path) -> io::Result<()> {
    if is_plain_file(path) { retrying_while_held(|| fs::remove_file(path)) } else { Ok(()) }
}

/// Retries `change` for about a second while another program holds the file. On Windows, a virus scanner or an indexer
/// opens each new file for a moment, and meanwhile it cannot be renamed, replaced or removed.
fn retrying_while_held(mut change: impl FnMut() -> io::Result<()>) -> io::Result<()> {
    const ACCESS_DENIED_OR_SHARING_OR_LOCK_VIOLATION: [i32; 3] = [5, 32, 33];
    let is_held = |cause: &io::Error| {
        let has_windows_code = cause
            .raw_os_error()
            .is_some_and(|code| ACCESS_DENIED_OR_SHARING_OR_LOCK_VIOLATION.contains(&code));
        cause.kind() == io::ErrorKind::ResourceBusy || cfg!(windows) && has_windows_code
    };
    for pause in (0..10).map(|doublings| Duration::from_millis(1 << doublings)) {
        match change() {
            Err(cause) if is_held(&cause) => std::thread::sleep(pause),
            outcome => return outcome,
        }
    }
    change()
}

pub(crate) fn replace_file_with(path: &Path, write: impl FnOnce(&mut File) -> io::Result<()>) -> Result<()> {
    try_replace_file(path, write).map_err(|cause| not_written(path, cause))
}

fn try_replace_file(path: &Path, write: impl FnOnce(&mut File) -> io::Result<()>) -> io::Result<()> {
    let mut replacement = match Replacement::begin(path) {
        // The folder allows no draft, but the file in it may still be writable. It is then overwritten in place, so a
        // failure does harm it.
        Err(closed) if closed.kind() == io::ErrorKind::PermissionDenied && path.is_file() => {
            return write(&mut File::create(path)?);
        }
        begun => begun?,
    };
    write(&mut replacement.file)?;
    replacement.commit()
}

/// A file that appears at its path on [`commit`](Self::commit). Until then, any earlier file at that path is unchanged.
pub(crate) struct Replacement {
    // Declared before the draft, since some systems cannot remove an open file.
    pub file: File,
    /// The temporary file. It is `None` for a pipe, a device or a broken link, which are written directly.
    draft: Option<Draft>,
}

impl Replacement {
    pub fn begin(path: &Path) -> io::Result<Self> {
        // Replace the file that a link points to, not the link.
        let real_path = fs::canonicalize(path).unwrap_or_else(|_| path.to_owned());
        match fs::symlink_metadata(&real_path) {
            Ok(earlier) if !earlier.is_file() => return Ok(Self { file: File::create(path)?, draft: None }),
            // Check that the file is writable, since a rename would replace even a read-only file.
            Ok(_) => drop(OpenOptions::new().write(true).open(&real_path)?),
            Err(_) => {}
        }
        Draft::beside(&real_path).map(|(draft, file)| Self { file, draft: Some(draft) })
    }

    pub fn commit(self) -> io::Result<()> {
        drop(self.file);
        self.draft.map_or(Ok(()), Draft::replace_original)
    }
}

/// A temporary file that is to replace another. If it is dropped before that, it is removed.
pub(crate) struct Draft {
    pub path: PathBuf,
    /// The file to replace, or `None` once it is replaced. The draft's own name may then belong to another process.
    original: Option<PathBuf>,
    /// On Unix a draft is locked while its writer lives, which tells it apart from a draft that a killed process has
    /// left.
    locked: Option<File>,
}

const DRAFT_PREFIX: &str = ".readback-";
const DRAFT_SUFFIX: &str = ".tmp";

/// Removes the drafts that killed processes have left in a folder. A draft that cannot be removed does no harm, and is
/// left.
#[cfg(not(target_family = "wasm"))]
pub(crate) fn remove_abandoned_drafts(folder: &Path) {
    let is_draft = |name: &str| {
        let numbers = name.strip_prefix(DRAFT_PREFIX)?.strip_suffix(DRAFT_SUFFIX)?.split_once('-')?;
        numbers.0.parse::<u32>().ok().zip(numbers.1.parse::<u64>().ok())
    };
    for entry in fs::read_dir(folder).into_iter().flatten().flatten() {
        let path = entry.path();
        if entry.file_name().to_str().and_then(is_draft).is_some()
            && is_plain_file(&path)
            && !is_in_use(&path)
        {
            drop(remove_plain_file(&path));
        }
    }
}

/// Whether a draft's writer still holds its lock.
#[cfg(not(any(windows, target_family = "wasm")))]
fn is_in_use(draft: &Path) -> bool {
    File::open(draft).is_ok_and(|file| matches!(file.try_lock(), Err(fs::TryLockError::WouldBlock)))
}

/// Whether any program has a draft open. Windows then refuses to open it without sharing.
#[cfg(windows)]
fn is_in_use(draft: &Path) -> bool {
    use std::os::windows::fs::OpenOptionsExt;
    OpenOptions::new().read(true).share_mode(0).open(draft).is_err()
}

impl Draft {
    /// Creates an empty draft in the folder of `original`, with the original's permissions if it exists.
    pub fn beside(original: &Path) -> io::Result<(Self, File)> {
        static MADE: AtomicU64 = AtomicU64::new(0);
        // A browser has no process ID, and no files either.
        let process = if cfg!(target_family = "wasm") { 0 } else { std::process::id() };
        loop {
            let path = original.with_file_name(format!(
                "{DRAFT_PREFIX}{process}-{}{DRAFT_SUFFIX}",
                MADE.fetch_add(1, Relaxed)
            ));
            match File::create_new(&path) {
                Err(taken) if taken.kind() == io::ErrorKind::AlreadyExists => {}
                made => {
                    let file = made?;
                    // Not every file system has permissions to set.
                    drop(
                        fs::metadata(original)
                            .and_then(|earlier| file.set_permissions(earlier.permissions())),
                    );
                    // A lock on Windows would shut ffmpeg out.
                    let locked = file.try_clone().ok().filter(|clone| cfg!(unix) && clone.try_lock().is_ok());
                    return Ok((Self { path, original: Some(original.to_owned()), locked }, file));
                }
            }
        }
    }

    pub fn replace_original(mut self) -> io::Result<()> {
        if let Some(original) = &self.original {
            retrying_while_held(|| fs::rename(&self.path, original))?;
        }
        self.original = None;
        Ok(())
    }
}

impl Drop for Draft {
    fn drop(&mut self) {
        // Unlock explicitly. Closing the file would leave it locked while another thread starts a child, which briefly
        // has a copy of every descriptor.
        drop(self.locked.take().map(|file| file.unlock()));
        if self.original.is_some() {
            drop(retrying_while_held(|| fs::remove_file(&self.path)));
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_file_that_is_held_for_a_moment_is_tried_again_and_no_other() {
        let busy = || {
            if cfg!(windows) { io::Error::from_raw_os_error(32) } else { io::ErrorKind::ResourceBusy.into() }
        };
        let mut outcomes =
            [Err(busy()), Err(busy()), Ok(()), Err(io::ErrorKind::NotFound.into()), Ok(())].into_iter();
        assert!(retrying_while_held(|| outcomes.next().unwrap()).is_ok());
        assert!(retrying_while_held(|| outcomes.next().unwrap()).is_err());
        assert_eq!(outcomes.len(), 1);
    }
}
