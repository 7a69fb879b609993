//! Times whole jobs.

use std::time::{Duration, Instant};

use anyhow::Result;
use wgpu_readback::capture::Recorder;
use wgpu_readback::harness::bench::jobs::{Clip, TemporaryFolder};
use wgpu_readback::harness::bench::race::{median, stopwatch};
use wgpu_readback::harness::bench::verdict::{self, Kind};
use wgpu_readback::harness::gpu::Gpu;
use wgpu_readback::{Config, Readback, Route};

use super::ROUTES;
use super::row::Measurement;

/// The routes take turns, so that a busy moment falls on all alike.
const ROUNDS: usize = 3;

/// A run ends with whichever comes first.
const MOST_FRAMES: usize = 120;
const MOST_TIME: Duration = Duration::from_millis(1200);

#[derive(Clone, Copy)]
pub enum Job {
    Video,
    Pictures,
    Dataset,
    RenderThread,
    /// Videos of several sizes, on `Auto`.
    VideoSizes,
}

impl Job {
    pub const ALL: [Self; 5] =
        [Self::Video, Self::Pictures, Self::Dataset, Self::RenderThread, Self::VideoSizes];

    pub fn name(self) -> &'static str {
        match self {
            Self::Video => "video",
            Self::Pictures => "pictures",
            Self::Dataset => "dataset",
            Self::RenderThread => "render-thread",
            Self::VideoSizes => "video-sizes",
        }
    }

    /// If it is a race of the routes.
    pub fn kind(self) -> Option<Kind> {
        match self {
            Self::Video | Self::Pictures => Some(Kind::Recordings),
            Self::Dataset => Some(Kind::Datasets),
            Self::RenderThread | Self::VideoSizes => None,
        }
    }
}

pub struct Jobs<'a> {
    clip: Clip<'a>,
    readback: Readback,
    video_name: &'static str,
    /// What makes that file, in words.
    video_maker: String,
}

fn frames() -> impl Iterator<Item = usize> {
    // The clock starts with the first frame, so that a slow start leaves frames to count.
    let mut start = None;
    (0..MOST_FRAMES).take_while(move |_| start.get_or_insert_with(Instant::now).elapsed() < MOST_TIME)
}

impl<'a> Jobs<'a> {
    pub fn new(gpu: &'a Gpu, size: [u32; 2], config: Config) -> Result<Self> {
        let (clip, readback) =
            (Clip::new(gpu, size)?, Readback::with_config(&gpu.device, &gpu.queue, config));
        let folder = TemporaryFolder::new()?;
        let (video_name, video_maker) =
            match Recorder::create(&readback, folder.0.join("take.mp4"), clip.video()) {
                Ok(recorder) => {
                    let maker = format!("to MP4 with {}", recorder.encoder().unwrap_or_default());
                    clip.record(recorder, 0..1)?;
                    ("take.mp4", maker)
                }
                Err(error) => {
                    eprintln!("The videos are Y4M, since there is no MP4: {error}");
                    ("take.y4m", "to Y4M".into())
                }
            };
        Ok(Self { clip, readback, video_name, video_maker })
    }

    /// Its rows, and any line that it adds to the verdict.
    pub fn measure(&self, job: Job) -> Result<(Vec<Measurement>, Option<String>)> {
        if let Job::VideoSizes = job {
            return self.measure_sizes();
        }
        let mut runs = ROUTES.map(|_| Vec::new());
        for (nth, route) in ROUTES.into_iter().enumerate().cycle().take(ROUNDS * ROUTES.len()) {
            runs[nth].push(self.run(job, &self.clip, route)?);
        }
        let rows = runs.map(|mut runs| Measurement {
            median_ms: median(runs.iter().map(|run| run.median_ms)),
            ..runs.remove(0)
        });
        let [auto, gpu, cpu] = rows.each_ref().map(|row| row.median_ms);
        let conclusion = matches!(job, Job::RenderThread).then(|| {
            let remedy = if 2.0 * gpu < auto {
                format!(" With Request::route(Route::Gpu) it is {gpu:.2} ms.")
            } else {
                String::new()
            };
            let remedy = if 2.0 * cpu < auto {
                format!(" With Request::route(Route::Cpu) it is {cpu:.2} ms.")
            } else {
                remedy
            };
            format!("Capturing every frame costs the render thread {auto:.2} ms.{remedy}")
        });
        Ok((rows.into(), conclusion))
    }

    /// From 1920×1080, the sizes are 1280×720, that, 2560×1440 and 3840×2160.
    fn measure_sizes(&self) -> Result<(Vec<Measurement>, Option<String>)> {
        let (gpu, mut rows) = (self.clip.gpu, Vec::<Measurement>::new());
        for thirds in [2, 3, 4, 6] {
            let size = self.clip.size.map(|side| (side * thirds / 3).max(1));
            let is_too_slow = rows.last().is_some_and(|row| row.median_ms > 1e3 / 30.0);
            if is_too_slow || size.iter().any(|side| *side > gpu.device.limits().max_texture_dimension_2d) {
                break;
            }
            match self.run(Job::VideoSizes, &Clip::new(gpu, size)?, ROUTES[0]) {
                Ok(row) => rows.push(row),
                // An encoder has a largest size.
                Err(error) if !rows.is_empty() => {
                    eprintln!("There is no video of {}×{}: {error}", size[0], size[1])
                }
                Err(error) => return Err(error),
            }
        }
        let rates = Vec::from_iter(rows.iter().map(|row| (row.size, 1e3 / row.median_ms)));
        let highest = verdict::highest_recording(&rates);
        Ok((
            rows,
            Some(format!("With nothing else to do, this machine records {highest}, {}.", self.video_maker)),
        ))
    }

    fn run(
        &self,
        job: Job,
        clip: &Clip<'_>,
        (route_name, route): (&'static str, Route),
    ) -> Result<Measurement> {
        let (folder, readback) = (TemporaryFolder::new()?, &self.readback);
        let (before, mut count) = (readback.counters(), 0u32);
        let frames = frames().inspect(|_| count += 1);
        let median_ms = match job {
            Job::RenderThread => clip.stream_ms(readback, route, frames)?,
            Job::Dataset => {
                let mut lap = stopwatch();
                let sets = clip.save_dataset(readback, &folder.0, route, frames)?;
                lap() / sets as f64
            }
            Job::Video | Job::VideoSizes | Job::Pictures => {
                let name = if matches!(job, Job::Pictures) { "take.png" } else { self.video_name };
                let recorder = Recorder::create(readback, folder.0.join(name), clip.video().route(route))?;
                let mut lap = stopwatch();
                let written = clip.record(recorder, frames)?;
                lap() / written as f64
            }
        };
        let (after, count) = (readback.counters(), u64::from(count));
        Ok(Measurement {
            workload: job.name(),
            route: route_name,
            median_ms,
            bytes_mapped: (after.bytes_mapped - before.bytes_mapped) / count,
            bytes_read_on_device: (after.bytes_read_on_device - before.bytes_read_on_device) / count,
            bytes_written_on_device: (after.bytes_written_on_device - before.bytes_written_on_device) / count,
            adapter: clip.gpu.adapter.get_info().name,
            software: clip.gpu.is_software(),
            size: clip.size,
            source_size: clip.size,
            ..Measurement::default()
        })
    }
}
