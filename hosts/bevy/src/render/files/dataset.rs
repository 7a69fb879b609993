//! A [`RecordDataset`] as a job.

use bevy::prelude::*;
use wgpu_readback::capture::{Dataset, SetInfo};
use wgpu_readback::{Request, wgpu};

use super::Kind;
use crate::clock::Pace;
use crate::outbox::Origin;
use crate::render::Services;
use crate::render::frame::Frame;
use crate::source::{Resolved, Sources, Subject};
use crate::{DatasetFinished, PixelSource, ReadbackError, RecordDataset};

pub(in crate::render) struct DatasetWriter {
    entity: Entity,
    dataset: Dataset,
}

impl RecordDataset {
    /// Each file's name, with its request for this frame.
    fn requests(&self, frames: &[&Frame]) -> Result<Vec<(&String, Request)>, ReadbackError> {
        let files = self.files.iter().zip(frames);
        files.map(|((name, read), frame)| Ok((name, read.request_for(frame, Some(name.as_ref()))?))).collect()
    }
}

impl Kind for RecordDataset {
    type Writer = DatasetWriter;
    type Finished = DatasetFinished;

    const ENDED_TOO_EARLY: &'static str = "the dataset ended before its first set; let it run longer";
    const ENDS_WITH_ITS_SOURCE: bool = false;

    fn pace(&self) -> Pace {
        RecordDataset::pace(self)
    }

    /// A set is recorded all at once, after its last camera has drawn. So cameras that would draw over one another are
    /// refused.
    fn resolve(&self, sources: &Sources) -> Result<Vec<Resolved>, ReadbackError> {
        if self.files.is_empty() {
            return Err(ReadbackError::NoSource("the dataset has no file; add one with RecordDataset::file"));
        }
        let resolve = |subject: Subject| match (sources.resolve(&subject)?, subject) {
            (_, Subject::Pixels(PixelSource::Camera(camera) | PixelSource::Depth(camera)))
                if sources.shares_its_target(camera) =>
            {
                Err(ReadbackError::NoSource(
                    "cameras with one target share their textures; give each of a dataset's cameras an image of its own",
                ))
            }
            (resolved, _) => Ok(resolved),
        };
        self.files.iter().map(|(_, read)| resolve(read.subject())).collect()
    }

    fn open(
        &self,
        frames: &[&Frame],
        origin: Origin,
        services: &Services,
    ) -> Result<DatasetWriter, ReadbackError> {
        let open = if self.resumes { Dataset::resume } else { Dataset::create };
        let mut dataset = open(&services.readback, &self.folder, self.requests(frames)?)?;
        for ((name, _), _) in self.files.iter().zip(frames).filter(|(_, frame)| frame.instances.is_some()) {
            // This fails only if `with_request` has turned the mask into something else, which has no objects to list.
            drop(dataset.list_objects(name, 0));
        }
        Ok(DatasetWriter { entity: origin.entity, dataset })
    }

    fn write(
        &self,
        writer: &mut DatasetWriter,
        frames: &[&Frame],
        encoder: &mut wgpu::CommandEncoder,
        services: &Services,
    ) -> Result<(), ReadbackError> {
        let mut info = SetInfo::new(services.objects.tag(writer.entity, services.now.virtual_time, frames));
        for ((name, request), frame) in self.requests(frames)?.into_iter().zip(frames) {
            writer.dataset.set_request(name, request)?;
            let Some(lens) = frame.lens else { continue };
            let view = lens.view_from_world.to_cols_array_2d();
            info = info.camera(name, view, lens.clip_from_view.to_cols_array_2d());
            // The file's `K` must describe where its samples lie. The camera under the file's own name stays the app's,
            // so a shifted file gets an extra camera.
            let mut camera_of_file = name.clone();
            if let Some(projection) = frame.shifted_projection() {
                camera_of_file += " at sample 0";
                info = info.camera(&camera_of_file, view, projection.to_cols_array_2d());
            }
            writer.dataset.set_camera(name, camera_of_file)?;
        }
        Ok(writer.dataset.record(encoder, frames.iter().map(|frame| &frame.attachment), info).map(drop)?)
    }

    fn is_complete(&self, writer: &DatasetWriter, _: &Services) -> bool {
        self.sets.is_some_and(|sets| writer.dataset.next_number() >= sets)
    }

    fn finish(
        &self,
        writer: DatasetWriter,
        _: &Services,
    ) -> impl FnOnce() -> wgpu_readback::Result<DatasetFinished> + Send + 'static {
        let folder = self.folder.clone();
        move || Ok(DatasetFinished { entity: writer.entity, folder, progress: writer.dataset.finish()? })
    }

    fn loss_at_exit(&self, entity: Entity, writer: Option<&DatasetWriter>) -> Option<String> {
        let sets = writer.map_or(0, |writer| writer.dataset.next_number());
        (sets < self.sets.unwrap_or(1))
            .then(|| format!("while the dataset of {entity} had only {sets} sets; exit once it is finished"))
    }
}
