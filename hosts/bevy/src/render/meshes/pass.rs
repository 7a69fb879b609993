//! Lists the draws of a pass, and encodes them.

use bevy::core_pipeline::prepass::MotionVectorPrepass;
use bevy::ecs::query::QueryData;
use bevy::ecs::system::SystemParam;
use bevy::pbr::{
    MeshPipelineKey, PreparedMaterial, PrepassPipeline, PrepassViewBindGroup, RenderMaterialInstances,
    RenderMeshInstances, SpecializedMaterialPipelineCache,
};
use bevy::prelude::*;
use bevy::render::camera::{ExtractedCamera, TemporalJitter};
use bevy::render::erased_render_asset::ErasedRenderAssets;
use bevy::render::mesh::RenderMesh;
use bevy::render::render_asset::RenderAssets;
use bevy::render::render_phase::{DrawFunctions, PhaseItemExtraIndex, ViewSortedRenderPhases};
use bevy::render::render_resource::*;
use bevy::render::renderer::{RenderContext, RenderDevice, ViewQuery};
use bevy::render::sync_world::MainEntity;
use bevy::render::texture::{CachedTexture, TextureCache};
use bevy::render::view::{ExtractedView, RenderVisibleEntities};
use wgpu_readback::wgpu;

use super::phase::{DrawBare, DrawWithMaterial, MeshItem};
use super::pipelines::{Pipelines, Role, Shading, id_layout};
use crate::render::frame::Lens;

#[derive(QueryData)]
pub(super) struct View {
    pub extracted: &'static ExtractedView,
    camera: &'static ExtractedCamera,
    pub visible: &'static RenderVisibleEntities,
    pub msaa: &'static Msaa,
    jitter: Option<&'static TemporalJitter>,
    has_motion_vectors: Has<MotionVectorPrepass>,
}

impl ViewItem<'_, '_> {
    pub fn camera(&self) -> Entity {
        self.extracted.retained_view_entity.main_entity.id()
    }

    pub fn size(&self) -> UVec2 {
        self.extracted.viewport.zw()
    }

    pub fn lens(&self) -> Lens {
        Lens::new(self.extracted, self.camera, self.jitter, self.size())
    }
}

/// Those of this frame.
#[derive(Resource, Default)]
pub(super) struct Passes {
    passes: Vec<Pass>,
    /// Has each number at that many steps from its start. With it, how many there are.
    ids: Option<(BindGroup, u32)>,
}

/// The bytes from one number to the next. No device asks for a coarser alignment.
const ID_STEP: u32 = 256;

pub(super) struct Pass {
    pub camera: Entity,
    /// With the grey that it is cleared to.
    pub color: Option<(CachedTexture, f64)>,
    pub depth: CachedTexture,
    pub draws: Vec<Draw>,
}

pub(super) struct Draw {
    pub mesh: MainEntity,
    pub pipeline: CachedRenderPipelineId,
    /// Where the camera's viewport starts in the pass's target. It may reach far outside.
    pub corner: Vec2,
    /// The only pixel to draw, if not all are.
    pub pixel: Option<UVec2>,
    pub id: Option<u32>,
}

/// Whether a mesh can be drawn in some role.
pub(super) enum Availability {
    Ready(CachedRenderPipelineId),
    Compiling,
    /// The camera does not draw it either, or its pipeline has failed.
    Absent,
}

#[derive(SystemParam)]
pub(super) struct Meshes<'w> {
    meshes: Res<'w, RenderAssets<RenderMesh>>,
    instances: Res<'w, RenderMeshInstances>,
    materials: Res<'w, ErasedRenderAssets<PreparedMaterial>>,
    material_instances: Res<'w, RenderMaterialInstances>,
    main_pipelines: Res<'w, SpecializedMaterialPipelineCache>,
    cache: Res<'w, PipelineCache>,
}

impl Meshes<'_> {
    /// `None` unless the camera itself draws the mesh.
    pub fn shading(&self, view: &ViewItem, entity: MainEntity) -> Option<Shading<'_>> {
        let main_pipeline = *self.main_pipelines.get(&view.extracted.retained_view_entity)?.get(&entity)?;
        self.cache.get_render_pipeline(main_pipeline)?;
        let instance = self.instances.render_mesh_queue_data(entity)?;
        let (mesh, material) = (
            self.meshes.get(instance.mesh_asset_id())?,
            self.material_instances.instances.get(&entity)?.asset_id,
        );
        let properties = &self.materials.get(material)?.properties;
        // Bevy's commands choose their bind groups by these two, so the pipeline's layout must too.
        let mut mesh_key =
            MeshPipelineKey::from_msaa_samples(1) | MeshPipelineKey::from_bits_retain(mesh.key_bits.bits());
        mesh_key.set(MeshPipelineKey::MOTION_VECTOR_PREPASS, view.has_motion_vectors);
        mesh_key.set(MeshPipelineKey::LIGHTMAPPED, instance.lightmap_slab_index().is_some());
        Some(Shading {
            material: Shading::takes_part(properties).then_some((material.type_id(), properties)),
            mesh_key,
            layout: &mesh.layout,
            cull_mode: self.cache.get_render_pipeline_descriptor(main_pipeline).primitive.cull_mode,
        })
    }
}

#[derive(SystemParam)]
pub(super) struct PassBuilder<'w> {
    pub pipelines: ResMut<'w, Pipelines>,
    prepass: Res<'w, PrepassPipeline>,
    phases: ResMut<'w, ViewSortedRenderPhases<MeshItem>>,
    draw_functions: Res<'w, DrawFunctions<MeshItem>>,
    passes: ResMut<'w, Passes>,
    textures: ResMut<'w, TextureCache>,
    device: Res<'w, RenderDevice>,
}

impl PassBuilder<'_> {
    pub fn pipeline(&mut self, meshes: &Meshes, shading: &Shading, role: Role) -> Availability {
        use bevy::shader::ShaderCacheError::{CreateShaderModule, ProcessShaderError};
        let Some(id) = self.pipelines.get(shading, role, &self.prepass, &meshes.cache) else {
            return Availability::Absent;
        };
        match meshes.cache.get_render_pipeline_state(id) {
            CachedPipelineState::Ok(_) => Availability::Ready(id),
            CachedPipelineState::Err(ProcessShaderError(_) | CreateShaderModule(_)) => Availability::Absent,
            _ => Availability::Compiling,
        }
    }

    /// It can be drawn to and read.
    pub fn texture(&mut self, format: TextureFormat, size: UVec2) -> CachedTexture {
        let readable = if format.has_stencil_aspect() {
            TextureUsages::empty()
        } else {
            TextureUsages::COPY_SRC | TextureUsages::TEXTURE_BINDING
        };
        let descriptor = TextureDescriptor {
            label: Some("readback meshes"),
            size: Extent3d { width: size.x, height: size.y, depth_or_array_layers: 1 },
            mip_level_count: 1,
            sample_count: 1,
            dimension: TextureDimension::D2,
            format,
            usage: TextureUsages::RENDER_ATTACHMENT | readable,
            view_formats: &[],
        };
        self.textures.get(&self.device, descriptor)
    }

    /// Has a pass drawn in this frame.
    pub fn add(&mut self, meshes: &Meshes, view: &ViewItem, pass: Pass) {
        let functions = self.draw_functions.read();
        let (with_material, bare) = (functions.id::<DrawWithMaterial>(), functions.id::<DrawBare>());
        let phase = self.phases.entry(view.extracted.retained_view_entity).or_default();
        for &Draw { mesh, .. } in &pass.draws {
            let has_material = meshes.shading(view, mesh).is_some_and(|shading| shading.material.is_some());
            let asset = meshes.instances.mesh_asset_id(mesh).and_then(|id| meshes.meshes.get(id));
            phase.add_retained(MeshItem {
                mesh,
                draw_function: if has_material { with_material } else { bare },
                is_indexed: asset.is_some_and(RenderMesh::indexed),
                // Bevy fills it in, unless it has no place for the mesh yet.
                batch_range: 0..0,
                extra_index: PhaseItemExtraIndex::None,
            });
        }
        let Some(highest) = pass.draws.iter().filter_map(|draw| draw.id).max() else {
            return self.passes.passes.push(pass);
        };
        if self.passes.ids.as_ref().is_none_or(|(_, count)| *count <= highest) {
            let count = (highest + 1).next_power_of_two();
            self.passes.ids = Some((bind_ids(&self.device, &meshes.cache, count), count));
        }
        self.passes.passes.push(pass);
    }
}

fn bind_ids(device: &RenderDevice, cache: &PipelineCache, count: u32) -> BindGroup {
    let mut contents = vec![0; count as usize * ID_STEP as usize];
    contents
        .chunks_mut(ID_STEP as usize)
        .zip(0u32..)
        .for_each(|(entry, id)| entry[..4].copy_from_slice(&id.to_le_bytes()));
    let label = Some("readback instance IDs");
    let buffer = device.create_buffer_with_data(&BufferInitDescriptor {
        label,
        contents: &contents,
        usage: BufferUsages::UNIFORM,
    });
    let entry = BufferBinding { buffer: &buffer, offset: 0, size: Some(UVec4::min_size()) };
    device.create_bind_group(
        label,
        &cache.get_bind_group_layout(&id_layout()),
        &BindGroupEntries::single(entry),
    )
}

pub(super) fn begin_frame(mut passes: ResMut<Passes>, mut phases: ResMut<ViewSortedRenderPhases<MeshItem>>) {
    passes.passes.clear();
    phases.clear();
}

pub(super) fn draw(
    world: &World,
    view: ViewQuery<&ExtractedView>,
    passes: Res<Passes>,
    mut context: RenderContext,
) {
    let (view_entity, view) = (view.entity(), view.into_inner());
    let (camera, size) = (view.retained_view_entity.main_entity.id(), view.viewport.zw().as_vec2());
    let Some(phase) = world.resource::<ViewSortedRenderPhases<MeshItem>>().get(&view.retained_view_entity)
    else {
        return;
    };
    let (cache, empty_group) =
        (world.resource::<PipelineCache>(), &world.resource::<PrepassViewBindGroup>().empty_bind_group);
    let mut functions = world.resource::<DrawFunctions<MeshItem>>().write();
    functions.prepare(world);

    for Pass { color, depth, draws, .. } in passes.passes.iter().filter(|pass| pass.camera == camera) {
        let color = color.as_ref().map(|&(ref texture, grey)| RenderPassColorAttachment {
            view: &texture.default_view,
            depth_slice: None,
            resolve_target: None,
            ops: cleared(wgpu::Color { r: grey, g: grey, b: grey, a: 0.0 }),
        });
        let mut pass = context.begin_tracked_render_pass(RenderPassDescriptor {
            label: Some("readback meshes"),
            color_attachments: &Vec::from_iter(color.map(Some)),
            depth_stencil_attachment: Some(RenderPassDepthStencilAttachment {
                view: &depth.default_view,
                depth_ops: Some(cleared(0.0)),
                stencil_ops: depth.texture.format().has_stencil_aspect().then_some(cleared(0)),
            }),
            ..default()
        });
        pass.set_stencil_reference(1);
        for &Draw { mesh, pipeline, corner, pixel, id } in draws {
            let item = phase.items.get(&MeshItem::key(mesh)).filter(|item| !item.batch_range.is_empty());
            let (Some(item), Some(pipeline)) = (item, cache.get_render_pipeline(pipeline)) else { continue };
            pass.set_render_pipeline(pipeline);
            pass.set_viewport(corner.x, corner.y, size.x, size.y, 0.0, 1.0);
            pixel.into_iter().for_each(|pixel| pass.set_scissor_rect(pixel.x, pixel.y, 1, 1));
            match id.zip(passes.ids.as_ref()) {
                Some((id, (ids, _))) => pass.set_bind_group(1, ids, &[id * ID_STEP]),
                None => pass.set_bind_group(1, empty_group, &[]),
            }
            if let Some(Err(cause)) =
                functions.get_mut(item.draw_function).map(|it| it.draw(world, &mut pass, view_entity, item))
            {
                warn_once!("a mesh is left out of picks and masks: {cause}");
            }
        }
    }
}

fn cleared<V>(value: V) -> Operations<V> {
    Operations { load: LoadOp::Clear(value), store: StoreOp::Store }
}
