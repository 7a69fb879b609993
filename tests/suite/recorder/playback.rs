//! What ffmpeg and ffprobe find in a file.

use super::*;

pub fn mean_error(got: &[u8], wanted: &[u8]) -> f64 {
    assert_eq!(got.len(), wanted.len());
    got.iter().zip(wanted).map(|(got, wanted)| f64::from(got.abs_diff(*wanted))).sum::<f64>()
        / got.len() as f64
}

pub const TO_RGB: &str = "-vf scale=flags=accurate_rnd+full_chroma_int -pix_fmt rgb24";

/// The counter that is on show at each of `fps` times a second.
pub fn counters_shown(path: &Path, fps: u32) -> Vec<u32> {
    let stripes = decode_file(
        path,
        &format!("-an -vf setpts=PTS-STARTPTS,crop=iw:16:0:0,scale=16:1:flags=area,format=gray,fps={fps}"),
    );
    stripes
        .chunks(16)
        .map(|bits| (0..).zip(bits).map(|(nth, bit)| u32::from(*bit > 127) << nth).sum())
        .collect()
}

/// Whether the file plays the counters from 0 on, in order and with at least `least` of them.
#[cfg(unix)]
pub fn plays_at_least(path: &Path, fps: u32, least: u32) -> bool {
    let frames = probe(path).and_then(|facts| facts.get("nb_read_frames")?.parse().ok()).unwrap_or(0);
    frames >= least.max(1) && counters_shown(path, fps).starts_with(&Vec::from_iter(0..least))
}

/// The names of an MP4's top-level boxes.
pub fn boxes(path: &Path) -> Vec<String> {
    let (file, mut at) = (std::fs::read(path).unwrap(), 0);
    std::iter::from_fn(|| {
        let header = file.get(at..at + 8)?;
        at += (u32::from_be_bytes(header[..4].try_into().unwrap()) as usize).max(8);
        Some(String::from_utf8_lossy(&header[4..]).into_owned())
    })
    .filter(|name| !["free", "wide"].contains(&name.as_str()))
    .collect()
}

pub struct Packet {
    /// In seconds.
    pub time: f64,
    pub is_key: bool,
}

/// The packets of the stream `v` or `a`.
pub fn packets(path: &Path, stream: &str) -> Vec<Packet> {
    let options = format!("-select_streams {stream} -show_entries packet=pts_time,flags -of csv=p=0");
    let packet =
        |line: &str| Some(Packet { time: line.split_once(',')?.0.parse().ok()?, is_key: line.contains('K') });
    ffprobe(path, &options).unwrap().lines().filter_map(packet).collect()
}

/// When each [`click`] is heard, on the file's own clock.
pub fn clicks_in(path: &Path) -> Vec<f64> {
    let to_mono = "-af aresample=8000:first_pts=0:min_comp=0:min_hard_comp=0.002 -ac 1 -f f32le";
    let samples: Vec<f32> = bytemuck::pod_collect_to_vec(&convert_file("-copyts", path, to_mono));
    let mut loud =
        Vec::from_iter((0..samples.len()).filter(|at| samples[*at].abs() > 0.3).map(|at| at as f64 / 8000.0));
    loud.dedup_by(|later, earlier| *later - *earlier < 0.1);
    loud
}

/// A flash is the counter 1, and comes with a click. `times` count from the first frame.
pub fn assert_in_step(path: &Path, fps: u32, times: &[f64]) {
    let start = packets(path, "v")[0].time;
    let clicks = Vec::from_iter(clicks_in(path).into_iter().map(|time| time - start));
    let shown = counters_shown(path, fps);
    let flashes = Vec::from_iter(
        (0..).zip(shown).filter(|(_, counter)| *counter == 1).map(|(nth, _)| f64::from(nth) / f64::from(fps)),
    );
    let is_near = |found: &[f64]| {
        found.len() == times.len() && found.iter().zip(times).all(|(a, b)| (a - b).abs() < 0.01)
    };
    assert!(
        is_near(&clicks) && is_near(&flashes),
        "{path:?}: clicks at {clicks:?}, and flashes at {flashes:?}"
    );
}
