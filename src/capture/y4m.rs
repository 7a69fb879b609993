//! YUV4MPEG2, the uncompressed video format that ffmpeg and most encoders read from a pipe.

use std::io::Write;

use super::planar::append_planes;
use crate::error::{bail, ensure, error};
use crate::{ChromaSiting, Layout, Pixels, Result, RowOrder, Type, Yuv, YuvRange};

/// The line that each frame starts with.
pub(crate) const FRAME_MARK: &[u8] = b"FRAME\n";

/// Writes frames of any video [`Format`](crate::Format) as a Y4M stream.
///
/// The header states the range, and for 8-bit 4:2:0 the chroma siting. Y4M has no field for the matrix,
/// so tell the reader: `ffmpeg -colorspace bt709 -i video.y4m`.
#[derive(Debug)]
pub struct Y4mWriter<W> {
    writer: W,
    frame_rate: [u32; 2],
    /// The format of the first frame, which every later frame must match.
    shape: Option<StreamFormat>,
    /// The latest frame, as it is stored in the stream.
    frame: Vec<u8>,
    frames_written: u64,
}

/// What all frames of a stream share.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct StreamFormat {
    size: [u32; 2],
    sampling: &'static str,
    yuv: Yuv,
}

impl StreamFormat {
    pub fn of(layout: &Layout) -> Result<Self> {
        let (format, width, height) = (layout.format(), layout.width(), layout.height());
        let Some(yuv) = layout.yuv().filter(|_| layout.size() > 0) else {
            bail!(
                InvalidOperation,
                "Y4M cannot hold {width}×{height} pixels of {format}; read with Request::i420"
            );
        };
        ensure!(
            layout.layers() == 1,
            InvalidOperation,
            "a frame of Y4M is one layer; choose it with Attachment::layer"
        );
        ensure!(
            layout.row_order() == RowOrder::TopDown || height.is_multiple_of(format.chroma_subsampling()[1]),
            InvalidOperation,
            "the chroma of {height} bottom-up rows cannot be turned over; read with RowOrder::TopDown"
        );
        let sampling = match (format.chroma_subsampling(), yuv.chroma_siting()) {
            ([1, 1], _) => "444",
            ([2, 1], _) => "422",
            _ if layout.ty() == Type::UnsignedShort => "420p10",
            (_, ChromaSiting::Center) => "420jpeg",
            (_, ChromaSiting::Left) => "420mpeg2",
        };
        Ok(Self { size: [width, height], sampling, yuv: yuv.strides([0; 3]) })
    }

    pub fn header(self, [frames, seconds]: [u32; 2]) -> Result<String> {
        ensure!(
            frames > 0 && seconds > 0,
            InvalidValue,
            "the frame rate is {frames}:{seconds}; use numbers above 0"
        );
        let Self { size: [width, height], sampling, yuv } = self;
        let range = if yuv.range() == YuvRange::Full { "FULL" } else { "LIMITED" };
        Ok(format!(
            "YUV4MPEG2 W{width} H{height} F{frames}:{seconds} Ip A1:1 C{sampling} XCOLORRANGE={range}\n"
        ))
    }
}

/// Fills `frame` with `pixels` as a stream stores them, with the `FRAME` line.
pub(crate) fn set_frame(frame: &mut Vec<u8>, pixels: &Pixels) {
    frame.clear();
    frame.extend(FRAME_MARK);
    append_planes(frame, pixels);
}

impl<W: Write> Y4mWriter<W> {
    /// A stream of `frames` frames in `seconds` seconds: 60 and 1, or 30000 and 1001.
    pub fn new(writer: W, frames: u32, seconds: u32) -> Self {
        Self { writer, frame_rate: [frames, seconds], shape: None, frame: Vec::new(), frames_written: 0 }
    }

    /// Appends a frame, the right way up whatever its row order. Every frame must have the size and format of the
    /// first.
    pub fn write(&mut self, pixels: &Pixels) -> Result<()> {
        self.write_at(pixels, self.frames_written)
    }

    /// Like [`write`](Self::write), but first repeats the previous frame until this one is number `position`, counted
    /// from 0. Pass a frame's [`sequence`](super::Frame::sequence), and dropped frames will not speed the video up.
    pub fn write_at(&mut self, pixels: &Pixels, position: u64) -> Result<()> {
        let shape = StreamFormat::of(pixels.layout())?;
        let StreamFormat { size: [width, height], .. } = shape;
        let first @ StreamFormat { size: [first_width, first_height], .. } = self.shape.unwrap_or(shape);
        ensure!(
            first.size == shape.size,
            InvalidOperation,
            "this frame is {width}×{height} and the stream {first_width}×{first_height}; \
             read with Request::fit({first_width}, {first_height}), or start a new stream"
        );
        ensure!(
            first == shape,
            InvalidOperation,
            "this frame differs from the stream in sampling, matrix, range or siting; keep to one request, or start a new stream"
        );
        ensure!(
            position >= self.frames_written,
            InvalidValue,
            "frame {position} is written already; give a position of {} or more",
            self.frames_written
        );
        if self.shape.is_none() {
            self.writer.write_all(shape.header(self.frame_rate)?.as_bytes()).map_err(not_written)?;
            // The first frame also fills any gap before itself.
            set_frame(&mut self.frame, pixels);
        }
        let is_first = self.shape.replace(shape).is_none();
        self.repeat(position - self.frames_written)?;
        if !is_first {
            set_frame(&mut self.frame, pixels);
        }
        self.repeat(1)
    }

    /// Writes the latest frame `count` times more.
    pub fn repeat(&mut self, count: u64) -> Result<()> {
        ensure!(
            self.shape.is_some() || count == 0,
            InvalidOperation,
            "there is no frame to repeat; write one first"
        );
        for _ in 0..count {
            self.writer.write_all(&self.frame).map_err(not_written)?;
            self.frames_written += 1;
        }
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
