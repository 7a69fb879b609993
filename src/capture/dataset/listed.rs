//! Reads an earlier index, to find where a dataset continues.

use std::collections::BTreeSet;
use std::io::BufRead;
use std::path::Path;

use nojson::RawJson;

use crate::Result;
use crate::error::{bail, ensure, error};

/// How each line begins.
const LINE_START: &[u8] = b"{\"number\": ";

/// What an index lists.
#[derive(Debug, Default, PartialEq, Eq)]
pub(super) struct Listed {
    /// One more than the number of the last listed set.
    pub next_number: u64,
    /// The index's length in bytes, without a last line that was cut off.
    pub length: u64,
    /// The last line is complete but has no newline, as an editor may leave it.
    pub lacks_newline: bool,
}

impl Listed {
    /// Reads an index, each line of which must list exactly the files in `names`. `path` is for messages.
    pub fn read(mut index: impl BufRead, path: &Path, names: &[&str]) -> Result<Self> {
        let (mut listed, mut line, path) = (Self::default(), Vec::new(), path.display());
        let wanted = BTreeSet::from_iter(names.iter().map(|name| name.to_string()));
        for line_number in 1u64.. {
            line.clear();
            let unread = |cause| error!(Io, "cannot read {path}: {cause}; check the disk").caused_by(cause);
            if index.read_until(b'\n', &mut line).map_err(unread)? == 0 {
                break;
            }
            match parse(&line) {
                Ok(None) => {}
                Ok(Some(ListedSet { number, names: found })) => {
                    ensure!(
                        found == wanted,
                        InvalidOperation,
                        "{path} lists the files {found:?}, and this dataset has {wanted:?}; give the same names, or choose another folder"
                    );
                    listed.next_number = listed.next_number.max(number + 1);
                }
                Err(_) if was_cut_off(&line) => break,
                Err(cause) => bail!(
                    InvalidOperation,
                    "line {line_number} of {path} is no set of a dataset: {cause}; make it one line of JSON in UTF-8 again, or remove it"
                ),
            }
            listed.length += line.len() as u64;
            listed.lacks_newline = !line.ends_with(b"\n");
        }
        Ok(listed)
    }
}

struct ListedSet {
    number: u64,
    /// The names that the caller gave the set's files.
    names: BTreeSet<String>,
}

/// Parses a line of the index. A blank line gives `None`.
fn parse(line: &[u8]) -> Result<Option<ListedSet>, Box<dyn std::error::Error>> {
    let text = str::from_utf8(line)?.trim_start_matches('\u{feff}').trim();
    if text.is_empty() {
        return Ok(None);
    }
    let set = RawJson::parse(text)?;
    // Parsed as an `i64`, so that counting on from this number cannot overflow a `u64`.
    let number = u64::try_from(i64::try_from(set.value().to_member("number")?.required()?)?)?;
    let names =
        set.value().to_member("files")?.required()?.to_object()?.map(|(name, _)| String::try_from(name));
    Ok(Some(ListedSet { number, names: names.collect::<Result<_, _>>()? }))
}

/// Whether `line` is the start of a line that we wrote. After a power cut, some file systems have zeros where the rest
/// should be.
fn was_cut_off(line: &[u8]) -> bool {
    let written = &line[..line.iter().rposition(|byte| *byte != 0).map_or(0, |last| last + 1)];
    !line.ends_with(b"\n") && written.iter().zip(LINE_START).all(|(byte, ours)| byte == ours)
}
