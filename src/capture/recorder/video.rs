//! The settings of a recording.

use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::time::Duration;

use crate::capture::Budget;
use crate::error::{bail, ensure};
use crate::save::file::extension;
use crate::{
    ChromaSiting, ColorSpace, Format, Request, Result, Route, Samples, ToneMap, Type, Yuv, YuvMatrix,
    YuvRange,
};

/// The size, pace and colours of a [`Recorder`](super::Recorder)'s video.
#[derive(Clone, Debug, PartialEq)]
#[must_use]
pub struct Video {
    asked_size: [u32; 2],
    pub(super) frame_rate: [u32; 2],
    pub(super) has_fixed_step: bool,
    source_space: Option<ColorSpace>,
    output_space: Option<ColorSpace>,
    exposure: f32,
    tone_map: ToneMap,
    route: Route,
    pub(super) budget: Budget,
    pub(super) ffmpeg: PathBuf,
    pub(super) encoder_arguments: Vec<OsString>,
    pub(super) stall_limit: Duration,
}

/// What a path's extension asks for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum FileKind {
    Ffmpeg(Container),
    Y4m,
    Png,
    Exr,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Container {
    Mp4,
    Mov,
    Mkv,
    WebM,
    Gif,
}

impl FileKind {
    pub fn of(path: &Path) -> Result<Self> {
        Ok(match extension(path).as_str() {
            "mp4" => Self::Ffmpeg(Container::Mp4),
            "mov" => Self::Ffmpeg(Container::Mov),
            "mkv" => Self::Ffmpeg(Container::Mkv),
            "webm" => Self::Ffmpeg(Container::WebM),
            "gif" => Self::Ffmpeg(Container::Gif),
            "y4m" => Self::Y4m,
            "png" => Self::Png,
            "exr" if cfg!(feature = "exr") => Self::Exr,
            "exr" => bail!(
                Unsupported,
                "cannot record to {}; turn on wgpu-readback's feature `exr`",
                path.display()
            ),
            _ => bail!(
                InvalidValue,
                "cannot tell a format from the name {}; end it in .mp4, .mkv, .webm, .mov, .gif, .y4m, .png or .exr",
                path.display()
            ),
        })
    }
}

impl Video {
    /// A video of 60 frames a second, in real time. An odd side is rounded down, since encoders need even ones.
    pub fn new(width: u32, height: u32) -> Self {
        Self {
            asked_size: [width, height],
            frame_rate: [60, 1],
            has_fixed_step: false,
            source_space: None,
            output_space: None,
            exposure: 1.0,
            tone_map: ToneMap::Clip,
            route: Route::Auto,
            // An encoder takes some frames to start.
            budget: Budget::new().frames(16),
            ffmpeg: "ffmpeg".into(),
            encoder_arguments: Vec::new(),
            stall_limit: Duration::from_secs(30),
        }
    }

    /// Frames a second.
    pub fn fps(self, fps: u32) -> Self {
        self.frame_rate(fps, 1)
    }

    /// So many `frames` in so many `seconds`, such as 30000 and 1001.
    pub fn frame_rate(self, frames: u32, seconds: u32) -> Self {
        Self { frame_rate: [frames, seconds], ..self }
    }

    /// Makes each recorded frame the video's next, whatever its time. Every frame arrives, and the renderer
    /// waits when the encoder falls behind.
    pub fn fixed_step(self, has_fixed_step: bool) -> Self {
        Self { has_fixed_step, ..self }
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

    /// As [`Request::route`].
    pub fn route(self, route: Route) -> Self {
        Self { route, ..self }
    }

    /// The most frames and memory between being recorded and being written. The default is 16 frames and
    /// 512 MiB. What happens when it is full depends on [`fixed_step`](Self::fixed_step) alone.
    pub fn budget(self, budget: Budget) -> Self {
        Self { budget, ..self }
    }

    /// The program to start in place of the `ffmpeg` on the `PATH`.
    pub fn ffmpeg(self, program: impl Into<PathBuf>) -> Self {
        Self { ffmpeg: program.into(), ..self }
    }

    /// Options for ffmpeg's output, such as `["-crf", "12"]`. They come after the defaults, and so win.
    /// If they name a codec, the default codec's own options are left out.
    pub fn encoder_arguments(self, arguments: impl IntoIterator<Item = impl Into<OsString>>) -> Self {
        Self { encoder_arguments: arguments.into_iter().map(Into::into).collect(), ..self }
    }

    /// How long ffmpeg, or the disk, may take no frame before the recording fails. Default: 30 seconds.
    pub fn stall_limit(self, stall_limit: Duration) -> Self {
        Self { stall_limit, ..self }
    }

    /// The width and height of its frames.
    pub fn size(&self) -> [u32; 2] {
        self.asked_size.map(|side| (side & !1).max(2))
    }

    pub(super) fn space_in(&self, kind: FileKind) -> Result<ColorSpace> {
        let only = match kind {
            FileKind::Exr => ColorSpace::Linear,
            FileKind::Ffmpeg(Container::Gif) => ColorSpace::Srgb,
            _ => {
                let space = self
                    .output_space
                    .or(self.source_space.filter(|space| space.is_hdr()))
                    .unwrap_or(ColorSpace::Srgb);
                ensure!(
                    space != ColorSpace::Linear,
                    InvalidOperation,
                    "linear light needs floats; record to .exr, or choose another space"
                );
                return Ok(space);
            }
        };
        ensure!(
            self.output_space.is_none_or(|space| space == only),
            InvalidOperation,
            "such a file can only be in {only:?}; leave Video::output_space out, or record to .mp4"
        );
        Ok(only)
    }

    /// The read that makes a frame of any source.
    pub(super) fn request(&self, kind: FileKind) -> Result<Request> {
        let ([frames, seconds], [width, height]) = (self.frame_rate, self.asked_size);
        ensure!(width > 0 && height > 0, InvalidValue, "the video is {width}×{height}; use 2×2 or more");
        ensure!(
            frames > 0 && seconds > 0 && frames.div_ceil(seconds) <= 1000,
            InvalidValue,
            "the frame rate is {frames}:{seconds}; use more than 0 and at most 1000 frames a second"
        );
        let space = self.space_in(kind)?;
        let yuv = |matrix| Yuv::new(matrix, YuvRange::Limited).siting(ChromaSiting::Left);
        let packed = match (kind, space.is_hdr()) {
            (FileKind::Exr, _) => Request::top_down(Format::Rgb, Type::HalfFloat),
            (FileKind::Png, true) => Request::top_down(Format::Rgb, Type::UnsignedShort),
            (FileKind::Png | FileKind::Ffmpeg(Container::Gif), _) => Request::rgb8(),
            (FileKind::Ffmpeg(_) | FileKind::Y4m, true) => Request::p010().yuv(yuv(YuvMatrix::Bt2020)),
            (FileKind::Ffmpeg(_) | FileKind::Y4m, false) => Request::i420().yuv(yuv(YuvMatrix::Bt709)),
        };
        let [width, height] = self.size();
        let request = self.source_space.into_iter().fold(packed, Request::source_space).output_space(space);
        let request = request
            .exposure(self.exposure)
            .tone_map(self.tone_map)
            .samples(Samples::Average)
            .fit(width, height)
            .route(self.route);
        request.layout(width, height)?;
        Ok(request)
    }

    /// A source of just the size that was asked for loses its odd column and row. Resizing it by one pixel
    /// would blur all of it.
    pub(super) fn cropped(&self, request: &Request, source_size: [u32; 2]) -> Request {
        let [width, height] = self.size().map(u32::cast_signed);
        match source_size == self.asked_size && !source_size.contains(&1) {
            true => request.clone().rect(0, 0, width, height),
            false => request.clone(),
        }
    }
}
