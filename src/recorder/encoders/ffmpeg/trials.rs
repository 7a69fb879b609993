//! Finds out which of ffmpeg's encoders work here, and remembers that for the process.
//!
//! ffmpeg lists even the encoders whose device is missing. It also checks most settings only with its first frame, and
//! by then it has emptied the output file. So each encoder gets a trial, which encodes one frame to no file.

use std::collections::VecDeque;
use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::process::Stdio;
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use super::arguments::Arguments;
use super::callers::CallersArguments;
use super::codecs::Codec;
use super::input::PixelFormat;
use super::matroska;
use super::messages::Printed;
use super::process::Process;
use crate::capture::queue::stall::StallWatch;
use crate::capture::{SinkSettings, Video};
use crate::error::{ensure, error};
use crate::recorder::encoders::settings::{Components, EncoderSettings, InputFormat};
use crate::recorder::encoding::EncoderOptions;
use crate::sync::lock;
use crate::{Error, ErrorKind, Result};

const MAX_REMEMBERED_TRIALS: usize = 256;

/// A hardware encoder that takes longer than this over one frame has hung.
const LONGEST_HARDWARE_TRIAL: Duration = Duration::from_secs(10);

/// After a hardware encoder has hung, recordings pass it over for this long.
const REST_AFTER_HANG: Duration = Duration::from_secs(600);

static OUTCOMES: Mutex<VecDeque<Remembered>> = Mutex::new(VecDeque::new());

struct Remembered {
    trial: Trial,
    outcome: Result<Printed>,
    /// When the outcome is forgotten. With `None`, it is kept for the life of the process.
    until: Option<Instant>,
}

/// Everything that a trial's outcome depends on, as the key by which the outcome is remembered.
#[derive(PartialEq)]
struct Trial {
    program: PathBuf,
    search_path: Option<OsString>,
    arguments: Vec<OsString>,
    stream_header: Vec<u8>,
}

/// The trials for one recording.
pub struct Trials<'a> {
    settings: &'a EncoderSettings,
    watch: &'a Arc<StallWatch>,
    /// The error that rules out every encoder: ffmpeg does not start, or does not respond.
    unusable: Option<Error>,
    /// The encoders that do not work here, and why.
    failed: Vec<(String, Error)>,
    /// The program is no ffmpeg at all. That is the caller's mistake, and falling back to another encoder would hide
    /// it.
    is_another_program: bool,
    /// The encoder that was tried last has too few bits for HDR.
    lacks_depth: bool,
    is_before_5_1: bool,
}

impl<'a> Trials<'a> {
    pub fn new(settings: &'a EncoderSettings, watch: &'a Arc<StallWatch>) -> Self {
        Self {
            settings,
            watch,
            unusable: None,
            failed: Vec::new(),
            is_another_program: false,
            lacks_depth: false,
            is_before_5_1: false,
        }
    }

    /// Tries one encoder, and gives the arguments that work. Gives `None` if the encoder does not work on this machine,
    /// and an error if it works but refuses the settings.
    pub fn run(&mut self, codec: &Codec) -> Result<Option<Arguments>> {
        if self.unusable.is_some() {
            return Ok(None);
        }
        let mut arguments =
            Arguments { is_before_5_1: self.is_before_5_1, ..Arguments::new(self.settings, codec) };
        self.lacks_depth = false;
        match self.settle(&mut arguments) {
            Ok(()) => return Ok(Some(arguments)),
            Err(error) if self.is_another_program => return Err(error),
            Err(error) if self.unusable.is_some() => self.unusable = Some(error),
            Err(error)
                if !codec.is_callers
                    && (codec.is_hardware() || self.lacks_depth || !self.works_at_all(codec)) =>
            {
                log::debug!("{} does not work here: {error}", codec.name);
                self.failed.push((codec.name.clone(), error));
            }
            Err(error) => {
                let name = &codec.name;
                return Err(error.followed_by(format_args!(
                    "That was a trial of {name} with one frame; no file is touched"
                )));
            }
        }
        Ok(None)
    }

    /// Why no trial has passed so far. Gives `None` if no trial has failed.
    pub fn reason_for_none(&self) -> Option<Error> {
        let names = Vec::from_iter(self.failed.iter().map(|(name, _)| name.as_str())).join(", ");
        let none_works = self.failed.first().map(|(name, why)| {
            error!(Io, "none of ffmpeg's encoders {names} works here; install an ffmpeg that has one. With {name}, {why}")
        });
        self.unusable.clone().or(none_works)
    }

    /// Tries the arguments, and adjusts them to this ffmpeg's complaints until the trial passes or cannot be mended.
    fn settle(&mut self, arguments: &mut Arguments) -> Result<()> {
        let callers = CallersArguments::of(&self.settings.options);
        ensure!(
            !(arguments.converts_to_yuv() && callers.has_filter_graph()),
            InvalidOperation,
            "RGB cannot be converted ahead of a complex filter; use -vf, or a -pix_fmt of RGB"
        );
        let outcome = self.encode_one_frame(self.settings, &arguments.codec, arguments.for_trial());
        let printed = outcome.clone().map_or_else(|error| error.to_string(), |printed| printed.messages);
        if !arguments.is_before_5_1 && printed.contains("option 'fps_mode'") {
            (self.is_before_5_1, arguments.is_before_5_1) = (true, true);
            return self.settle(arguments);
        }
        if !arguments.lacks_forced_idr && printed.contains("option 'forced_idr'") {
            arguments.lacks_forced_idr = true;
            return self.settle(arguments);
        }
        let names_libopus =
            printed.contains("encoder 'libopus'") || printed.contains("option 'mapping_family'");
        if !arguments.lacks_libopus && names_libopus {
            if self.settings.video.sound().is_some_and(|sound| sound.channels() > 2) {
                log::warn!("this ffmpeg has no libopus, so the sound of a WebM is mixed down to stereo");
            }
            arguments.lacks_libopus = true;
            return self.settle(arguments);
        }
        let substitute =
            printed.split_once("auto-selecting format '").and_then(|(_, rest)| rest.split_once('\''));
        if let Some((format, _)) = substitute.filter(|_| arguments.substitute_format.is_none()) {
            let (name, asked) = (&arguments.codec.name, arguments.pixel_format());
            ensure!(
                PixelFormat(format).has_alpha() || !self.settings.input.has_alpha(),
                Unsupported,
                "{name} cannot keep alpha; use prores_ks, libvpx-vp9 or ffv1"
            );
            self.lacks_depth = self.settings.video.color_space().is_hdr()
                && asked.is_deep()
                && !PixelFormat(format).is_deep();
            ensure!(
                !self.lacks_depth,
                Unsupported,
                "{name} has only 8 bits here, and HDR needs 10; use another encoder, or set Video::output_space to Srgb"
            );
            let kind = |format: PixelFormat<'_>| (format.is_rgb(), format.has_alpha());
            if callers.pixel_format().is_some() && kind(asked) != kind(PixelFormat(format)) {
                log::warn!("{name} has no {}, so the video is in {format}", asked.0);
            }
            // Try again, because the colour tags and the conversion must match the format that is really written.
            arguments.substitute_format = Some(format.into());
            return self.settle(arguments);
        }
        if outcome.is_ok() && !callers.0.is_empty() && printed.contains("has not been used for any stream") {
            log::warn!(
                "{} ignores some of the encoder's arguments. ffmpeg printed: {printed}",
                arguments.codec.name
            );
        }
        ensure!(
            outcome?.frames != Some(0) || !callers.keep_every_frame(),
            Io,
            "ffmpeg has skipped the frame that it was given; choose a smaller size, or another ffmpeg. It printed: {printed}"
        );
        Ok(())
    }

    /// Whether the encoder works with no settings. That tells a missing encoder from one that refuses our settings.
    fn works_at_all(&mut self, codec: &Codec) -> bool {
        let video = SinkSettings::of(&Video::new(64, 64));
        let input = InputFormat { components: Components::Yuv420, is_deep: false };
        let options = EncoderOptions { arguments: Vec::new(), ..self.settings.options.clone() };
        let plain = EncoderSettings { rate: video.rate(), video, input, options, ..self.settings.clone() };
        self.encode_one_frame(&plain, codec, Arguments::for_plain_trial(codec)).is_ok()
    }

    fn encode_one_frame(
        &mut self,
        settings: &EncoderSettings,
        codec: &Codec,
        arguments: Vec<OsString>,
    ) -> Result<Printed> {
        let (program, stream_header) =
            (self.settings.options.program.clone(), matroska::stream_header(settings));
        let trial = Trial { program, search_path: std::env::var_os("PATH"), arguments, stream_header };
        lock(&OUTCOMES).retain(|earlier| earlier.until.is_none_or(|until| Instant::now() < until));
        if let Some(earlier) = lock(&OUTCOMES).iter().find(|earlier| earlier.trial == trial) {
            return earlier.outcome.clone();
        }
        let started =
            Process::start(&trial.program, &trial.arguments, Path::new(""), Stdio::null(), self.watch);
        let mut process = started.inspect_err(|error| self.unusable = Some(error.clone()))?;
        let may_pass_over = codec.is_hardware() && !codec.is_callers;
        if may_pass_over {
            process.limit_time(LONGEST_HARDWARE_TRIAL);
        }
        let frame = vec![0; settings.input.frame_bytes(settings.video.size())];
        let sound = settings.video.sound().map(|sound| {
            matroska::sound_block(Duration::ZERO, &vec![0.0; 4096 * usize::from(sound.channels())])
        });
        let frame_header = matroska::frame_header(Duration::ZERO, frame.len());
        // ffmpeg may exit as soon as it has the frame, which fails the write. Only its exit status counts.
        drop(process.write_input(&[&trial.stream_header, &frame_header, &frame, &sound.unwrap_or_default()]));
        let outcome = process.finish();
        self.is_another_program = outcome.is_ok() && process.has_ignored_its_input();
        ensure!(
            !self.is_another_program,
            Io,
            "{} has ended without reading a frame, so it is no ffmpeg; give Video::ffmpeg the path of one",
            trial.program.display()
        );
        let says = |words| outcome.as_ref().is_err_and(|error| error.to_string().contains(words));
        let has_hung = outcome.as_ref().is_err_and(|error| error.kind() == ErrorKind::TimedOut);
        if has_hung && !may_pass_over {
            self.unusable = outcome.clone().err();
        }
        let tells_of_next_run = if has_hung {
            may_pass_over
        } else if codec.is_hardware() {
            // A device may be busy now and free later, or the other way round. Only a missing encoder stays missing.
            says("Unknown encoder")
        } else {
            !says("(signal: ")
        };
        // A trial with the caller's arguments is not remembered, since they may name a file that changes.
        if tells_of_next_run && settings.options.arguments.is_empty() {
            let mut outcomes = lock(&OUTCOMES);
            outcomes.truncate(MAX_REMEMBERED_TRIALS - 1);
            let until = has_hung.then(|| Instant::now() + REST_AFTER_HANG);
            outcomes.push_front(Remembered { trial, outcome: outcome.clone(), until });
        }
        outcome
    }
}
