//! YUV4MPEG2, the uncompressed video format that ffmpeg and most encoders read from a pipe.

use std::io::Write;

use crate::error::{bail, ensure, error};
use crate::format::{PlaneFormat, U, V, Y};
use crate::{Pixels, Result, RowOrder, Yuv, YuvRange};

/// Writes [`I420`](crate::Format::I420) or [`Nv12`](crate::Format::Nv12) frames as a Y4M stream.
///
/// The header states the chroma siting and the range. Y4M has no field for the matrix, so tell the
/// reader: `ffmpeg -colorspace bt709 -i video.y4m`.
#[derive(Debug)]
pub struct Y4mWriter<W> {
    writer: W,
    frame_rate: [u32; 2],
    /// The size, matrix and range of the first frame.
    shape: Option<(u32, u32, Yuv)>,
    frame: Vec<u8>,
}

impl<W: Write> Y4mWriter<W> {
    /// A stream of `frames` frames in `seconds` seconds: 60 and 1, or 30000 and 1001.
    pub fn new(writer: W, frames: u32, seconds: u32) -> Self {
        Self { writer, frame_rate: [frames, seconds], shape: None, frame: Vec::new() }
    }

    /// Appends a frame, the right way up whatever its row order. All must be like the first.
    pub fn write(&mut self, pixels: &Pixels) -> Result<()> {
        let (layout, [frames, seconds]) = (pixels.layout(), self.frame_rate);
        let (width, height) = (layout.width(), layout.height());
        ensure!(
            frames > 0 && seconds > 0,
            InvalidValue,
            "the frame rate is {frames}:{seconds}; use numbers above 0"
        );
        let Some(yuv) = layout.yuv().filter(|_| layout.size() > 0).map(|yuv| yuv.strides([0; 3])) else {
            bail!(
                InvalidOperation,
                "Y4M cannot hold {width}×{height} pixels of {}; read with Request::i420",
                layout.format()
            );
        };
        let upside_down = layout.row_order() == RowOrder::BottomUp;
        ensure!(
            !upside_down || height.is_multiple_of(2),
            InvalidOperation,
            "the chroma of {height} bottom-up rows cannot be turned over; read with RowOrder::TopDown"
        );
        let first = self.shape.unwrap_or((width, height, yuv));
        ensure!(
            first == (width, height, yuv),
            InvalidOperation,
            "this frame ({width}×{height}) differs in size, matrix or range from the stream ({}×{}); \
             start a new stream, or fix the size with Request::rect or Request::downscale",
            first.0,
            first.1
        );

        let cached = pixels.cached();
        let pixels = cached.as_ref().unwrap_or(pixels);
        self.frame.clear();
        if self.shape.is_none() {
            let range = if yuv.range() == YuvRange::Full { "FULL" } else { "LIMITED" };
            let header = format!(
                "YUV4MPEG2 W{width} H{height} F{frames}:{seconds} Ip A1:1 C420jpeg XCOLORRANGE={range}\n"
            );
            self.frame.extend(header.bytes());
        }
        self.frame.extend(b"FRAME\n");
        for component in [Y, U, V] {
            for (plane, PlaneFormat { components, .. }) in layout.format().planes().iter().enumerate() {
                let Some(place) = components.iter().position(|held| *held == component) else { continue };
                let mut rows: Vec<_> = pixels.plane_rows(plane).collect();
                if upside_down {
                    rows.reverse();
                }
                for row in rows {
                    match components.len() {
                        1 => self.frame.extend_from_slice(row),
                        step => self.frame.extend(row[place..].iter().step_by(step)),
                    }
                }
            }
        }
        self.writer.write_all(&self.frame).map_err(not_written)?;
        self.shape = Some(first);
        Ok(())
    }

    /// Flushes the stream and gives the writer back.
    pub fn finish(mut self) -> Result<W> {
        self.writer.flush().map_err(not_written)?;
        Ok(self.writer)
    }
}

fn not_written(cause: std::io::Error) -> crate::Error {
    error!(Io, "cannot write the Y4M stream: {cause}; check the disk, or the program that reads the pipe")
        .caused_by(cause)
}
