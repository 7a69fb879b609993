//! Reads that stay on the device.

use wgpu::BufferUsages as Usages;

use super::engine::Engine;
use super::job::Job;
use super::pack_buffer::PackBuffer;
use super::pixels::check_room;
use super::report::Report;
use super::staging_batch::StagingBatch;
use crate::Result;
use crate::error::ensure;
use crate::format::layout::Layout;
use crate::request::Request;
use crate::route::Destination;
use crate::route::caps::Caps;
use crate::source::Source;
use crate::staging::pending::Pending;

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
        Self { buffer: pack.buffer(), size: pack.size(), mapped: pack.is_mapped() }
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
        caps: Caps,
        (source, request): (&Source<'_>, &Request),
        offset: u64,
        may_wait: bool,
    ) -> Result<Job> {
        let destination = Destination::Buffer { usage: self.buffer.usage(), offset, may_wait };
        engine.job(caps, source, request, destination, |plan| self.check(engine, &plan.layout, offset))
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

    /// Encodes a job that is not on the CPU route.
    pub(super) fn start(
        self,
        engine: &Engine,
        encoder: &mut wgpu::CommandEncoder,
        source: &Source<'_>,
        job: Job,
        offset: u64,
    ) -> Result<Pending<Report>> {
        let batch = StagingBatch::in_place(&job, offset, 0);
        let mut list = engine.command_list(job.caps, batch.bytes())?;
        batch.list_commands(&mut list, source, &job.plan, Some(self.buffer))?;
        let commands = list.finish()?;
        Ok(Pending::new(commands.encode(encoder), move |staged| {
            let statistics = batch.statistics(&job.plan, &staged);
            Ok(Report::new(job, batch.bytes(), statistics))
        }))
    }
}
