//! Numbered files of several reads for each frame.

use std::path::PathBuf;
use std::time::Duration;

use bevy::prelude::*;
use wgpu_readback::capture::DatasetProgress;

use crate::ReadPixels;
use crate::clock::{Pace, Rate};
use crate::render::ready::DEFAULT_WAIT_LIMIT;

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
/// Time moves as for [`Recording::whole_frames`](crate::Recording::whole_frames), so each set shows the scene fully
/// loaded. The folder has the layout of a [`Dataset`](wgpu_readback::capture::Dataset). The index has the matrices of
/// each file's camera, under that file's name. Under `images` it has each file's `K` and `camera_to_world`, and a
/// mask's `objects` with their pixels and bounds. With MSAA, masks and normals show sample 0, so their `K` comes from
/// an extra camera, such as `mask.png at sample 0`.
///
/// Each set's tag in the index is JSON. It has the `time` in seconds, any [`DatasetTag`] as `user`, and under
/// `instances` these fields for each number in a mask:
///
/// | Field | Is |
/// |---|---|
/// | `entity`, `name` | the mesh's entity, and its `Name` or null |
/// | `ancestors` | the `entity` and `name` of each ancestor that has a `Name`, its parent first |
/// | `class`, `class_entity` | the nearest [`ClassLabel`] on the mesh or an ancestor, and the entity with that label; or null |
/// | `object_to_world` | the mesh's pose, as four rows |
/// | `box` | the `center` and `half_extents` of the mesh's `Aabb`, before that pose; or null |
///
/// The dataset goes on until it has its [sets](Self::sets), or the component is removed. [`DatasetFinished`] tells when
/// all files are written, and the app's exit waits for that too. Each of the dataset's cameras needs a target that no
/// other active camera has.
#[derive(Component, Clone, Debug)]
pub struct RecordDataset {
    pub(crate) folder: PathBuf,
    pub(crate) files: Vec<(String, ReadPixels)>,
    fps: u32,
    pub(crate) sets: Option<u64>,
    hold_limit: Duration,
    pub(crate) resumes: bool,
}

impl RecordDataset {
    /// A dataset with no files yet. The folder is created if needed. It must not hold a dataset already, unless you
    /// call [`resume`](Self::resume).
    pub fn new(folder: impl Into<PathBuf>) -> Self {
        Self {
            folder: folder.into(),
            files: Vec::new(),
            fps: 30,
            sets: None,
            hold_limit: DEFAULT_WAIT_LIMIT,
            resumes: false,
        }
    }

    /// Adds a file to each set. `left/rgb.png` gives `left/rgb_000000.png` and so on. Only the source and the request
    /// of `read` are used.
    #[must_use]
    pub fn file(mut self, name: impl Into<String>, read: ReadPixels) -> Self {
        self.files.push((name.into(), read));
        self
    }

    /// The number of sets for each second of the app's time. With 0, the app's clock is left alone. Default: 30.
    ///
    /// The clock has only one rate, so the dataset fails if a recording or another dataset already steps the clock at
    /// another rate.
    #[must_use]
    pub fn fps(self, fps: u32) -> Self {
        Self { fps, ..self }
    }

    /// Ends the dataset, and removes the component, once the folder holds this many sets.
    #[must_use]
    pub fn sets(self, sets: u64) -> Self {
        Self { sets: Some(sets), ..self }
    }

    /// How long one set may wait for its scene before the dataset fails. Default: a minute.
    #[must_use]
    pub fn wait_limit(self, hold_limit: Duration) -> Self {
        Self { hold_limit, ..self }
    }

    /// Continues after the last set of any dataset that the folder holds, as
    /// [`Dataset::resume`](wgpu_readback::capture::Dataset::resume) does. The app's time is not moved to where that
    /// dataset ended.
    #[must_use]
    pub fn resume(self) -> Self {
        Self { resumes: true, ..self }
    }

    pub(crate) fn pace(&self) -> Pace {
        Pace { rate: Rate::new([self.fps, 1]), hold_limit: Some(self.hold_limit) }
    }
}

/// Your own text for the index, such as a seed or JSON. Put it on the entity of a [`RecordDataset`]. Each set stores
/// the text that the tag has in that set's frame.
#[derive(Component, Clone, Debug, Default, PartialEq, Eq)]
pub struct DatasetTag(pub String);

/// The class of this entity's mesh and of all its descendants, for a [`RecordDataset`]'s index. Put it on the root of a
/// glTF scene.
#[derive(Component, Clone, Debug, PartialEq, Eq)]
pub struct ClassLabel(pub String);

/// All of a dataset's files are written.
#[derive(Message, Clone, Debug)]
#[non_exhaustive]
pub struct DatasetFinished {
    /// The entity that had the [`RecordDataset`].
    pub entity: Entity,
    /// The folder.
    pub folder: PathBuf,
    /// How many sets were recorded. Sets that the folder held before a `resume` are not counted.
    pub progress: DatasetProgress,
}
