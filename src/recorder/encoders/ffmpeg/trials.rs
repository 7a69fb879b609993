//! Finds out which of ffmpeg's encoders work here, and remembers that for the process.
//!
//! ffmpeg lists encoders that need a device which is not there. It checks most settings only with its first frame, and
//! by then it has emptied the file. So a trial encodes one frame, to no file.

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

const MOST_REMEMBERED: usize = 256;

/// A driver that takes longer over one frame has hung.
const LONGEST_HARDWARE_TRIAL: Duration = Duration::from_secs(10);

/// For so long after a hardware encoder has hung, no recording waits for it again.
const REST_AFTER_HANG: Duration = Duration::from_secs(600);

static OUTCOMES: Mutex<VecDeque<Remembered>> = Mutex::new(VecDeque::new());

struct Remembered {
    trial: Trial,
    outcome: Result<Printed>,
    /// `None` is for good.
    until: Option<Instant>,
}

/// All that its outcome depends on.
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
    /// ffmpeg does not start, or does not respond.
    unusable: Option<Error>,
    /// The encoders that do not work here, and why.
    failed: Vec<(String, Error)>,
    /// The program is no ffmpeg at all. That is a mistake of the caller's, which no other encoder should hide.
    is_another_program: bool,
    /// The latest encoder has too few bits for HDR.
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

    /// Gives `None` if the encoder does not work here, and an error if it does and refuses the settings.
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

    /// Why no trial so far has passed, if there was one.
    pub fn reason_for_none(&self) -> Option<Error> {
        let names = Vec::from_iter(self.failed.iter().map(|(name, _)| name.as_str())).join(", ");
        let none_works = self.failed.first().map(|(name, why)| {
            error!(Io, "none of ffmpeg's encoders {names} works here; install an ffmpeg that has one. With {name}, {why}")
        });
        self.unusable.clone().or(none_works)
    }

    /// Tries the arguments, and changes them as this ffmpeg asks.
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
            // The tags and the conversion must be those of the format that is written.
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

    /// Tells an encoder that is missing from one that refuses the settings.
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
        // It may end as soon as it has the frame, so only its ending tells.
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
        let tells_of_next_run = match codec.is_hardware() {
            _ if has_hung => may_pass_over,
            // A device may be busy now and free later, or the other way round.
            true => says("Unknown encoder"),
            false => !says("(signal: "),
        };
        // The caller's arguments may name a file.
        if tells_of_next_run && settings.options.arguments.is_empty() {
            let mut outcomes = lock(&OUTCOMES);
            outcomes.truncate(MOST_REMEMBERED - 1);
            let until = has_hung.then(|| Instant::now() + REST_AFTER_HANG);
            outcomes.push_front(Remembered { trial, outcome: outcome.clone(), until });
        }
        outcome
    }
}
