//! What a dataset's tag says of the scene: the objects of its masks, and the user's own text.

use std::collections::BTreeMap;
use std::time::Duration;

use bevy::camera::primitives::Aabb;
use bevy::ecs::entity::EntityHashMap;
use bevy::prelude::*;
use bevy::render::Extract;
use serde_json::{Value, json};

use super::Jobs;
use crate::render::frame::Frame;
use crate::source::Subject;
use crate::{ClassLabel, DatasetTag, RecordDataset};

#[derive(Resource, Default)]
pub(in crate::render) struct Objects {
    /// The description of each visible mesh.
    descriptions: EntityHashMap<Value>,
    /// Each dataset's `DatasetTag`, by the dataset's entity.
    user_tags: EntityHashMap<String>,
}

pub(in crate::render) fn extract(
    mut objects: ResMut<Objects>,
    datasets: Res<Jobs<RecordDataset>>,
    tags: Extract<Query<(Entity, &DatasetTag), With<RecordDataset>>>,
    meshes: Extract<Query<(Entity, &ViewVisibility, &GlobalTransform, Option<&Aabb>), With<Mesh3d>>>,
    (parents, names, classes): (Extract<Query<&ChildOf>>, Extract<Query<&Name>>, Extract<Query<&ClassLabel>>),
) {
    let describe = |mesh: Entity, transform: &GlobalTransform, bounds: Option<&Aabb>| {
        let named = |entity: Entity| {
            Some(json!({"entity": entity.to_string(), "name": names.get(entity).ok()?.as_str()}))
        };
        let mut lineage = std::iter::once(mesh).chain(parents.iter_ancestors(mesh));
        let (class_entity, class) =
            lineage.find_map(|entity| Some((entity.to_string(), &classes.get(entity).ok()?.0))).unzip();
        json!({
            "entity": mesh.to_string(),
            "name": names.get(mesh).ok().map(Name::as_str),
            "ancestors": Vec::from_iter(parents.iter_ancestors(mesh).filter_map(named)),
            "class": class,
            "class_entity": class_entity,
            "object_to_world": transform.to_matrix().transpose().to_cols_array_2d(),
            "box": bounds.map(|it| json!({"center": it.center.to_array(), "half_extents": it.half_extents.to_array()})),
        })
    };
    let has_masks = datasets.wanted().any(|source| matches!(source.subject, Subject::Instances(_)));
    let visible = meshes.iter().take_while(|_| has_masks).filter(|(_, visibility, ..)| visibility.get());
    objects.descriptions =
        visible.map(|(mesh, _, transform, bounds)| (mesh, describe(mesh, transform, bounds))).collect();
    objects.user_tags = tags.iter().map(|(entity, tag)| (entity, tag.0.clone())).collect();
}

impl Objects {
    /// The JSON tag for the set of these `frames`, in the dataset of this `entity`.
    pub(super) fn tag(&self, entity: Entity, time: Duration, frames: &[&Frame]) -> String {
        let instances = frames.iter().flat_map(|frame| frame.instances.as_deref()).flatten();
        let instances = BTreeMap::from_iter(instances.map(|(id, mesh)| (*id, self.descriptions.get(mesh))));
        let mut tag = json!({"time": time.as_secs_f64(), "instances": instances});
        if let Some(text) = self.user_tags.get(&entity) {
            tag["user"] = text.as_str().into();
        }
        tag.to_string()
    }
}
