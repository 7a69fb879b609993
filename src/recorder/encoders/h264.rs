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

/// The range of frame rates that OpenH264's rate control knows. It clamps any other rate to this range.
const KNOWN_FPS: [f64; 2] = [1.0, 60.0];

/// The highest bit rate that any level of OpenH264 allows.
const HIGHEST_BIT_RATE: f64 = 240e6;

/// OpenH264 fails on a frame that takes more room than it expects, as noise does. Each retry raises the quantizer by
/// this much. See <https://github.com/cisco/openh264/pull/1285>.
const COARSER_STEP: u8 = 8;
const COARSEST_QUANTIZER: u8 = 51;

/// From H.264's table A-1: each level, and the macroblocks a second that it allows.
#[rustfmt::skip]
const LEVELS: [(u8, u32); 17] = [
    (10, 1485), (11, 3000), (12, 6000), (13, 11_880), (21, 19_800), (22, 20_250), (30, 40_500), (31, 108_000), (32, 216_000),
    (40, 245_760), (42, 522_240), (50, 589_824), (51, 983_040), (52, 2_073_600), (60, 4_177_920), (61, 8_355_840), (62, u32::MAX),
];

/// The offset of the level's byte in a sequence parameter set.
const LEVEL_AT: usize = 3;

const SEQUENCE_PARAMETER_SET: u8 = 7;
const PICTURE_PARAMETER_SET: u8 = 8;

/// Refuses the sizes and settings that OpenH264 cannot serve.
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
    settings: EncoderSettings,
    next_key_slot: u64,
    /// How much the quantizer is raised for noisy frames, and the slot at which to try the usual quantizer again.
    coarser: u8,
    fine_again_at: u64,
}

impl H264Encoder {
    pub fn new(output: EncoderOutput, settings: &EncoderSettings, watch: &Arc<StallWatch>) -> Result<Self> {
        let [width, height] = settings.video.size();
        let mut encoder = Self {
            encoder: new_encoder(settings, 0)?,
            output: match output {
                EncoderOutput::File(claim) => Box::new(Mp4File::new(claim, watch)),
                #[cfg(feature = "replay")]
                EncoderOutput::Replay(input) => Box::new(input),
            },
            track: VideoTrack::new(&settings.video),
            frame: Pixels::zeros(Request::i420().layout(width, height)?)?,
            settings: settings.clone(),
            next_key_slot: 0,
            coarser: 0,
            fine_again_at: 0,
        };
        // OpenH264 checks its settings only with its first frame, so it is given a blank one now.
        encoder.encode_frame()?;
        Ok(encoder)
    }

    /// Replaces the encoder, because a running encoder's quantizer cannot be changed. The new encoder starts with a key
    /// frame, and has the same parameter sets.
    fn set_coarser(&mut self, coarser: u8) -> Result<()> {
        (self.encoder, self.coarser) = (new_encoder(&self.settings, coarser)?, coarser);
        Ok(())
    }

    /// Like [`encode_frame`](Self::encode_frame), but retries with a coarser quantizer until the frame fits.
    fn encode_any_frame(&mut self, slot: u64) -> Result<(Vec<Vec<u8>>, bool)> {
        let was_coarse = self.coarser > 0;
        if was_coarse && slot >= self.fine_again_at {
            self.set_coarser(0)?;
        }
        loop {
            match self.encode_frame() {
                Err(_) if self.coarser < COARSEST_QUANTIZER => {
                    self.set_coarser(self.coarser + COARSER_STEP)?
                }
                encoded => return encoded,
            }
            // After one noisy frame, the next is fine again. In a noisy scene we stay coarse until the next key frame,
            // or every frame would be encoded twice.
            self.fine_again_at = if was_coarse { self.next_key_slot } else { slot + 1 };
        }
    }

    /// Raises the level in a sequence parameter set to what the frame rate needs. OpenH264 assumes at most 60 frames a
    /// second.
    fn with_true_level(&self, sequence_set: &[u8]) -> Vec<u8> {
        let macroblocks: u32 = self.settings.video.size().map(|side| side.div_ceil(16)).iter().product();
        let each_second = f64::from(macroblocks) * self.settings.rate.fps();
        let needed =
            LEVELS.iter().find(|(_, limit)| each_second <= f64::from(*limit)).map_or(0, |(level, _)| *level);
        let mut set = sequence_set.to_vec();
        if let Some(level) = set.get_mut(LEVEL_AT) {
            *level = needed.max(*level);
        }
        set
    }

    /// Encodes the latest frame. Gives its NAL units without their start codes, and whether it is a key frame.
    fn encode_frame(&mut self) -> Result<(Vec<Vec<u8>>, bool)> {
        let [width, height] = self.settings.video.size().map(|side| side as usize);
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
fn new_encoder(EncoderSettings { video, rate, .. }: &EncoderSettings, coarser: u8) -> Result<Encoder> {
    let quality = video.quality().unwrap_or_default();
    let fps = rate.fps().clamp(KNOWN_FPS[0], KNOWN_FPS[1]);
    let bit_rate = f64::from(quality.bit_rate(video.size(), rate.fps())) * fps / rate.fps();
    let config = EncoderConfig::new()
        .skip_frames(false)
        .background_detection(false)
        .max_frame_rate(FrameRate::from_hz(fps as f32))
        .bitrate(BitRate::from_bps(bit_rate.clamp(KNOWN_FPS[1], HIGHEST_BIT_RATE) as u32));
    let config = match (quality, quality.quantizer()) {
        (Quality::BitRate(_), _) => config
            .rate_control_mode(RateControlMode::Bitrate)
            .qp(QpRange::new(coarser.clamp(1, COARSEST_QUANTIZER), COARSEST_QUANTIZER)),
        // This mode ignores the bit rate, so the quantizer alone sets the quality.
        (_, quantizer) => {
            let quantizer = (quantizer + coarser).min(COARSEST_QUANTIZER);
            config.rate_control_mode(RateControlMode::Bufferbased).qp(QpRange::new(quantizer, quantizer))
        }
    };
    // The crate has no tags for Display P3, so for P3 only the MP4's own tags state the colours.
    let config =
        if video.has_srgb_primaries() { config.vui(VuiConfig::srgb().full_range(false)) } else { config };
    Encoder::with_api_config(OpenH264API::from_source(), config).map_err(failure)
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

    fn encode(&mut self, slot: u64) -> Result<()> {
        if slot >= self.next_key_slot {
            self.encoder.force_intra_frame();
            let EncoderSettings { rate, replay_key_interval, .. } = self.settings;
            self.next_key_slot = slot + rate.slot_at(replay_key_interval.unwrap_or(KEY_INTERVAL));
        }
        let (units, is_key) = self.encode_any_frame(slot)?;
        let kind = |unit: &[u8]| unit.first().map_or(0, |header| header & 0x1F);
        if slot == 0 {
            let find = |wanted| units.iter().find(|unit| kind(unit) == wanted).map_or(&[][..], Vec::as_slice);
            let track = self.track.of_h264_sets(
                &self.with_true_level(find(SEQUENCE_PARAMETER_SET)),
                find(PICTURE_PARAMETER_SET),
            )?;
            self.output.begin(vec![track])?;
        }
        let mut data = Vec::new();
        for unit in
            units.iter().filter(|unit| ![SEQUENCE_PARAMETER_SET, PICTURE_PARAMETER_SET].contains(&kind(unit)))
        {
            data.extend(u32::try_from(unit.len()).unwrap_or(u32::MAX).to_be_bytes());
            data.extend(unit);
        }
        self.output.add(self.track.sample(slot, is_key, &data), &data)
    }

    fn finish(&mut self) -> Result<()> {
        self.output.finish()
    }
}
