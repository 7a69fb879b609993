//! Holds a pointer's input back until it is known what a press, a release or a scroll is on.
//!
//! Bevy gives a press to what is hovered in its own frame, and a release to what was hovered in the frame before. An answer
//! comes frames after its question, so a tap would otherwise go to whatever was under the pointer earlier.

use std::time::{Duration, Instant};

use bevy::asset::uuid::{Uuid, uuid};
use bevy::picking::backend::PointerHits;
use bevy::picking::pointer::{Location, PointerAction, PointerId, PointerInput, PointerLocation};
use bevy::prelude::*;
use bevy::window::RequestRedraw;

use super::{Cameras, Picking, PointerState, Question};

/// Input is let through unanswered once both have passed. An app that draws slowly needs its frames.
const MOST_TIME_HELD: Duration = Duration::from_millis(500);
const MOST_FRAMES_HELD: u32 = 8;

/// A message cannot be taken out of its queue without upsetting that queue's other readers. So one that is held becomes a
/// cancellation of this pointer, which does not exist.
const NO_POINTER: Uuid = uuid!("7c1f0d52-8b6e-4a39-9d47-52e3a6f0b8c1");

pub(super) struct HeldInput {
    input: PointerInput,
    since: Instant,
    frames: u32,
    /// Those of them at whose end it was next in line.
    frames_in_front: u32,
}

impl HeldInput {
    fn is_overdue(&self) -> bool {
        // A release that has its answer needs two frames more to become a click, however long it has queued.
        self.frames_in_front >= 2 && self.frames >= MOST_FRAMES_HELD && self.since.elapsed() >= MOST_TIME_HELD
    }
}

/// Whether it is meant for what lies at its very place.
fn is_aimed(input: &PointerInput) -> bool {
    matches!(input.action, PointerAction::Press(_) | PointerAction::Release(_) | PointerAction::Scroll { .. })
}

impl PointerState {
    pub(super) fn held_aimed_input(&self) -> impl Iterator<Item = &PointerInput> {
        self.held.iter().map(|held| &held.input).filter(|input| is_aimed(input))
    }

    /// The questions whose answers this input has yet to wait for.
    fn awaited_by(&self, input: &PointerInput, cameras: &Cameras) -> Vec<Question> {
        let mut questions =
            if is_aimed(input) { cameras.questions(input.pointer_id, &input.location) } else { Vec::new() };
        let needs_the_frame_before = matches!(input.action, PointerAction::Release(_));
        questions.retain(|question| {
            !self.has_answered(question) || (needs_the_frame_before && !self.reported.contains(question))
        });
        questions
    }

    /// Lets held input through, the oldest first, for as long as `may_pass` allows. A frame has one place for a pointer, so
    /// nothing follows aimed input to another place.
    fn release(&mut self, may_pass: impl Fn(&Self, &HeldInput) -> bool) -> Vec<PointerInput> {
        let mut released = Vec::<PointerInput>::new();
        while let Some(next) = self.held.front() {
            let would_leave_its_aim =
                released.iter().any(|it| is_aimed(it) && it.location != next.input.location);
            if would_leave_its_aim || !may_pass(self, next) {
                break;
            }
            released.extend(self.held.pop_front().map(|held| held.input));
        }
        released
    }
}

/// Takes in the answers that have come, and holds new input that must wait.
pub(super) fn hold_new_input(
    mut picking: ResMut<Picking>,
    mut inputs: ResMut<Messages<PointerInput>>,
    cameras: Cameras,
) {
    picking.take_posted_answers();
    let Picking { pointers: states, inputs: cursor, .. } = &mut *picking;
    for input in cursor.read_mut(&mut inputs) {
        let state = states.entry(input.pointer_id).or_default();
        if !state.held.is_empty() || !state.awaited_by(input, &cameras).is_empty() {
            state.held.push_back(HeldInput {
                input: input.clone(),
                since: Instant::now(),
                frames: 0,
                frames_in_front: 0,
            });
            (input.pointer_id, input.action) = (PointerId::Custom(NO_POINTER), PointerAction::Cancel);
        }
    }
}

/// Lets through what has its answer, or has waited enough.
pub(super) fn release_answered(
    mut picking: ResMut<Picking>,
    mut inputs: ResMut<Messages<PointerInput>>,
    cameras: Cameras,
    mut pointers: Query<(Entity, &PointerId, &mut PointerLocation)>,
    mut redraws: Option<ResMut<Messages<RequestRedraw>>>,
    mut commands: Commands,
) {
    let Picking { pointers: states, inputs: cursor, .. } = &mut *picking;
    for (&id, state) in states.iter_mut() {
        let is_strict = state.held_aimed_input().next().is_some();
        state.is_strict = is_strict;
        let released = state
            .release(|state, held| held.is_overdue() || state.awaited_by(&held.input, &cameras).is_empty());
        state.held.iter_mut().for_each(|held| held.frames += 1);
        state.held.front_mut().into_iter().for_each(|held| held.frames_in_front += 1);
        // The pointer is where this frame's aimed input is, or else where the next one waits.
        let next = state.held.front().map(|held| &held.input);
        let place = released
            .iter()
            .rfind(|it| is_aimed(it))
            .or(next)
            .or(released.last())
            .map(|it| it.location.clone());
        state.place_pointer(id, place, &mut pointers, &mut commands);
        inputs.write_batch(released);
        if let Some(redraws) = redraws.as_mut().filter(|_| !state.held.is_empty() || state.stand_in.is_some())
        {
            redraws.write(RequestRedraw);
        }
    }
    cursor.clear(&inputs);
}

impl PointerState {
    /// Sees that the pointer has one entity, at `place`, while held input needs it there.
    fn place_pointer(
        &mut self,
        id: PointerId,
        place: Option<Location>,
        pointers: &mut Query<(Entity, &PointerId, &mut PointerLocation)>,
        commands: &mut Commands,
    ) {
        let own = pointers
            .iter()
            .find(|(entity, it, _)| **it == id && Some(*entity) != self.stand_in)
            .map(|(entity, ..)| entity);
        if let Some(stand_in) = self.stand_in.take_if(|_| own.is_some() || place.is_none()) {
            commands.entity(stand_in).try_despawn();
            // That has taken the ID out of Bevy's map of pointers, and inserting it again puts it back.
            own.into_iter().for_each(|own| _ = commands.entity(own).try_insert(id));
        }
        let Some(place) = place else { return };
        match own.or(self.stand_in).and_then(|entity| pointers.get_mut(entity).ok()) {
            Some((.., mut location)) => location.location = Some(place),
            None => self.stand_in = Some(commands.spawn((id, PointerLocation::new(place))).id()),
        }
    }
}

/// Where another backend's hit, such as UI, hides the meshes, their answer cannot matter. That input goes on in this very
/// frame.
pub(super) fn release_what_is_covered(
    mut picking: ResMut<Picking>,
    mut hits: MessageReader<PointerHits>,
    mut inputs: ResMut<Messages<PointerInput>>,
    (cameras, pickables): (Cameras, Query<&Pickable>),
    pointers: Query<(&PointerId, &PointerLocation)>,
) {
    let Picking { pointers: states, inputs: cursor, .. } = &mut *picking;
    let blocks =
        |entity: Entity| pickables.get(entity).ok().is_none_or(|pickable| pickable.should_block_lower);
    for PointerHits { pointer, picks, order } in hits.read() {
        let Some(state) = states.get_mut(pointer).filter(|state| !state.held.is_empty()) else { continue };
        let place =
            pointers.iter().find(|(id, _)| *id == pointer).and_then(|(_, location)| location.location());
        let is_covered = |_: &PointerState, HeldInput { input, .. }: &HeldInput| {
            let is_hidden = |question: &Question| cameras.order_of(question.camera) < *order;
            Some(&input.location) == place
                && cameras.questions(*pointer, &input.location).iter().all(is_hidden)
        };
        if picks.iter().any(|(entity, _)| blocks(*entity)) {
            inputs.write_batch(state.release(is_covered));
            cursor.clear(&inputs);
        }
    }
}
