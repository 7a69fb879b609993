//! Offers a camera's colour and depth to the consumers, just after the camera has drawn.

use bevy::camera::{CompositingSpace, MainPassResolutionOverride};
use bevy::core_pipeline::blit::{BlitPipeline, BlitPipelineKey};
use bevy::ecs::system::SystemParam;
use bevy::prelude::*;
use bevy::render::camera::{ExtractedCamera, TemporalJitter};
use bevy::render::render_resource::{PipelineCache, SpecializedRenderPipelines};
use bevy::render::renderer::{RenderContext, RenderDevice, ViewQuery};
use bevy::render::texture::TextureCache;
use bevy::render::view::{ExtractedView, ResolvedCompositingSpace, ViewDepthStencilTexture, ViewTarget};
use wgpu_readback::wgpu;

use super::frame::{Frame, Lens};
use super::{Consumers, Services};
use crate::PixelSource;
use crate::source::Subject;

pub(super) fn serve(
    view: ViewQuery<(
        (&ExtractedView, &ExtractedCamera, Option<&TemporalJitter>, Option<&MainPassResolutionOverride>),
        // A camera with `RenderTarget::None` has depth, and no target.
        Option<&ViewTarget>,
        Option<&ResolvedCompositingSpace>,
        Option<&ViewDepthStencilTexture>,
    )>,
    mut consumers: Consumers,
    services: Services,
    mut decoder: Decoder,
    mut context: RenderContext,
) {
    let ((view, settings, jitter, main_pass_size), target, space, depth) = view.into_inner();
    let (camera, corner, size) =
        (view.retained_view_entity.main_entity.id(), view.viewport.xy(), view.viewport.zw());
    let main_pass_size = main_pass_size.map_or(size, |smaller| smaller.0);

    let subject = Subject::Pixels(PixelSource::Camera(camera));
    if let Some(target) = target.filter(|_| consumers.want(&subject)) {
        let encoder = context.command_encoder();
        if let Some(frame) =
            decoder.plain_colors(encoder, subject, target, ResolvedCompositingSpace::space(space))
        {
            let lens = Some(Lens::new(view, settings, None, size));
            consumers.serve(&services, encoder, &Frame { lens, ..frame.cropped(corner, size) });
        }
    }
    let subject = Subject::Pixels(PixelSource::Depth(camera));
    if let Some(depth) = depth.filter(|_| consumers.want(&subject)) {
        let frame = Frame::whole(subject, depth.texture()).cropped(corner, main_pass_size);
        let lens = Some(Lens::new(view, settings, jitter, main_pass_size));
        consumers.serve(&services, context.command_encoder(), &Frame { lens, ..frame });
    }
}

/// Converts colours out of a `CompositingSpace`, with the shader that Bevy itself uses on the way to the screen.
#[derive(SystemParam)]
pub(super) struct Decoder<'w> {
    device: Res<'w, RenderDevice>,
    blit: Res<'w, BlitPipeline>,
    pipelines: ResMut<'w, SpecializedRenderPipelines<BlitPipeline>>,
    pipeline_cache: Res<'w, PipelineCache>,
    textures: ResMut<'w, TextureCache>,
}

impl Decoder<'_> {
    /// The camera's colours in sRGB or as linear light. Gives `None` while the converting shader is compiled.
    fn plain_colors(
        &mut self,
        encoder: &mut wgpu::CommandEncoder,
        subject: Subject,
        target: &ViewTarget,
        source_space: Option<CompositingSpace>,
    ) -> Option<Frame> {
        let (main, format) = (target.main_texture(), wgpu::TextureFormat::Rgba16Float);
        match source_space {
            None | Some(CompositingSpace::Linear) => {
                return Some(Frame::whole(subject, main).drawn_as(main.format()));
            }
            Some(CompositingSpace::Srgb) if main.format() == wgpu::TextureFormat::Rgba8Unorm => {
                return Some(Frame::whole(subject, main));
            }
            Some(CompositingSpace::Srgb | CompositingSpace::Oklab) => {}
        }
        let key = BlitPipelineKey { target_format: format, blend_state: None, samples: 1, source_space };
        let pipeline = self.pipelines.specialize(&self.pipeline_cache, &self.blit, key);
        let pipeline = self.pipeline_cache.get_render_pipeline(pipeline)?;
        let linear = self.textures.get(
            &self.device,
            wgpu::TextureDescriptor {
                label: Some("readback linear colours"),
                size: main.size(),
                mip_level_count: 1,
                sample_count: 1,
                dimension: wgpu::TextureDimension::D2,
                format,
                usage: wgpu::TextureUsages::RENDER_ATTACHMENT
                    | wgpu::TextureUsages::TEXTURE_BINDING
                    | wgpu::TextureUsages::COPY_SRC,
                view_formats: &[],
            },
        );
        let attachment = wgpu::RenderPassColorAttachment {
            view: &linear.default_view,
            depth_slice: None,
            resolve_target: None,
            ops: default(),
        };
        let mut pass = encoder.begin_render_pass(&wgpu::RenderPassDescriptor {
            label: Some("readback linear colours"),
            color_attachments: &[Some(attachment)],
            ..default()
        });
        pass.set_pipeline(pipeline);
        pass.set_bind_group(
            0,
            &self.blit.create_bind_group(&self.device, target.main_texture_view(), &self.pipeline_cache),
            &[],
        );
        pass.draw(0..3, 0..1);
        Some(Frame::whole(subject, &linear.texture))
    }
}
