//! The dataset's index, which has a line for each complete set, in the order of the sets' numbers.

use std::fs::{File, OpenOptions};
use std::io::{BufRead, BufReader, Read, Write};
use std::path::Path;
use std::time::Duration;

use super::json;
use super::listed::Listed;
use crate::error::{bail, ensure, error};
use crate::save::claim::Claim;
use crate::save::file::not_written;
use crate::save::whereabouts::Whereabouts;
use crate::{ErrorKind, Result};

const NAME: &str = "index.jsonl";

pub(super) struct Index {
    // Declared before the claim, so that the file is closed before another dataset can claim it.
    file: File,
    claim: Claim,
    length: u64,
}

impl Index {
    /// Makes a new index. An earlier dataset is refused, since its files would be overwritten or mixed with the new
    /// ones.
    pub fn create(folder: &Path) -> Result<Self> {
        let index = Self::open(folder)?.filter(|index| index.length == 0);
        index.ok_or_else(|| {
            error!(
                InvalidOperation,
                "{} holds a dataset already; go on with it by Dataset::resume, remove it, or choose another folder",
                folder.display()
            )
        })
    }

    /// Opens an index to append to, and gives the number of the next set. After an error, the index is unchanged.
    pub fn resume(folder: &Path, names: &[&str]) -> Result<(Self, u64)> {
        let Some(mut index) = Self::open(folder)? else {
            bail!(
                InvalidOperation,
                "another dataset is still writing to {}; finish that first",
                folder.display()
            );
        };
        // Read only as far as the file's length. A pipe or a device has none, and may never end.
        let earlier = BufReader::new((&index.file).take(index.length));
        let Listed { next_number, length, lacks_newline } = Listed::read(earlier, &index.claim.path, names)?;
        if length < index.length {
            index.length = length;
            index.cut_to_length().map_err(|cause| not_written(&index.claim.path, cause))?;
        }
        if lacks_newline {
            index.append("\n")?;
        }
        Ok((index, next_number))
    }

    /// Opens and claims the index. Gives `None` if another dataset is writing it.
    fn open(folder: &Path) -> Result<Option<Self>> {
        let path = folder.join(NAME);
        let failed = |cause| not_written(&path, cause);
        let file = OpenOptions::new().create(true).read(true).append(true).open(&path).map_err(failed)?;
        let mut claim = Claim::new(path.clone(), Duration::ZERO);
        match claim.acquire().and_then(|()| claim.hold_file()) {
            Ok(()) => Ok(Some(Self { length: file.metadata().map_err(failed)?.len(), file, claim })),
            Err(error) if error.kind() == ErrorKind::Io => Err(error),
            Err(_) => Ok(None),
        }
    }

    fn cut_to_length(&self) -> std::io::Result<()> {
        // Windows cannot truncate a file through a handle that only appends.
        OpenOptions::new().write(true).open(&self.claim.path)?.set_len(self.length)
    }

    /// Appends a line in one write, so that a killed process leaves no partial line. If a full disk leaves one, it is
    /// cut off again.
    pub fn append(&mut self, line: &str) -> Result<()> {
        if let Err(cause) = self.file.write_all(line.as_bytes()) {
            drop(self.cut_to_length());
            return Err(not_written(&self.claim.path, cause));
        }
        self.length += line.len() as u64;
        Ok(())
    }

    pub fn whereabouts(&self) -> Whereabouts {
        Whereabouts::of(&self.claim.path)
    }
}

/// A path within the dataset's folder as the index lists it, with `/` on every system.
pub(super) fn as_listed(path: &Path) -> String {
    path.to_string_lossy().replace(std::path::MAIN_SEPARATOR, "/")
}

/// Refuses a name, such as `out/left/rgb.png`, whose numbered files belong to a dataset in the same folder or in any
/// folder above.
#[cfg_attr(not(feature = "recorder"), allow(dead_code))]
pub(crate) fn check_not_listed(path: &Path) -> Result<()> {
    let Some((Ok(parent), file_name)) = path.parent().map(Path::canonicalize).zip(path.file_name()) else {
        return Ok(());
    };
    let path = parent.join(file_name);
    for folder in parent.ancestors().filter(|folder| folder.join(NAME).is_file()) {
        // Every line names the same files, so the first line is enough.
        let first_line =
            File::open(folder.join(NAME)).ok().and_then(|file| BufReader::new(file).lines().next()?.ok());
        let name = as_listed(path.strip_prefix(folder).unwrap_or(&path));
        // Windows and macOS do not tell upper case from lower.
        let key = format!("{}:", json::string(&name)).to_lowercase();
        ensure!(
            !first_line.unwrap_or_default().to_lowercase().contains(&key),
            InvalidOperation,
            "{} holds a dataset already, which has the files of {name}; remove that, or choose another folder or name",
            folder.display()
        );
    }
    Ok(())
}
