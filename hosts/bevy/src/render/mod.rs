//! The render world: finds the texture of each subject that is wanted, and offers it to all that read.

mod cameras;
mod closing;
mod datasets;
mod device;
mod finishers;
pub mod frame;
mod meshes;
mod outputs;
mod pointers;
mod reads;
pub mod ready;
mod selections;
mod takes;

use std::sync::Arc;
use std::time::Duration;

use bevy::core_pipeline::schedule::{Core2d, Core3d};
use bevy::core_pipeline::upscaling::upscaling;
use bevy::diagnostic::FrameCount;
use bevy::ecs::system::SystemParam;
use bevy::prelude::*;
use bevy::render::renderer::{RenderGraph, RenderGraphSystems};
use bevy::render::view::{prepare_view_attachments, prepare_view_targets};
use bevy::render::{Extract, GpuResourceAppExt, Render, RenderApp, RenderStartup, RenderSystems};
use wgpu_readback::{Config, wgpu};

use self::datasets::Datasets;
use self::device::SharedReadback;
use self::finishers::Finishers;
use self::frame::Frame;
use self::pointers::Pointers;
use self::reads::Reads;
use self::ready::Readiness;
use self::selections::Selections;
use self::takes::Takes;
use crate::clock::{Clock, SharedVerdict};
use crate::outbox::Outbox;
use crate::redraw::{self, WantsRedraw};
use crate::source::{Resolved, Subject};

/// The update that is being drawn.
#[derive(Resource, Default)]
struct Now {
    /// As in [`Clock`].
    update: u64,
    step: u64,
    verdict: Arc<SharedVerdict>,
    frame_count: u32,
    real_time: Duration,
    virtual_time: Duration,
}

fn extract_now(
    mut now: ResMut<Now>,
    clock: Extract<Res<Clock>>,
    frames: Extract<Option<Res<FrameCount>>>,
    times: Extract<(Res<Time<Real>>, Res<Time<Virtual>>)>,
) {
    *now = Now {
        update: clock.update,
        step: clock.step,
        verdict: clock.verdict.clone(),
        // The count has gone up already, at the end of the update.
        frame_count: frames.as_ref().map_or(0, |frames| frames.0.wrapping_sub(1)),
        real_time: times.0.elapsed(),
        virtual_time: times.1.elapsed(),
    };
}

/// What every consumer works with.
#[derive(SystemParam)]
struct Services<'w> {
    readback: Res<'w, SharedReadback>,
    outbox: Res<'w, Outbox>,
    now: Res<'w, Now>,
    readiness: Res<'w, Readiness>,
    finishers: Res<'w, Finishers>,
}

/// All that may want a frame.
#[derive(SystemParam)]
struct Consumers<'w> {
    reads: ResMut<'w, Reads>,
    takes: ResMut<'w, Takes>,
    datasets: ResMut<'w, Datasets>,
    selections: ResMut<'w, Selections>,
    pointers: ResMut<'w, Pointers>,
}

impl Consumers<'_> {
    /// A subject may come more than once. Those of pointers are left out.
    fn wanted(&self) -> impl Iterator<Item = &Resolved> {
        self.reads
            .wanted()
            .chain(self.takes.wanted())
            .chain(self.datasets.wanted())
            .chain(self.selections.wanted())
    }

    fn want(&self, subject: &Subject) -> bool {
        self.pointers.want(subject) || self.wanted().any(|wanted| wanted.subject == *subject)
    }

    fn await_whole_frames(&self) -> bool {
        self.reads.await_whole_frames()
            || self.takes.await_whole_frames()
            || self.datasets.wanted().next().is_some()
    }

    fn serve(&mut self, services: &Services, encoder: &mut wgpu::CommandEncoder, frame: &Frame) {
        self.reads.serve(services, encoder, frame);
        self.takes.serve(services, encoder, frame);
        self.datasets.gather(frame);
        self.selections.serve(services, encoder, frame);
        self.pointers.serve(services, encoder, frame);
    }
}

/// Tells the main world whether time may move on.
fn give_verdict(mut consumers: Consumers, services: Services) {
    let must_hold = consumers.takes.hold_time(&services) | consumers.datasets.hold_time(&services);
    services.now.verdict.give(services.now.update, must_hold);
}

/// What the consumers want is known after this.
#[derive(SystemSet, Clone, Debug, PartialEq, Eq, Hash)]
struct ExtractConsumers;

pub(crate) fn build(app: &mut App, config: Config) {
    let extract_consumers =
        (reads::extract, takes::extract, datasets::extract, selections::extract, pointers::extract);
    app.sub_app_mut(RenderApp)
        .init_resource::<Now>()
        .init_resource::<WantsRedraw>()
        .init_resource::<Finishers>()
        .init_resource::<Reads>()
        .init_resource::<Takes>()
        .init_resource::<Datasets>()
        .init_resource::<Selections>()
        .init_gpu_resource::<Readiness>()
        .init_gpu_resource::<Pointers>()
        .init_gpu_resource::<outputs::Taps>()
        .add_systems(RenderStartup, device::start(config))
        .add_systems(
            ExtractSchedule,
            (
                extract_now,
                extract_consumers.in_set(ExtractConsumers),
                ready::extract,
                closing::extract,
                redraw::request,
            )
                .chain(),
        )
        .add_systems(
            Render,
            outputs::tap_windows
                .in_set(RenderSystems::PrepareViews)
                .after(prepare_view_attachments)
                .before(prepare_view_targets)
                .ambiguous_with_all(),
        )
        .add_systems(
            Render,
            (
                closing::replace.after(RenderSystems::ExtractCommands).before(RenderSystems::PrepareViews),
                closing::clean_up.in_set(RenderSystems::Cleanup),
            ),
        )
        // Cameras with one target share their textures, so each is read before the next one draws.
        .add_systems(Core2d, cameras::serve.after(upscaling))
        .add_systems(Core3d, cameras::serve.after(upscaling))
        .add_systems(
            RenderGraph,
            (
                ready::judge.in_set(RenderGraphSystems::Begin),
                (outputs::serve, datasets::record, give_verdict)
                    .chain()
                    .after(RenderGraphSystems::Render)
                    .before(RenderGraphSystems::Submit),
            ),
        );
    meshes::build(app);
}
