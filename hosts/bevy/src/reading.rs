//! Reads of pixels, once or every frame.

use std::path::PathBuf;
use std::sync::Arc;

use bevy::ecs::entity::EntityHashMap;
use bevy::prelude::*;
use bevy::render::Extract;
use bevy::window::RequestRedraw;
use wgpu_readback::{Pixels, Readback, Request, Samples, wgpu};

use crate::outbox::{Outbox, report_failure};
use crate::render::Frame;
use crate::source::Sources;
use crate::{PixelSource, ReadbackError};

/// Results of one entity that may be on their way. Past that, frames are left out.
const MOST_AWAITED: usize = 4;

/// Asks for pixels, which arrive a few frames later as [`PixelsRead`].
///
/// Give it an entity of its own, and observe that. As with Bevy's `Screenshot`, the entity is despawned once
/// a single read has ended; a camera or a window only loses the component. A read of
/// [every frame](Self::every_frame) may be on any entity, and is removed if it fails.
#[derive(Component, Clone, Debug)]
pub struct ReadPixels {
    source: PixelSource,
    wanted: Wanted,
    is_repeated: bool,
    path: Option<PathBuf>,
}

#[derive(Clone, Debug)]
enum Wanted {
    Request(Box<Request>),
    Distances,
    Positions,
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

    fn of(source: PixelSource, wanted: Wanted) -> Self {
        Self { source, wanted, is_repeated: false, path: None }
    }

    /// Reads each frame until the component is removed. If four results are still on their way, a frame is
    /// left out.
    #[must_use]
    pub fn every_frame(self) -> Self {
        Self { is_repeated: true, ..self }
    }

    /// Also saves the pixels, on another thread, and then triggers [`PixelsSaved`]. The extension is `.png`,
    /// or `.exr` with that feature.
    #[must_use]
    pub fn save(self, path: impl Into<PathBuf>) -> Self {
        Self { path: Some(path.into()), ..self }
    }

    /// What it reads from.
    pub fn source(&self) -> &PixelSource {
        &self.source
    }

    fn request_for(&self, frame: &Frame) -> Request {
        let request = match (&self.wanted, frame.lens) {
            (Wanted::Request(request), _) => Request::clone(request),
            (Wanted::Distances, Some(lens)) => {
                Request::depth().view_depth(lens.clip_from_view).reversed_z(true)
            }
            (Wanted::Positions, Some(lens)) => Request::positions(lens.clip_from_world).reversed_z(true),
            (Wanted::Distances | Wanted::Positions, None) => unreachable!("depth comes with its camera"),
        };
        request.samples_unless_set(Samples::One(0))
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

/// An app that updates only on input would otherwise hear of a result with the next input.
pub(crate) fn keep_drawing(
    reads: Query<(), With<ReadPixels>>,
    redraws: Option<ResMut<Messages<RequestRedraw>>>,
) {
    if let Some(mut redraws) = redraws.filter(|_| !reads.is_empty()) {
        redraws.write(RequestRedraw);
    }
}

/// The render world's side of each [`ReadPixels`].
#[derive(Resource, Default)]
pub(crate) struct Reads {
    by_entity: EntityHashMap<Read>,
    frame: u32,
}

struct Read {
    component: ReadPixels,
    /// `None` once no more frames are wanted.
    source: Option<PixelSource>,
    /// Each result that is on its way holds a clone.
    awaited: Arc<()>,
}

pub(crate) fn extract(
    mut reads: ResMut<Reads>,
    components: Extract<Query<(Entity, Ref<ReadPixels>)>>,
    sources: Extract<Sources>,
    frames: Extract<Option<Res<bevy::diagnostic::FrameCount>>>,
    outbox: Res<Outbox>,
) {
    // The count has gone up already, at the end of the update.
    reads.frame = frames.as_ref().map_or(0, |frames| frames.0.wrapping_sub(1));
    reads.by_entity.retain(|entity, _| components.contains(*entity));
    for (entity, component) in &components {
        if component.is_changed() || !reads.by_entity.contains_key(&entity) {
            let source = Some(component.source.clone());
            reads
                .by_entity
                .insert(entity, Read { component: (*component).clone(), source, awaited: Arc::default() });
        }
    }
    for (&entity, read) in &mut reads.by_entity {
        match read.source.take().map(|_| sources.resolve(&read.component.source)).transpose() {
            Ok(source) => read.source = source,
            Err(error) => outbox.send(move |world| fail(world, entity, error)),
        }
    }
}

impl Reads {
    pub fn sources(&self) -> impl Iterator<Item = &PixelSource> {
        self.by_entity.values().filter_map(|read| read.source.as_ref())
    }

    pub fn serve(
        &mut self,
        readback: &Readback,
        encoder: &mut wgpu::CommandEncoder,
        frame: &Frame,
        outbox: &Outbox,
    ) {
        for (&entity, read) in &mut self.by_entity {
            if read.source.as_ref() != Some(&frame.source) || Arc::strong_count(&read.awaited) > MOST_AWAITED
            {
                continue;
            }
            let ReadPixels { is_repeated, ref path, .. } = read.component;
            let recorded = readback.record(encoder, &frame.attachment, &read.component.request_for(frame));
            read.source.take_if(|_| !is_repeated || recorded.is_err());
            let (outbox, path, awaited) = (outbox.clone(), path.clone(), read.awaited.clone());
            let delivery = Delivery {
                entity,
                frame: self.frame,
                is_last: !is_repeated,
                path,
                outbox,
                _awaited: awaited,
            };
            match recorded {
                Ok(pending) => pending.on_done(|pixels| delivery.finish(pixels)),
                Err(error) => delivery.finish(Err(error)),
            }
        }
    }
}

/// What becomes of one result.
struct Delivery {
    entity: Entity,
    frame: u32,
    is_last: bool,
    path: Option<PathBuf>,
    outbox: Outbox,
    _awaited: Arc<()>,
}

impl Delivery {
    /// Runs on the library's thread for callbacks.
    fn finish(self, pixels: wgpu_readback::Result<Pixels>) {
        let saved = pixels
            .and_then(|pixels| self.path.iter().try_for_each(|path| pixels.save(path)).map(|()| pixels));
        self.outbox.clone().send(move |world| match saved {
            Ok(pixels) => self.announce(world, pixels),
            Err(error) => fail(world, self.entity, error.into()),
        });
    }

    fn announce(self, world: &mut World, pixels: Pixels) {
        let entity = self.entity;
        world.trigger(PixelsRead { entity, pixels: Arc::new(pixels), frame: self.frame });
        if let Some(path) = self.path {
            world.trigger(PixelsSaved { entity, path });
        }
        if self.is_last {
            retire(world, entity);
        }
    }
}

fn fail(world: &mut World, entity: Entity, error: ReadbackError) {
    report_failure(world, entity, error);
    retire(world, entity);
}

/// Despawns the entity of a single read. Any other entity only loses the component.
fn retire(world: &mut World, entity: Entity) {
    let Ok(mut entity) = world.get_entity_mut(entity) else { return };
    let is_single = entity.take::<ReadPixels>().is_some_and(|read| !read.is_repeated);
    if is_single && !entity.contains::<Camera>() && !entity.contains::<Window>() {
        entity.despawn();
    }
}
