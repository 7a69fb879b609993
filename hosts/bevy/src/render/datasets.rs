//! The render world's side of each [`RecordDataset`].
//!
//! A set is recorded as a whole, once all cameras have drawn. So no later camera may have drawn over an earlier one.

use std::collections::BTreeMap;

use bevy::camera::RenderTarget;
use bevy::ecs::entity::EntityHashMap;
use bevy::prelude::*;
use bevy::render::Extract;
use bevy::render::renderer::{PendingCommandBuffers, RenderDevice};
use serde_json::json;
use wgpu_readback::capture::{Dataset, SetInfo};
use wgpu_readback::wgpu;

use super::Services;
use super::frame::Frame;
use super::ready::Hold;
use crate::outbox::Origin;
use crate::source::{Resolved, Sources, Subject};
use crate::{DatasetFinished, PixelSource, ReadbackError, RecordDataset};

#[derive(Resource, Default)]
pub(super) struct Datasets {
    by_entity: EntityHashMap<Run>,
    /// What they want of this frame.
    frames: Vec<Frame>,
    names: EntityHashMap<String>,
}

/// One folder.
struct Run {
    component: RecordDataset,
    origin: Origin,
    /// One for each file. `None` once it has ended.
    sources: Option<Vec<Resolved>>,
    /// Made for the first set.
    dataset: Option<Dataset>,
    hold: Hold,
}

pub(super) fn extract(
    mut datasets: ResMut<Datasets>,
    components: Extract<Query<(Entity, Ref<RecordDataset>)>>,
    cameras: Extract<Query<(Entity, &Camera, &RenderTarget)>>,
    names: Extract<Query<(Entity, &Name), With<Mesh3d>>>,
    sources: Extract<Sources>,
    services: Services,
) {
    let shares_its_target = |camera: Entity| {
        let target_of = |target: &RenderTarget| target.normalize(sources.primary_window());
        let own = cameras.get(camera).ok().and_then(|(.., target)| target_of(target));
        cameras.iter().any(|(other, settings, target)| {
            other != camera && settings.is_active && target_of(target) == own
        })
    };
    let resolve = |subject: Subject| match (sources.resolve(&subject)?, subject) {
        (_, Subject::Pixels(PixelSource::Camera(camera) | PixelSource::Depth(camera)))
            if shares_its_target(camera) =>
        {
            Err(ReadbackError::NoSource(
                "cameras with one target share their textures; give each of a dataset's cameras an image of its own",
            ))
        }
        (resolved, _) => Ok(resolved),
    };

    let runs = &mut datasets.by_entity;
    let has_ended = |entity: &Entity, _: &mut Run| {
        components.get(*entity).ok().is_none_or(|(_, component)| component.is_changed())
    };
    runs.extract_if(has_ended)
        .filter(|(_, run)| run.sources.is_some())
        .for_each(|(_, mut run)| run.end(None, &services));
    for (entity, component) in &components {
        let (origin, is_new) = (Origin::of(entity, &component), !runs.contains_key(&entity));
        let run = runs.entry(entity).or_insert_with(|| Run::new(&component, origin));
        run.origin = origin;
        if !is_new && run.sources.is_none() {
            continue;
        }
        let recorded = run.dataset.as_ref().map_or(0, |dataset| dataset.progress().recorded);
        match component.files.iter().map(|(_, read)| resolve(read.subject())).collect() {
            _ if component.sets == Some(recorded) => run.end(None, &services),
            Ok(sources) => run.sources = Some(sources),
            Err(error) => run.end(Some(error), &services),
        }
    }
    let has_masks = datasets.wanted().any(|source| matches!(source.subject, Subject::Instances(_)));
    datasets.names =
        names.iter().take_while(|_| has_masks).map(|(entity, name)| (entity, name.into())).collect();
}

pub(super) fn record(
    mut datasets: ResMut<Datasets>,
    services: Services,
    device: Res<RenderDevice>,
    mut commands: ResMut<PendingCommandBuffers>,
) {
    let Datasets { by_entity, frames, names } = &mut *datasets;
    let frames = std::mem::take(frames);
    for run in by_entity.values_mut() {
        let Some(sources) = &run.sources else { continue };
        let frame_of = |source: &Resolved| frames.iter().find(|frame| frame.subject == source.subject);
        let Some(set) = sources.iter().map(frame_of).collect::<Option<Vec<_>>>() else { continue };
        if run.hold.take_step(services.now.step, &services.readiness, &cameras_of(sources)) {
            let mut encoder =
                device.create_command_encoder(&wgpu::CommandEncoderDescriptor { label: Some("readback") });
            let recorded = run.record(&services, &mut encoder, &set, names);
            commands.push_encoder(encoder, "readback");
            recorded.unwrap_or_else(|error| run.end(Some(error), &services));
        }
    }
}

fn cameras_of(sources: &[Resolved]) -> Vec<Entity> {
    sources.iter().flat_map(|source| &source.cameras).copied().collect()
}

impl Datasets {
    pub fn wanted(&self) -> impl Iterator<Item = &Resolved> {
        self.by_entity.values().flat_map(|run| run.sources.iter().flatten())
    }

    pub fn gather(&mut self, frame: &Frame) {
        if self.wanted().any(|source| source.subject == frame.subject) {
            self.frames.push(frame.clone());
        }
    }

    /// Whether any still lacks the set of this step of time.
    pub fn hold_time(&mut self, services: &Services) -> bool {
        let mut must_hold = false;
        for run in self.by_entity.values_mut() {
            let Some(sources) = &run.sources else { continue };
            match run.hold.lacks_step(services.now.step, &services.readiness, &cameras_of(sources)) {
                Ok(lacks) => must_hold |= lacks,
                Err(error) => run.end(Some(error), services),
            }
        }
        must_hold
    }

    pub fn end_with_the_device(&mut self, services: &Services) {
        let started = self.by_entity.values_mut().filter(|run| run.dataset.is_some());
        started.for_each(|run| run.end(Some(ReadbackError::NewDevice), services));
    }
}

/// The app has ended. A dataset finishes its files as it is dropped.
impl Drop for Datasets {
    fn drop(&mut self) {
        for (entity, run) in self.by_entity.iter().filter(|(_, run)| run.sources.is_some()) {
            let recorded = run.dataset.as_ref().map_or(0, |dataset| dataset.progress().recorded);
            if recorded < run.component.sets.unwrap_or(1) {
                error!(
                    "the app has ended while the dataset of {entity} had only {recorded} sets; exit once it is finished"
                );
            }
        }
    }
}

impl Run {
    fn new(component: &RecordDataset, origin: Origin) -> Self {
        Self {
            component: component.clone(),
            origin,
            sources: None,
            dataset: None,
            hold: Hold::new(component.hold_limit),
        }
    }

    fn record(
        &mut self,
        services: &Services,
        encoder: &mut wgpu::CommandEncoder,
        set: &[&Frame],
        names: &EntityHashMap<String>,
    ) -> Result<(), ReadbackError> {
        let (mut info, mut files) = (SetInfo::new(tag(services, set, names)), Vec::new());
        for ((name, read), frame) in self.component.files.iter().zip(set) {
            files.push((name, read.request_for(frame, Some(name.as_ref()))?));
            if let Some(lens) = frame.lens {
                info = info.camera(
                    name,
                    lens.view_from_world.to_cols_array_2d(),
                    lens.clip_from_view.to_cols_array_2d(),
                );
            }
        }
        let dataset = match &mut self.dataset {
            Some(dataset) => dataset,
            none => none.insert(Dataset::create(&services.readback, &self.component.folder, files.clone())?),
        };
        files.into_iter().try_for_each(|(name, request)| dataset.set_request(name, request))?;
        Ok(dataset.record(encoder, set.iter().map(|frame| &frame.attachment), info).map(drop)?)
    }

    /// Takes no more sets, and completes the files on another thread.
    fn end(&mut self, failure: Option<ReadbackError>, services: &Services) {
        let (origin @ Origin { entity, .. }, outbox) = (self.origin, services.outbox.clone());
        self.sources = None;
        let too_early = ReadbackError::NoSource("the dataset ended before its first set; let it run longer");
        let failure = failure.or(self.dataset.is_none().then_some(too_early));
        let has_failed = failure.is_some();
        failure.into_iter().for_each(|error| outbox.fail(entity, error));
        outbox.send(move |world| origin.remove::<RecordDataset>(world));

        let Some(dataset) = self.dataset.take() else { return };
        let folder = self.component.folder.clone();
        services.finishers.spawn(move || match dataset.finish() {
            _ if has_failed => {}
            Ok(progress) => outbox
                .send(move |world| _ = world.write_message(DatasetFinished { entity, folder, progress })),
            Err(error) => outbox.fail(entity, error.into()),
        });
    }
}

fn tag(services: &Services, set: &[&Frame], names: &EntityHashMap<String>) -> String {
    let instances = set.iter().flat_map(|frame| frame.instances.as_deref()).flatten();
    let describe = |(id, entity): (&u32, &Entity)| {
        (*id, json!({"entity": entity.to_string(), "name": names.get(entity)}))
    };
    let instances = BTreeMap::from_iter(instances.map(describe));
    json!({"time": services.now.virtual_time.as_secs_f64(), "instances": instances}).to_string()
}
