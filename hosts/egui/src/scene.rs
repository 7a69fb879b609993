//! Stands in for your renderer: three cubes, drawn to colour, ID and depth targets.

use eframe::wgpu;
use glam::Vec3;
use glam::camera::rh::{proj, view};

/// By ID, from 1.
pub const CUBES: [&str; 3] = ["red", "green", "blue"];

pub struct Scene {
    device: wgpu::Device,
    cubes: wgpu::RenderPipeline,
    to_window: wgpu::RenderPipeline,
    uniforms: wgpu::Buffer,
    /// Colour, IDs and depth.
    targets: [wgpu::TextureView; 3],
}

impl Scene {
    pub fn new(device: &wgpu::Device, window_format: wgpu::TextureFormat) -> Self {
        let formats = [window_format, wgpu::TextureFormat::R32Uint, wgpu::TextureFormat::Depth32Float];
        let module = &device.create_shader_module(wgpu::include_wgsl!("scene.wgsl"));
        let pipeline = |vertex, fragment, colors: &[wgpu::TextureFormat], depth_stencil| {
            let targets = &Vec::from_iter(colors.iter().map(|&format| Some(format.into())));
            device.create_render_pipeline(&wgpu::RenderPipelineDescriptor {
                label: Some(fragment),
                layout: None,
                vertex: wgpu::VertexState {
                    module,
                    entry_point: Some(vertex),
                    compilation_options: Default::default(),
                    buffers: &[],
                },
                fragment: Some(wgpu::FragmentState {
                    module,
                    entry_point: Some(fragment),
                    compilation_options: Default::default(),
                    targets,
                }),
                primitive: Default::default(),
                depth_stencil,
                multisample: Default::default(),
                multiview_mask: None,
                cache: None,
            })
        };
        let depth_test = wgpu::DepthStencilState {
            format: formats[2],
            depth_write_enabled: Some(true),
            depth_compare: Some(wgpu::CompareFunction::Less),
            stencil: Default::default(),
            bias: Default::default(),
        };
        let usage = wgpu::BufferUsages::UNIFORM | wgpu::BufferUsages::COPY_DST;
        Self {
            device: device.clone(),
            cubes: pipeline("cube_corner", "shade", &formats[..2], Some(depth_test)),
            to_window: pipeline("cover", "show", &formats[..1], None),
            uniforms: device.create_buffer(&wgpu::BufferDescriptor {
                label: None,
                size: 80,
                usage,
                mapped_at_creation: false,
            }),
            targets: formats.map(|format| target(device, format, [1, 1])),
        }
    }

    pub fn color(&self) -> &wgpu::Texture {
        self.targets[0].texture()
    }

    pub fn ids(&self) -> &wgpu::Texture {
        self.targets[1].texture()
    }

    pub fn depth(&self) -> &wgpu::Texture {
        self.targets[2].texture()
    }

    /// Gives the view-projection matrix that it has drawn with.
    pub fn draw(
        &mut self,
        queue: &wgpu::Queue,
        encoder: &mut wgpu::CommandEncoder,
        size: [u32; 2],
        angle: f32,
        highlighted_id: u32,
    ) -> [[f32; 4]; 4] {
        if size != [self.color().width(), self.color().height()] {
            self.targets =
                self.targets.each_ref().map(|old| target(&self.device, old.texture().format(), size));
        }
        let eye = Vec3::new(5.0 * angle.sin(), 2.0, 5.0 * angle.cos());
        let to_clip = proj::directx::perspective(0.7, size[0] as f32 / size[1] as f32, 0.5, 20.0)
            * view::look_at_mat4(eye, Vec3::ZERO, Vec3::Y);
        queue.write_buffer(&self.uniforms, 0, bytemuck::bytes_of(&to_clip.to_cols_array()));
        queue.write_buffer(&self.uniforms, 64, bytemuck::bytes_of(&highlighted_id));

        let cleared = |view, color| {
            let ops = wgpu::Operations { load: wgpu::LoadOp::Clear(color), store: wgpu::StoreOp::Store };
            Some(wgpu::RenderPassColorAttachment { view, depth_slice: None, resolve_target: None, ops })
        };
        let [color, ids, depth] = &self.targets;
        let mut pass = encoder.begin_render_pass(&wgpu::RenderPassDescriptor {
            color_attachments: &[
                cleared(color, wgpu::Color { r: 0.1, g: 0.12, b: 0.16, a: 1.0 }),
                cleared(ids, wgpu::Color::TRANSPARENT),
            ],
            depth_stencil_attachment: Some(wgpu::RenderPassDepthStencilAttachment {
                view: depth,
                depth_ops: Some(wgpu::Operations {
                    load: wgpu::LoadOp::Clear(1.0),
                    store: wgpu::StoreOp::Store,
                }),
                stencil_ops: None,
            }),
            ..Default::default()
        });
        self.begin(&mut pass, &self.cubes, 0, self.uniforms.as_entire_binding());
        pass.draw(0..36, 0..3);
        to_clip.to_cols_array_2d()
    }

    /// Draws the colour target over the pass's viewport.
    pub fn show(&self, pass: &mut wgpu::RenderPass<'_>) {
        self.begin(pass, &self.to_window, 1, wgpu::BindingResource::TextureView(&self.targets[0]));
        pass.draw(0..3, 0..1);
    }

    fn begin(
        &self,
        pass: &mut wgpu::RenderPass<'_>,
        pipeline: &wgpu::RenderPipeline,
        binding: u32,
        resource: wgpu::BindingResource<'_>,
    ) {
        let (layout, entries) =
            (&pipeline.get_bind_group_layout(0), &[wgpu::BindGroupEntry { binding, resource }]);
        pass.set_pipeline(pipeline);
        pass.set_bind_group(
            0,
            &self.device.create_bind_group(&wgpu::BindGroupDescriptor { label: None, layout, entries }),
            &[],
        );
    }
}

fn target(
    device: &wgpu::Device,
    format: wgpu::TextureFormat,
    [width, height]: [u32; 2],
) -> wgpu::TextureView {
    let descriptor = wgpu::TextureDescriptor {
        label: None,
        size: wgpu::Extent3d { width, height, depth_or_array_layers: 1 },
        mip_level_count: 1,
        sample_count: 1,
        dimension: wgpu::TextureDimension::D2,
        format,
        // The second usage is all that a read needs.
        usage: wgpu::TextureUsages::RENDER_ATTACHMENT | wgpu::TextureUsages::TEXTURE_BINDING,
        view_formats: &[],
    };
    device.create_texture(&descriptor).create_view(&Default::default())
}
