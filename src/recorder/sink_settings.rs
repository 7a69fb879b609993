//! What a sink is told about its video.

use super::encoding::Quality;
use super::frame_rate::FrameRate;
use super::hdr_metadata::HdrMetadata;
use super::sound::Sound;
use super::video::Video;
use crate::error::ensure;
use crate::{ChromaSiting, ColorSpace, Request, Result, Yuv, YuvMatrix, YuvRange};

/// The settings of a [`Video`] that an encoder needs, as [`Sink::configure`](super::Sink::configure) is told them.
#[derive(Clone, Debug, PartialEq)]
pub struct SinkSettings(Video);

impl SinkSettings {
    pub(super) fn of(video: &Video) -> Self {
        Self(video.clone())
    }

    /// The width and height of every frame. For a sink of your own, both are even.
    pub fn size(&self) -> [u32; 2] {
        self.0.frame_size()
    }

    /// The rate as a number of frames and a number of seconds, such as `[60, 1]`.
    pub fn frame_rate(&self) -> [u32; 2] {
        [self.0.rate.frames, self.0.rate.seconds]
    }

    /// Whether a frame comes for every frame time, with no gaps.
    pub fn has_fixed_step(&self) -> bool {
        self.0.has_fixed_step
    }

    /// The quality, which is `None` unless [`Video::quality`] was called.
    pub fn quality(&self) -> Option<Quality> {
        self.0.quality
    }

    /// The colour space of the frames, unless the sink's request names another.
    pub fn color_space(&self) -> ColorSpace {
        self.0.space()
    }

    /// Whether the frames are to keep their alpha. The sink's request must then have a format with alpha.
    pub fn is_transparent(&self) -> bool {
        self.0.is_transparent
    }

    /// What [`Video::hdr_metadata`] was given.
    pub fn hdr_metadata(&self) -> Option<HdrMetadata> {
        self.0.hdr_metadata
    }

    /// The channels and the rate of the samples that [`Sink::write_sound`](super::Sink::write_sound) gets.
    pub fn sound(&self) -> Option<Sound> {
        self.0.sound
    }
}

/// What the library's own sinks derive from the settings above.
impl SinkSettings {
    pub(super) fn rate(&self) -> FrameRate {
        let [frames, seconds] = self.frame_rate();
        FrameRate { frames, seconds }
    }

    #[cfg(any(feature = "h264", target_family = "wasm"))]
    pub(super) fn has_srgb_primaries(&self) -> bool {
        self.color_space().primaries() == ColorSpace::Srgb.primaries()
    }

    /// The colour space, for a file that stores integers. Linear light is refused.
    pub(super) fn encoded_space(&self) -> Result<ColorSpace> {
        ensure!(
            self.color_space() != ColorSpace::Linear,
            InvalidOperation,
            "linear light needs floats; record to .exr, or choose another space"
        );
        Ok(self.color_space())
    }

    /// The request for 4:2:0 with the matrix, range and siting that players assume. It has 10 bits for HDR, or if
    /// `is_deep`.
    pub(super) fn yuv_request(&self, is_deep: bool) -> Result<Request> {
        let is_hdr = self.encoded_space()?.is_hdr();
        let request = if is_hdr || is_deep { Request::p010() } else { Request::i420() };
        let matrix = if is_hdr { YuvMatrix::Bt2020 } else { YuvMatrix::Bt709 };
        Ok(request.yuv(Yuv::new(matrix, YuvRange::Limited).siting(ChromaSiting::Left)))
    }
}
