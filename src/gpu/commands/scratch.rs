//! The device memory that holds a read's data between its commands.
//!
//! The commands of one section run in order, so a section uses memory again as soon as it has dropped its claim.
//! Sections are [interleaved](super::schedule), so they get memory of their own: ranges of the same few buffers,
//! and rows of the same few textures.

use std::ops::Range;
use std::rc::Rc;
use std::sync::Arc;

use crate::Result;
use crate::device::disposal::Disposal;
use crate::format::layout::Rect;
use crate::gpu::shader::params::narrow;
use crate::route::texels::COPY_ALIGNMENT;
use crate::staging::pool::{BufferLease, Kind, Pool, TextureLease, TextureShape};

/// Bytes of a buffer, for the commands that are listed before this is dropped.
pub(crate) struct Scratch {
    pub buffer: wgpu::Buffer,
    /// A binding or a copy may start here.
    pub start: u64,
    _claim: Rc<()>,
}

impl Scratch {
    /// Where its first so many bytes lie in the buffer.
    pub fn bytes(&self, length: u64) -> Range<u64> {
        self.start..self.start + length
    }
}

/// Like [`Scratch`], for a rectangle at the left edge of a 2D texture.
pub(crate) struct ScratchTexels {
    pub view: wgpu::TextureView,
    pub area: Rect,
    _claim: Rc<()>,
}

/// A buffer or a texture that sections share. It is measured in bytes or in rows.
struct Slab<Lease> {
    lease: Lease,
    capacity: u64,
    /// What the current section has used. Earlier sections have what lies before it.
    used: Range<u64>,
    /// Whoever is given part of the slab holds a clone. A slab serves one claim at a time, since no dispatch or copy
    /// may read the buffer that it writes.
    claim: Rc<()>,
}

impl<Lease> Slab<Lease> {
    fn new(lease: Lease, capacity: u64) -> Self {
        Self { lease, capacity, used: 0..0, claim: Rc::default() }
    }

    fn is_claimed(&self) -> bool {
        Rc::strong_count(&self.claim) > 1
    }

    fn has_room(&self, length: u64) -> bool {
        !self.is_claimed() && self.used.start + length <= self.capacity
    }

    /// Gives how much more of the slab is used than before.
    fn take(&mut self, length: u64) -> u64 {
        let growth = (self.used.start + length).saturating_sub(self.used.end);
        self.used.end += growth;
        growth
    }

    fn start_section(&mut self, alignment: u64, is_after_barrier: bool) {
        let start = if is_after_barrier && !self.is_claimed() {
            0
        } else {
            self.used.end.next_multiple_of(alignment)
        };
        self.used = start..start;
    }
}

pub(super) struct ScratchSpace<'a> {
    pool: &'a Arc<Pool>,
    buffers: Vec<Slab<BufferLease>>,
    textures: Vec<Slab<(TextureLease, TextureShape)>>,
    alignment: u64,
    /// The bytes that the sections between two barriers may use together.
    budget: u64,
    /// What the sections since the last barrier have used, and how many of them are complete.
    used_bytes: u64,
    sections_done: u64,
    /// How many sections, from the current one on, a new slab should have room for.
    sections_to_serve: u64,
}

impl<'a> ScratchSpace<'a> {
    pub fn new(pool: &'a Arc<Pool>, budget: u64) -> Self {
        let alignment = COPY_ALIGNMENT.max(pool.device.caps.storage_alignment);
        let (buffers, textures) = Default::default();
        Self {
            pool,
            buffers,
            textures,
            alignment,
            budget,
            used_bytes: 0,
            sections_done: 0,
            sections_to_serve: 1,
        }
    }

    pub fn bytes(&mut self, length: u64) -> Result<Scratch> {
        let length = length.next_multiple_of(4);
        let nth = match self.buffers.iter().position(|slab| slab.has_room(length)) {
            Some(nth) => nth,
            None => {
                let step = length.next_multiple_of(self.alignment);
                let lease = self.pool.buffer(Kind::Scratch, (self.sections_for(step) - 1) * step + length)?;
                let capacity = lease.buffer.size();
                self.buffers.push(Slab::new(lease, capacity));
                self.buffers.len() - 1
            }
        };
        let slab = &mut self.buffers[nth];
        self.used_bytes += slab.take(length).next_multiple_of(self.alignment);
        Ok(Scratch { buffer: slab.lease.buffer.clone(), start: slab.used.start, _claim: slab.claim.clone() })
    }

    /// The texture can be bound, besides the usage that is asked for.
    pub fn texels(&mut self, shape: TextureShape) -> Result<ScratchTexels> {
        let [width, height] = shape.size;
        let row_bytes = u64::from(width * shape.format.block_copy_size(None).unwrap_or(4));
        let suits = |made: &TextureShape| {
            (made.format, made.usage) == (shape.format, shape.usage) && made.size[0] >= width
        };
        let nth = match self
            .textures
            .iter()
            .position(|slab| suits(&slab.lease.1) && slab.has_room(height.into()))
        {
            Some(nth) => nth,
            None => {
                let most_sections = (self.pool.device.limits.max_texture_dimension_2d / height).max(1);
                let sections =
                    narrow(self.sections_for(row_bytes * u64::from(height)).min(most_sections.into()));
                let lease = self.pool.texture(TextureShape { size: [width, sections * height], ..shape })?;
                let capacity = lease.view.texture().height().into();
                self.textures.push(Slab::new((lease, shape), capacity));
                self.textures.len() - 1
            }
        };
        let slab = &mut self.textures[nth];
        self.used_bytes += slab.take(height.into()) * row_bytes;
        let area = Rect { x: 0, y: narrow(slab.used.start), width, height };
        Ok(ScratchTexels { view: slab.lease.0.view.clone(), area, _claim: slab.claim.clone() })
    }

    /// How many sections a new slab is made for, if each takes so many bytes of it.
    fn sections_for(&self, bytes: u64) -> u64 {
        self.sections_to_serve.min(self.budget / bytes.max(1)).max(1)
    }

    /// For the first of several sections. A barrier must come before it.
    pub fn start_first_section(&mut self) {
        (self.used_bytes, self.sections_done, self.sections_to_serve) = (0, 0, 1);
        self.start_section_in_slabs(true);
    }

    /// For the next of `sections_left`, if the budget has room for it beside those since the last barrier.
    /// Each is taken to need as much as those did on average.
    pub fn try_start_next_section(&mut self, sections_left: u64) -> bool {
        self.sections_done += 1;
        let room =
            self.budget.saturating_sub(self.used_bytes) / self.used_bytes.div_ceil(self.sections_done).max(1);
        self.sections_to_serve = room.min(sections_left);
        self.start_section_in_slabs(false);
        room > 0
    }

    fn start_section_in_slabs(&mut self, is_after_barrier: bool) {
        self.buffers.iter_mut().for_each(|slab| slab.start_section(self.alignment, is_after_barrier));
        self.textures.iter_mut().for_each(|slab| slab.start_section(1, is_after_barrier));
    }

    /// Gives the memory back to the pool. `keeper` holds what a browser needs to keep it until the commands have run.
    pub fn release(self, keeper: &mut Vec<Disposal>) {
        let textures = self.textures.iter().map(|slab| slab.lease.0.disposal());
        let buffers = self.buffers.iter().map(|slab| slab.lease.disposal());
        buffers.chain(textures).for_each(|disposal| disposal.postpone_with(keeper));
    }
}
