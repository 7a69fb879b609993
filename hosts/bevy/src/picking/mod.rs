//! The main world's half of a backend for `bevy_picking`. It asks what is under each pointer, and reports the answers.

mod hold;

use std::collections::VecDeque;
use std::sync::{Mutex, PoisonError};

use bevy::camera::RenderTarget;
use bevy::ecs::message::MessageCursor;
use bevy::ecs::system::SystemParam;
use bevy::picking::backend::{HitData, PointerHits};
use bevy::picking::pointer::{Location, PointerId, PointerInput, PointerLocation};
use bevy::picking::{PickingSettings, PickingSystems};
use bevy::platform::collections::HashMap;
use bevy::prelude::*;
use bevy::window::PrimaryWindow;

use self::hold::HeldInput;

/// Put this on a 3D camera to have Bevy's pointer events, such as `PointerClick` and `PointerOver`, fire for the meshes
/// that the camera draws.
///
/// The meshes near each pointer are drawn once more, to one pixel each, with their materials' shaders. So picks are
/// right for skinned, morphed and alpha-masked meshes, and for a material that moves its vertices. A blended
/// `StandardMaterial` counts where its alpha is at least 0.05. A hit has a position, a depth, and the mesh's
/// interpolated vertex normal.
///
/// An answer takes a few frames, and meanwhile hovering uses the latest answer. A press, a release or a scroll at a
/// position without an answer is held back, together with that pointer's later input, until the answer arrives. Input
/// is held for at most half a second, or eight frames if those take longer, plus two frames for each press or release
/// ahead of it. Nothing is held where UI covers the position.
#[derive(Component, Clone, Copy, Debug, Default)]
pub struct PickEntities;

/// Asks which meshes lie at this physical pixel of a camera's viewport.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Question {
    pub pointer: PointerId,
    pub camera: Entity,
    pub pixel: UVec2,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Answer {
    pub question: Question,
    /// The meshes at the pixel, the nearest first.
    pub hits: Vec<(Entity, HitData)>,
}

#[derive(Resource, Default)]
pub(crate) struct Picking {
    /// The questions that the render world is to answer in this frame.
    pub questions: Vec<Question>,
    pointers: HashMap<PointerId, PointerState>,
    /// The answers that extraction has delivered since the last update. Each inner list is one frame of one camera.
    posted: Mutex<Vec<Vec<Answer>>>,
    /// Points past all input that we have already examined or let through.
    inputs: MessageCursor<PointerInput>,
}

#[derive(Default)]
struct PointerState {
    /// The latest frame of answers from each camera. A camera's first answer is for where the pointer was in that
    /// frame.
    answers: Vec<Answer>,
    /// The questions whose answers were reported in the frame before.
    reported: Vec<Question>,
    held: VecDeque<HeldInput>,
    /// Aimed input is waiting in this frame, or goes through unanswered. So an answer for another position must not be
    /// reported.
    is_strict: bool,
    /// Bevy despawns a touch's pointer as the finger lifts. This entity stands in for that pointer while its input is
    /// held.
    stand_in: Option<Entity>,
}

impl PointerState {
    fn has_answered(&self, question: &Question) -> bool {
        self.answers.iter().any(|answer| answer.question == *question)
    }

    /// The answer to `question`, or else the answer for where the pointer was a moment ago.
    fn best_answer(&self, question: &Question) -> Option<&Answer> {
        let mut of_camera = self.answers.iter().filter(|answer| answer.question.camera == question.camera);
        let own = of_camera.clone().find(|answer| answer.question == *question);
        own.or(of_camera.next().filter(|_| !self.is_strict))
    }
}

impl Picking {
    /// Delivers the answers of one camera in one frame.
    pub fn post_answers(&self, answers: Vec<Answer>) {
        self.posted.lock().unwrap_or_else(PoisonError::into_inner).push(answers);
    }

    fn is_busy(&self) -> bool {
        !self.questions.is_empty()
            || self.pointers.values().any(|state| !state.held.is_empty() || state.stand_in.is_some())
    }

    fn take_posted_answers(&mut self) {
        for answers in std::mem::take(self.posted.get_mut().unwrap_or_else(PoisonError::into_inner)) {
            self.take_answers(&answers);
        }
    }

    fn take_answers(&mut self, answers: &[Answer]) {
        for (id, state) in &mut self.pointers {
            let mut its_own = answers.iter().filter(|answer| answer.question.pointer == *id).peekable();
            if let Some(camera) = its_own.peek().map(|answer| answer.question.camera) {
                state.answers.retain(|earlier| earlier.question.camera != camera);
                state.answers.extend(its_own.cloned());
            }
        }
    }
}

#[derive(SystemParam)]
struct Cameras<'w, 's> {
    cameras:
        Query<'w, 's, (Entity, &'static Camera, &'static RenderTarget), (With<PickEntities>, With<Camera3d>)>,
    primary_window: Query<'w, 's, Entity, With<PrimaryWindow>>,
    settings: Res<'w, PickingSettings>,
}

impl Cameras<'_, '_> {
    /// One question for each camera whose viewport holds the position.
    fn questions(&self, pointer: PointerId, Location { target, position }: &Location) -> Vec<Question> {
        let ask = |(entity, camera, own_target): (Entity, &Camera, &RenderTarget)| {
            let viewport = camera.physical_viewport_rect()?;
            let pixel = (*position * camera.target_scaling_factor()? - viewport.min.as_vec2()).floor();
            let is_inside = pixel.cmpge(Vec2::ZERO).all() && pixel.cmplt(viewport.size().as_vec2()).all();
            let is_its_target =
                own_target.normalize(self.primary_window.single().ok()).as_ref() == Some(target);
            let is_on = camera.is_active && self.settings.is_enabled;
            (is_on && is_its_target && is_inside).then_some(Question {
                pointer,
                camera: entity,
                pixel: pixel.as_uvec2(),
            })
        };
        self.cameras.iter().filter_map(ask).collect()
    }

    fn order_of(&self, camera: Entity) -> f32 {
        self.cameras.get(camera).map_or(0.0, |(_, camera, _)| camera.order as f32)
    }
}

pub(crate) fn build(app: &mut App) {
    // Bevy's `ViewportNode` forwards input in `PostInput`. We must hold input before that, or it would be forwarded
    // twice.
    let hold_early = hold::hold_new_input.after(PickingSystems::Input).before(PickingSystems::PostInput);
    let systems = (
        hold::hold_new_input.pipe(hold::release_answered).before(PickingSystems::ProcessInput),
        report.in_set(PickingSystems::Backend),
        hold::release_what_is_covered.after(PickingSystems::Backend).before(PickingSystems::Hover),
    );
    app.init_resource::<Picking>()
        .add_observer(begin)
        .add_systems(First, hold_early.run_if(is_in_use))
        .add_systems(PreUpdate, systems.run_if(is_in_use));
}

/// Whether the backend's systems must run. Held input must be let through even after the last camera has gone.
fn is_in_use(
    picking: Res<Picking>,
    cameras: Query<(), With<PickEntities>>,
    inputs: Option<Res<Messages<PointerInput>>>,
) -> bool {
    inputs.is_some() && (!cameras.is_empty() || picking.is_busy())
}

fn begin(
    added: On<Add<PickEntities>>,
    mut picking: ResMut<Picking>,
    cameras: Query<Has<Camera2d>, With<PickEntities>>,
    inputs: Option<Res<Messages<PointerInput>>>,
) {
    if cameras.get(added.entity) == Ok(true) {
        warn!(
            "PickEntities does nothing on the Camera2d {}, since it finds only 3D meshes; use Bevy's SpritePickingPlugin, which \
             its feature sprite_picking turns on, or MeshPickingPlugin for a Mesh2d",
            added.entity
        );
    }
    // Skip the input of the earlier frames, which Bevy has handled while this backend was off.
    if let Some(inputs) = inputs.filter(|_| cameras.count() == 1 && !picking.is_busy()) {
        picking.inputs.clear(&inputs);
    }
}

fn report(
    mut picking: ResMut<Picking>,
    pointers: Query<(&PointerId, &PointerLocation)>,
    cameras: Cameras,
    meshes: Query<(), With<Mesh3d>>,
    mut hits: MessageWriter<PointerHits>,
) {
    let Picking { questions: all_questions, pointers: states, .. } = &mut *picking;
    all_questions.clear();
    states.retain(|id, state| {
        !state.held.is_empty() || state.stand_in.is_some() || pointers.iter().any(|(it, _)| it == id)
    });
    for (&id, location) in &pointers {
        let mut questions =
            location.location().map_or(Vec::new(), |location| cameras.questions(id, location));
        let state = states.entry(id).or_default();
        let reported = Vec::from_iter(questions.iter().filter_map(|question| state.best_answer(question)));
        for Answer { question, hits: found } in &reported {
            let picks = Vec::from_iter(found.iter().filter(|(mesh, _)| meshes.contains(*mesh)).cloned());
            if !picks.is_empty() {
                hits.write(PointerHits::new(id, picks, cameras.order_of(question.camera)));
            }
        }
        state.reported = reported.iter().map(|answer| answer.question).collect();
        // Ask about all held input at once, so that quick taps do not wait for one another.
        for question in state.held_aimed_input().flat_map(|input| cameras.questions(id, &input.location)) {
            if !questions.contains(&question) {
                questions.push(question);
            }
        }
        state
            .answers
            .retain(|answer| questions.iter().any(|question| question.camera == answer.question.camera));
        all_questions.extend(questions);
    }
}
