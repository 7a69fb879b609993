//! The point of the world that lies under the pointer.

use bevy::camera::{NormalizedRenderTarget, RenderTarget};
use bevy::ecs::entity::EntityHashMap;
use bevy::math::DVec3;
use bevy::prelude::*;
use bevy::render::Extract;
use bevy::window::PrimaryWindow;
use wgpu_readback::pick::{self, Cursor, Hover, Hovered, Targets};
use wgpu_readback::{Camera as Matrix, Readback, wgpu};

use crate::outbox::{Outbox, report_failure};
use crate::render::Frame;
use crate::source::Sources;
use crate::{PixelSource, ReadbackError};

/// On a 3D camera, keeps its [`PointerHit`] up to date.
///
/// The point comes from the depth buffer, so it is right for skinned and displaced meshes, and blind to what
/// writes no depth, such as blended materials. It is a few frames old.
#[derive(Component, Clone, Copy, Debug, Default, PartialEq)]
#[require(PointerHit)]
pub struct PickPointer {
    /// A place to use instead of the window's cursor, in logical pixels from the top left of the camera's
    /// target, as `Window::cursor_position` gives it. It serves touches, and cameras that draw to an image.
    pub at: Option<Vec2>,
    /// Takes the nearest surface within this many logical pixels, which helps with thin things.
    pub radius: f32,
}

/// What a [`PickPointer`] has found. It changes only when that does.
#[derive(Component, Clone, Copy, Debug, Default, PartialEq)]
pub enum PointerHit {
    /// No answer has arrived yet.
    #[default]
    Unknown,
    /// The pointer is over the background, or outside the viewport.
    Nothing,
    /// The pointer is over this point of the world.
    Surface(Vec3),
}

impl PointerHit {
    /// The point, if the pointer is over a surface.
    pub fn position(self) -> Option<Vec3> {
        match self {
            Self::Surface(position) => Some(position),
            Self::Unknown | Self::Nothing => None,
        }
    }
}

/// The render world's side of each [`PickPointer`], by its camera.
#[derive(Resource, Default)]
pub(crate) struct Pointers(EntityHashMap<Pointer>);

struct Pointer {
    source: PixelSource,
    /// `None` while the pointer is not in the viewport.
    query: Option<pick::Query>,
    /// Made for the first pick.
    hover: Option<Hover>,
}

pub(crate) fn extract(
    mut pointers: ResMut<Pointers>,
    components: Extract<Query<(Entity, &PickPointer, &PointerHit)>>,
    cameras: Extract<Query<(&Camera, &RenderTarget)>>,
    windows: Extract<Query<(Entity, &Window, Has<PrimaryWindow>)>>,
    sources: Extract<Sources>,
    outbox: Res<Outbox>,
) {
    let primary = windows.iter().find(|(.., is_primary)| *is_primary).map(|(window, ..)| window);
    let cursor_over = |target: &RenderTarget| match target.normalize(primary)? {
        NormalizedRenderTarget::Window(window) => windows.get(window.entity()).ok()?.1.cursor_position(),
        _ => None,
    };
    pointers.0.retain(|entity, _| components.contains(*entity));
    for (entity, pick, &known) in &components {
        let source = PixelSource::Depth(entity);
        let pointer = pointers.0.entry(entity).or_insert(Pointer { source, query: None, hover: None });
        pointer.query = cameras.get(entity).ok().and_then(|(camera, target)| {
            query(camera, pick.at.or_else(|| cursor_over(target))?, pick.radius)
        });
        match sources.resolve(&pointer.source).and_then(|_| pointer.newest()) {
            Ok(hit) if hit == known || hit == PointerHit::Unknown => {}
            Ok(hit) => outbox.send(move |world| {
                world
                    .get_mut::<PointerHit>(entity)
                    .into_iter()
                    .for_each(|mut known| _ = known.set_if_neq(hit));
            }),
            Err(error) => fail(entity, error, &outbox),
        }
    }
}

/// A pick at a logical place in the camera's target, unless that lies outside its viewport.
fn query(camera: &Camera, place: Vec2, radius: f32) -> Option<pick::Query> {
    let (viewport, scale_factor) = (camera.logical_viewport_rect()?, camera.target_scaling_factor()?);
    let within = (place - viewport.min).as_dvec2();
    let cursor = Cursor::logical(within.x, within.y, scale_factor.into());
    (camera.is_active && viewport.contains(place)).then(|| pick::Query::at(cursor).radius(radius.into()))
}

impl Pointer {
    fn newest(&mut self) -> Result<PointerHit, ReadbackError> {
        if self.query.is_none() {
            self.hover = None;
            return Ok(PointerHit::Nothing);
        }
        Ok(match self.hover.as_mut().map(Hover::hovered).transpose()? {
            None | Some(Hovered::Unknown) => PointerHit::Unknown,
            Some(Hovered::Background) => PointerHit::Nothing,
            Some(Hovered::Object(hit)) => hit
                .position()
                .map_or(PointerHit::Nothing, |point| PointerHit::Surface(DVec3::from(point).as_vec3())),
        })
    }
}

impl Pointers {
    pub fn sources(&self) -> impl Iterator<Item = &PixelSource> {
        self.0.values().filter(|pointer| pointer.query.is_some()).map(|pointer| &pointer.source)
    }

    pub fn serve(
        &mut self,
        readback: &Readback,
        encoder: &mut wgpu::CommandEncoder,
        frame: &Frame,
        outbox: &Outbox,
    ) {
        let (&PixelSource::Depth(entity), Some(lens)) = (&frame.source, frame.lens) else { return };
        let Some(Pointer { query: Some(query), hover, .. }) = self.0.get_mut(&entity) else { return };
        let targets = Targets::new().depth(&frame.attachment).reversed_z(true);
        let query = query.clone().camera(Matrix::new(lens.clip_from_world));
        if let Err(error) =
            hover.get_or_insert_with(|| Hover::new(readback)).record(encoder, &targets, &query)
        {
            fail(entity, error.into(), outbox);
        }
    }
}

fn fail(entity: Entity, error: ReadbackError, outbox: &Outbox) {
    outbox.send(move |world| {
        // Frames that were under way fail too, and one report is enough.
        let removed = world
            .get_entity_mut(entity)
            .ok()
            .and_then(|mut camera| camera.take::<(PickPointer, PointerHit)>());
        if removed.is_some() {
            report_failure(world, entity, error);
        }
    });
}
