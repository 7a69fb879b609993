//! Offers windows and images to the consumers, after every camera has drawn.
//!
//! Bevy's surfaces can be neither copied nor bound. So while a window is read, its cameras draw to a stand-in texture,
//! which is then drawn to the surface. Bevy's own `Screenshot` swaps the same attachment, before or after this module
//! does. We therefore always read whichever attachment the cameras were really given.

use bevy::camera::NormalizedRenderTarget;
use bevy::ecs::entity::EntityHashMap;
use bevy::prelude::*;
use bevy::render::render_asset::RenderAssets;
use bevy::render::renderer::{PendingCommandBuffers, RenderDevice};
use bevy::render::texture::{GpuImage, OutputColorAttachment};
use bevy::render::view::ViewTargetAttachments;
use wgpu_readback::capture::SurfaceTap;
use wgpu_readback::wgpu;

use super::frame::Frame;
use super::{Consumers, Services};
use crate::PixelSource;
use crate::source::{Resolved, Subject};

/// The tap of each window that has been read. A window keeps its tap, and so the tap's pipeline, for as long as it is
/// drawn to.
#[derive(Resource, Default)]
pub(super) struct Taps(EntityHashMap<Tap>);

impl Taps {
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }
}

struct Tap {
    tap: SurfaceTap,
    /// This frame's surface texture and its stand-in. Neither is kept past the frame.
    swap: Option<[wgpu::Texture; 2]>,
}

fn window_of(target: &NormalizedRenderTarget) -> Option<Entity> {
    match target {
        NormalizedRenderTarget::Window(window) => Some(window.entity()),
        _ => None,
    }
}

pub(super) fn tap_windows(
    mut attachments: ResMut<ViewTargetAttachments>,
    mut taps: ResMut<Taps>,
    consumers: Consumers,
    services: Services,
) {
    taps.0.retain(|window, _| attachments.keys().any(|target| window_of(target) == Some(*window)));
    for (target, attachment) in attachments.iter_mut() {
        let Some(window) = window_of(target) else { continue };
        let is_wanted = consumers.want(&Subject::Pixels(PixelSource::Window(window)));
        if !is_wanted && !taps.0.contains_key(&window) {
            continue;
        }
        let Tap { tap, swap } = taps
            .0
            .entry(window)
            .or_insert_with(|| Tap { tap: SurfaceTap::new(&services.readback), swap: None });
        let surface = attachment.view.texture().clone();
        match tap.target(&surface, is_wanted) {
            Ok(stand_in) if stand_in != surface => {
                let view = stand_in.create_view(&wgpu::TextureViewDescriptor {
                    format: Some(attachment.view_format),
                    ..default()
                });
                *attachment = OutputColorAttachment::new(view.into(), attachment.view_format);
                *swap = Some([surface, stand_in]);
            }
            Ok(_) => {}
            // The read then fails on the surface itself, and that failure is reported.
            Err(error) => error!("no texture can stand in for window {window}: {error}"),
        }
    }
}

pub(super) fn serve(
    attachments: Res<ViewTargetAttachments>,
    images: Res<RenderAssets<GpuImage>>,
    device: Res<RenderDevice>,
    mut taps: ResMut<Taps>,
    mut consumers: Consumers,
    services: Services,
    mut commands: ResMut<PendingCommandBuffers>,
) {
    let drawn = |is_it: &dyn Fn(&NormalizedRenderTarget) -> bool| {
        let found =
            attachments.iter().find(|(target, attachment)| is_it(target) && attachment.needs_present());
        found.map(|(_, attachment)| attachment.view.texture())
    };
    let of_window = |window| drawn(&|target| window_of(target) == Some(window));
    let frame_of = |Resolved { subject, is_drawn_image, .. }: &Resolved| match subject {
        Subject::Pixels(PixelSource::Window(window)) => {
            Some(Frame::whole(subject.clone(), of_window(*window)?))
        }
        Subject::Pixels(PixelSource::Image(handle)) => {
            let image = images.get(handle)?;
            let target =
                drawn(&|target| matches!(target, NormalizedRenderTarget::Image(it) if it.handle == *handle));
            let frame = Frame::whole(subject.clone(), target.unwrap_or(&image.texture));
            Some(if *is_drawn_image { frame.drawn_as(image.view_format()) } else { frame })
        }
        _ => None,
    };
    let mut frames: Vec<Frame> = Vec::new();
    for source in consumers.wanted() {
        if frames.iter().all(|frame| frame.subject != source.subject) {
            frames.extend(frame_of(source));
        }
    }
    if frames.is_empty() {
        return taps.0.values_mut().for_each(|tap| tap.swap = None);
    }

    let mut encoder =
        device.create_command_encoder(&wgpu::CommandEncoderDescriptor { label: Some("readback") });
    for frame in &frames {
        consumers.serve(&services, &mut encoder, frame);
    }
    for (&window, Tap { tap, swap }) in &mut taps.0 {
        if let Some([surface, stand_in]) = swap.take()
            && of_window(window) == Some(&stand_in)
            && let Err(error) = tap.present(&mut encoder, &surface)
        {
            error!("window {window} has lost a frame: {error}");
        }
    }
    commands.push_encoder(encoder, "readback");
}
