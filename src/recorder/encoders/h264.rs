//! H.264 in process, by OpenH264.

use std::sync::Arc;

use openh264::OpenH264API;
use openh264::encoder::{
    BitRate, Encoder, EncoderConfig, FrameRate, FrameType, QpRange, RateControlMode, VuiConfig,
};
use openh264::formats::YUVSlices;

use super::VideoEncoder;
use super::plain::{KEY_INTERVAL, unserved_setting};
use super::settings::{EncoderOutput, EncoderSettings};
use crate::capture::Quality;
use crate::capture::queue::stall::StallWatch;
use crate::error::{bail, ensure, error};
use crate::recorder::files::mp4::Mp4File;
use crate::recorder::mp4::{SampleOutput, VideoTrack};
use crate::{Error, Pixels, Request, Result};

/// The rates that OpenH264 reckons with. It takes any other for the nearest of these.
const KNOWN_FPS: [f64; 2] = [1.0, 60.0];

/// The most that its highest level allows.
const HIGHEST_BIT_RATE: f64 = 240e6;

const SEQUENCE_PARAMETER_SET: u8 = 7;
const PICTURE_PARAMETER_SET: u8 = 8;

/// Refuses what it cannot serve.
pub(super) fn check(EncoderSettings { video, .. }: &EncoderSettings) -> Result<()> {
    let [width, height] = video.size();
    ensure!(
        width.min(height) >= 16 && width.min(height) <= 2160 && width.max(height) <= 3840,
        Unsupported,
        "the encoder in process cannot make a video of {width}×{height}; choose a size from 16×16 to 3840×2160, or use ffmpeg"
    );
    match unserved_setting(video) {
        Some(lack) => {
            bail!(Unsupported, "the encoder in process has no {lack}; leave that setting out, or use ffmpeg")
        }
        None => Ok(()),
    }
}

pub(super) struct H264Encoder {
    encoder: Encoder,
    output: Box<dyn SampleOutput + Send>,
    track: VideoTrack,
    /// The latest frame, as I420.
    frame: Pixels,
    size: [usize; 2],
    /// In places.
    key_interval: u64,
    next_key_place: u64,
}

impl H264Encoder {
    pub fn new(output: EncoderOutput, settings: &EncoderSettings, watch: &Arc<StallWatch>) -> Result<Self> {
        let EncoderSettings { video, rate, key_interval, .. } = settings;
        let [width, height] = video.size();
        let mut encoder = Self {
            encoder: Encoder::with_api_config(OpenH264API::from_source(), configuration(settings))
                .map_err(failure)?,
            output: match output {
                EncoderOutput::File(claim) => Box::new(Mp4File::new(claim, watch)),
                #[cfg(feature = "replay")]
                EncoderOutput::Replay(input) => Box::new(input),
            },
            track: VideoTrack::new(video),
            frame: Pixels::zeros(Request::i420().layout(width, height)?)?,
            size: video.size().map(|side| side as usize),
            key_interval: rate.place_at(key_interval.unwrap_or(KEY_INTERVAL)),
            next_key_place: 0,
        };
        // It checks its settings with its first frame.
        encoder.encode_frame()?;
        Ok(encoder)
    }

    /// Gives the frame's units without their start codes, and whether it is a key frame.
    fn encode_frame(&mut self) -> Result<(Vec<Vec<u8>>, bool)> {
        let [width, height] = self.size;
        let (luma, chroma) = self.frame.bytes().split_at(width * height);
        let (blue, red) = chroma.split_at(chroma.len() / 2);
        let planes = YUVSlices::new((luma, blue, red), (width, height), (width, width / 2, width / 2));
        let encoded = self.encoder.encode(&planes).map_err(failure)?;
        let mut units = Vec::new();
        for layer in (0..encoded.num_layers()).filter_map(|nth| encoded.layer(nth)) {
            let with_codes = (0..layer.nal_count()).filter_map(|nth| layer.nal_unit(nth));
            units.extend(
                with_codes
                    .filter_map(|unit| Some(unit[unit.iter().position(|byte| *byte == 1)? + 1..].to_vec())),
            );
        }
        ensure!(!units.is_empty(), Io, "OpenH264 has skipped a frame; raise the bit rate, or use ffmpeg");
        Ok((units, encoded.frame_type() == FrameType::IDR))
    }
}

#[expect(clippy::cast_possible_truncation, reason = "both rates are clamped")]
fn configuration(EncoderSettings { video, rate, .. }: &EncoderSettings) -> EncoderConfig {
    let quality = video.quality().unwrap_or_default();
    let fps = rate.fps().clamp(KNOWN_FPS[0], KNOWN_FPS[1]);
    let bit_rate = f64::from(quality.bit_rate(video.size(), rate.fps())) * fps / rate.fps();
    let config = EncoderConfig::new()
        .skip_frames(false)
        .background_detection(false)
        .max_frame_rate(FrameRate::from_hz(fps as f32))
        .bitrate(BitRate::from_bps(bit_rate.clamp(KNOWN_FPS[1], HIGHEST_BIT_RATE) as u32));
    let config = match (quality, quality.quantizer()) {
        (Quality::BitRate(_), _) => {
            config.rate_control_mode(RateControlMode::Bitrate).qp(QpRange::new(1, 51))
        }
        // This mode heeds no bit rate.
        (_, quantizer) => {
            config.rate_control_mode(RateControlMode::Bufferbased).qp(QpRange::new(quantizer, quantizer))
        }
    };
    // It cannot state P3, so there the file's tags stand alone.
    if video.has_srgb_primaries() { config.vui(VuiConfig::srgb().full_range(false)) } else { config }
}

fn failure(cause: openh264::Error) -> Error {
    error!(Io, "OpenH264 has failed ({cause}); choose another size or quality, or use ffmpeg")
}

impl VideoEncoder for H264Encoder {
    fn name(&self) -> &str {
        "OpenH264"
    }

    fn set_frame(&mut self, frame: Pixels) {
        self.frame = frame;
    }

    fn encode(&mut self, place: u64) -> Result<()> {
        if place >= self.next_key_place {
            self.encoder.force_intra_frame();
        }
        let (units, is_key) = self.encode_frame()?;
        if is_key {
            self.next_key_place = place + self.key_interval;
        }
        let kind = |unit: &[u8]| unit.first().map_or(0, |header| header & 0x1F);
        if place == 0 {
            let find = |wanted| units.iter().find(|unit| kind(unit) == wanted).map_or(&[][..], Vec::as_slice);
            let track = self.track.of_h264_sets(find(SEQUENCE_PARAMETER_SET), find(PICTURE_PARAMETER_SET))?;
            self.output.begin(vec![track])?;
        }
        let mut data = Vec::new();
        for unit in
            units.iter().filter(|unit| ![SEQUENCE_PARAMETER_SET, PICTURE_PARAMETER_SET].contains(&kind(unit)))
        {
            data.extend(u32::try_from(unit.len()).unwrap_or(u32::MAX).to_be_bytes());
            data.extend(unit);
        }
        self.output.add(self.track.sample(place, is_key, &data), &data)
    }

    fn finish(&mut self) -> Result<()> {
        self.output.finish()
    }
}
