//! A lit, animated scene with colour, ID, depth and stencil targets.

use glam::{Mat4, Quat, Vec3, vec3};
use wgpu::util::DeviceExt;
use wgpu::{TextureFormat, TextureUsages};

use super::gpu::Gpu;
use super::meshes;
use super::textures::{
    READABLE, cleared_color, cleared_depth_stencil, depth_stencil_state, descriptor, pipeline_descriptor,
};
use crate::Framebuffer;

/// An object's ID is its place here plus one, and its stencil value 60 times that.
pub const OBJECTS: [&str; 4] = ["floor", "sphere", "cube", "torus"];
pub const CUBE_HALF_SIDE: f32 = 0.7;
pub const SPHERE_RADIUS: f32 = 0.9;
pub const TORUS_RING: f32 = 0.7;
pub const TORUS_TUBE: f32 = 0.28;

const COLORS: [[f32; 4]; 4] =
    [[0.55, 0.55, 0.55, 1.0], [0.85, 0.09, 0.07, 1.0], [0.08, 0.55, 0.16, 1.0], [0.07, 0.25, 0.9, 1.0]];
const EYE: Vec3 = vec3(1.0, 3.6, 7.0);
const NEAR: f32 = 3.0;
const FAR: f32 = 14.0;

/// How distance becomes depth.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Projection {
    Standard,
    Reversed,
    Infinite,
    InfiniteReversed,
}

impl Projection {
    pub fn is_reversed(self) -> bool {
        matches!(self, Self::Reversed | Self::InfiniteReversed)
    }
}

pub struct Scene {
    pub color: wgpu::Texture,
    pub ids: wgpu::Texture,
    pub depth_stencil: wgpu::Texture,
    /// The ID of the object to draw brighter.
    pub highlighted: u32,
    /// A matrix that is applied after the projection, such as that of a poster's tile.
    pub narrowing: Mat4,
    projection: Projection,
    queue: wgpu::Queue,
    pipeline: wgpu::RenderPipeline,
    uniforms: wgpu::Buffer,
    group: wgpu::BindGroup,
    meshes: [wgpu::Buffer; 4],
}

/// Where each object is after `time` seconds.
pub fn models(time: f32) -> [Mat4; 4] {
    let turned = |rotation, at| Mat4::from_rotation_translation(rotation, at);
    [
        Mat4::IDENTITY,
        Mat4::from_translation(vec3(-2.3, SPHERE_RADIUS + 0.5 * (1.0 - (3.0 * time).cos()), 0.3)),
        turned(Quat::from_rotation_y(0.6 + time), vec3(0.0, CUBE_HALF_SIDE, -0.4)),
        turned(Quat::from_rotation_y(-0.4 - 1.3 * time) * Quat::from_rotation_x(1.1), vec3(2.3, 1.0, 0.5)),
    ]
}

impl Scene {
    pub fn new(gpu: &Gpu, size: [u32; 2]) -> Self {
        Self::with(gpu, size, TextureFormat::Rgba8UnormSrgb, Projection::Standard)
    }

    pub fn with(gpu: &Gpu, size: [u32; 2], color_format: TextureFormat, projection: Projection) -> Self {
        let formats = [color_format, TextureFormat::R32Uint, TextureFormat::Depth24PlusStencil8];
        let usage = READABLE | TextureUsages::RENDER_ATTACHMENT;
        let [color, ids, depth_stencil] =
            formats.map(|format| gpu.device.create_texture(&descriptor(format, size, usage)));

        let module = gpu.shader(include_str!("scene.wgsl"));
        let targets = [Some(formats[0].into()), Some(formats[1].into())];
        let mut description = pipeline_descriptor(&module, "shade", &targets);
        let buffers = [Some(wgpu::VertexBufferLayout {
            array_stride: size_of::<meshes::Vertex>() as u64,
            step_mode: wgpu::VertexStepMode::Vertex,
            attributes: &wgpu::vertex_attr_array![0 => Float32x3, 1 => Float32x3],
        })];
        description.vertex.buffers = &buffers;
        let nearer = if projection.is_reversed() {
            wgpu::CompareFunction::Greater
        } else {
            wgpu::CompareFunction::Less
        };
        description.depth_stencil = Some(depth_stencil_state(formats[2], nearer));
        let pipeline = gpu.device.create_render_pipeline(&description);

        let uniforms = gpu.buffer(5 * 80, wgpu::BufferUsages::UNIFORM | wgpu::BufferUsages::COPY_DST);
        let group = gpu.bind(&pipeline.get_bind_group_layout(0), &[uniforms.as_entire_binding()]);
        let meshes = [
            meshes::floor(4.0),
            meshes::sphere(SPHERE_RADIUS),
            meshes::cube(CUBE_HALF_SIDE),
            meshes::torus(TORUS_RING, TORUS_TUBE),
        ];
        let meshes = meshes.map(|vertices| {
            let (contents, usage) = (bytemuck::cast_slice(&vertices), wgpu::BufferUsages::VERTEX);
            gpu.device.create_buffer_init(&wgpu::util::BufferInitDescriptor { label: None, contents, usage })
        });
        Self {
            color,
            ids,
            depth_stencil,
            highlighted: 0,
            narrowing: Mat4::IDENTITY,
            projection,
            queue: gpu.queue.clone(),
            pipeline,
            uniforms,
            group,
            meshes,
        }
    }

    pub fn framebuffer(&self) -> Framebuffer {
        Framebuffer::new().color(&self.color).color(&self.ids).depth_stencil(&self.depth_stencil)
    }

    /// The projection alone, in columns.
    pub fn lens(&self) -> [[f32; 4]; 4] {
        let (near, far) = if self.projection.is_reversed() { (FAR, NEAR) } else { (NEAR, FAR) };
        // Depth is `at_infinity` + `per_inverse_distance` / distance.
        let (at_infinity, per_inverse_distance) = match self.projection {
            Projection::Infinite => (1.0, -NEAR),
            Projection::InfiniteReversed => (0.0, NEAR),
            _ => (far / (far - near), near * far / (near - far)),
        };
        let (zoom, aspect) = (2.9, self.color.width() as f32 / self.color.height() as f32);
        [
            [zoom / aspect, 0.0, 0.0, 0.0],
            [0.0, zoom, 0.0, 0.0],
            [0.0, 0.0, -at_infinity, -1.0],
            [0.0, 0.0, per_inverse_distance, 0.0],
        ]
    }

    /// In columns.
    pub fn view_projection(&self) -> [[f32; 4]; 4] {
        let back = (EYE - vec3(0.0, 0.7, 0.0)).normalize();
        let right = Vec3::Y.cross(back).normalize();
        let camera = Mat4::from_cols(
            right.extend(0.0),
            back.cross(right).extend(0.0),
            back.extend(0.0),
            EYE.extend(1.0),
        );
        (Mat4::from_cols_array_2d(&self.lens()) * camera.inverse()).to_cols_array_2d()
    }

    /// For each object, a pixel that shows it.
    pub fn landmarks(&self, time: f32) -> [[f64; 2]; 4] {
        let on_object = [vec3(0.0, 0.0, 2.2), Vec3::ZERO, Vec3::ZERO, vec3(0.0, 0.0, -TORUS_RING)];
        let (to_clip, models) = (Mat4::from_cols_array_2d(&self.view_projection()), models(time));
        std::array::from_fn(|object| {
            let clip = (to_clip * models[object]).project_point3(on_object[object]).as_dvec3();
            [
                (1.0 + clip.x) / 2.0 * f64::from(self.color.width()),
                (1.0 - clip.y) / 2.0 * f64::from(self.color.height()),
            ]
        })
    }

    /// Draws the scene as it is after `time` seconds. Submit before drawing again.
    pub fn draw(&self, encoder: &mut wgpu::CommandEncoder, time: f32) {
        let to_clip = self.narrowing * Mat4::from_cols_array_2d(&self.view_projection());
        let mut uniforms = to_clip.to_cols_array_2d().to_vec();
        uniforms.push([EYE.x, EYE.y, EYE.z, f32::from_bits(self.highlighted)]);
        for (model, color) in models(time).iter().zip(COLORS) {
            uniforms.extend(model.to_cols_array_2d().into_iter().chain([color]));
        }
        self.queue.write_buffer(&self.uniforms, 0, bytemuck::cast_slice(&uniforms));

        let [color, ids, depth_stencil] = [&self.color, &self.ids, &self.depth_stencil]
            .map(|texture| texture.create_view(&Default::default()));
        let sky = wgpu::Color { r: 0.02, g: 0.03, b: 0.06, a: 1.0 };
        let mut pass = encoder.begin_render_pass(&wgpu::RenderPassDescriptor {
            color_attachments: &[cleared_color(&color, sky), cleared_color(&ids, wgpu::Color::TRANSPARENT)],
            depth_stencil_attachment: Some(cleared_depth_stencil(
                &depth_stencil,
                f32::from(!self.projection.is_reversed()),
            )),
            ..Default::default()
        });
        pass.set_pipeline(&self.pipeline);
        pass.set_bind_group(0, &self.group, &[]);
        for (object, mesh) in (0..).zip(&self.meshes) {
            pass.set_stencil_reference(60 * (object + 1));
            pass.set_vertex_buffer(0, mesh.slice(..));
            pass.draw(0..(mesh.size() / size_of::<meshes::Vertex>() as u64) as u32, object..object + 1);
        }
    }
}
