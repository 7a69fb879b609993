//! The sink that feeds ffmpeg. It runs that up to three times: for a trial, for the take, and to give an MP4 its index.

mod arguments;
mod matroska;
mod process;

use std::ffi::OsString;
use std::io;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;

use self::arguments::Arguments;
pub(super) use self::arguments::Container;
use self::process::Process;
use super::files::claim::Claim;
use super::sink::{Repeats, Sink, SinkError};
use super::stall::StallWatch;
use super::video::Video;
use crate::capture::planar::append_planes;
use crate::save::file::{Draft, not_written};
use crate::{Format, Pixels, Request, Result};

/// A frame of a GIF lasts 655 seconds at most, so a longer pause takes several.
const LONGEST_FRAME: Duration = Duration::from_secs(600);

pub(super) struct FfmpegSink {
    // Declared before the claim, so that ffmpeg is gone before the file is free.
    process: Option<Process>,
    claim: Claim,
    program: PathBuf,
    arguments: Arguments,
    request: Request,
    size: [u32; 2],
    watch: Arc<StallWatch>,
    /// The latest frame, as ffmpeg takes it.
    frame: Vec<u8>,
    /// A GIF has fewer places than the video, and the latest frame has found its own taken.
    is_frame_unsent: bool,
    /// The first place of the file that comes after all frames sent.
    next_place: u64,
}

impl FfmpegSink {
    pub fn new(
        claim: Claim,
        video: &Video,
        container: Container,
        request: Request,
        watch: &Arc<StallWatch>,
    ) -> Self {
        watch.leave_stalls_to_sink();
        Self {
            process: None,
            claim,
            program: video.ffmpeg.clone(),
            arguments: Arguments::new(video, container),
            request,
            size: video.size(),
            watch: watch.clone(),
            frame: Vec::new(),
            is_frame_unsent: false,
            next_place: 0,
        }
    }

    fn start(&self, arguments: &[OsString], output: &Path) -> Result<Process> {
        self.watch.note_progress();
        Process::start(&self.program, arguments, output, &self.watch)
    }

    fn stream_header(&self) -> Vec<u8> {
        let fourcc = match self.request.format {
            Ok(Format::I420) => *b"I420",
            Ok(Format::P010) => [b'Y', b'3', 11, 10],
            _ => [b'R', b'G', b'B', 24],
        };
        matroska::stream_header(self.size, fourcc, self.arguments.rate().time_of(1))
    }

    /// ffmpeg checks most settings only with its first frame, and by then it has emptied the file.
    fn try_settings(&self) -> Result<()> {
        let frame =
            vec![0; crate::format::plane::index(self.request.layout(self.size[0], self.size[1])?.size())];
        let mut trial = self.start(&self.arguments.for_trial(), Path::new(""))?;
        // It may end as soon as it has the frame, so only its ending tells.
        drop(trial.feed(&[
            &self.stream_header(),
            &matroska::frame_header(Duration::ZERO, frame.len()),
            &frame,
        ]));
        let path = self.claim.path.display();
        trial.finish().map_err(|error| {
            error.followed_by(format_args!("That was a trial with one frame; {path} is untouched"))
        })
    }

    fn send(&mut self, place: u64) -> Result<()> {
        let stream_header = if self.next_place == 0 { self.stream_header() } else { Vec::new() };
        let frame_header = matroska::frame_header(self.arguments.rate().time_of(place), self.frame.len());
        (self.next_place, self.is_frame_unsent) = (place + 1, false);
        self.process
            .iter_mut()
            .try_for_each(|process| process.feed(&[&stream_header, &frame_header, &self.frame]))
    }

    /// Sends what it takes for the latest frame to be on show until `place`.
    fn hold_until(&mut self, place: u64) -> Result<()> {
        if self.is_frame_unsent && self.next_place < place {
            self.send(self.next_place)?;
        }
        let longest = self.arguments.rate().place_at(LONGEST_FRAME);
        while self.next_place + longest < place {
            self.send(self.next_place + longest)?;
        }
        Ok(())
    }

    /// Sends the latest frame for `place` too, unless that has one.
    fn show_at(&mut self, place: u64) -> Result<()> {
        self.hold_until(place)?;
        if place >= self.next_place { self.send(place) } else { Ok(()) }
    }

    /// The fragmented file stays until the new one is whole.
    fn add_index(&self) -> Result<()> {
        let path = self.claim.real_path();
        let draft = match Draft::beside(&path) {
            Err(closed) if closed.kind() == io::ErrorKind::PermissionDenied => {
                log::warn!("{} stays in fragments, since its folder cannot be written", path.display());
                return Ok(());
            }
            made => made.map_err(|cause| not_written(&path, cause))?.0,
        };
        self.start(&self.arguments.for_indexing(&path, &draft.path), &draft.path)?.finish()?;
        draft.replace_original().map_err(|cause| not_written(&path, cause))
    }
}

impl Sink for FfmpegSink {
    fn request(&self) -> Request {
        self.request.clone()
    }

    fn open(&mut self) -> Result<(), SinkError> {
        self.claim.acquire()?;
        match self.try_settings() {
            Err(error) if error.to_string().contains("option 'fps_mode'") => {
                self.arguments.is_before_5_1 = true;
                self.try_settings()?;
            }
            tried => tried?,
        }
        // It is started now, so as to be ready for the first frame. Until it has a header, it opens no output.
        self.process = Some(self.start(&self.arguments.for_encoding(&self.claim.path), &self.claim.path)?);
        Ok(())
    }

    fn write(&mut self, frame: Pixels, time: Duration) -> Result<(), SinkError> {
        if self.next_place == 0 && !self.arguments.has_own_muxer() {
            // If ffmpeg has died meanwhile, the earlier file stays.
            self.process.iter_mut().try_for_each(|process| process.feed(&[]))?;
            self.claim.begin()?;
        }
        let place = self.arguments.rate().place_at(time);
        self.hold_until(place)?;
        if frame.layout().format() == Format::P010 {
            // Matroska has no code for P010.
            self.frame.clear();
            append_planes(&mut self.frame, &frame);
        } else {
            self.frame = frame.into_vec();
        }
        self.is_frame_unsent = place < self.next_place;
        Ok(self.show_at(place)?)
    }

    fn repeats(&self) -> Repeats {
        Repeats::WhileKeepingUp
    }

    fn repeat(&mut self, time: Duration) -> Result<(), SinkError> {
        Ok(self.show_at(self.arguments.rate().place_at(time))?)
    }

    fn finish(&mut self, end: Duration) -> Result<(), SinkError> {
        if self.next_place == 0 {
            return Ok(());
        }
        // A frame lasts until the next one, so the file needs one in its last place.
        let held = self.show_at(self.arguments.rate().place_at(end).saturating_sub(1));
        self.process.iter_mut().try_for_each(Process::finish)?;
        if self.arguments.is_fragmented() && self.claim.path.is_file() {
            self.add_index().map_err(|error| {
                let path = self.claim.path.display();
                error.followed_by(format_args!(
                    "That was only the last step: {path} is whole and plays, but has no index in front"
                ))
            })?;
        }
        Ok(held?)
    }
}
