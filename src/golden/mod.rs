//! Compares a result with a stored picture, for a renderer's tests.

mod difference;
mod picture;

use std::fs::File;
use std::io::{BufReader, Cursor, ErrorKind::NotFound};
use std::path::{Path, PathBuf};

use self::difference::Difference;
pub use self::difference::Tolerance;
use self::picture::{FileFormat, Picture, Unfit};
use crate::error::error;
use crate::save::file::{not_written, remove_plain_file, replace_file};
use crate::{Error, Pixels, Result, SaveOptions};

const ACCEPT_VARIABLE: &str = "READBACK_ACCEPT";

impl Pixels {
    /// Checks that these pixels are those of a stored PNG or, with the feature `exr`, EXR: a golden picture.
    ///
    /// ```no_run
    /// use wgpu_readback::{Readback, Request, Result, Tolerance, wgpu};
    ///
    /// fn check_frame(readback: &Readback, target: &wgpu::Texture) -> Result<()> {
    ///     let pixels = readback.read(target, &Request::screenshot())?.wait()?;
    ///     pixels.check_golden("tests/golden/frame.png", Tolerance::new().per_channel(2.0).outliers(10))
    /// }
    /// ```
    ///
    /// If they are not, it writes `frame.new.png` and `frame.diff.png` beside the stored one, and a check that passes removes
    /// those again. With `READBACK_ACCEPT=1` in the environment, a check that would fail stores these pixels and passes.
    /// [The manual](crate::manual::testing) has the rules, and a recipe for CI.
    ///
    /// # Errors
    ///
    /// [`Mismatch`](crate::ErrorKind::Mismatch) if the pictures differ, in pixels or in size, or if none is stored.
    /// [`Io`](crate::ErrorKind::Io) if the stored one cannot be read. Otherwise as for [`save`](Self::save).
    pub fn check_golden(&self, path: impl AsRef<Path>, tolerance: Tolerance) -> Result<()> {
        let (golden, is_accepting) = (Golden::new(path.as_ref())?, is_accepting());
        tolerance.validate()?;
        // The pixels go through the file's format, so that what is accepted now passes later.
        let contents = self.encoded_for(golden.path, SaveOptions::new().fast(!is_accepting))?;
        let new = golden
            .format
            .decode(Cursor::new(&contents), None)
            .map_err(|unfit| golden.error(unfit, [0; 2]))?;
        let failure = match golden.stored(new.size) {
            Ok(stored) => {
                let difference = Difference::new(stored, new, tolerance, self.layout().has_straight_alpha());
                difference.complaint(golden.path).map(|error| (error, Some(difference)))
            }
            Err(error) => Some((error, None)),
        };
        golden.remove_findings();
        match failure {
            None => Ok(()),
            Some(_) if is_accepting => write(golden.path, &contents),
            Some((error, difference)) => Err(match golden.write_findings(&contents, difference) {
                Ok(written) => error.followed_by(format_args!(
                    "See {written}; to accept the new picture, set {ACCEPT_VARIABLE}=1"
                )),
                Err(unwritten) => error.followed_by(format_args!("Nor can it be shown: {unwritten}")),
            }),
        }
    }
}

/// Only a plain yes counts, since a check that accepts can never fail.
fn is_accepting() -> bool {
    std::env::var(ACCEPT_VARIABLE)
        .is_ok_and(|value| ["1", "true", "yes", "on"].contains(&value.trim().to_lowercase().as_str()))
}

fn write(path: &Path, contents: &[u8]) -> Result<()> {
    path.parent().map_or(Ok(()), std::fs::create_dir_all).map_err(|cause| not_written(path, cause))?;
    replace_file(path, contents)
}

/// A stored picture, and the files beside it.
struct Golden<'a> {
    path: &'a Path,
    format: FileFormat,
    new_path: PathBuf,
    difference_path: PathBuf,
}

impl<'a> Golden<'a> {
    fn new(path: &'a Path) -> Result<Self> {
        let format = FileFormat::of(path)?;
        // A PNG and an EXR of one name may stand side by side.
        let [new_path, difference_path] = match format {
            FileFormat::Png => ["new.png", "diff.png"],
            #[cfg(feature = "exr")]
            FileFormat::Exr => ["new.exr", "exr.diff.png"],
        }
        .map(|ending| path.with_extension(ending));
        Ok(Self { path, format, new_path, difference_path })
    }

    fn stored(&self, size: [u32; 2]) -> Result<Picture> {
        let path = self.path.display();
        let file = File::open(self.path).map_err(|cause| match cause.kind() {
            NotFound => error!(Mismatch, "no picture is stored as {path}"),
            _ => error!(Io, "cannot open {path}: {cause}; check its permissions").caused_by(cause),
        })?;
        self.format.decode(BufReader::new(file), Some(size)).map_err(|unfit| self.error(unfit, size))
    }

    fn error(&self, unfit: Unfit, [width, height]: [u32; 2]) -> Error {
        let path = self.path.display();
        match unfit {
            Unfit::Size([across, down]) => {
                error!(Mismatch, "{path} is {across}×{down}, and the new picture is {width}×{height}")
            }
            Unfit::Damaged(cause) => error!(
                Io,
                "{path} is cut off, damaged or no such picture ({cause}); restore it, or if Git LFS holds it, fetch it"
            )
            .caused_by(cause),
        }
    }

    /// Those of an earlier run would mislead.
    fn remove_findings(&self) {
        [&self.new_path, &self.difference_path].into_iter().for_each(|path| drop(remove_plain_file(path)));
    }

    /// Gives their names.
    fn write_findings(&self, new: &[u8], difference: Option<Difference>) -> Result<String> {
        write(&self.new_path, new)?;
        let Some(difference) = difference else { return Ok(self.new_path.display().to_string()) };
        difference.picture()?.save_with(&self.difference_path, SaveOptions::new().fast(true))?;
        Ok(format!("{} and {}", self.new_path.display(), self.difference_path.display()))
    }
}
