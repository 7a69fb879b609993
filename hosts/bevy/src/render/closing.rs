//! The last frame of a window, for the reads that are asked for as the app exits.
//!
//! Bevy gives up a window's surface before that frame, and would then skip the window's cameras. We give them a texture
//! to draw to instead.

use bevy::prelude::*;
use bevy::render::Extract;
use bevy::render::renderer::RenderDevice;
use bevy::render::sync_world::MainEntity;
use bevy::render::view::ExtractedWindow;
use bevy::window::WindowClosing;
use wgpu_readback::wgpu;

use super::reads::Reads;

/// A window backed by a texture, which replaces the real `ExtractedWindow` once Bevy has removed that.
#[derive(Component)]
pub(super) struct Replacement(Option<ExtractedWindow>);

pub(super) fn extract(
    mut closing: Extract<MessageReader<WindowClosing>>,
    settings: Extract<Query<&Window>>,
    windows: Query<(Entity, MainEntity, &ExtractedWindow)>,
    reads: Res<Reads>,
    device: Res<RenderDevice>,
    mut commands: Commands,
) {
    for WindowClosing { window } in closing.read().filter(|_| reads.wanted().next().is_some()) {
        let Some((entity, _, extracted)) = windows.iter().find(|(_, main, _)| main == window) else {
            continue;
        };
        let (Ok(settings), Some(format)) = (settings.get(*window), extracted.swap_chain_texture_view_format)
        else {
            continue;
        };
        let UVec2 { x: width, y: height } = settings.physical_size().max(UVec2::ONE);
        let texture = device.create_texture(&wgpu::TextureDescriptor {
            label: Some("readback last frame"),
            size: wgpu::Extent3d { width, height, depth_or_array_layers: 1 },
            mip_level_count: 1,
            sample_count: 1,
            dimension: wgpu::TextureDimension::D2,
            format,
            usage: wgpu::TextureUsages::RENDER_ATTACHMENT
                | wgpu::TextureUsages::TEXTURE_BINDING
                | wgpu::TextureUsages::COPY_SRC,
            view_formats: &[],
        });
        commands.entity(entity).insert(Replacement(Some(ExtractedWindow {
            physical_width: width,
            physical_height: height,
            swap_chain_texture_view: Some(texture.create_view(&default())),
            swap_chain_texture: None,
            needs_initial_present: false,
            ..*extracted
        })));
    }
}

pub(super) fn replace(mut windows: Query<(Entity, &mut Replacement)>, mut commands: Commands) {
    for (entity, mut replacement) in &mut windows {
        if let Some(window) = replacement.0.take() {
            commands.entity(entity).insert(window);
        }
    }
}

pub(super) fn clean_up(windows: Query<Entity, With<Replacement>>, mut commands: Commands) {
    for entity in &windows {
        commands.entity(entity).remove::<(Replacement, ExtractedWindow)>();
    }
}
