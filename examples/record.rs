//! Records two seconds of video, and writes it on another thread.
//!
//! `cargo run --example record | ffmpeg -colorspace bt709 -i - video.mp4`

use std::io::{IsTerminal, stdout};

use wgpu_readback::capture::{Budget, Capture, Frame, WhenFull, Y4mWriter};
use wgpu_readback::{Readback, Request, wgpu};

fn main() -> anyhow::Result<()> {
    anyhow::ensure!(!stdout().is_terminal(), "this writes video; pipe it to ffmpeg, or to a .y4m file");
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
    let mut capture = Capture::new(&readback, Request::i420(), Budget::new().when_full(WhenFull::Wait));

    // The channel needs no bound: a frame counts against the budget until it is dropped.
    let (sender, frames) = std::sync::mpsc::channel::<Frame>();
    let writer = std::thread::spawn(move || {
        let mut video = Y4mWriter::new(stdout(), 60, 1);
        frames.iter().try_for_each(|frame| video.write(frame.pixels()))?;
        video.finish()
    });

    // A send fails only once the writer has failed, and `join` then tells why.
    for frame in 0..120 {
        let mut encoder = device.create_command_encoder(&Default::default());
        draw(&mut encoder, &target, f64::from(frame) / 120.0);
        capture.record(&mut encoder, &target, ())?;
        queue.submit([encoder.finish()]);
        while let Some(frame) = capture.try_next()? {
            sender.send(frame).ok();
        }
    }
    for frame in capture.drain() {
        sender.send(frame?).ok();
    }
    drop(sender);
    writer.join().expect("the writer does not panic")?;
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
