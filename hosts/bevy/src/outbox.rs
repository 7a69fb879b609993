//! How results and errors get from the render world and the library's threads to the main world.

use std::fmt;
use std::sync::mpsc::{self, Receiver, Sender};

use bevy::ecs::change_detection::Tick;
use bevy::platform::cell::SyncCell;
use bevy::prelude::*;

/// Why a read, a recording or a pick has failed. The message names the cause and the remedy.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ReadbackError {
    /// The entity that was named as the source is no such thing.
    NoSource(&'static str),
    /// The library refused the read, or could not finish it.
    Read(wgpu_readback::Error),
    /// An image failed to load, or the scene was not drawn whole in time. The text names what is missing.
    NotReady(String),
    /// The renderer went on with a new device, which a recording or a dataset cannot follow. What was written stays.
    NewDevice,
}

impl From<wgpu_readback::Error> for ReadbackError {
    fn from(error: wgpu_readback::Error) -> Self {
        Self::Read(error)
    }
}

impl fmt::Display for ReadbackError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::NoSource(message) => f.write_str(message),
            Self::Read(error) => error.fmt(f),
            Self::NotReady(message) => f.write_str(message),
            Self::NewDevice => {
                f.write_str("the renderer has a new device, so the files end here; start again to go on")
            }
        }
    }
}

impl std::error::Error for ReadbackError {
    fn source(&self) -> Option<&(dyn std::error::Error + 'static)> {
        match self {
            Self::NoSource(_) | Self::NotReady(_) | Self::NewDevice => None,
            Self::Read(error) => error.source(),
        }
    }
}

/// A read, a recording, a dataset or a pick has failed, and has stopped.
///
/// It is logged, triggered on the entity, and written as a message.
#[derive(EntityEvent, Message, Clone, Debug)]
pub struct ReadbackFailed {
    /// The entity with the component.
    pub entity: Entity,
    /// What went wrong.
    pub error: ReadbackError,
}

type Letter = Box<dyn FnOnce(&mut World) + Send>;

#[derive(Resource, Clone)]
pub(crate) struct Outbox(Sender<Letter>);

#[derive(Resource)]
pub(crate) struct Inbox(SyncCell<Receiver<Letter>>);

pub(crate) fn channel() -> (Outbox, Inbox) {
    let (sender, receiver) = mpsc::channel();
    (Outbox(sender), Inbox(SyncCell::new(receiver)))
}

impl Outbox {
    /// Runs `change` on the main world before its next update, unless the app has ended.
    pub fn send(&self, change: impl FnOnce(&mut World) + Send + 'static) {
        drop(self.0.send(Box::new(change)));
    }

    /// Logs a failure now, since the app may have ended, and then reports it in the main world.
    pub fn fail(&self, entity: Entity, error: ReadbackError) {
        error!("readback for {entity} has failed: {error}");
        self.send(move |world| {
            let failed = ReadbackFailed { entity, error };
            world.write_message(failed.clone());
            world.trigger(failed);
        });
    }
}

/// One component as it was extracted. Its entity may have got another by the time that a result arrives.
#[derive(Clone, Copy)]
pub(crate) struct Origin {
    pub entity: Entity,
    changed: Tick,
}

impl Origin {
    pub fn of<C>(entity: Entity, component: &Ref<C>) -> Self {
        Self { entity, changed: component.last_changed() }
    }

    /// The entity, if it still has that very component.
    pub fn entity_with<C: Component>(self, world: &mut World) -> Option<EntityWorldMut<'_>> {
        let entity = world.get_entity_mut(self.entity).ok()?;
        (entity.get_ref::<C>()?.last_changed() == self.changed).then_some(entity)
    }

    pub fn remove<C: Component>(self, world: &mut World) {
        self.entity_with::<C>(world).iter_mut().for_each(|entity| _ = entity.remove::<C>());
    }

    /// For a job that happens once. A camera or a window only loses the component.
    pub fn despawn<C: Component>(self, world: &mut World) {
        match self.entity_with::<C>(world) {
            Some(entity) if !entity.contains::<Camera>() && !entity.contains::<Window>() => entity.despawn(),
            _ => self.remove::<C>(world),
        }
    }
}

pub(crate) fn deliver(world: &mut World) {
    let letters: Vec<_> = world.resource_mut::<Inbox>().0.get().try_iter().collect();
    for letter in letters {
        letter(world);
        world.flush();
    }
}
