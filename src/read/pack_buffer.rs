//! A buffer on the device for reads to fill, and its mapping.

use std::fmt;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use wgpu::BufferUsages as Usages;

use super::engine::Engine;
use super::memory::Memory;
use super::readback::Readback;
use super::recycler::Home;
use crate::Result;
use crate::error::ensure;
use crate::staging::pending::Pending;

/// A buffer on the device for reads to fill: GL's pixel pack buffer.
///
/// The host can bind it, draw from it or copy it, or [map](Self::map) it. Clones are the same buffer.
///
/// ```
/// # include!("../doctest.rs"); fn main() -> Result<()> { let (device, queue, texture) = red_texture();
/// use wgpu_readback::{PackBuffer, Readback, Request};
///
/// let readback = Readback::new(&device, &queue);
/// let buffer = PackBuffer::with_contents(&readback, &[9; 5])?;
/// let mut encoder = device.create_command_encoder(&Default::default());
/// readback.record_into(&mut encoder, &texture, &Request::rgb8().rect(0, 0, 1, 1), &buffer, 1)?;
/// queue.submit([encoder.finish()]);
/// assert_eq!(*buffer.map()?.wait()?, [9, 255, 0, 0, 9]);
/// # Ok(()) }
/// ```
#[doc(alias("pbo", "GL_PIXEL_PACK_BUFFER"))]
#[derive(Clone)]
pub struct PackBuffer {
    engine: Arc<Engine>,
    buffer: wgpu::Buffer,
    size: u64,
    mapped: Arc<AtomicBool>,
}

impl PackBuffer {
    /// A buffer of `size` zeros.
    pub fn new(readback: &Readback, size: u64) -> Result<Self> {
        let engine = readback.engine.clone();
        let mut usage = Usages::COPY_SRC | Usages::COPY_DST | Usages::VERTEX | Usages::UNIFORM;
        if engine.device.caps.can_compute {
            usage |= Usages::STORAGE | Usages::INDEX;
        }
        let buffer = engine.device.create_buffer("pack buffer", size.max(1).saturating_add(3) & !3, usage)?;
        Ok(Self { engine, buffer, size, mapped: Arc::default() })
    }

    /// A buffer that holds a copy of `contents`.
    pub fn with_contents(readback: &Readback, contents: &[u8]) -> Result<Self> {
        let made = Self::new(readback, contents.len() as u64)?;
        let words = bytemuck::pod_collect_to_vec::<u8, u32>(contents);
        made.engine.device.write_buffer(&made.buffer, 0, bytemuck::cast_slice(&words))?;
        Ok(made)
    }

    /// The buffer's size in bytes.
    pub fn size(&self) -> u64 {
        self.size
    }

    /// The buffer itself, its size rounded up to 4 bytes. It has the usages `COPY_SRC`, `COPY_DST`,
    /// `VERTEX` and `UNIFORM` and, on a device with compute shaders, `STORAGE` and `INDEX`.
    pub fn buffer(&self) -> &wgpu::Buffer {
        &self.buffer
    }

    /// Whether a mapping, pending or arrived, exists. Until it is dropped, reads into the buffer fail.
    pub fn is_mapped(&self) -> bool {
        self.mapped.load(Ordering::Acquire)
    }

    /// Maps the contents as they are after everything submitted so far.
    pub fn map(&self) -> Result<Pending<Mapping>> {
        self.engine.submit(|encoder| self.record_map(encoder))
    }

    /// Maps the contents as they are at this point of `encoder`.
    pub fn record_map(&self, encoder: &mut wgpu::CommandEncoder) -> Result<Pending<Mapping>> {
        self.engine.device.host_panics.raise_kept();
        ensure!(
            !self.mapped.swap(true, Ordering::AcqRel),
            InvalidOperation,
            "the pack buffer is mapped already; drop its Mapping first"
        );
        let flag = MappedFlag(self.mapped.clone());
        self.engine.device.check_buffer(&self.buffer)?;
        let commands = self.engine.list_buffer_copy(&self.buffer, 0..self.size)?;
        let must_be_owned = self.engine.device.config.owned_results;
        Ok(Pending::new(commands.encode(encoder), move |mapped| {
            let mapped = Memory::Mapped(mapped.into());
            let bytes =
                if must_be_owned { mapped.copy_of_first(mapped.len(), Home::default()) } else { mapped };
            Ok(Mapping { bytes, _flag: flag })
        }))
    }
}

impl fmt::Debug for PackBuffer {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("PackBuffer")
            .field("size", &self.size)
            .field("mapped", &self.is_mapped())
            .finish_non_exhaustive()
    }
}

impl PartialEq for PackBuffer {
    fn eq(&self, other: &Self) -> bool {
        self.buffer == other.buffer
    }
}

impl Eq for PackBuffer {}

struct MappedFlag(Arc<AtomicBool>);

impl Drop for MappedFlag {
    fn drop(&mut self) {
        self.0.store(false, Ordering::Release);
    }
}

/// The bytes of a mapped [`PackBuffer`]. Dropping it unmaps the buffer.
///
/// A mapping has the same rules as [`Pixels`](crate::Pixels).
pub struct Mapping {
    bytes: Memory,
    _flag: MappedFlag,
}

impl std::ops::Deref for Mapping {
    type Target = [u8];

    fn deref(&self) -> &[u8] {
        &self.bytes
    }
}

impl AsRef<[u8]> for Mapping {
    fn as_ref(&self) -> &[u8] {
        self
    }
}

impl fmt::Debug for Mapping {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Mapping").field("size", &self.len()).finish_non_exhaustive()
    }
}
