//! A GIF in process. The crate `gif` compresses and writes; which pixels and colours a frame has is decided here.

mod canvas;
mod palette;

pub(super) use self::canvas::most_colors;
use self::canvas::{Canvas, PaintScratch};
use super::VideoEncoder;
use super::settings::EncoderSettings;
use crate::error::error;
use crate::recorder::files::appended::AppendedFile;
use crate::recorder::frame_rate::FrameRate;
use crate::save::claim::Claim;
use crate::{Error, Pixels, Result};

/// The unit of a GIF's times.
const CENTISECONDS: FrameRate = FrameRate::per_second(100);

pub(super) struct GifEncoder {
    file: AppendedFile,
    /// It comes with the first frame, whose colours are in the header. What it writes goes on to the file at once.
    writer: Option<gif::Encoder<Vec<u8>>>,
    canvas: Canvas,
    scratch: PaintScratch,
    rate: FrameRate,
    /// A frame that has been set and not yet painted.
    new_frame: Option<Pixels>,
    /// The latest frame and its place. It is written once its length is known.
    latest: Option<(gif::Frame<'static>, u64)>,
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
        let (Some(writer), Some((mut frame, place))) = (&mut self.writer, self.latest.take()) else {
            return Ok(());
        };
        let [start, end] = [place, until].map(|place| CENTISECONDS.place_at(self.rate.time_of(place)));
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

    fn encode(&mut self, place: u64) -> Result<()> {
        self.write_latest(place)?;
        let frame = self.new_frame.take().map_or_else(Canvas::unchanged, |frame| {
            self.canvas.paint(frame.bytes().as_chunks().0, &mut self.scratch)
        });
        if place == 0 {
            let writer =
                gif::Encoder::new(Vec::new(), frame.width, frame.height, &self.canvas.global_table());
            let writer = self.writer.insert(writer.map_err(failure)?);
            writer.set_repeat(gif::Repeat::Infinite).map_err(failure)?;
        }
        self.latest = Some((frame, place));
        Ok(())
    }

    fn finish(&mut self) -> Result<()> {
        self.write_latest(self.latest.as_ref().map_or(0, |(_, place)| place + 1))?;
        let trailer = self.writer.take().map(gif::Encoder::into_inner).transpose().map_err(failure)?;
        self.file.append(&trailer.unwrap_or_default())?;
        self.file.finish().map(drop)
    }
}
