//! Recordings, with a real device and real processes. `scripts/test-ffmpeg` runs them on other builds of ffmpeg.

mod faults;
mod files;
mod hosts;
mod sinks;
mod times;

use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::LazyLock;
use std::time::Duration;

use wgpu::TextureFormat;
use wgpu_readback::capture::{Recorder, Video};
use wgpu_readback::*;

use crate::support::*;

/// That of a [`counter`].
const SIZE: [u32; 2] = [128, 32];

/// With the options that it was built with.
static FFMPEG_VERSION: LazyLock<String> = LazyLock::new(|| {
    String::from_utf8(Command::new("ffmpeg").arg("-version").output().unwrap().stdout).unwrap()
});

fn fake_ffmpeg(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/suite/recorder/fake_ffmpeg").join(name)
}

fn ms(milliseconds: u64) -> Duration {
    Duration::from_millis(milliseconds)
}

/// A video of counters. An LGPL build of ffmpeg has another encoder for H.264.
fn video_for(path: &Path) -> Video {
    let is_h264 = ["mp4", "mov", "mkv"].iter().any(|extension| path.extension().unwrap() == *extension);
    let arguments =
        if is_h264 && !FFMPEG_VERSION.contains("libx264") { &["-c:v", "libopenh264"][..] } else { &[] };
    Video::new(SIZE[0], SIZE[1]).encoder_arguments(arguments)
}

/// A ramp of red to the right and of green downward, with a blue that tells the frame.
fn frame(nth: u32, size @ [width, height]: [u32; 2]) -> wgpu::Texture {
    let texels: Vec<_> = (0..width * height)
        .flat_map(|at| {
            [at % width * 200 / width, at / width * 200 / height, nth * 37 % 256, 0].map(|c| c as u8)
        })
        .collect();
    texture(TextureFormat::Rgba8UnormSrgb, size, &texels)
}

/// The bits of `number` as black and white stripes, which outlive any encoder, above noise that takes room.
fn counter(number: u32) -> wgpu::Texture {
    let [width, height] = SIZE;
    let stripes =
        (0..width * height * 3 / 4).flat_map(|at| [255 * (number >> (at % width / 8) & 1) as u8; 4]);
    let texels = Vec::from_iter(stripes.chain(noise(number.into(), (width * height) as usize)));
    texture(TextureFormat::Rgba8UnormSrgb, SIZE, &texels)
}

/// The counter that is on show at each of `fps` times a second.
fn counters_shown(path: &Path, fps: u32) -> Vec<u32> {
    let stripes =
        decode_file(path, &format!("-vf crop=iw:16:0:0,scale=16:1:flags=area,format=gray,fps={fps}"));
    stripes
        .chunks(16)
        .map(|bits| (0..).zip(bits).map(|(nth, bit)| u32::from(*bit > 127) << nth).sum())
        .collect()
}

fn offer(recorder: &mut Recorder, texture: &wgpu::Texture, time: Duration) -> Result<bool> {
    let mut encoder = GPU.encoder();
    let has_place = recorder.record(&mut encoder, texture, time);
    GPU.submit(encoder);
    has_place
}

fn eventually(mut holds: impl FnMut() -> bool) -> bool {
    (0..30_000).any(|_| {
        holds() || {
            std::thread::sleep(ms(2));
            false
        }
    })
}

fn await_writer(recorder: &Recorder) {
    assert!(eventually(|| recorder.progress().waiting == 0));
}

/// What a wrapper in `fake_ffmpeg` has left beside the output.
fn pid_beside(path: &Path, extension: &str) -> String {
    let read = || std::fs::read_to_string(format!("{}.{extension}", path.display())).unwrap_or_default();
    assert!(eventually(|| read().ends_with('\n')));
    read().trim().into()
}

fn is_running(pid: &str) -> bool {
    std::fs::read_to_string(format!("/proc/{pid}/stat")).is_ok_and(|stat| !stat.contains(") Z "))
}

fn send_signal(name: &str, pid: &str) {
    assert!(Command::new("sh").args(["-c", &format!("kill -{name} {pid}")]).status().unwrap().success());
}

/// The names of an MP4's top-level boxes.
fn boxes(path: &Path) -> Vec<String> {
    let (file, mut at) = (std::fs::read(path).unwrap(), 0);
    std::iter::from_fn(|| {
        let header = file.get(at..at + 8)?;
        at += (u32::from_be_bytes(header[..4].try_into().unwrap()) as usize).max(8);
        Some(String::from_utf8_lossy(&header[4..]).into_owned())
    })
    .filter(|name| !["free", "wide"].contains(&name.as_str()))
    .collect()
}
