//! Describes the MP4 track for an encoder that gives bare frames, with no container.

use mp4_atom::{Avc1, Avcc, Codec, Colr, Dref, DrefEntry, FourCC, Hdlr, Trak, Url, Visual, Vmhd};

use super::{Sample, Track, failure};
use crate::Result;
use crate::capture::SinkSettings;
use crate::recorder::frame_rate::FrameRate;

/// The codes of ITU-T H.273.
const BT709: u8 = 1;
const P3_PRIMARIES: u8 = 12;
const SRGB_CURVE: u8 = 13;

/// Builds the track and the samples of SDR video in limited-range 4:2:0.
#[derive(Clone, Copy, Debug)]
pub(in crate::recorder) struct VideoTrack {
    size: [u16; 2],
    rate: FrameRate,
    ticks_per_second: u32,
    primaries: u8,
}

impl VideoTrack {
    pub fn new(video: &SinkSettings) -> Self {
        // The tick is chosen so that a frame lasts a whole number of ticks, unless the frame rate's numerator is too
        // large for that.
        let frames = video.rate().frames;
        let ticks_per_second = if frames <= 1_000_000 { frames * 10_000u32.div_ceil(frames) } else { 90_000 };
        Self {
            size: video.size().map(|side| u16::try_from(side).unwrap_or(u16::MAX)),
            rate: video.rate(),
            ticks_per_second,
            primaries: if video.has_srgb_primaries() { BT709 } else { P3_PRIMARIES },
        }
    }

    pub fn sample(&self, slot: u64, is_key: bool, data: &[u8]) -> Sample {
        let ticks = FrameRate::per_second(self.ticks_per_second);
        let [start, end] = [slot, slot + 1].map(|slot| ticks.slot_at(self.rate.time_of(slot)));
        Sample {
            track: 0,
            time: start.cast_signed(),
            delay: 0,
            duration: u32::try_from(end - start).unwrap_or(u32::MAX),
            size: u32::try_from(data.len()).unwrap_or(u32::MAX),
            is_key,
        }
    }

    /// The H.264 track for a sequence parameter set and a picture parameter set.
    #[cfg(not(target_family = "wasm"))]
    pub fn of_h264_sets(&self, sequence: &[u8], picture: &[u8]) -> Result<Track> {
        Ok(self.of_h264(Avcc::new(sequence, picture).map_err(failure)?))
    }

    /// The H.264 track for the contents of an `avcC` box.
    #[cfg(target_family = "wasm")]
    pub fn of_h264_record(&self, mut record: &[u8]) -> Result<Track> {
        let mut avcc: Avcc = mp4_atom::Atom::decode_body(&mut record).map_err(failure)?;
        // Firefox writes the first byte of each parameter set twice. In a sequence set the second byte is the profile,
        // and no profile has the first byte's value, so the fault can be detected.
        // See https://bugzilla.mozilla.org/show_bug.cgi?id=2031056.
        let is_doubled = |set: &[u8]| matches!(set, [first, second, ..] if first == second);
        if avcc.sequence_parameter_sets.iter().any(|set| is_doubled(set)) {
            let sets = avcc.sequence_parameter_sets.iter_mut().chain(&mut avcc.picture_parameter_sets);
            sets.filter(|set| is_doubled(set)).for_each(|set| _ = set.remove(0));
        }
        Ok(self.of_h264(avcc))
    }

    fn of_h264(&self, avcc: Avcc) -> Track {
        self.track(Avc1 { visual: self.visual(), avcc, colr: Some(self.color()), ..Avc1::default() }.into())
    }

    #[cfg(target_family = "wasm")]
    pub fn of_vp9(&self, level: u8) -> Track {
        const CHROMA_420_LEFT: u8 = 0;
        let vpcc = mp4_atom::VpcC {
            profile: 0,
            level,
            bit_depth: 8,
            chroma_subsampling: CHROMA_420_LEFT,
            video_full_range_flag: false,
            color_primaries: self.primaries,
            transfer_characteristics: SRGB_CURVE,
            matrix_coefficients: BT709,
            codec_initialization_data: Vec::new(),
        };
        self.track(
            mp4_atom::Vp09 { visual: self.visual(), vpcc, colr: Some(self.color()), ..Default::default() }
                .into(),
        )
    }

    fn visual(&self) -> Visual {
        Visual { data_reference_index: 1, width: self.size[0], height: self.size[1], ..Visual::default() }
    }

    fn color(&self) -> Colr {
        Colr::Nclx {
            colour_primaries: self.primaries.into(),
            transfer_characteristics: SRGB_CURVE.into(),
            matrix_coefficients: BT709.into(),
            full_range_flag: false,
        }
    }

    fn track(&self, codec: Codec) -> Track {
        let mut trak = Trak::default();
        let (header, media) = (&mut trak.tkhd, &mut trak.mdia);
        (header.track_id, header.enabled, header.in_movie) = (1, true, true);
        [header.width, header.height] = self.size.map(Into::into);
        (media.mdhd.timescale, media.mdhd.language) = (self.ticks_per_second, "und".into());
        media.hdlr = Hdlr { handler: FourCC::new(b"vide"), name: "VideoHandler".into() };
        media.minf.vmhd = Some(Vmhd::default());
        // An empty URL means that the samples are in this file.
        media.minf.dinf.dref = Dref { entries: vec![DrefEntry::Url(Url::default())] };
        media.minf.stbl.stsd.codecs.push(codec);
        Track { trak, description: None, start: 0 }
    }
}
