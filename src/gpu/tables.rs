//! Maps, colour tables, filter weights and curves, in the texture that `shaders/tables.wgsl` reads.

use super::limits::require;
use super::params::narrow;
use crate::device::GuardedDevice;
use crate::device::disposal::Disposal;
use crate::format::words::Words;
use crate::{Result, compat};

/// Entries in a row of the texture.
pub(super) const TABLE_ROW: u32 = 1024;

#[derive(Clone, Debug)]
pub(super) struct TableTexture {
    pub view: wgpu::TextureView,
    pub disposal: Disposal,
}

impl TableTexture {
    /// Lays the tables out one after another.
    pub fn upload(device: &GuardedDevice, tables: &[Words]) -> Result<Self> {
        let mut words: Vec<u32> = tables.iter().flat_map(|table| table.iter().copied()).collect();
        let entries = narrow(words.len() as u64);
        let (width, height) = (entries.min(TABLE_ROW), entries.div_ceil(TABLE_ROW));
        words.resize((width * height) as usize, 0);
        let limits = &device.limits;
        require!(limits.max_texture_dimension_2d >= width.max(height))?;

        let size = wgpu::Extent3d { width, height, depth_or_array_layers: 1 };
        let usage = wgpu::TextureUsages::TEXTURE_BINDING | wgpu::TextureUsages::COPY_DST;
        let texture = device.create_texture(&compat::descriptor(
            "readback table texture",
            size,
            wgpu::TextureFormat::R32Uint,
            usage,
        ))?;
        let disposal = device.dispose_of_texture(&texture);
        let view = device.create("the read's tables", || {
            let layout = wgpu::TexelCopyBufferLayout { bytes_per_row: Some(4 * width), ..Default::default() };
            device.queue.write_texture(texture.as_image_copy(), bytemuck::cast_slice(&words), layout, size);
            texture.create_view(&wgpu::TextureViewDescriptor::default())
        })?;
        device.meter.tables_uploaded.add(1);
        Ok(Self { view, disposal })
    }
}
