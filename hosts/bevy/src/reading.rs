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
/// Give it an entity of its own, and observe that. As with Bevy's `Screenshot`, the entity is despawned once
/// a single read has ended; a camera or a window only loses the component. A read of
/// [every frame](Self::every_frame) may be on any entity, and is removed if it fails.
///
/// A single read is of the frame that it is asked in. But if its camera has never yet drawn the scene whole, as at
/// startup, it [waits for that](Self::when_ready), for up to a minute. It does not wait for a file that has failed to load,
/// and logs a warning instead.
#[derive(Component, Clone)]
pub struct ReadPixels {
    source: PixelSource,
    wanted: Wanted,
    /// The wrapper keeps this type `UnwindSafe`, as programs may count on.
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

/// Which frame a read is of.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Moment {
    /// Its own, unless it is a single read whose camera has not yet drawn a whole one.
    Usual,
    AsDrawn,
    /// The first whole one within this time.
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
    /// It is of the surface that [`instances`](Self::instances) names, and 0 where that names none. It saves as `.npy` or `.exr`.
    pub fn normals(camera: Entity) -> Self {
        Self::of(PixelSource::Camera(camera), Wanted::Normals(camera))
    }

    /// An instance mask: for each pixel of a 3D camera a `u32` that stands for its mesh, or 0. [`InstancesRead`] has it,
    /// with that frame's entities.
    ///
    /// It names the mesh whose depth the camera's depth buffer holds, with MSAA at sample 0, and so agrees with
    /// [`distances`](Self::distances). A blended mesh writes no depth, and is seen through. What is no mesh, such as a gizmo, is 0.
    ///
    /// The meshes are drawn once more for it, so it waits while a shader for that is compiled.
    pub fn instances(camera: Entity) -> Self {
        Self::of(PixelSource::Camera(camera), Wanted::Instances(camera))
    }

    fn of(source: PixelSource, wanted: Wanted) -> Self {
        Self { source, wanted, adjust: None, is_repeated: false, path: None, moment: Moment::Usual }
    }

    /// Adds options to a request that the plugin makes, such as `along_ray` or `distance_scale` to that of
    /// [`distances`](Self::distances).
    #[must_use]
    pub fn with_request(self, adjust: impl Fn(Request) -> Request + Send + Sync + 'static) -> Self {
        Self { adjust: Some(Arc::new(AssertUnwindSafe(Box::new(adjust)))), ..self }
    }

    /// Waits for a frame that shows the scene whole: every pipeline is compiled, and the meshes, materials and images in
    /// use are loaded. After `limit` it fails, and names what is missing. It fails at once if its camera would show a file
    /// that has failed to load.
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

    /// What it reads from.
    pub fn source(&self) -> &PixelSource {
        &self.source
    }

    /// What becomes of its entity once it has ended.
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

    /// `path` is any file that the pixels are for.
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
    /// Clone the `Arc` to keep them. They hold a buffer of the device until the last clone is dropped.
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

/// The mask that a [`ReadPixels::instances`] asked for. It comes just after the same pixels' [`PixelsRead`].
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
