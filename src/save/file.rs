//! Saves to a path, so that a failure harms no earlier file.

use std::fs::{self, File, OpenOptions};
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use crate::error::{bail, error};
use crate::{Error, Pixels, Result};

/// How a picture is written. Every setting is lossless.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[must_use]
pub struct SaveOptions {
    pub(super) is_fast: bool,
}

impl SaveOptions {
    /// The defaults, which favour a small file.
    pub const fn new() -> Self {
        Self { is_fast: false }
    }

    /// Compresses lightly, which takes a fraction of the time and gives a larger file.
    pub const fn fast(self, is_fast: bool) -> Self {
        Self { is_fast }
    }
}

/// A path's extension, in lower case.
pub(crate) fn extension(path: &Path) -> String {
    path.extension().unwrap_or_default().to_string_lossy().to_ascii_lowercase()
}

impl Pixels {
    /// Saves a picture in the format that the path's extension names: `.png` or `.exr`, each with the feature
    /// of that name. `write_png` and `write_exr` tell what each holds.
    ///
    /// The file is written under another name and then renamed, so a save that fails leaves an earlier one whole.
    ///
    /// # Errors
    ///
    /// If the extension is unknown or its feature is off, the file's format cannot hold these pixels, or the file
    /// cannot be written.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<()> {
        self.save_with(path, SaveOptions::new())
    }

    /// Like [`save`](Self::save), with other settings.
    pub fn save_with(&self, path: impl AsRef<Path>, options: SaveOptions) -> Result<()> {
        replace_file(path.as_ref(), &self.encoded_for(path.as_ref(), options)?)
    }

    /// The contents of a file of that name.
    pub(crate) fn encoded_for(&self, path: &Path, options: SaveOptions) -> Result<Vec<u8>> {
        let mut file = Vec::new();
        match extension(path).as_str() {
            #[cfg(feature = "png")]
            "png" => self.write_png_with(&mut file, options)?,
            #[cfg(feature = "exr")]
            "exr" => self.write_exr_with(io::Cursor::new(&mut file), options)?,
            other if ["png", "exr"].contains(&other) => {
                bail!(
                    Unsupported,
                    "cannot save {}; turn on wgpu-readback's feature `{other}`",
                    path.display()
                )
            }
            _ => bail!(
                InvalidValue,
                "cannot tell a format from the name {}; end it in .png or .exr, or pass Pixels::to_image to the image crate",
                path.display()
            ),
        }
        Ok(file)
    }
}

pub(crate) fn not_written(path: &Path, cause: io::Error) -> Error {
    let remedy = match cause.kind() {
        io::ErrorKind::StorageFull | io::ErrorKind::QuotaExceeded => "make room on the disk",
        _ => "choose a writable path in a folder that exists",
    };
    error!(Io, "cannot write {}: {cause}; {remedy}", path.display()).caused_by(cause)
}

pub(crate) fn replace_file(path: &Path, contents: &[u8]) -> Result<()> {
    replace_file_with(path, |file| file.write_all(contents))
}

pub(crate) fn replace_file_with(path: &Path, write: impl FnOnce(&mut File) -> io::Result<()>) -> Result<()> {
    try_replace_file(path, write).map_err(|cause| not_written(path, cause))
}

fn try_replace_file(path: &Path, write: impl FnOnce(&mut File) -> io::Result<()>) -> io::Result<()> {
    // A link is followed. A pipe or a device is no file to replace, and a broken link has none yet.
    let real_path = fs::canonicalize(path).unwrap_or_else(|_| path.to_owned());
    let earlier = fs::symlink_metadata(&real_path).ok();
    if earlier.as_ref().is_some_and(|earlier| !earlier.is_file()) {
        return write(&mut File::create(path)?);
    } else if earlier.is_some() {
        // A rename would replace a read-only file too.
        OpenOptions::new().write(true).open(&real_path)?;
    }
    let (draft, mut file) = match Draft::beside(&real_path) {
        Err(closed) if closed.kind() == io::ErrorKind::PermissionDenied && earlier.is_some() => {
            return write(&mut File::create(path)?);
        }
        made => made?,
    };
    let written = write(&mut file);
    drop(file);
    written.and_then(|()| draft.replace_original())
}

/// A new file that is to take another's place. Dropping it before that removes it.
pub(crate) struct Draft {
    pub path: PathBuf,
    original: PathBuf,
}

impl Draft {
    /// An empty file in the folder of `original`, with its permissions if it exists.
    pub fn beside(original: &Path) -> io::Result<(Self, File)> {
        static MADE: AtomicU64 = AtomicU64::new(0);
        // A browser has no process to ask, and no files either.
        let process = if cfg!(target_family = "wasm") { 0 } else { std::process::id() };
        loop {
            let path =
                original.with_file_name(format!(".readback-{process}-{}.tmp", MADE.fetch_add(1, Relaxed)));
            match File::create_new(&path) {
                Err(taken) if taken.kind() == io::ErrorKind::AlreadyExists => {}
                made => {
                    let file = made?;
                    // Not every file system has permissions to set.
                    drop(
                        fs::metadata(original)
                            .and_then(|earlier| file.set_permissions(earlier.permissions())),
                    );
                    return Ok((Self { path, original: original.to_owned() }, file));
                }
            }
        }
    }

    pub fn replace_original(self) -> io::Result<()> {
        fs::rename(&self.path, &self.original)
    }
}

impl Drop for Draft {
    fn drop(&mut self) {
        drop(fs::remove_file(&self.path));
    }
}
