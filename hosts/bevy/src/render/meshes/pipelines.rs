//! A material's prepass pipeline, changed to write what a pass wants.

use std::any::TypeId;
use std::sync::Arc;

use bevy::asset::load_embedded_asset;
use bevy::material::MaterialProperties;
use bevy::material::key::{ErasedMaterialPipelineKey, ErasedMeshPipelineKey};
use bevy::mesh::MeshVertexBufferLayoutRef;
use bevy::pbr::{
    MeshPipelineKey, PrepassFragmentShader, PrepassPipeline, PrepassPipelineSpecializer, PrepassVertexShader,
};
use bevy::prelude::*;
use bevy::render::render_resource::binding_types::uniform_buffer;
use bevy::render::render_resource::*;
use bevy::render::renderer::RenderDevice;

pub(super) const DEPTH_FORMAT: TextureFormat = TextureFormat::Depth32Float;
pub(super) const NORMAL_FORMAT: TextureFormat = TextureFormat::Rgba16Float;
pub(super) const ID_FORMAT: TextureFormat = TextureFormat::R32Uint;

/// What one draw of a mesh writes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Role {
    Depth,
    /// n / 2 + ½.
    Normal,
    Id,
    /// A material that discards has no way to write an ID. So it first marks what it keeps in the stencil...
    Cutout,
    /// ...and then the ID goes there, and the mark is cleared.
    IdInCutout,
}

/// How a mesh is drawn in one view, whatever the role.
pub(super) struct Shading<'a> {
    /// `None` for one that is drawn as its bare geometry.
    pub material: Option<(TypeId, &'a Arc<MaterialProperties>)>,
    pub mesh_key: MeshPipelineKey,
    pub layout: &'a MeshVertexBufferLayoutRef,
    pub cull_mode: Option<Face>,
}

impl Shading<'_> {
    /// A material without shaders for the prepass may never have been in one, and its `specialize` may not suit that.
    pub fn takes_part(material: &MaterialProperties) -> bool {
        let has_shader =
            material.get_shader(PrepassVertexShader).or(material.get_shader(PrepassFragmentShader)).is_some();
        has_shader && material.prepass_enabled && material.material_layout.is_some()
    }

    pub fn may_discard(&self) -> bool {
        self.material.is_some_and(|(_, it)| {
            it.alpha_mode != AlphaMode::Opaque && it.get_shader(PrepassFragmentShader).is_some()
        })
    }

    /// Whether its vertices may lie outside its `Aabb`.
    pub fn moves_vertices(&self) -> bool {
        self.layout.0.contains(Mesh::ATTRIBUTE_JOINT_INDEX)
            || self.mesh_key.contains(MeshPipelineKey::MORPH_TARGETS)
            || self.material.is_some_and(|(_, it)| it.get_shader(PrepassVertexShader).is_some())
    }
}

#[derive(Resource)]
pub(super) struct Pipelines {
    specialized: SpecializedMeshPipelines<Specializer>,
    id_shader: Handle<Shader>,
    /// That of the depth and stencil beside IDs.
    pub depth_stencil_format: TextureFormat,
}

impl FromWorld for Pipelines {
    fn from_world(world: &mut World) -> Self {
        let has_floats =
            world.resource::<RenderDevice>().features().contains(WgpuFeatures::DEPTH32FLOAT_STENCIL8);
        Self {
            specialized: default(),
            id_shader: load_embedded_asset!(world.resource::<AssetServer>(), "instance_id.wgsl"),
            depth_stencil_format: if has_floats {
                TextureFormat::Depth32FloatStencil8
            } else {
                TextureFormat::Depth24PlusStencil8
            },
        }
    }
}

pub(super) fn id_layout() -> BindGroupLayoutDescriptor {
    let entries = BindGroupLayoutEntries::single(ShaderStages::FRAGMENT, uniform_buffer::<UVec4>(true));
    BindGroupLayoutDescriptor::new("readback instance ID", &entries)
}

impl Pipelines {
    /// `None` if the mesh lacks an attribute that its material's prepass needs.
    pub fn get(
        &mut self,
        shading: &Shading,
        role: Role,
        prepass: &PrepassPipeline,
        cache: &PipelineCache,
    ) -> Option<CachedRenderPipelineId> {
        let mut mesh_key =
            shading.mesh_key | MeshPipelineKey::DEPTH_PREPASS | MeshPipelineKey::PREPASS_READS_MATERIAL;
        mesh_key.set(MeshPipelineKey::MAY_DISCARD, shading.may_discard());
        mesh_key.set(MeshPipelineKey::NORMAL_PREPASS, role == Role::Normal);
        let material = ErasedMaterialPipelineKey {
            type_id: shading.material.map_or(TypeId::of::<()>(), |(type_id, _)| type_id),
            mesh_key: ErasedMeshPipelineKey::new(mesh_key),
            material_key: shading.material.map(|(_, it)| it.material_key.clone()).unwrap_or_default(),
        };
        let key = Key { material, role, may_discard: shading.may_discard(), cull_mode: shading.cull_mode };
        self.specialized.get_pipeline(&key, shading.layout).or_else(|| {
            let bare = || {
                Arc::new(MaterialProperties {
                    material_layout: Some(prepass.empty_layout.clone()),
                    ..default()
                })
            };
            let properties = shading.material.map_or_else(bare, |(_, it)| it.clone());
            let specializer = Specializer {
                prepass: PrepassPipelineSpecializer { pipeline: prepass.clone(), properties },
                id_shader: self.id_shader.clone(),
                depth_stencil_format: self.depth_stencil_format,
            };
            let specialized = self.specialized.specialize(cache, &specializer, key, shading.layout);
            specialized.inspect_err(|cause| warn_once!("a mesh is left out of picks and masks: {cause}")).ok()
        })
    }
}

#[derive(Clone, PartialEq, Eq, Hash)]
struct Key {
    material: ErasedMaterialPipelineKey,
    role: Role,
    may_discard: bool,
    cull_mode: Option<Face>,
}

struct Specializer {
    prepass: PrepassPipelineSpecializer,
    id_shader: Handle<Shader>,
    depth_stencil_format: TextureFormat,
}

impl SpecializedMeshPipeline for Specializer {
    type Key = Key;

    fn specialize(
        &self,
        key: Key,
        layout: &MeshVertexBufferLayoutRef,
    ) -> Result<RenderPipelineDescriptor, SpecializedMeshPipelineError> {
        let mut descriptor = self.prepass.specialize(key.material, layout)?;
        descriptor.label = Some(format!("readback {:?}", key.role).into());
        descriptor.primitive.cull_mode = key.cull_mode;
        let with_targets = |targets| descriptor.fragment.clone().map(|own| FragmentState { targets, ..own });
        descriptor.fragment = match key.role {
            Role::Depth => with_targets(Vec::new()).filter(|_| key.may_discard),
            Role::Normal => with_targets(vec![Some(NORMAL_FORMAT.into())]),
            Role::Cutout => with_targets(vec![Some(ColorTargetState {
                write_mask: ColorWrites::empty(),
                ..ID_FORMAT.into()
            })]),
            Role::Id | Role::IdInCutout => {
                descriptor.layout[1] = id_layout();
                Some(FragmentState {
                    shader: self.id_shader.clone(),
                    targets: vec![Some(ID_FORMAT.into())],
                    ..default()
                })
            }
        };
        let bias = descriptor.depth_stencil.as_ref().map(|own| own.bias).unwrap_or_default();
        descriptor.depth_stencil = Some(DepthStencilState { bias, ..self.depth_stencil(key.role) });
        Ok(descriptor)
    }
}

impl Specializer {
    /// The stencil's reference is 1.
    fn depth_stencil(&self, role: Role) -> DepthStencilState {
        let stencil = |compare, pass_op| {
            let face = StencilFaceState { compare, pass_op, ..StencilFaceState::IGNORE };
            StencilState { front: face, back: face, read_mask: 1, write_mask: 1 }
        };
        let is_tested = role != Role::IdInCutout;
        DepthStencilState {
            format: if matches!(role, Role::Depth | Role::Normal) {
                DEPTH_FORMAT
            } else {
                self.depth_stencil_format
            },
            depth_write_enabled: Some(is_tested),
            depth_compare: Some(if is_tested {
                CompareFunction::GreaterEqual
            } else {
                CompareFunction::Always
            }),
            stencil: match role {
                Role::Cutout => stencil(CompareFunction::Always, StencilOperation::Replace),
                Role::IdInCutout => stencil(CompareFunction::Equal, StencilOperation::Zero),
                Role::Depth | Role::Normal | Role::Id => default(),
            },
            bias: default(),
        }
    }
}
