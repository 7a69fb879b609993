//! Draws a camera's meshes once more: for picks, selections, masks and normals.
//!
//! The meshes are the app's own. Each mesh that a pass needs gets an item in a Bevy render phase, so Bevy prepares its
//! transform, skin and morph weights. A pass then draws that item with our pipelines, as often as it needs.
//!
//! A material's fragment shader cannot be made to write an ID. So a depth texture, the *reference*, first settles which
//! surface shows in each pixel. Each mesh then writes its ID or its normal wherever its own depth matches the
//! reference.

mod bounds;
mod compiler;
mod encode;
mod known;
mod layers;
mod module;
mod pass;
mod phase;
mod pipelines;
mod probes;
mod rays;
mod recipe;
mod shading;
mod unculled;
mod unit_normals;
mod view;

use bevy::core_pipeline::schedule::Core3d;
use bevy::core_pipeline::upscaling::upscaling;
use bevy::pbr::PbrPlugin;
use bevy::prelude::*;
use bevy::render::{GpuResourceAppExt, Render, RenderApp, RenderPlugin, RenderSystems};

use self::pipelines::{CompilesInFrame, Pipelines};
use super::{Consumers, ExtractConsumers, Now, ready};

/// The systems that run only in a frame in which a pass may be drawn.
#[derive(SystemSet, Clone, Debug, PartialEq, Eq, Hash)]
struct DrawsMeshes;

/// Whether a pass may be drawn in this frame.
#[derive(Resource, Default)]
struct Demand(bool);

fn note_demand(
    mut demand: ResMut<Demand>,
    consumers: Consumers,
    probes: Res<probes::Probes>,
    mut commands: Commands,
) {
    let is_wanted =
        probes.has_cameras() || consumers.wanted().any(|source| source.subject.camera_of_meshes().is_some());
    if std::mem::replace(&mut demand.0, is_wanted) && !is_wanted {
        commands.run_system_cached(phase::retire);
        commands.run_system_cached(pass::begin_frame);
        commands.insert_resource(layers::Layers::default());
    }
}

pub(super) fn build(app: &mut App) {
    if !app.is_plugin_added::<PbrPlugin>() {
        return;
    }
    let is_synchronous =
        app.get_added_plugins::<RenderPlugin>().iter().any(|it| it.synchronous_pipeline_compilation);
    let is_wanted = |demand: Res<Demand>| demand.0;
    let extract = probes::extract
        .pipe(note_demand)
        .pipe(layers::extract)
        .run_if(|now: Res<Now>| now.jobs.matters() || now.pickers.matters());
    // Once the compiler has copies of the shaders, it must see every change to them, even in frames without demand.
    let extract_shaders = pipelines::extract
        .run_if(|demand: Res<Demand>, pipelines: Res<Pipelines>| demand.0 || pipelines.has_started());
    let queue = pass::begin_frame.pipe(layers::queue).pipe(probes::queue).pipe(pass::upload);
    let render_app = app.sub_app_mut(RenderApp);
    phase::build(render_app);
    render_app
        .insert_resource(CompilesInFrame(is_synchronous))
        .init_resource::<Demand>()
        .init_resource::<layers::InstanceIds>()
        .init_gpu_resource::<layers::Layers>()
        .init_gpu_resource::<pass::Passes>()
        .init_gpu_resource::<Pipelines>()
        .init_gpu_resource::<probes::Probes>()
        .configure_sets(Render, DrawsMeshes.run_if(is_wanted))
        .add_systems(
            ExtractSchedule,
            (extract, extract_shaders).chain().after(ExtractConsumers).before(ready::extract),
        )
        .add_systems(Render, queue.in_set(RenderSystems::QueueMeshes).in_set(DrawsMeshes))
        .add_systems(
            Core3d,
            encode::encode.pipe(layers::serve).pipe(probes::read).after(upscaling).run_if(is_wanted),
        );
}
