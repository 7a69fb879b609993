//! A recording in a browser, which goes to memory.

use std::cell::RefCell;
use std::fmt;
use std::rc::Rc;

use super::encoders::webcodecs;
use super::mp4::{self, Sample, SampleOutput, Track};
use super::{Recorder, Video};
use crate::error::ensure;
use crate::{Readback, Result};

/// The limit on a file's size. A page has 4 GiB of memory at best, and `to_bytes` copies the file.
const MAX_BYTES: usize = 1 << 30;

/// The MP4 that [`Recorder::in_memory`] records to.
pub struct MemoryFile(Rc<RefCell<Movie>>);

#[derive(Default)]
struct Movie {
    tracks: Vec<Track>,
    samples: Vec<Sample>,
    data: Vec<Box<[u8]>>,
    bytes: usize,
}

impl Recorder {
    /// Starts a recording through the browser's WebCodecs, in H.264 if the browser has it and otherwise in VP9. After
    /// [`finish_async`](Self::finish_async), the [`MemoryFile`] gives the bytes of an MP4, of at most 1 GiB.
    ///
    /// # Errors
    ///
    /// If the browser has no encoder for such a video, or a setting needs ffmpeg: sound, alpha, HDR or lossless.
    pub async fn in_memory(readback: &Readback, video: Video) -> Result<(Self, MemoryFile)> {
        video.check()?;
        let movie = Rc::<RefCell<Movie>>::default();
        let sink = webcodecs::sink(&video, Box::new(MemoryFile(movie.clone()))).await?;
        let mut recorder = Self::start(readback, video, "memory".into(), |_, _, _| Ok(Box::new(sink)))?;
        recorder.opening().await?;
        Ok((recorder, MemoryFile(movie)))
    }
}

impl MemoryFile {
    /// An MP4 of all that has been encoded so far, even if the recording has failed.
    ///
    /// # Errors
    ///
    /// If no frame has been encoded, or the page has no room for the file.
    pub fn to_bytes(&self) -> Result<Vec<u8>> {
        let Movie { tracks, samples, data, bytes } = &*self.0.borrow();
        ensure!(
            !samples.is_empty(),
            InvalidOperation,
            "the video has no frame yet; record some, and await finish_async"
        );
        let mut file = mp4::indexed_header(tracks, samples)?;
        let has_room = file.try_reserve_exact(*bytes).is_ok();
        ensure!(has_room, OutOfMemory, "the page has no room for a file of {bytes} bytes; free some memory");
        for data in data {
            file.extend_from_slice(data);
        }
        Ok(file)
    }
}

impl SampleOutput for MemoryFile {
    fn begin(&mut self, tracks: Vec<Track>) -> Result<()> {
        self.0.borrow_mut().tracks = tracks;
        Ok(())
    }

    fn add(&mut self, sample: Sample, data: &[u8]) -> Result<()> {
        let mut movie = self.0.borrow_mut();
        ensure!(
            movie.bytes + data.len() <= MAX_BYTES,
            TooLarge,
            "the video has reached 1 GiB, and ends here; save it, and lower the quality for the next"
        );
        movie.bytes += data.len();
        movie.samples.push(sample);
        movie.data.push(data.into());
        Ok(())
    }
}

impl fmt::Debug for MemoryFile {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("MemoryFile").field("bytes", &self.0.borrow().bytes).finish_non_exhaustive()
    }
}
