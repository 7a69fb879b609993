//! The memory that a result's bytes lie in.

use crate::Result;
use crate::error::error;
use crate::route::caps::Caching;
use crate::staging::buffer::Mapped;
use crate::staging::pool::HeapLease;

/// Enough for every GL type.
const ALIGNMENT: usize = 8;

pub(super) enum Memory {
    Mapped(Box<Mapped>),
    Pooled(HeapLease),
    /// The bytes from `start` on. That is 0 unless the allocator aligns less than the usual ones.
    Owned {
        bytes: Vec<u8>,
        start: usize,
    },
}

impl Memory {
    pub fn caching(&self) -> Caching {
        match self {
            Self::Mapped(mapped) => mapped.caching(),
            Self::Pooled(_) | Self::Owned { .. } => Caching::Cached,
        }
    }

    /// A copy of its first `size` bytes.
    pub fn copy_of_first(&self, size: usize) -> Self {
        let mut bytes = Vec::<u8>::with_capacity(size + ALIGNMENT - 1);
        let start = bytes.as_ptr().addr().wrapping_neg() % ALIGNMENT;
        bytes.resize(start, 0);
        self.caching().append(&self[..size], &mut bytes);
        Self::Owned { bytes, start }
    }

    /// It copies them only if they are not aligned.
    pub fn owning(bytes: Vec<u8>) -> Self {
        let memory = Self::Owned { bytes, start: 0 };
        if memory.as_ptr().addr().is_multiple_of(ALIGNMENT) {
            memory
        } else {
            memory.copy_of_first(memory.len())
        }
    }

    /// Its first `size` bytes, in memory that is neither the pool's nor the device's.
    pub fn into_owned(self, size: usize) -> Self {
        match self {
            Self::Owned { .. } => self,
            Self::Mapped(_) | Self::Pooled(_) => self.copy_of_first(size),
        }
    }

    pub fn into_vec(self, size: usize) -> Vec<u8> {
        match self {
            Self::Owned { bytes, start: 0 } => bytes,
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
            Self::Owned { bytes, start } => &bytes[*start..],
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
