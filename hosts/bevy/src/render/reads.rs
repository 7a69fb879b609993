//! The render world's side of each [`ReadPixels`].

use std::collections::BTreeMap;
use std::path::PathBuf;
use std::sync::Arc;

use bevy::ecs::entity::EntityHashMap;
use bevy::prelude::*;
use bevy::render::Extract;
use wgpu_readback::{Pixels, wgpu};

use super::Services;
use super::frame::Frame;
use super::ready::{DEFAULT_WAIT_LIMIT, Idleness, Wait};
use crate::outbox::{Origin, Outbox};
use crate::reading::Moment;
use crate::source::{Resolved, Sources, Subject};
use crate::{InstancesRead, PixelsRead, PixelsSaved, ReadPixels, ReadbackError};

/// How many results of one entity may be in flight. While that many are, frames are skipped.
const MAX_AWAITED: usize = 4;

#[derive(Resource, Default)]
pub(super) struct Reads(EntityHashMap<Read>);

struct Read {
    component: ReadPixels,
    origin: Origin,
    /// The source to read, or `None` once no more frames are wanted.
    source: Option<Resolved>,
    /// Set if the read takes only fully loaded frames.
    wait: Option<Wait>,
    /// The latest update whose frame this read accepted.
    update_served: u64,
    idleness: Idleness,
    /// Counts the results in flight: each holds a clone.
    awaited: Arc<()>,
}

pub(super) fn extract(
    mut reads: ResMut<Reads>,
    components: Extract<Query<(Entity, Ref<ReadPixels>)>>,
    sources: Extract<Sources>,
    services: Services,
) {
    reads.0.retain(|entity, _| components.get(*entity).is_ok_and(|(_, component)| !component.is_changed()));
    for (entity, component) in &components {
        let (origin, is_new) = (Origin::of(entity, &component), !reads.0.contains_key(&entity));
        let read = reads.0.entry(entity).or_insert_with(|| Read::new(&component, origin));
        read.origin = origin;
        if !is_new && read.source.is_none() {
            continue;
        }
        match sources.resolve(&component.subject()) {
            Ok(source) => {
                if is_new && read.is_usual() && !services.readiness.have_started(&source.cameras) {
                    read.wait = Some(Wait::new(DEFAULT_WAIT_LIMIT));
                }
                read.idleness.warn_if_long(entity);
                read.source = Some(source);
            }
            Err(error) => read.fail(error, &services),
        }
    }
}

impl Reads {
    pub fn wanted(&self) -> impl Iterator<Item = &Resolved> {
        self.0.values().filter_map(|read| read.source.as_ref())
    }

    pub fn await_loaded_frames(&self) -> bool {
        self.0.values().any(|read| read.source.is_some() && read.wait.is_some())
    }

    pub fn fail(&mut self, services: &Services, subject: &Subject, error: &ReadbackError) {
        for read in
            self.0.values_mut().filter(|read| read.source.iter().any(|source| source.subject == *subject))
        {
            read.fail(error.clone(), services);
        }
    }

    /// Whether any read is a single read that would wait for its scene at startup.
    pub fn has_usual_read(&self) -> bool {
        self.0.values().any(|read| read.source.is_some() && read.is_usual())
    }

    /// Fails the reads that have waited too long. The limit of `when_ready` applies even if the source is not drawn at
    /// all.
    pub fn end_frame(&mut self, services: &Services) {
        for read in self.0.values_mut().filter(|read| !read.is_usual()) {
            let (Some(wait), Some(source)) = (&mut read.wait, &read.source) else { continue };
            if read.update_served != services.now.update
                && let Err(error) = wait.go_on(services.readiness.lacks(&source.cameras))
            {
                read.fail(error, services);
            }
        }
    }

    pub fn serve(&mut self, services: &Services, encoder: &mut wgpu::CommandEncoder, frame: &Frame) {
        for read in self.0.values_mut() {
            read.serve(services, encoder, frame).unwrap_or_else(|error| read.fail(error, services));
        }
    }
}

impl Drop for Reads {
    fn drop(&mut self) {
        for (entity, _) in
            self.0.iter().filter(|(_, read)| read.source.is_some() && !read.component.is_repeated)
        {
            error!(
                "the app has ended while the read of {entity} still waited for its scene; exit once it is done"
            );
        }
    }
}

impl Read {
    fn new(component: &ReadPixels, origin: Origin) -> Self {
        let wait =
            if let Moment::WhenReady(limit) = component.moment { Some(Wait::new(limit)) } else { None };
        Self {
            component: component.clone(),
            origin,
            source: None,
            wait,
            update_served: 0,
            idleness: default(),
            awaited: default(),
        }
    }

    fn is_usual(&self) -> bool {
        matches!(self.component.moment, Moment::Usual) && !self.component.is_repeated
    }

    fn serve(
        &mut self,
        services: &Services,
        encoder: &mut wgpu::CommandEncoder,
        frame: &Frame,
    ) -> Result<(), ReadbackError> {
        let Some(source) = self.source.as_ref().filter(|source| source.subject == frame.subject) else {
            return Ok(());
        };
        self.idleness.end();
        let is_usual = self.is_usual();
        let heeds_lacks = is_usual || self.wait.is_some();
        let mut lacks = if heeds_lacks { services.readiness.lacks(&source.cameras) } else { default() };
        let failed = if is_usual { std::mem::take(&mut lacks.failed) } else { Vec::new() };
        match &mut self.wait {
            Some(wait) if lacks.is_empty() => wait.start_over(),
            Some(wait) => return wait.go_on(lacks),
            None => {}
        }
        self.update_served = services.now.update;
        if !failed.is_empty() {
            warn!("the read of {} goes without {}", self.origin.entity, failed.join(", and "));
        }
        if Arc::strong_count(&self.awaited) > MAX_AWAITED {
            return Ok(());
        }
        let request = self.component.request_for(frame, self.component.path.as_deref())?;
        let pending = services.readback.record(encoder, &frame.attachment, &request)?;
        self.source.take_if(|_| !self.component.is_repeated);
        let delivery = self.delivery(services, frame.instances.clone());
        pending.on_done(|pixels| delivery.finish(pixels.map_err(Into::into)));
        Ok(())
    }

    fn fail(&mut self, error: ReadbackError, services: &Services) {
        self.source = None;
        self.delivery(services, None).finish(Err(error));
    }

    fn delivery(&self, services: &Services, instances: Option<Arc<BTreeMap<u32, Entity>>>) -> Delivery {
        Delivery {
            origin: self.origin,
            frame: services.now.frame_count,
            is_repeated: self.component.is_repeated,
            retirement: self.component.retirement(),
            path: self.component.path.clone(),
            instances,
            outbox: services.outbox.clone(),
            _awaited: self.awaited.clone(),
        }
    }
}

/// Carries one result from the library's callback to the main world.
struct Delivery {
    origin: Origin,
    frame: u32,
    is_repeated: bool,
    retirement: fn(Origin, &mut World),
    path: Option<PathBuf>,
    instances: Option<Arc<BTreeMap<u32, Entity>>>,
    outbox: Outbox,
    _awaited: Arc<()>,
}

impl Delivery {
    /// Saves the pixels if asked to, and sends the outcome to the main world. For a successful read, this runs on the
    /// library's thread for callbacks.
    fn finish(self, pixels: Result<Pixels, ReadbackError>) {
        let save = |pixels: Pixels| {
            Ok(self.path.as_ref().map_or(Ok(()), |path| pixels.save(path)).map(|()| pixels)?)
        };
        let (outbox, origin) = (self.outbox.clone(), self.origin);
        match pixels.and_then(save) {
            Ok(pixels) => outbox.send(move |world| self.announce(world, Arc::new(pixels))),
            Err(error) => {
                outbox.fail(origin.entity, error);
                let retire = self.retirement;
                outbox.send(move |world| retire(origin, world));
            }
        }
    }

    fn announce(self, world: &mut World, pixels: Arc<Pixels>) {
        let (entity, frame) = (self.origin.entity, self.frame);
        world.trigger(PixelsRead { entity, pixels: pixels.clone(), frame });
        if let Some(entities) = self.instances {
            world.trigger(InstancesRead { entity, pixels, entities, frame });
        }
        if let Some(path) = self.path {
            world.trigger(PixelsSaved { entity, path });
        }
        // An observer may have asked for the next read on this entity, which must then not be despawned.
        world.flush();
        if !self.is_repeated {
            self.origin.despawn::<ReadPixels>(world);
        }
    }
}
