//! How long after its submit a frame reaches its consumer, in a renderer that draws 60 frames a second.

use std::sync::mpsc::{self, Sender};
use std::time::{Duration, Instant};

use anyhow::{Result, anyhow};
use wgpu_readback::capture::{Budget, Capture, LiveView};
use wgpu_readback::harness::bench::race::median;
use wgpu_readback::harness::scene::Scene;
use wgpu_readback::{Request, wgpu};

use crate::{Bench, header};

const FRAMES: usize = 120;
const FRAME_TIME: Duration = Duration::from_micros(16_667);

/// Small enough for a software adapter to keep up.
const SIZE: [u32; 2] = [640, 360];

impl Bench {
    pub fn frame_latency(&self) -> Result<()> {
        header(&["frames are taken by", "median ms from `record` to the consumer"]);
        let (scene, request) = (Scene::new(&self.gpu, SIZE), Request::nv12());

        let mut capture = Capture::new(&self.readback, request.clone(), Budget::new());
        self.pace("`Capture::try_next` on the render thread", mpsc::channel(), |encoder, ages| {
            while let Some(frame) = capture.try_next()? {
                ages.send(Instant::elapsed(frame.tag()))?;
            }
            Ok(capture.record(encoder, &scene.color, Instant::now()).map(drop)?)
        })?;

        self.pace("`on_done`", mpsc::channel(), |encoder, ages| {
            let (ages, start) = (ages.clone(), Instant::now());
            let pending = self.readback.record(encoder, &scene.color, &request)?;
            pending.on_done(move |_| _ = ages.send(start.elapsed()));
            Ok(())
        })?;

        let (mut view, mut frames) = LiveView::<Instant>::new(&self.readback, request, Budget::new())?;
        let (ages, received) = mpsc::channel();
        let consumers_ages = ages.clone();
        let consumer = std::thread::spawn(move || -> Result<()> {
            while let Some(frame) = frames.wait_next()? {
                consumers_ages.send(frame.tag().elapsed())?;
            }
            Ok(())
        });
        self.pace("a `LiveView`", (ages, received), move |encoder, _| {
            Ok(view.record(encoder, &scene.color, Instant::now()).map(drop)?)
        })?;
        consumer.join().map_err(|_| anyhow!("the consumer has panicked"))?
    }

    /// Calls `record` for each frame, and prints the median of the ages that come through the channel.
    fn pace(
        &self,
        name: &str,
        (ages, received): (Sender<Duration>, mpsc::Receiver<Duration>),
        mut record: impl FnMut(&mut wgpu::CommandEncoder, &Sender<Duration>) -> Result<()>,
    ) -> Result<()> {
        for _ in 0..FRAMES {
            let (mut encoder, start) = (self.gpu.encoder(), Instant::now());
            record(&mut encoder, &ages)?;
            self.gpu.submit(encoder);
            std::thread::sleep(FRAME_TIME.saturating_sub(start.elapsed()));
        }
        drop((record, ages));
        println!("| {name} | {:.2} |", median(received.iter().map(|age| 1e3 * age.as_secs_f64())));
        Ok(())
    }
}
