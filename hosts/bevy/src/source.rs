//! What can be read.

use bevy::ecs::system::SystemParam;
use bevy::prelude::*;
use bevy::render::render_resource::TextureUsages;
use bevy::render::renderer::RenderAdapterInfo;
use bevy::window::PrimaryWindow;
use wgpu_readback::wgpu;

use crate::{PickPointer, ReadPixels, ReadbackError, Recording};

/// Where pixels come from.
///
/// A read waits until its source is drawn: a camera must be active, a window visible, and an image loaded.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub enum PixelSource {
    /// The primary window as it is shown, with every camera and the UI.
    #[default]
    PrimaryWindow,
    /// Likewise, for this window.
    Window(Entity),
    /// This camera's viewport, after tone mapping and with any UI that the camera draws. With `Hdr` it
    /// holds halves in linear light.
    Camera(Entity),
    /// The depth of this 3D camera's viewport. It is reversed, so the background is 0. With MSAA sample 0 is
    /// read, unless the request has a policy.
    Depth(Entity),
    /// An image, once all cameras have drawn.
    Image(Handle<Image>),
}

/// Checks sources against the main world.
#[derive(SystemParam)]
pub(crate) struct Sources<'w, 's> {
    windows: Query<'w, 's, (Entity, Has<PrimaryWindow>), With<Window>>,
    cameras: Query<'w, 's, Has<Camera3d>, With<Camera>>,
}

impl Sources<'_, '_> {
    /// The same source, with the primary window named by its entity.
    pub fn resolve(&self, source: &PixelSource) -> Result<PixelSource, ReadbackError> {
        let (found, otherwise) = match *source {
            PixelSource::PrimaryWindow => {
                let primary = self.windows.iter().find(|(_, is_primary)| *is_primary);
                let otherwise = "there is no primary window; read a camera or an image instead";
                return primary
                    .map(|(window, _)| PixelSource::Window(window))
                    .ok_or(ReadbackError::NoSource(otherwise));
            }
            PixelSource::Window(window) => {
                (self.windows.contains(window), "the source has no Window; name an entity that has")
            }
            PixelSource::Camera(camera) => {
                (self.cameras.contains(camera), "the source has no Camera; name an entity that has")
            }
            PixelSource::Depth(camera) => (
                self.cameras.get(camera) == Ok(true),
                "depth is read from a Camera3d; use an entity that has one",
            ),
            PixelSource::Image(_) => (true, ""),
        };
        if found { Ok(source.clone()) } else { Err(ReadbackError::NoSource(otherwise)) }
    }
}

/// Lets shaders read the depth of each camera that is asked for it. Bevy's default allows only drawing.
pub(crate) fn make_depth_readable(
    reads: Query<&ReadPixels>,
    recordings: Query<&Recording>,
    picks: Query<Entity, With<PickPointer>>,
    mut cameras: Query<(&mut Camera3d, Option<&Msaa>)>,
    adapter: Option<Res<RenderAdapterInfo>>,
) {
    let sources = reads.iter().map(ReadPixels::source).chain(recordings.iter().map(Recording::source));
    let of_depth = sources.filter_map(|source| match *source {
        PixelSource::Depth(camera) => Some(camera),
        _ => None,
    });
    // There a multisampled texture with this usage cannot even be drawn to. The read's error says what to do.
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
