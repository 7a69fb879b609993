//! Draws a camera's meshes once more, with their materials' prepass shaders: for picks, masks and normals.
//!
//! The meshes are the app's own. Each that a pass needs gets an item in a phase of Bevy's kind, which sees to its transform,
//! skin and morph weights. A pass then draws that item with pipelines of its own, as often as it likes.

mod layers;
mod pass;
mod phase;
mod pipelines;
mod probes;
mod rays;

use bevy::asset::embedded_asset;
use bevy::core_pipeline::schedule::Core3d;
use bevy::core_pipeline::upscaling::upscaling;
use bevy::pbr::{MeshPipeline, PbrPlugin};
use bevy::prelude::*;
use bevy::render::render_phase::{AddRenderCommand, DrawFunctions, SortedRenderPhasePlugin};
use bevy::render::{GpuResourceAppExt, Render, RenderApp, RenderSystems};

use self::phase::{DrawBare, DrawWithMaterial, MeshItem};
use super::{ExtractConsumers, ready};

pub(super) fn build(app: &mut App) {
    if !app.is_plugin_added::<PbrPlugin>() {
        return;
    }
    embedded_asset!(app, "instance_id.wgsl");
    app.add_plugins(SortedRenderPhasePlugin::<MeshItem, MeshPipeline>::new(default()));
    app.sub_app_mut(RenderApp)
        .init_resource::<DrawFunctions<MeshItem>>()
        .add_render_command::<MeshItem, DrawWithMaterial>()
        .add_render_command::<MeshItem, DrawBare>()
        .init_resource::<layers::InstanceIds>()
        .init_gpu_resource::<layers::Layers>()
        .init_gpu_resource::<pass::Passes>()
        .init_gpu_resource::<pipelines::Pipelines>()
        .init_gpu_resource::<probes::Probes>()
        .add_systems(
            ExtractSchedule,
            (layers::extract, probes::extract).after(ExtractConsumers).before(ready::extract),
        )
        .add_systems(
            Render,
            (pass::begin_frame, layers::queue, probes::queue).chain().in_set(RenderSystems::QueueMeshes),
        )
        .add_systems(Core3d, (pass::draw, layers::serve, probes::read).chain().after(upscaling));
}
