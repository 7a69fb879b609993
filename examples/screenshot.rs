//! Saves a linear `Rgba16Float` target as a correct PNG, and as a thumbnail.
//!
//! As your own `main.rs`, it needs this crate with its feature `png`, and `cargo add wgpu@31 pollster anyhow`.

use wgpu_readback::{Readback, Request, wgpu};

fn main() -> anyhow::Result<()> {
    let instance = wgpu::Instance::new(wgpu::InstanceDescriptor::new_without_display_handle_from_env());
    let adapter = pollster::block_on(instance.request_adapter(&Default::default()))?;
    let (device, queue) = pollster::block_on(adapter.request_device(&Default::default()))?;
    let frame = draw(&device, &queue);

    let readback = Readback::new(&device, &queue);
    let request = Request::screenshot();
    readback.read(&frame, &request)?.wait()?.save("screenshot.png")?;
    readback.read(&frame, &request.fit(256, 144))?.wait()?.save("thumbnail.png")?;
    println!("wrote screenshot.png and thumbnail.png");
    Ok(())
}

const SHADER: &str = "
struct Corner { @builtin(position) position: vec4f, @location(0) color: vec3f }

@vertex fn corner(@builtin(vertex_index) nth: u32) -> Corner {
    let places = array(vec2f(0, 0.8), vec2f(-0.6, -0.8), vec2f(0.6, -0.8));
    return Corner(vec4f(places[nth], 0, 1), vec3f(vec3(nth) == vec3(0, 1, 2)));
}

@fragment fn shade(corner: Corner) -> @location(0) vec4f {
    return vec4f(corner.color, 1);
}";

/// Stands in for your renderer: a triangle, red at the top.
fn draw(device: &wgpu::Device, queue: &wgpu::Queue) -> wgpu::Texture {
    let format = wgpu::TextureFormat::Rgba16Float;
    let target = device.create_texture(&wgpu::TextureDescriptor {
        label: None,
        size: wgpu::Extent3d { width: 1280, height: 720, depth_or_array_layers: 1 },
        mip_level_count: 1,
        sample_count: 1,
        dimension: wgpu::TextureDimension::D2,
        format,
        usage: wgpu::TextureUsages::RENDER_ATTACHMENT | wgpu::TextureUsages::TEXTURE_BINDING,
        view_formats: &[],
        texture_binding_view_dimension: None,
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
            targets: &[Some(format.into())],
        }),
        primitive: Default::default(),
        depth_stencil: None,
        multisample: Default::default(),
        multiview_mask: None,
        cache: None,
    });

    let view = target.create_view(&Default::default());
    let mut encoder = device.create_command_encoder(&Default::default());
    let mut pass = encoder.begin_render_pass(&wgpu::RenderPassDescriptor {
        color_attachments: &[Some(wgpu::RenderPassColorAttachment {
            view: &view,
            depth_slice: None,
            resolve_target: None,
            ops: Default::default(),
        })],
        ..Default::default()
    });
    pass.set_pipeline(&pipeline);
    pass.draw(0..3, 0..1);
    drop(pass);
    queue.submit([encoder.finish()]);
    target
}
