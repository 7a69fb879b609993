//! Which encoder a recording takes, and how well it encodes.

use std::ffi::OsString;
use std::path::PathBuf;

/// The settings that only the library's own encoders read. All other settings reach an encoder through `SinkSettings`.
#[derive(Clone, Debug, PartialEq)]
pub(super) struct EncoderOptions {
    pub preferred: Encoder,
    /// The path or name of ffmpeg, or of a wrapper around it.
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
    /// Warns that the caller's arguments are ignored, for a destination that ffmpeg does not write.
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
    /// The first encoder that works on this machine: ffmpeg's software encoder, then its hardware encoders, then the
    /// encoder in process. A GIF is made in process.
    #[default]
    Auto,
    /// Like `Auto`, but the hardware encoders come first: NVENC, VideoToolbox, AMF, QSV, VAAPI and Media Foundation.
    /// Hardware encoders make H.264 and HEVC.
    Hardware,
    /// Only ffmpeg's encoders.
    Ffmpeg,
    /// Only the encoders that start no other program. They make `.gif`, and `.mp4` with the feature `h264`.
    InProcess,
}

/// How close a video comes to what was rendered, at the cost of its size. A level looks much the same on every encoder.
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
    /// About this many bits a second, not counting the sound.
    BitRate(u32),
    /// Each frame equals its screenshot. The file holds RGB, which editors and ffmpeg read, and many players do not.
    /// An EXR holds floats in place of halves, which end at 65,504.
    Lossless,
}

impl Quality {
    /// Chooses this quality's value from four, which are for `Low`, `Medium`, `High` and `Best`.
    pub(super) fn pick<T: Copy>(self, [low, medium, high, best]: [T; 4]) -> T {
        match self {
            Self::Low => low,
            Self::Medium => medium,
            Self::High | Self::BitRate(_) => high,
            Self::Best | Self::Lossless => best,
        }
    }

    /// The quantizer on the scale of H.264 and HEVC, where lowering it by 6 doubles the file's size.
    pub(super) fn quantizer(self) -> u8 {
        self.pick([30, 24, 18, 12])
    }

    /// A bit rate that gives about this quality, for an encoder that takes no level of quality.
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
