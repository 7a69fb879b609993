//! The memory that a result's bytes lie in.

use super::recycler::Home;
use crate::Result;
use crate::error::error;
use crate::route::caps::Caching;
use crate::staging::buffer::Mapped;
use crate::staging::pool::HeapLease;

/// Enough for every GL type.
const ALIGNMENT: usize = 8;

#[allow(clippy::large_enum_variant, reason = "a box would cost each read on the CPU route an allocation")]
pub(super) enum Memory {
    Mapped(Box<Mapped>),
    Pooled(HeapLease),
    Owned(OwnedBytes),
}

/// Ordinary memory, which goes back to its home when it is dropped.
pub(super) struct OwnedBytes {
    block: Vec<u8>,
    /// Where the result starts in the block. That is 0 unless the allocator aligns less than the usual ones.
    start: usize,
    home: Home,
}

impl Drop for OwnedBytes {
    fn drop(&mut self) {
        if self.start == 0 {
            self.home.give_back(std::mem::take(&mut self.block));
        }
    }
}

impl Memory {
    pub fn caching(&self) -> Caching {
        match self {
            Self::Mapped(mapped) => mapped.caching(),
            Self::Pooled(_) | Self::Owned(_) => Caching::Cached,
        }
    }

    /// A copy of its first `size` bytes.
    pub fn copy_of_first(&self, size: usize, home: Home) -> Self {
        let mut block = home.take(size).unwrap_or_else(|| Vec::with_capacity(size + ALIGNMENT - 1));
        let start = block.as_ptr().addr().wrapping_neg() % ALIGNMENT;
        block.resize(start, 0);
        self.caching().append(&self[..size], &mut block);
        Self::Owned(OwnedBytes { block, start, home })
    }

    /// Takes over `block`, whose bytes are copied only if they are not aligned.
    pub fn owning(block: Vec<u8>, home: Home) -> Self {
        if block.as_ptr().addr().is_multiple_of(ALIGNMENT) {
            return Self::Owned(OwnedBytes { block, start: 0, home });
        }
        let size = block.len();
        Self::Owned(OwnedBytes { block, start: 0, home: Home::default() }).copy_of_first(size, home)
    }

    /// The first `size` bytes, in memory that is neither the pool's nor the device's.
    pub fn into_owned(self, size: usize, home: Home) -> Self {
        match self {
            Self::Owned(_) => self,
            Self::Mapped(_) | Self::Pooled(_) => self.copy_of_first(size, home),
        }
    }

    pub fn into_vec(mut self, size: usize) -> Vec<u8> {
        match &mut self {
            Self::Owned(OwnedBytes { block, start: 0, .. }) => std::mem::take(block),
            _ => self.caching().to_vec(&self[..size]),
        }
    }
}

impl std::ops::Deref for Memory {
    type Target = [u8];

    fn deref(&self) -> &[u8] {
        match self {
            Self::Mapped(mapped) => mapped,
            Self::Pooled(heap) => heap,
            Self::Owned(OwnedBytes { block, start, .. }) => &block[*start..],
        }
    }
}

/// A result's bytes as values. `what` names them in an error.
pub(super) fn cast<'a, T: bytemuck::AnyBitPattern>(
    bytes: &'a [u8],
    what: std::fmt::Arguments<'_>,
) -> Result<&'a [T]> {
    if bytes.is_empty() {
        return Ok(&[]);
    }
    bytemuck::try_cast_slice(bytes).map_err(|cause| {
        let (name, size) = (std::any::type_name::<T>(), bytes.len());
        error!(
            InvalidOperation,
            "{size} bytes of {what} are no slice of {name} ({cause}); choose a type that fits them"
        )
    })
}
