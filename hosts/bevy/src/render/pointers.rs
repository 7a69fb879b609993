//! The render world's side of each [`PickPointer`].

use bevy::camera::{NormalizedRenderTarget, RenderTarget};
use bevy::ecs::entity::EntityHashMap;
use bevy::math::DVec3;
use bevy::prelude::*;
use bevy::render::Extract;
use wgpu_readback::pick::{self, Cursor, Hover, Targets};
use wgpu_readback::wgpu;

use super::Services;
use super::frame::Frame;
use crate::outbox::Outbox;
use crate::redraw::{Freshness, WantsRedraw};
use crate::source::{Sources, Subject};
use crate::{PickPointer, PixelSource, PointerHit, PointerNormal, ReadbackError};

/// The state of each pointer, by its camera.
#[derive(Resource, Default)]
pub(super) struct Pointers(EntityHashMap<Pointer>);

#[derive(Default)]
struct Pointer {
    /// The query for this frame, or `None` while the pointer is outside the viewport.
    query: Option<pick::Query>,
    /// The hover is made for the first pick. Each answer is tagged with the number of its update.
    hover: Option<Hover<u64>>,
    freshness: Freshness,
    has_failed: bool,
}

pub(super) fn extract(
    mut pointers: ResMut<Pointers>,
    components: Extract<
        Query<(Entity, Ref<PickPointer>, (&PointerHit, &PointerNormal), Option<(&Camera, &RenderTarget)>)>,
    >,
    windows: Extract<Query<&Window>>,
    sources: Extract<Sources>,
    services: Services,
    mut redraw: ResMut<WantsRedraw>,
) {
    let cursor_over = |target: &RenderTarget| match target.normalize(sources.primary_window())? {
        NormalizedRenderTarget::Window(window) => windows.get(window.entity()).ok()?.cursor_position(),
        _ => None,
    };
    pointers.0.retain(|entity, _| components.get(*entity).is_ok_and(|(_, pick, ..)| !pick.is_added()));
    for (entity, pick, (&known, &known_normal), camera) in &components {
        let pointer = pointers.0.entry(entity).or_default();
        if pointer.has_failed {
            continue;
        }
        let query = camera.and_then(|(camera, target)| {
            query(camera, pick.at.or_else(|| cursor_over(target))?, pick.radius)
        });
        let has_moved = std::mem::replace(&mut pointer.query, query) != pointer.query;
        match sources.resolve(&Subject::Pixels(PixelSource::Depth(entity))).and_then(|_| pointer.newest()) {
            Ok((hit, normal, answered)) => {
                let is_news = (hit, normal) != (known, known_normal) && hit != PointerHit::Unknown;
                if is_news {
                    services.outbox.send(move |world| {
                        world.get_mut::<PointerHit>(entity).map(|mut known| known.set_if_neq(hit));
                        world.get_mut::<PointerNormal>(entity).map(|mut known| known.set_if_neq(normal));
                    });
                }
                redraw.0 |=
                    pointer.freshness.wants_redraw(services.now.update, has_moved || is_news, answered)
                        || is_news;
            }
            Err(error) => pointer.fail(entity, error, &services.outbox),
        }
    }
}

/// The query for a logical position in the camera's target, or `None` if that lies outside the viewport.
fn query(camera: &Camera, position: Vec2, radius: f32) -> Option<pick::Query> {
    let (viewport, cursor) = (camera.logical_viewport_rect()?, ViewportOrigin::of(camera)?.cursor(position));
    (camera.is_active && viewport.contains(position))
        .then(|| pick::Query::at(cursor).radius(radius.into()).normals(true))
}

/// Where a camera's viewport lies in its target.
#[derive(Clone, Copy)]
pub(super) struct ViewportOrigin {
    physical_corner: UVec2,
    scale_factor: f32,
}

impl ViewportOrigin {
    pub const WHOLE_TARGET: Self = Self { physical_corner: UVec2::ZERO, scale_factor: 1.0 };

    pub fn of(camera: &Camera) -> Option<Self> {
        Some(Self {
            physical_corner: camera.physical_viewport_rect()?.min,
            scale_factor: camera.target_scaling_factor()?,
        })
    }

    /// Converts a logical position in the target to a cursor in the viewport.
    pub fn cursor(self, position: Vec2) -> Cursor {
        let (position, corner) = (position.as_dvec2(), self.physical_corner.as_dvec2());
        Cursor::logical(position.x, position.y, self.scale_factor.into()).relative_to(corner.x, corner.y)
    }
}

impl Pointer {
    /// The newest hit and its normal, and the update that they are from.
    fn newest(&mut self) -> Result<(PointerHit, PointerNormal, u64), ReadbackError> {
        if self.query.is_none() {
            self.hover = None;
            return Ok((PointerHit::Nothing, default(), u64::MAX));
        }
        let Some(answer) = self.hover.as_mut().map(Hover::answer).transpose()?.flatten() else {
            return Ok((PointerHit::Unknown, default(), 0));
        };
        let narrowed = |vector: [f64; 3]| DVec3::from(vector).as_vec3();
        let point = answer.hit().and_then(|hit| hit.position()).map(narrowed);
        let normal = answer.hit().and_then(|hit| hit.normal()).map(narrowed);
        Ok((point.map_or(PointerHit::Nothing, PointerHit::Surface), PointerNormal(normal), *answer.tag()))
    }

    fn fail(&mut self, entity: Entity, error: ReadbackError, outbox: &Outbox) {
        (self.query, self.has_failed) = (None, true);
        outbox.send(move |world| {
            if let Ok(mut camera) = world.get_entity_mut(entity) {
                camera.remove::<(PickPointer, PointerHit, PointerNormal)>();
            }
        });
        outbox.fail(entity, error);
    }
}

impl Pointers {
    pub fn want(&self, subject: &Subject) -> bool {
        matches!(subject, Subject::Pixels(PixelSource::Depth(camera)) if self.0.get(camera).is_some_and(|it| it.query.is_some()))
    }

    pub fn serve(&mut self, services: &Services, encoder: &mut wgpu::CommandEncoder, frame: &Frame) {
        let (&Subject::Pixels(PixelSource::Depth(entity)), Some(lens)) = (&frame.subject, frame.lens) else {
            return;
        };
        let Some(pointer) = self.0.get_mut(&entity) else { return };
        let Some(query) = pointer.query.clone() else { return };
        let targets = Targets::new().depth(&frame.attachment).reversed_z(true);
        let query =
            query.camera(wgpu_readback::Camera::new(lens.depth_from_world())).tag(services.now.update);
        let hover = pointer.hover.get_or_insert_with(|| Hover::new(&services.readback));
        if let Err(error) = hover.record(encoder, &targets, &query) {
            pointer.fail(entity, error.into(), &services.outbox);
        }
    }
}
