//! Which encoder a recording takes, and how well it encodes.

use std::ffi::OsString;
use std::path::PathBuf;

/// The settings that only the library's own encoders have. The rest reach them as they reach any sink.
#[derive(Clone, Debug, PartialEq)]
pub(super) struct EncoderOptions {
    pub preferred: Encoder,
    /// ffmpeg, or what stands in for it.
    pub program: PathBuf,
    /// The caller's options for ffmpeg's output.
    pub arguments: Vec<OsString>,
}

impl Default for EncoderOptions {
    fn default() -> Self {
        Self { preferred: Encoder::Auto, program: "ffmpeg".into(), arguments: Vec::new() }
    }
}

impl EncoderOptions {
    /// For a destination that ffmpeg has no part in.
    pub fn warn_of_arguments(&self, destination: impl std::fmt::Display) {
        if !self.arguments.is_empty() {
            log::warn!(
                "Video::encoder_arguments has no effect on {destination}, which is not written by ffmpeg"
            );
        }
    }
}

/// Which encoder a [`Recorder`](super::Recorder) takes. The manual's page on encoders has the order in full.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Encoder {
    /// The first that works here: ffmpeg's in software, ffmpeg's in hardware, or the one in process. A GIF is made in
    /// process.
    #[default]
    Auto,
    /// Like `Auto`, with NVENC, VideoToolbox, AMF, QSV, VAAPI and Media Foundation first. They serve H.264 and HEVC.
    Hardware,
    /// Only those of ffmpeg.
    Ffmpeg,
    /// No other program is started. It serves `.gif`, and `.mp4` with the feature `h264`.
    InProcess,
}

/// How close a video comes to what was rendered, at the cost of its size. It means much the same on every encoder.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Quality {
    /// Small, with losses that anyone sees.
    Low,
    /// For sharing.
    Medium,
    /// With losses that are hard to see.
    #[default]
    High,
    /// For editing.
    Best,
    /// About so many bits a second, for the picture alone.
    BitRate(u32),
    /// Each frame equals its screenshot. The file holds RGB, which editors and ffmpeg read, and many players do not.
    /// An EXR holds floats in place of halves, which end at 65,504.
    Lossless,
}

impl Quality {
    /// Of values for `Low`, `Medium`, `High` and `Best`, the one for this.
    pub(super) fn pick<T: Copy>(self, [low, medium, high, best]: [T; 4]) -> T {
        match self {
            Self::Low => low,
            Self::Medium => medium,
            Self::High | Self::BitRate(_) => high,
            Self::Best | Self::Lossless => best,
        }
    }

    /// On the scale of H.264 and HEVC, where 6 less doubles the size.
    pub(super) fn quantizer(self) -> u8 {
        self.pick([30, 24, 18, 12])
    }

    /// For an encoder that can be told nothing else.
    #[expect(clippy::cast_possible_truncation, reason = "it is clamped")]
    pub(super) fn bit_rate(self, [width, height]: [u32; 2], fps: f64) -> u32 {
        let Self::BitRate(bit_rate) = self else {
            let bits_per_pixel = self.pick([0.04, 0.08, 0.16, 0.32]);
            let pixels_per_second = (f64::from(width) * f64::from(height) * fps).clamp(2e6, 6e8);
            return (bits_per_pixel * pixels_per_second) as u32;
        };
        bit_rate
    }
}
