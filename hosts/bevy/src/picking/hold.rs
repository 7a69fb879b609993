//! Holds a pointer's input back until the GPU has told which mesh a press, a release or a scroll is on.
//!
//! Bevy sends a press to whatever is hovered in the same frame, and a release to whatever was hovered in the frame
//! before. Our answer comes some frames after its question, so without holding, a tap would go to whatever was under
//! the pointer earlier.

use std::time::{Duration, Instant};

use bevy::asset::uuid::{Uuid, uuid};
use bevy::picking::backend::PointerHits;
use bevy::picking::pointer::{Location, PointerAction, PointerId, PointerInput, PointerLocation};
use bevy::prelude::*;
use bevy::window::RequestRedraw;

use super::{Cameras, Picking, PointerState, Question};

/// Input is let through without an answer once both of these limits have passed. The limit in frames is for an app that
/// draws slowly.
const MAX_HOLD_TIME: Duration = Duration::from_millis(500);
const MAX_HOLD_FRAMES: u32 = 8;

/// A message cannot be removed from its queue without upsetting the queue's other readers. So a held message is
/// overwritten with a cancellation of this pointer, which does not exist.
const NO_POINTER: Uuid = uuid!("7c1f0d52-8b6e-4a39-9d47-52e3a6f0b8c1");

pub(super) struct HeldInput {
    input: PointerInput,
    since: Instant,
    frames: u32,
    /// How many of those frames ended with this input first in the queue.
    frames_in_front: u32,
}

impl HeldInput {
    fn is_overdue(&self) -> bool {
        // A release that has its answer needs two more frames to become a click, however long it has queued.
        self.frames_in_front >= 2 && self.frames >= MAX_HOLD_FRAMES && self.since.elapsed() >= MAX_HOLD_TIME
    }
}

/// Whether the input is "aimed": meant for whatever lies at exactly its position, as a press is and a move is not.
fn is_aimed(input: &PointerInput) -> bool {
    matches!(input.action, PointerAction::Press(_) | PointerAction::Release(_) | PointerAction::Scroll { .. })
}

impl PointerState {
    pub(super) fn held_aimed_input(&self) -> impl Iterator<Item = &PointerInput> {
        self.held.iter().map(|held| &held.input).filter(|input| is_aimed(input))
    }

    /// The questions whose answers this input still has to wait for.
    fn awaited_by(&self, input: &PointerInput, cameras: &Cameras) -> Vec<Question> {
        let mut questions =
            if is_aimed(input) { cameras.questions(input.pointer_id, &input.location) } else { Vec::new() };
        let needs_the_frame_before = matches!(input.action, PointerAction::Release(_));
        questions.retain(|question| {
            !self.has_answered(question) || (needs_the_frame_before && !self.reported.contains(question))
        });
        questions
    }

    /// Lets held input through, the oldest first, for as long as `may_pass` allows. A pointer has one position in each
    /// frame, so after aimed input, input at another position must wait for the next frame.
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

/// Collects the answers that have arrived, and holds back new input that has no answer yet.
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

/// Lets through the held input that has its answer, or is overdue.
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
        state.is_strict = state.held.iter().any(|held| is_aimed(&held.input));
        let released = state
            .release(|state, held| held.is_overdue() || state.awaited_by(&held.input, &cameras).is_empty());
        for held in &mut state.held {
            held.frames += 1;
        }
        if let Some(first) = state.held.front_mut() {
            first.frames_in_front += 1;
        }
        // Put the pointer where this frame's aimed input is, or else where the next held input waits.
        let next = state.held.front().map(|held| &held.input);
        let position = released
            .iter()
            .rfind(|it| is_aimed(it))
            .or(next)
            .or(released.last())
            .map(|it| it.location.clone());
        state.move_pointer(id, position, &mut pointers, &mut commands);
        inputs.write_batch(released);
        if let Some(redraws) = redraws.as_mut().filter(|_| !state.held.is_empty() || state.stand_in.is_some())
        {
            redraws.write(RequestRedraw);
        }
    }
    cursor.clear(&inputs);
}

impl PointerState {
    /// Makes sure that the pointer has exactly one entity, at `position`, while held input needs it there.
    fn move_pointer(
        &mut self,
        id: PointerId,
        position: Option<Location>,
        pointers: &mut Query<(Entity, &PointerId, &mut PointerLocation)>,
        commands: &mut Commands,
    ) {
        let own = pointers
            .iter()
            .find(|(entity, it, _)| **it == id && Some(*entity) != self.stand_in)
            .map(|(entity, ..)| entity);
        if let Some(stand_in) = self.stand_in.take_if(|_| own.is_some() || position.is_none()) {
            commands.entity(stand_in).try_despawn();
            // Despawning the stand-in has removed the ID from Bevy's map of pointers. Inserting the ID again restores
            // it.
            if let Some(own) = own {
                commands.entity(own).try_insert(id);
            }
        }
        let Some(position) = position else { return };
        match own.or(self.stand_in).and_then(|entity| pointers.get_mut(entity).ok()) {
            Some((.., mut location)) => location.location = Some(position),
            None => self.stand_in = Some(commands.spawn((id, PointerLocation::new(position))).id()),
        }
    }
}

/// Lets held input through in this same frame if another backend's hit, such as UI, covers the meshes. Our answer
/// cannot matter there.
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
        let position =
            pointers.iter().find(|(id, _)| *id == pointer).and_then(|(_, location)| location.location());
        let is_covered = |_: &PointerState, HeldInput { input, .. }: &HeldInput| {
            let is_hidden = |question: &Question| cameras.order_of(question.camera) < *order;
            Some(&input.location) == position
                && cameras.questions(*pointer, &input.location).iter().all(is_hidden)
        };
        if picks.iter().any(|(entity, _)| blocks(*entity)) {
            inputs.write_batch(state.release(is_covered));
            cursor.clear(&inputs);
        }
    }
}
