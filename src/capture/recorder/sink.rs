//! Where frames go. Sinks are used on the writer's thread, and may block.

use std::fs::{self, File, OpenOptions};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::process::Process;
use crate::capture::Y4mWriter;
use crate::save::file::{not_written, replace_file};
use crate::{Pixels, Result, SaveOptions};

pub(super) trait Sink: Send {
    /// Writes the next frame.
    fn write(&mut self, pixels: Pixels) -> Result<()>;

    /// Writes the latest frame again. There is one.
    fn repeat(&mut self) -> Result<()>;

    /// The child that it feeds, for the recorder to kill if that stalls.
    fn process(&self) -> Option<Arc<Process>> {
        None
    }

    /// Completes the file. While that takes long, it calls `is_alive` at each sign of progress.
    fn finish(self: Box<Self>, _is_alive: &dyn Fn()) -> Result<()> {
        Ok(())
    }
}

/// Finds out early whether a file can be written, and leaves things as they were.
pub(super) fn check_writable(path: &Path) -> Result<()> {
    let checked = match fs::metadata(path) {
        Ok(found) if found.is_file() || found.is_dir() => OpenOptions::new().write(true).open(path).map(drop),
        // To open a pipe would wait for its reader.
        Ok(_) => Ok(()),
        Err(_) if path.is_symlink() => Ok(()),
        Err(_) => File::create_new(path).map(drop).and_then(|()| fs::remove_file(path)),
    };
    checked.map_err(|cause| not_written(path, cause))
}

/// The file is made with the first frame.
pub(super) struct Y4mFile {
    pub path: PathBuf,
    pub frame_rate: [u32; 2],
    pub stream: Option<Y4mWriter<File>>,
}

impl Sink for Y4mFile {
    fn write(&mut self, pixels: Pixels) -> Result<()> {
        let [frames, seconds] = self.frame_rate;
        let stream = match self.stream.take() {
            Some(stream) => stream,
            None => Y4mWriter::new(
                File::create(&self.path).map_err(|cause| not_written(&self.path, cause))?,
                frames,
                seconds,
            ),
        };
        self.stream.insert(stream).write(&pixels)
    }

    fn repeat(&mut self) -> Result<()> {
        self.stream.iter_mut().try_for_each(|stream| stream.repeat(1))
    }
}

/// For `shot.png`, the files `shot_000000.png` and so on.
pub(super) struct NumberedFiles {
    path: PathBuf,
    count: u64,
    latest: Vec<u8>,
}

impl NumberedFiles {
    pub fn new(path: &Path) -> Self {
        Self { path: path.to_owned(), count: 0, latest: Vec::new() }
    }

    pub fn next_path(&self) -> PathBuf {
        let mut name = self.path.file_stem().unwrap_or_default().to_owned();
        name.push(format!("_{:06}.", self.count));
        name.push(self.path.extension().unwrap_or_default());
        self.path.with_file_name(name)
    }
}

impl Sink for NumberedFiles {
    fn write(&mut self, pixels: Pixels) -> Result<()> {
        self.latest = pixels.encoded_for(&self.path, SaveOptions::new().fast(true))?;
        self.repeat()
    }

    fn repeat(&mut self) -> Result<()> {
        replace_file(&self.next_path(), &self.latest)?;
        self.count += 1;
        Ok(())
    }
}
