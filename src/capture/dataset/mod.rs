//! Saves several reads of every frame as numbered files, with an index.

mod file;
mod framing;
mod image;
pub(crate) mod index;
mod info;
mod json;
mod listed;
mod mask;
mod objects;
mod pinhole;
mod set;
mod writer;

use std::collections::BTreeSet;
use std::fmt;
use std::path::{Path, PathBuf};
use std::time::Duration;

use self::file::DatasetFile;
use self::index::Index;
pub use self::info::SetInfo;
use self::set::QueuedSet;
use self::writer::{SetsListed, write_sets};
use super::queue::inbox::Needs;
use super::queue::producer::Producer;
use super::queue::stall::StallWatch;
use super::{Budget, Capture};
use crate::error::error;
use crate::save::claim::Claim;
use crate::save::file::{not_written, numbered, remove_abandoned_drafts};
use crate::source::Source;
use crate::sync::cores;
use crate::{Framebuffer, Readback, Request, Result, SaveOptions};

/// On any machine the default budget holds at least this many sets, so that one encoder can take the six faces of a
/// probe.
const MIN_DEFAULT_SETS: usize = 8;

/// Saves a set of files for every frame, such as colour, distances and a mask, and lists each complete set in an index.
///
/// 1. [`create`](Self::create) it with a name and a request for each file, or [`resume`](Self::resume) it.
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
/// This example makes `out/rgb_000000.jpg`, `out/depth_000000.npy` and so on, and `out/index.jsonl`, which the manual's page on
/// datasets describes.
#[doc(alias("segmentation", "synthetic_data"))]
pub struct Dataset {
    producer: Producer<QueuedSet, SetsListed>,
    folder: PathBuf,
    /// The files, in the same order as the producer's requests.
    files: Vec<DatasetFile>,
    /// The number of the first set since the dataset was created or resumed.
    first_number: u64,
    sets_recorded: u64,
}

/// How far a [`Dataset`] has got since it was created or resumed.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct DatasetProgress {
    /// Sets that were recorded.
    pub recorded: u64,
    /// Sets that have all their files, and their line in the index.
    pub written: u64,
}

fn make_folder(path: &Path) -> Result<()> {
    std::fs::create_dir_all(path).map_err(|cause| not_written(path, cause))
}

/// Makes the folder, and gives its absolute path, since the host may change its working directory while the writers
/// run.
fn prepare_folder(folder: &Path) -> Result<PathBuf> {
    let folder = std::path::absolute(folder).map_err(|cause| not_written(folder, cause))?;
    make_folder(&folder).map(|()| folder)
}

impl Dataset {
    /// Begins a dataset in `folder`, which is made if it is missing. Each name, such as `rgb.png` or `left/rgb.png`, gets
    /// the set's number, and its extension chooses the format, as for [`Pixels::save`](crate::Pixels::save).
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
        let (files, folder) = (DatasetFile::all(files)?, prepare_folder(folder.as_ref())?);
        let index = Index::create(&folder)?;
        Self::start(readback, folder, files, index, 0)
    }

    /// Like [`create`](Self::create), but if the folder holds a dataset, continues that after its last listed set.
    /// [`next_number`](Self::next_number) tells where that is.
    ///
    /// This also cleans up after a process that was killed: it drops a line that was cut off, and removes the library's
    /// temporary files. Unlisted files with later numbers are replaced as their sets are recorded. A listed set is
    /// never touched.
    ///
    /// # Errors
    ///
    /// As for `create`. Also if the index lists files of other names, has a line that is no set, or is still being
    /// written. The folder is then unchanged.
    pub fn resume(
        readback: &Readback,
        folder: impl AsRef<Path>,
        files: impl IntoIterator<Item = (impl Into<String>, Request)>,
    ) -> Result<Self> {
        let (files, folder) = (DatasetFile::all(files)?, prepare_folder(folder.as_ref())?);
        let (index, next_number) =
            Index::resume(&folder, &Vec::from_iter(files.iter().map(|file| &*file.name)))?;
        let subfolders = BTreeSet::from_iter(files.iter().filter_map(|file| Path::new(&file.name).parent()));
        for subfolder in subfolders {
            remove_abandoned_drafts(&folder.join(subfolder));
        }
        Self::start(readback, folder, files, index, next_number)
    }

    fn start(
        readback: &Readback,
        folder: PathBuf,
        files: Vec<DatasetFile>,
        index: Index,
        first_number: u64,
    ) -> Result<Self> {
        files.iter().try_for_each(|file| folder.join(&file.name).parent().map_or(Ok(()), make_folder))?;

        // Until the index has a line, only these claims tell a recorder of pictures that the names are in use.
        let first_paths = files.iter().map(|file| numbered(&folder.join(&file.name), first_number));
        let mut claims = Vec::from_iter(first_paths.map(|path| Claim::new(path, Duration::ZERO)));
        claims.iter_mut().try_for_each(Claim::acquire)?;

        // Room for a set on each core, and for two more on the device meanwhile.
        let budget = Budget::new().frames(MIN_DEFAULT_SETS.max(cores() + 2)).bytes(1 << 30);
        let mut capture = Capture::of_sets(readback, files.iter().map(|file| file.request.clone()), budget);
        capture.file_names = files.iter().map(|file| file.name.clone()).collect();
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
        Ok(Self { producer, folder, files, first_number, sets_recorded: 0 })
    }

    fn change_file(&mut self, name: &str, change: impl FnOnce(&mut DatasetFile)) -> Result<()> {
        if let Some(file) = self.files.iter_mut().find(|file| file.name == name) {
            return file.change(change);
        }
        let names = &self.producer.capture.file_names;
        Err(error!(InvalidValue, "the dataset has no file {name}; use one of {}", names.join(", ")))
    }

    /// Changes a file's request for the sets from now on, as when its camera moves.
    ///
    /// # Errors
    ///
    /// If there is no such file, or its format cannot hold the request's results.
    pub fn set_request(&mut self, name: &str, request: Request) -> Result<()> {
        self.change_file(name, |file| file.request = request)
    }

    /// Changes how a file is saved from now on. The default is [fast](SaveOptions::fast).
    ///
    /// # Errors
    ///
    /// If there is no such file, or a setting is out of range.
    pub fn set_options(&mut self, name: &str, options: SaveOptions) -> Result<()> {
        self.change_file(name, |file| file.options = options)
    }

    /// Says which of a set's [cameras](SetInfo::camera) draws a file, if there are several. The index computes the
    /// file's `K` and `camera_to_world` from that camera, which each set must then have.
    ///
    /// # Errors
    ///
    /// If there is no such file.
    pub fn set_camera(&mut self, name: &str, camera: impl Into<String>) -> Result<()> {
        self.change_file(name, |file| file.camera = Some(camera.into()))
    }

    /// Makes the index list a mask's objects from now on: each ID except the background's, with its count of pixels and
    /// its bounding box in that file.
    ///
    /// # Errors
    ///
    /// If there is no such file, or its request does not give one integer for each pixel.
    pub fn list_objects(&mut self, name: &str, background_id: impl Into<i64>) -> Result<()> {
        self.change_file(name, |file| file.background_id = Some(background_id.into()))
    }

    /// The number that the next set will get, so that the host knows what to draw.
    pub fn next_number(&self) -> u64 {
        self.first_number + self.sets_recorded
    }

    /// Changes the limits on the sets, and their memory, that are recorded but not yet written. `Budget::when_full` is
    /// ignored: a dataset always waits. The default is 1 GiB, and two sets more than there are cores, but at least 8.
    /// One encoder can take as many sets as the budget holds.
    pub fn set_budget(&mut self, budget: Budget) {
        self.producer.capture.set_budget(budget);
    }

    /// Records a set, and gives its number. `sources` has a source for each file, in the files' order. This call waits
    /// while the budget is full.
    ///
    /// # Errors
    ///
    /// As for [`Capture::record_set`](super::Capture::record_set); nothing is recorded then, and the dataset goes on.
    /// Once a set could not be read or saved, this and every later call give that error. A mask with an ID that its
    /// type cannot hold fails its set in that way.
    pub fn record(
        &mut self,
        encoder: &mut wgpu::CommandEncoder,
        sources: impl IntoIterator<Item = impl Into<Framebuffer>>,
        info: impl Into<SetInfo>,
    ) -> Result<u64> {
        let (number, framebuffers) =
            (self.next_number(), Vec::from_iter(sources.into_iter().map(Into::into)));
        let sources: Vec<_> = framebuffers.iter().map(Source::new).collect();
        let (set, requests) = QueuedSet::new((&self.folder, &self.files), number, &sources, &info.into())?;
        self.producer.capture.requests_mut().clone_from_slice(&requests);
        self.producer.record(encoder, &sources, set)?;
        self.sets_recorded += 1;
        Ok(number)
    }

    /// Whether [`record`](Self::record) would return without waiting, for a set of the latest size. A host that must
    /// keep drawing can hold its scene still until this is true.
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

    /// The counts of sets so far.
    pub fn progress(&self) -> DatasetProgress {
        DatasetProgress { recorded: self.sets_recorded, written: self.producer.queue.status().progress }
    }

    /// Waits until every set is saved and listed. Submit their encoders first.
    ///
    /// # Errors
    ///
    /// If any set could not be read or saved, or the writers make no progress within
    /// [`Config::wait_limit`](crate::Config::wait_limit). The index lists the sets that are complete.
    pub fn finish(self) -> Result<DatasetProgress> {
        pollster::block_on(self.finish_async())
    }

    /// Like [`finish`](Self::finish), to be awaited on any executor. The sets are saved whether or not the future is
    /// polled. Dropping the future waits for them, as dropping the dataset does.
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
