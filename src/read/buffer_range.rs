//! Reads of a range of one of the host's buffers.
//!
//! The device copies whole words, so a read takes in a few bytes on either side of its range:
//!
//! ```text
//! buffer  │    │    │    │    │    │  │     a last word that is cut short is the tail
//! range          ├─────────────────┤
//! copied       ├───────── words ───┼──┤
//! ```

use std::fmt;
use std::ops::{Bound, Range, RangeBounds};
use std::sync::Arc;

use super::engine::Engine;
use super::memory::{Memory, cast};
use super::readback::Readback;
use super::recycler::Home;
use crate::Result;
use crate::error::ensure;
use crate::format::plane::{index, indices};
use crate::gpu::commands::finished::ReadCommands;
use crate::gpu::passes::tail;
use crate::route::caps::Caps;
use crate::staging::buffer::{MappedBuffers, Staging};
use crate::staging::pending::Pending;
use crate::staging::pool::Pool;

/// The bytes of a range of a buffer.
///
/// The bytes are mapped memory, with the same rules as [`Pixels`](crate::Pixels).
pub struct BufferBytes {
    memory: Memory,
    length: usize,
}

impl BufferBytes {
    /// The bytes as values, such as `f32` or a struct of yours. They are aligned to 8, wherever the range starts.
    pub fn as_slice<T: bytemuck::AnyBitPattern>(&self) -> Result<&[T]> {
        cast(self, format_args!("a buffer"))
    }

    /// Moves the bytes to ordinary memory, so that they can be kept and can outlive the device.
    #[must_use]
    pub fn into_owned(self) -> Self {
        Self { memory: self.memory.into_owned(self.length, Home::default()), ..self }
    }

    /// The bytes as a `Vec`. It copies them, unless they are owned already.
    pub fn into_vec(self) -> Vec<u8> {
        self.memory.into_vec(self.length)
    }
}

impl std::ops::Deref for BufferBytes {
    type Target = [u8];

    fn deref(&self) -> &[u8] {
        &self.memory[..self.length]
    }
}

impl AsRef<[u8]> for BufferBytes {
    fn as_ref(&self) -> &[u8] {
        self
    }
}

impl fmt::Debug for BufferBytes {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("BufferBytes").field("length", &self.length).finish_non_exhaustive()
    }
}

impl Readback {
    /// Like [`record_buffer`](Self::record_buffer), after everything submitted so far. It submits, and does
    /// not wait.
    ///
    /// # Errors
    ///
    /// As for [`record_buffer`](Self::record_buffer).
    pub fn read_buffer(
        &self,
        buffer: &wgpu::Buffer,
        range: impl RangeBounds<u64>,
    ) -> Result<Pending<BufferBytes>> {
        self.engine.submit(|encoder| self.record_buffer(encoder, buffer, range))
    }

    /// Reads a range of a buffer as it is at this point of `encoder`. It may start and end at any byte.
    ///
    /// ```
    /// # include!("../doctest.rs"); fn main() -> Result<()> { let (device, queue, _) = red_texture();
    /// # let readback = wgpu_readback::Readback::new(&device, &queue);
    /// # let particles = wgpu_readback::PackBuffer::with_contents(&readback, bytemuck::cast_slice(&[1f32, 2.0, 3.0, 4.0]))?;
    /// # let particles = particles.buffer();
    /// let mut encoder = device.create_command_encoder(&Default::default());
    /// let pending = readback.record_buffer(&mut encoder, particles, 4..12)?;
    /// queue.submit([encoder.finish()]);
    /// assert_eq!(pending.wait()?.as_slice::<f32>()?, [2.0, 3.0]);
    /// # Ok(()) }
    /// ```
    ///
    /// # Errors
    ///
    /// If the range leaves the buffer, or the buffer lacks the usage `COPY_SRC` or is mapped or destroyed.
    #[doc(alias("map_async", "glGetBufferSubData"))]
    pub fn record_buffer(
        &self,
        encoder: &mut wgpu::CommandEncoder,
        buffer: &wgpu::Buffer,
        range: impl RangeBounds<u64>,
    ) -> Result<Pending<BufferBytes>> {
        let (engine, range) = (&*self.engine, within(buffer.size(), range)?);
        ensure!(
            buffer.usage().contains(wgpu::BufferUsages::COPY_SRC),
            Unsupported,
            "no read can reach this buffer; add the usage COPY_SRC"
        );
        let (pieces, wanted) = engine.with_fallback(|caps| {
            engine.device.check_source_buffer(buffer, &engine.mapper.stamps()?.counter)?;
            list_pieces(engine, caps, buffer, &range)
        })?;
        let (handles, pool) =
            (pieces.into_iter().map(|commands| commands.encode(encoder)), engine.pool().clone());
        Ok(Pending::of_all(handles.collect(), move |buffers| join(buffers, &wanted, &pool)))
    }
}

fn within(size: u64, range: impl RangeBounds<u64>) -> Result<Range<u64>> {
    let start = match range.start_bound() {
        Bound::Included(first) => *first,
        Bound::Excluded(before) => before.saturating_add(1),
        Bound::Unbounded => 0,
    };
    let end = match range.end_bound() {
        Bound::Included(last) => last.saturating_add(1),
        Bound::Excluded(end) => *end,
        Bound::Unbounded => size,
    };
    ensure!(
        start <= end && end <= size,
        InvalidValue,
        "the bytes {start}..{end} are no range of a buffer of {size}; choose one within 0..{size}"
    );
    Ok(start..end)
}

/// At least one staging buffer, and for each the bytes of it that belong to the range.
fn list_pieces<'a>(
    engine: &'a Engine,
    caps: Caps,
    buffer: &wgpu::Buffer,
    range: &Range<u64>,
) -> Result<(Vec<ReadCommands<'a>>, Vec<Range<u64>>)> {
    let tail_start = buffer.size() & !3;
    let words = range.start & !3..range.end.next_multiple_of(4).min(tail_start);
    let length = words.end - words.start;
    let step =
        if Staging::size_for(length) <= caps.max_buffer_bytes { length.max(4) } else { caps.staging_share() };
    let wanted_of = |piece: Range<u64>| {
        range.start.max(piece.start) - piece.start..range.end.min(piece.end) - piece.start
    };

    let (mut pieces, mut wanted) = (Vec::new(), Vec::new());
    if range.is_empty() {
        return Ok((vec![engine.list_buffer_copy(buffer, 0..0)?], vec![Range::default()]));
    }
    for start in words.clone().step_by(index(step)) {
        let piece = start..words.end.min(start + step);
        pieces.push(engine.list_buffer_copy(buffer, piece.clone())?);
        wanted.push(wanted_of(piece));
    }
    if range.end > tail_start {
        let mut list = engine.command_list(caps, tail::STAGING_BYTES)?;
        tail::list_tail(&mut list, buffer)?;
        pieces.push(list.finish()?);
        wanted.push(wanted_of(tail_start..buffer.size()));
    }
    Ok((pieces, wanted))
}

fn join(mut buffers: MappedBuffers, wanted: &[Range<u64>], pool: &Arc<Pool>) -> Result<BufferBytes> {
    let length = wanted.iter().map(|bytes| bytes.end - bytes.start).sum();
    let memory = if let [Range { start: 0, .. }] = wanted {
        Memory::Mapped(buffers.open_next()?.into())
    } else {
        let mut heap = pool.heap(length)?;
        let mut filled = 0;
        for bytes in wanted {
            let piece = &buffers.open_next()?[indices(bytes.clone())];
            pool.device.caps.mapped_memory().copy(piece, &mut heap[filled..][..piece.len()]);
            filled += piece.len();
        }
        Memory::Pooled(heap)
    };
    let bytes = BufferBytes { memory, length: index(length) };
    Ok(if pool.device.config.owned_results { bytes.into_owned() } else { bytes })
}
