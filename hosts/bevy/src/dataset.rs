//! Numbered files of several reads for each frame.

use std::path::PathBuf;
use std::time::Duration;

use bevy::prelude::*;
use wgpu_readback::capture::DatasetProgress;

use crate::ReadPixels;
use crate::clock::{Pace, Rate};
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
/// file's name. Under `images` it has each file's `K` and `camera_to_world`, and a mask's `objects` with their pixels and bounds.
/// With MSAA, a mask and normals show sample 0, so their `K` comes from a further camera, such as `mask.png at sample 0`.
///
/// The index's tag is JSON. It has the `time` in seconds, any [`DatasetTag`] as `user`, and under `instances`, for each number in
/// a mask:
///
/// | Field | Is |
/// |---|---|
/// | `entity`, `name` | the mesh's entity, and its `Name` or null |
/// | `ancestors` | the `entity` and `name` of each ancestor that has a `Name`, its parent first |
/// | `class`, `class_entity` | the nearest [`ClassLabel`] on it or above it, and the entity that has that; or null |
/// | `object_to_world` | its pose, as four rows |
/// | `box` | the `center` and `half_extents` of its `Aabb`, before that pose; or null |
///
/// It goes on until it has its [sets](Self::sets) or is removed. [`DatasetFinished`] tells when all files are written, and
/// the app's exit waits for that too. Each of its cameras needs a target that no other active camera has.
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
    /// A dataset with no files yet. The folder is made, and must not hold one already, unless it is to [`resume`](Self::resume).
    pub fn new(folder: impl Into<PathBuf>) -> Self {
        Self {
            folder: folder.into(),
            files: Vec::new(),
            fps: 30,
            sets: None,
            hold_limit: USUAL_LIMIT,
            resumes: false,
        }
    }

    /// Adds a file to each set. `left/rgb.png` gives `left/rgb_000000.png` and so on. Of `read`, only the source and the
    /// request count.
    #[must_use]
    pub fn file(mut self, name: impl Into<String>, read: ReadPixels) -> Self {
        self.files.push((name.into(), read));
        self
    }

    /// Sets for each second of the app's time. With 0, the clock is left as it is. Default: 30.
    ///
    /// The clock has one rate, so the dataset fails while a recording or another dataset steps it at another.
    #[must_use]
    pub fn fps(self, fps: u32) -> Self {
        Self { fps, ..self }
    }

    /// Ends it once the folder has so many sets, and removes the component.
    #[must_use]
    pub fn sets(self, sets: u64) -> Self {
        Self { sets: Some(sets), ..self }
    }

    /// How long one set may wait for its scene before the dataset fails. Default: a minute.
    #[must_use]
    pub fn wait_limit(self, hold_limit: Duration) -> Self {
        Self { hold_limit, ..self }
    }

    /// Goes on after the last set of any dataset that the folder holds, as
    /// [`Dataset::resume`](wgpu_readback::capture::Dataset::resume) does. The app's time is not moved to where that ended.
    #[must_use]
    pub fn resume(self) -> Self {
        Self { resumes: true, ..self }
    }

    pub(crate) fn pace(&self) -> Pace {
        Pace { rate: Rate::new([self.fps, 1]), hold_limit: Some(self.hold_limit) }
    }
}

/// Beside a [`RecordDataset`], any text for the index, such as a seed or JSON of your own. Each set has it as it is in that frame.
#[derive(Component, Clone, Debug, Default, PartialEq, Eq)]
pub struct DatasetTag(pub String);

/// The class of this entity's mesh and of all below it, for a [`RecordDataset`]'s index. Put it on the root of a glTF scene.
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
    /// How many sets it has recorded. Those that it has resumed after do not count.
    pub progress: DatasetProgress,
}
