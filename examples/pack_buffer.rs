//! Packs two reads into one buffer that stays on the device, as with a GL pixel pack buffer.
//!
//! As your own `main.rs`, it needs this crate, and `cargo add wgpu@31 pollster anyhow`.

use wgpu::util::DeviceExt;
use wgpu_readback::{Format, PackBuffer, PackStore, Readback, Request, Type, wgpu};

const WIDTH: u32 = 16;
const HEIGHT: u32 = 16;

fn main() -> anyhow::Result<()> {
    let instance = wgpu::Instance::new(wgpu::InstanceDescriptor::new_without_display_handle_from_env());
    let adapter = pollster::block_on(instance.request_adapter(&Default::default()))?;
    let (device, queue) = pollster::block_on(adapter.request_device(&Default::default()))?;
    let frame = gradient(&device, &queue);
    let readback = Readback::new(&device, &queue);

    let color = Request::new(Format::Rgb, Type::UnsignedShort565).rect(8, 8, 3, 2);
    let alpha = Request::new(Format::Alpha, Type::UnsignedByte).rect(8, 8, 3, 2).store(PackStore::tight());
    // An offset only has to be a multiple of the type's size.
    let color_offset = 6;
    let alpha_offset = color_offset + color.layout(WIDTH, HEIGHT)?.size() + 1;
    let buffer = PackBuffer::new(&readback, alpha_offset + alpha.layout(WIDTH, HEIGHT)?.size())?;

    let mut encoder = device.create_command_encoder(&Default::default());
    readback.record_into(&mut encoder, &frame, &color, &buffer, color_offset)?;
    readback.record_into(&mut encoder, &frame, &alpha, &buffer, alpha_offset)?;
    // From here on, a pass could bind `buffer.buffer()` or draw from it.
    queue.submit([encoder.finish()]);

    println!("{:02x?}", &buffer.map()?.wait()?[..]);
    Ok(())
}

/// Stands in for your renderer's frame.
fn gradient(device: &wgpu::Device, queue: &wgpu::Queue) -> wgpu::Texture {
    let texels: Vec<u8> = (0..=255u8).flat_map(|nth| [nth % 16 * 17, nth / 16 * 17, 128, nth]).collect();
    let descriptor = wgpu::TextureDescriptor {
        label: None,
        size: wgpu::Extent3d { width: WIDTH, height: HEIGHT, depth_or_array_layers: 1 },
        mip_level_count: 1,
        sample_count: 1,
        dimension: wgpu::TextureDimension::D2,
        format: wgpu::TextureFormat::Rgba8Unorm,
        usage: wgpu::TextureUsages::TEXTURE_BINDING,
        view_formats: &[],
        texture_binding_view_dimension: None,
    };
    device.create_texture_with_data(queue, &descriptor, Default::default(), &texels)
}
