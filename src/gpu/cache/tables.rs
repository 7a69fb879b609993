//! Maps, colour tables, filter weights and curves, on the device, where `shaders/tables.wgsl` reads them.

use crate::device::GuardedDevice;
use crate::device::disposal::Disposal;
use crate::format::table_data::TableData;
use crate::gpu::commands::resource::{Binding, Resource};
use crate::gpu::shader::limits::require;
use crate::gpu::shader::params::narrow;
use crate::gpu::shader::tables::{TABLE_ROW, TableKind, UNIFORM_BYTES, UNIFORM_ENTRIES};
use crate::{Result, compat};

#[derive(Clone, Debug)]
pub(crate) struct DeviceTables {
    pub resource: Resource,
    pub disposal: Disposal,
}

pub(crate) fn fit_a_uniform_buffer(tables: &[TableData], limits: &wgpu::Limits) -> bool {
    tables.iter().map(TableData::size).sum::<u32>() <= UNIFORM_ENTRIES
        && limits.max_uniform_buffer_binding_size.min(limits.max_buffer_size) >= UNIFORM_BYTES
}

impl DeviceTables {
    /// Lays the tables out one after another.
    pub fn upload(device: &GuardedDevice, kind: TableKind, tables: &[TableData]) -> Result<Self> {
        let words = tables.iter().flat_map(|table| table.iter().copied());
        let uploaded = match kind {
            TableKind::Texture => Self::in_texture(device, words.collect())?,
            TableKind::Uniform => Self::in_buffer(device, words.flat_map(|word| [word, 0, 0, 0]).collect())?,
        };
        device.meter.tables_uploaded.add(1);
        Ok(uploaded)
    }

    fn in_buffer(device: &GuardedDevice, words: Vec<u32>) -> Result<Self> {
        let usage = wgpu::BufferUsages::UNIFORM | wgpu::BufferUsages::COPY_DST;
        let buffer = device.create_buffer("readback table buffer", UNIFORM_BYTES, usage)?;
        let disposal = device.dispose_of_buffer(&buffer);
        device.write_buffer(&buffer, 0, bytemuck::cast_slice(&words))?;
        Ok(Self { resource: Resource::Buffer(Binding { buffer, bytes: 0..UNIFORM_BYTES }), disposal })
    }

    fn in_texture(device: &GuardedDevice, mut words: Vec<u32>) -> Result<Self> {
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
        Ok(Self { resource: Resource::View(view), disposal })
    }
}
