//! Picks the object under a click, and the objects within a marquee.
//!
//! As your own `main.rs`, it needs this crate, and `cargo add wgpu@31 pollster anyhow`.

use wgpu_readback::pick::{Camera, Cursor, Marquee, Picker, Query, Targets};
use wgpu_readback::{Readback, wgpu};

/// An orthographic camera that shows x and y from −2 to 2, and z from 0 to −10. In columns.
const VIEW_PROJECTION: [[f32; 4]; 4] =
    [[0.5, 0.0, 0.0, 0.0], [0.0, 0.5, 0.0, 0.0], [0.0, 0.0, -0.1, 0.0], [0.0, 0.0, 0.0, 1.0]];

fn main() -> anyhow::Result<()> {
    let instance = wgpu::Instance::new(wgpu::InstanceDescriptor::new_without_display_handle_from_env());
    let adapter = pollster::block_on(instance.request_adapter(&Default::default()))?;
    let (device, queue) = pollster::block_on(adapter.request_device(&Default::default()))?;
    let picker = Picker::new(&Readback::new(&device, &queue));
    // The window is 400×400 logical pixels, at a scale factor of 2.
    let cursor = |x, y| Cursor::logical(x, y, 2.0);

    let mut encoder = device.create_command_encoder(&Default::default());
    let [ids, depth] = draw(&device, &mut encoder);
    let targets = Targets::new().ids(&ids).depth(&depth);
    let query = Query::at(cursor(200.0, 200.0)).radius(4.0).camera(Camera::new(VIEW_PROJECTION));
    let click = picker.pick(&mut encoder, &targets, &query)?;
    let selection =
        picker.marquee(&mut encoder, &targets, &Marquee::new(cursor(180.0, 100.0), cursor(400.0, 300.0)))?;
    queue.submit([encoder.finish()]);

    // In a render loop, use `try_take` or `on_done` in place of `wait`.
    match click.wait()?.hit().and_then(|hit| hit.id().zip(hit.position())) {
        Some((id, position)) => println!("clicked object {} at {position:.2?}", id.get()),
        None => println!("clicked the background"),
    }
    for found in selection.wait()? {
        println!("selected {}: {} pixels", found.id.get(), found.pixels);
    }
    Ok(())
}

const SHADER: &str = "
struct Corner { @builtin(position) position: vec4f, @location(0) @interpolate(flat, either) id: u32 }

@vertex fn corner(@builtin(vertex_index) nth: u32, @builtin(instance_index) id: u32) -> Corner {
    let places = array(vec2f(0, 0.7), vec2f(-0.7, -0.7), vec2f(0.7, -0.7));
    let world = vec3f(places[nth] + vec2f(f32(id) - 2, 0), -f32(id));
    return Corner(vec4f(world * vec3f(0.5, 0.5, -0.1), 1), id);
}

@fragment fn shade(corner: Corner) -> @location(0) u32 {
    return corner.id;
}";

/// Stands in for your renderer: triangles with the IDs 1 to 3, each a step further right and away.
fn draw(device: &wgpu::Device, encoder: &mut wgpu::CommandEncoder) -> [wgpu::Texture; 2] {
    let formats @ [id_format, depth_format] =
        [wgpu::TextureFormat::R32Uint, wgpu::TextureFormat::Depth24Plus];
    let targets = formats.map(|format| {
        device.create_texture(&wgpu::TextureDescriptor {
            label: None,
            size: wgpu::Extent3d { width: 800, height: 800, depth_or_array_layers: 1 },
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
    let nearest_wins = wgpu::DepthStencilState {
        format: depth_format,
        depth_write_enabled: Some(true),
        depth_compare: Some(wgpu::CompareFunction::Less),
        stencil: Default::default(),
        bias: Default::default(),
    };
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
            targets: &[Some(id_format.into())],
        }),
        primitive: Default::default(),
        depth_stencil: Some(nearest_wins),
        multisample: Default::default(),
        multiview_mask: None,
        cache: None,
    });

    let [ids, depth] = targets.each_ref().map(|target| target.create_view(&Default::default()));
    let mut pass = encoder.begin_render_pass(&wgpu::RenderPassDescriptor {
        color_attachments: &[Some(wgpu::RenderPassColorAttachment {
            view: &ids,
            depth_slice: None,
            resolve_target: None,
            ops: Default::default(),
        })],
        depth_stencil_attachment: Some(wgpu::RenderPassDepthStencilAttachment {
            view: &depth,
            depth_ops: Some(wgpu::Operations { load: wgpu::LoadOp::Clear(1.0), store: wgpu::StoreOp::Store }),
            stencil_ops: None,
        }),
        ..Default::default()
    });
    pass.set_pipeline(&pipeline);
    pass.draw(0..3, 1..4);
    targets
}
