//! Saves several reads of every frame as numbered files, with an index.

pub(crate) mod index;
mod info;
mod writer;

use std::fmt;
use std::path::{Component, Path, PathBuf};
use std::time::Duration;

use self::index::Index;
pub use self::info::SetInfo;
use self::writer::{QueuedSet, SetsListed, write_sets};
use super::queue::inbox::Needs;
use super::queue::producer::Producer;
use super::queue::stall::StallWatch;
use super::{Budget, Capture};
use crate::error::{ensure, error};
use crate::save::claim::Claim;
use crate::save::file::{not_written, numbered};
use crate::source::Source;
use crate::sync::cores;
use crate::{Error, Framebuffer, Layout, Pixels, Readback, Request, Result, SaveOptions};

/// The default budget holds at least so many sets on any machine, such as the six faces of a probe in one encoder.
const MIN_DEFAULT_SETS: usize = 8;

/// Saves a set of files for every frame, such as colour, distances and a mask, and lists each whole set in an index.
///
/// 1. [`create`](Self::create) it with a name and a request for each file.
/// 2. [`record`](Self::record) each frame, and submit the encoder. No set is dropped: if the writers fall behind,
///    `record` waits.
/// 3. [`finish`](Self::finish) waits for the last file. Dropping it does too, but can only log an error.
///
/// ```
/// use wgpu_readback::capture::Dataset;
/// use wgpu_readback::{Readback, Request, Result, wgpu};
///
/// fn save(readback: &Readback, device: &wgpu::Device, queue: &wgpu::Queue, [color, depth]: [&wgpu::Texture; 2]) -> Result<()> {
///     let files = [("rgb.jpg", Request::screenshot()), ("depth.npy", Request::depth())];
///     let mut dataset = Dataset::create(readback, "out", files)?;
///     for frame in 0..100 {
///         let mut encoder = device.create_command_encoder(&Default::default());
///         // Draw to `color` and `depth` here.
///         dataset.record(&mut encoder, [color, depth], format!("frame {frame}"))?;
///         queue.submit([encoder.finish()]);
///     }
///     dataset.finish().map(drop)
/// }
/// ```
///
/// That makes `out/rgb_000000.jpg`, `out/depth_000000.npy` and so on, and `out/index.jsonl`, which the manual's page on
/// datasets describes.
pub struct Dataset {
    producer: Producer<QueuedSet, SetsListed>,
    folder: PathBuf,
    /// One for each of the producer's requests.
    files: Vec<DatasetFile>,
    sets_recorded: u64,
}

/// How far a [`Dataset`] has got.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct DatasetProgress {
    /// Sets that were recorded.
    pub recorded: u64,
    /// Sets that have all their files, and their line in the index.
    pub written: u64,
}

#[derive(Debug)]
struct DatasetFile {
    name: String,
    options: SaveOptions,
    /// A layout like its results', which is known to suit its format.
    trial: Layout,
}

impl DatasetFile {
    /// Tries to encode pixels like those of the file, so that a request that does not suit it is refused at once.
    fn new(name: String, options: SaveOptions, trial: Result<Layout>) -> Result<Self> {
        let tried = trial.and_then(|trial| {
            Pixels::zeros(trial.clone())?.encoded_for(name.as_ref(), options).map(|_| trial)
        });
        Ok(Self { trial: tried.map_err(|error| about_file(error, &name))?, name, options })
    }
}

fn about_file(error: Error, name: impl fmt::Display) -> Error {
    error.followed_by(format_args!("That is the file {name}"))
}

fn check_name(name: &str, earlier: &[DatasetFile]) -> Result<()> {
    let mut parts = Path::new(name).components();
    ensure!(
        parts.all(|part| matches!(part, Component::Normal(_))),
        InvalidValue,
        "the file {name} is no plain path within the dataset's folder; use a name such as rgb.png or left/rgb.png"
    );
    // Windows and macOS do not tell upper case from lower.
    let folded = |name: &str| PathBuf::from(name.to_lowercase());
    ensure!(
        earlier.iter().all(|file| folded(&file.name) != folded(name)),
        InvalidValue,
        "the dataset has the file {name} twice; give each a name of its own"
    );
    Ok(())
}

impl Dataset {
    /// Begins a dataset in `folder`, which is made if it is missing. Each name, such as `rgb.png` or `left/rgb.png`, gets
    /// the set's number, and its extension chooses the format, as for [`Pixels::save`].
    ///
    /// # Errors
    ///
    /// If there is no file, a name leaves the folder or comes twice, or a format cannot hold its request's results.
    /// Nothing is written then. Also if the folder cannot be written, or holds a dataset already.
    pub fn create(
        readback: &Readback,
        folder: impl AsRef<Path>,
        files: impl IntoIterator<Item = (impl Into<String>, Request)>,
    ) -> Result<Self> {
        let (mut checked, mut requests) = (Vec::new(), Vec::new());
        for (name, request) in files {
            let name = name.into();
            check_name(&name, &checked)?;
            checked.push(DatasetFile::new(name, SaveOptions::new().fast(true), request.trial_layout())?);
            requests.push(request);
        }
        ensure!(
            !checked.is_empty(),
            InvalidValue,
            "the dataset has no files; give a name and a request for each"
        );

        // The host may change its directory while the writers run.
        let folder = std::path::absolute(&folder).map_err(|cause| not_written(folder.as_ref(), cause))?;
        let make_folder =
            |path: &Path| std::fs::create_dir_all(path).map_err(|cause| not_written(path, cause));
        make_folder(&folder)?;
        let index = Index::create(&folder)?;
        checked.iter().try_for_each(|file| folder.join(&file.name).parent().map_or(Ok(()), make_folder))?;

        // Until the index has a line, only these tell a recorder of pictures that the names are taken.
        let mut claims = Vec::from_iter(
            checked.iter().map(|file| Claim::new(numbered(&folder.join(&file.name), 0), Duration::ZERO)),
        );
        claims.iter_mut().try_for_each(Claim::acquire)?;

        // A set for each core, and two on the device meanwhile.
        let budget = Budget::new().frames(MIN_DEFAULT_SETS.max(cores() + 2)).bytes(1 << 30);
        let capture = Capture::of_sets(readback, requests, budget);
        let limit = capture.device().config.wait_limit;
        let watch =
            StallWatch::new(format!("the dataset in {}", folder.display()), limit, "Config::wait_limit");
        let (writers_watch, whereabouts) = (watch.clone(), index.whereabouts());
        let write = async move |inbox| {
            let _claims = claims;
            write_sets(inbox, index, writers_watch).await?;
            whereabouts.check_unchanged()
        };
        let producer =
            Producer::start(capture, Some("Dataset::set_budget"), &watch, Needs::EveryFrame, write)?;
        Ok(Self { producer, folder, files: checked, sets_recorded: 0 })
    }

    fn place_of(&self, name: &str) -> Result<usize> {
        self.files.iter().position(|file| file.name == name).ok_or_else(|| {
            let names: Vec<_> = self.files.iter().map(|file| file.name.as_str()).collect();
            error!(InvalidValue, "the dataset has no file {name}; use one of {}", names.join(", "))
        })
    }

    /// Changes a file's request for the sets from now on, as when its camera moves.
    ///
    /// # Errors
    ///
    /// If there is no such file, or its format cannot hold the request's results.
    pub fn set_request(&mut self, name: &str, request: Request) -> Result<()> {
        let (place, trial) = (self.place_of(name)?, request.trial_layout());
        let file = &mut self.files[place];
        if trial.as_ref() != Ok(&file.trial) {
            *file = DatasetFile::new(name.into(), file.options, trial)?;
        }
        self.producer.capture.requests_mut()[place] = request;
        Ok(())
    }

    /// Changes how a file is saved from now on. The default is [fast](SaveOptions::fast).
    ///
    /// # Errors
    ///
    /// If there is no such file, or a setting is out of range.
    pub fn set_options(&mut self, name: &str, options: SaveOptions) -> Result<()> {
        let place = self.place_of(name)?;
        self.files[place] = DatasetFile::new(name.into(), options, Ok(self.files[place].trial.clone()))?;
        Ok(())
    }

    /// Changes how many sets, and how much memory, may be between being recorded and being written. `Budget::when_full` is
    /// ignored: a dataset always waits. The default is two sets more than there are cores but at least 8, and 1 GiB.
    /// One encoder can take as many sets as the budget holds.
    pub fn set_budget(&mut self, budget: Budget) {
        self.producer.capture.set_budget(budget);
    }

    /// Records a set, with a source for each file in their order, and gives its number. It waits while the budget is full.
    ///
    /// # Errors
    ///
    /// As for [`Capture::record_set`](super::Capture::record_set); nothing is recorded then, and the dataset goes on. Once
    /// a set could not be read or saved, this and every later call give that error.
    pub fn record(
        &mut self,
        encoder: &mut wgpu::CommandEncoder,
        sources: impl IntoIterator<Item = impl Into<Framebuffer>>,
        info: impl Into<SetInfo>,
    ) -> Result<u64> {
        let (number, mut info) = (self.sets_recorded, info.into());
        for (file, request) in self.files.iter().zip(self.producer.capture.requests_mut()) {
            info.add_camera_of(&file.name, request);
        }
        let path_of = |file: &DatasetFile| numbered(file.name.as_ref(), number);
        let listed = |file| index::as_listed(&path_of(file));
        let line = info.line(number, self.files.iter().map(|file| (file.name.as_str(), listed(file))))?;
        let files = self.files.iter().map(|file| (self.folder.join(path_of(file)), file.options)).collect();

        let framebuffers: Vec<_> = sources.into_iter().map(Into::into).collect();
        let sources: Vec<_> = framebuffers.iter().map(Source::new).collect();
        self.producer.record(encoder, &sources, QueuedSet { number, files, line })?;
        self.sets_recorded += 1;
        Ok(number)
    }

    /// Whether [`record`](Self::record) would return without waiting, for a set like the latest. A host that must keep its
    /// frames coming can hold its scene still until then.
    pub fn has_room(&self) -> bool {
        self.producer.has_room()
    }

    /// Awaits [`has_room`](Self::has_room), on any executor.
    ///
    /// # Errors
    ///
    /// If writing has failed or stalled. Also if the sets in the budget are not submitted, or the device does not deliver
    /// them; the dataset then goes on.
    pub async fn room(&self) -> Result<()> {
        self.producer.room().await
    }

    /// How far it has got.
    pub fn progress(&self) -> DatasetProgress {
        DatasetProgress { recorded: self.sets_recorded, written: self.producer.queue.status().progress }
    }

    /// Waits until every set is saved and listed. Submit their encoders first.
    ///
    /// # Errors
    ///
    /// If any set could not be read or saved, or the writers get no further within
    /// [`Config::wait_limit`](crate::Config::wait_limit). The index lists the sets that are whole.
    pub fn finish(self) -> Result<DatasetProgress> {
        pollster::block_on(self.finish_async())
    }

    /// Like [`finish`](Self::finish), to be awaited on any executor. The work goes on whether or not it is polled.
    /// Dropping the future waits for that, as dropping the dataset does.
    pub fn finish_async(mut self) -> impl Future<Output = Result<DatasetProgress>> + Send {
        self.producer.queue.end();
        async move { self.producer.outcome().await.map(|()| self.progress()) }
    }
}

impl fmt::Debug for Dataset {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Dataset")
            .field("folder", &self.folder)
            .field("progress", &self.progress())
            .finish_non_exhaustive()
    }
}
