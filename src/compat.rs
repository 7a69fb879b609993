//! Everything that differs between wgpu 30 and wgpu 31.

pub(crate) use version::*;

/// A 2D texture of one level, to copy to and from.
pub(crate) fn plain_descriptor(
    size: wgpu::Extent3d,
    format: wgpu::TextureFormat,
) -> wgpu::TextureDescriptor<'static> {
    wgpu::TextureDescriptor {
        label: Some("readback"),
        size,
        mip_level_count: 1,
        sample_count: 1,
        dimension: wgpu::TextureDimension::D2,
        format,
        usage: wgpu::TextureUsages::COPY_SRC | wgpu::TextureUsages::COPY_DST,
        view_formats: &[],
        #[cfg(feature = "wgpu-31")]
        texture_binding_view_dimension: None,
    }
}

#[cfg(feature = "wgpu-31")]
mod version {
    /// Lifts the 256-byte rule for the rows of a copy.
    pub const UNRESTRICTED_ROWS: wgpu::Features = wgpu::Features::UNRESTRICTED_BYTES_PER_ROW;

    /// Whether the GL backend infers from a texture's shape how it will be bound.
    pub const GL_GUESSES_TARGETS: bool = false;

    /// The one dimension that a texture can be bound with, on a device that has such a rule.
    pub fn binding_dimension(texture: &wgpu::Texture) -> Option<wgpu::TextureViewDimension> {
        texture.texture_binding_view_dimension()
    }
}

#[cfg(not(feature = "wgpu-31"))]
mod version {
    pub const UNRESTRICTED_ROWS: wgpu::Features = wgpu::Features::empty();
    pub const GL_GUESSES_TARGETS: bool = true;

    /// This release does not tell.
    pub fn binding_dimension(_: &wgpu::Texture) -> Option<wgpu::TextureViewDimension> {
        None
    }
}
