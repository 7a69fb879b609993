//! The settings of a recording.

use std::ffi::OsString;
use std::path::PathBuf;
use std::time::Duration;

use super::encoding::{Encoder, EncoderOptions, Quality};
use super::frame_rate::FrameRate;
use super::hdr_metadata::HdrMetadata;
use super::sink_settings::SinkSettings;
use super::sound::Sound;
use crate::capture::{Budget, WhenFull};
use crate::error::ensure;
use crate::request::color::MAX_SIDE;
use crate::{Blending, ColorSpace, Format, Request, Result, Route, Samples, ToneMap};

/// The size, pace, colours, sound and encoding of a [`Recorder`](super::Recorder)'s video.
#[derive(Clone, Debug, PartialEq)]
#[must_use]
pub struct Video {
    asked_size: [u32; 2],
    /// The destination has chroma for each pixel.
    pub(super) keeps_odd_sides: bool,
    pub(super) rate: FrameRate,
    pub(super) has_fixed_step: bool,
    max_length: Option<Duration>,
    source_space: Option<ColorSpace>,
    output_space: Option<ColorSpace>,
    exposure: f32,
    tone_map: ToneMap,
    tone_map_first: bool,
    dither: bool,
    pub(super) is_transparent: bool,
    pub(super) hdr_metadata: Option<HdrMetadata>,
    pub(super) sound: Option<Sound>,
    pub(super) encoder_options: EncoderOptions,
    /// With `None`, a codec that the caller's arguments name keeps its own default quality.
    pub(super) quality: Option<Quality>,
    route: Route,
    pub(super) budget: Option<Budget>,
    pub(super) stall_limit: Duration,
    pub(super) opens_in_background: bool,
}

impl Video {
    /// A video of 60 frames a second, in real time. An odd side is rounded down where chroma is subsampled.
    pub fn new(width: u32, height: u32) -> Self {
        Self {
            asked_size: [width, height],
            keeps_odd_sides: false,
            rate: FrameRate::per_second(60),
            has_fixed_step: false,
            max_length: None,
            source_space: None,
            output_space: None,
            exposure: 1.0,
            tone_map: ToneMap::Clip,
            tone_map_first: false,
            dither: false,
            is_transparent: false,
            hdr_metadata: None,
            sound: None,
            encoder_options: EncoderOptions::default(),
            quality: None,
            route: Route::Auto,
            budget: None,
            stall_limit: Duration::from_secs(30),
            opens_in_background: false,
        }
    }

    /// Frames a second.
    pub fn fps(self, fps: u32) -> Self {
        self.frame_rate(fps, 1)
    }

    /// A rate of `frames` frames in `seconds` seconds, such as 30000 and 1001.
    pub fn frame_rate(self, frames: u32, seconds: u32) -> Self {
        Self { rate: FrameRate { frames, seconds }, ..self }
    }

    /// With `true`, each recorded frame becomes the video's next frame, whatever its time. No frame is dropped, and the
    /// renderer waits when the encoder falls behind.
    pub fn fixed_step(self, has_fixed_step: bool) -> Self {
        Self { has_fixed_step, ..self }
    }

    /// Limits the video to this length, rounded to the nearest frame and at least one frame. Later frames count as
    /// surplus.
    ///
    /// In real time, stopping by the clock may give a frame too many, since a frame can get a slot just after its time.
    pub fn max_length(self, length: Duration) -> Self {
        Self { max_length: Some(length), ..self }
    }

    /// As [`Request::source_space`].
    pub fn source_space(self, space: ColorSpace) -> Self {
        Self { source_space: Some(space), ..self }
    }

    /// The video's colour space. PQ and HLG go out as 10-bit BT.2020.
    ///
    /// The default is sRGB, or the source's space if that is HDR. A GIF is always sRGB, and EXR linear.
    pub fn output_space(self, space: ColorSpace) -> Self {
        Self { output_space: Some(space), ..self }
    }

    /// As [`Request::exposure`].
    pub fn exposure(self, exposure: f32) -> Self {
        Self { exposure, ..self }
    }

    /// As [`Request::tone_map`].
    pub fn tone_map(self, tone_map: ToneMap) -> Self {
        Self { tone_map, ..self }
    }

    /// As [`Request::tone_map_first`].
    pub fn tone_map_first(self, tone_map_first: bool) -> Self {
        Self { tone_map_first, ..self }
    }

    /// As [`Request::dither`]. A lossy encoder smooths some of it away again, the more so at a low quality.
    pub fn dither(self, dither: bool) -> Self {
        Self { dither, ..self }
    }

    /// Keeps the source's alpha, as [`Request::straight_alpha`] does, and makes the bars of a fitted source transparent.
    /// `.webm`, `.mkv`, `.mov`, `.png` and `.exr` can hold that.
    pub fn transparent(self, is_transparent: bool) -> Self {
        Self { is_transparent, ..self }
    }

    /// Adds HDR10's static metadata. The video must be in [`ColorSpace::Bt2100Pq`], and go through ffmpeg.
    pub fn hdr_metadata(self, metadata: HdrMetadata) -> Self {
        Self { hdr_metadata: Some(metadata), ..self }
    }

    /// Adds a soundtrack, whose samples go to [`Recorder::take_sound_input`](super::Recorder::take_sound_input).
    /// `.mp4`, `.mov`, `.mkv` and `.webm` can hold sound, through ffmpeg.
    #[doc(alias = "audio")]
    pub fn sound(self, sound: Sound) -> Self {
        Self { sound: Some(sound), ..self }
    }

    /// Prefers or forces a kind of encoder. Y4M, pictures and a sink of your own have none.
    pub fn encoder(mut self, encoder: Encoder) -> Self {
        self.encoder_options.preferred = encoder;
        self
    }

    /// The default is [`Quality::High`]. Pictures are never compressed with loss.
    pub fn quality(self, quality: Quality) -> Self {
        Self { quality: Some(quality), ..self }
    }

    /// As [`Request::route`].
    pub fn route(self, route: Route) -> Self {
        Self { route, ..self }
    }

    /// Limits the frames, and their memory, that are recorded but not yet written. `Budget::when_full` is ignored: a
    /// full budget waits with a [`fixed_step`](Self::fixed_step), and drops frames otherwise. In real time, the latest
    /// frame without a slot is kept in addition to the budget.
    ///
    /// The default is 16 frames and 512 MiB. Within those bytes, the default budget takes more frames while a fast
    /// encoder catches up after a short pause, which keeps the file's frame rate constant. A budget that you set is
    /// strict.
    pub fn budget(self, budget: Budget) -> Self {
        Self { budget: Some(budget), ..self }
    }

    /// The program to start in place of the `ffmpeg` on the `PATH`.
    pub fn ffmpeg(mut self, program: impl Into<PathBuf>) -> Self {
        self.encoder_options.program = program.into();
        self
    }

    /// Options for ffmpeg's output, such as `["-crf", "12"]`. They override the defaults and
    /// [`quality`](Self::quality). If they name a codec, no other codec is tried, and that codec gets none of the
    /// default options.
    ///
    /// A `-pix_fmt` decides what ffmpeg is given: a format with alpha gets alpha, and a format with full chroma gets
    /// RGB.
    pub fn encoder_arguments(mut self, arguments: impl IntoIterator<Item = impl Into<OsString>>) -> Self {
        self.encoder_options.arguments = arguments.into_iter().map(Into::into).collect();
        self
    }

    /// How long ffmpeg, the disk or a sink may take no frame before the recording fails. Time in which the process is
    /// stopped does not count. Default: 30 seconds.
    pub fn stall_limit(self, stall_limit: Duration) -> Self {
        Self { stall_limit, ..self }
    }

    /// Makes `Recorder::create` return at once, for a render thread. The path and ffmpeg are
    /// then tried on the recorder's thread, and a failure is the error of a later `record` or `finish`.
    ///
    /// Until the first frame is written, only the budget's bytes limit the frames that wait.
    pub fn open_in_background(self, opens_in_background: bool) -> Self {
        Self { opens_in_background, ..self }
    }

    /// The width and height of the frames in a file or sink that needs even sides.
    /// [`Recorder::size`](super::Recorder::size) gives the real size of any recording.
    pub fn size(&self) -> [u32; 2] {
        self.asked_size.map(|side| (side & !1).max(2))
    }

    /// The video's settings, as a [`Sink`](super::Sink) receives them.
    pub fn settings(&self) -> SinkSettings {
        SinkSettings::of(self)
    }

    /// The video's greatest length, in slots. The frame rate must have passed `check`.
    pub(super) fn max_slots(&self) -> u64 {
        self.max_length.map_or(u64::MAX, |length| self.rate.slot_at(length).max(1))
    }

    pub(super) fn frame_size(&self) -> [u32; 2] {
        if self.keeps_odd_sides { self.asked_size } else { self.size() }
    }

    pub(super) fn budget_or_default(&self) -> Budget {
        // The default is generous because an encoder takes some frames to start. The stream never waits, since the
        // recorder does that itself.
        self.budget.unwrap_or(Budget::new().frames(16)).when_full(WhenFull::Drop)
    }

    /// The video's colour space, unless the sink asks for another.
    pub(super) fn space(&self) -> ColorSpace {
        self.output_space.or(self.source_space.filter(|space| space.is_hdr())).unwrap_or(ColorSpace::Srgb)
    }

    /// Refuses settings that no sink could serve.
    pub(super) fn check(&self) -> Result<()> {
        let (FrameRate { frames, seconds }, [width, height]) = (self.rate, self.asked_size);
        ensure!(width > 0 && height > 0, InvalidValue, "the video is {width}×{height}; use 2×2 or more");
        ensure!(
            self.size().iter().all(|side| *side <= MAX_SIDE),
            InvalidValue,
            "the video is {width}×{height}; give it sides of at most {MAX_SIDE}"
        );
        ensure!(
            frames > 0 && seconds > 0 && frames.div_ceil(seconds) <= 1000,
            InvalidValue,
            "the frame rate is {frames}:{seconds}; use more than 0 and at most 1000 frames a second"
        );
        if let Some(Quality::BitRate(bit_rate)) = self.quality {
            ensure!(
                (1000..=2_000_000_000).contains(&bit_rate),
                InvalidValue,
                "the bit rate is {bit_rate}; give it in bits a second, from a thousand to two billion"
            );
        }
        ensure!(
            self.hdr_metadata.is_none() || self.space() == ColorSpace::Bt2100Pq,
            InvalidOperation,
            "only HDR10 has such metadata; set Video::output_space to Bt2100Pq, or leave it out"
        );
        if let Some(metadata) = &self.hdr_metadata {
            metadata.check()?;
        }
        self.sound.map_or(Ok(()), Sound::check)
    }

    /// Adds the video's size and colour settings to a sink's request, which gives the read that turns any source into a
    /// frame.
    pub(super) fn request(&self, mut request: Request) -> Result<Request> {
        ensure!(
            request.format.is_ok_and(|format| request.reads_color(format)),
            InvalidOperation,
            "a sink must ask for colours, as Request::nv12 does; read depth and IDs with a Capture"
        );
        if self.is_transparent {
            ensure!(
                !request.opaque && request.format.is_ok_and(Format::has_alpha),
                InvalidOperation,
                "such a file or sink has no alpha; record to .webm, .mov, .mkv, .png or .exr, or leave Video::transparent out"
            );
            request.straight_alpha.get_or_insert(Blending::Auto);
        }
        let color = &mut request.color;
        let space = *color.to.get_or_insert(self.space());
        ensure!(
            self.output_space.is_none_or(|asked| asked == space),
            InvalidOperation,
            "such a file or sink can only be in {space:?}; leave Video::output_space out, or record to .mp4"
        );
        color.from = color.from.or(self.source_space);
        color.exposure.get_or_insert(self.exposure);
        color.tone_map.get_or_insert(self.tone_map);
        request.tone_map_first |= self.tone_map_first;
        request.dither |= self.dither;
        if request.route == Route::Auto {
            request.route = self.route;
        }
        let [width, height] = self.frame_size();
        let request = request.samples_unless_set(Samples::Average).fit(width, height);
        self.budget_or_default().check_frame(request.layout(width, height)?.size())?;
        Ok(request)
    }

    /// Crops a source that has exactly the odd size that was asked for, where sides must be even. The source loses its
    /// last column or row, because resizing by one pixel would blur the whole picture.
    pub(super) fn cropped(&self, request: &Request, source_size: [u32; 2]) -> Request {
        let is_one_over =
            source_size == self.asked_size && source_size != self.frame_size() && !source_size.contains(&1);
        let [width, height] = self.size().map(u32::cast_signed);
        if is_one_over && request.rect.is_none() {
            request.clone().rect(0, 0, width, height)
        } else {
            request.clone()
        }
    }
}
