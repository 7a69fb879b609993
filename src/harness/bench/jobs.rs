//! Whole jobs, from the first frame to the finished files.

use std::path::{Path, PathBuf};
use std::time::Duration;

use anyhow::{Context, Result, ensure};

use super::race::{median, stopwatch};
use crate::capture::{Budget, Capture, Dataset, Recorder, SetInfo, Video};
use crate::harness::gpu::Gpu;
use crate::harness::scene::Scene;
use crate::harness::textures::READABLE;
use crate::{Format, Readback, Request, Route, Type};

pub const FPS: u32 = 60;

/// The frames are shown forwards and backwards in turn, so that an encoder sees smooth motion.
const DRAWN_FRAMES: usize = 12;

/// A folder that is removed with its files.
pub struct TemporaryFolder(pub PathBuf);

impl TemporaryFolder {
    pub fn new() -> Result<Self> {
        let path =
            std::env::temp_dir().join(format!("wgpu-readback-{}-{}", std::process::id(), fastrand::u32(..)));
        std::fs::create_dir(&path).with_context(|| format!("cannot make {}", path.display()))?;
        Ok(Self(path))
    }
}

impl Drop for TemporaryFolder {
    fn drop(&mut self) {
        drop(std::fs::remove_dir_all(&self.0));
    }
}

/// Frames of the demo's scene. They are drawn beforehand, so that a job's time is none of the renderer's.
pub struct Clip<'a> {
    pub gpu: &'a Gpu,
    pub size: [u32; 2],
    colors: Vec<wgpu::Texture>,
    /// Of the last frame.
    pub ids: wgpu::Texture,
    /// Likewise, in a format that can be copied.
    pub depth: wgpu::Texture,
    pub lens: [[f32; 4]; 4],
}

impl<'a> Clip<'a> {
    pub fn new(gpu: &'a Gpu, size: [u32; 2]) -> Result<Self> {
        let (scene, readback) = (Scene::new(gpu, size), Readback::new(&gpu.device, &gpu.queue));
        let draw = |nth: usize| {
            let mut encoder = gpu.encoder();
            scene.draw(&mut encoder, nth as f32 / FPS as f32);
            gpu.submit(encoder);
            let texels = readback.read(&scene.color, &Request::rgba8())?.wait()?;
            Ok(gpu.color_texture(scene.color.format(), size, READABLE, texels.bytes()))
        };
        let colors = (0..DRAWN_FRAMES).map(draw).collect::<Result<_>>()?;
        let depths = readback.read(&scene.depth_stencil, &Request::depth())?.wait()?;
        let stencil = vec![0; depths.bytes().len() / 4];
        let depth = gpu.depth_stencil_texture(
            wgpu::TextureFormat::Depth32Float,
            size,
            READABLE,
            depths.as_slice()?,
            &stencil,
        );
        gpu.queue.submit([]);
        gpu.finish()?;
        Ok(Self { gpu, size, colors, depth, lens: scene.lens(), ids: scene.ids })
    }

    /// The drawn frames, and so the textures, come round again after so many.
    pub const PERIOD: usize = 2 * (DRAWN_FRAMES - 1);

    pub fn color(&self, frame: usize) -> &wgpu::Texture {
        let phase = frame % Self::PERIOD;
        &self.colors[phase.min(Self::PERIOD - phase)]
    }

    pub fn video(&self) -> Video {
        Video::new(self.size[0], self.size[1]).fps(FPS).fixed_step(true)
    }

    /// Records `frames` and finishes. Gives how many there were.
    pub fn record(&self, mut recorder: Recorder, frames: impl Iterator<Item = usize>) -> Result<u64> {
        for frame in frames {
            let mut encoder = self.gpu.encoder();
            recorder.record(&mut encoder, self.color(frame), Duration::ZERO)?;
            self.gpu.submit(encoder);
        }
        Ok(recorder.finish()?.written)
    }

    /// Saves colour, millimetres and a mask of each frame, as PNG. Gives how many sets there were.
    pub fn save_dataset(
        &self,
        readback: &Readback,
        folder: &Path,
        route: Route,
        frames: impl Iterator<Item = usize>,
    ) -> Result<u64> {
        let millimetres =
            Request::depth().ty(Type::UnsignedShort).view_depth(self.lens).distance_scale(1000.0);
        let mask = Request::top_down(Format::RedInteger, Type::UnsignedShort);
        let files = [("rgb.png", Request::rgb8()), ("depth.png", millimetres), ("mask.png", mask)];
        let mut dataset =
            Dataset::create(readback, folder, files.map(|(name, request)| (name, request.route(route))))?;
        for frame in frames {
            let mut encoder = self.gpu.encoder();
            dataset.record(&mut encoder, [self.color(frame), &self.depth, &self.ids], SetInfo::new(""))?;
            self.gpu.submit(encoder);
        }
        Ok(dataset.finish()?.written)
    }

    /// The median milliseconds that a thread spends to take one NV12 frame from a stream and to record the next. The device
    /// finishes in between, as it would before the next frame is due.
    pub fn stream_ms(
        &self,
        readback: &Readback,
        route: Route,
        frames: impl Iterator<Item = usize>,
    ) -> Result<f64> {
        let mut capture = Capture::new(readback, Request::nv12().route(route), Budget::new());
        let time = |frame| {
            let (mut encoder, mut lap) = (self.gpu.encoder(), stopwatch());
            while capture.try_next()?.is_some() {}
            ensure!(capture.record(&mut encoder, self.color(frame), ())?.is_some(), "a frame was dropped");
            let ms = lap();
            self.gpu.submit(encoder);
            self.gpu.finish().map(|()| ms)
        };
        Ok(median(frames.map(time).collect::<Result<Vec<_>>>()?))
    }
}
