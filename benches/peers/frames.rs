//! What capture costs a renderer's own thread: in every frame, and in the first.

use std::time::Duration;

use anyhow::{Result, ensure};
use wgpu_readback::capture::{Budget, Capture, Recorder, Video};
use wgpu_readback::harness::bench::race::{median, stopwatch};
use wgpu_readback::harness::scene::Scene;
use wgpu_readback::{Config, Readback, Request, Route, wgpu};

use crate::{Bench, FULL_HD, header};

const ROUNDS: u32 = 20;
const FRAMES_A_ROUND: u32 = 25;

enum Reader {
    Nobody,
    Stream(Box<Capture<()>>),
    Recorder(Box<Recorder>),
}

impl Reader {
    /// Takes the frames that have arrived, and records another.
    fn read(
        &mut self,
        encoder: &mut wgpu::CommandEncoder,
        texture: &wgpu::Texture,
        frame: u32,
    ) -> Result<()> {
        match self {
            Self::Nobody => {}
            Self::Stream(capture) => {
                while capture.try_next()?.is_some() {}
                ensure!(capture.record(encoder, texture, ())?.is_some(), "a frame was dropped");
            }
            Self::Recorder(recorder) => {
                _ = recorder.record(encoder, texture, Duration::from_secs(frame.into()) / 60)?
            }
        }
        Ok(())
    }
}

impl Bench {
    /// The device finishes between frames, as it would before the next is due. That wait is not counted.
    pub fn frame_time(&self) -> Result<()> {
        header(&["every frame is read by", "route", "median, ms", "99th percentile"]);
        let scene = Scene::new(&self.gpu, FULL_HD);
        let stream = |request: Request, route| {
            Reader::Stream(Box::new(Capture::new(&self.one_thread, request.route(route), Budget::new())))
        };
        let path = std::env::temp_dir().join(format!("wgpu-readback-{}.y4m", std::process::id()));
        let video = Video::new(FULL_HD[0], FULL_HD[1]).fps(60).route(Route::Gpu);
        let mut readers = [
            ("nothing", "", Reader::Nobody),
            ("a `Capture`, as NV12", "`gpu`", stream(Request::nv12(), Route::Gpu)),
            ("a `Capture`, as NV12", "`cpu`", stream(Request::nv12(), Route::Cpu)),
            ("a `Capture`, as RGBA8", "`copy`", stream(Request::rgba8(), Route::Copy)),
            (
                "a `Recorder`, to Y4M",
                "`gpu`",
                Reader::Recorder(Box::new(Recorder::create(&self.one_thread, &path, video)?)),
            ),
        ]
        .map(|(name, route, reader)| (name, route, reader, Vec::new()));
        for round in 0..ROUNDS {
            for (.., reader, times) in &mut readers {
                for nth in 0..=FRAMES_A_ROUND {
                    let (frame, mut lap) = (round * (FRAMES_A_ROUND + 1) + nth, stopwatch());
                    let mut encoder = self.gpu.encoder();
                    scene.draw(&mut encoder, frame as f32 / 60.0);
                    reader.read(&mut encoder, &scene.color, frame)?;
                    self.gpu.submit(encoder);
                    // The first follows another reader's turn.
                    times.extend((nth > 0).then(&mut lap));
                    self.gpu.finish()?;
                }
            }
        }
        for (name, route, _, mut times) in readers {
            times.sort_by(f64::total_cmp);
            let [median, slow] = [50, 99].map(|percent| times[times.len() * percent / 100]);
            println!("| {name} | {route} | {median:.2} | {slow:.2} |");
        }
        Ok(std::fs::remove_file(path)?)
    }

    /// With `Auto` choosing as it does on hardware. The forced route has to compile in place.
    pub fn first_frame(&self) -> Result<()> {
        header(&["a stream's first `record`", "`auto`, ms", "compiling in place", "ratio"]);
        let scene = Scene::new(&self.gpu, FULL_HD);
        for (name, request) in [
            ("RGB8", Request::rgb8()),
            ("NV12", Request::nv12()),
            ("NV12, halved", Request::nv12().resize(960, 540)),
        ] {
            let first_record = |route| -> Result<f64> {
                let config = Config::new().adapter_kind(wgpu::DeviceType::DiscreteGpu);
                let readback = Readback::with_config(&self.gpu.device, &self.gpu.queue, config);
                let mut capture = Capture::new(&readback, request.clone().route(route), Budget::new());
                let (mut encoder, mut lap) = (self.gpu.encoder(), stopwatch());
                capture.record(&mut encoder, &scene.color, ())?;
                let ms = lap();
                self.gpu.submit(encoder);
                capture.drain().try_for_each(|frame| frame.map(drop))?;
                Ok(ms)
            };
            let turns = (0..15).map(|_| Ok([first_record(Route::Auto)?, first_record(Route::Gpu)?]));
            let turns = turns.collect::<Result<Vec<_>>>()?;
            let [auto, in_place] = [0, 1].map(|nth| median(turns.iter().map(|turn| turn[nth])));
            println!("| {name} | {auto:.2} | {in_place:.1} | {:.2} |", auto / in_place);
        }
        Ok(())
    }
}
