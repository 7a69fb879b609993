//! The stream that ffmpeg is fed: raw frames and sound in Matroska, which carries both and their times in one pipe.

use std::time::Duration;

use crate::capture::{HdrMetadata, Sound};
use crate::recorder::encoders::settings::EncoderSettings;

const EBML: u32 = 0x1A45_DFA3;
const DOC_TYPE: u32 = 0x4282;
const SEGMENT: u32 = 0x1853_8067;
const INFO: u32 = 0x1549_A966;
const TIMESTAMP_SCALE: u32 = 0x2A_D7B1;
const TRACKS: u32 = 0x1654_AE6B;
const TRACK_ENTRY: u32 = 0xAE;
const TRACK_NUMBER: u32 = 0xD7;
const TRACK_TYPE: u32 = 0x83;
const LANGUAGE: u32 = 0x22_B59C;
const CODEC_ID: u32 = 0x86;
const DEFAULT_DURATION: u32 = 0x23_E383;
const VIDEO: u32 = 0xE0;
const PIXEL_WIDTH: u32 = 0xB0;
const PIXEL_HEIGHT: u32 = 0xBA;
const UNCOMPRESSED_FOURCC: u32 = 0x2E_B524;
const COLOUR: u32 = 0x55B0;
const MAX_CLL: u32 = 0x55BC;
const MAX_FALL: u32 = 0x55BD;
const MASTERING_METADATA: u32 = 0x55D0;
/// The IDs of the other chromaticities follow this one, and then those of the greatest and the least luminance.
const PRIMARY_R_CHROMATICITY_X: u32 = 0x55D1;
const AUDIO: u32 = 0xE1;
const SAMPLING_FREQUENCY: u32 = 0xB5;
const CHANNELS: u32 = 0x9F;
const BIT_DEPTH: u32 = 0x6264;
const CLUSTER: u32 = 0x1F43_B675;
const TIMESTAMP: u32 = 0xE7;
const SIMPLE_BLOCK: u32 = 0xA3;

const UNKNOWN_SIZE: u64 = (1 << 56) - 1;

/// ffmpeg skips a block of 256 MiB or more, and still ends with success. A block has four bytes beside its frame.
pub(super) const MAX_FRAME_BYTES: usize = (256 << 20) - 5;

/// Each track's number is also Matroska's code for its type.
const VIDEO_TRACK: u8 = 1;
const SOUND_TRACK: u8 = 2;

/// The bytes that come before the first frame.
pub(super) fn stream_header(EncoderSettings { video, input, rate, .. }: &EncoderSettings) -> Vec<u8> {
    let [width, height] = video.size();
    let picture = [
        number(PIXEL_WIDTH, width.into()),
        number(PIXEL_HEIGHT, height.into()),
        element(UNCOMPRESSED_FOURCC, &input.fourcc()),
        video.hdr_metadata().map(color).unwrap_or_default(),
    ];
    let details =
        [number(DEFAULT_DURATION, saturate(rate.time_of(1).as_nanos())), element(VIDEO, &picture.concat())];
    let tracks = [
        track(VIDEO_TRACK, "V_UNCOMPRESSED", &details.concat()),
        video.sound().map(sound_track).unwrap_or_default(),
    ];
    header_of(&tracks.concat())
}

/// The bytes that start a stream of sound without video.
pub(super) fn sound_header(sound: Sound) -> Vec<u8> {
    header_of(&sound_track(sound))
}

fn header_of(tracks: &[u8]) -> Vec<u8> {
    [
        element(EBML, &element(DOC_TYPE, b"matroska")),
        element_header(SEGMENT, UNKNOWN_SIZE),
        // Times are in microseconds.
        element(INFO, &number(TIMESTAMP_SCALE, 1000)),
        element(TRACKS, tracks),
    ]
    .concat()
}

fn track(track: u8, codec: &str, details: &[u8]) -> Vec<u8> {
    let entry = [
        &number(TRACK_NUMBER, track.into()),
        &number(TRACK_TYPE, track.into()),
        // The default is English, which ffmpeg would pass on.
        &element(LANGUAGE, b"und"),
        &element(CODEC_ID, codec.as_bytes()),
        details,
    ];
    element(TRACK_ENTRY, &entry.concat())
}

fn sound_track(sound: Sound) -> Vec<u8> {
    let form = [
        float(SAMPLING_FREQUENCY, sound.sample_rate().into()),
        number(CHANNELS, sound.channels().into()),
        number(BIT_DEPTH, 32),
    ];
    track(SOUND_TRACK, "A_PCM/FLOAT/IEEE", &element(AUDIO, &form.concat()))
}

/// The `Colour` element with the HDR metadata, which ffmpeg passes on to the file.
fn color(metadata: HdrMetadata) -> Vec<u8> {
    let display = metadata.display_chromaticities().zip(metadata.display_luminance());
    let display = display.map(|(chromaticities, [darkest, brightest])| {
        let values = chromaticities.into_iter().flatten().chain([brightest, darkest]);
        let values = (PRIMARY_R_CHROMATICITY_X..).zip(values).flat_map(|(id, value)| float(id, value));
        element(MASTERING_METADATA, &Vec::from_iter(values))
    });
    let light_level = metadata
        .max_light_levels()
        .map(|[pixel, frame]| [number(MAX_CLL, pixel.into()), number(MAX_FALL, frame.into())].concat());
    element(COLOUR, &[light_level, display].map(Option::unwrap_or_default).concat())
}

/// The bytes that come before each frame's pixels.
pub(super) fn frame_header(time: Duration, frame_bytes: usize) -> Vec<u8> {
    block_header(VIDEO_TRACK, time, frame_bytes)
}

pub(super) fn sound_block(time: Duration, samples: &[f32]) -> Vec<u8> {
    let mut block = block_header(SOUND_TRACK, time, size_of_val(samples));
    block.extend(samples.iter().flat_map(|sample| sample.to_le_bytes()));
    block
}

/// Starts a block, and a cluster that holds only this block.
fn block_header(track: u8, time: Duration, bytes: usize) -> Vec<u8> {
    // The track's number, a time of 0 relative to the cluster, and the flag of a key frame.
    let fields = [0x80 | track, 0, 0, 0x80];
    let block = element_header(SIMPLE_BLOCK, (fields.len() + bytes) as u64);
    let inside = [&number(TIMESTAMP, saturate(time.as_micros()))[..], &block, &fields].concat();
    [element_header(CLUSTER, (inside.len() + bytes) as u64), inside].concat()
}

fn saturate(count: u128) -> u64 {
    u64::try_from(count).unwrap_or(u64::MAX)
}

/// Writes the ID without its leading zeros, and the size in its eight-byte form.
fn element_header(id: u32, size: u64) -> Vec<u8> {
    id.to_be_bytes().into_iter().skip_while(|byte| *byte == 0).chain((1 << 56 | size).to_be_bytes()).collect()
}

fn element(id: u32, contents: &[u8]) -> Vec<u8> {
    [&element_header(id, contents.len() as u64), contents].concat()
}

fn number(id: u32, value: u64) -> Vec<u8> {
    element(id, &value.to_be_bytes())
}

fn float(id: u32, value: f64) -> Vec<u8> {
    element(id, &value.to_be_bytes())
}
