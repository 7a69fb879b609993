//! A pointer over the stage's image, which the tests move as an input plugin would.

use bevy::asset::uuid::Uuid;
use bevy::camera::RenderTarget;
use bevy::picking::backend::HitData;
use bevy::picking::hover::HoverMap;
use bevy::picking::pointer::{Location, PointerAction, PointerId, PointerInput};
use bevy::prelude::*;
use bevy::render::renderer::RenderDevice;

use crate::app::Stage;

pub const MOVE: PointerAction = PointerAction::Move { delta: Vec2::ONE };
pub const PRESS: PointerAction = PointerAction::Press(PointerButton::Primary);
pub const RELEASE: PointerAction = PointerAction::Release(PointerButton::Primary);

/// The events of buttons so far, on any entity.
#[derive(Resource, Default)]
struct Events(Vec<(&'static str, Entity, HitData)>);

#[derive(Clone, Copy)]
pub struct Pointer(pub PointerId);

impl Stage {
    pub fn new_pointer(&mut self, number: u128) -> Pointer {
        if !self.world().contains_resource::<Events>() {
            self.app
                .init_resource::<Events>()
                .add_observer(|it: On<PointerPress>, mut all: ResMut<Events>| {
                    all.0.push(("press", it.entity, it.hit.clone()))
                })
                .add_observer(|it: On<PointerClick>, mut all: ResMut<Events>| {
                    all.0.push(("click", it.entity, it.hit.clone()))
                });
        }
        let id = PointerId::Custom(Uuid::from_u128(number));
        self.spawn(id);
        Pointer(id)
    }

    pub fn location(&self, position: Vec2) -> Location {
        Location {
            target: self.app.world().get::<RenderTarget>(self.camera).unwrap().normalize(None).unwrap(),
            position,
        }
    }

    /// All of it comes in the next update.
    pub fn input(&mut self, pointer: Pointer, place: Vec2, actions: &[PointerAction]) {
        let location = self.location(place);
        self.world().write_message_batch(
            actions.iter().map(|it| PointerInput::new(pointer.0, location.clone(), *it)),
        );
    }

    /// Takes the presses and clicks so far.
    pub fn button_events(&mut self) -> Vec<(&'static str, Entity)> {
        self.world().resource_mut::<Events>().0.drain(..).map(|(kind, entity, _)| (kind, entity)).collect()
    }

    /// Draws until there have been so many presses and clicks, and takes them.
    #[track_caller]
    pub fn await_button_events(&mut self, count: usize) -> Vec<(&'static str, Entity)> {
        self.update_until(|world| (world.resource::<Events>().0.len() >= count).then_some(()));
        self.button_events()
    }

    /// Moves, presses and releases within one frame, and gives what is clicked, the nearest first.
    #[track_caller]
    pub fn tap(&mut self, pointer: Pointer, place: Vec2) -> Vec<(Entity, HitData)> {
        let is_release = |input: &PointerInput| {
            input.pointer_id == pointer.0 && matches!(input.action, PointerAction::Release(_))
        };
        let mut inputs = self.world().resource::<Messages<PointerInput>>().get_cursor_current();
        self.input(pointer, place, &[MOVE, PRESS, RELEASE]);
        self.update_until(|world| inputs.read(world.resource()).any(is_release).then_some(()));
        let events = std::mem::take(&mut self.world().resource_mut::<Events>().0);
        let mut clicks = Vec::from_iter(
            events.into_iter().filter(|it| it.0 == "click").map(|(_, entity, hit)| (entity, hit)),
        );
        clicks.sort_by(|(_, a), (_, b)| a.depth.total_cmp(&b.depth));
        clicks
    }

    #[track_caller]
    pub fn tapped(&mut self, pointer: Pointer, place: Vec2) -> Vec<Entity> {
        self.tap(pointer, place).into_iter().map(|(entity, _)| entity).collect()
    }

    /// Whether picks go on drawing meshes. Bevy frees a texture that has not been used for three frames.
    pub fn draws_for_picks(&mut self) -> bool {
        self.update(8);
        let device = self.world().resource::<RenderDevice>().wgpu_device();
        device.generate_allocator_report().unwrap().allocations.iter().any(|it| it.name == "readback meshes")
    }

    #[track_caller]
    pub fn await_hover(&mut self, pointer: Pointer, entity: Entity) {
        self.update_until(|world| {
            world.resource::<HoverMap>().get(&pointer.0)?.contains_key(&entity).then_some(())
        });
    }
}
