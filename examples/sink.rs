//! Hands NV12 frames with their times to another thread, as an encoder of your own would want them.
//!
//! As your own `main.rs`, it needs this crate with its feature `recorder`, and `cargo add wgpu@31 pollster anyhow`.

use std::sync::mpsc::{SyncSender, sync_channel};
use std::time::Duration;

use wgpu_readback::capture::{Recorder, Sink, SinkError, SinkSettings, Video};
use wgpu_readback::{Pixels, Readback, Request, wgpu};

struct ToThread(SyncSender<(Pixels, Duration)>);

impl Sink for ToThread {
    fn configure(&mut self, settings: &SinkSettings) -> Result<(), SinkError> {
        // An encoder would keep these, and start with them in `open`.
        let ([width, height], [frames, seconds]) = (settings.size(), settings.frame_rate());
        println!("the video is {width}×{height}, with {frames} frames in {seconds} s");
        Ok(())
    }

    fn request(&self) -> Request {
        Request::nv12()
    }

    fn write(&mut self, frame: Pixels, time: Duration) -> Result<(), SinkError> {
        // This blocks while the other thread is busy, so the recorder's budget bounds the memory.
        Ok(self.0.send((frame, time))?)
    }
}

fn main() -> anyhow::Result<()> {
    let (device, queue, target) = renderer()?;
    let (sender, frames) = sync_channel::<(Pixels, Duration)>(1);
    let consumer = std::thread::spawn(|| {
        for (frame, time) in frames {
            println!("the frame at {time:?} has {} bytes of NV12", frame.bytes().len());
        }
    });

    let readback = Readback::new(&device, &queue);
    let mut recorder = Recorder::to_sink(&readback, ToThread(sender), Video::new(640, 360).fps(10))?;
    for milliseconds in [0, 100, 200, 1500] {
        let mut encoder = device.create_command_encoder(&Default::default());
        // Draw to `target` here.
        recorder.record(&mut encoder, &target, Duration::from_millis(milliseconds))?;
        queue.submit([encoder.finish()]);
    }
    // This drops the sink, which ends the consumer's loop.
    recorder.finish()?;
    consumer.join().map_err(|_| anyhow::anyhow!("the consumer has panicked"))
}

/// Stands in for your renderer.
fn renderer() -> anyhow::Result<(wgpu::Device, wgpu::Queue, wgpu::Texture)> {
    let instance = wgpu::Instance::new(wgpu::InstanceDescriptor::new_without_display_handle_from_env());
    let adapter = pollster::block_on(instance.request_adapter(&Default::default()))?;
    let (device, queue) = pollster::block_on(adapter.request_device(&Default::default()))?;
    let target = device.create_texture(&wgpu::TextureDescriptor {
        label: None,
        size: wgpu::Extent3d { width: 1280, height: 720, depth_or_array_layers: 1 },
        mip_level_count: 1,
        sample_count: 1,
        dimension: wgpu::TextureDimension::D2,
        format: wgpu::TextureFormat::Rgba8UnormSrgb,
        usage: wgpu::TextureUsages::RENDER_ATTACHMENT | wgpu::TextureUsages::COPY_SRC,
        view_formats: &[],
        texture_binding_view_dimension: None,
    });
    Ok((device, queue, target))
}
