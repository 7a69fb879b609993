//! The sink for a Y4M file. Its frames have one size, so each has a known offset, and repeats can be written later.

use std::fs::{File, OpenOptions};
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::time::Duration;

use super::claim::Claim;
use crate::capture::recorder::frame_rate::FrameRate;
use crate::capture::y4m::{StreamFormat, set_frame};
use crate::capture::{Repeats, Sink, SinkError};
use crate::save::file::not_written;
use crate::{Pixels, Request, Result};

pub(super) struct Y4mSink {
    claim: Claim,
    rate: FrameRate,
    request: Request,
    /// It is made with the first frame.
    file: Option<Y4mFile>,
}

struct Y4mFile {
    file: File,
    /// Not so for a pipe.
    can_seek: bool,
    header_bytes: u64,
    /// The frame that was written last, as it lies in the file, and its place.
    frame: Vec<u8>,
    place: u64,
}

impl Y4mSink {
    pub fn new(claim: Claim, rate: FrameRate, request: Request) -> Self {
        Self { claim, rate, request, file: None }
    }

    fn create_file(&mut self, first: &Pixels) -> Result<Y4mFile> {
        let header = StreamFormat::of(first.layout())?.header([self.rate.frames, self.rate.seconds])?;
        self.claim.begin()?;
        let (path, can_seek) = (&self.claim.path, self.claim.is_ordinary_file());
        let opened = OpenOptions::new().read(can_seek).write(true).create(true).truncate(true).open(path);
        let file = opened.and_then(|mut file| file.write_all(header.as_bytes()).map(|()| file));
        let file = file.map_err(|cause| not_written(path, cause))?;
        Ok(Y4mFile { file, can_seek, header_bytes: header.len() as u64, frame: Vec::new(), place: 0 })
    }

    fn with_file(&mut self, work: impl FnOnce(&mut Y4mFile) -> io::Result<()>) -> Result<(), SinkError> {
        Ok(self.file.as_mut().map_or(Ok(()), work).map_err(|cause| not_written(&self.claim.path, cause))?)
    }
}

impl Sink for Y4mSink {
    fn request(&self) -> Request {
        self.request.clone()
    }

    fn open(&mut self) -> Result<(), SinkError> {
        Ok(self.claim.acquire()?)
    }

    fn write(&mut self, frame: Pixels, time: Duration) -> Result<(), SinkError> {
        if self.file.is_none() {
            self.file = Some(self.create_file(&frame)?);
        }
        let place = self.rate.place_at(time);
        self.with_file(|file| {
            set_frame(&mut file.frame, &frame);
            file.write_at(place)
        })
    }

    fn repeats(&self) -> Repeats {
        if self.claim.is_ordinary_file() { Repeats::Eventually } else { Repeats::InOrder }
    }

    fn repeat(&mut self, time: Duration) -> Result<(), SinkError> {
        let place = self.rate.place_at(time);
        self.with_file(|file| file.load(place - 1).and_then(|()| file.write_at(place)))
    }

    /// After a failure, this cuts off half a frame, and any frames behind a gap.
    fn finish(&mut self, end: Duration) -> Result<(), SinkError> {
        let length = self.rate.place_at(end);
        self.with_file(|file| if file.can_seek { file.file.set_len(file.offset_of(length)) } else { Ok(()) })
    }
}

impl Y4mFile {
    fn offset_of(&self, place: u64) -> u64 {
        self.header_bytes + place * self.frame.len() as u64
    }

    fn write_at(&mut self, place: u64) -> io::Result<()> {
        self.place = place;
        if self.can_seek {
            self.file.seek(SeekFrom::Start(self.offset_of(place)))?;
        }
        self.file.write_all(&self.frame)
    }

    fn load(&mut self, place: u64) -> io::Result<()> {
        if place != self.place {
            self.file.seek(SeekFrom::Start(self.offset_of(place)))?;
            self.file.read_exact(&mut self.frame)?;
        }
        Ok(())
    }
}
