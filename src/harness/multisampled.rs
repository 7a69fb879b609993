//! Multisampled targets whose samples are all different.

use wgpu::{TextureFormat, TextureUsages};

use super::gpu::Gpu;
use super::textures::{
    cleared_color, cleared_depth_stencil, depth_stencil_state, descriptor, pipeline_descriptor, target_view,
};

pub const DEPTHS: [f32; 4] = [0.4, 0.2, 0.8, 0.6];

/// Sample n has the ID and stencil 10·(n + 1), a depth from `DEPTHS`, and is white if n is 3.
/// Gives colour, IDs and depth, each 5×3 with four samples.
pub fn draw(gpu: &Gpu, color: TextureFormat, depth: TextureFormat) -> [wgpu::Texture; 3] {
    let module = gpu.shader(&format!(
        "struct Vertex {{ @builtin(position) position: vec4<f32>, @location(0) @interpolate(flat) nth: u32 }}
         struct Targets {{ @location(0) color: vec4<f32>, @location(1) id: u32 }}
         @vertex fn cover(@builtin(vertex_index) corner: u32, @builtin(instance_index) nth: u32) -> Vertex {{
             return Vertex(vec4(f32(corner & 1u) * 4.0 - 1.0, f32(corner >> 1u) * 4.0 - 1.0, vec4({}, {}, {}, {})[nth], 1.0), nth);
         }}
         @fragment fn one_sample(vertex: Vertex) -> Targets {{
             return Targets(vec4(vec3(f32(vertex.nth == 3u)), 1.0), 10u * (vertex.nth + 1u));
         }}",
        DEPTHS[0], DEPTHS[1], DEPTHS[2], DEPTHS[3]
    ));
    // On the GL backend one that can be bound has no storage, and drawing to it raises GL errors.
    let mut usage = TextureUsages::RENDER_ATTACHMENT;
    usage.set(TextureUsages::TEXTURE_BINDING, gpu.adapter.get_info().backend != wgpu::Backend::Gl);
    let textures = [color, TextureFormat::R16Uint, depth].map(|format| {
        gpu.device
            .create_texture(&wgpu::TextureDescriptor { sample_count: 4, ..descriptor(format, [5, 3], usage) })
    });
    let pipeline = |nth: u32| {
        gpu.device.create_render_pipeline(&wgpu::RenderPipelineDescriptor {
            depth_stencil: Some(depth_stencil_state(depth, wgpu::CompareFunction::Always)),
            multisample: wgpu::MultisampleState { count: 4, mask: 1 << nth, ..Default::default() },
            ..pipeline_descriptor(
                &module,
                "one_sample",
                &[Some(color.into()), Some(TextureFormat::R16Uint.into())],
            )
        })
    };
    let ([color, ids, depth], mut encoder) =
        (textures.each_ref().map(|texture| target_view(texture, 0, 0)), gpu.encoder());
    let mut pass = encoder.begin_render_pass(&wgpu::RenderPassDescriptor {
        color_attachments: &[
            cleared_color(&color, wgpu::Color::RED),
            cleared_color(&ids, wgpu::Color::BLACK),
        ],
        depth_stencil_attachment: Some(cleared_depth_stencil(&depth, 1.0)),
        ..Default::default()
    });
    for nth in 0..4 {
        pass.set_pipeline(&pipeline(nth));
        pass.set_stencil_reference(10 * (nth + 1));
        pass.draw(0..3, nth..nth + 1);
    }
    drop(pass);
    gpu.submit(encoder);
    textures
}
