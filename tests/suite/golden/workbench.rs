//! A small scene with 4× MSAA, whose edges each driver cuts in its own way, and faults to put into it.

use glam::{Mat4, Quat, Vec3, vec3};
use wgpu::util::DeviceExt;
use wgpu::{TextureFormat, TextureUsages};
use wgpu_readback::harness::meshes;
use wgpu_readback::harness::textures::*;
use wgpu_readback::{Pixels, Request, wgpu};

use crate::support::{GPU, read};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Fault {
    MissingBolt,
    MissingRod,
    NarrowerHighlight,
    TwoPercentBrighter,
}

const SIZE: [u32; 2] = [320, 200];
const EYE: Vec3 = vec3(1.0, 3.6, 7.0);

/// Each is a position, a normal, and a colour with the exponent of its highlight.
fn vertices(fault: Option<Fault>) -> Vec<[[f32; 4]; 3]> {
    let mut vertices = Vec::new();
    let mut add = |mesh: Vec<meshes::Vertex>, scale: Vec3, turn: Quat, centre: Vec3, material: [f32; 4]| {
        let model = Mat4::from_scale_rotation_translation(scale, turn, centre);
        vertices.extend(mesh.into_iter().map(|[position, normal]| {
            let (position, normal) = (model * Vec3::from(position).extend(1.0), turn * Vec3::from(normal));
            [position.into(), normal.extend(0.0).into(), material]
        }));
    };
    let (upright, turned) = (Quat::IDENTITY, Quat::from_rotation_y(0.6));
    let exponent = if fault == Some(Fault::NarrowerHighlight) { 60.0 } else { 50.0 };
    add(meshes::floor(4.0), Vec3::ONE, upright, Vec3::ZERO, [0.5, 0.5, 0.45, 400.0]);
    add(meshes::sphere(0.9), Vec3::ONE, upright, vec3(-2.3, 0.9, 0.3), [0.6, 0.08, 0.06, exponent]);
    add(meshes::cube(0.7), Vec3::ONE, turned, vec3(0.0, 0.7, -0.4), [0.08, 0.5, 0.16, 400.0]);
    add(
        meshes::torus(0.7, 0.28),
        Vec3::ONE,
        Quat::from_rotation_x(1.1),
        vec3(2.3, 1.0, 0.5),
        [0.07, 0.25, 0.9, 90.0],
    );
    for nth in u8::from(fault == Some(Fault::MissingBolt))..5 {
        let centre = vec3(0.6 * f32::from(nth) - 1.0, 0.05, 2.0);
        add(meshes::cube(0.06), Vec3::ONE, turned, centre, [0.35, 0.35, 0.4, 30.0]);
    }
    // The rods are half a pixel wide.
    for nth in u8::from(fault == Some(Fault::MissingRod))..4 {
        let (tilt, centre) =
            (Quat::from_rotation_z(0.1 + 0.2 * f32::from(nth)), vec3(1.2 - f32::from(nth), 0.7, 1.2));
        add(meshes::cube(1.0), vec3(0.005, 0.7, 0.005), tilt, centre, [0.9, 0.7, 0.2, 400.0]);
    }
    vertices
}

fn pipeline(fault: Option<Fault>) -> wgpu::RenderPipeline {
    let back = (EYE - vec3(0.0, 0.7, 0.0)).normalize();
    let right = Vec3::Y.cross(back).normalize();
    let camera =
        Mat4::from_cols(right.extend(0.0), back.cross(right).extend(0.0), back.extend(0.0), EYE.extend(1.0));
    let lens = [[1.8, 0.0, 0.0, 0.0], [0.0, 2.88, 0.0, 0.0], [0.0, 0.0, 0.0, -1.0], [0.0, 0.0, 1.0, 0.0]];
    let list = |values: &[f32]| format!("{values:?}").replace(['[', ']'], "");
    let module = GPU.shader(&format!(
        "const EXPOSURE = {:?}; const EYE = vec3f({}); const TO_CLIP = mat4x4f({}); {}",
        if fault == Some(Fault::TwoPercentBrighter) { 1.02 } else { 1.0 },
        list(&EYE.to_array()),
        list(&(Mat4::from_cols_array_2d(&lens) * camera.inverse()).to_cols_array()),
        include_str!("workbench.wgsl")
    ));
    let targets = [Some(TextureFormat::Rgba8UnormSrgb.into())];
    let buffers = [Some(wgpu::VertexBufferLayout {
        array_stride: 48,
        step_mode: wgpu::VertexStepMode::Vertex,
        attributes: &wgpu::vertex_attr_array![0 => Float32x4, 1 => Float32x4, 2 => Float32x4],
    })];
    let mut description = pipeline_descriptor(&module, "shade", &targets);
    description.vertex.buffers = &buffers;
    description.depth_stencil =
        Some(depth_stencil_state(TextureFormat::Depth32Float, wgpu::CompareFunction::Greater));
    description.multisample.count = 4;
    GPU.device.create_render_pipeline(&description)
}

/// A screenshot of the scene, which the driver has resolved.
pub fn draw(fault: Option<Fault>) -> Pixels {
    let target = |format, sample_count, usage| {
        let description = descriptor(format, SIZE, usage | TextureUsages::RENDER_ATTACHMENT);
        target_view(
            &GPU.device.create_texture(&wgpu::TextureDescriptor { sample_count, ..description }),
            0,
            0,
        )
    };
    let samples = target(TextureFormat::Rgba8UnormSrgb, 4, TextureUsages::empty());
    let depth = target(TextureFormat::Depth32Float, 4, TextureUsages::empty());
    let resolved = target(TextureFormat::Rgba8UnormSrgb, 1, READABLE);
    let vertices = vertices(fault);
    let (contents, usage) = (bytemuck::cast_slice(&vertices), wgpu::BufferUsages::VERTEX);
    let buffer =
        GPU.device.create_buffer_init(&wgpu::util::BufferInitDescriptor { label: None, contents, usage });

    let sky = cleared_color(&samples, wgpu::Color { r: 0.02, g: 0.03, b: 0.06, a: 1.0 });
    let mut encoder = GPU.encoder();
    let mut pass = encoder.begin_render_pass(&wgpu::RenderPassDescriptor {
        color_attachments: &[
            sky.map(|sky| wgpu::RenderPassColorAttachment { resolve_target: Some(&resolved), ..sky })
        ],
        depth_stencil_attachment: Some(cleared_depth_stencil(&depth, 0.0)),
        ..Default::default()
    });
    pass.set_pipeline(&pipeline(fault));
    pass.set_vertex_buffer(0, buffer.slice(..));
    pass.draw(0..vertices.len() as u32, 0..1);
    drop(pass);
    GPU.submit(encoder);
    read(resolved.texture(), &Request::screenshot())
}
