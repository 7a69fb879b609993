//! Reads that stay on the device.

use std::fmt;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use wgpu::BufferUsages as Usages;

use super::engine::Engine;
use super::job::{Destination, Job, plain_copy};
use super::part::Part;
use super::pixels::check_room;
use super::readback::Readback;
use super::report::Report;
use crate::Result;
use crate::error::{bail, ensure};
use crate::format::layout::Layout;
use crate::request::Request;
use crate::request::options::Route;
use crate::source::Source;
use crate::staging::flight::Mapped;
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
        if engine.device.caps.compute {
            usage |= Usages::STORAGE | Usages::INDEX;
        }
        let buffer = engine.device.create_buffer("pack buffer", size.max(1).saturating_add(3) & !3, usage)?;
        Ok(Self { engine, buffer, size, mapped: Arc::default() })
    }

    /// A buffer that holds a copy of `contents`.
    pub fn with_contents(readback: &Readback, contents: &[u8]) -> Result<Self> {
        let made = Self::new(readback, contents.len() as u64)?;
        let (device, words) = (&made.engine.device, bytemuck::pod_collect_to_vec::<u8, u32>(contents));
        device.create("a pack buffer's contents", || {
            device.queue.write_buffer(&made.buffer, 0, bytemuck::cast_slice(&words))
        })?;
        Ok(made)
    }

    /// Its size in bytes.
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
        ensure!(
            !self.mapped.swap(true, Ordering::AcqRel),
            InvalidOperation,
            "the pack buffer is mapped already; drop its Mapping first"
        );
        let flag = MappedFlag(self.mapped.clone());
        self.engine.device.check_buffer(&self.buffer)?;
        let ready = self.engine.ready(self.size, |recording, staging| {
            recording.copy(&self.buffer, 0..self.size, staging, 0);
            Ok(())
        })?;
        Ok(Pending::new(ready.record(encoder), move |bytes| Ok(Mapping { bytes, _flag: flag })))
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
/// It is mapped memory, with the same rule as [`Pixels`](crate::Pixels).
pub struct Mapping {
    bytes: Mapped,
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

/// A buffer that a read can fill: a `&PackBuffer`, or the host's own `&wgpu::Buffer`.
///
/// The host's buffer needs the usage `STORAGE`, or `COPY_DST` and `COPY_SRC`. `COPY_DST` alone, as
/// beside `MAP_READ`, is enough where every row starts and ends on a multiple of 4 bytes.
#[derive(Clone, Copy, Debug)]
pub struct BufferRef<'a> {
    pub(super) buffer: &'a wgpu::Buffer,
    size: u64,
    mapped: bool,
}

impl<'a> From<&'a PackBuffer> for BufferRef<'a> {
    fn from(pack: &'a PackBuffer) -> Self {
        Self { buffer: &pack.buffer, size: pack.size, mapped: pack.is_mapped() }
    }
}

impl<'a> From<&'a wgpu::Buffer> for BufferRef<'a> {
    fn from(buffer: &'a wgpu::Buffer) -> Self {
        Self { buffer, size: buffer.size(), mapped: false }
    }
}

impl BufferRef<'_> {
    /// Validates a read into this buffer, and chooses its route.
    pub(super) fn job(
        self,
        engine: &Engine,
        source: &Source<'_>,
        request: &Request,
        offset: u64,
    ) -> Result<Job> {
        let destination = Destination::Buffer { buffer: self.buffer, offset };
        Job::new(&engine.device.caps, &source.description, request, destination, |plan| {
            self.check(engine, &plan.layout, offset)
        })
    }

    fn check(self, engine: &Engine, layout: &Layout, offset: u64) -> Result<()> {
        check_room(layout, self.size, offset)?;
        ensure!(
            !self.mapped,
            InvalidOperation,
            "the pack buffer is mapped; drop its Mapping before reading into it"
        );
        let (ty, size) = (layout.ty(), layout.ty().size());
        ensure!(
            offset.is_multiple_of(size.into()),
            InvalidOperation,
            "offset {offset} does not suit {ty}; use a multiple of {size}"
        );
        ensure!(
            self.buffer.usage().intersects(Usages::STORAGE | Usages::COPY_DST),
            Unsupported,
            "no read can write this buffer; add the usage STORAGE or COPY_DST"
        );
        ensure!(
            layout.size() == 0 || (offset + layout.size()).next_multiple_of(4) <= self.buffer.size(),
            Unsupported,
            "the device writes whole words and the buffer's {} bytes end within one; make its size a multiple of 4",
            self.buffer.size()
        );
        engine.device.check_buffer(self.buffer)
    }

    /// Records a job that is not on the CPU route.
    pub(super) fn record(
        self,
        engine: &Engine,
        encoder: &mut wgpu::CommandEncoder,
        source: &Source<'_>,
        job: Job,
        offset: u64,
    ) -> Result<Pending<Report>> {
        let plan = &job.plan;
        let (rows, copy) = match job.route {
            Route::Gpu => (plan.rows(), None),
            Route::Copy => (0..0, plain_copy(&engine.device.caps, plan, offset)),
            _ => bail!(
                Unsupported,
                "the CPU route cannot fill a buffer from within an encoder; use read_into_buffer, which waits, \
                 or another route on a device with compute shaders"
            ),
        };
        let part = Part::packed(plan, rows, job.planes_at(offset), 0);
        let ready = engine.ready(part.end, |recording, staging| {
            copy.iter().try_for_each(|copy| copy.record(recording, source, self.buffer))?;
            part.gather_into(recording, source, plan, staging, Some(self.buffer))
        })?;
        Ok(Pending::new(ready.record(encoder), move |staged| {
            let statistics = part.statistics(&job.plan, &staged);
            Ok(Report::new(job, part.end, statistics))
        }))
    }
}
