//! An exposure meter: only a histogram and the extremes cross the bus, and no pixel does.
//!
//! As your own `main.rs`, it needs this crate, and `cargo add wgpu@31 pollster anyhow bytemuck`.

use wgpu::util::DeviceExt;
use wgpu_readback::{Flow, Imaging, Readback, Request, Route, wgpu};

const WIDTH: u32 = 640;
const HEIGHT: u32 = 360;
const BINS: u32 = 64;

fn main() -> anyhow::Result<()> {
    let instance = wgpu::Instance::new(wgpu::InstanceDescriptor::new_without_display_handle_from_env());
    let adapter = pollster::block_on(instance.request_adapter(&Default::default()))?;
    let (device, queue) = pollster::block_on(adapter.request_device(&Default::default()))?;
    let frame = lamp_in_the_dark(&device, &queue);

    // The matrix puts BT.709 luminance in the red channel.
    let to_luminance = [0.2126, 0.7152, 0.0722, 0.0].map(|weight| [weight, 0.0, 0.0, 0.0]);
    let meter =
        Imaging::new().color_matrix(to_luminance).histogram(BINS, Flow::PassThrough).minmax(Flow::Sink);
    let request = Request::rgba8().imaging(meter).route(Route::Gpu);
    let result = Readback::new(&device, &queue).read(&frame, &request)?.wait()?;

    let report = result.report();
    if let (Some(histogram), Some(extremes)) = (report.histogram(), report.minmax()) {
        let levels = histogram
            .bins()
            .iter()
            .enumerate()
            .map(|(bin, [count, ..])| bin as f32 / (BINS - 1) as f32 * *count as f32);
        let mean = levels.sum::<f32>() / (WIDTH * HEIGHT) as f32;
        println!("luminance: mean {mean:.3}, from {:.3} to {:.3}", extremes.min()[0], extremes.max()[0]);
        println!("{:+.2} stops to middle grey; {} bytes mapped", (0.18 / mean).log2(), report.bytes_mapped());
    }
    Ok(())
}

/// Stands in for your renderer's frame, in linear light.
fn lamp_in_the_dark(device: &wgpu::Device, queue: &wgpu::Queue) -> wgpu::Texture {
    let texel = |nth: u32| {
        let distance = ((nth % WIDTH) as f32 - 200.0).hypot((nth / WIDTH) as f32 - 120.0);
        let light = 4.0 / (1.0 + distance * distance / 400.0);
        [light, 0.8 * light, 0.5 * light, 1.0]
    };
    let texels: Vec<[f32; 4]> = (0..WIDTH * HEIGHT).map(texel).collect();
    let descriptor = wgpu::TextureDescriptor {
        label: None,
        size: wgpu::Extent3d { width: WIDTH, height: HEIGHT, depth_or_array_layers: 1 },
        mip_level_count: 1,
        sample_count: 1,
        dimension: wgpu::TextureDimension::D2,
        format: wgpu::TextureFormat::Rgba32Float,
        usage: wgpu::TextureUsages::TEXTURE_BINDING,
        view_formats: &[],
        texture_binding_view_dimension: None,
    };
    device.create_texture_with_data(queue, &descriptor, Default::default(), bytemuck::cast_slice(&texels))
}
