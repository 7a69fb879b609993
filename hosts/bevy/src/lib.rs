#![doc = include_str!("../README.md")]
#![cfg_attr(docsrs, feature(doc_cfg))]
#![forbid(unsafe_code)]

mod clock;
mod dataset;
mod no_renderer;
mod outbox;
mod picking;
mod pointer;
mod reading;
mod recording;
mod redraw;
mod render;
mod selection;
mod source;

use bevy::prelude::*;
use bevy::render::RenderApp;
pub use wgpu_readback;
use wgpu_readback::Config;

pub use crate::dataset::{ClassLabel, DatasetFinished, DatasetTag, RecordDataset};
pub use crate::outbox::{ReadbackError, ReadbackFailed};
pub use crate::picking::PickEntities;
pub use crate::pointer::{PickPointer, PointerHit, PointerNormal};
pub use crate::reading::{InstancesRead, PixelsRead, PixelsSaved, ReadPixels};
#[cfg(feature = "replay")]
pub use crate::recording::RecordingReplay;
pub use crate::recording::{Recording, RecordingFinished, RecordingSound};
pub use crate::selection::{EntitiesSelected, SelectEntities};
pub use crate::source::PixelSource;

/// The types that most programs need.
pub mod prelude {
    pub use wgpu_readback::Request;

    pub use crate::{
        ClassLabel, DatasetFinished, DatasetTag, EntitiesSelected, InstancesRead, PickEntities, PickPointer,
        PixelSource, PixelsRead, PixelsSaved, PointerHit, PointerNormal, ReadPixels, ReadbackFailed,
        ReadbackPlugin, RecordDataset, Recording, RecordingFinished, SelectEntities,
    };
}

/// Serves all of this crate's components. Add it after `DefaultPlugins`.
#[derive(Clone, Debug)]
pub struct ReadbackPlugin {
    /// The library's settings. The default compiles shaders in the background.
    pub config: Config,
}

impl Default for ReadbackPlugin {
    fn default() -> Self {
        Self { config: Config::new().compile_in_background(true) }
    }
}

impl Plugin for ReadbackPlugin {
    fn build(&self, app: &mut App) {
        let has_renderer = app.get_sub_app(RenderApp).is_some();
        app.init_resource::<outbox::Inbox>()
            .add_message::<ReadbackFailed>()
            .add_message::<RecordingFinished>()
            .add_message::<DatasetFinished>();
        if !has_renderer {
            warn!("ReadbackPlugin found no renderer, so it reads nothing; add it after DefaultPlugins");
            app.add_systems(PostUpdate, no_renderer::fail_all_jobs);
            return;
        }
        let has_jobs = |jobs: Query<(), AnyJob>| !jobs.is_empty();
        app.add_systems(PreUpdate, outbox::deliver.run_if(outbox::has_letters))
            .add_systems(PostUpdate, source::make_depth_readable.pipe(redraw::keep_drawing).run_if(has_jobs));
        clock::build(app);
        picking::build(app);
        let outbox = app.world().resource::<outbox::Inbox>().outbox();
        app.sub_app_mut(RenderApp).insert_resource(outbox);
        render::build(app, self.config.clone());
    }
}

/// Matches the entities that ask for something to be read. While there is none, the systems that read do not run.
type AnyJob =
    Or<(With<ReadPixels>, With<Recording>, With<RecordDataset>, With<SelectEntities>, With<PickPointer>)>;
