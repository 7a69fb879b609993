//! Whole pictures of a camera's meshes: their normals, or a number for each.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use bevy::ecs::entity::{EntityHashMap, EntityHashSet};
use bevy::prelude::*;
use bevy::render::Extract;
use bevy::render::renderer::{RenderContext, ViewQuery};
use bevy::render::view::ExtractedView;

use super::pass::{Availability, Draw, Meshes, Pass, PassBuilder, View, ViewItem};
use super::pipelines::{DEPTH_FORMAT, ID_FORMAT, NORMAL_FORMAT, Role};
use crate::render::frame::Frame;
use crate::render::{Consumers, Services};
use crate::source::Subject;

/// The number of each mesh that has been in a mask and still exists. They stay small, so that a 16-bit file holds them.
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

#[derive(Resource, Default)]
pub(super) struct Layers {
    /// The meshes that a selection sees through.
    ignored: EntityHashSet,
    /// What is drawn in this frame, by camera.
    frames: Vec<(Entity, Frame)>,
}

pub(super) fn extract(
    consumers: Consumers,
    mut ids: ResMut<InstanceIds>,
    mut layers: ResMut<Layers>,
    meshes: Extract<Query<(), With<Mesh3d>>>,
    pickables: Extract<Query<(Entity, &Pickable), With<Mesh3d>>>,
) {
    if consumers
        .wanted()
        .any(|source| matches!(source.subject, Subject::Instances(_) | Subject::Pickables(_)))
    {
        let InstanceIds { by_mesh, freed, .. } = &mut *ids;
        freed.extend(by_mesh.extract_if(|mesh, _| !meshes.contains(*mesh)).map(|(_, id)| id));
        layers.ignored = pickables
            .iter()
            .filter(|(_, pickable)| **pickable == Pickable::IGNORE)
            .map(|(mesh, _)| mesh)
            .collect();
    }
}

pub(super) fn queue(
    consumers: Consumers,
    views: Query<View, With<Camera3d>>,
    meshes: Meshes,
    mut builder: PassBuilder,
    mut ids: ResMut<InstanceIds>,
    mut layers: ResMut<Layers>,
) {
    let Layers { ignored, frames } = &mut *layers;
    frames.clear();
    for view in &views {
        let camera = view.camera();
        let subjects = [Subject::Normals(camera), Subject::Instances(camera), Subject::Pickables(camera)];
        for subject in subjects.into_iter().filter(|subject| consumers.want(subject)) {
            let is_left_out = |mesh| matches!(subject, Subject::Pickables(_)) && ignored.contains(&mesh);
            let has_ids = !matches!(subject, Subject::Normals(_));
            let Some(draws) =
                list_draws(&view, &meshes, &mut builder, has_ids.then_some(&mut *ids), is_left_out)
            else {
                continue;
            };
            let (color, grey, depth) = match has_ids {
                true => (ID_FORMAT, 0.0, builder.pipelines.depth_stencil_format),
                false => (NORMAL_FORMAT, 0.5, DEPTH_FORMAT),
            };
            let [color, depth] = [color, depth].map(|format| builder.texture(format, view.size()));
            let numbered = draws.iter().filter_map(|draw| Some((draw.id?, draw.mesh.id())));
            let instances = has_ids.then(|| Arc::new(BTreeMap::from_iter(numbered)));
            frames.push((
                camera,
                Frame { lens: Some(view.lens()), instances, ..Frame::whole(subject, &color.texture) },
            ));
            builder.add(&meshes, &view, Pass { camera, color: Some((color, grey)), depth, draws });
        }
    }
}

/// Those that write IDs if there are any to give, and otherwise normals. `None` while a pipeline is being compiled.
fn list_draws(
    view: &ViewItem,
    meshes: &Meshes,
    builder: &mut PassBuilder,
    mut ids: Option<&mut InstanceIds>,
    is_left_out: impl Fn(Entity) -> bool,
) -> Option<Vec<Draw>> {
    let (corner, mut draws, mut is_complete) = (0.5 - first_sample(*view.msaa), Vec::new(), true);
    let visible = view.visible.get::<Mesh3d>().into_iter().flat_map(|class| class.iter_visible());
    for (_, &mesh) in visible.filter(|(_, mesh)| !is_left_out(mesh.id())) {
        let Some(shading) = meshes.shading(view, mesh) else { continue };
        let roles: &[Role] = match ids {
            None => &[Role::Normal],
            Some(_) if shading.may_discard() => &[Role::Cutout, Role::IdInCutout],
            Some(_) => &[Role::Id],
        };
        for &role in roles {
            let id = ids.as_mut().filter(|_| role != Role::Cutout).map(|ids| ids.of(mesh.id()));
            match builder.pipeline(meshes, &shading, role) {
                Availability::Ready(pipeline) => draws.push(Draw { mesh, pipeline, corner, pixel: None, id }),
                Availability::Compiling => is_complete = false,
                Availability::Absent => break,
            }
        }
    }
    is_complete.then_some(draws)
}

/// Where in a pixel the camera's depth is read, in the standard pattern. A layer is moved to match.
fn first_sample(msaa: Msaa) -> Vec2 {
    match msaa {
        Msaa::Off => Vec2::splat(0.5),
        Msaa::Sample2 => Vec2::splat(0.75),
        Msaa::Sample4 => Vec2::new(0.375, 0.125),
        Msaa::Sample8 => Vec2::new(0.5625, 0.3125),
    }
}

pub(super) fn serve(
    view: ViewQuery<&ExtractedView>,
    layers: Res<Layers>,
    mut consumers: Consumers,
    services: Services,
    mut context: RenderContext,
) {
    let camera = view.into_inner().retained_view_entity.main_entity.id();
    for (_, frame) in layers.frames.iter().filter(|(of, _)| *of == camera) {
        consumers.serve(&services, context.command_encoder(), frame);
    }
}
