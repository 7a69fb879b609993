#![doc = include_str!("../README.md")]
#![forbid(unsafe_code)]

mod outbox;
mod pointer;
mod reading;
mod recording;
mod render;
mod source;

use bevy::prelude::*;
use bevy::render::RenderApp;
pub use wgpu_readback;
use wgpu_readback::Config;

pub use crate::outbox::{ReadbackError, ReadbackFailed};
pub use crate::pointer::{PickPointer, PointerHit};
pub use crate::reading::{PixelsRead, PixelsSaved, ReadPixels};
pub use crate::recording::{Recording, RecordingFinished};
pub use crate::source::PixelSource;

/// All that most programs need.
pub mod prelude {
    pub use wgpu_readback::Request;

    pub use crate::{
        PickPointer, PixelSource, PixelsRead, PixelsSaved, PointerHit, ReadPixels, ReadbackFailed,
        ReadbackPlugin, Recording, RecordingFinished,
    };
}

/// Serves [`ReadPixels`], [`Recording`] and [`PickPointer`]. Add it after `DefaultPlugins`.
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
            .add_systems(PreUpdate, outbox::deliver)
            .add_systems(
                PostUpdate,
                (source::make_depth_readable, recording::step_the_clock, reading::keep_drawing),
            );
        match app.get_sub_app_mut(RenderApp) {
            Some(render_app) => render::build(render_app.insert_resource(outbox), self.config.clone()),
            None => {
                warn!("ReadbackPlugin found no renderer, so it reads nothing; add it after DefaultPlugins")
            }
        }
    }
}
