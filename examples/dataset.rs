//! Circles a scene, and saves colour, distances, normals and a mask of each view to the folder `dataset`. If it is stopped,
//! the next run goes on from there. `dataset.py` makes a point cloud and a COCO file of the result.
//!
//! As your own `main.rs`, it needs this crate with its features `png`, `jpeg` and `npy`, and
//! `cargo add wgpu@31 pollster anyhow glam@0.34`.

use glam::camera::rh::{proj::directx::perspective, view::look_at_mat4};
use glam::{Mat4, Vec3, vec3};
use wgpu::TextureFormat::{Depth32Float, R32Uint, Rgba8UnormSrgb, Rgba16Float};
use wgpu_readback::capture::{Dataset, SetInfo};
use wgpu_readback::{Format, Readback, Request, Type, wgpu};

const VIEWS: u64 = 24;
const SIZE: wgpu::Extent3d = wgpu::Extent3d { width: 640, height: 480, depth_or_array_layers: 1 };

fn main() -> anyhow::Result<()> {
    let instance = wgpu::Instance::new(wgpu::InstanceDescriptor::new_without_display_handle_from_env());
    let adapter = pollster::block_on(instance.request_adapter(&Default::default()))?;
    let (device, queue) = pollster::block_on(adapter.request_device(&Default::default()))?;
    let scene = Scene::new(&device);
    let projection = perspective(0.8, 4.0 / 3.0, 0.1, 50.0);

    let millimetres = Request::top_down(Format::DepthComponent, Type::UnsignedShort)
        .view_depth(projection.to_cols_array_2d())
        .distance_scale(1000.0);
    // In the order of the scene's targets.
    let files = [
        ("rgb.jpg", Request::screenshot()),
        ("normals.npy", Request::top_down(Format::Rgb, Type::HalfFloat)),
        ("mask.png", Request::top_down(Format::RedInteger, Type::UnsignedInt)),
        ("depth_mm.png", millimetres),
    ];
    let mut dataset = Dataset::resume(&Readback::new(&device, &queue), "dataset", files)?;
    dataset.list_objects("mask.png", 0)?;

    for nth in dataset.next_number()..VIEWS {
        let degrees = 360.0 * nth as f32 / VIEWS as f32;
        let (sin, cos) = degrees.to_radians().sin_cos();
        let view = look_at_mat4(vec3(7.0 * sin, 4.0, 7.0 * cos), Vec3::ZERO, Vec3::Y);
        let mut encoder = device.create_command_encoder(&Default::default());
        scene.draw(&queue, &mut encoder, projection * view);
        let [view, projection] = [view, projection].map(|matrix| matrix.to_cols_array_2d());
        let info = SetInfo::new(format!("{degrees} degrees")).camera("main", view, projection);
        dataset.record(&mut encoder, &scene.targets, info)?;
        queue.submit([encoder.finish()]);
    }
    println!("wrote {} sets, which dataset/index.jsonl lists", dataset.finish()?.written);
    Ok(())
}

const SHADER: &str = "
@group(0) @binding(0) var<uniform> view_projection: mat4x4f;

struct Corner {
    @builtin(position) position: vec4f,
    @location(0) normal: vec3f,
    @location(1) @interpolate(flat, either) id: u32,
}

struct Outputs { @location(0) color: vec4f, @location(1) normal: vec4f, @location(2) id: u32 }

@vertex fn corner(@builtin(vertex_index) nth: u32, @builtin(instance_index) id: u32) -> Corner {
    let normal = vec3f(vec3(nth / 6 % 3) == vec3(0, 1, 2)) * select(1.0, -1.0, nth >= 18);
    let on_face = array(vec2f(-1, -1), vec2f(1, -1), vec2f(1, 1), vec2f(-1, -1), vec2f(1, 1), vec2f(-1, 1))[nth % 6];
    let on_cube = normal + on_face.x * normal.yzx + on_face.y * normal.zxy;
    var world = on_cube * vec3f(3, 0.1, 3) - vec3f(0, 0.1, 0);
    if id < 7 {
        let turn = f32(id) * 1.047;
        world = (on_cube + vec3f(0, 1, 0)) * vec3f(0.4, 0.2 + 0.1 * f32(id), 0.4) + 2 * vec3f(sin(turn), 0, cos(turn));
    }
    return Corner(view_projection * vec4f(world, 1), normal, id);
}

@fragment fn shade(corner: Corner) -> Outputs {
    let paint = 0.1 + 0.6 * vec3f((vec3(corner.id) >> vec3(0, 1, 2)) & vec3(1));
    let light = 0.55 + 0.45 * dot(corner.normal, vec3f(0.36, 0.8, 0.48));
    return Outputs(vec4f(paint * light, 1), vec4f(corner.normal, 0), corner.id);
}";

/// Stands in for your renderer: six boxes with the IDs 1 to 6, on a floor with the ID 7.
struct Scene {
    /// Colour, normals, IDs and depth.
    targets: [wgpu::Texture; 4],
    pipeline: wgpu::RenderPipeline,
    camera: wgpu::Buffer,
    group: wgpu::BindGroup,
}

impl Scene {
    fn new(device: &wgpu::Device) -> Self {
        let formats @ [color_formats @ .., depth_format] =
            [Rgba8UnormSrgb, Rgba16Float, R32Uint, Depth32Float];
        let targets = formats.map(|format| {
            device.create_texture(&wgpu::TextureDescriptor {
                label: None,
                size: SIZE,
                mip_level_count: 1,
                sample_count: 1,
                dimension: wgpu::TextureDimension::D2,
                format,
                usage: wgpu::TextureUsages::RENDER_ATTACHMENT | wgpu::TextureUsages::TEXTURE_BINDING,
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
                targets: &color_formats.map(|format| Some(format.into())),
            }),
            primitive: Default::default(),
            depth_stencil: Some(wgpu::DepthStencilState {
                format: depth_format,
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
        Self { targets, pipeline, camera, group }
    }

    fn draw(&self, queue: &wgpu::Queue, encoder: &mut wgpu::CommandEncoder, view_projection: Mat4) {
        queue.write_buffer(
            &self.camera,
            0,
            view_projection.to_cols_array().map(f32::to_le_bytes).as_flattened(),
        );
        let [colors @ .., depth] =
            self.targets.each_ref().map(|target| target.create_view(&Default::default()));
        let mut pass = encoder.begin_render_pass(&wgpu::RenderPassDescriptor {
            color_attachments: &colors.each_ref().map(|view| {
                Some(wgpu::RenderPassColorAttachment {
                    view,
                    depth_slice: None,
                    resolve_target: None,
                    ops: Default::default(),
                })
            }),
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
        pass.draw(0..36, 1..8);
    }
}
