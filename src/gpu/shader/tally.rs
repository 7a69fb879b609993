//! What the shader that counts IDs is specialised for, and the size of its tables' slots.

use crate::format::encoding::Encoding;

/// The invocations of a workgroup, across and down. Its table has a slot for each. llvmpipe fills its eight
/// lanes from one row of invocations, so with four across it took twice as long.
pub(super) const WORKGROUP_SIZE: [u32; 2] = [8, 8];

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct TallyPass {
    /// The encoding packs each pixel as one ID of whole words.
    pub encoding: Encoding,
    pub finds_extents: bool,
    pub depth: Option<DepthSource>,
}

/// How the shader reaches the depth of a pixel.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum DepthSource {
    Texture,
    MultisampledTexture,
    /// Floats that were read from a texture which has no plain 2D binding.
    Buffer,
}

/// `shaders/tally_tables.wgsl` lists the words of a slot.
impl TallyPass {
    pub fn id_words(self) -> u32 {
        self.encoding.pixel_bits() / 32
    }

    pub fn slot_words(self) -> u32 {
        self.id_words() + if self.finds_extents { 12 } else { 2 }
    }

    pub(super) fn workgroup_slot_words(self) -> u32 {
        if self.finds_extents { 10 } else { 2 }
    }

    pub(super) fn workgroup_bytes(self) -> u32 {
        4 * self.workgroup_slot_words() * WORKGROUP_SIZE[0] * WORKGROUP_SIZE[1]
    }
}
