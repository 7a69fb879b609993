//! The memory that a result's bytes lie in.

use crate::Result;
use crate::error::error;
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
    pub fn copy_of(original: &[u8]) -> Self {
        let mut bytes = Vec::<u8>::with_capacity(original.len() + ALIGNMENT - 1);
        let start = bytes.as_ptr().addr().wrapping_neg() % ALIGNMENT;
        bytes.resize(start, 0);
        bytes.extend_from_slice(original);
        Self::Owned { bytes, start }
    }

    /// It copies them only if they are not aligned.
    pub fn owning(bytes: Vec<u8>) -> Self {
        match bytes.as_ptr().addr() % ALIGNMENT {
            0 => Self::Owned { bytes, start: 0 },
            _ => Self::copy_of(&bytes),
        }
    }

    /// Its first `size` bytes, in memory that is neither the pool's nor the device's.
    pub fn into_owned(self, size: usize) -> Self {
        match self {
            Self::Owned { .. } => self,
            Self::Mapped(_) | Self::Pooled(_) => Self::copy_of(&self[..size]),
        }
    }

    pub fn into_vec(self, size: usize) -> Vec<u8> {
        match self {
            Self::Owned { bytes, start: 0 } => bytes,
            _ => self[..size].to_vec(),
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
