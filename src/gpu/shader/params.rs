//! The parameters of one dispatch. They mirror `Params` in `shaders/params.wgsl`, and a test holds the
//! two to the same fields at the same places.

use bytemuck::{Pod, Zeroable};

/// Declares the uniform block, and lists its fields for the test.
macro_rules! uniform {
    ($(#[$meta:meta])* $name:ident { $($(#[$doc:meta])* $field:ident: $ty:ty,)+ }) => {
        $(#[$meta])*
        #[derive(Clone, Copy, Debug, Pod, Zeroable)]
        #[repr(C)]
        pub(crate) struct $name {
            $($(#[$doc])* pub $field: $ty,)+
        }

        #[cfg(test)]
        impl $name {
            /// Each field's name, offset and size.
            pub const FIELDS: &[(&str, usize, usize)] =
                &[$((stringify!($field), std::mem::offset_of!(Self, $field), size_of::<$ty>())),+];
        }
    };
}

/// Room for the arguments of the longest chain of stages, in vectors of four words.
pub(crate) const ARGUMENT_VECTORS: usize = 48;

uniform! {
    /// All that may change from frame to frame is here, so that none of it
    /// compiles anything.
    PassParams {
        /// The pixels that this dispatch makes.
        size: [u32; 2],
        /// The dispatch's first row within the pass.
        first_row: u32,
        /// The layer or slice within the bound view.
        layer: u32,
        /// The texel that its first pixel reads.
        origin: [i32; 2],
        /// 1 or −1: how the texel's row moves with the next row.
        row_step: i32,
        sample_index: u32,
        /// Copied texels: the byte that the first pixel reads.
        input_start: u32,
        /// Copied texels: bytes to the next row's. An earlier pass: pixels in a row.
        input_pitch: i32,
        stencil_start: u32,
        stencil_pitch: i32,
        /// For each plane, in bits; for a pass that another reads, in pixels. For a draw, its first word
        /// of the plane.
        output_start: [u32; 4],
        output_pitch: [u32; 4],
        /// The bits of a row's pixels.
        output_bits: [u32; 4],
        /// The bits of a row that are written: its pixels, then any zeros. 0 for a plane that is left to another
        /// dispatch.
        output_room: [u32; 4],
        histogram_bins: u32,
        /// What a draw writes after its texels.
        token: u32,
        /// The row of the pass before that a resize or a filter finds first in its input.
        first_input_row: u32,
        /// A power of two.
        tally_slots: u32,
        max_ids: u32,
        has_mask: u32,
        /// The blocks that this dispatch takes, across and down.
        blocks: [u32; 2],
        /// The x, y, width and height of the texels whose depths go with a count of IDs.
        depth_area: [u32; 4],
        /// For a run of layers: the input's texels from one column of the run to the next, its rows from one row of the run
        /// to the next, and the texture's layers from one layer of the run to the next.
        run_input_steps: [u32; 3],
        run_columns: u32,
        run_length: u32,
        /// From one layer's output to the next, in the unit of `output_start`.
        run_output_step: u32,
        padding: [u32; 2],
        /// What the generated calls pass to the pass's functions.
        arguments: [[u32; 4]; ARGUMENT_VECTORS],
    }
}

/// The size of the binding that holds them.
pub(crate) const PARAMS_BYTES: u64 = size_of::<PassParams>() as u64;

/// A count that the limits on textures and bindings keep within 32 bits.
pub(crate) fn narrow(count: u64) -> u32 {
    debug_assert!(u32::try_from(count).is_ok());
    u32::try_from(count).unwrap_or(u32::MAX)
}
