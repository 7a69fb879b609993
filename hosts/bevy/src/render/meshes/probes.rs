//! Finds the meshes that cover the pixel under each pointer.
//!
//! Each mesh that may do so is drawn to a texel of its own, in a small depth texture, with the viewport moved so that the
//! pointer's pixel falls on that texel. So every mesh along the ray is found, as `Pickable` needs, and no ID is written.

use std::collections::VecDeque;

use bevy::camera::primitives::Aabb;
use bevy::camera::visibility::NoFrustumCulling;
use bevy::ecs::entity::EntityHashMap;
use bevy::math::{DMat4, DVec2};
use bevy::picking::backend::HitData;
use bevy::prelude::*;
use bevy::render::Extract;
use bevy::render::camera::DirtySpecializations;
use bevy::render::renderer::{RenderContext, ViewQuery};
use bevy::render::sync_world::{MainEntity, MainEntityHashSet};
use bevy::render::texture::CachedTexture;
use bevy::render::view::ExtractedView;
use wgpu_readback::{Pending, Pixels, Request, wgpu};

use super::pass::{Availability, Draw, Meshes, Pass, PassBuilder, View, ViewItem};
use super::pipelines::{DEPTH_FORMAT, Role};
use super::rays::PixelRay;
use crate::PickEntities;
use crate::picking::{Answer, Picking, Question};
use crate::redraw::{Freshness, WantsRedraw};
use crate::render::Services;

/// The texels in a row of the depth texture.
const COLUMNS: u32 = 64;

/// Frames of one camera that may be on their way. Past that, none is drawn.
const MOST_AWAITED: usize = 4;

/// By camera.
#[derive(Resource, Default)]
pub(super) struct Probes(EntityHashMap<CameraProbes>);

#[derive(Default)]
struct CameraProbes {
    /// `None` until the camera is drawn.
    known: Option<KnownMeshes>,
    /// Each with the meshes whose bounds its ray meets.
    questions: Vec<(Question, Vec<MainEntity>)>,
    /// What this frame draws. Without any mesh, it has no texture.
    drawn: Option<(Probe, Option<CachedTexture>)>,
    awaited: VecDeque<(Probe, Option<Pending<Pixels>>)>,
    latest: Vec<Answer>,
    latest_update: u64,
    freshness: Freshness,
}

/// The meshes that a camera sees. They are kept from frame to frame, so that a pick need not look at each.
#[derive(Default)]
struct KnownMeshes {
    visible: MainEntityHashSet,
    /// Those whose mesh or material is new, or not ready.
    unexamined: MainEntityHashSet,
    /// Those whose bounds say nothing.
    unbounded: MainEntityHashSet,
}

/// One frame's questions, each with the meshes that were drawn for it. Their texels follow one another.
struct Probe {
    questions: Vec<(Question, Vec<Entity>)>,
    world_from_clip: DMat4,
    size: DVec2,
    update: u64,
}

pub(super) fn extract(
    mut probes: ResMut<Probes>,
    picking: Extract<Res<Picking>>,
    cameras: Extract<Query<(Entity, &Camera, &GlobalTransform), With<PickEntities>>>,
    meshes: Extract<
        Query<
            (Entity, &ViewVisibility, &GlobalTransform, Option<&Aabb>, Has<NoFrustumCulling>),
            With<Mesh3d>,
        >,
    >,
    services: Services,
    mut redraw: ResMut<WantsRedraw>,
) {
    probes.0.retain(|camera, _| cameras.get(*camera).is_ok_and(|(_, camera, _)| camera.is_active));
    for (entity, camera, transform) in cameras.iter().filter(|(_, camera, _)| camera.is_active) {
        let probes = probes.0.entry(entity).or_default();
        let ask = |question: &Question| {
            let Some(ray) = PixelRay::new(camera, transform, question.pixel) else {
                return (*question, Vec::new());
            };
            let near = meshes.iter().filter(|&(_, visibility, transform, bounds, is_never_culled)| {
                visibility.get()
                    && bounds.filter(|_| !is_never_culled).is_none_or(|bounds| ray.may_hit(bounds, transform))
            });
            (*question, near.map(|(mesh, ..)| mesh.into()).collect())
        };
        let questions =
            Vec::from_iter(picking.questions.iter().filter(|question| question.camera == entity).map(ask));
        let has_moved = !questions.iter().map(|(it, _)| it).eq(probes.questions.iter().map(|(it, _)| it));
        probes.questions = questions;
        let has_news = probes.send_answers(entity, &services);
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
    /// Tells whether they differ from those before.
    fn send_answers(&mut self, camera: Entity, services: &Services) -> bool {
        let mut has_news = false;
        while let Some((probe, depths)) =
            self.awaited.pop_front_if(|(_, depths)| depths.as_ref().is_none_or(Pending::is_ready))
        {
            let answers = match depths.map(Pending::wait).transpose() {
                Ok(depths) => {
                    probe.answers(depths.as_ref().and_then(|it| it.as_slice().ok()).unwrap_or_default())
                }
                Err(error) => {
                    warn_once!("a pick of camera {camera} is lost: {error}");
                    continue;
                }
            };
            has_news |= answers != self.latest;
            (self.latest, self.latest_update) = (answers.clone(), probe.update);
            services.outbox.send(move |world| world.resource_mut::<Picking>().take_answers(answers));
        }
        has_news
    }
}

impl Probe {
    fn answers(&self, depths: &[f32]) -> Vec<Answer> {
        let mut depths = depths.iter();
        let answer = |(question, meshes): &(Question, Vec<Entity>)| {
            let clip = ((question.pixel.as_dvec2() + 0.5) / self.size * 2.0 - 1.0) * DVec2::new(1.0, -1.0);
            let point_at = |depth: f32| self.world_from_clip.project_point3(clip.extend(depth.into()));
            // As in Bevy's own backends, a hit's depth is its distance from the near plane.
            let hit = |depth| {
                HitData::new(
                    question.camera,
                    point_at(depth).distance(point_at(1.0)) as f32,
                    Some(point_at(depth).as_vec3()),
                    None,
                )
            };
            let covering = meshes.iter().zip(depths.by_ref()).filter(|(_, depth)| **depth > 0.0);
            let mut hits = Vec::from_iter(covering.map(|(mesh, depth)| (*mesh, hit(*depth))));
            hits.sort_by(|(_, a), (_, b)| a.depth.total_cmp(&b.depth));
            Answer { question: *question, hits }
        };
        self.questions.iter().map(answer).collect()
    }
}

impl KnownMeshes {
    /// Each new mesh gets its pipeline now, since a touch comes with no warning and cannot wait for a compiler.
    fn update(
        known: &mut Option<Self>,
        view: &ViewItem,
        changes: &DirtySpecializations,
        meshes: &Meshes,
        builder: &mut PassBuilder,
    ) {
        let Some(class) = view.visible.get::<Mesh3d>() else { return *known = None };
        let is_first = known.is_none();
        let Self { visible, unexamined, unbounded } = known.get_or_insert_default();
        for (_, mesh) in &class.removed_entities {
            [&mut *visible, unexamined, unbounded].into_iter().for_each(|set| _ = set.remove(mesh));
        }
        let all = class.iter_visible().take_while(|_| is_first).map(|(_, mesh)| mesh);
        for mesh in class.added_entities.iter().map(|(_, mesh)| mesh).chain(all) {
            visible.insert(*mesh);
            unexamined.insert(*mesh);
        }
        unexamined.extend(changes.iter_to_despecialize().filter(|mesh| visible.contains(*mesh)));
        unexamined.retain(|mesh| {
            let Some(shading) = meshes.shading(view, *mesh) else { return true };
            builder.pipeline(meshes, &shading, Role::Depth);
            _ = if shading.moves_vertices() { unbounded.insert(*mesh) } else { unbounded.remove(mesh) };
            false
        });
    }
}

pub(super) fn queue(
    mut probes: ResMut<Probes>,
    views: Query<View, With<Camera3d>>,
    changes: Res<DirtySpecializations>,
    meshes: Meshes,
    mut builder: PassBuilder,
    services: Services,
) {
    for (&camera, probes) in &mut probes.0 {
        probes.drawn = None;
        let Some(view) = views.iter().find(|view| view.camera() == camera) else {
            probes.known = None;
            continue;
        };
        KnownMeshes::update(&mut probes.known, &view, &changes, &meshes, &mut builder);
        if probes.questions.is_empty() || probes.awaited.len() >= MOST_AWAITED {
            continue;
        }
        let Some((questions, draws)) = probes.list_draws(&view, &meshes, &mut builder) else { continue };
        let rows = (draws.len() as u32).div_ceil(COLUMNS).next_power_of_two();
        let depth = (!draws.is_empty()).then(|| builder.texture(DEPTH_FORMAT, UVec2::new(COLUMNS, rows)));
        if let Some(depth) = depth.clone() {
            builder.add(&meshes, &view, Pass { camera, color: None, depth, draws });
        }
        let lens = view.lens();
        let world_from_clip = (lens.clip_from_view * lens.view_from_world).inverse();
        probes.drawn = Some((
            Probe { questions, world_from_clip, size: view.size().as_dvec2(), update: services.now.update },
            depth,
        ));
    }
}

impl CameraProbes {
    /// `None` while a pipeline is being compiled, since the answer would be wrong without its mesh.
    fn list_draws(
        &self,
        view: &ViewItem,
        meshes: &Meshes,
        builder: &mut PassBuilder,
    ) -> Option<(Vec<(Question, Vec<Entity>)>, Vec<Draw>)> {
        let (mut questions, mut draws, none) = (Vec::new(), Vec::new(), KnownMeshes::default());
        let KnownMeshes { visible, unbounded, .. } = self.known.as_ref().unwrap_or(&none);
        for (question, near) in &self.questions {
            let first = draws.len();
            for &mesh in near
                .iter()
                .filter(|mesh| visible.contains(*mesh) && !unbounded.contains(*mesh))
                .chain(unbounded)
            {
                let texel = UVec2::new(draws.len() as u32 % COLUMNS, draws.len() as u32 / COLUMNS);
                let corner = texel.as_vec2() - question.pixel.as_vec2();
                match meshes
                    .shading(view, mesh)
                    .map(|shading| builder.pipeline(meshes, &shading, Role::Depth))
                {
                    Some(Availability::Ready(pipeline)) => {
                        draws.push(Draw { mesh, pipeline, corner, pixel: Some(texel), id: None })
                    }
                    Some(Availability::Compiling) => return None,
                    Some(Availability::Absent) | None => {}
                }
            }
            questions.push((*question, draws[first..].iter().map(|draw| draw.mesh.id()).collect()));
        }
        Some((questions, draws))
    }
}

pub(super) fn read(
    view: ViewQuery<&ExtractedView>,
    mut probes: ResMut<Probes>,
    services: Services,
    mut context: RenderContext,
) {
    let camera = view.into_inner().retained_view_entity.main_entity.id();
    let Some(probes) = probes.0.get_mut(&camera) else { return };
    let Some((probe, depth)) = probes.drawn.take() else { return };
    let record = |depth: CachedTexture| {
        services.readback.record(
            context.command_encoder(),
            &*depth.texture as &wgpu::Texture,
            &Request::depth(),
        )
    };
    match depth.map(record).transpose() {
        Ok(depths) => probes.awaited.push_back((probe, depths)),
        Err(error) => {
            services.outbox.send(move |world| {
                _ = world.get_entity_mut(camera).map(|mut it| _ = it.remove::<PickEntities>())
            });
            services.outbox.fail(camera, error.into());
        }
    }
}
