//! The render world: finds the texture of each source that is wanted, and offers it to the reads, the
//! recordings and the picks.

mod cameras;
mod outputs;

use bevy::core_pipeline::schedule::{Core2d, Core3d};
use bevy::core_pipeline::upscaling::upscaling;
use bevy::ecs::system::SystemParam;
use bevy::prelude::*;
use bevy::render::renderer::{RenderDevice, RenderGraph, RenderGraphSystems, RenderQueue};
use bevy::render::view::{prepare_view_attachments, prepare_view_targets};
use bevy::render::{GpuResourceAppExt, Render, RenderStartup, RenderSystems};
use wgpu_readback::{Attachment, Config, Readback, wgpu};

use crate::PixelSource;
use crate::outbox::Outbox;
use crate::pointer::{self, Pointers};
use crate::reading::{self, Reads};
use crate::recording::{self, Recordings};

/// A source as it is at this point of the frame.
pub(crate) struct Frame {
    pub source: PixelSource,
    pub attachment: Attachment,
    pub size: UVec2,
    /// For depth.
    pub lens: Option<Lens>,
}

/// The matrices that a frame was drawn with, as columns.
#[derive(Clone, Copy)]
pub(crate) struct Lens {
    pub clip_from_view: [[f64; 4]; 4],
    pub clip_from_world: [[f64; 4]; 4],
}

impl Frame {
    fn whole(source: PixelSource, texture: &wgpu::Texture) -> Self {
        let size = UVec2::new(texture.width(), texture.height());
        Self { source, attachment: Attachment::new(texture), size, lens: None }
    }

    fn cropped(self, corner: UVec2, size: UVec2) -> Self {
        Self { attachment: self.attachment.crop(corner.x, corner.y, size.x, size.y), size, ..self }
    }
}

#[derive(Resource, Deref)]
struct SharedReadback(Readback);

/// All that may want a frame.
#[derive(SystemParam)]
struct Consumers<'w> {
    readback: Res<'w, SharedReadback>,
    outbox: Res<'w, Outbox>,
    reads: ResMut<'w, Reads>,
    recordings: ResMut<'w, Recordings>,
    pointers: ResMut<'w, Pointers>,
}

impl Consumers<'_> {
    /// A source may come more than once.
    fn sources(&self) -> impl Iterator<Item = &PixelSource> {
        self.reads.sources().chain(self.recordings.sources()).chain(self.pointers.sources())
    }

    fn want(&self, source: &PixelSource) -> bool {
        self.sources().any(|wanted| wanted == source)
    }

    fn serve(&mut self, encoder: &mut wgpu::CommandEncoder, frame: &Frame) {
        self.reads.serve(&self.readback, encoder, frame, &self.outbox);
        self.recordings.serve(&self.readback, encoder, frame, &self.outbox);
        self.pointers.serve(&self.readback, encoder, frame, &self.outbox);
    }
}

pub(crate) fn build(render_app: &mut SubApp, config: Config) {
    // This runs again if Bevy recovers from a lost device.
    let start = move |mut commands: Commands, device: Res<RenderDevice>, queue: Res<RenderQueue>| {
        commands.insert_resource(SharedReadback(Readback::with_config(
            device.wgpu_device(),
            &queue,
            config.clone(),
        )));
    };
    render_app
        .init_resource::<Reads>()
        .init_resource::<Recordings>()
        .init_gpu_resource::<Pointers>()
        .init_gpu_resource::<outputs::Taps>()
        .add_systems(RenderStartup, start)
        .add_systems(ExtractSchedule, (reading::extract, recording::extract, pointer::extract))
        .add_systems(
            Render,
            outputs::tap_windows
                .in_set(RenderSystems::PrepareViews)
                .after(prepare_view_attachments)
                .before(prepare_view_targets)
                .ambiguous_with_all(),
        )
        // Cameras with one target share their textures, so each is read before the next one draws.
        .add_systems(Core2d, cameras::serve.after(upscaling))
        .add_systems(Core3d, cameras::serve.after(upscaling))
        .add_systems(
            RenderGraph,
            outputs::serve.after(RenderGraphSystems::Render).before(RenderGraphSystems::Submit),
        );
}
