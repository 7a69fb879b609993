//! The phase that has Bevy prepare a mesh for drawing.

use std::ops::Range;

use bevy::ecs::entity::EntityHash;
use bevy::pbr::{
    DrawMesh, SetMaterialBindGroup, SetMeshBindGroup, SetPrepassEmptyMaterialBindGroup,
    SetPrepassViewBindGroup,
};
use bevy::prelude::*;
use bevy::render::render_phase::{
    CachedRenderPipelinePhaseItem, DrawFunctionId, PhaseItem, PhaseItemExtraIndex, SortedPhaseItem,
};
use bevy::render::render_resource::CachedRenderPipelineId;
use bevy::render::sync_world::MainEntity;
use bevy::render::view::ExtractedView;
use indexmap::IndexMap;

/// The pass sets the pipeline and group 1.
pub(super) type DrawWithMaterial =
    (SetPrepassViewBindGroup<0>, SetMeshBindGroup<2>, SetMaterialBindGroup<3>, DrawMesh);
pub(super) type DrawBare =
    (SetPrepassViewBindGroup<0>, SetMeshBindGroup<2>, SetPrepassEmptyMaterialBindGroup<3>, DrawMesh);

pub(super) struct MeshItem {
    pub mesh: MainEntity,
    pub draw_function: DrawFunctionId,
    pub is_indexed: bool,
    pub batch_range: Range<u32>,
    pub extra_index: PhaseItemExtraIndex,
}

impl MeshItem {
    /// No command looks at a mesh's entity in the render world.
    pub fn key(mesh: MainEntity) -> (Entity, MainEntity) {
        (Entity::PLACEHOLDER, mesh)
    }
}

impl PhaseItem for MeshItem {
    /// Each mesh has a pixel or a number of its own, and so a draw.
    const AUTOMATIC_BATCHING: bool = false;

    fn entity(&self) -> Entity {
        Self::key(self.mesh).0
    }

    fn main_entity(&self) -> MainEntity {
        self.mesh
    }

    fn draw_function(&self) -> DrawFunctionId {
        self.draw_function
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

/// It is never sorted.
impl SortedPhaseItem for MeshItem {
    type SortKey = ();

    fn sort_key(&self) {}

    fn recalculate_sort_keys(_: &mut IndexMap<(Entity, MainEntity), Self, EntityHash>, _: &ExtractedView) {}

    fn indexed(&self) -> bool {
        self.is_indexed
    }
}

/// Bevy looks at it only to batch items.
impl CachedRenderPipelinePhaseItem for MeshItem {
    fn cached_pipeline(&self) -> CachedRenderPipelineId {
        CachedRenderPipelineId::INVALID
    }
}
