//! Compares a result with a stored picture, for a renderer's tests.

mod comparison;
mod difference;
#[cfg(feature = "exr")]
mod exr;
mod loss;
mod picture;
mod tolerance;

use std::fs::File;
use std::io::{BufReader, Cursor, ErrorKind::NotFound};
use std::path::{Path, PathBuf};

pub use self::comparison::Comparison;
use self::difference::Difference;
use self::loss::Loss;
use self::picture::{FileFormat, Picture, Unfit};
pub use self::tolerance::Tolerance;
use crate::error::{bail, error};
use crate::save::file::{not_written, remove_plain_file, replace_file};
use crate::{Error, Pixels, Result, SaveOptions};

const ACCEPT_VARIABLE: &str = "READBACK_ACCEPT";

impl Pixels {
    /// Checks that these pixels match a golden picture: a stored PNG or, with the feature `exr`, a stored EXR.
    ///
    /// ```no_run
    /// use wgpu_readback::{Readback, Request, Result, Tolerance, wgpu};
    ///
    /// fn check_frame(readback: &Readback, target: &wgpu::Texture) -> Result<()> {
    ///     let pixels = readback.read(target, &Request::screenshot())?.wait()?;
    ///     pixels.check_golden("tests/golden/frame.png", Tolerance::across_drivers())
    /// }
    /// ```
    ///
    /// If they do not match, this writes `frame.new.png` and `frame.diff.png` beside the stored picture. A check that
    /// passes removes those two files again. With `READBACK_ACCEPT=1` in the environment, a check that would fail
    /// stores these pixels and passes. [The manual](crate::manual::testing) has the rules, and a recipe for CI.
    ///
    /// # Errors
    ///
    /// [`Mismatch`](crate::ErrorKind::Mismatch) if the pictures differ, in pixels or in size, or if none is stored. NaN never
    /// matches a PNG. Pixels that the file cannot hold, such as floats above 1 in a PNG, are never accepted as a new picture.
    ///
    /// [`Io`](crate::ErrorKind::Io) if the stored picture cannot be read, and
    /// [`Unsupported`](crate::ErrorKind::Unsupported) if it is a kind of EXR that the library does not read. Otherwise
    /// as for [`save`](Self::save).
    #[doc(alias("snapshot", "regression", "image_diff"))]
    pub fn check_golden(&self, path: impl AsRef<Path>, tolerance: Tolerance) -> Result<()> {
        let (golden, is_accepting) = (Golden::new(path.as_ref())?, is_accepting());
        tolerance.validate()?;
        let contents = self.encoded_for(golden.path, SaveOptions::new().fast(!is_accepting))?;
        let loss = Loss::of(self, golden.format)?;
        let failure = match golden.difference(self, &contents, tolerance, loss.as_ref()) {
            Ok(difference) => difference.complaint(golden.path).map(|error| (error, Some(difference))),
            Err(error) => Some((error, None)),
        };
        golden.remove_findings();
        let Some((error, difference)) = failure else { return Ok(()) };
        let next_step = match loss {
            None if is_accepting => return write(golden.path, &contents),
            None => format!("to accept the new picture, set {ACCEPT_VARIABLE}=1"),
            Some(loss @ Loss::NotANumber(_)) => format!("it cannot be accepted, so {}", loss.remedy()),
            Some(loss) => format!("it cannot be accepted, since {loss}; {}", loss.remedy()),
        };
        Err(match golden.write_findings(&contents, difference) {
            Ok(written) => error.followed_by(format_args!("See {written}; {next_step}")),
            Err(unwritten) => error.followed_by(format_args!("Nor can it be shown: {unwritten}")),
        })
    }

    /// The figures that [`check_golden`](Self::check_golden) judges by, whether they pass or not. Use them to tune a
    /// tolerance. This writes and removes no file.
    ///
    /// ```no_run
    /// # fn tune(pixels: wgpu_readback::Pixels) -> wgpu_readback::Result<()> {
    /// use wgpu_readback::Tolerance;
    ///
    /// println!("{}", pixels.compare_golden("tests/golden/frame.png", Tolerance::across_drivers())?);
    /// # Ok(()) }
    /// ```
    ///
    /// # Errors
    ///
    /// As for `check_golden`, except that pictures of the same size may differ without an error.
    pub fn compare_golden(&self, path: impl AsRef<Path>, tolerance: Tolerance) -> Result<Comparison> {
        let golden = Golden::new(path.as_ref())?;
        tolerance.validate()?;
        let contents = self.encoded_for(golden.path, SaveOptions::new().fast(true))?;
        let loss = Loss::of(self, golden.format)?;
        Ok(golden.difference(self, &contents, tolerance, loss.as_ref())?.comparison())
    }
}

/// Whether the environment asks to accept new pictures. Only a plain yes counts, since a check that accepts can never
/// fail.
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
        // A PNG and an EXR may share a stem, so their difference pictures need different names.
        let [new_path, difference_path] = match format {
            FileFormat::Png => ["new.png", "diff.png"],
            #[cfg(feature = "exr")]
            FileFormat::Exr => ["new.exr", "exr.diff.png"],
        }
        .map(|ending| path.with_extension(ending));
        Ok(Self { path, format, new_path, difference_path })
    }

    /// Compares the stored picture with `contents`, which is `pixels` encoded as a file. Going through the file means
    /// that whatever is accepted now also passes later.
    fn difference(
        &self,
        pixels: &Pixels,
        contents: &[u8],
        tolerance: Tolerance,
        loss: Option<&Loss>,
    ) -> Result<Difference> {
        let path = self.path.display();
        if let Some(loss @ Loss::NotANumber(_)) = loss {
            bail!(Mismatch, "{loss}, so it differs from {path}");
        }
        let new = self
            .format
            .decode(&mut Cursor::new(contents), None)
            .map_err(|unfit| self.error(unfit, [0; 2]))?;
        let stored = self.stored(new.size)?;
        if let Some(loss) = loss {
            log::warn!("the comparison with {path} may miss a change, since {loss}; {}", loss.remedy());
        }
        Ok(Difference::new(stored, new, tolerance, pixels.layout().has_straight_alpha()))
    }

    fn stored(&self, size: [u32; 2]) -> Result<Picture> {
        let path = self.path.display();
        let file = File::open(self.path).map_err(|cause| match cause.kind() {
            NotFound => error!(Mismatch, "no picture is stored as {path}"),
            _ => error!(Io, "cannot open {path}: {cause}; check its permissions").caused_by(cause),
        })?;
        self.format.decode(&mut BufReader::new(file), Some(size)).map_err(|unfit| self.error(unfit, size))
    }

    fn error(&self, unfit: Unfit, [width, height]: [u32; 2]) -> Error {
        let path = self.path.display();
        match unfit {
            Unfit::Size([across, down]) => {
                error!(Mismatch, "{path} is {across}×{down}, and the new picture is {width}×{height}")
            }
            #[cfg(feature = "exr")]
            Unfit::Unsupported(kind) => error!(
                Unsupported,
                "{path} is an EXR of a kind that is not supported ({kind}); save it as flat RGBA with ZIP compression"
            ),
            Unfit::Damaged(cause) => error!(
                Io,
                "{path} is cut off, damaged or no such picture ({cause}); restore it, or if Git LFS holds it, fetch it"
            )
            .caused_by(cause),
        }
    }

    /// Removes the new picture and the difference picture of an earlier run, which would mislead.
    fn remove_findings(&self) {
        for path in [&self.new_path, &self.difference_path] {
            drop(remove_plain_file(path));
        }
    }

    /// Writes the new picture and the difference picture, and gives their paths for a message.
    fn write_findings(&self, new: &[u8], difference: Option<Difference>) -> Result<String> {
        write(&self.new_path, new)?;
        let Some(difference) = difference else { return Ok(self.new_path.display().to_string()) };
        difference.picture()?.save_with(&self.difference_path, SaveOptions::new().fast(true))?;
        Ok(format!("{} and {}", self.new_path.display(), self.difference_path.display()))
    }
}
