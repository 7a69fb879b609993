//! Draws full-size pictures of a camera's meshes, called layers: their normals, or an ID for each mesh.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use bevy::ecs::entity::EntityHashMap;
use bevy::prelude::*;
use bevy::render::Extract;
use bevy::render::render_resource::RenderPipeline;
use bevy::render::renderer::{RenderAdapter, RenderAdapterInfo, RenderContext, ViewQuery};
use bevy::render::texture::CachedTexture;
use bevy::render::view::ExtractedView;
use wgpu_readback::wgpu;

use super::encode::Refusal;
use super::pass::{Draw, DrawUniform, Pass, PassBuilder, Placement, Reference, Step};
use super::pipelines::{Compiling, MeshPipelines};
use super::recipe::{DEPTH_FORMAT, Geometry, ID_FORMAT, MAPPED_NORMAL_FORMAT, NORMAL_FORMAT, Role};
use super::shading::{Meshes, Shading};
use super::unit_normals::{self, UnitNormals};
use super::view::{View, ViewItem};
use crate::ReadbackError;
use crate::render::frame::Frame;
use crate::render::{Consumers, Services};
use crate::source::Subject;

/// The ID of each mesh that has been in a mask and still exists. IDs are reused and stay small, so that a 16-bit file
/// holds them.
#[derive(Resource, Default)]
pub(super) struct InstanceIds {
    by_mesh: EntityHashMap<u32>,
    freed: BTreeSet<u32>,
    highest: u32,
}

impl InstanceIds {
    fn of(&mut self, mesh: Entity) -> u32 {
        *self.by_mesh.entry(mesh).or_insert_with(|| {
            self.freed.pop_first().unwrap_or_else(|| {
                self.highest += 1;
                self.highest
            })
        })
    }
}

/// The layers that are drawn in this frame, each with its camera.
#[derive(Resource, Default)]
pub(super) struct Layers(Vec<(Entity, Frame)>);

pub(super) fn extract(
    consumers: Consumers,
    mut ids: ResMut<InstanceIds>,
    meshes: Extract<Query<(), With<Mesh3d>>>,
) {
    if consumers
        .wanted()
        .any(|source| matches!(source.subject, Subject::Instances(_) | Subject::Pickables { .. }))
    {
        let InstanceIds { by_mesh, freed, .. } = &mut *ids;
        freed.extend(by_mesh.extract_if(|mesh, _| !meshes.contains(*mesh)).map(|(_, id)| id));
    }
}

pub(super) fn queue(
    mut consumers: Consumers,
    views: Query<View>,
    meshes: Meshes,
    mut builder: PassBuilder,
    (mut ids, mut layers): (ResMut<InstanceIds>, ResMut<Layers>),
    (services, adapter, info): (Services, Res<RenderAdapter>, Res<RenderAdapterInfo>),
) {
    layers.0.clear();
    for subject in &Vec::from_iter(consumers.wanted().map(|source| source.subject.clone())) {
        let Some(view) = views.iter().find(|view| Some(view.camera()) == subject.camera_of_meshes()) else {
            continue;
        };
        if layers.0.iter().any(|(_, frame)| frame.subject == *subject) {
            continue;
        }
        // Masks and normals use the camera's depth as their reference, so that they agree with its picture and its
        // distances. A selection cannot, since it also finds meshes that write no depth. Nor can wgpu's GL backend read
        // that depth with MSAA (https://github.com/gfx-rs/wgpu/issues/2117).
        let is_unreadable = info.backend == wgpu::Backend::Gl && view.msaa.samples() > 1;
        let wants_cameras_depth =
            !matches!(subject, Subject::Pickables { .. }) && view.draws_full_depth() && !is_unreadable;
        if wants_cameras_depth && !view.can_bind_depth() && !services.now.is_last {
            // The read came too late in the update to make the depth bindable. The next frame's depth will be.
            continue;
        }
        let layer = Layer {
            subject,
            view: &view,
            adapter: &adapter,
            uses_cameras_depth: wants_cameras_depth && view.can_bind_depth(),
        };
        match layer.add_passes(&meshes, &mut builder, &mut ids) {
            Ok(frame) => layers.0.push((view.camera(), frame)),
            Err(Obstacle::Compiling) => {}
            Err(Obstacle::Lasting(cause)) => {
                consumers.fail(&services, subject, &ReadbackError::CannotDraw(cause))
            }
        }
    }
}

/// Why a layer is not drawn in this frame.
enum Obstacle {
    Compiling,
    Lasting(String),
}

impl From<Compiling> for Obstacle {
    fn from(_: Compiling) -> Self {
        Self::Compiling
    }
}

/// One subject in one frame.
struct Layer<'a> {
    subject: &'a Subject,
    view: &'a ViewItem<'a, 'a>,
    adapter: &'a wgpu::Adapter,
    /// Whether the camera's depth is the reference. Otherwise the layer draws a reference of its own.
    uses_cameras_depth: bool,
}

/// A mesh of a layer.
struct Member<'a> {
    shading: Shading<'a>,
    /// The pipelines for the layer's picture, and then for the layer's own reference, if it has one.
    pipelines: MeshPipelines,
    /// The pipeline that writes the material's normals, with any normal map.
    mapped: Option<MeshPipelines>,
}

impl Layer<'_> {
    fn has_normals(&self) -> bool {
        matches!(self.subject, Subject::Normals(_))
    }

    /// Shifts the picture, so that each pixel's centre lies where the camera has its sample 0.
    fn placement(&self) -> Placement {
        Placement {
            corner: 0.5 - self.view.first_sample(),
            depth_range: self.view.depth_range(),
            pixel: None,
        }
    }

    fn takes_in(&self, shading: &Shading) -> bool {
        match self.subject {
            Subject::Pickables { seen_through, .. } => !seen_through.contains(&shading.entity.id()),
            _ => shading.writes_depth(),
        }
    }

    fn member<'a>(&self, shading: Shading<'a>, builder: &mut PassBuilder) -> Result<Member<'a>, Obstacle> {
        let is_reference_multisampled = self.uses_cameras_depth && self.view.msaa.samples() > 1;
        let role = if self.has_normals() {
            Role::Normal { is_reference_multisampled }
        } else {
            Role::Id { is_reference_multisampled }
        };
        let pipelines = if self.uses_cameras_depth {
            builder.pipelines.for_mesh(&shading, Geometry::WITHOUT_HOLES, &[role])
        } else {
            builder.pipelines.for_mesh(&shading, Geometry::with_holes(&shading), &[role, Role::Reference])
        };
        let may_map_normals = self.has_normals() && shading.has_normals() && shading.has_prepass_fragment();
        let mapped = if may_map_normals {
            builder.pipelines.for_mesh(&shading, &[Geometry::Prepass], &[Role::MappedNormal])?
        } else {
            None
        };
        let Some(pipelines) = pipelines? else {
            let (mesh, material) = (shading.entity.id(), shading.material_name());
            return Err(Obstacle::Lasting(format!(
                "the mesh {mesh}, of the material {material}, cannot be drawn again; see the log for why, or hide it"
            )));
        };
        Ok(Member { shading, pipelines, mapped })
    }

    fn members<'a>(
        &self,
        meshes: &'a Meshes,
        builder: &mut PassBuilder,
    ) -> Result<Vec<Member<'a>>, Obstacle> {
        let visible = self.view.visible.get::<Mesh3d>().into_iter().flat_map(|class| class.iter_visible());
        let shadings =
            visible.filter_map(|(_, mesh)| meshes.shading(self.view, *mesh)).filter(|it| self.takes_in(it));
        // Collect first, so that every mesh orders its pipelines before a missing one ends the loop.
        let members = Vec::from_iter(shadings.map(|shading| self.member(shading, builder)));
        let mut members = members.into_iter().collect::<Result<Vec<_>, _>>()?;
        // Where two meshes have exactly the same depth, the one drawn later shows. Bevy draws alpha-masked meshes
        // later, so we do too.
        members.sort_by_key(|member| member.shading.material.alpha_mode != AlphaMode::Opaque);
        Ok(members)
    }

    fn add_passes(
        &self,
        meshes: &Meshes,
        builder: &mut PassBuilder,
        ids: &mut InstanceIds,
    ) -> Result<Frame, Obstacle> {
        let (view, placement) = (self.view, self.placement());
        let unit_normals = self.has_normals().then(|| self.unit_normals(builder)).transpose();
        let (members, unit_normals) = (self.members(meshes, builder)?, unit_normals?);
        let (reference, reference_corner) = if self.uses_cameras_depth {
            (Reference::OfCamera, view.extracted.viewport.xy().as_ivec2())
        } else {
            let draws =
                members.iter().map(|it| Draw::new(it.shading.entity, &it.pipelines, 1, placement)).collect();
            (builder.add_reference(view, view.size(), draws), IVec2::ZERO)
        };
        let uniform = DrawUniform {
            pixel_from_world: placement.pixel_from_world(view),
            reference_corner,
            id: 0,
            has_reference: 1,
        };
        let (mut draws, mut instances) = (Vec::new(), BTreeMap::new());
        for Member { shading, pipelines, .. } in &members {
            let id = if self.has_normals() { 0 } else { ids.of(shading.entity.id()) };
            instances.insert(id, shading.entity.id());
            builder.prepare(view, shading);
            draws.push(builder.with_uniform(
                Draw::new(shading.entity, pipelines, 0, placement),
                DrawUniform { id, ..uniform },
            ));
        }
        let format = if self.has_normals() { NORMAL_FORMAT } else { ID_FORMAT };
        let [mut picture, depth] = [format, DEPTH_FORMAT].map(|format| builder.texture(format, view.size()));
        builder.add(view, Step::Meshes(Pass::new(Some(&picture), &depth, reference, draws)));
        if let Some((pipeline, format)) = unit_normals {
            let mapped = self.add_mapped_normals(&members, &depth, builder);
            let of_geometry = std::mem::replace(&mut picture, builder.texture(format, view.size()));
            let (inputs, output) =
                ([of_geometry.default_view, mapped.default_view], picture.default_view.clone());
            builder.add(view, Step::UnitNormals(UnitNormals { pipeline, inputs, output }));
        }
        let instances = (!self.has_normals()).then(|| Arc::new(instances));
        Ok(Frame {
            lens: Some(view.lens()),
            shift: placement.corner,
            instances,
            ..Frame::whole(self.subject.clone(), &picture.texture)
        })
    }

    /// The pipeline that normalizes the normals, and the format that it draws to.
    fn unit_normals(
        &self,
        builder: &mut PassBuilder,
    ) -> Result<(RenderPipeline, wgpu::TextureFormat), Obstacle> {
        let format = unit_normals::output_format(self.adapter);
        let refused = |failure| {
            Obstacle::Lasting(format!("this device cannot draw normals ({failure:?}); use another backend"))
        };
        Ok((builder.pipelines.unit_normals(format)?.map_err(refused)?, format))
    }

    /// Adds the pass that draws the materials' normals. `depth` comes from the pass that drew the geometry's normals.
    fn add_mapped_normals(
        &self,
        members: &[Member],
        depth: &CachedTexture,
        builder: &mut PassBuilder,
    ) -> CachedTexture {
        let draw = |member: &Member| {
            Some(Draw::new(member.shading.entity, member.mapped.as_ref()?, 0, self.placement()))
        };
        let mapped = builder.texture(MAPPED_NORMAL_FORMAT, self.view.size());
        let pass = Pass::new(None, depth, Reference::None, members.iter().filter_map(draw).collect());
        builder.add(
            self.view,
            Step::Meshes(Pass { color: Some((mapped.default_view.clone(), 0.5)), keeps_depth: true, ..pass }),
        );
        mapped
    }
}

/// Offers a camera's layers to the consumers, or fails them if wgpu has refused the passes. The refusal is piped on to
/// the next system.
pub(super) fn serve(
    In(refusal): In<Refusal>,
    view: ViewQuery<&ExtractedView>,
    layers: Res<Layers>,
    mut consumers: Consumers,
    services: Services,
    mut context: RenderContext,
) -> Refusal {
    let camera = view.into_inner().retained_view_entity.main_entity.id();
    for (_, frame) in layers.0.iter().filter(|(of, _)| *of == camera) {
        match &refusal {
            None => consumers.serve(&services, context.command_encoder(), frame),
            Some(cause) => {
                let message = format!(
                    "a mesh of camera {camera} cannot be drawn again; mend its material's prepass: {cause}"
                );
                consumers.fail(&services, &frame.subject, &ReadbackError::CannotDraw(message));
            }
        }
    }
    refusal
}
