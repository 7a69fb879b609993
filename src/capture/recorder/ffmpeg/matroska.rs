//! The stream that ffmpeg is fed: raw frames in Matroska, since raw video alone has no times.

use std::time::Duration;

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
const CLUSTER: u32 = 0x1F43_B675;
const TIMESTAMP: u32 = 0xE7;
const SIMPLE_BLOCK: u32 = 0xA3;

const UNKNOWN_SIZE: u64 = (1 << 56) - 1;
const VIDEO_TRACK_TYPE: u64 = 1;

/// Track 1, at the cluster's own time, and a key frame.
const BLOCK_HEADER: [u8; 4] = [0x81, 0, 0, 0x80];

/// What comes before the first frame. `fourcc` is ffmpeg's name for the frames' layout.
pub(super) fn stream_header([width, height]: [u32; 2], fourcc: [u8; 4], frame_time: Duration) -> Vec<u8> {
    let video = [
        number(PIXEL_WIDTH, width.into()),
        number(PIXEL_HEIGHT, height.into()),
        element(UNCOMPRESSED_FOURCC, &fourcc),
    ];
    let track = [
        number(TRACK_NUMBER, 1),
        number(TRACK_TYPE, VIDEO_TRACK_TYPE),
        // The default is English, which ffmpeg would pass on.
        element(LANGUAGE, b"und"),
        element(CODEC_ID, b"V_UNCOMPRESSED"),
        number(DEFAULT_DURATION, saturate(frame_time.as_nanos())),
        element(VIDEO, &video.concat()),
    ];
    [
        element(EBML, &element(DOC_TYPE, b"matroska")),
        element_header(SEGMENT, UNKNOWN_SIZE),
        // Times are in microseconds.
        element(INFO, &number(TIMESTAMP_SCALE, 1000)),
        element(TRACKS, &element(TRACK_ENTRY, &track.concat())),
    ]
    .concat()
}

/// What comes before a frame's bytes. Each frame is a cluster of its own.
pub(super) fn frame_header(time: Duration, frame_bytes: usize) -> Vec<u8> {
    let block = element_header(SIMPLE_BLOCK, (BLOCK_HEADER.len() + frame_bytes) as u64);
    let inside = [&number(TIMESTAMP, saturate(time.as_micros()))[..], &block, &BLOCK_HEADER].concat();
    [element_header(CLUSTER, (inside.len() + frame_bytes) as u64), inside].concat()
}

fn saturate(count: u128) -> u64 {
    u64::try_from(count).unwrap_or(u64::MAX)
}

/// The ID without its leading zeros, and the size in its longest form.
fn element_header(id: u32, size: u64) -> Vec<u8> {
    id.to_be_bytes().into_iter().skip_while(|byte| *byte == 0).chain((1 << 56 | size).to_be_bytes()).collect()
}

fn element(id: u32, contents: &[u8]) -> Vec<u8> {
    [&element_header(id, contents.len() as u64), contents].concat()
}

fn number(id: u32, value: u64) -> Vec<u8> {
    element(id, &value.to_be_bytes())
}
