//! A camera's colour and depth, just after it has drawn.

use bevy::camera::{CompositingSpace, MainPassResolutionOverride};
use bevy::core_pipeline::blit::{BlitPipeline, BlitPipelineKey};
use bevy::ecs::system::SystemParam;
use bevy::prelude::*;
use bevy::render::camera::TemporalJitter;
use bevy::render::render_resource::{PipelineCache, SpecializedRenderPipelines};
use bevy::render::renderer::{RenderContext, RenderDevice, ViewQuery};
use bevy::render::texture::TextureCache;
use bevy::render::view::{ExtractedView, ResolvedCompositingSpace, ViewDepthStencilTexture, ViewTarget};
use wgpu_readback::wgpu;

use super::{Consumers, Frame, Lens};
use crate::PixelSource;

pub(super) fn serve(
    view: ViewQuery<(
        &ExtractedView,
        &ViewTarget,
        Option<&ResolvedCompositingSpace>,
        Option<&ViewDepthStencilTexture>,
        Option<&TemporalJitter>,
        Option<&MainPassResolutionOverride>,
    )>,
    mut consumers: Consumers,
    mut decoder: Decoder,
    mut context: RenderContext,
) {
    let (view, target, space, depth, jitter, main_pass_size) = view.into_inner();
    let (camera, corner, size) =
        (view.retained_view_entity.main_entity.id(), view.viewport.xy(), view.viewport.zw());

    let source = PixelSource::Camera(camera);
    if consumers.want(&source) {
        let encoder = context.command_encoder();
        if let Some(texture) = decoder.plain_colors(encoder, target, ResolvedCompositingSpace::space(space)) {
            consumers.serve(encoder, &Frame::whole(source, &texture).cropped(corner, size));
        }
    }
    let source = PixelSource::Depth(camera);
    if let Some(depth) = depth.filter(|_| consumers.want(&source)) {
        let size = main_pass_size.map_or(size, |smaller| smaller.0);
        let frame = Frame::whole(source, depth.texture()).cropped(corner, size);
        consumers.serve(context.command_encoder(), &Frame { lens: Some(lens(view, jitter, size)), ..frame });
    }
}

fn lens(view: &ExtractedView, jitter: Option<&TemporalJitter>, size: UVec2) -> Lens {
    let mut clip_from_view = view.clip_from_view;
    jitter.iter().for_each(|jitter| jitter.jitter_projection(&mut clip_from_view, size.as_vec2()));
    // In `f64`, so that a camera far from the origin loses nothing more.
    let clip_from_view = clip_from_view.as_dmat4();
    let clip_from_world = clip_from_view * view.world_from_view.to_matrix().as_dmat4().inverse();
    Lens {
        clip_from_view: clip_from_view.to_cols_array_2d(),
        clip_from_world: clip_from_world.to_cols_array_2d(),
    }
}

/// Undoes a `CompositingSpace`, with the shader that Bevy uses on the way to the screen.
#[derive(SystemParam)]
pub(super) struct Decoder<'w> {
    device: Res<'w, RenderDevice>,
    blit: Res<'w, BlitPipeline>,
    pipelines: ResMut<'w, SpecializedRenderPipelines<BlitPipeline>>,
    pipeline_cache: Res<'w, PipelineCache>,
    textures: ResMut<'w, TextureCache>,
}

impl Decoder<'_> {
    /// The camera's colours as the library takes them: bytes in sRGB, and floats in linear light. `None` while
    /// the shader for that is compiled.
    fn plain_colors(
        &mut self,
        encoder: &mut wgpu::CommandEncoder,
        target: &ViewTarget,
        source_space: Option<CompositingSpace>,
    ) -> Option<wgpu::Texture> {
        let (main, format) = (target.main_texture(), wgpu::TextureFormat::Rgba16Float);
        let is_plain = match source_space {
            None | Some(CompositingSpace::Linear) => true,
            Some(CompositingSpace::Srgb) => main.format() == wgpu::TextureFormat::Rgba8Unorm,
            Some(CompositingSpace::Oklab) => false,
        };
        if is_plain {
            return Some(wgpu::Texture::clone(main));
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
        Some(wgpu::Texture::clone(&linear.texture))
    }
}
