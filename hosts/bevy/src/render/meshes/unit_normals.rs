//! The last step of a picture of normals, which scales each normal to length 1.

use bevy::prelude::*;
use bevy::render::render_resource::{RenderPipeline, TextureView};
use wgpu_readback::wgpu;

use super::compiler::{CompileContext, Failure};

pub(super) struct UnitNormals {
    pub pipeline: RenderPipeline,
    /// The normals of the geometry, and the normals of the materials.
    pub inputs: [TextureView; 2],
    pub output: TextureView,
}

/// The format of the result. Halves keep the length only to a thousandth, which has to do where the device cannot draw
/// to floats.
pub(super) fn output_format(adapter: &wgpu::Adapter) -> wgpu::TextureFormat {
    let usages = adapter.get_texture_format_features(wgpu::TextureFormat::Rgba32Float).allowed_usages;
    if usages.contains(wgpu::TextureUsages::RENDER_ATTACHMENT) {
        wgpu::TextureFormat::Rgba32Float
    } else {
        wgpu::TextureFormat::Rgba16Float
    }
}

pub(super) fn make_pipeline(
    context: &mut CompileContext,
    format: wgpu::TextureFormat,
) -> Result<wgpu::RenderPipeline, Failure> {
    let device = context.device.wgpu_device();
    let module = &device.create_shader_module(wgpu::include_wgsl!("unit_normals.wgsl"));
    Ok(device.create_render_pipeline(&wgpu::RenderPipelineDescriptor {
        label: Some("readback unit normals"),
        layout: None,
        vertex: wgpu::VertexState { module, entry_point: None, compilation_options: default(), buffers: &[] },
        fragment: Some(wgpu::FragmentState {
            module,
            entry_point: None,
            compilation_options: default(),
            targets: &[Some(format.into())],
        }),
        primitive: default(),
        depth_stencil: None,
        multisample: default(),
        multiview_mask: None,
        cache: None,
    }))
}

impl UnitNormals {
    pub fn encode(&self, device: &wgpu::Device, encoder: &mut wgpu::CommandEncoder) {
        let entry = |binding: u32| wgpu::BindGroupEntry {
            binding,
            resource: wgpu::BindingResource::TextureView(&self.inputs[binding as usize]),
        };
        let group = device.create_bind_group(&wgpu::BindGroupDescriptor {
            label: None,
            layout: &self.pipeline.get_bind_group_layout(0),
            entries: &[0, 1].map(entry),
        });
        let output = wgpu::RenderPassColorAttachment {
            view: &self.output,
            depth_slice: None,
            resolve_target: None,
            ops: default(),
        };
        let mut pass = encoder.begin_render_pass(&wgpu::RenderPassDescriptor {
            label: Some("readback unit normals"),
            color_attachments: &[Some(output)],
            ..default()
        });
        pass.set_pipeline(&self.pipeline);
        pass.set_bind_group(0, &group, &[]);
        pass.draw(0..3, 0..1);
    }
}
