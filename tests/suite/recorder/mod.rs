//! Recordings, with a real device and real processes. `scripts/test-ffmpeg` runs them on other builds of ffmpeg.

#[cfg(unix)]
mod choice;
mod encoders;
#[cfg(unix)]
mod fake_ffmpeg;
mod faults;
#[cfg(unix)]
mod ffmpeg_faults;
mod files;
mod gif;
#[cfg(unix)]
mod hosts;
mod memory;
mod pixels;
mod playback;
mod replay;
mod sinks;
mod sound;
mod times;

use std::path::Path;
use std::time::Duration;

use wgpu::TextureFormat;
use wgpu_readback::capture::{Encoder, HdrMetadata, Quality, Recorder, Sound, Video};
use wgpu_readback::*;

#[cfg(unix)]
use self::fake_ffmpeg::*;
use self::playback::*;
use crate::support::*;

/// The size of a [`counter`].
const SIZE: [u32; 2] = [128, 32];

fn ms(milliseconds: u64) -> Duration {
    Duration::from_millis(milliseconds)
}

/// A video of counters.
fn video() -> Video {
    Video::new(SIZE[0], SIZE[1])
}

/// The same, and without ffmpeg if the file's name says so.
fn video_for(path: &Path) -> Video {
    video().encoder(if path.ends_with("in-process.mp4") { Encoder::InProcess } else { Encoder::Auto })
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

/// A block of stereo sound, which starts with a beep if `is_loud`.
fn click(frames: usize, is_loud: bool) -> Vec<f32> {
    (0..frames)
        .flat_map(|at| [if is_loud && at < 480 { 0.8 * (at as f32 * 0.2).sin() } else { 0.0 }; 2])
        .collect()
}

/// Records the frames with a fixed step, and gives the encoder's name.
fn record_all(path: &Path, video: Video, frames: &[wgpu::Texture]) -> String {
    let mut recorder = Recorder::create(&READBACK, path, video.fixed_step(true)).unwrap();
    let encoder = recorder.encoder().unwrap_or_default().to_owned();
    frames.iter().for_each(|frame| assert_eq!(offer(&mut recorder, frame, Duration::ZERO), Ok(true)));
    recorder.finish().unwrap();
    encoder
}

fn offer(recorder: &mut Recorder, texture: &wgpu::Texture, time: Duration) -> Result<bool> {
    let mut encoder = GPU.encoder();
    let has_slot = recorder.record(&mut encoder, texture, time);
    GPU.submit(encoder);
    has_slot
}

fn await_writer(recorder: &Recorder) {
    assert!(eventually(|| recorder.progress().waiting == 0));
}
