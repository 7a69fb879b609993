//! The encoder that feeds ffmpeg. That runs for the trials, for the take, and to give an MP4 its index.

mod arguments;
mod callers;
mod codecs;
mod input;
mod matroska;
mod process;
mod trials;

use std::path::Path;
use std::process::Stdio;
use std::sync::Arc;

use self::arguments::Arguments;
pub(super) use self::codecs::{Codec, Codecs};
use self::process::Process;
pub(super) use self::trials::Trials;
use super::VideoEncoder;
use super::settings::EncoderOutput;
use crate::capture::planar::append_planes;
use crate::capture::queue::stall::StallWatch;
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
    /// The latest frame, as ffmpeg takes it.
    frame: Vec<u8>,
    /// The sample frames of sound so far.
    heard: u64,
}

impl FfmpegEncoder {
    /// It is started now, so as to be ready for the first frame. Until it has a header, it opens no output.
    pub fn start(output: EncoderOutput, arguments: Arguments, watch: &Arc<StallWatch>) -> Result<Self> {
        let program = &arguments.settings.options.program;
        #[cfg(feature = "replay")]
        let mut reader = None;
        let (process, claim) = match output {
            EncoderOutput::File(claim) => {
                let words = arguments.for_file(&claim.path);
                (Process::start(program, &words, &claim.path, Stdio::null(), watch)?, Some(claim))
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
            frame: Vec::new(),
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

    fn add_index(&self, fragmented: &Path, indexed: &Path) -> Result<()> {
        let (program, words) =
            (&self.arguments.settings.options.program, self.arguments.for_indexing(fragmented, indexed));
        Process::start(program, &words, indexed, Stdio::null(), &self.watch)?.finish().map(drop)
    }
}

impl VideoEncoder for FfmpegEncoder {
    fn name(&self) -> &str {
        &self.arguments.codec.name
    }

    fn set_frame(&mut self, frame: Pixels) {
        if frame.layout().format() == Format::P010 {
            // Matroska has no code for P010.
            self.frame.clear();
            append_planes(&mut self.frame, &frame);
        } else {
            self.frame = frame.into_vec();
        }
    }

    fn encode(&mut self, place: u64) -> Result<()> {
        if place == 0 {
            self.begin()?;
        }
        let header = matroska::frame_header(self.arguments.settings.rate.time_of(place), self.frame.len());
        self.process.write_input(&[&header, &self.frame])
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
        match &self.claim {
            Some(claim) if self.arguments.is_fragmented() => {
                claim.add_index(|fragmented, indexed| self.add_index(fragmented, indexed))
            }
            _ => Ok(()),
        }
    }
}
