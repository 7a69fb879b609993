//! The render phase that has Bevy prepare a mesh for our passes.

use std::any::TypeId;
use std::ops::Range;

use bevy::app::SubApp;
use bevy::ecs::entity::EntityHash;
use bevy::pbr::{
    DrawMesh, MeshInputUniform, MeshPipeline, MeshUniform, SetMaterialBindGroup, SetMeshBindGroup,
    SetMeshViewBindGroup, SetPrepassEmptyMaterialBindGroup, SetPrepassViewBindGroup,
};
use bevy::prelude::*;
use bevy::render::batching::gpu_preprocessing::{
    self, BatchedInstanceBuffers, IndirectParametersBuffers, PhaseBatchedInstanceBuffers,
    PhaseIndirectParametersBuffers,
};
use bevy::render::batching::no_gpu_preprocessing::{self, BatchedInstanceBuffer};
use bevy::render::render_phase::{
    AddRenderCommand, CachedRenderPipelinePhaseItem, DrawFunctionId, DrawFunctions, DrawFunctionsInternal,
    PhaseItem, PhaseItemExtraIndex, SortedPhaseItem, ViewSortedRenderPhases,
};
use bevy::render::render_resource::CachedRenderPipelineId;
use bevy::render::sync_world::MainEntity;
use bevy::render::view::ExtractedView;
use bevy::render::{GpuResourceAppExt, Render, RenderSystems};
use indexmap::IndexMap;

use super::DrawsMeshes;
use super::recipe::Geometry;

// These commands leave the pipeline and bind group 1 to `encode_pass`.
type DrawMain = (SetMeshViewBindGroup<0>, SetMeshBindGroup<2>, SetMaterialBindGroup<3>, DrawMesh);
type DrawPrepass = (SetPrepassViewBindGroup<0>, SetMeshBindGroup<2>, SetMaterialBindGroup<3>, DrawMesh);
type DrawBare =
    (SetPrepassViewBindGroup<0>, SetMeshBindGroup<2>, SetPrepassEmptyMaterialBindGroup<3>, DrawMesh);

type GpuInstances = BatchedInstanceBuffers<MeshUniform, MeshInputUniform>;

pub(super) fn draw_function(
    functions: &DrawFunctionsInternal<MeshItem>,
    geometry: Geometry,
) -> DrawFunctionId {
    match geometry {
        Geometry::Main => functions.id::<DrawMain>(),
        Geometry::Prepass => functions.id::<DrawPrepass>(),
        Geometry::Bare => functions.id::<DrawBare>(),
    }
}

/// Does what Bevy's `SortedRenderPhasePlugin` does. That plugin's systems could not be turned off in frames that draw
/// nothing.
pub(super) fn build(render_app: &mut SubApp) {
    let batch_on_cpu = no_gpu_preprocessing::batch_and_prepare_sorted_render_phase::<MeshItem, MeshPipeline>;
    let batch_on_gpu = gpu_preprocessing::batch_and_prepare_sorted_render_phase::<MeshItem, MeshPipeline>;
    let collect = gpu_preprocessing::collect_buffers_for_phase::<MeshItem, MeshPipeline>;
    let systems = (
        (
            batch_on_cpu.run_if(resource_exists::<BatchedInstanceBuffer<MeshUniform>>),
            batch_on_gpu.run_if(resource_exists::<GpuInstances>),
        )
            .in_set(RenderSystems::PrepareResourcesBatchPhases),
        collect
            .run_if(resource_exists::<GpuInstances>)
            .in_set(RenderSystems::PrepareResourcesCollectPhaseBuffers),
    );
    render_app
        .init_resource::<DrawFunctions<MeshItem>>()
        .add_render_command::<MeshItem, DrawMain>()
        .add_render_command::<MeshItem, DrawPrepass>()
        .add_render_command::<MeshItem, DrawBare>()
        .init_gpu_resource::<ViewSortedRenderPhases<MeshItem>>()
        .init_gpu_resource::<PhaseBatchedInstanceBuffers<MeshItem, MeshUniform>>()
        .init_gpu_resource::<PhaseIndirectParametersBuffers<MeshItem>>()
        .add_systems(Render, systems.in_set(DrawsMeshes));
}

/// Removes the phase's buffers, for which Bevy would otherwise make bind groups in every frame.
pub(super) fn retire(
    instances: Option<ResMut<GpuInstances>>,
    indirect: Option<ResMut<IndirectParametersBuffers>>,
) {
    if let Some((mut instances, mut indirect)) = instances.zip(indirect) {
        instances.phase_instance_buffers.remove(&TypeId::of::<MeshItem>());
        indirect.remove(&TypeId::of::<MeshItem>());
    }
}

pub(super) struct MeshItem {
    mesh: MainEntity,
    is_indexed: bool,
    /// Bevy's batching fills this in. It stays empty if Bevy has no instance data for the mesh yet.
    pub batch_range: Range<u32>,
    extra_index: PhaseItemExtraIndex,
}

impl MeshItem {
    pub fn new(mesh: MainEntity, is_indexed: bool) -> Self {
        Self { mesh, is_indexed, batch_range: 0..0, extra_index: PhaseItemExtraIndex::None }
    }

    /// The item's key in the phase. No draw command uses the render world's entity, so a placeholder will do.
    pub fn key(mesh: MainEntity) -> (Entity, MainEntity) {
        (Entity::PLACEHOLDER, mesh)
    }
}

impl PhaseItem for MeshItem {
    /// Each mesh has a pixel or an ID of its own, so each needs its own draw.
    const AUTOMATIC_BATCHING: bool = false;

    fn entity(&self) -> Entity {
        Self::key(self.mesh).0
    }

    fn main_entity(&self) -> MainEntity {
        self.mesh
    }

    /// Bevy uses this only to batch items. Each draw of a pass chooses its own function.
    fn draw_function(&self) -> DrawFunctionId {
        DrawFunctionId(0)
    }

    fn batch_range(&self) -> &Range<u32> {
        &self.batch_range
    }

    fn batch_range_mut(&mut self) -> &mut Range<u32> {
        &mut self.batch_range
    }

    fn extra_index(&self) -> PhaseItemExtraIndex {
        self.extra_index.clone()
    }

    fn batch_range_and_extra_index_mut(&mut self) -> (&mut Range<u32>, &mut PhaseItemExtraIndex) {
        (&mut self.batch_range, &mut self.extra_index)
    }
}

/// The phase is never sorted.
impl SortedPhaseItem for MeshItem {
    type SortKey = ();

    fn sort_key(&self) {}

    fn recalculate_sort_keys(_: &mut IndexMap<(Entity, MainEntity), Self, EntityHash>, _: &ExtractedView) {}

    fn indexed(&self) -> bool {
        self.is_indexed
    }
}

/// Bevy uses this only to batch items.
impl CachedRenderPipelinePhaseItem for MeshItem {
    fn cached_pipeline(&self) -> CachedRenderPipelineId {
        CachedRenderPipelineId::INVALID
    }
}
