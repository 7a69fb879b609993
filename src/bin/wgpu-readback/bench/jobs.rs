//! Times whole jobs.

use std::time::{Duration, Instant};

use anyhow::Result;
use wgpu_readback::capture::Recorder;
use wgpu_readback::harness::bench::jobs::{Clip, TemporaryFolder};
use wgpu_readback::harness::bench::race::{Moved, Quartiles, Routes, Sample, stopwatch};
use wgpu_readback::harness::bench::verdict::{self, Kind};
use wgpu_readback::harness::gpu::{Gpu, Lacking};
use wgpu_readback::{Config, Readback, Route};

use super::ROUTES;
use super::row::Row;
use super::table::{Entry, contained, find, times_of};

/// The routes take turns, so that a busy moment falls on all alike.
const ROUNDS: usize = 3;

/// A run ends with whichever comes first.
const MAX_FRAMES: usize = 120;
const MAX_TIME: Duration = Duration::from_millis(1200);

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
    /// The fields that all its rows share.
    blank: &'a Row,
}

fn frames() -> impl Iterator<Item = usize> {
    // The clock starts with the first frame, so that a slow start leaves frames to count.
    let mut start = None;
    (0..MAX_FRAMES).take_while(move |_| start.get_or_insert_with(Instant::now).elapsed() < MAX_TIME)
}

impl<'a> Jobs<'a> {
    pub fn new(gpu: &'a Gpu, config: Config, blank: &'a Row) -> Result<Self> {
        let (clip, readback) =
            (Clip::new(gpu, blank.size)?, Readback::with_config(&gpu.device, &gpu.queue, config));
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
        Ok(Self { clip, readback, video_name, video_maker, blank })
    }

    pub fn measure(&self, job: Job) -> Vec<Entry> {
        if let Job::VideoSizes = job {
            return self.measure_sizes();
        }
        let mut runs = ROUTES.map(|_| Ok(Vec::new()));
        for (nth, (_, route)) in ROUTES.into_iter().enumerate().cycle().take(ROUNDS * ROUTES.len()) {
            if let Ok(done) = &mut runs[nth] {
                match contained(|| self.run(job, &self.clip, route)) {
                    Ok(run) => done.push(run),
                    Err(error) => runs[nth] = Err(error),
                }
            }
        }
        let entry =
            |((name, _), runs): (_, Result<Vec<_>>)| (name, runs.map(|runs| self.row(job, name, &runs)));
        ROUTES.into_iter().zip(runs).map(entry).collect()
    }

    /// The row has the bytes and the routes of the last run, since every shader is compiled by then.
    fn row(&self, job: Job, name: &'static str, runs: &[Sample]) -> Row {
        let quartiles = Quartiles::of(runs.iter().map(|run| run.total));
        self.blank.with(job.name(), name, &Sample { quartiles, ..runs[runs.len() - 1] })
    }

    /// From 1920×1080, the sizes are 1280×720, that, 2560×1440 and 3840×2160.
    fn measure_sizes(&self) -> Vec<Entry> {
        let (gpu, mut entries) = (self.clip.gpu, Vec::new());
        for thirds in [2, 3, 4, 6] {
            let size = self.clip.size.map(|side| (side * thirds / 3).max(1));
            if size.iter().any(|side| *side > gpu.device.limits().max_texture_dimension_2d) {
                break;
            }
            let run = contained(|| self.run(Job::VideoSizes, &Clip::new(gpu, size)?, Route::Auto));
            let is_too_slow = run.as_ref().is_ok_and(|run| run.total > 1e3 / 30.0);
            let row = match run {
                Ok(run) => Ok(Row { size, source_size: size, ..self.row(Job::VideoSizes, "auto", &[run]) }),
                // An encoder has a smallest and a largest size.
                Err(error) if thirds != 3 => {
                    Err(Lacking(format!("{}×{}: {error:#}", size[0], size[1])).into())
                }
                Err(error) => Err(error),
            };
            entries.push(("auto", row));
            if is_too_slow {
                break;
            }
        }
        entries
    }

    /// Any line that a job's entries add to the verdict.
    pub fn conclusion(&self, job: Job, entries: &[Entry]) -> Option<String> {
        let rows = entries.iter().filter_map(|(_, row)| row.as_ref().ok());
        match job {
            Job::RenderThread => {
                let better = times_of(entries).and_then(|times| times.better_route());
                let remedy = better
                    .map(|(route, ms)| format!(" With Request::route(Route::{route:?}) it is {ms:.3} ms."));
                let auto = find(entries, "auto")?.median_ms;
                Some(format!(
                    "Capturing every frame costs the render thread {auto:.3} ms.{}",
                    remedy.unwrap_or_default()
                ))
            }
            Job::VideoSizes => {
                let rates = Vec::from_iter(rows.map(|row| (row.size, 1e3 / row.median_ms)));
                let (highest, maker) = (verdict::highest_recording(&rates), &self.video_maker);
                (!rates.is_empty())
                    .then(|| format!("With nothing else to do, this machine records {highest}, {maker}."))
            }
            Job::Video | Job::Pictures | Job::Dataset => None,
        }
    }

    /// The time and the bytes of one frame.
    fn run(&self, job: Job, clip: &Clip<'_>, route: Route) -> Result<Sample> {
        let (folder, readback) = (TemporaryFolder::new()?, &self.readback);
        let (before, mut count) = (readback.counters(), 0);
        Routes::take(readback);
        let frames = frames().inspect(|_| count += 1);
        let total = match job {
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
        let moved = Moved::between(before, readback.counters(), count);
        Ok(Sample { total, moved, routes: Routes::take(readback), ..Sample::default() })
    }
}
