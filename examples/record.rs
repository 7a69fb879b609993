//! Records two seconds of video to video.mp4, or to the file named. Most formats need `ffmpeg`; with the
//! feature `h264`, an MP4 does not.
//!
//! As your own `main.rs`, it needs this crate with its feature `recorder`, and `cargo add wgpu@31 pollster anyhow`.

use std::time::Duration;

use wgpu_readback::capture::{Recorder, Video};
use wgpu_readback::{Readback, wgpu};

fn main() -> anyhow::Result<()> {
    let path = std::env::args().nth(1).unwrap_or("video.mp4".into());
    let instance = wgpu::Instance::new(wgpu::InstanceDescriptor::new_without_display_handle_from_env());
    let adapter = pollster::block_on(instance.request_adapter(&Default::default()))?;
    let (device, queue) = pollster::block_on(adapter.request_device(&Default::default()))?;
    let target = device.create_texture(&wgpu::TextureDescriptor {
        label: None,
        size: wgpu::Extent3d { width: 640, height: 360, depth_or_array_layers: 1 },
        mip_level_count: 1,
        sample_count: 1,
        dimension: wgpu::TextureDimension::D2,
        format: wgpu::TextureFormat::Rgba8UnormSrgb,
        usage: wgpu::TextureUsages::RENDER_ATTACHMENT | wgpu::TextureUsages::COPY_SRC,
        view_formats: &[],
        texture_binding_view_dimension: None,
    });
    let readback = Readback::new(&device, &queue);
    // Without a fixed step it would follow the times given, and never hold the renderer up.
    let mut recorder = Recorder::create(&readback, &path, Video::new(640, 360).fps(60).fixed_step(true))?;
    for frame in 0..120 {
        let mut encoder = device.create_command_encoder(&Default::default());
        draw(&mut encoder, &target, f64::from(frame) / 120.0);
        recorder.record(&mut encoder, &target, Duration::from_secs(1) * frame / 60)?;
        queue.submit([encoder.finish()]);
    }
    println!("wrote {:?} of video to {path}", recorder.finish()?.duration);
    Ok(())
}

/// Stands in for your renderer: it fades from blue to orange.
fn draw(encoder: &mut wgpu::CommandEncoder, target: &wgpu::Texture, progress: f64) {
    let color = wgpu::Color { r: progress, g: 0.25, b: 1.0 - progress, a: 1.0 };
    let attachment = wgpu::RenderPassColorAttachment {
        view: &target.create_view(&Default::default()),
        depth_slice: None,
        resolve_target: None,
        ops: wgpu::Operations { load: wgpu::LoadOp::Clear(color), store: wgpu::StoreOp::Store },
    };
    encoder.begin_render_pass(&wgpu::RenderPassDescriptor {
        color_attachments: &[Some(attachment)],
        ..Default::default()
    });
}
