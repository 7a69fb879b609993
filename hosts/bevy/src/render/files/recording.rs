//! A [`Recording`] as a job.

use std::time::Duration;

use bevy::prelude::*;
use wgpu_readback::capture::Recorder;
use wgpu_readback::wgpu;

use super::Kind;
use crate::clock::{Pace, Rate};
use crate::outbox::Origin;
use crate::render::Services;
use crate::render::frame::Frame;
use crate::source::{Resolved, Sources, Subject};
use crate::{ReadbackError, Recording, RecordingFinished};

pub(in crate::render) struct VideoWriter {
    entity: Entity,
    recorder: Recorder,
    /// The real time of the first frame.
    start: Duration,
    fixed_rate: Option<Rate>,
    frames: u32,
}

impl Kind for Recording {
    type Writer = VideoWriter;
    type Finished = RecordingFinished;

    const ENDED_TOO_EARLY: &'static str =
        "the recording ended before its source was drawn; let it run longer";
    const ENDS_WITH_ITS_SOURCE: bool = true;

    fn pace(&self) -> Pace {
        Recording::pace(self)
    }

    fn resolve(&self, sources: &Sources) -> Result<Vec<Resolved>, ReadbackError> {
        Ok(vec![sources.resolve(&Subject::Pixels(self.source().clone()))?])
    }

    fn open(
        &self,
        frames: &[&Frame],
        origin: Origin,
        services: &Services,
    ) -> Result<VideoWriter, ReadbackError> {
        let recorder = self.start(&services.readback, frames[0].size, origin, &services.outbox)?;
        Ok(VideoWriter {
            entity: origin.entity,
            recorder,
            start: services.now.real_time,
            fixed_rate: self.pace().rate,
            frames: 0,
        })
    }

    fn write(
        &self,
        writer: &mut VideoWriter,
        frames: &[&Frame],
        encoder: &mut wgpu::CommandEncoder,
        services: &Services,
    ) -> Result<(), ReadbackError> {
        writer.frames += 1;
        Ok(writer.recorder.record(encoder, &frames[0].attachment, services.now.real_time).map(drop)?)
    }

    /// A video is never complete without a frame, however short its length.
    fn is_complete(&self, writer: &VideoWriter, services: &Services) -> bool {
        let Some(length) = self.length.filter(|_| writer.frames > 0) else { return false };
        match writer.fixed_rate {
            Some(rate) => f64::from(writer.frames) >= (length.as_secs_f64() * rate.fps()).round(),
            None => services.now.real_time.saturating_sub(writer.start) >= length,
        }
    }

    fn finish(
        &self,
        writer: VideoWriter,
        services: &Services,
    ) -> impl FnOnce() -> wgpu_readback::Result<RecordingFinished> + Send + 'static {
        let VideoWriter { entity, mut recorder, .. } = writer;
        let (end, path) = (services.now.real_time, self.path.clone());
        move || {
            recorder.hold_until(end)?;
            Ok(RecordingFinished { entity, path, progress: recorder.finish()? })
        }
    }

    fn loss_at_exit(&self, entity: Entity, writer: Option<&VideoWriter>) -> Option<String> {
        writer.is_none().then(|| format!("before the recording of {entity} had a frame; let it run longer"))
    }
}
