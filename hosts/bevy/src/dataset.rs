//! Numbered files of several reads for each frame.

use std::path::PathBuf;
use std::time::Duration;

use bevy::prelude::*;
use wgpu_readback::capture::DatasetProgress;

use crate::ReadPixels;
use crate::render::ready::USUAL_LIMIT;

/// Saves a set of files for each step of time, from any cameras, with an index. No set is dropped.
///
/// ```
/// use bevy::prelude::*;
/// use bevy_wgpu_readback::prelude::*;
///
/// fn start(mut commands: Commands, camera: Single<Entity, With<Camera3d>>) {
///     let dataset = RecordDataset::new("out")
///         .file("rgb.png", ReadPixels::screenshot(PixelSource::Camera(*camera)))
///         .file("mask.png", ReadPixels::instances(*camera));
///     commands.spawn(dataset.fps(10).sets(100));
/// }
/// ```
///
/// Time moves as for [`Recording::whole_frames`](crate::Recording::whole_frames), so each set shows the scene whole. The
/// folder is a [`Dataset`](wgpu_readback::capture::Dataset)'s. Its index has the matrices of each file's camera under that
/// file's name. Its tag is JSON, with the `time` in seconds and, for each number in a mask, its mesh's `entity` and `name`
/// under `instances`.
///
/// It goes on until it has its [sets](Self::sets) or is removed. [`DatasetFinished`] tells when all files are written, and
/// the app's exit waits for that too. Each of its cameras needs a target that no other active camera has.
#[derive(Component, Clone, Debug)]
pub struct RecordDataset {
    pub(crate) folder: PathBuf,
    pub(crate) files: Vec<(String, ReadPixels)>,
    pub(crate) fps: u32,
    pub(crate) sets: Option<u64>,
    pub(crate) hold_limit: Duration,
}

impl RecordDataset {
    /// A dataset with no files yet. The folder is made, and must not hold one already.
    pub fn new(folder: impl Into<PathBuf>) -> Self {
        Self { folder: folder.into(), files: Vec::new(), fps: 30, sets: None, hold_limit: USUAL_LIMIT }
    }

    /// Adds a file to each set. `left/rgb.png` gives `left/rgb_000000.png` and so on. Of `read`, only the source and the
    /// request count.
    #[must_use]
    pub fn file(mut self, name: impl Into<String>, read: ReadPixels) -> Self {
        self.files.push((name.into(), read));
        self
    }

    /// Sets for each second of the app's time. With 0, the clock is left as it is. Default: 30.
    #[must_use]
    pub fn fps(self, fps: u32) -> Self {
        Self { fps, ..self }
    }

    /// Ends it after so many sets, and removes the component.
    #[must_use]
    pub fn sets(self, sets: u64) -> Self {
        Self { sets: Some(sets), ..self }
    }

    /// How long one set may wait for its scene before the dataset fails. Default: a minute.
    #[must_use]
    pub fn wait_limit(self, hold_limit: Duration) -> Self {
        Self { hold_limit, ..self }
    }
}

/// All of a dataset's files are written.
#[derive(Message, Clone, Debug)]
#[non_exhaustive]
pub struct DatasetFinished {
    /// The entity that had the [`RecordDataset`].
    pub entity: Entity,
    /// The folder.
    pub folder: PathBuf,
    /// How many sets it has.
    pub progress: DatasetProgress,
}
