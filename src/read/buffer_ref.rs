//! Reads that stay on the device.

use std::ops::Range;

use wgpu::BufferUsages as Usages;

use super::engine::Engine;
use super::job::Job;
use super::pack_buffer::PackBuffer;
use super::pixels::check_room;
use super::pooled::encode;
use super::range::{FoundRange, RangeRead};
use super::report::Report;
use super::staging_batch::StagingBatch;
use crate::Result;
use crate::error::ensure;
use crate::format::layout::Layout;
use crate::format::plane::span;
use crate::request::Request;
use crate::request::options::Route;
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

    /// The bytes of all the layers, if no shader can write this buffer and two layers share a word. A copy of each
    /// layer by itself would undo its neighbour's part of that word, so they are all written to one stand-in.
    fn bytes_for_a_stand_in(self, Job { plan, route, .. }: &Job, offset: u64) -> Option<Range<u64>> {
        let bytes_of = |layer| span(&plan.layout.planes_of(layer, offset));
        let shares_a_word = |layer| bytes_of(layer - 1).end.next_multiple_of(4) > bytes_of(layer).start;
        let can_be_copied_only =
            self.buffer.usage() & (Usages::STORAGE | Usages::COPY_SRC) == Usages::COPY_SRC;
        (*route == Route::Gpu && can_be_copied_only && plan.layers().skip(1).any(shares_a_word))
            .then(|| offset & !3..offset + plan.layout.size())
    }

    /// Encodes a job that is not on the CPU route.
    pub(super) fn start(
        self,
        engine: &Engine,
        encoder: &mut wgpu::CommandEncoder,
        source: &Source<'_>,
        mut job: Job,
        offset: u64,
    ) -> Result<Pending<Report>> {
        let (range, mut commands) = (RangeRead::new([&job])?, Vec::new());
        let found = range.list_commands(engine, source, &mut commands)?;
        let stand_in_for = self.bytes_for_a_stand_in(&job, offset);
        let batch = StagingBatch::in_place(
            &job,
            stand_in_for.as_ref().map_or(offset, |bytes| offset - bytes.start),
            0,
        );
        let mut list = engine.command_list(job.caps, batch.bytes())?;
        list.range = found.as_ref().map(FoundRange::binding);
        if let Some(bytes) = stand_in_for {
            let stand_in = list.scratch_buffer(bytes.end - bytes.start)?;
            list.copy(self.buffer, bytes.clone(), &stand_in.buffer, 0);
            batch.list_commands(&mut list, source, &job.plan, Some(&stand_in.buffer))?;
            list.copy(&stand_in.buffer, 0..bytes.end - bytes.start, self.buffer, bytes.start);
        } else {
            batch.list_commands(&mut list, source, &job.plan, Some(self.buffer))?;
        }
        if self.buffer.usage().contains(Usages::MAP_READ) {
            list.mapped_by_host = Some(self.buffer.clone());
        }
        commands.push(list.finish()?);
        let (pool, workers) = (engine.pool().clone(), engine.workers.clone());
        Ok(Pending::of_all(encode(commands, encoder), move |mut buffers| {
            let bytes_mapped = range.bytes_mapped() + batch.bytes();
            range
                .finish(&mut buffers, &pool, &workers)?
                .into_iter()
                .for_each(|range| job.plan.set_range(range));
            let statistics = batch.statistics(&job, &buffers.open_next()?);
            Ok(Report::new(job, bytes_mapped, statistics))
        }))
    }
}
