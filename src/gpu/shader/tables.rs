//! Where `shaders/tables.wgsl` finds maps, colour tables, filter weights and curves.

/// Entries in a row of the texture.
pub(crate) const TABLE_ROW: u32 = 1024;

/// Entries of the uniform buffer. They fill the largest binding that WebGPU's default limits allow.
pub(crate) const UNIFORM_ENTRIES: u32 = 4096;
pub(crate) const UNIFORM_BYTES: u64 = 16 * UNIFORM_ENTRIES as u64;

/// What holds a shader's tables.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum TableKind {
    Texture,
    /// For small tables on llvmpipe, whose texture loads are slow. It makes `hdr-p010` 2.0 times as fast there.
    Uniform,
}
