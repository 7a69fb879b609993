//! Finds the meshes that cover the pixel under each pointer.
//!
//! Each candidate mesh is drawn to a texel of its own in a small texture, with the viewport moved so that the pointer's
//! pixel falls on that texel. That finds every mesh along the ray, as `Pickable` needs, without writing any ID.

use std::collections::VecDeque;

use bevy::ecs::entity::{EntityHashMap, EntityHashSet};
use bevy::math::{DMat4, DVec2};
use bevy::picking::backend::HitData;
use bevy::prelude::*;
use bevy::render::Extract;
use bevy::render::camera::DirtySpecializations;
use bevy::render::renderer::{RenderContext, ViewQuery};
use bevy::render::sync_world::MainEntity;
use bevy::render::texture::CachedTexture;
use bevy::render::view::ExtractedView;
use wgpu_readback::{Format, Pending, Pixels, Request, Type, wgpu};

use super::bounds::MainWorldBounds;
use super::encode::Refusal;
use super::known::KnownMeshes;
use super::pass::{Draw, DrawUniform, Pass, PassBuilder, Placement, Reference, Step};
use super::pipelines::{Compiling, MeshPipelines, Pipelines};
use super::rays::PixelRay;
use super::recipe::{DEPTH_FORMAT, Geometry, NORMAL_FORMAT, Role};
use super::shading::{Meshes, Shading};
use super::view::{View, ViewItem};
use crate::PickEntities;
use crate::picking::{Answer, Picking, Question};
use crate::redraw::{Freshness, WantsRedraw};
use crate::render::Services;

/// The texels in a row of the texture.
const COLUMNS: u32 = 64;

/// How many probes of one camera may await their results. While that many do, no new probe is drawn.
const MAX_AWAITED: usize = 4;

#[derive(Resource, Default)]
pub(super) struct Probes {
    cameras: EntityHashMap<CameraProbes>,
    /// The skinned meshes whose bounds can be trusted.
    following_skin: EntityHashSet,
}

impl Probes {
    pub fn has_cameras(&self) -> bool {
        !self.cameras.is_empty()
    }
}

#[derive(Default)]
struct CameraProbes {
    /// The meshes that the camera has drawn, or `None` before its first frame.
    known: Option<KnownMeshes>,
    /// The questions, each with the meshes whose bounds its ray meets.
    questions: Vec<(Question, Vec<MainEntity>)>,
    /// The probe that this frame draws. A probe without meshes has no texture.
    drawn: Option<(Probe, Option<CachedTexture>)>,
    awaited: VecDeque<(Probe, Option<Pending<Pixels>>)>,
    latest: Vec<Answer>,
    latest_update: u64,
    freshness: Freshness,
}

/// One frame's questions, each with the meshes that were drawn for it. The meshes' texels are in the same order.
struct Probe {
    questions: Vec<(Question, Vec<Entity>)>,
    world_from_clip: DMat4,
    size: DVec2,
    update: u64,
}

pub(super) fn extract(
    mut probes: ResMut<Probes>,
    picking: Extract<Res<Picking>>,
    cameras: Extract<Query<(Entity, &Camera, &GlobalTransform), (With<PickEntities>, With<Camera3d>)>>,
    bounds: Extract<MainWorldBounds>,
    services: Services,
    mut redraw: ResMut<WantsRedraw>,
) {
    let Probes { cameras: of_cameras, following_skin } = &mut *probes;
    of_cameras.retain(|camera, _| cameras.get(*camera).is_ok_and(|(_, camera, _)| camera.is_active));
    *following_skin = if picking.questions.is_empty() { default() } else { bounds.following_skin() };
    for (entity, camera, transform) in cameras.iter().filter(|(_, camera, _)| camera.is_active) {
        let probes = of_cameras.entry(entity).or_default();
        let ask = |question: &Question| {
            let ray = PixelRay::new(camera, transform, question.pixel);
            (*question, ray.map_or(Vec::new(), |ray| bounds.meshes_near(&ray)))
        };
        let questions =
            Vec::from_iter(picking.questions.iter().filter(|question| question.camera == entity).map(ask));
        let has_moved = !questions.iter().map(|(it, _)| it).eq(probes.questions.iter().map(|(it, _)| it));
        probes.questions = questions;
        let has_news = probes.send_answers(entity, &picking);
        if !probes.questions.is_empty() {
            redraw.0 |= probes.freshness.wants_redraw(
                services.now.update,
                has_moved || has_news,
                probes.latest_update,
            );
        }
    }
}

impl CameraProbes {
    /// Posts the answers that have arrived. Returns whether they differ from the previous answers.
    fn send_answers(&mut self, camera: Entity, picking: &Picking) -> bool {
        let mut has_news = false;
        while let Some((probe, texels)) =
            self.awaited.pop_front_if(|(_, texels)| texels.as_ref().is_none_or(Pending::is_ready))
        {
            let answers = match texels.map(Pending::wait).transpose() {
                Ok(texels) => {
                    probe.answers(texels.as_ref().and_then(|it| it.as_slice().ok()).unwrap_or_default())
                }
                Err(error) => {
                    warn_once!("a pick of camera {camera} is lost: {error}");
                    continue;
                }
            };
            has_news |= answers != self.latest;
            (self.latest, self.latest_update) = (answers.clone(), probe.update);
            picking.post_answers(answers);
        }
        has_news
    }
}

impl Probe {
    /// Turns the texels into hits. A texel holds a normal and a depth, and the depth is 0 if its mesh missed the pixel.
    fn answers(&self, texels: &[[f32; 4]]) -> Vec<Answer> {
        let mut texels = texels.iter();
        let answer = |(question, meshes): &(Question, Vec<Entity>)| {
            let clip = ((question.pixel.as_dvec2() + 0.5) / self.size * 2.0 - 1.0) * DVec2::new(1.0, -1.0);
            let point_at = |depth: f32| self.world_from_clip.project_point3(clip.extend(depth.into()));
            // As in Bevy's own backends, a hit's depth is its distance from the near plane.
            let hit = |&[x, y, z, depth]: &[f32; 4]| {
                let (point, normal) = (point_at(depth), Vec3::new(x, y, z).try_normalize());
                HitData::new(
                    question.camera,
                    point.distance(point_at(1.0)) as f32,
                    Some(point.as_vec3()),
                    normal,
                )
            };
            let covering = meshes.iter().zip(texels.by_ref()).filter(|(_, [.., depth])| *depth > 0.0);
            let mut hits = Vec::from_iter(covering.map(|(mesh, texel)| (*mesh, hit(texel))));
            hits.sort_by(|(_, a), (_, b)| a.depth.total_cmp(&b.depth));
            Answer { question: *question, hits }
        };
        self.questions.iter().map(answer).collect()
    }
}

/// The pipeline for a mesh's texel, followed by the pipeline for its reference if the mesh may have holes.
fn probe_pipelines(pipelines: &mut Pipelines, shading: &Shading) -> Result<Option<MeshPipelines>, Compiling> {
    let roles = [Role::Normal { is_reference_multisampled: false }, Role::Reference];
    pipelines.for_mesh(
        shading,
        Geometry::with_holes(shading),
        if shading.may_discard() { &roles } else { &roles[..1] },
    )
}

pub(super) fn queue(
    mut probes: ResMut<Probes>,
    views: Query<View>,
    changes: Res<DirtySpecializations>,
    meshes: Meshes,
    mut builder: PassBuilder,
    services: Services,
) {
    let Probes { cameras, following_skin } = &mut *probes;
    for (&camera, probes) in cameras {
        probes.drawn = None;
        let Some(view) = views.iter().find(|view| view.camera() == camera) else {
            probes.known = None;
            continue;
        };
        // Each new mesh orders its pipelines now, because a touch comes without warning and cannot wait for the
        // compiler.
        KnownMeshes::update(&mut probes.known, &view, &changes, &meshes, |shading| {
            drop(probe_pipelines(&mut builder.pipelines, shading))
        });
        if !probes.questions.is_empty() && probes.awaited.len() < MAX_AWAITED {
            probes.drawn =
                probes.add_passes(&view, (&meshes, following_skin), &mut builder, services.now.update).ok();
        }
    }
}

impl CameraProbes {
    fn add_passes(
        &self,
        view: &ViewItem,
        (meshes, following_skin): (&Meshes, &EntityHashSet),
        builder: &mut PassBuilder,
        update: u64,
    ) -> Result<(Probe, Option<CachedTexture>), Compiling> {
        let (mut questions, mut draws, mut of_reference) = (Vec::new(), Vec::new(), Vec::new());
        for (question, near) in &self.questions {
            let first = draws.len();
            let candidates = self.known.iter().flat_map(|known| known.candidates(near, following_skin));
            for shading in candidates.filter_map(|mesh| meshes.shading(view, mesh)) {
                let Some(pipelines) = probe_pipelines(&mut builder.pipelines, &shading)? else { continue };
                let texel = UVec2::new(draws.len() as u32 % COLUMNS, draws.len() as u32 / COLUMNS);
                let corner = texel.as_vec2() - question.pixel.as_vec2();
                let placement = Placement { corner, depth_range: [0.0, 1.0], pixel: Some(texel) };
                let has_holes = shading.may_discard();
                let uniform = DrawUniform {
                    pixel_from_world: placement.pixel_from_world(view),
                    has_reference: has_holes.into(),
                    ..default()
                };
                builder.prepare(view, &shading);
                draws
                    .push(builder.with_uniform(Draw::new(shading.entity, &pipelines, 0, placement), uniform));
                of_reference.extend(has_holes.then(|| Draw::new(shading.entity, &pipelines, 1, placement)));
            }
            questions.push((*question, draws[first..].iter().map(|draw| draw.mesh.id()).collect()));
        }
        let lens = view.lens();
        let world_from_clip = (lens.clip_from_view * lens.view_from_world).inverse();
        let probe = Probe { questions, world_from_clip, size: view.size().as_dvec2(), update };
        if draws.is_empty() {
            return Ok((probe, None));
        }
        let size = UVec2::new(COLUMNS, (draws.len() as u32).div_ceil(COLUMNS).next_power_of_two());
        let reference = if of_reference.is_empty() {
            Reference::None
        } else {
            builder.add_reference(view, size, of_reference)
        };
        let [texels, depth] = [NORMAL_FORMAT, DEPTH_FORMAT].map(|format| builder.texture(format, size));
        builder.add(view, Step::Meshes(Pass::new(Some(&texels), &depth, reference, draws)));
        Ok((probe, Some(texels)))
    }
}

pub(super) fn read(
    In(refusal): In<Refusal>,
    view: ViewQuery<&ExtractedView>,
    mut probes: ResMut<Probes>,
    services: Services,
    mut context: RenderContext,
) {
    let camera = view.into_inner().retained_view_entity.main_entity.id();
    let Some(probes) = probes.cameras.get_mut(&camera) else { return };
    let Some((probe, texels)) = probes.drawn.take() else { return };
    if let Some(cause) = refusal {
        return warn_once!(
            "a mesh of camera {camera} cannot be picked; mend its material's prepass: {cause}"
        );
    }
    let record = |texels: CachedTexture| {
        let request = Request::top_down(Format::RgbaInteger, Type::UnsignedInt);
        services.readback.record(context.command_encoder(), &*texels.texture as &wgpu::Texture, &request)
    };
    match texels.map(record).transpose() {
        Ok(texels) => probes.awaited.push_back((probe, texels)),
        Err(error) => {
            services.outbox.send(move |world| {
                if let Ok(mut camera) = world.get_entity_mut(camera) {
                    camera.remove::<PickEntities>();
                }
            });
            services.outbox.fail(camera, error.into());
        }
    }
}
