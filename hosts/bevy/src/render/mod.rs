//! The render world: finds the texture of each subject that is wanted, and offers it to every consumer.

mod cameras;
mod closing;
mod device;
mod files;
mod finishers;
pub mod frame;
mod meshes;
mod outputs;
mod pointers;
mod reads;
pub mod ready;
mod selections;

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

use self::device::SharedReadback;
use self::files::Jobs;
use self::files::objects::Objects;
use self::finishers::Finishers;
use self::frame::Frame;
use self::pointers::Pointers;
use self::reads::Reads;
use self::ready::Readiness;
use self::selections::Selections;
use crate::clock::{Clock, SharedVerdict};
use crate::outbox::Outbox;
use crate::redraw::{self, WantsRedraw};
use crate::source::{Resolved, Subject};
use crate::{AnyJob, PickEntities, ReadbackError, RecordDataset, Recording};

/// The update that is being drawn.
#[derive(Resource, Default)]
struct Now {
    /// The counts of updates and steps, as in [`Clock`].
    update: u64,
    step: u64,
    verdict: Arc<SharedVerdict>,
    frame_count: u32,
    real_time: Duration,
    virtual_time: Duration,
    /// The app exits after this update.
    is_last: bool,
    /// Whether the main world has anything to read.
    jobs: Presence,
    /// Whether the main world has a camera with `PickEntities`.
    pickers: Presence,
}

/// Whether the main world has something now, or had it in the previous update. Systems must run for that one extra
/// frame, to notice that it has gone.
#[derive(Clone, Copy, Default)]
struct Presence {
    now: bool,
    before: bool,
}

impl Presence {
    fn followed_by(self, now: bool) -> Self {
        Self { now, before: self.now }
    }

    fn matters(self) -> bool {
        self.now || self.before
    }
}

/// Extracts the clock, and whether the plugin is in use. No other system of the render world runs in every frame of an
/// app that never uses the plugin.
fn extract_now(
    (mut now, mut readiness): (ResMut<Now>, ResMut<Readiness>),
    clock: Extract<Res<Clock>>,
    frames: Extract<Option<Res<FrameCount>>>,
    times: Extract<(Res<Time<Real>>, Res<Time<Virtual>>)>,
    (jobs, pickers): (Extract<Query<(), AnyJob>>, Extract<Query<(), With<PickEntities>>>),
    exits: Extract<Res<Messages<AppExit>>>,
    startup: Extract<ready::Startup>,
) {
    *now = Now {
        update: clock.update,
        step: clock.step,
        verdict: clock.verdict.clone(),
        // Bevy has already incremented the count, at the end of the update.
        frame_count: frames.as_ref().map_or(0, |frames| frames.0.wrapping_sub(1)),
        real_time: times.0.elapsed(),
        virtual_time: times.1.elapsed(),
        is_last: !exits.is_empty(),
        jobs: now.jobs.followed_by(!jobs.is_empty()),
        pickers: now.pickers.followed_by(!pickers.is_empty()),
    };
    readiness.watch_startup(&startup);
    if !now.jobs.matters() {
        now.verdict.give(now.update, false);
    }
}

/// The resources that every consumer needs.
#[derive(SystemParam)]
struct Services<'w> {
    readback: Res<'w, SharedReadback>,
    outbox: Res<'w, Outbox>,
    now: Res<'w, Now>,
    readiness: Res<'w, Readiness>,
    finishers: Res<'w, Finishers>,
    objects: Res<'w, Objects>,
}

/// Every kind of job that may want a frame.
#[derive(SystemParam)]
struct Consumers<'w> {
    reads: ResMut<'w, Reads>,
    recordings: ResMut<'w, Jobs<Recording>>,
    datasets: ResMut<'w, Jobs<RecordDataset>>,
    selections: ResMut<'w, Selections>,
    pointers: ResMut<'w, Pointers>,
}

impl Consumers<'_> {
    /// The sources that the jobs want, except for the pointers'. A subject may come more than once.
    fn wanted(&self) -> impl Iterator<Item = &Resolved> {
        self.reads
            .wanted()
            .chain(self.recordings.wanted())
            .chain(self.datasets.wanted())
            .chain(self.selections.wanted())
    }

    fn want(&self, subject: &Subject) -> bool {
        self.pointers.want(subject) || self.wanted().any(|wanted| wanted.subject == *subject)
    }

    /// Fails every job that wants `subject`, which the plugin cannot draw.
    fn fail(&mut self, services: &Services, subject: &Subject, error: &ReadbackError) {
        self.reads.fail(services, subject, error);
        self.datasets.fail(services, subject, error);
        self.selections.fail(services, subject, error);
    }

    fn await_loaded_frames(&self) -> bool {
        self.reads.await_loaded_frames()
            || self.recordings.await_loaded_frames()
            || self.datasets.await_loaded_frames()
    }

    fn serve(&mut self, services: &Services, encoder: &mut wgpu::CommandEncoder, frame: &Frame) {
        self.reads.serve(services, encoder, frame);
        self.recordings.serve(services, encoder, frame);
        self.datasets.serve(services, encoder, frame);
        self.selections.serve(services, encoder, frame);
        self.pointers.serve(services, encoder, frame);
    }
}

/// Fails whatever has waited too long, and tells the main world whether time may move on.
fn end_frame(mut consumers: Consumers, services: Services) {
    consumers.reads.end_frame(&services);
    let must_hold = consumers.recordings.end_frame(&services) | consumers.datasets.end_frame(&services);
    services.now.verdict.give(services.now.update, must_hold);
}

/// After this set, it is known what the consumers want.
#[derive(SystemSet, Clone, Debug, PartialEq, Eq, Hash)]
struct ExtractConsumers;

/// Adds the render world's systems. Bevy's scheduler spends time on each system, even on one that does not run. So
/// consecutive steps are piped into one system, here and in `meshes`.
pub(crate) fn build(app: &mut App, config: Config) {
    let is_busy = |now: Res<Now>| now.jobs.matters();
    let may_judge =
        |now: Res<Now>, readiness: Res<Readiness>| now.jobs.matters() || readiness.samples_startup();
    let extract_consumers = reads::extract
        .pipe(files::extract::<Recording>)
        .pipe(files::extract::<RecordDataset>)
        .pipe(files::objects::extract)
        .pipe(selections::extract)
        .pipe(pointers::extract)
        .pipe(closing::extract);
    app.sub_app_mut(RenderApp)
        .init_resource::<Now>()
        .init_resource::<WantsRedraw>()
        .init_resource::<Finishers>()
        .init_resource::<Reads>()
        .init_resource::<Jobs<Recording>>()
        .init_resource::<Jobs<RecordDataset>>()
        .init_resource::<Objects>()
        .init_resource::<Selections>()
        .init_gpu_resource::<Readiness>()
        .init_gpu_resource::<Pointers>()
        .init_gpu_resource::<outputs::Taps>()
        .add_systems(RenderStartup, device::start(config))
        .add_systems(
            ExtractSchedule,
            (
                extract_now,
                extract_consumers.in_set(ExtractConsumers).run_if(is_busy),
                ready::extract.run_if(may_judge),
                redraw::request.run_if(|wants: Res<WantsRedraw>| wants.0),
            )
                .chain(),
        )
        .add_systems(
            Render,
            outputs::tap_windows
                .in_set(RenderSystems::PrepareViews)
                .after(prepare_view_attachments)
                .before(prepare_view_targets)
                .ambiguous_with_all()
                .run_if(|now: Res<Now>, taps: Res<outputs::Taps>| now.jobs.matters() || !taps.is_empty()),
        )
        .add_systems(
            Render,
            (
                closing::replace.after(RenderSystems::ExtractCommands).before(RenderSystems::PrepareViews),
                closing::clean_up.in_set(RenderSystems::Cleanup),
            )
                .distributive_run_if(any_with_component::<closing::Replacement>),
        )
        // Cameras with one target share their textures, so each is read before the next one draws.
        .add_systems(Core2d, cameras::serve.after(upscaling).run_if(is_busy))
        .add_systems(Core3d, cameras::serve.after(upscaling).run_if(is_busy))
        .add_systems(
            RenderGraph,
            (
                ready::judge.in_set(RenderGraphSystems::Begin).run_if(may_judge),
                outputs::serve
                    .pipe(end_frame)
                    .after(RenderGraphSystems::Render)
                    .before(RenderGraphSystems::Submit)
                    .run_if(is_busy),
            ),
        );
    meshes::build(app);
}
