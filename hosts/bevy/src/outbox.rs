//! How results and errors get from the render world and the library's threads to the main world.

use std::fmt;
use std::sync::mpsc::{self, Receiver, Sender};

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
        }
    }
}

impl std::error::Error for ReadbackError {
    fn source(&self) -> Option<&(dyn std::error::Error + 'static)> {
        match self {
            Self::NoSource(_) => None,
            Self::Read(error) => error.source(),
        }
    }
}

/// A read, a recording or a pick has failed, and has stopped.
///
/// It is logged, triggered on the entity, and written as a message.
#[derive(EntityEvent, Message, Clone, Debug)]
pub struct ReadbackFailed {
    /// The entity with the component.
    pub entity: Entity,
    /// What went wrong.
    pub error: ReadbackError,
}

pub(crate) fn report_failure(world: &mut World, entity: Entity, error: ReadbackError) {
    error!("readback for {entity} has failed: {error}");
    let failed = ReadbackFailed { entity, error };
    world.write_message(failed.clone());
    world.trigger(failed);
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
}

pub(crate) fn deliver(world: &mut World) {
    let letters: Vec<_> = world.resource_mut::<Inbox>().0.get().try_iter().collect();
    for letter in letters {
        letter(world);
        world.flush();
    }
}
