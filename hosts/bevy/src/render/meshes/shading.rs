//! How Bevy draws a mesh in one view.

use std::any::TypeId;
use std::sync::Arc;

use bevy::ecs::system::SystemParam;
use bevy::material::MaterialProperties;
use bevy::pbr::{
    MaterialVertexShader, MeshPipelineKey, PreparedMaterial, PrepassFragmentShader, PrepassPipeline,
    PrepassVertexShader, RenderMaterialInstances, RenderMeshInstances, SpecializedMaterialPipelineCache,
};
use bevy::prelude::*;
use bevy::render::erased_render_asset::ErasedRenderAssets;
use bevy::render::mesh::RenderMesh;
use bevy::render::render_asset::RenderAssets;
use bevy::render::render_resource::{CachedRenderPipelineId, PipelineCache, RenderPipelineDescriptor};
use bevy::render::sync_world::MainEntity;

use super::view::ViewItem;

#[derive(SystemParam)]
pub(super) struct Meshes<'w> {
    meshes: Res<'w, RenderAssets<RenderMesh>>,
    instances: Res<'w, RenderMeshInstances>,
    materials: Res<'w, ErasedRenderAssets<PreparedMaterial>>,
    material_instances: Res<'w, RenderMaterialInstances>,
    main_pipelines: Res<'w, SpecializedMaterialPipelineCache>,
    cache: Res<'w, PipelineCache>,
    prepass: Res<'w, PrepassPipeline>,
}

impl Meshes<'_> {
    /// How the camera draws the mesh, or `None` if it does not draw it.
    pub fn shading(&self, view: &ViewItem, entity: MainEntity) -> Option<Shading<'_>> {
        let main_id = *self.main_pipelines.get(&view.extracted.retained_view_entity)?.get(&entity)?;
        self.cache.get_render_pipeline(main_id)?;
        let material = self.material_instances.instances.get(&entity)?.asset_id;
        Some(Shading {
            entity,
            main_id,
            mesh: self.meshes.get(self.instances.mesh_asset_id(entity)?)?,
            material_type: material.type_id(),
            material: &self.materials.get(material)?.properties,
            has_motion_vectors: view.has_motion_vectors,
            cache: &self.cache,
            prepass: &self.prepass,
        })
    }
}

pub(super) struct Shading<'a> {
    pub entity: MainEntity,
    /// The pipeline of the main pass. It identifies the material's type, the mesh's attributes and the view's settings.
    pub main_id: CachedRenderPipelineId,
    pub mesh: &'a RenderMesh,
    pub material_type: TypeId,
    pub material: &'a Arc<MaterialProperties>,
    pub has_motion_vectors: bool,
    pub cache: &'a PipelineCache,
    pub prepass: &'a PrepassPipeline,
}

/// What may take a mesh's vertices outside the `Aabb` of its asset.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Displacement {
    /// Skinning, for which Bevy can keep the `Aabb` up to date.
    Skin,
    /// Morph targets, or the material's own vertex shader.
    Unbounded,
}

impl Shading<'_> {
    pub fn main(&self) -> &RenderPipelineDescriptor {
        self.cache.get_render_pipeline_descriptor(self.main_id)
    }

    pub fn mesh_key(&self) -> MeshPipelineKey {
        MeshPipelineKey::from_bits_retain(self.mesh.key_bits.bits())
    }

    /// `AsBindGroup` labels a material's layout with the name of its type.
    pub fn material_name(&self) -> &str {
        self.material.material_layout.as_ref().map_or("without a name", |layout| &layout.label)
    }

    /// Whether the main pass writes the mesh's depth, which it does not for a blended mesh.
    pub fn writes_depth(&self) -> bool {
        self.main().depth_stencil.as_ref().is_some_and(|it| it.depth_write_enabled == Some(true))
    }

    pub fn has_normals(&self) -> bool {
        self.mesh.layout.0.contains(Mesh::ATTRIBUTE_NORMAL)
    }

    /// Whether the material has a fragment shader for the prepass, which may discard or bend normals.
    pub fn has_prepass_fragment(&self) -> bool {
        let material = self.material;
        material.prepass_enabled
            && material.material_layout.is_some()
            && material.get_shader(PrepassFragmentShader).is_some()
    }

    pub fn may_discard(&self) -> bool {
        self.material.alpha_mode != AlphaMode::Opaque && self.has_prepass_fragment()
    }

    pub fn displacement(&self) -> Option<Displacement> {
        let has_vertex_shader = self
            .material
            .get_shader(MaterialVertexShader)
            .or(self.material.get_shader(PrepassVertexShader))
            .is_some();
        if has_vertex_shader || self.mesh_key().contains(MeshPipelineKey::MORPH_TARGETS) {
            Some(Displacement::Unbounded)
        } else {
            self.mesh.layout.0.contains(Mesh::ATTRIBUTE_JOINT_INDEX).then_some(Displacement::Skin)
        }
    }
}
