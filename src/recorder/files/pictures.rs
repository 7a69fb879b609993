//! The sink for numbered pictures. An ordered pool encodes and writes them.

use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use super::picture_files::PictureFiles;
use crate::capture::queue::ordered_pool::OrderedPool;
use crate::capture::queue::stall::StallWatch;
use crate::capture::{BudgetShare, Quality, Repeats, Sink, SinkError, SinkSettings};
use crate::recorder::frame_rate::FrameRate;
use crate::save::file::extension;
use crate::save::whereabouts::Whereabouts;
use crate::{Blending, ColorSpace, Format, Pixels, Request, Result, SaveOptions, Type};

pub(super) struct PictureSink {
    path: PathBuf,
    rate: FrameRate,
    request: Request,
    watch: Arc<StallWatch>,
    /// Notices if the folder is removed or replaced. The pictures are not watched, since a user may move them away as
    /// they appear.
    folder: Whereabouts,
    /// The files, until `open` hands them to the pool.
    files: Option<PictureFiles>,
    /// Encodes each picture to the bytes of its file, and writes the files in order.
    pool: Option<OrderedPool<PictureJob, Vec<u8>>>,
}

enum PictureJob {
    /// Encodes and writes a picture. The frame is dropped as soon as it is encoded.
    Write {
        slot: u64,
        frame: Option<Box<Pixels>>,
    },
    Repeat {
        slot: u64,
    },
    /// Follows a `Write` job, so that the frame's share of the budget is released once its picture is on the disk.
    Release {
        _share: BudgetShare,
    },
}

impl PictureSink {
    pub fn new(path: PathBuf, claim_wait: Duration, watch: &Arc<StallWatch>) -> Self {
        let files = Some(PictureFiles::new(path.clone(), claim_wait));
        Self {
            path,
            rate: FrameRate::per_second(1),
            request: Request::rgb8(),
            watch: watch.clone(),
            folder: Whereabouts::default(),
            files,
            pool: None,
        }
    }

    fn send(&self, job: PictureJob) -> Result<()> {
        self.pool.as_ref().map_or(Ok(()), |pool| pool.check().map(|()| pool.send(job)))
    }
}

impl Sink for PictureSink {
    fn configure(&mut self, settings: &SinkSettings) -> Result<(), SinkError> {
        super::check_needs_no_encoder(&self.path, settings)?;
        let colors = if settings.is_transparent() { Format::Rgba } else { Format::Rgb };
        self.rate = settings.rate();
        self.request = if extension(&self.path) == "exr" {
            let ty =
                if settings.quality() == Some(Quality::Lossless) { Type::Float } else { Type::HalfFloat };
            let linear = Request::top_down(colors, ty).output_space(ColorSpace::Linear);
            if settings.is_transparent() { linear.premultiplied_alpha(Blending::Auto) } else { linear }
        } else if settings.encoded_space()?.is_hdr() {
            Request::top_down(colors, Type::UnsignedShort)
        } else {
            Request::top_down(colors, Type::UnsignedByte)
        };
        Ok(())
    }

    fn request(&self) -> Request {
        self.request.clone()
    }

    fn open(&mut self) -> Result<(), SinkError> {
        let Some(mut files) = self.files.take() else { return Ok(()) };
        files.claim()?;
        self.folder = self.path.parent().map(Whereabouts::of).unwrap_or_default();
        let path = self.path.clone();
        let encode = move |job: &mut PictureJob| {
            let frame = if let PictureJob::Write { frame, .. } = job { frame.take() } else { None };
            frame.map_or(Ok(Vec::new()), |frame| frame.encoded_for(&path, SaveOptions::new().fast(true)))
        };
        // Nothing is written after a failure, or the recording would have a hole.
        let mut outcome = Ok(());
        let commit = move |job: &PictureJob, contents: Result<Vec<u8>>| {
            outcome = outcome.clone().and(contents).and_then(|contents| match *job {
                PictureJob::Write { slot, .. } => files.write(slot, &contents),
                PictureJob::Repeat { slot } => files.repeat(slot),
                PictureJob::Release { .. } => Ok(()),
            });
            outcome.clone()
        };
        self.pool = Some(OrderedPool::start(&self.watch, encode, commit)?);
        Ok(())
    }

    fn write(&mut self, frame: Pixels, time: Duration) -> Result<(), SinkError> {
        Ok(self.send(PictureJob::Write { slot: self.rate.slot_at(time), frame: Some(frame.into()) })?)
    }

    fn keep_in_budget(&mut self, share: BudgetShare) -> Result<(), SinkError> {
        Ok(self.send(PictureJob::Release { _share: share })?)
    }

    fn repeats(&self) -> Repeats {
        Repeats::Eventually
    }

    fn repeat(&mut self, time: Duration) -> Result<(), SinkError> {
        Ok(self.send(PictureJob::Repeat { slot: self.rate.slot_at(time) })?)
    }

    fn finish(&mut self, _end: Duration) -> Result<(), SinkError> {
        self.pool.take().map_or(Ok(()), OrderedPool::finish)?;
        Ok(self.folder.check_unchanged()?)
    }
}
