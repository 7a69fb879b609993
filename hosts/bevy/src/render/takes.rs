//! The render world's side of each [`Recording`].

use std::time::Duration;

use bevy::ecs::entity::EntityHashMap;
use bevy::prelude::*;
use bevy::render::Extract;
use wgpu_readback::capture::Recorder;
use wgpu_readback::wgpu;

use super::Services;
use super::frame::Frame;
use super::ready::{Hold, Idleness};
use crate::outbox::Origin;
use crate::source::{Resolved, Sources, Subject};
use crate::{ReadbackError, Recording, RecordingFinished};

#[derive(Resource, Default)]
pub(super) struct Takes(EntityHashMap<Take>);

/// One file.
struct Take {
    component: Recording,
    origin: Origin,
    /// `None` once it has ended.
    source: Option<Resolved>,
    /// Made for the first frame, whose time comes with it.
    recorder: Option<(Recorder, Duration)>,
    frames: u32,
    /// If it takes only whole frames.
    hold: Option<Hold>,
    idleness: Idleness,
}

pub(super) fn extract(
    mut takes: ResMut<Takes>,
    components: Extract<Query<(Entity, Ref<Recording>)>>,
    sources: Extract<Sources>,
    services: Services,
) {
    let has_ended = |entity: &Entity, _: &mut Take| {
        components.get(*entity).ok().is_none_or(|(_, component)| component.is_changed())
    };
    takes
        .0
        .extract_if(has_ended)
        .filter(|(_, take)| take.source.is_some())
        .for_each(|(_, mut take)| take.end(None, &services));
    for (entity, component) in &components {
        let (origin, is_new) = (Origin::of(entity, &component), !takes.0.contains_key(&entity));
        let take = takes.0.entry(entity).or_insert_with(|| Take::new(&component, origin));
        take.origin = origin;
        if !is_new && take.source.is_none() {
            continue;
        }
        match sources.resolve(&Subject::Pixels(component.source().clone())) {
            _ if take.has_its_length(services.now.real_time) => take.end(None, &services),
            Ok(source) => {
                take.idleness.warn_if_long(entity);
                take.source = Some(source);
            }
            // A window that is closed, or a camera that is despawned, is an ordinary end.
            Err(_) if take.recorder.is_some() => take.end(None, &services),
            Err(error) => take.end(Some(error), &services),
        }
    }
}

impl Takes {
    pub fn wanted(&self) -> impl Iterator<Item = &Resolved> {
        self.0.values().filter_map(|take| take.source.as_ref())
    }

    pub fn await_whole_frames(&self) -> bool {
        self.0.values().any(|take| take.source.is_some() && take.hold.is_some())
    }

    pub fn serve(&mut self, services: &Services, encoder: &mut wgpu::CommandEncoder, frame: &Frame) {
        for take in self.0.values_mut() {
            take.serve(services, encoder, frame)
                .unwrap_or_else(|error| take.end(Some(error.into()), services));
        }
    }

    /// Whether any still lacks the frame of this step of time.
    pub fn hold_time(&mut self, services: &Services) -> bool {
        let mut must_hold = false;
        for take in self.0.values_mut() {
            let (Some(hold), Some(source)) = (&mut take.hold, &take.source) else { continue };
            match hold.lacks_step(services.now.step, &services.readiness, &source.cameras) {
                Ok(lacks) => must_hold |= lacks,
                Err(error) => take.end(Some(error), services),
            }
        }
        must_hold
    }

    pub fn end_with_the_device(&mut self, services: &Services) {
        let started = self.0.values_mut().filter(|take| take.recorder.is_some());
        started.for_each(|take| take.end(Some(ReadbackError::NewDevice), services));
    }
}

/// The app has ended. A recorder finishes its file as it is dropped.
impl Drop for Takes {
    fn drop(&mut self) {
        for (entity, _) in self.0.iter().filter(|(_, take)| take.source.is_some() && take.recorder.is_none())
        {
            error!("the app has ended before the recording of {entity} had a frame; let it run longer");
        }
    }
}

impl Take {
    fn new(component: &Recording, origin: Origin) -> Self {
        let (component, hold) = (component.clone(), component.hold_limit.map(Hold::new));
        Self { component, origin, source: None, recorder: None, frames: 0, hold, idleness: default() }
    }

    fn has_its_length(&self, now: Duration) -> bool {
        let (Some(length), Some((_, start))) = (self.component.length, &self.recorder) else { return false };
        match self.component.has_fixed_step {
            true => f64::from(self.frames) >= (length.as_secs_f64() * f64::from(self.component.fps)).round(),
            false => now.saturating_sub(*start) >= length,
        }
    }

    fn serve(
        &mut self,
        services: &Services,
        encoder: &mut wgpu::CommandEncoder,
        frame: &Frame,
    ) -> wgpu_readback::Result<()> {
        let Some(source) = self.source.as_ref().filter(|source| source.subject == frame.subject) else {
            return Ok(());
        };
        self.idleness.end();
        let (step, now) = (services.now.step, services.now.real_time);
        if self.hold.as_mut().is_some_and(|hold| !hold.take_step(step, &services.readiness, &source.cameras))
        {
            return Ok(());
        }
        let (recorder, _) = match &mut self.recorder {
            Some(started) => started,
            none => none.insert((
                self.component.start(&services.readback, frame.size, self.origin, &services.outbox)?,
                now,
            )),
        };
        self.frames += 1;
        recorder.record(encoder, &frame.attachment, now).map(drop)
    }

    /// Takes no more frames, and completes any file on another thread.
    fn end(&mut self, failure: Option<ReadbackError>, services: &Services) {
        let (origin @ Origin { entity, .. }, outbox) = (self.origin, services.outbox.clone());
        self.source = None;
        let too_early =
            ReadbackError::NoSource("the recording ended before its source was drawn; let it run longer");
        let failure = failure.or(self.recorder.is_none().then_some(too_early));
        let has_failed = failure.is_some();
        failure.into_iter().for_each(|error| outbox.fail(entity, error));
        outbox.send(move |world| origin.remove::<Recording>(world));

        let Some((mut recorder, start)) = self.recorder.take() else { return };
        let end =
            services.now.real_time.min(start.saturating_add(self.component.length.unwrap_or(Duration::MAX)));
        let path = self.component.path.clone();
        services.finishers.spawn(move || {
            // After a pause that is too long to fill, the video simply ends with its last frame.
            drop(recorder.hold_until(end));
            match recorder.finish() {
                _ if has_failed => {}
                Ok(progress) => outbox
                    .send(move |world| _ = world.write_message(RecordingFinished { entity, path, progress })),
                Err(error) => outbox.fail(entity, error.into()),
            }
        });
    }
}
