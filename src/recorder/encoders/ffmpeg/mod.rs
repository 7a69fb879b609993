//! The encoder that feeds ffmpeg. That runs for the trials, for the recording, and to give some files their index.

mod arguments;
mod callers;
mod codecs;
mod input;
mod matroska;
mod process;
mod trials;

use std::ffi::OsString;
use std::path::Path;
use std::process::Stdio;
use std::sync::Arc;

use self::arguments::Arguments;
pub(super) use self::codecs::{Codec, Codecs};
use self::process::Process;
pub(super) use self::trials::Trials;
use super::VideoEncoder;
use super::settings::{EncoderOutput, EncoderSettings};
use crate::capture::planar::append_planes;
use crate::capture::queue::stall::StallWatch;
use crate::error::ensure;
use crate::recorder::mp4;
#[cfg(feature = "replay")]
use crate::recorder::replay::StreamReader;
use crate::save::claim::Claim;
use crate::{Format, Pixels, Result};

pub(super) struct FfmpegEncoder {
    // Declared before the claim, so that ffmpeg is gone before the file is free.
    process: Process,
    /// A replay has none.
    claim: Option<Claim>,
    #[cfg(feature = "replay")]
    reader: Option<StreamReader>,
    arguments: Arguments,
    watch: Arc<StallWatch>,
    /// The latest frame, if ffmpeg takes it as it is.
    frame: Option<Pixels>,
    /// Otherwise, its planes.
    planes: Vec<u8>,
    /// The sample frames of sound so far.
    heard: u64,
}

/// The run for a file, started beside its trial. ffmpeg takes a tenth of a second or more to load, and so does that only once.
/// Until it has a header it opens no output, so after a trial that fails it is just dropped.
pub(super) struct HeadStart {
    words: Vec<OsString>,
    process: Process,
}

impl HeadStart {
    /// If ffmpeg does not start, the trial finds that too and gives the error.
    pub fn new(
        path: &Path,
        settings: &EncoderSettings,
        codec: &Codec,
        watch: &Arc<StallWatch>,
    ) -> Option<Self> {
        let words = Arguments::new(settings, codec).for_file(path);
        let process = Process::start(&settings.options.program, &words, path, Stdio::null(), watch).ok()?;
        Some(Self { words, process })
    }
}

impl FfmpegEncoder {
    /// It is started now, so as to be ready for the first frame.
    pub fn start(
        output: EncoderOutput,
        arguments: Arguments,
        head_start: Option<HeadStart>,
        watch: &Arc<StallWatch>,
    ) -> Result<Self> {
        let program = &arguments.settings.options.program;
        #[cfg(feature = "replay")]
        let mut reader = None;
        let (process, claim) = match output {
            EncoderOutput::File(claim) => {
                let words = arguments.for_file(&claim.path);
                // The trial may have changed the arguments.
                let process = match head_start.filter(|started| started.words == words) {
                    Some(started) => started.process,
                    None => Process::start(program, &words, &claim.path, Stdio::null(), watch)?,
                };
                (process, Some(claim))
            }
            #[cfg(feature = "replay")]
            EncoderOutput::Replay(input) => {
                let (started, stream) = StreamReader::start(input)?;
                reader = Some(started);
                (Process::start(program, &arguments.for_stream(), Path::new(""), stream.into(), watch)?, None)
            }
        };
        Ok(Self {
            process,
            claim,
            #[cfg(feature = "replay")]
            reader,
            arguments,
            watch: watch.clone(),
            frame: None,
            planes: Vec::new(),
            heard: 0,
        })
    }

    fn begin(&mut self) -> Result<()> {
        if let Some(claim) = self.claim.as_mut().filter(|_| !self.arguments.has_own_muxer()) {
            // If ffmpeg has died meanwhile, the earlier file stays.
            self.process.write_input(&[])?;
            claim.begin()?;
        }
        self.process.write_input(&[&matroska::stream_header(&self.arguments.settings)])
    }
}

fn copy_with_index(
    arguments: &Arguments,
    fragmented: &Path,
    indexed: &Path,
    watch: &Arc<StallWatch>,
) -> Result<()> {
    if arguments.is_plain_h264_mp4() {
        return mp4::copy_with_index(fragmented, indexed, watch);
    }
    let (program, words) = (&arguments.settings.options.program, arguments.for_indexing(fragmented, indexed));
    Process::start(program, &words, indexed, Stdio::null(), watch)?.finish()?;
    check_not_empty(indexed, program)
}

fn check_not_empty(output: &Path, program: &Path) -> Result<()> {
    ensure!(
        !output.metadata().is_ok_and(|found| found.is_file() && found.len() == 0),
        Io,
        "{} has ended and written nothing; check that it is ffmpeg, and that no encoder argument sends the video elsewhere",
        program.display()
    );
    Ok(())
}

impl VideoEncoder for FfmpegEncoder {
    fn name(&self) -> &str {
        &self.arguments.codec.name
    }

    fn set_frame(&mut self, frame: Pixels) {
        if frame.layout().format() == Format::P010 {
            // Matroska has no code for P010.
            self.planes.clear();
            append_planes(&mut self.planes, &frame);
        } else {
            self.frame = Some(frame);
        }
    }

    fn encode(&mut self, place: u64) -> Result<()> {
        if place == 0 {
            self.begin()?;
        }
        let frame = self.frame.as_ref().map_or(&self.planes[..], Pixels::bytes);
        let header = matroska::frame_header(self.arguments.settings.rate.time_of(place), frame.len());
        self.process.write_input(&[&header, frame])
    }

    fn encode_sound(&mut self, samples: &[f32]) -> Result<()> {
        let Some(sound) = self.arguments.settings.video.sound() else { return Ok(()) };
        let block = matroska::sound_block(sound.time_of(self.heard), samples);
        self.heard += (samples.len() / usize::from(sound.channels())) as u64;
        self.process.write_input(&[&block])
    }

    fn finish(&mut self) -> Result<()> {
        let ended = self.process.finish();
        #[cfg(feature = "replay")]
        self.reader.take().into_iter().try_for_each(|reader| reader.finish(ended.is_ok()))?;
        ended?;
        let Self { claim, arguments, watch, .. } = self;
        let Some(claim) = claim.as_mut().filter(|_| !arguments.has_own_muxer()) else { return Ok(()) };
        claim.check_in_place()?;
        check_not_empty(&claim.path, &arguments.settings.options.program)?;
        if arguments.is_fragmented() {
            claim.add_index(|fragmented, indexed| copy_with_index(arguments, fragmented, indexed, watch))?;
        }
        Ok(())
    }
}
