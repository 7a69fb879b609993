//! The rows that a read writes.

use wgpu::BufferUsages as Usages;

use crate::format::plane::Plane;
use crate::route::caps::Caps;

/// The rows of a buffer that a read writes. There is at least one.
pub(crate) struct OutputRows<'a> {
    pub buffer: &'a wgpu::Buffer,
    pub planes: Vec<Plane>,
    pub padding: Padding,
}

/// The bytes around the rows.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Padding {
    /// The host's, which must not change.
    Kept,
    /// Zeros of the library's, which may be written again.
    Zeros,
    /// Only the few bytes that make each row start on a word. Nobody reads them, so they may hold anything.
    Compact,
}

impl OutputRows<'_> {
    pub(crate) fn can_be_bound(&self) -> bool {
        self.buffer.usage().contains(Usages::STORAGE)
    }

    /// Whether a shader may write whole words, because no word of a row holds bits that must be kept.
    pub(crate) fn owns_its_words(&self) -> bool {
        self.planes.iter().all(match self.padding {
            Padding::Kept => Plane::fills_words,
            Padding::Zeros | Padding::Compact => Plane::starts_on_words,
        })
    }

    /// Whether the shader should write the zeros between the rows itself, which spares clearing its scratch first.
    /// That pays while the padding is no wider than the rows.
    pub(crate) fn can_zero_padding(&self, caps: &Caps) -> bool {
        let is_narrow = |plane: &Plane| {
            plane.stride <= 2 * plane.row_bytes() + 8 && plane.end() + plane.stride < caps.max_binding_bytes
        };
        self.padding == Padding::Zeros && !self.can_be_bound() && self.planes.iter().all(is_narrow)
    }

    /// Whether whole words lie between its rows.
    pub(crate) fn has_gaps(&self) -> bool {
        self.planes.iter().any(|plane| plane.rows > 1 && plane.stride > plane.compacted(0).stride)
    }
}
