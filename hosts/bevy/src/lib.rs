#![doc = include_str!("../README.md")]
#![forbid(unsafe_code)]

mod clock;
mod dataset;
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

pub use crate::dataset::{DatasetFinished, RecordDataset};
pub use crate::outbox::{ReadbackError, ReadbackFailed};
pub use crate::picking::PickEntities;
pub use crate::pointer::{PickPointer, PointerHit};
pub use crate::reading::{InstancesRead, PixelsRead, PixelsSaved, ReadPixels};
#[cfg(feature = "replay")]
pub use crate::recording::RecordingReplay;
pub use crate::recording::{Recording, RecordingFinished, RecordingSound};
pub use crate::selection::{EntitiesSelected, SelectEntities};
pub use crate::source::PixelSource;

/// All that most programs need.
pub mod prelude {
    pub use wgpu_readback::Request;

    pub use crate::{
        DatasetFinished, EntitiesSelected, InstancesRead, PickEntities, PickPointer, PixelSource, PixelsRead,
        PixelsSaved, PointerHit, ReadPixels, ReadbackFailed, ReadbackPlugin, RecordDataset, Recording,
        RecordingFinished, SelectEntities,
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
        let (outbox, inbox) = outbox::channel();
        app.insert_resource(inbox)
            .add_message::<ReadbackFailed>()
            .add_message::<RecordingFinished>()
            .add_message::<DatasetFinished>()
            .add_systems(PreUpdate, outbox::deliver)
            .add_systems(PostUpdate, (source::make_depth_readable, redraw::keep_drawing));
        clock::build(app);
        picking::build(app);
        if app.get_sub_app(RenderApp).is_none() {
            return warn!(
                "ReadbackPlugin found no renderer, so it reads nothing; add it after DefaultPlugins"
            );
        }
        app.sub_app_mut(RenderApp).insert_resource(outbox);
        render::build(app, self.config.clone());
    }
}
