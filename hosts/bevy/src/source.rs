//! What can be read.

use std::sync::Arc;

use bevy::asset::LoadState;
use bevy::camera::{NormalizedRenderTarget, RenderTarget};
use bevy::ecs::entity::{Entities, EntityHashSet};
use bevy::ecs::system::SystemParam;
use bevy::prelude::*;
use bevy::render::render_resource::TextureUsages;
use bevy::render::renderer::RenderAdapterInfo;
use bevy::window::PrimaryWindow;
use wgpu_readback::wgpu;

use crate::ReadbackError::NoSource;
use crate::{PickPointer, ReadPixels, ReadbackError, RecordDataset, Recording};

/// Where pixels come from.
///
/// A read waits until its source is drawn: a camera must be active, a window visible, and an image loaded. A read that
/// has waited for five seconds logs a warning.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub enum PixelSource {
    /// The primary window as it is shown, with every camera and the UI.
    #[default]
    PrimaryWindow,
    /// This window as it is shown, with every camera and the UI.
    Window(Entity),
    /// This camera's viewport, after tone mapping and with any UI that the camera draws. With `Hdr` it
    /// holds halves in linear light.
    Camera(Entity),
    /// The depth of this 3D camera's viewport. Depth is reversed, so the background is 0. With MSAA, sample 0 is read
    /// unless the request chooses other samples.
    Depth(Entity),
    /// An image, once all cameras have drawn.
    Image(Handle<Image>),
}

/// What the render world can offer. Bevy draws the `Pixels`, and the plugin draws the other subjects itself.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Subject {
    Pixels(PixelSource),
    Normals(Entity),
    /// The ID of the mesh at each pixel of this camera's viewport.
    Instances(Entity),
    /// Like `Instances`, for a selection: it includes blended meshes, and leaves out the meshes in `seen_through`.
    Pickables {
        camera: Entity,
        seen_through: Arc<EntityHashSet>,
    },
}

impl Subject {
    /// The camera whose meshes the plugin draws for this subject, if it draws any.
    pub fn camera_of_meshes(&self) -> Option<Entity> {
        match *self {
            Self::Pixels(_) => None,
            Self::Normals(camera) | Self::Instances(camera) | Self::Pickables { camera, .. } => Some(camera),
        }
    }
}

/// A subject that is known to exist. The primary window has been replaced by its entity.
#[derive(Clone, Debug)]
pub(crate) struct Resolved {
    pub subject: Subject,
    /// The active cameras that draw the subject.
    pub cameras: Vec<Entity>,
    /// Whether the subject is an image that some camera draws to, active or not.
    pub is_drawn_image: bool,
}

/// Checks subjects against the main world.
#[derive(SystemParam)]
pub(crate) struct Sources<'w, 's> {
    windows: Query<'w, 's, (Entity, Has<PrimaryWindow>), With<Window>>,
    cameras: Query<'w, 's, (Entity, &'static Camera, &'static RenderTarget, Has<Camera3d>)>,
    entities: &'w Entities,
    assets: Res<'w, AssetServer>,
}

impl Sources<'_, '_> {
    pub fn primary_window(&self) -> Option<Entity> {
        self.windows.iter().find(|(_, is_primary)| *is_primary).map(|(window, _)| window)
    }

    pub fn resolve(&self, subject: &Subject) -> Result<Resolved, ReadbackError> {
        let of_camera =
            |camera| Resolved { subject: subject.clone(), cameras: vec![camera], is_drawn_image: false };
        match *subject {
            Subject::Pixels(PixelSource::PrimaryWindow) => {
                let otherwise = NoSource("there is no primary window; read a camera or an image instead");
                self.resolve(&Subject::Pixels(PixelSource::Window(self.primary_window().ok_or(otherwise)?)))
            }
            Subject::Pixels(PixelSource::Window(window)) if !self.windows.contains(window) => {
                Err(self.lack(window, "the source has no Window; name an entity that has"))
            }
            Subject::Pixels(PixelSource::Window(window)) => Ok(self.of_target(
                subject,
                |target| matches!(target, NormalizedRenderTarget::Window(it) if it.entity() == window),
            )),
            Subject::Pixels(PixelSource::Image(ref image)) => match self.assets.load_state(image) {
                LoadState::Failed(cause) => {
                    Err(ReadbackError::NotReady(format!("the image did not load: {cause}")))
                }
                _ => Ok(self.of_target(
                    subject,
                    |target| matches!(target, NormalizedRenderTarget::Image(it) if it.handle == *image),
                )),
            },
            Subject::Pixels(PixelSource::Camera(camera)) => match self.cameras.get(camera) {
                Err(_) => Err(self.lack(camera, "the source has no Camera; name an entity that has")),
                Ok((_, settings, RenderTarget::None { .. }, _))
                    if !matches!(settings.clear_color, ClearColorConfig::None) =>
                {
                    Err(NoSource(
                        "a camera with RenderTarget::None draws no colour; give it an image, or read its depth",
                    ))
                }
                Ok(_) => Ok(of_camera(camera)),
            },
            Subject::Pixels(PixelSource::Depth(camera)) => self
                .check_3d(camera, "depth is read from a Camera3d; use an entity that has one")
                .map(of_camera),
            Subject::Normals(camera) | Subject::Instances(camera) | Subject::Pickables { camera, .. } => self
                .check_3d(camera, "meshes are read from a Camera3d; use an entity that has one")
                .map(of_camera),
        }
    }

    /// Whether another active camera draws to the same target, and so to the same textures.
    pub fn shares_its_target(&self, camera: Entity) -> bool {
        let target_of = |target: &RenderTarget| target.normalize(self.primary_window());
        let own = self.cameras.get(camera).ok().and_then(|(_, _, target, _)| target_of(target));
        self.cameras.iter().any(|(other, settings, target, _)| {
            other != camera && settings.is_active && target_of(target) == own
        })
    }

    fn check_3d(&self, camera: Entity, otherwise: &'static str) -> Result<Entity, ReadbackError> {
        let is_3d = self.cameras.get(camera).is_ok_and(|(.., is_3d)| is_3d);
        if is_3d { Ok(camera) } else { Err(self.lack(camera, otherwise)) }
    }

    fn lack(&self, entity: Entity, if_it_exists: &'static str) -> ReadbackError {
        if self.entities.contains_spawned(entity) {
            NoSource(if_it_exists)
        } else {
            NoSource("the source was despawned before it was read; keep it until the result has come")
        }
    }

    fn of_target(&self, subject: &Subject, is_it: impl Fn(&NormalizedRenderTarget) -> bool) -> Resolved {
        let primary = self.primary_window();
        let drawing = || {
            self.cameras
                .iter()
                .filter(|(_, _, target, _)| target.normalize(primary).is_some_and(|it| is_it(&it)))
        };
        Resolved {
            subject: subject.clone(),
            cameras: drawing()
                .filter(|(_, camera, ..)| camera.is_active)
                .map(|(camera, ..)| camera)
                .collect(),
            is_drawn_image: matches!(subject, Subject::Pixels(PixelSource::Image(_)))
                && drawing().next().is_some(),
        }
    }
}

/// Adds `TEXTURE_BINDING` to the depth of each camera whose depth, mask or normals are wanted. By default Bevy's depth
/// can only be drawn to.
pub(crate) fn make_depth_readable(
    reads: Query<&ReadPixels>,
    recordings: Query<&Recording>,
    datasets: Query<&RecordDataset>,
    picks: Query<Entity, With<PickPointer>>,
    mut cameras: Query<(&mut Camera3d, Option<&Msaa>)>,
    adapter: Option<Res<RenderAdapterInfo>>,
) {
    let of_datasets = datasets.iter().flat_map(|dataset| &dataset.files).map(|(_, read)| read);
    let of_recordings = recordings.iter().map(|recording| Subject::Pixels(recording.source().clone()));
    let subjects = reads.iter().chain(of_datasets).map(ReadPixels::subject).chain(of_recordings);
    let of_depth = subjects.filter_map(|subject| match subject {
        Subject::Pixels(PixelSource::Depth(camera)) => Some(camera),
        subject => subject.camera_of_meshes(),
    });
    // On the GL backend, a multisampled texture with this usage cannot even be drawn to. So the usage is left off, and
    // the read's error says what to do. See https://github.com/gfx-rs/wgpu/issues/2117.
    let is_gl = adapter.is_some_and(|adapter| adapter.backend == wgpu::Backend::Gl);
    for entity in of_depth.chain(&picks) {
        if let Ok((mut camera, msaa)) = cameras.get_mut(entity)
            && !(is_gl && msaa.is_none_or(|msaa| msaa.samples() > 1))
        {
            let usage = TextureUsages::from(camera.depth_texture_usages);
            if !usage.contains(TextureUsages::TEXTURE_BINDING) {
                camera.depth_texture_usages = (usage | TextureUsages::TEXTURE_BINDING).into();
            }
        }
    }
}
