//! The render world's side of each [`SelectEntities`].
//!
//! A pixel holds only one ID. So if a mesh is found that does not block what is behind it, the region is drawn again
//! without that mesh. Such rounds repeat until no more non-blocking meshes show.

use std::cmp::Reverse;
use std::collections::BTreeMap;
use std::sync::Arc;

use bevy::ecs::entity::{EntityHashMap, EntityHashSet};
use bevy::prelude::*;
use bevy::render::Extract;
use wgpu_readback::pick::{IdCount, Lasso, Marquee, Picker, Targets};
use wgpu_readback::{Pending, wgpu};

use super::Services;
use super::frame::Frame;
use super::pointers::ViewportOrigin;
use super::ready::Idleness;
use crate::outbox::{Origin, Outbox};
use crate::selection::Region;
use crate::source::{Resolved, Sources, Subject};
use crate::{EntitiesSelected, ReadbackError, SelectEntities};

#[derive(Resource, Default)]
pub(super) struct Selections(EntityHashMap<Selection>);

struct Selection {
    region: Region,
    origin: Origin,
    state: State,
    viewport: ViewportOrigin,
    /// The meshes that are left out of the next round.
    seen_through: Arc<EntityHashSet>,
    /// For each mesh that was found, the most pixels that it had in any round.
    found: EntityHashMap<u64>,
    idleness: Idleness,
}

enum State {
    /// A round is to be drawn. Its source is resolved at the next extraction.
    Wanted(Option<Resolved>),
    /// A round is in flight. The map gives the mesh for each of its IDs.
    Awaited(Pending<Vec<IdCount>>, Arc<BTreeMap<u32, Entity>>),
    Ended,
}

type Pickables<'w, 's> = Query<'w, 's, (Entity, &'static Pickable), With<Mesh3d>>;

pub(super) fn extract(
    mut selections: ResMut<Selections>,
    components: Extract<Query<(Entity, Ref<SelectEntities>)>>,
    cameras: Extract<Query<&Camera>>,
    pickables: Extract<Pickables<'static, 'static>>,
    sources: Extract<Sources>,
    outbox: Res<Outbox>,
) {
    selections
        .0
        .retain(|entity, _| components.get(*entity).is_ok_and(|(_, component)| !component.is_changed()));
    for (entity, component) in &components {
        let ignored =
            pickables.iter().filter(|(_, pickable)| **pickable == Pickable::IGNORE).map(|(mesh, _)| mesh);
        let selection = selections.0.entry(entity).or_insert_with(|| Selection {
            region: component.region.clone(),
            origin: Origin::of(entity, &component),
            state: State::Wanted(None),
            viewport: ViewportOrigin::WHOLE_TARGET,
            seen_through: Arc::new(ignored.collect()),
            found: default(),
            idleness: default(),
        });
        selection.take_round(&pickables, &outbox);
        if matches!(selection.state, State::Wanted(_)) {
            selection.idleness.warn_if_long(entity);
            selection.viewport =
                cameras.get(component.camera).ok().and_then(ViewportOrigin::of).unwrap_or(selection.viewport);
            match sources.resolve(&Subject::Pickables {
                camera: component.camera,
                seen_through: selection.seen_through.clone(),
            }) {
                Ok(source) => selection.state = State::Wanted(Some(source)),
                Err(error) => selection.fail(error, &outbox),
            }
        }
    }
}

impl Selections {
    pub fn wanted(&self) -> impl Iterator<Item = &Resolved> {
        self.0.values().filter_map(Selection::source)
    }

    pub fn fail(&mut self, services: &Services, subject: &Subject, error: &ReadbackError) {
        for selection in
            self.0.values_mut().filter(|it| it.source().is_some_and(|source| source.subject == *subject))
        {
            selection.fail(error.clone(), &services.outbox);
        }
    }

    pub fn serve(&mut self, services: &Services, encoder: &mut wgpu::CommandEncoder, frame: &Frame) {
        let Some(instances) = &frame.instances else { return };
        let is_for = |selection: &&mut Selection| {
            selection.source().is_some_and(|source| source.subject == frame.subject)
        };
        for selection in self.0.values_mut().filter(is_for) {
            selection.idleness.end();
            let cursor = |position: &Vec2| selection.viewport.cursor(*position);
            let (picker, targets) = (Picker::new(&services.readback), Targets::new().ids(&frame.attachment));
            let max_ids = u32::try_from(instances.len() + 1).unwrap_or(u32::MAX);
            let recorded = match &selection.region {
                Region::Box([from, to]) => picker.marquee(
                    encoder,
                    &targets,
                    &Marquee::new(cursor(from), cursor(to)).max_ids(max_ids),
                ),
                Region::Lasso(points) => {
                    picker.lasso(encoder, &targets, &Lasso::new(points.iter().map(cursor)).max_ids(max_ids))
                }
            };
            match recorded {
                Ok(pending) => selection.state = State::Awaited(pending, instances.clone()),
                Err(error) => selection.fail(error.into(), &services.outbox),
            }
        }
    }
}

impl Selection {
    fn source(&self) -> Option<&Resolved> {
        match &self.state {
            State::Wanted(source) => source.as_ref(),
            State::Awaited(..) | State::Ended => None,
        }
    }

    /// Takes the result of a round, if one has arrived. Then asks for another round, or announces the selection.
    fn take_round(&mut self, pickables: &Pickables, outbox: &Outbox) {
        let (counts, instances) = match std::mem::replace(&mut self.state, State::Ended) {
            State::Awaited(pending, instances) if pending.is_ready() => (pending.wait(), instances),
            state => return self.state = state,
        };
        let counts = match counts {
            Ok(counts) => counts,
            Err(error) => return self.fail(error.into(), outbox),
        };
        for (mesh, pixels) in counts
            .iter()
            .filter_map(|count| Some((*instances.get(&count.id.get())?, u64::from(count.pixels))))
        {
            let max_pixels = self.found.entry(mesh).or_default();
            *max_pixels = pixels.max(*max_pixels);
            if pickables.get(mesh).is_ok_and(|(_, pickable)| !pickable.should_block_lower) {
                Arc::make_mut(&mut self.seen_through).insert(mesh);
                self.state = State::Wanted(None);
            }
        }
        if matches!(self.state, State::Ended) {
            let (origin, mut entities) = (self.origin, Vec::from_iter(self.found.keys().copied()));
            entities.sort_by_key(|mesh| (Reverse(self.found[mesh]), mesh.index_u32()));
            outbox.send(move |world| announce(world, origin, entities));
        }
    }

    fn fail(&mut self, error: ReadbackError, outbox: &Outbox) {
        let origin = self.origin;
        self.state = State::Ended;
        outbox.fail(origin.entity, error);
        outbox.send(move |world| origin.despawn::<SelectEntities>(world));
    }
}

fn announce(world: &mut World, origin: Origin, mut entities: Vec<Entity>) {
    let is_selectable = |mesh: EntityRef| mesh.get::<Pickable>().is_none_or(|pickable| pickable.is_hoverable);
    entities.retain(|mesh| world.get_entity(*mesh).is_ok_and(is_selectable));
    world.trigger(EntitiesSelected { entity: origin.entity, entities });
    world.flush();
    origin.despawn::<SelectEntities>(world);
}
