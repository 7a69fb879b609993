//! The encoder that feeds ffmpeg. ffmpeg runs for each trial, for the recording itself, and to give some files their
//! index.

mod arguments;
mod bleed;
mod callers;
mod codecs;
mod input;
mod matroska;
mod messages;
mod process;
mod sound_arguments;
mod trials;

use std::ffi::OsString;
use std::path::Path;
use std::process::Stdio;
use std::sync::Arc;
use std::time::Duration;

use self::arguments::Arguments;
use self::bleed::bleed;
use self::codecs::Family;
pub(super) use self::codecs::{Codec, Codecs};
pub(in crate::recorder) use self::input::has_full_chroma;
use self::messages::Printed;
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
    // Declared before the claim, so that ffmpeg is gone before another recorder can claim the file.
    process: Process,
    /// The claim on the output file. A replay has no file.
    claim: Option<Claim>,
    #[cfg(feature = "replay")]
    reader: Option<StreamReader>,
    arguments: Arguments,
    watch: Arc<StallWatch>,
    /// The latest frame, if ffmpeg can take its bytes unchanged.
    frame: Option<Pixels>,
    /// The latest frame, if it had to be rearranged for ffmpeg.
    prepared: Vec<u8>,
    scratch: Vec<u8>,
    frames_fed: u64,
}

/// The recording's own run of ffmpeg, started while the trial runs.
///
/// ffmpeg takes a tenth of a second or more to load, and this way the two loads overlap. ffmpeg opens no output until
/// it gets a stream header, so if the trial fails, this run can be dropped without harm.
pub(super) struct HeadStart {
    words: Vec<OsString>,
    process: Process,
}

impl HeadStart {
    /// Gives `None` if ffmpeg does not start. The trial then fails in the same way, and reports the error.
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
    /// Starts ffmpeg now, so that it is ready for the first frame.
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
                // The head start is of no use if the trial has changed the arguments.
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
            prepared: Vec::new(),
            scratch: Vec::new(),
            frames_fed: 0,
        })
    }

    fn begin(&mut self) -> Result<()> {
        if let Some(claim) = self.claim.as_mut().filter(|_| !self.arguments.has_own_muxer()) {
            // An empty write checks that ffmpeg is alive. If it has died, the earlier file must stay.
            self.process.write_input(&[])?;
            claim.begin()?;
        }
        self.process.write_input(&[&matroska::stream_header(&self.arguments.settings)])
    }

    /// Checks that ffmpeg has written every frame, since it ends with success even if it has skipped some.
    fn check_count(&self, Printed { messages, frames }: &Printed) -> Result<()> {
        // ffmpeg's count is of packets, and some encoders, such as WebP's, make one packet of the whole video.
        let keeps_all =
            self.arguments.callers().keep_every_frame() && self.arguments.codec.family != Family::Unknown;
        let (fed, written) = (self.frames_fed, frames.unwrap_or(self.frames_fed));
        ensure!(
            written >= if keeps_all { fed } else { 1 },
            Io,
            "ffmpeg has written only {written} of {fed} frames; check the encoder's arguments, or try another ffmpeg. It printed: {messages}"
        );
        Ok(())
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
            // Matroska has no FourCC for P010, so the chroma is split into planes.
            self.prepared.clear();
            append_planes(&mut self.prepared, &frame);
        } else if self.arguments.settings.input.has_alpha() && self.arguments.pixel_format().is_subsampled() {
            frame.bytes().clone_into(&mut self.prepared);
            let bleed = if self.arguments.settings.input.is_deep { bleed::<8> } else { bleed::<4> };
            bleed(&mut self.prepared, frame.layout().width() as usize, &mut self.scratch);
        } else {
            self.frame = Some(frame);
        }
    }

    fn encode(&mut self, slot: u64) -> Result<()> {
        if slot == 0 {
            self.begin()?;
        }
        let frame = self.frame.as_ref().map_or(&self.prepared[..], Pixels::bytes);
        let header = matroska::frame_header(self.arguments.settings.rate.time_of(slot), frame.len());
        self.frames_fed += 1;
        self.process.write_input(&[&header, frame])
    }

    fn encode_sound(&mut self, samples: &[f32], time: Duration) -> Result<()> {
        self.process.write_input(&[&matroska::sound_block(time, samples)])
    }

    fn can_replace_sound(&self) -> bool {
        self.claim.as_ref().is_some_and(Claim::is_ordinary_file) && self.arguments.can_replace_sound()
    }

    fn replace_sound(&mut self, track: &mut dyn Iterator<Item = Vec<f32>>) -> Result<()> {
        let Self { claim: Some(claim), arguments, watch, .. } = self else { return Ok(()) };
        let Some(sound) = arguments.settings.video.sound() else { return Ok(()) };
        claim.add_sound(|silent, copy| {
            let (program, words) =
                (&arguments.settings.options.program, arguments.for_new_sound(silent, copy));
            let (mut process, mut heard) = (Process::start(program, &words, copy, Stdio::null(), watch)?, 0);
            process.write_input(&[&matroska::sound_header(sound)])?;
            for samples in track {
                process.write_input(&[&matroska::sound_block(sound.time_of(heard), &samples)])?;
                heard += sound.frames_of(&samples);
                watch.note_progress();
            }
            process.finish()?;
            check_not_empty(copy, program)
        })
    }

    fn finish(&mut self) -> Result<()> {
        let ended = self.process.finish();
        #[cfg(feature = "replay")]
        if let Some(reader) = self.reader.take() {
            reader.finish(ended.is_ok())?;
        }
        let count_check = self.check_count(&ended?);
        let Self { claim, arguments, watch, .. } = self;
        let Some(claim) = claim.as_mut().filter(|_| !arguments.has_own_muxer()) else { return count_check };
        claim.check_in_place()?;
        check_not_empty(&claim.path, &arguments.settings.options.program)?;
        if arguments.is_fragmented() {
            claim.add_index(|fragmented, indexed| copy_with_index(arguments, fragmented, indexed, watch))?;
        }
        count_check
    }
}
