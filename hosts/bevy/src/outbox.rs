//! How results and errors get from the render world and the library's threads to the main world.

use std::fmt;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError, Weak};

use bevy::ecs::change_detection::Tick;
use bevy::prelude::*;

/// Why a read, a recording or a pick has failed. The message names the cause and the remedy.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ReadbackError {
    /// There is nothing to read. The text gives one of these causes:
    ///
    /// - The source does not exist, was despawned, or is the wrong kind of entity.
    /// - The source is the colour of a camera with `RenderTarget::None`.
    /// - A recording or a dataset ended before its first frame.
    /// - A dataset has no file, or its cameras share a target.
    /// - Normals were to be saved in a format without negative values.
    NoSource(&'static str),
    /// The library refused the read, or could not finish it.
    Read(wgpu_readback::Error),
    /// A file failed to load, or the scene was not drawn whole in time. The text names what is missing.
    NotReady(String),
    /// The renderer went on with a new device, which a recording or a dataset cannot follow. What was written stays.
    NewDevice,
    /// Another recording or dataset steps the app's clock at another rate. The text names both.
    ClockInUse(String),
    /// A mesh cannot be drawn again for a mask, normals or a selection, even as its bare geometry. The text tells why.
    CannotDraw(String),
    /// The app has no renderer, or that has stopped.
    NoRenderer,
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
            Self::NotReady(message) | Self::ClockInUse(message) | Self::CannotDraw(message) => f.write_str(message),
            Self::NoRenderer => f.write_str("the app has no renderer, or that has stopped; add ReadbackPlugin after DefaultPlugins, and see Bevy's log"),
            Self::NewDevice => {
                f.write_str("the renderer has a new device, so the files end here; start again to go on")
            }
        }
    }
}

impl std::error::Error for ReadbackError {
    fn source(&self) -> Option<&(dyn std::error::Error + 'static)> {
        match self {
            Self::NoSource(_)
            | Self::NotReady(_)
            | Self::NewDevice
            | Self::ClockInUse(_)
            | Self::CannotDraw(_)
            | Self::NoRenderer => None,
            Self::Read(error) => error.source(),
        }
    }
}

/// A read, a recording, a dataset or a pick has failed, and has stopped.
///
/// The failure is logged, triggered on the entity, and written as a message.
#[derive(EntityEvent, Message, Clone, Debug)]
pub struct ReadbackFailed {
    /// The entity with the component.
    pub entity: Entity,
    /// What went wrong.
    pub error: ReadbackError,
}

type Letter = Box<dyn FnOnce(&mut World) + Send>;

#[derive(Resource, Clone)]
pub(crate) struct Outbox(Weak<Mutex<Vec<Letter>>>);

#[derive(Resource, Default)]
pub(crate) struct Inbox(Arc<Mutex<Vec<Letter>>>);

fn lock(letters: &Mutex<Vec<Letter>>) -> MutexGuard<'_, Vec<Letter>> {
    letters.lock().unwrap_or_else(PoisonError::into_inner)
}

impl Inbox {
    pub fn outbox(&self) -> Outbox {
        Outbox(Arc::downgrade(&self.0))
    }
}

impl Outbox {
    /// Runs `change` on the main world before its next update. If the app has ended, `change` is dropped.
    pub fn send(&self, change: impl FnOnce(&mut World) + Send + 'static) {
        if let Some(letters) = self.0.upgrade() {
            lock(&letters).push(Box::new(change));
        }
    }

    /// Logs a failure now, since the app may have ended, and then reports it in the main world.
    pub fn fail(&self, entity: Entity, error: ReadbackError) {
        self.send(fail(entity, error));
    }
}

/// Logs a failure now, and gives the command that reports it.
pub(crate) fn fail(entity: Entity, error: ReadbackError) -> impl FnOnce(&mut World) + Send + 'static {
    error!("readback for {entity} has failed: {error}");
    move |world| {
        let failed = ReadbackFailed { entity, error };
        world.write_message(failed.clone());
        world.trigger(failed);
    }
}

/// Identifies one version of a component, as it was extracted. By the time a result arrives, the entity may have been
/// given a newer one.
#[derive(Clone, Copy)]
pub(crate) struct Origin {
    pub entity: Entity,
    changed: Tick,
}

impl Origin {
    pub fn of<C>(entity: Entity, component: &Ref<C>) -> Self {
        Self { entity, changed: component.last_changed() }
    }

    /// The entity, if its component is still this version.
    pub fn entity_with<C: Component>(self, world: &mut World) -> Option<EntityWorldMut<'_>> {
        let entity = world.get_entity_mut(self.entity).ok()?;
        (entity.get_ref::<C>()?.last_changed() == self.changed).then_some(entity)
    }

    pub fn remove<C: Component>(self, world: &mut World) {
        if let Some(mut entity) = self.entity_with::<C>(world) {
            entity.remove::<C>();
        }
    }

    /// Ends a job that happens once by despawning its entity. A camera or a window only loses the component.
    pub fn despawn<C: Component>(self, world: &mut World) {
        match self.entity_with::<C>(world) {
            Some(entity) if !entity.contains::<Camera>() && !entity.contains::<Window>() => entity.despawn(),
            _ => self.remove::<C>(world),
        }
    }
}

pub(crate) fn has_letters(inbox: Res<Inbox>) -> bool {
    !lock(&inbox.0).is_empty()
}

pub(crate) fn deliver(world: &mut World) {
    let letters = std::mem::take(&mut *lock(&world.resource::<Inbox>().0));
    for letter in letters {
        letter(world);
        world.flush();
    }
}
