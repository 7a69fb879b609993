//! The parameters of one dispatch.

use bytemuck::{Pod, Zeroable};

/// Mirrors `Params` in `shaders/params.wgsl`. All that may change from frame to frame is here, so
/// that none of it compiles anything.
#[derive(Clone, Copy, Debug, Pod, Zeroable)]
#[repr(C)]
pub(super) struct Params {
    /// The pixels that this dispatch makes.
    pub size: [u32; 2],
    /// Its first row within the pass.
    pub first_row: u32,
    /// The layer or slice within the bound view.
    pub layer: u32,
    /// The texel that its first pixel reads, or where a filter's first tap lies from its pixel.
    pub origin: [i32; 2],
    /// 1 or −1: how the input's row moves with the next row or tap.
    pub row_step: i32,
    pub sample_index: u32,
    /// Copied texels: the byte that the first pixel reads. An earlier pass: the first row held.
    pub input_start: u32,
    /// Copied texels: bytes to the next row's. An earlier pass: pixels in a row.
    pub input_pitch: i32,
    pub stencil_start: u32,
    pub stencil_pitch: i32,
    /// For each plane, in words; for a pass that another reads, in pixels.
    pub output_start: [u32; 4],
    pub output_pitch: [u32; 4],
    /// The arguments of the gather, the stages and the entry point.
    pub args: [[u32; 4]; MOST_ARGS],
}

/// Enough for every stage at once.
pub(super) const MOST_ARGS: usize = 43;

/// A count that the limits on textures and bindings keep within 32 bits.
pub(super) fn narrow(count: u64) -> u32 {
    debug_assert!(u32::try_from(count).is_ok());
    u32::try_from(count).unwrap_or(u32::MAX)
}
