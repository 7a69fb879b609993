//! Recordings through WebCodecs. The server has ffmpeg decode each file, and the page plays it.

use std::time::Duration;

use anyhow::{Context, Result, anyhow, ensure};
use wasm_bindgen::prelude::*;
use wgpu_readback::capture::{Budget, Quality, Recorder, Video};
use wgpu_readback::harness::gpu::Gpu;
use wgpu_readback::harness::textures::READABLE;
use wgpu_readback::{ErrorKind, Readback};

const SIZE: [u32; 2] = [128, 64];
const FPS: u32 = 10;

#[wasm_bindgen]
extern "C" {
    /// Makes the encoders fail whose codec starts with `prefix`. With `None`, there is no `VideoEncoder`.
    #[wasm_bindgen(js_name = breakEncoders)]
    fn break_encoders(prefix: Option<&str>);

    /// `shown` has the frame for each place.
    #[wasm_bindgen(js_name = checkVideo, catch)]
    async fn check_video(file: Vec<u8>, shown: Vec<u32>) -> Result<JsValue, JsValue>;
}

/// The page and the server know these colours.
fn frame(gpu: &Gpu, nth: u32) -> wgpu::Texture {
    let texel = [30 + 5 * nth, 200 - 4 * nth, 60, 255].map(|code| code as u8);
    let texels = texel.repeat((SIZE[0] * SIZE[1]) as usize);
    gpu.color_texture(wgpu::TextureFormat::Rgba8UnormSrgb, SIZE, READABLE, &texels)
}

/// Records the frame 0, 1, 2 and so on at these places. Gives the encoder's name.
async fn record(gpu: &Gpu, readback: &Readback, video: Video, places: &[u32]) -> Result<String> {
    let (mut recorder, file) = Recorder::in_memory(readback, video.fps(FPS).quality(Quality::Best)).await?;
    let name = recorder.encoder().context("no encoder is named")?.to_owned();
    for (nth, place) in (0..).zip(places) {
        recorder.room().await?;
        let mut encoder = gpu.encoder();
        let time = Duration::from_secs((*place).into()) / FPS;
        ensure!(recorder.record(&mut encoder, &frame(gpu, nth), time)?, "frame {nth} has no place");
        gpu.submit(encoder);
    }
    let done = recorder.finish_async().await?;
    let shown = (0..done.written as u32).map(|place| places.partition_point(|at| *at <= place) as u32 - 1);
    check_video(file.to_bytes()?, shown.collect()).await.map_err(|thrown| anyhow!("{name}: {thrown:?}"))?;
    Ok(name)
}

pub async fn recordings(gpu: &Gpu, readback: &Readback) -> Result<String> {
    let video = || Video::new(SIZE[0], SIZE[1]);
    let fixed_step = video().fixed_step(true).budget(Budget::new().frames(2));
    let first = record(gpu, readback, fixed_step, &Vec::from_iter(0..40)).await?;
    break_encoders(Some("avc1"));
    let second = record(gpu, readback, video(), &[0, 1, 2, 5, 6, 36, 37, 38]).await?;
    ensure!(second.starts_with("vp09"), "without H.264 it chose {second}");

    for (prefix, video, cause) in [
        (Some("avc1"), video().transparent(true), "cannot record alpha"),
        (Some(""), video(), "no encoder of H.264 or VP9"),
        (None, video(), "no video encoder"),
    ] {
        break_encoders(prefix);
        let error = Recorder::in_memory(readback, video).await.err().context(cause)?;
        ensure!(error.kind() == ErrorKind::Unsupported && error.to_string().contains(cause), "{error}");
    }
    Ok(format!("recorded with {first} and {second}"))
}
