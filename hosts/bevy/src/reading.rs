//! Reads of pixels, once or every frame.

use std::collections::BTreeMap;
use std::fmt;
use std::panic::AssertUnwindSafe;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;

use bevy::prelude::*;
use wgpu_readback::{Clamp, Format, Pixels, Request, Samples, Transfer, Type};

use crate::outbox::Origin;
use crate::render::frame::Frame;
use crate::source::Subject;
use crate::{PixelSource, ReadbackError};

/// Asks for pixels, which arrive a few frames later as [`PixelsRead`].
///
/// Spawn this on an entity of its own, and observe that entity. As with Bevy's `Screenshot`, the entity is despawned
/// once a single read has ended; a camera or a window only loses the component. A read of [every
/// frame](Self::every_frame) may be on any entity, and is removed if it fails.
///
/// A single read takes the frame in which it is spawned. But if its camera has never drawn the scene fully loaded, as
/// at startup, the read [waits for that](Self::when_ready), for up to a minute. It does not wait for a file that has
/// failed to load, and logs a warning instead.
#[derive(Component, Clone)]
pub struct ReadPixels {
    source: PixelSource,
    wanted: Wanted,
    /// The closure of `with_request`. The wrapper keeps `ReadPixels` `UnwindSafe`, which programs may rely on.
    adjust: Option<Arc<AssertUnwindSafe<Box<Adjust>>>>,
    pub(crate) is_repeated: bool,
    pub(crate) path: Option<PathBuf>,
    pub(crate) moment: Moment,
}

type Adjust = dyn Fn(Request) -> Request + Send + Sync;

#[derive(Clone, Debug)]
enum Wanted {
    Request(Box<Request>),
    Distances,
    Positions,
    Normals(Entity),
    Instances(Entity),
}

/// Which frame a read takes.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Moment {
    /// The current frame. But a single read waits if its camera has not yet drawn a fully loaded frame.
    Usual,
    AsDrawn,
    /// The first fully loaded frame within this time.
    WhenReady(Duration),
}

impl ReadPixels {
    /// Any read that the library can do.
    pub fn new(source: PixelSource, request: Request) -> Self {
        Self::of(source, Wanted::Request(Box::new(request)))
    }

    /// What the screen shows, as top-down RGBA bytes in sRGB.
    pub fn screenshot(source: PixelSource) -> Self {
        Self::new(source, Request::screenshot())
    }

    /// Each pixel's distance along a 3D camera's view axis, as `f32`. The background is 0.
    pub fn distances(camera: Entity) -> Self {
        Self::of(PixelSource::Depth(camera), Wanted::Distances)
    }

    /// Each pixel's position in the world, as `[f32; 3]`. The background is NaN.
    pub fn positions(camera: Entity) -> Self {
        Self::of(PixelSource::Depth(camera), Wanted::Positions)
    }

    /// The normal in the world at each pixel of a 3D camera, as `[f32; 3]` of length 1, with any normal map.
    ///
    /// The normal belongs to the surface that [`instances`](Self::instances) names, and is 0 where the mask is 0. Save
    /// normals as `.npy` or `.exr`.
    pub fn normals(camera: Entity) -> Self {
        Self::of(PixelSource::Camera(camera), Wanted::Normals(camera))
    }

    /// An instance mask: for each pixel of a 3D camera, a `u32` that stands for the mesh there, or 0. [`InstancesRead`]
    /// delivers the mask with that frame's entities.
    ///
    /// The mask names the mesh whose depth is in the camera's depth buffer, with MSAA at sample 0, so it agrees with
    /// [`distances`](Self::distances). A blended mesh writes no depth, and the mask shows what is behind it. Anything
    /// that is no mesh, such as a gizmo, is 0.
    ///
    /// The meshes are drawn once more to make the mask, so the read waits while the shaders for that are compiled.
    pub fn instances(camera: Entity) -> Self {
        Self::of(PixelSource::Camera(camera), Wanted::Instances(camera))
    }

    fn of(source: PixelSource, wanted: Wanted) -> Self {
        Self { source, wanted, adjust: None, is_repeated: false, path: None, moment: Moment::Usual }
    }

    /// Adds options to the request that the plugin makes. For example, add `along_ray` or `distance_scale` to
    /// [`distances`](Self::distances).
    #[must_use]
    pub fn with_request(self, adjust: impl Fn(Request) -> Request + Send + Sync + 'static) -> Self {
        Self { adjust: Some(Arc::new(AssertUnwindSafe(Box::new(adjust)))), ..self }
    }

    /// Waits for a frame that shows the scene fully loaded: every pipeline is compiled, and the meshes, materials and
    /// images in use are loaded. After `limit` the read fails, and names what is missing. It fails at once if its
    /// camera would show a file that has failed to load.
    #[must_use]
    pub fn when_ready(self, limit: Duration) -> Self {
        Self { moment: Moment::WhenReady(limit), ..self }
    }

    /// Takes the frame as it is even at startup, as for a picture of a loading screen.
    #[must_use]
    pub fn as_drawn(self) -> Self {
        Self { moment: Moment::AsDrawn, ..self }
    }

    /// Reads each frame until the component is removed. If four results are still on their way, a frame is
    /// left out.
    #[must_use]
    pub fn every_frame(self) -> Self {
        Self { is_repeated: true, ..self }
    }

    /// Also saves the pixels, on another thread, and then triggers [`PixelsSaved`]. The extension is `.png`,
    /// or with that feature `.exr`, `.jpg`, `.npy` or `.ply`. The app's exit waits for the file.
    ///
    /// Each frame of a repeated read replaces the one before. For numbered files, use a
    /// [`RecordDataset`](crate::RecordDataset).
    #[must_use]
    pub fn save(self, path: impl Into<PathBuf>) -> Self {
        Self { path: Some(path.into()), ..self }
    }

    /// The source that is read.
    pub fn source(&self) -> &PixelSource {
        &self.source
    }

    /// The function that cleans up the read's entity once the read has ended.
    pub(crate) fn retirement(&self) -> fn(Origin, &mut World) {
        if self.is_repeated { Origin::remove::<Self> } else { Origin::despawn::<Self> }
    }

    pub(crate) fn subject(&self) -> Subject {
        match self.wanted {
            Wanted::Normals(camera) => Subject::Normals(camera),
            Wanted::Instances(camera) => Subject::Instances(camera),
            Wanted::Request(_) | Wanted::Distances | Wanted::Positions => {
                Subject::Pixels(self.source.clone())
            }
        }
    }

    /// The library's request for this frame. `path` is the file that the pixels will be saved to, if any.
    pub(crate) fn request_for(&self, frame: &Frame, path: Option<&Path>) -> Result<Request, ReadbackError> {
        let holds_negatives = |path: &Path| {
            path.extension()
                .is_some_and(|it| ["npy", "exr"].iter().any(|known| it.eq_ignore_ascii_case(known)))
        };
        let request = match (&self.wanted, frame.lens) {
            (Wanted::Request(request), _) => Request::clone(request),
            (Wanted::Distances, Some(lens)) => {
                Request::depth().view_depth(lens.depth_from_view()).reversed_z(true)
            }
            (Wanted::Positions, Some(lens)) => Request::positions(lens.depth_from_world()).reversed_z(true),
            (Wanted::Distances | Wanted::Positions, None) => unreachable!("depth comes with its camera"),
            (Wanted::Normals(_), _) if !path.is_none_or(holds_negatives) => {
                return Err(ReadbackError::NoSource(
                    "a picture has no negative values for normals; save them as .npy or .exr",
                ));
            }
            (Wanted::Normals(_), _) => Request::top_down(Format::Rgb, Type::Float)
                .transfer(Transfer::new().scale([2.0; 4]).bias([-1.0; 4]))
                .clamp(Clamp::Off),
            (Wanted::Instances(_), _) => Request::top_down(Format::RedInteger, Type::UnsignedInt),
        };
        Ok(self
            .adjust
            .iter()
            .fold(request, |request, adjust| adjust.0(request))
            .samples_unless_set(Samples::One(0)))
    }
}

impl fmt::Debug for ReadPixels {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("ReadPixels")
            .field("source", &self.source)
            .field("wanted", &self.wanted)
            .field("is_repeated", &self.is_repeated)
            .field("path", &self.path)
            .finish_non_exhaustive()
    }
}

/// The pixels that a [`ReadPixels`] asked for.
#[derive(EntityEvent, Clone, Debug)]
pub struct PixelsRead {
    /// The entity with the component.
    pub entity: Entity,
    /// Clone the `Arc` to keep the pixels. They hold a buffer of the device until the last clone is dropped.
    pub pixels: Arc<Pixels>,
    /// Bevy's `FrameCount` during the update that was drawn.
    pub frame: u32,
}

/// A [`ReadPixels::save`] has written its file.
#[derive(EntityEvent, Clone, Debug)]
pub struct PixelsSaved {
    /// The entity with the component.
    pub entity: Entity,
    /// The file.
    pub path: PathBuf,
}

/// The mask that a [`ReadPixels::instances`] asked for. This event comes just after the [`PixelsRead`] of the same
/// pixels.
#[derive(EntityEvent, Clone, Debug)]
#[non_exhaustive]
pub struct InstancesRead {
    /// The entity with the component.
    pub entity: Entity,
    /// A `u32` for each pixel, the top row first.
    pub pixels: Arc<Pixels>,
    /// The mesh that each number stands for in this frame. A mesh keeps its number, in every camera, until it is despawned.
    pub entities: Arc<BTreeMap<u32, Entity>>,
    /// Bevy's `FrameCount` during the update that was drawn.
    pub frame: u32,
}
