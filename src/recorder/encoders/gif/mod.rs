//! Encodes a GIF in process. We choose each frame's pixels and colours, and the crate `gif` compresses them.

mod canvas;
mod palette;
mod picture;

use std::time::Duration;

pub(super) use self::canvas::max_colors;
use self::canvas::{Canvas, PaintScratch};
use self::picture::Picture;
use super::VideoEncoder;
use super::settings::EncoderSettings;
use crate::error::error;
use crate::recorder::files::appended::AppendedFile;
use crate::recorder::frame_rate::FrameRate;
use crate::save::claim::Claim;
use crate::{Error, Pixels, Result};

/// The unit of a GIF's times.
const CENTISECONDS: FrameRate = FrameRate::per_second(100);

/// A frame that is shown for this long counts as still, whatever follows it.
const SHORTEST_STILL: Duration = Duration::from_millis(250);

pub(super) struct GifEncoder {
    file: AppendedFile,
    /// Made with the first frame, whose colours go into the header. It writes to memory, from where each frame is
    /// appended to the file at once.
    writer: Option<gif::Encoder<Vec<u8>>>,
    canvas: Canvas,
    scratch: PaintScratch,
    rate: FrameRate,
    /// A frame that has been set and has no slot yet.
    new_frame: Option<Pixels>,
    /// The latest frame and its slot. The frame is `None` for a repeat. It is painted and written only when the next
    /// frame arrives, which tells its length and which of its pixels are still.
    latest: Option<(Option<Pixels>, u64)>,
}

impl GifEncoder {
    pub fn new(claim: Claim, EncoderSettings { video, rate, .. }: &EncoderSettings) -> Self {
        let canvas = Canvas::new(video.size(), video.quality().unwrap_or_default());
        Self {
            file: AppendedFile::new(claim),
            writer: None,
            canvas,
            scratch: PaintScratch::default(),
            rate: *rate,
            new_frame: None,
            latest: None,
        }
    }

    fn write_latest(&mut self, until: u64) -> Result<()> {
        let Some((pixels, slot)) = self.latest.take() else { return Ok(()) };
        let next = self.new_frame.as_ref().filter(|_| self.rate.time_of(until - slot) < SHORTEST_STILL);
        let mut frame = pixels.map_or_else(Canvas::unchanged, |pixels| {
            let [pixels, next] = [&pixels, next.unwrap_or(&pixels)].map(|frame| frame.bytes().as_chunks().0);
            self.canvas.paint(&Picture::new(pixels, next), &mut self.scratch)
        });
        let writer = match &mut self.writer {
            Some(writer) => writer,
            none => none.insert(start_file(&frame, &self.canvas).map_err(failure)?),
        };
        let [start, end] = [slot, until].map(|slot| CENTISECONDS.slot_at(self.rate.time_of(slot)));
        let mut rest = end - start;
        while rest > 0 {
            frame.delay = u16::try_from(rest).unwrap_or(u16::MAX);
            rest -= u64::from(frame.delay);
            writer.write_frame(&frame).map_err(failure)?;
            let indices = std::mem::replace(&mut frame, Canvas::unchanged()).buffer.into_owned();
            if indices.capacity() > self.scratch.indices.capacity() {
                self.scratch.indices = indices;
            }
        }
        self.file.append(writer.get_mut().drain(..).as_slice())
    }
}

fn start_file(first: &gif::Frame<'_>, canvas: &Canvas) -> Result<gif::Encoder<Vec<u8>>, gif::EncodingError> {
    let mut writer = gif::Encoder::new(Vec::new(), first.width, first.height, &canvas.global_table())?;
    writer.set_repeat(gif::Repeat::Infinite).map(|()| writer)
}

fn failure(cause: gif::EncodingError) -> Error {
    error!(Io, "cannot encode the GIF: {cause}; choose a smaller size").caused_by(cause)
}

impl VideoEncoder for GifEncoder {
    fn name(&self) -> &str {
        "GIF"
    }

    fn set_frame(&mut self, frame: Pixels) {
        self.new_frame = Some(frame);
    }

    fn encode(&mut self, slot: u64) -> Result<()> {
        self.write_latest(slot)?;
        self.latest = Some((self.new_frame.take(), slot));
        Ok(())
    }

    fn finish(&mut self) -> Result<()> {
        self.write_latest(self.latest.as_ref().map_or(0, |(_, slot)| slot + 1))?;
        let trailer = self.writer.take().map(gif::Encoder::into_inner).transpose().map_err(failure)?;
        self.file.append(&trailer.unwrap_or_default())?;
        self.file.finish().map(drop)
    }
}
