//! `wgpu-readback demo`: renders a scene and reads it back.

use std::fs::File;
use std::io::{BufWriter, Write};
use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::time::{Duration, Instant};

use anyhow::{Context, Result};
use wgpu_readback::capture::{Budget, Capture, Recorder, RecorderProgress, Video, WhenFull, Y4mWriter};
use wgpu_readback::harness::gpu::Gpu;
use wgpu_readback::harness::scene::{OBJECTS, Scene};
use wgpu_readback::pick::{Camera, Cursor, Picker, Query, Targets};
use wgpu_readback::{Format, Pixels, Readback, Request, Route, Type, wgpu};

use crate::size::Size;

const FRAMES_PER_SECOND: u32 = 30;

#[derive(clap::Args)]
pub struct Arguments {
    /// The folder for color.png, depth.png, depth_mm.png, stencil.png and video.y4m.
    #[arg(long, value_name = "DIR", default_value = "out")]
    out: PathBuf,
    /// Also records this many frames of the animated scene to video.y4m, and picks each object.
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(1..))]
    frames: Option<u32>,
    /// Records those frames to this file instead: .mp4, .mkv, .webm or .mov through ffmpeg, or .gif, .y4m, .png
    /// or .exr. A build with the feature `h264` needs no ffmpeg for .mp4.
    #[arg(long, value_name = "FILE", requires = "frames")]
    video: Option<PathBuf>,
    /// The size of the picture.
    #[arg(long, value_name = "WxH", default_value = "1280x720")]
    size: Size,
}

struct Demo {
    gpu: Gpu,
    readback: Readback,
    scene: Scene,
}

pub fn main(arguments: Arguments) -> Result<ExitCode> {
    let folder = &arguments.out;
    std::fs::create_dir_all(folder)
        .with_context(|| format!("cannot make the folder {}", folder.display()))?;
    let gpu = Gpu::open()?;
    let scene = Scene::new(&gpu, arguments.size.within(&gpu)?);
    let demo = Demo { readback: Readback::new(&gpu.device, &gpu.queue), scene, gpu };
    let mut out = std::io::stdout();
    writeln!(out, "adapter: {}", demo.gpu)?;
    let routes_agree = demo.pictures(&mut out, folder)?;
    demo.distances(&mut out, &folder.join("depth_mm.png"))?;
    if let Some(frames) = arguments.frames {
        demo.picks(&mut out)?;
        match &arguments.video {
            Some(path) => demo.record(&mut out, path, frames)?,
            None => demo.stream(&mut out, &folder.join("video.y4m"), frames)?,
        }
    }
    Ok(if routes_agree { ExitCode::SUCCESS } else { ExitCode::FAILURE })
}

impl Demo {
    /// The pixels, and the milliseconds from the call until they could be read.
    fn timed(&self, request: &Request, route: Route) -> Result<(Pixels, f64)> {
        let start = Instant::now();
        let pixels = self.readback.read(self.scene.framebuffer(), &request.clone().route(route))?.wait()?;
        Ok((pixels, 1e3 * start.elapsed().as_secs_f64()))
    }

    /// Tells whether the CPU route gave the same bytes.
    fn pictures(&self, out: &mut impl Write, folder: &Path) -> Result<bool> {
        let mut encoder = self.gpu.encoder();
        self.scene.draw(&mut encoder, 0.0);
        self.gpu.submit(encoder);
        self.gpu.finish()?;

        let depth = Request::top_down(Format::DepthComponent, Type::UnsignedShort);
        let mut all_same = true;
        for (name, request) in
            [("color.png", Request::rgb8()), ("depth.png", depth), ("stencil.png", Request::stencil())]
        {
            let (_, first_ms) = self.timed(&request, Route::Gpu)?;
            let (pixels, ms) = self.timed(&request, Route::Gpu)?;
            self.timed(&request, Route::Cpu)?;
            let (on_cpu, cpu_ms) = self.timed(&request, Route::Cpu)?;
            let (path, same) = (folder.join(name), pixels.bytes() == on_cpu.bytes());
            pixels.save(&path)?;
            writeln!(
                out,
                "{}: route {}, {} bytes, {ms:.2} ms (first call {first_ms:.1} ms); the cpu route gave {} bytes in {cpu_ms:.2} ms",
                path.display(),
                pixels.report().route(),
                pixels.bytes().len(),
                if same { "the same" } else { "DIFFERENT" },
            )?;
            all_same &= same;
        }
        Ok(all_same)
    }

    /// The scene is measured in metres.
    fn distances(&self, out: &mut impl Write, path: &Path) -> Result<()> {
        let request = Request::top_down(Format::DepthComponent, Type::UnsignedShort)
            .view_depth(self.scene.lens())
            .distance_scale(1000.0);
        let (pixels, _) = self.timed(&request, Route::Gpu)?;
        let pixels = pixels.into_owned();
        pixels.save(path)?;
        let seen = pixels.as_slice::<u16>()?.iter().copied().filter(|millimetres| *millimetres > 0);
        let [nearest, farthest] = [seen.clone().min(), seen.max()].map(Option::unwrap_or_default);
        Ok(writeln!(out, "{}: distances from {nearest} to {farthest} mm, and 0 for the sky", path.display())?)
    }

    fn picks(&self, out: &mut impl Write) -> Result<()> {
        let scene = &self.scene;
        let targets = Targets::new().ids(&scene.ids).color(&scene.color).depth_stencil(&scene.depth_stencil);
        let query = Query::at_each(scene.landmarks(0.0).map(|[x, y]| Cursor::physical(x, y)))
            .camera(Camera::new(scene.view_projection()));
        let mut encoder = self.gpu.encoder();
        let pending = Picker::new(&self.readback).pick(&mut encoder, &targets, &query)?;
        self.gpu.submit(encoder);
        for (name, hit) in OBJECTS.iter().zip(pending.wait()?.hits()) {
            let found = hit.and_then(|hit| {
                Some((
                    hit.pixel(),
                    hit.id()?.get(),
                    hit.stencil()?,
                    hit.depth()?,
                    hit.color()?,
                    hit.position()?,
                ))
            });
            match found {
                Some((pixel, id, stencil, depth, color, position)) => writeln!(
                    out,
                    "pick {name}: pixel {pixel:?}, id {id}, stencil {stencil}, depth {depth:.5}, colour {color:.2?}, world {position:.3?}"
                )?,
                None => writeln!(out, "pick {name}: no hit")?,
            }
        }
        Ok(())
    }

    /// Draws each frame of the animation, and has `capture` record and submit it.
    fn animate(
        &self,
        frames: u32,
        mut capture: impl FnMut(wgpu::CommandEncoder, Duration) -> Result<()>,
    ) -> Result<()> {
        let style = indicatif::ProgressStyle::with_template("recording {wide_bar} {pos}/{len} frames")?;
        let progress = indicatif::ProgressBar::new(frames.into()).with_style(style);
        for frame in progress.wrap_iter(0..frames) {
            let (mut encoder, seconds) = (self.gpu.encoder(), frame as f32 / FRAMES_PER_SECOND as f32);
            self.scene.draw(&mut encoder, seconds);
            capture(encoder, Duration::from_secs_f32(seconds))?;
        }
        progress.finish_and_clear();
        Ok(())
    }

    fn record(&self, out: &mut impl Write, path: &Path, frames: u32) -> Result<()> {
        let (color, start) = (&self.scene.color, Instant::now());
        let video = Video::new(color.width(), color.height()).fps(FRAMES_PER_SECOND).fixed_step(true);
        let mut recorder = Recorder::create(&self.readback, path, video)?;
        let [width, height] = recorder.size();
        self.animate(frames, |mut encoder, time| {
            recorder.record(&mut encoder, color, time)?;
            self.gpu.submit(encoder);
            Ok(())
        })?;
        let encoder = recorder.encoder().map_or(String::new(), |name| format!(", by {name}"));
        let RecorderProgress { written, duration, .. } = recorder.finish()?;
        let (path, seconds) = (path.display(), start.elapsed().as_secs_f64());
        Ok(writeln!(
            out,
            "{path}: {written} frames of {width}×{height} that last {duration:.2?}; {seconds:.2} s with rendering{encoder}"
        )?)
    }

    /// Writes the frames at their own size, which may be odd.
    fn stream(&self, out: &mut impl Write, path: &Path, frames: u32) -> Result<()> {
        let file = File::create(path).with_context(|| format!("cannot write {}", path.display()))?;
        let mut video = Y4mWriter::new(BufWriter::new(file), FRAMES_PER_SECOND, 1);
        let mut capture = Capture::new(
            &self.readback,
            Request::i420().route(Route::Gpu),
            Budget::new().when_full(WhenFull::Wait),
        );
        let (start, mapped_before) = (Instant::now(), self.readback.counters().bytes_mapped);
        self.animate(frames, |mut encoder, _| {
            capture.record(&mut encoder, &self.scene.color, ())?;
            self.gpu.submit(encoder);
            while let Some(frame) = capture.try_next()? {
                video.write(frame.pixels())?;
            }
            Ok(())
        })?;
        capture.drain().try_for_each(|frame| video.write(frame?.pixels()))?;
        video.finish()?;
        writeln!(
            out,
            "{}: {} frames of I420 (BT.709, limited range), route gpu, {} bytes mapped, {:.2} s with rendering",
            path.display(),
            capture.progress().delivered,
            self.readback.counters().bytes_mapped - mapped_before,
            start.elapsed().as_secs_f64()
        )?;
        Ok(())
    }
}
