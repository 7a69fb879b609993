// Included by the doctests, which need a device and something to read.

use wgpu_readback::{Result, wgpu};

fn red_texture() -> (wgpu::Device, wgpu::Queue, wgpu::Texture) {
    filled_texture(wgpu::TextureFormat::Rgba8Unorm, [255, 0, 0, 255])
}

fn id_texture(id: u32) -> (wgpu::Device, wgpu::Queue, wgpu::Texture) {
    filled_texture(wgpu::TextureFormat::R32Uint, id.to_le_bytes())
}

fn filled_texture(format: wgpu::TextureFormat, texel: [u8; 4]) -> (wgpu::Device, wgpu::Queue, wgpu::Texture) {
    use wgpu::util::DeviceExt;
    let instance = wgpu::Instance::new(wgpu::InstanceDescriptor::new_without_display_handle_from_env());
    let adapter = pollster::block_on(instance.request_adapter(&Default::default())).expect("an adapter");
    let (device, queue) = pollster::block_on(adapter.request_device(&Default::default())).expect("a device");
    let descriptor = wgpu::TextureDescriptor {
        label: None,
        size: wgpu::Extent3d { width: 4, height: 4, depth_or_array_layers: 1 },
        mip_level_count: 1,
        sample_count: 1,
        dimension: wgpu::TextureDimension::D2,
        format,
        usage: wgpu::TextureUsages::COPY_SRC | wgpu::TextureUsages::TEXTURE_BINDING,
        view_formats: &[],
        #[cfg(feature = "wgpu-31")]
        texture_binding_view_dimension: None,
    };
    let texture = device.create_texture_with_data(&queue, &descriptor, Default::default(), &texel.repeat(16));
    (device, queue, texture)
}
