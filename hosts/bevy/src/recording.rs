//! Recordings to a file.

use std::fmt;
use std::path::PathBuf;
use std::sync::Arc;
use std::thread::JoinHandle;
use std::time::Duration;

use bevy::ecs::entity::EntityHashMap;
use bevy::prelude::*;
use bevy::render::Extract;
use bevy::time::TimeUpdateStrategy;
use wgpu_readback::capture::{Recorder, RecorderProgress, Video};
use wgpu_readback::{Readback, wgpu};

use crate::outbox::{Outbox, report_failure};
use crate::render::Frame;
use crate::source::Sources;
use crate::{PixelSource, ReadbackError};

/// Records a video for as long as the component exists. Remove it, or despawn its entity, to stop.
///
/// [`RecordingFinished`] tells when the file is complete, and the app's exit waits for that too. If the recording
/// fails, or its window or camera goes away, the component is removed.
#[derive(Component, Clone)]
pub struct Recording {
    source: PixelSource,
    path: PathBuf,
    size: Option<UVec2>,
    fps: u32,
    has_fixed_step: bool,
    adjust: Arc<dyn Fn(Video) -> Video + Send + Sync>,
}

impl Recording {
    /// A video of 60 frames a second in real time, as large as its first frame. The extension chooses the
    /// format, as for a [`Recorder`].
    pub fn new(source: PixelSource, path: impl Into<PathBuf>) -> Self {
        Self {
            source,
            path: path.into(),
            size: None,
            fps: 60,
            has_fixed_step: false,
            adjust: Arc::new(|video| video),
        }
    }

    /// The video's size. Every frame is fitted to it.
    #[must_use]
    pub fn size(self, width: u32, height: u32) -> Self {
        Self { size: Some(UVec2::new(width, height)), ..self }
    }

    /// Frames a second.
    #[must_use]
    pub fn fps(self, fps: u32) -> Self {
        Self { fps, ..self }
    }

    /// Makes each frame of the app one frame of the video, however long it takes to draw.
    ///
    /// Meanwhile Bevy's clock advances by just one frame's time in each update, and the renderer waits when the
    /// encoder falls behind.
    #[must_use]
    pub fn fixed_step(self) -> Self {
        Self { has_fixed_step: true, ..self }
    }

    /// Changes any other setting, such as the encoder's arguments.
    #[must_use]
    pub fn with_video(self, adjust: impl Fn(Video) -> Video + Send + Sync + 'static) -> Self {
        Self { adjust: Arc::new(adjust), ..self }
    }

    /// What it records.
    pub fn source(&self) -> &PixelSource {
        &self.source
    }

    fn video(&self, frame_size: UVec2) -> Video {
        let size = self.size.unwrap_or(frame_size);
        let video = Video::new(size.x, size.y).fps(self.fps).fixed_step(self.has_fixed_step);
        // The recorder is made on the render thread. This comes last, since the closure may give a new `Video`.
        (self.adjust)(video).open_in_background(true)
    }
}

impl fmt::Debug for Recording {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Recording")
            .field("source", &self.source)
            .field("path", &self.path)
            .finish_non_exhaustive()
    }
}

/// A video's file is complete.
///
/// It is a message, since the entity is usually gone by then.
#[derive(Message, Clone, Debug)]
pub struct RecordingFinished {
    /// The entity that had the [`Recording`].
    pub entity: Entity,
    /// The file.
    pub path: PathBuf,
    /// Its frames and its duration.
    pub progress: RecorderProgress,
}

/// Takes the clock over while a recording has a fixed step, and then gives it back.
pub(crate) fn step_the_clock(
    recordings: Query<&Recording>,
    strategy: Option<ResMut<TimeUpdateStrategy>>,
    mut apps_own: Local<Option<TimeUpdateStrategy>>,
) {
    let Some(mut strategy) = strategy else { return };
    match recordings.iter().find(|recording| recording.has_fixed_step && recording.fps > 0) {
        Some(recording) => {
            let stepped = TimeUpdateStrategy::ManualDuration(Duration::from_secs(1) / recording.fps);
            apps_own.get_or_insert(std::mem::replace(&mut *strategy, stepped));
        }
        None => apps_own.take().into_iter().for_each(|own| *strategy = own),
    }
}

/// The render world's side of each [`Recording`].
#[derive(Resource, Default)]
pub(crate) struct Recordings {
    by_entity: EntityHashMap<Take>,
    now: Duration,
    /// The threads that wait for files to be complete.
    finishing: Vec<JoinHandle<()>>,
}

/// One file.
struct Take {
    component: Recording,
    /// `None` once it has failed.
    source: Option<PixelSource>,
    /// Made for the first frame.
    recorder: Option<Recorder>,
}

pub(crate) fn extract(
    mut recordings: ResMut<Recordings>,
    components: Extract<Query<(Entity, Ref<Recording>)>>,
    sources: Extract<Sources>,
    time: Extract<Res<Time<Real>>>,
    outbox: Res<Outbox>,
) {
    let Recordings { by_entity, now, finishing } = &mut *recordings;
    *now = time.elapsed();
    finishing.retain(|thread| !thread.is_finished());
    let has_ended = |entity: &Entity, _: &mut Take| {
        components.get(*entity).ok().is_none_or(|(_, component)| component.is_changed())
    };
    for (entity, mut take) in by_entity.extract_if(has_ended) {
        finishing.extend(take.finish(entity, *now, None, &outbox));
    }
    for (entity, component) in &components {
        let begin = || Take {
            component: (*component).clone(),
            source: Some(component.source.clone()),
            recorder: None,
        };
        let take = by_entity.entry(entity).or_insert_with(begin);
        match take.source.as_ref().map(|_| sources.resolve(&component.source)).transpose() {
            Ok(source) => take.source = source,
            // A window that is closed, or a camera that is despawned, is an ordinary end.
            Err(_) if take.recorder.is_some() => {
                finishing.extend(take.finish(entity, *now, None, &outbox));
                outbox.send(move |world| remove(world, entity));
            }
            Err(error) => finishing.extend(take.finish(entity, *now, Some(error), &outbox)),
        }
    }
}

fn remove(world: &mut World, entity: Entity) {
    if let Ok(mut entity) = world.get_entity_mut(entity) {
        entity.remove::<Recording>();
    }
}

impl Recordings {
    pub fn sources(&self) -> impl Iterator<Item = &PixelSource> {
        self.by_entity.values().filter_map(|take| take.source.as_ref())
    }

    pub fn serve(
        &mut self,
        readback: &Readback,
        encoder: &mut wgpu::CommandEncoder,
        frame: &Frame,
        outbox: &Outbox,
    ) {
        for (&entity, take) in &mut self.by_entity {
            if take.source.as_ref() == Some(&frame.source)
                && let Err(error) = take.record(readback, encoder, frame, self.now)
            {
                self.finishing.extend(take.finish(entity, self.now, Some(error.into()), outbox));
            }
        }
    }
}

impl Drop for Recordings {
    fn drop(&mut self) {
        self.finishing.drain(..).for_each(|thread| drop(thread.join()));
    }
}

impl Take {
    fn record(
        &mut self,
        readback: &Readback,
        encoder: &mut wgpu::CommandEncoder,
        frame: &Frame,
        now: Duration,
    ) -> wgpu_readback::Result<()> {
        let recorder = match &mut self.recorder {
            Some(recorder) => recorder,
            none => none.insert(Recorder::create(
                readback,
                &self.component.path,
                self.component.video(frame.size),
            )?),
        };
        recorder.record(encoder, &frame.attachment, now).map(drop)
    }

    /// Takes no more frames. Gives the thread that completes the file, if there is one.
    fn finish(
        &mut self,
        entity: Entity,
        now: Duration,
        failure: Option<ReadbackError>,
        outbox: &Outbox,
    ) -> Option<JoinHandle<()>> {
        let was_waiting = self.source.take().is_some() && self.recorder.is_none();
        let has_failed = failure.is_some();
        if let Some(error) = failure {
            outbox.send(move |world| {
                report_failure(world, entity, error);
                remove(world, entity);
            });
        } else if was_waiting {
            let error =
                ReadbackError::NoSource("the recording ended before its source was drawn; let it run longer");
            outbox.send(move |world| report_failure(world, entity, error));
        }
        let (mut recorder, path, outbox) =
            (self.recorder.take()?, self.component.path.clone(), outbox.clone());
        Some(std::thread::spawn(move || {
            // After a pause that is too long to fill, the video simply ends with its last frame.
            drop(recorder.hold_until(now));
            match recorder.finish() {
                _ if has_failed => {}
                Ok(progress) => outbox
                    .send(move |world| _ = world.write_message(RecordingFinished { entity, path, progress })),
                Err(error) => outbox.send(move |world| report_failure(world, entity, error.into())),
            }
        }))
    }
}
