//! The render world's side of each [`Recording`](crate::Recording) and [`RecordDataset`](crate::RecordDataset): a job that
//! writes files for as long as its component exists.

mod dataset;
pub(super) mod objects;
mod recording;

use bevy::ecs::entity::EntityHashMap;
use bevy::prelude::*;
use bevy::render::Extract;
use wgpu_readback::wgpu;

use super::Services;
use super::frame::Frame;
use super::ready::{Idleness, Wait};
use crate::ReadbackError;
use crate::clock::Pace;
use crate::outbox::Origin;
use crate::source::{Resolved, Sources, Subject};

/// What differs between a recording and a dataset.
pub(super) trait Kind: Component + Clone {
    /// The library's recorder or dataset, which is made when the first frame arrives.
    type Writer: Send + Sync + 'static;
    type Finished: Message;

    /// The error for a job that has ended without any frame.
    const ENDED_TOO_EARLY: &'static str;
    /// Whether a window that is closed, or a camera that is despawned, is an ordinary end.
    const ENDS_WITH_ITS_SOURCE: bool;

    fn pace(&self) -> Pace;

    /// The sources that one step of the job reads.
    fn resolve(&self, sources: &Sources) -> Result<Vec<Resolved>, ReadbackError>;

    /// Makes the writer. `frames` has one frame for each source, here and in `write`.
    fn open(
        &self,
        frames: &[&Frame],
        origin: Origin,
        services: &Services,
    ) -> Result<Self::Writer, ReadbackError>;

    fn write(
        &self,
        writer: &mut Self::Writer,
        frames: &[&Frame],
        encoder: &mut wgpu::CommandEncoder,
        services: &Services,
    ) -> Result<(), ReadbackError>;

    /// Whether the job has reached the length that was asked for.
    fn is_complete(&self, writer: &Self::Writer, services: &Services) -> bool;

    /// Gives a closure that completes the files, to be run on another thread.
    fn finish(
        &self,
        writer: Self::Writer,
        services: &Services,
    ) -> impl FnOnce() -> wgpu_readback::Result<Self::Finished> + Send + 'static;

    /// Describes what the user would lose if the app ended now, if anything.
    fn loss_at_exit(&self, entity: Entity, writer: Option<&Self::Writer>) -> Option<String>;
}

#[derive(Resource)]
pub(super) struct Jobs<K: Kind> {
    by_entity: EntityHashMap<Job<K>>,
    /// The frames that the jobs want, and that have been drawn so far in this update.
    frames: Vec<Frame>,
}

impl<K: Kind> Default for Jobs<K> {
    fn default() -> Self {
        Self { by_entity: default(), frames: Vec::new() }
    }
}

struct Job<K: Kind> {
    component: K,
    origin: Origin,
    pace: Pace,
    /// The sources that the job reads, or `None` once the job has ended.
    sources: Option<Vec<Resolved>>,
    writer: Option<K::Writer>,
    /// The latest step of time for which the job has a frame.
    recorded_step: Option<u64>,
    /// Set if the job takes only fully loaded frames, and holds time still until it has one.
    wait: Option<Wait>,
    idleness: Idleness,
}

pub(super) fn extract<K: Kind>(
    mut jobs: ResMut<Jobs<K>>,
    components: Extract<Query<(Entity, Ref<K>)>>,
    sources: Extract<Sources>,
    services: Services,
) {
    let jobs = &mut jobs.by_entity;
    let has_ended = |entity: &Entity, _: &mut Job<K>| {
        components.get(*entity).ok().is_none_or(|(_, component)| component.is_changed())
    };
    for (_, mut job) in jobs.extract_if(has_ended).filter(|(_, job)| job.sources.is_some()) {
        job.end(None, &services);
    }
    for (entity, component) in &components {
        let origin = Origin::of(entity, &component);
        let job = jobs.entry(entity).or_insert_with(|| Job::new(&*component, origin));
        job.origin = origin;
        if job.sources.is_none() {
            continue;
        }
        match component.resolve(&sources) {
            _ if job.writer.as_ref().is_some_and(|writer| component.is_complete(writer, &services)) => {
                job.end(None, &services)
            }
            Ok(sources) => {
                job.idleness.warn_if_long(entity);
                job.sources = Some(sources);
            }
            Err(_) if K::ENDS_WITH_ITS_SOURCE && job.writer.is_some() => job.end(None, &services),
            Err(error) => job.end(Some(error), &services),
        }
    }
}

impl<K: Kind> Jobs<K> {
    pub fn wanted(&self) -> impl Iterator<Item = &Resolved> {
        self.by_entity.values().flat_map(|job| job.sources.iter().flatten())
    }

    pub fn await_loaded_frames(&self) -> bool {
        self.by_entity.values().any(|job| job.sources.is_some() && job.wait.is_some())
    }

    /// Offers a frame to the jobs. A job writes as soon as the last of its sources is drawn, since a later camera may
    /// draw over that source.
    pub fn serve(&mut self, services: &Services, encoder: &mut wgpu::CommandEncoder, frame: &Frame) {
        if !self.wanted().any(|source| source.subject == frame.subject) {
            return;
        }
        self.frames.push(frame.clone());
        for job in self.by_entity.values_mut() {
            let Some(sources) =
                job.sources.as_ref().filter(|all| all.iter().any(|it| it.subject == frame.subject))
            else {
                continue;
            };
            let frame_of =
                |source: &Resolved| self.frames.iter().find(|frame| frame.subject == source.subject);
            if let Some(frames) = sources.iter().map(frame_of).collect::<Option<Vec<_>>>()
                && let Err(error) = job.write_if_due(&frames, encoder, services)
            {
                job.end(Some(error), services);
            }
        }
    }

    /// Returns whether time must stand still, because a job still lacks its frame of this step.
    pub fn end_frame(&mut self, services: &Services) -> bool {
        self.frames.clear();
        let mut must_hold = false;
        for job in self.by_entity.values_mut().filter(|job| job.recorded_step != Some(services.now.step)) {
            let (Some(wait), Some(sources)) = (&mut job.wait, &job.sources) else { continue };
            // The limit applies even if the source is not drawn at all, since the app's time stands still meanwhile.
            match wait.go_on(services.readiness.lacks(&cameras_of(sources))) {
                Ok(()) => must_hold = true,
                Err(error) => job.end(Some(error), services),
            }
        }
        must_hold
    }

    pub fn fail(&mut self, services: &Services, subject: &Subject, error: &ReadbackError) {
        for job in self
            .by_entity
            .values_mut()
            .filter(|job| job.sources.iter().flatten().any(|source| source.subject == *subject))
        {
            job.end(Some(error.clone()), services);
        }
    }

    pub fn end_with_the_device(&mut self, services: &Services) {
        for job in self.by_entity.values_mut().filter(|job| job.writer.is_some()) {
            job.end(Some(ReadbackError::NewDevice), services);
        }
    }
}

fn cameras_of(sources: &[Resolved]) -> Vec<Entity> {
    sources.iter().flat_map(|source| &source.cameras).copied().collect()
}

/// Logs what each unfinished job has lost as the app ends. The writers complete their files as they are dropped.
impl<K: Kind> Drop for Jobs<K> {
    fn drop(&mut self) {
        for (entity, job) in self.by_entity.iter().filter(|(_, job)| job.sources.is_some()) {
            if let Some(loss) = job.component.loss_at_exit(*entity, job.writer.as_ref()) {
                error!("the app has ended {loss}");
            }
        }
    }
}

impl<K: Kind> Job<K> {
    fn new(component: &K, origin: Origin) -> Self {
        let pace = component.pace();
        Self {
            component: component.clone(),
            origin,
            pace,
            sources: Some(Vec::new()),
            writer: None,
            recorded_step: None,
            wait: pace.hold_limit.map(Wait::new),
            idleness: default(),
        }
    }

    fn write_if_due(
        &mut self,
        frames: &[&Frame],
        encoder: &mut wgpu::CommandEncoder,
        services: &Services,
    ) -> Result<(), ReadbackError> {
        self.idleness.end();
        // Another job may hold time still, and an update in which it does is no new step.
        let takes_steps = self.pace.rate.is_some() || self.wait.is_some();
        if takes_steps && self.recorded_step == Some(services.now.step) {
            return Ok(());
        }
        if let (Some(wait), Some(sources)) = (&mut self.wait, &self.sources) {
            if !services.readiness.lacks(&cameras_of(sources)).is_empty() {
                return Ok(());
            }
            wait.start_over();
        }
        self.recorded_step = Some(services.now.step);
        let writer = match &mut self.writer {
            Some(writer) => writer,
            none => none.insert(self.component.open(frames, self.origin, services)?),
        };
        // A dataset that is resumed may have all its sets already.
        if self.component.is_complete(writer, services) {
            return Ok(());
        }
        self.component.write(writer, frames, encoder, services)
    }

    /// Stops taking frames, and completes any files on another thread.
    fn end(&mut self, failure: Option<ReadbackError>, services: &Services) {
        let (origin, outbox) = (self.origin, services.outbox.clone());
        self.sources = None;
        let failure =
            failure.or(self.writer.is_none().then_some(ReadbackError::NoSource(K::ENDED_TOO_EARLY)));
        let has_failed = failure.is_some();
        if let Some(error) = failure {
            outbox.fail(origin.entity, error);
        }
        outbox.send(move |world| origin.remove::<K>(world));

        let Some(writer) = self.writer.take() else { return };
        let finish = self.component.finish(writer, services);
        services.finishers.spawn(move || match finish() {
            _ if has_failed => {}
            Ok(finished) => outbox.send(move |world| _ = world.write_message(finished)),
            Err(error) => outbox.fail(origin.entity, error.into()),
        });
    }
}
