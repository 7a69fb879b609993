//! The sink for a Y4M file or pipe.

use std::fs::{File, OpenOptions};
use std::io::{self, Write};
use std::time::Duration;

use super::frame_file::FrameFile;
use crate::capture::y4m::{StreamFormat, set_frame};
use crate::capture::{Quality, Repeats, Sink, SinkError, SinkSettings, Y4mWriter};
use crate::error::error;
use crate::recorder::frame_rate::FrameRate;
use crate::save::claim::Claim;
use crate::save::file::not_written;
use crate::{Error, Pixels, Request, Result};

pub(super) struct Y4mSink {
    claim: Claim,
    rate: FrameRate,
    request: Request,
    /// The output is opened only when the first frame arrives.
    output: Option<Y4mOutput>,
}

enum Y4mOutput {
    File(FrameFile<File>),
    Pipe(Y4mWriter<File>),
}

impl Y4mSink {
    pub fn new(claim: Claim) -> Self {
        Self { claim, rate: FrameRate::per_second(1), request: Request::i420(), output: None }
    }

    fn open_output(&mut self, first: &Pixels) -> Result<Y4mOutput> {
        self.claim.begin()?;
        let (FrameRate { frames, seconds }, is_file) = (self.rate, self.claim.is_ordinary_file());
        let opened =
            OpenOptions::new().read(is_file).write(true).create(true).truncate(true).open(&self.claim.path);
        let mut file = opened.map_err(|cause| self.failure(cause))?;
        if !is_file {
            return Ok(Y4mOutput::Pipe(Y4mWriter::new(file, frames, seconds)));
        }
        let header = StreamFormat::of(first.layout())?.header([frames, seconds])?;
        file.write_all(header.as_bytes()).map_err(|cause| self.failure(cause))?;
        Ok(Y4mOutput::File(FrameFile::new(file, header.len() as u64)))
    }

    fn failure(&self, cause: io::Error) -> Error {
        not_written(&self.claim.path, cause)
    }
}

impl Sink for Y4mSink {
    fn configure(&mut self, settings: &SinkSettings) -> Result<(), SinkError> {
        super::check_needs_no_encoder(&self.claim.path, settings)?;
        if settings.quality() == Some(Quality::Lossless) {
            let remedy = "record to .mkv or .png";
            return Err(
                error!(InvalidOperation, "Y4M halves the chroma, so it is not lossless; {remedy}").into()
            );
        }
        (self.rate, self.request) = (settings.rate(), settings.yuv_request(false)?);
        Ok(())
    }

    fn request(&self) -> Request {
        self.request.clone()
    }

    fn open(&mut self) -> Result<(), SinkError> {
        Ok(self.claim.acquire()?)
    }

    fn write(&mut self, frame: Pixels, time: Duration) -> Result<(), SinkError> {
        let output = self.output.take().map_or_else(|| self.open_output(&frame), Ok)?;
        match self.output.insert(output) {
            Y4mOutput::Pipe(pipe) => pipe.write(&frame)?,
            Y4mOutput::File(file) => {
                set_frame(&mut file.frame, &frame);
                file.append(self.rate.slot_at(time)).map_err(|cause| self.failure(cause))?;
            }
        }
        Ok(())
    }

    fn repeats(&self) -> Repeats {
        if self.claim.is_ordinary_file() { Repeats::Eventually } else { Repeats::InOrder }
    }

    fn repeat(&mut self, time: Duration) -> Result<(), SinkError> {
        match &mut self.output {
            Some(Y4mOutput::Pipe(pipe)) => pipe.repeat(1)?,
            Some(Y4mOutput::File(file)) => {
                file.repeat(self.rate.slot_at(time)).map_err(|cause| self.failure(cause))?
            }
            None => {}
        }
        Ok(())
    }

    fn finish(&mut self, end: Duration) -> Result<(), SinkError> {
        if let Some(Y4mOutput::File(file)) = &mut self.output {
            file.finish(self.rate.slot_at(end)).map_err(|cause| self.failure(cause))?;
        }
        Ok(self.claim.check_in_place()?)
    }
}
