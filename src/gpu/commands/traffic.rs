//! Counts the device memory that a read's commands read and write.
//!
//! A shader is taken to read each of its inputs once, since caches serve its neighbours. Tables and parameters
//! are left out. What goes into a staging buffer crosses the bus, and is counted as mapped. A clear counts as
//! written wherever it goes, since it comes on top of that.

use std::ops::AddAssign;

use crate::device::counters::Meter;

/// In bytes.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Traffic {
    read: u64,
    written: u64,
}

impl Traffic {
    pub fn reading(bytes: u64) -> Self {
        Self { read: bytes, written: 0 }
    }

    pub fn read_again(self, times: u32) -> Self {
        Self { read: self.read * (1 + u64::from(times)), ..self }
    }

    pub fn and_writing(self, bytes: u64, to: &wgpu::Buffer) -> Self {
        let is_staging = to.usage().contains(wgpu::BufferUsages::MAP_READ);
        self.and_writing_on_device(if is_staging { 0 } else { bytes })
    }

    pub fn and_writing_on_device(self, bytes: u64) -> Self {
        Self { written: self.written + bytes, ..self }
    }

    pub fn add_to(self, meter: &Meter) {
        meter.bytes_read_on_device.add(self.read);
        meter.bytes_written_on_device.add(self.written);
    }
}

impl AddAssign for Traffic {
    fn add_assign(&mut self, more: Self) {
        self.read += more.read;
        self.written += more.written;
    }
}

/// What a texture stores for so many texels of one sample. Depth of no stated size takes four bytes.
pub(crate) fn texel_bytes(format: wgpu::TextureFormat, aspect: wgpu::TextureAspect, texels: u64) -> u64 {
    let (across, down) = format.block_dimensions();
    texels * u64::from(format.block_copy_size(Some(aspect)).unwrap_or(4)) / u64::from(across * down)
}
