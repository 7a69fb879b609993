//! Ends every job of an app that has no renderer, since none could ever be served.

use bevy::prelude::*;

use crate::outbox::{self, Origin};
use crate::{ReadPixels, ReadbackError, RecordDataset, Recording, SelectEntities};

/// Fails each read, selection, recording and dataset. A `PickPointer` is left alone, and just never finds anything.
pub(crate) fn fail_all_jobs(
    reads: Query<(Entity, Ref<ReadPixels>)>,
    selections: Query<(Entity, Ref<SelectEntities>)>,
    recordings: Query<(Entity, Ref<Recording>)>,
    datasets: Query<(Entity, Ref<RecordDataset>)>,
    mut commands: Commands,
) {
    let mut fail = |origin: Origin, retire: fn(Origin, &mut World)| {
        commands.queue(outbox::fail(origin.entity, ReadbackError::NoRenderer));
        commands.queue(move |world: &mut World| retire(origin, world));
    };
    for (entity, read) in &reads {
        fail(Origin::of(entity, &read), read.retirement());
    }
    for (entity, selection) in &selections {
        fail(Origin::of(entity, &selection), Origin::despawn::<SelectEntities>);
    }
    for (entity, recording) in &recordings {
        fail(Origin::of(entity, &recording), Origin::remove::<Recording>);
    }
    for (entity, dataset) in &datasets {
        fail(Origin::of(entity, &dataset), Origin::remove::<RecordDataset>);
    }
}
