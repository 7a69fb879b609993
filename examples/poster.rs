//! Draws poster.png tile by tile, at 12000×8000 or at the width and height given.
//!
//! As your own `main.rs`, it needs this crate with its feature `png`, and `cargo add wgpu@31 pollster anyhow glam@0.34`.

use glam::camera::rh::{proj::directx::perspective, view::look_at_mat4};
use glam::{Mat4, Vec3, vec3};
use wgpu::TextureFormat::{Depth32Float, Rgba16Float};
use wgpu_readback::capture::{Poster, Tiling};
use wgpu_readback::{Readback, Request, SaveOptions, wgpu};

fn main() -> anyhow::Result<()> {
    let argument = |nth, default: u32| std::env::args().nth(nth).map_or(Ok(default), |text| text.parse());
    let (width, height) = (argument(1, 12_000)?, argument(2, 8000)?);
    let instance = wgpu::Instance::new(wgpu::InstanceDescriptor::new_without_display_handle_from_env());
    let adapter = pollster::block_on(instance.request_adapter(&Default::default()))?;
    let (device, queue) = pollster::block_on(adapter.request_device(&Default::default()))?;

    // With an effect that looks at neighbours, such as bloom, add a `margin` of its reach.
    let tiling = Tiling::new(width, height);
    let readback = Readback::new(&device, &queue);
    let mut poster =
        Poster::create(&readback, "poster.png", tiling, Request::screenshot(), SaveOptions::new())?;
    let scene = Scene::new(&device, poster.target_size());
    // The camera is that of the whole picture.
    let projection = perspective(0.7, width as f32 / height as f32, 1.0, 200.0);
    let view = look_at_mat4(vec3(34.0, 17.0, 42.0), vec3(8.0, 0.0, 8.0), Vec3::Y);

    while let Some(tile) = poster.next_tile() {
        let mut encoder = device.create_command_encoder(&Default::default());
        scene.draw(&queue, &mut encoder, Mat4::from_cols_array_2d(&tile.matrix()) * projection * view);
        poster.record(&mut encoder, &scene.color)?;
        queue.submit([encoder.finish()]);
        let progress = poster.progress();
        eprint!("\rtile {} of {}", progress.tiles_recorded, progress.tiles);
    }
    eprintln!();
    poster.finish()?;
    println!("wrote poster.png, {width}×{height}");
    Ok(())
}

const SHADER: &str = "
@group(0) @binding(0) var<uniform> view_projection: mat4x4f;

struct Corner { @builtin(position) position: vec4f, @location(0) color: vec3f }

@vertex fn corner(@builtin(vertex_index) nth: u32, @builtin(instance_index) column: u32) -> Corner {
    let normal = vec3f(vec3(nth / 6) == vec3(0, 1, 2));
    let on_face = array(vec2f(0, 0), vec2f(1, 0), vec2f(1, 1), vec2f(0, 0), vec2f(1, 1), vec2f(0, 1))[nth % 6];
    let on_cube = normal + on_face.x * normal.yzx + on_face.y * normal.zxy;
    let place = vec3f(f32(column % 64) - 32, 0, f32(column / 64) - 32);
    let height = 3 + 1.5 * sin(0.3 * place.x) * cos(0.25 * place.z) + cos(0.5 * length(place));
    let paint = mix(vec3f(0.02, 0.1, 0.5), vec3f(1, 0.45, 0.1), on_cube.y * height / 5);
    let light = dot(normal, vec3f(0.25, 1, 0.55));
    return Corner(view_projection * vec4f(place + on_cube * vec3f(0.85, height, 0.85), 1), paint * light);
}

@fragment fn shade(corner: Corner) -> @location(0) vec4f {
    return vec4f(corner.color, 1);
}";

/// Stands in for your renderer: a field of 64×64 columns.
struct Scene {
    color: wgpu::Texture,
    depth: wgpu::Texture,
    pipeline: wgpu::RenderPipeline,
    camera: wgpu::Buffer,
    group: wgpu::BindGroup,
}

impl Scene {
    fn new(device: &wgpu::Device, [width, height]: [u32; 2]) -> Self {
        let [color, depth] = [Rgba16Float, Depth32Float].map(|format| {
            device.create_texture(&wgpu::TextureDescriptor {
                label: None,
                size: wgpu::Extent3d { width, height, depth_or_array_layers: 1 },
                mip_level_count: 1,
                sample_count: 1,
                dimension: wgpu::TextureDimension::D2,
                format,
                usage: wgpu::TextureUsages::RENDER_ATTACHMENT | wgpu::TextureUsages::COPY_SRC,
                view_formats: &[],
                texture_binding_view_dimension: None,
            })
        });
        let source = wgpu::ShaderSource::Wgsl(SHADER.into());
        let module = &device.create_shader_module(wgpu::ShaderModuleDescriptor { label: None, source });
        let pipeline = device.create_render_pipeline(&wgpu::RenderPipelineDescriptor {
            label: None,
            layout: None,
            vertex: wgpu::VertexState {
                module,
                entry_point: None,
                compilation_options: Default::default(),
                buffers: &[],
            },
            fragment: Some(wgpu::FragmentState {
                module,
                entry_point: None,
                compilation_options: Default::default(),
                targets: &[Some(color.format().into())],
            }),
            primitive: Default::default(),
            depth_stencil: Some(wgpu::DepthStencilState {
                format: depth.format(),
                depth_write_enabled: Some(true),
                depth_compare: Some(wgpu::CompareFunction::Less),
                stencil: Default::default(),
                bias: Default::default(),
            }),
            multisample: Default::default(),
            multiview_mask: None,
            cache: None,
        });
        let camera = device.create_buffer(&wgpu::BufferDescriptor {
            label: None,
            size: size_of::<Mat4>() as u64,
            usage: wgpu::BufferUsages::UNIFORM | wgpu::BufferUsages::COPY_DST,
            mapped_at_creation: false,
        });
        let group = device.create_bind_group(&wgpu::BindGroupDescriptor {
            label: None,
            layout: &pipeline.get_bind_group_layout(0),
            entries: &[wgpu::BindGroupEntry { binding: 0, resource: camera.as_entire_binding() }],
        });
        Self { color, depth, pipeline, camera, group }
    }

    fn draw(&self, queue: &wgpu::Queue, encoder: &mut wgpu::CommandEncoder, view_projection: Mat4) {
        queue.write_buffer(
            &self.camera,
            0,
            view_projection.to_cols_array().map(f32::to_le_bytes).as_flattened(),
        );
        let [color, depth] = [&self.color, &self.depth].map(|target| target.create_view(&Default::default()));
        let night = wgpu::Color { r: 0.005, g: 0.01, b: 0.04, a: 1.0 };
        let mut pass = encoder.begin_render_pass(&wgpu::RenderPassDescriptor {
            color_attachments: &[Some(wgpu::RenderPassColorAttachment {
                view: &color,
                depth_slice: None,
                resolve_target: None,
                ops: wgpu::Operations { load: wgpu::LoadOp::Clear(night), store: wgpu::StoreOp::Store },
            })],
            depth_stencil_attachment: Some(wgpu::RenderPassDepthStencilAttachment {
                view: &depth,
                depth_ops: Some(wgpu::Operations {
                    load: wgpu::LoadOp::Clear(1.0),
                    store: wgpu::StoreOp::Store,
                }),
                stencil_ops: None,
            }),
            ..Default::default()
        });
        pass.set_pipeline(&self.pipeline);
        pass.set_bind_group(0, &self.group, &[]);
        pass.draw(0..18, 0..64 * 64);
    }
}
