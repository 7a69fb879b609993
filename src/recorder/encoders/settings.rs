//! The types that all encoders share: what to encode, the format of the frames, and where the result goes.

use std::time::Duration;

use crate::capture::SinkSettings;
use crate::recorder::encoding::EncoderOptions;
use crate::recorder::frame_rate::FrameRate;
#[cfg(feature = "replay")]
use crate::recorder::replay::ReplayInput;
use crate::save::claim::Claim;
use crate::{Blending, ColorSpace, Format, Request, Result, Type};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Container {
    Mp4,
    Mov,
    Mkv,
    WebM,
    Gif,
}

/// Where the encoded video goes.
pub enum EncoderOutput {
    File(Claim),
    #[cfg(feature = "replay")]
    Replay(ReplayInput),
}

/// Everything that decides how a recording is encoded, except for the choice of encoder.
#[derive(Clone, Debug)]
pub(super) struct EncoderSettings {
    pub video: SinkSettings,
    pub options: EncoderOptions,
    pub container: Container,
    pub input: InputFormat,
    /// The file's frame rate, which for a GIF may be lower than the video's.
    pub rate: FrameRate,
    /// The time between a replay's key frames, at which its clips can start. It is `None` for a file.
    pub replay_key_interval: Option<Duration>,
}

impl EncoderSettings {
    pub fn is_replay(&self) -> bool {
        self.replay_key_interval.is_some()
    }
}

/// The format of the frames that an encoder is given.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct InputFormat {
    pub components: Components,
    /// Whether samples have 10 bits of YUV or 16 bits of RGB, rather than 8.
    pub is_deep: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Components {
    Yuv420,
    Rgb,
    /// RGB with straight alpha.
    Rgba,
}

impl InputFormat {
    pub fn request(self, video: &SinkSettings, container: Container) -> Result<Request> {
        if container == Container::Gif {
            return Ok(Request::rgb8().output_space(ColorSpace::Srgb));
        }
        video.encoded_space()?;
        let ty = if self.is_deep { Type::UnsignedShort } else { Type::UnsignedByte };
        match self.components {
            Components::Yuv420 => video.yuv_request(self.is_deep),
            Components::Rgb => Ok(Request::top_down(Format::Rgb, ty)),
            Components::Rgba => Ok(Request::top_down(Format::Rgba, ty).straight_alpha(Blending::Auto)),
        }
    }

    pub fn is_rgb(self) -> bool {
        self.components != Components::Yuv420
    }

    pub fn has_alpha(self) -> bool {
        self.components == Components::Rgba
    }

    pub fn frame_bytes(self, [width, height]: [u32; 2]) -> usize {
        let samples_for_two_pixels = match self.components {
            Components::Yuv420 => 3,
            Components::Rgb => 6,
            Components::Rgba => 8,
        };
        width as usize * height as usize * samples_for_two_pixels / 2 * (1 + usize::from(self.is_deep))
    }
}
