//! Keeps a camera's occlusion culling away from the passes.
//!
//! Bevy culls every phase of such a camera on the device, so a pick would miss what lies behind a mesh that does not
//! block it. Our phase therefore belongs to a second view, which draws directly and so culls nothing.

use std::any::TypeId;

use bevy::pbr::{
    MeshInputUniform, MeshUniform, PhasePreprocessBindGroups, PreprocessBindGroups, PreprocessPipelines,
};
use bevy::prelude::*;
use bevy::render::batching::gpu_preprocessing::{BatchedInstanceBuffers, PreprocessWorkItemBuffers};
use bevy::render::render_resource::{CommandEncoder, ComputePassDescriptor, PipelineCache};
use bevy::render::sync_world::TemporaryRenderEntity;
use bevy::render::view::{ExtractedView, NoIndirectDrawing, RetainedViewEntity, ViewUniformOffset};

use super::phase::MeshItem;
use super::view::ViewItem;

/// The index of our second view. Bevy's own subviews of a camera, such as the UI's, have small indices.
const SUBVIEW: u32 = u32::from_be_bytes(*b"read");

/// The workgroup size of Bevy's `mesh_preprocess.wesl`, which Bevy keeps private.
const WORKGROUP_SIZE: usize = 64;

/// The view that holds the phase for a camera's passes.
pub(super) fn phase_view(view: &ViewItem) -> RetainedViewEntity {
    let own = view.extracted.retained_view_entity;
    if view.has_occlusion_culling { RetainedViewEntity { subview_index: SUBVIEW, ..own } } else { own }
}

pub(super) fn spawn_view_if_needed(view: &ViewItem, commands: &mut Commands) {
    if view.has_occlusion_culling {
        let second = ExtractedView {
            retained_view_entity: phase_view(view),
            color_grading: default(),
            ..*view.extracted
        };
        commands.spawn((second, NoIndirectDrawing, TemporaryRenderEntity::default()));
    }
}

/// Runs Bevy's mesh preprocessing for the second view. Bevy computes the meshes' transforms on the device only for the
/// views that it draws itself.
pub(super) fn preprocess_if_needed(
    world: &World,
    view_entity: Entity,
    view: &ViewItem,
    encoder: &mut CommandEncoder,
) -> Option<()> {
    let (second, phase) = (view.has_occlusion_culling.then(|| phase_view(view))?, TypeId::of::<MeshItem>());
    let buffers = world.get_resource::<BatchedInstanceBuffers<MeshUniform, MeshInputUniform>>()?;
    let mut views = world.try_query::<(&ExtractedView, &PreprocessBindGroups)>()?;
    let (_, groups) = views.iter(world).find(|(view, _)| view.retained_view_entity == second)?;
    let (PreprocessWorkItemBuffers::Direct(work_items), PhasePreprocessBindGroups::Direct(group)) =
        (buffers.phase_instance_buffers.get(&phase)?.work_item_buffers.get(&second)?, groups.get(&phase)?)
    else {
        return None;
    };
    let pipeline = world.get_resource::<PreprocessPipelines>()?.direct_preprocess.pipeline_id?;
    let pipeline = world.resource::<PipelineCache>().get_compute_pipeline(pipeline)?;
    let offset = world.get::<ViewUniformOffset>(view_entity)?.offset;
    let mut pass =
        encoder.begin_compute_pass(&ComputePassDescriptor { label: Some("readback meshes"), ..default() });
    pass.set_pipeline(pipeline);
    pass.set_bind_group(0, group, &[offset]);
    pass.dispatch_workgroups(work_items.len().div_ceil(WORKGROUP_SIZE) as u32, 1, 1);
    Some(())
}
