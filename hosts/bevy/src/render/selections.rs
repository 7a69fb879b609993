//! The render world's side of each [`SelectEntities`].

use std::cmp::Reverse;

use bevy::ecs::entity::EntityHashMap;
use bevy::prelude::*;
use bevy::render::Extract;
use wgpu_readback::pick::{IdCount, Lasso, Marquee, Picker, Targets};
use wgpu_readback::wgpu;

use super::Services;
use super::frame::Frame;
use super::pointers::Placement;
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
    /// `None` once it is recorded, or has failed.
    source: Option<Resolved>,
    placement: Placement,
    idleness: Idleness,
}

pub(super) fn extract(
    mut selections: ResMut<Selections>,
    components: Extract<Query<(Entity, Ref<SelectEntities>)>>,
    cameras: Extract<Query<&Camera>>,
    sources: Extract<Sources>,
    outbox: Res<Outbox>,
) {
    selections
        .0
        .retain(|entity, _| components.get(*entity).is_ok_and(|(_, component)| !component.is_changed()));
    for (entity, component) in &components {
        let (origin, is_new) = (Origin::of(entity, &component), !selections.0.contains_key(&entity));
        let selection = selections.0.entry(entity).or_insert_with(|| Selection {
            region: component.region.clone(),
            origin,
            source: None,
            placement: Placement::WHOLE_TARGET,
            idleness: default(),
        });
        if is_new || selection.source.is_some() {
            selection.idleness.warn_if_long(entity);
            let resolved = sources.resolve(&Subject::Pickables(component.camera));
            selection.source = resolved.map_err(|error| fail(origin, error, &outbox)).ok();
            selection.placement =
                cameras.get(component.camera).ok().and_then(Placement::of).unwrap_or(selection.placement);
        }
    }
}

impl Selections {
    pub fn wanted(&self) -> impl Iterator<Item = &Resolved> {
        self.0.values().filter_map(|selection| selection.source.as_ref())
    }

    pub fn serve(&mut self, services: &Services, encoder: &mut wgpu::CommandEncoder, frame: &Frame) {
        let Some(instances) = &frame.instances else { return };
        for Selection { region, origin, source, placement, .. } in self.0.values_mut() {
            if source.take_if(|source| source.subject == frame.subject).is_none() {
                continue;
            }
            let cursor = |place: &Vec2| placement.cursor(*place);
            let (picker, targets) = (Picker::new(&services.readback), Targets::new().ids(&frame.attachment));
            let most_ids = u32::try_from(instances.len() + 1).unwrap_or(u32::MAX);
            let recorded = match region {
                Region::Box([from, to]) => picker.marquee(
                    encoder,
                    &targets,
                    &Marquee::new(cursor(from), cursor(to)).max_ids(most_ids),
                ),
                Region::Lasso(points) => {
                    picker.lasso(encoder, &targets, &Lasso::new(points.iter().map(cursor)).max_ids(most_ids))
                }
            };
            let (origin, instances, outbox) = (*origin, instances.clone(), services.outbox.clone());
            let finish = move |counts: wgpu_readback::Result<Vec<IdCount>>| match counts {
                Ok(mut counts) => {
                    counts.sort_by_key(|count| Reverse(count.pixels));
                    let entities =
                        counts.iter().filter_map(|count| instances.get(&count.id.get())).copied().collect();
                    outbox.send(move |world| announce(world, origin, entities));
                }
                Err(error) => fail(origin, error.into(), &outbox),
            };
            match recorded {
                Ok(pending) => pending.on_done(finish),
                Err(error) => finish(Err(error)),
            }
        }
    }
}

fn announce(world: &mut World, origin: Origin, mut entities: Vec<Entity>) {
    let is_selectable = |mesh: EntityRef| mesh.get::<Pickable>().is_none_or(|pickable| pickable.is_hoverable);
    entities.retain(|mesh| world.get_entity(*mesh).is_ok_and(is_selectable));
    world.trigger(EntitiesSelected { entity: origin.entity, entities });
    world.flush();
    origin.despawn::<SelectEntities>(world);
}

fn fail(origin: Origin, error: ReadbackError, outbox: &Outbox) {
    outbox.fail(origin.entity, error);
    outbox.send(move |world| origin.despawn::<SelectEntities>(world));
}
