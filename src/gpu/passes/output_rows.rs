//! The rows that a read writes.

use std::ops::Range;

use wgpu::BufferUsages as Usages;

use crate::format::plane::{Plane, span};
use crate::route::caps::Caps;

/// The rows of a buffer that a read writes. There is at least one.
pub(crate) struct OutputRows<'a> {
    pub buffer: &'a wgpu::Buffer,
    /// The planes of the first layer.
    pub planes: Vec<Plane>,
    /// The length of the plan's run.
    pub layers: u32,
    /// The bytes from one layer to the next, or 0 if there is only one.
    pub layer_stride: u64,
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

impl<'a> OutputRows<'a> {
    pub(crate) fn of_one_layer(buffer: &'a wgpu::Buffer, planes: Vec<Plane>, padding: Padding) -> Self {
        Self { buffer, planes, layers: 1, layer_stride: 0, padding }
    }

    /// The same bytes with each layer as one row, if no gap lies within a layer.
    pub(crate) fn with_layers_as_rows(&self) -> Option<Self> {
        let [plane] = self.planes[..] else { return None };
        let row_bits = plane.row_bits * u64::from(plane.rows);
        let rows = Plane { row_bits, rows: self.layers, stride: self.layer_stride, ..plane };
        plane.is_dense().then(|| Self::of_one_layer(self.buffer, vec![rows], self.padding))
    }

    /// The first layer's `planes`, and the same planes in each other layer.
    pub(crate) fn in_each_layer(&self, planes: &[Plane]) -> impl Iterator<Item = Plane> {
        let starts = (0..self.layers).map(|layer| u64::from(layer) * self.layer_stride);
        starts.flat_map(move |start| planes.iter().map(move |plane| plane.moved_by(start)))
    }

    /// From the first byte of these planes in the first layer, to their last byte in the last layer.
    pub(crate) fn span_of(&self, planes: &[Plane]) -> Range<u64> {
        let Range { start, end } = span(planes);
        start..end + u64::from(self.layers - 1) * self.layer_stride
    }

    pub(crate) fn can_be_bound(&self) -> bool {
        self.buffer.usage().contains(Usages::STORAGE)
    }

    /// Whether a shader may write whole words, because no word of a row holds bits that must be kept.
    pub(crate) fn owns_its_words(&self) -> bool {
        self.layer_stride.is_multiple_of(4)
            && self.planes.iter().all(match self.padding {
                Padding::Kept => Plane::fills_words,
                Padding::Zeros | Padding::Compact => Plane::starts_on_words,
            })
    }

    /// Whether the shader should write the zeros between the rows itself, which spares clearing its scratch first.
    /// Writing them is quicker while the padding is no wider than the rows.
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
