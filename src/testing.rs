//! The device that the unit tests share.

use std::sync::LazyLock;

pub(crate) static DEVICE: LazyLock<(wgpu::Device, wgpu::Queue)> = LazyLock::new(|| {
    let instance = wgpu::Instance::new(wgpu::InstanceDescriptor::new_without_display_handle_from_env());
    let adapter =
        pollster::block_on(instance.request_adapter(&Default::default())).expect("the tests need an adapter");
    let formats = wgpu::Features::TEXTURE_FORMAT_16BIT_NORM | wgpu::Features::DEPTH32FLOAT_STENCIL8;
    let descriptor = wgpu::DeviceDescriptor { required_features: formats, ..Default::default() };
    pollster::block_on(adapter.request_device(&descriptor))
        .expect("the tests need a device with every format")
});

/// A texture of zeros that can be read both ways.
pub(crate) fn texture(format: wgpu::TextureFormat, [width, height]: [u32; 2]) -> wgpu::Texture {
    let size = wgpu::Extent3d { width, height, depth_or_array_layers: 1 };
    let usage = wgpu::TextureUsages::TEXTURE_BINDING | wgpu::TextureUsages::COPY_SRC;
    DEVICE.0.create_texture(&crate::compat::descriptor("test", size, format, usage))
}
