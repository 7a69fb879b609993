//! The sink for numbered pictures. It encodes several at once, and writes them in order, so that a take which is cut
//! short has no hole.

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::mpsc::{Receiver, SyncSender, sync_channel};
use std::thread::JoinHandle;
use std::time::Duration;

use super::picture_files::PictureFiles;
use crate::capture::{Repeats, Sink, SinkError, Video};
use crate::recorder::frame_rate::FrameRate;
use crate::recorder::threads::spawn;
use crate::{Pixels, Request, Result, SaveOptions};

/// Each holds a frame beyond the recorder's budget.
const MOST_ENCODERS: usize = 8;

/// So many repeats take a millisecond or so, and hold no new frame up.
const MOST_QUEUED_PLACES: usize = 64;

pub(super) struct PictureSink {
    path: Arc<Path>,
    rate: FrameRate,
    request: Request,
    /// Until the writer has them.
    files: Option<PictureFiles>,
    writer: Option<Writer>,
}

struct Writer {
    places: SyncSender<Place>,
    /// Holds one for each picture that is not written yet, and so bounds them.
    unwritten: SyncSender<()>,
    thread: JoinHandle<Result<()>>,
}

struct Place {
    number: u64,
    /// The thread that encodes its picture. A repeat has none.
    encoder: Option<JoinHandle<Result<Vec<u8>>>>,
}

impl PictureSink {
    pub fn new(path: PathBuf, video: &Video, request: Request) -> Self {
        let files = Some(PictureFiles::new(path.clone(), video));
        Self { path: path.into(), rate: video.rate, request, files, writer: None }
    }

    fn send(&mut self, time: Duration, frame: Option<Pixels>) -> Result<()> {
        let Some(Writer { places, unwritten, .. }) = &self.writer else { return Ok(()) };
        if frame.is_some() && unwritten.send(()).is_err() {
            return self.join();
        }
        let path = self.path.clone();
        let encode = |frame: Pixels| move || frame.encoded_for(&path, SaveOptions::new().fast(true));
        let encoder = frame.map(|frame| spawn("wgpu-readback picture encoder", encode(frame))).transpose()?;
        match places.send(Place { number: self.rate.place_at(time), encoder }) {
            Ok(()) => Ok(()),
            Err(_) => self.join(),
        }
    }

    /// Waits for all that was sent, or gives the error that has ended the writer.
    fn join(&mut self) -> Result<()> {
        let Some(Writer { places, thread, .. }) = self.writer.take() else { return Ok(()) };
        drop(places);
        outcome_of(thread)
    }
}

fn outcome_of<T>(thread: JoinHandle<T>) -> T {
    thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
}

fn write_in_order(mut files: PictureFiles, places: Receiver<Place>, unwritten: Receiver<()>) -> Result<()> {
    places.iter().try_for_each(|Place { number, encoder }| match encoder {
        Some(encoder) => files.write(number, &outcome_of(encoder)?).map(|()| _ = unwritten.recv()),
        None => files.repeat(number),
    })
}

impl Sink for PictureSink {
    fn request(&self) -> Request {
        self.request.clone()
    }

    fn open(&mut self) -> Result<(), SinkError> {
        let Some(mut files) = self.files.take() else { return Ok(()) };
        files.claim()?;
        // One more than the cores, since one is being written.
        let encoders =
            std::thread::available_parallelism().map_or(1, usize::from).saturating_add(1).min(MOST_ENCODERS);
        let ((places, to_write), (unwritten, to_count)) =
            (sync_channel(MOST_QUEUED_PLACES), sync_channel(encoders));
        let thread =
            spawn("wgpu-readback picture writer", move || write_in_order(files, to_write, to_count))?;
        self.writer = Some(Writer { places, unwritten, thread });
        Ok(())
    }

    fn write(&mut self, frame: Pixels, time: Duration) -> Result<(), SinkError> {
        Ok(self.send(time, Some(frame))?)
    }

    fn repeats(&self) -> Repeats {
        Repeats::Eventually
    }

    fn repeat(&mut self, time: Duration) -> Result<(), SinkError> {
        Ok(self.send(time, None)?)
    }

    fn finish(&mut self, _end: Duration) -> Result<(), SinkError> {
        Ok(self.join()?)
    }
}
