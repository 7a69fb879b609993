//! Derives a pipeline for our passes from a material's pipeline.

use std::any::TypeId;
use std::borrow::Cow;
use std::sync::Arc;

use bevy::material::MaterialProperties;
use bevy::material::key::{ErasedMaterialPipelineKey, ErasedMeshPipelineKey};
use bevy::pbr::{MeshPipelineKey, PrepassPipelineSpecializer};
use bevy::prelude::*;
use bevy::render::render_resource::binding_types::{texture_2d, texture_2d_multisampled, uniform_buffer};
use bevy::render::render_resource::*;
use wgpu_readback::wgpu;
use wgpu_readback::wgpu::naga::ShaderStage;

use super::compiler::{CompileContext, Failure};
use super::module::Module;
use super::pass::DrawUniform;
use super::shading::Shading;

pub(super) const DEPTH_FORMAT: TextureFormat = TextureFormat::Depth32Float;
pub(super) const ID_FORMAT: TextureFormat = TextureFormat::R32Uint;
/// The target holds the bits of floats, since wgpu's GL backend may be unable to draw to `Rgba32Float`.
pub(super) const NORMAL_FORMAT: TextureFormat = TextureFormat::Rgba32Uint;
pub(super) const MAPPED_NORMAL_FORMAT: TextureFormat = TextureFormat::Rgba16Float;

/// Whose vertex stage draws a mesh.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Geometry {
    /// The vertex stage of the material's main pass, which puts the mesh exactly where the picture has it.
    Main,
    /// The vertex stage of the material's prepass, whose fragment stage can cut holes.
    Prepass,
    /// Bevy's default vertex stage, which ignores the material. It serves a material whose own stage is in SPIR-V, or
    /// has immediate data.
    Bare,
}

impl Geometry {
    /// The geometries to try in turn, if the reference already has the mesh's holes.
    pub const WITHOUT_HOLES: &[Self] = &[Self::Main, Self::Bare];

    /// The geometries to try in turn, if the material must cut its holes itself.
    pub fn with_holes(shading: &Shading) -> &'static [Self] {
        if shading.may_discard() { &[Self::Prepass, Self::Main, Self::Bare] } else { Self::WITHOUT_HOLES }
    }
}

/// What one draw of a mesh writes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Role {
    /// Only depth, as the reference for `Id` and `Normal`.
    Reference,
    /// The mesh's ID, where its depth matches the reference.
    Id { is_reference_multisampled: bool },
    /// The mesh's vertex normal and its depth, where that depth matches the reference.
    Normal { is_reference_multisampled: bool },
    /// The normal of the material's prepass, as n / 2 + ½, where `Normal` has left exactly the same depth.
    MappedNormal,
}

impl Role {
    /// Whether the reference is multisampled. Gives `None` for a role whose fragment stage is not in `surface.wgsl`.
    fn is_reference_multisampled(self) -> Option<bool> {
        match self {
            Self::Id { is_reference_multisampled } | Self::Normal { is_reference_multisampled } => {
                Some(is_reference_multisampled)
            }
            Self::Reference | Self::MappedNormal => None,
        }
    }

    fn target(self) -> Option<TextureFormat> {
        match self {
            Self::Reference => None,
            Self::Id { .. } => Some(ID_FORMAT),
            Self::Normal { .. } => Some(NORMAL_FORMAT),
            Self::MappedNormal => Some(MAPPED_NORMAL_FORMAT),
        }
    }
}

/// The bind group layout of `surface.wgsl`. It is group 1, which none of Bevy's vertex stages uses.
pub(super) fn surface_layout(is_reference_multisampled: bool) -> BindGroupLayoutDescriptor {
    // wgpu's GL backend can load depth only if it is bound as unfilterable floats
    // (https://github.com/gfx-rs/wgpu/issues/4524).
    let floats = TextureSampleType::Float { filterable: false };
    let reference =
        if is_reference_multisampled { texture_2d_multisampled(floats) } else { texture_2d(floats) };
    let entries = BindGroupLayoutEntries::sequential(
        ShaderStages::FRAGMENT,
        (uniform_buffer::<DrawUniform>(true), reference),
    );
    BindGroupLayoutDescriptor::new("readback surface", &entries)
}

/// Everything that the compiler's thread needs to make a pipeline.
pub(super) struct Recipe {
    role: Role,
    vertex: VertexState,
    /// The material's own fragment stage, if the role runs it.
    fragment: Option<FragmentState>,
    layouts: [BindGroupLayout; 4],
    primitive: PrimitiveState,
    bias: DepthBiasState,
}

impl Recipe {
    pub fn new(shading: &Shading, geometry: Geometry, role: Role) -> Result<Self, Failure> {
        let (main, prepass) = (shading.main(), shading.prepass);
        let RenderPipelineDescriptor { vertex, fragment, .. } = match geometry {
            Geometry::Main => RenderPipelineDescriptor { fragment: None, ..main.clone() },
            Geometry::Prepass | Geometry::Bare => specialize_prepass(shading, geometry, role)?,
        };
        // Use the layouts of the groups that the draw really binds, whatever the material asks for. A shader that needs
        // other groups then fails as it is compiled, where the error is caught, and not as it is drawn.
        let of_main = |group: usize| main.layout.get(group).unwrap_or(&prepass.empty_layout);
        let view = match geometry {
            Geometry::Main => of_main(0),
            _ if shading.has_motion_vectors => &prepass.view_layout_motion_vectors,
            _ => &prepass.view_layout_no_motion_vectors,
        };
        let own = role.is_reference_multisampled().map_or(prepass.empty_layout.clone(), surface_layout);
        let material = if geometry == Geometry::Bare { &prepass.empty_layout } else { of_main(3) };
        Ok(Self {
            role,
            vertex,
            fragment: fragment
                .filter(|_| geometry == Geometry::Prepass && role.is_reference_multisampled().is_none()),
            layouts: [view, &own, of_main(2), material]
                .map(|layout| shading.cache.get_bind_group_layout(layout)),
            primitive: main.primitive,
            bias: main.depth_stencil.as_ref().map(|it| it.bias).unwrap_or_default(),
        })
    }

    pub fn make(self, context: &mut CompileContext) -> Result<wgpu::RenderPipeline, Failure> {
        let device = context.device.wgpu_device().clone();
        let vertex = context.module(&self.vertex.shader, &self.vertex.shader_defs)?;
        let fragment = match (&self.fragment, self.role.is_reference_multisampled()) {
            (Some(own), _) if self.role == Role::MappedNormal && !writes_normal(own, context)? => {
                return Err(Failure::NoNormal);
            }
            (Some(own), _) => Some((
                context.module(&own.shader, &own.shader_defs)?.on_device.clone(),
                own.entry_point.as_deref(),
            )),
            (None, Some(is_multisampled)) => Some(self.surface_stage(&device, &vertex, is_multisampled)),
            (None, None) => None,
        };
        let layout = device.create_pipeline_layout(&wgpu::PipelineLayoutDescriptor {
            label: None,
            bind_group_layouts: &self.layouts.each_ref().map(|layout| Some(&**layout)),
            immediate_size: 0,
        });
        // The draw binds the mesh's vertices, and no other buffer.
        let buffer = self.vertex.buffers.first().map(|buffer| wgpu::VertexBufferLayout {
            array_stride: buffer.array_stride,
            step_mode: buffer.step_mode,
            attributes: &buffer.attributes,
        });
        let vertex_constants = borrowed(&self.vertex.constants);
        let fragment_constants = self.fragment.as_ref().map_or(Vec::new(), |own| borrowed(&own.constants));
        let targets = Vec::from_iter(self.role.target().map(|format| Some(format.into())));
        let is_mapped = self.role == Role::MappedNormal;
        Ok(device.create_render_pipeline(&wgpu::RenderPipelineDescriptor {
            label: Some("readback meshes"),
            layout: Some(&layout),
            vertex: wgpu::VertexState {
                module: &vertex.on_device,
                entry_point: self.vertex.entry_point.as_deref(),
                compilation_options: wgpu::PipelineCompilationOptions {
                    constants: &vertex_constants,
                    ..default()
                },
                buffers: &[buffer],
            },
            fragment: fragment.as_ref().map(|(module, entry_point)| wgpu::FragmentState {
                module,
                entry_point: *entry_point,
                compilation_options: wgpu::PipelineCompilationOptions {
                    constants: &fragment_constants,
                    ..default()
                },
                targets: &targets,
            }),
            primitive: self.primitive,
            depth_stencil: Some(DepthStencilState {
                format: DEPTH_FORMAT,
                depth_write_enabled: Some(!is_mapped),
                depth_compare: Some(if is_mapped {
                    CompareFunction::Equal
                } else {
                    CompareFunction::GreaterEqual
                }),
                stencil: default(),
                bias: self.bias,
            }),
            multisample: default(),
            multiview_mask: None,
            cache: None,
        }))
    }

    /// Compiles `surface.wgsl` to follow the given vertex stage, and names its entry point for this role.
    fn surface_stage(
        &self,
        device: &wgpu::Device,
        vertex: &Module,
        is_multisampled: bool,
    ) -> (wgpu::ShaderModule, Option<&'static str>) {
        let outputs = vertex.outputs(ShaderStage::Vertex, self.vertex.entry_point.as_deref());
        let normal =
            outputs.iter().find(|output| output.name == Some("world_normal") && output.is_smooth_vec3);
        let source = format!(
            "alias Reference = {}<f32>;\nconst NORMAL_LOCATION = {}u;\n{}",
            if is_multisampled { "texture_multisampled_2d" } else { "texture_2d" },
            normal.map_or(0, |normal| normal.location),
            include_str!("surface.wgsl")
        );
        let entry_point = match (self.role, normal) {
            (Role::Id { .. }, _) => "id",
            (_, Some(_)) => "vertex_normal",
            (_, None) => "triangle_normal",
        };
        let descriptor = wgpu::ShaderModuleDescriptor {
            label: Some("readback surface"),
            source: wgpu::ShaderSource::Wgsl(source.into()),
        };
        (device.create_shader_module(descriptor), Some(entry_point))
    }
}

fn borrowed<'a>(constants: &'a [(Cow<'static, str>, f64)]) -> Vec<(&'a str, f64)> {
    constants.iter().map(|(name, value)| (&**name, *value)).collect()
}

fn specialize_prepass(
    shading: &Shading,
    geometry: Geometry,
    role: Role,
) -> Result<RenderPipelineDescriptor, Failure> {
    let mut mesh_key =
        shading.mesh_key() | MeshPipelineKey::DEPTH_PREPASS | MeshPipelineKey::PREPASS_READS_MATERIAL;
    mesh_key.set(MeshPipelineKey::MOTION_VECTOR_PREPASS, shading.has_motion_vectors);
    mesh_key.set(MeshPipelineKey::MAY_DISCARD, role == Role::Reference);
    mesh_key.set(
        MeshPipelineKey::NORMAL_PREPASS,
        shading.has_normals() && matches!(role, Role::Normal { .. } | Role::MappedNormal),
    );
    let (type_id, properties) = if geometry == Geometry::Bare {
        let material_layout = Some(shading.prepass.empty_layout.clone());
        (TypeId::of::<()>(), Arc::new(MaterialProperties { material_layout, ..default() }))
    } else {
        (shading.material_type, shading.material.clone())
    };
    let key = ErasedMaterialPipelineKey {
        type_id,
        mesh_key: ErasedMeshPipelineKey::new(mesh_key),
        material_key: properties.material_key.clone(),
    };
    let specializer = PrepassPipelineSpecializer { pipeline: shading.prepass.clone(), properties };
    specializer.specialize(key, &shading.mesh.layout).map_err(|cause| Failure::Invalid(cause.to_string()))
}

/// Whether a prepass's fragment stage writes a normal. It may instead only discard, or return a colour. Its first
/// output counts as a normal if it has Bevy's name for one, or if it exists only when normals are asked for.
fn writes_normal(fragment: &FragmentState, context: &mut CompileContext) -> Result<bool, Failure> {
    let first_output = |module: &Module| {
        let outputs = module.outputs(ShaderStage::Fragment, fragment.entry_point.as_deref());
        outputs.iter().find(|output| output.location == 0).map(|output| output.name == Some("normal"))
    };
    let Some(has_bevys_name) = first_output(&*context.module(&fragment.shader, &fragment.shader_defs)?)
    else {
        return Ok(false);
    };
    let mut other_defs = fragment.shader_defs.clone();
    other_defs.retain(|def| *def != "NORMAL_PREPASS".into());
    Ok(has_bevys_name
        || context.module(&fragment.shader, &other_defs).is_ok_and(|module| first_output(&module).is_none()))
}
