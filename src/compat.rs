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

    /// The one dimension that a texture can be bound with, on a device that has such a rule.
    pub fn fixed_view_dimension(texture: &wgpu::Texture, _gl: bool) -> Option<wgpu::TextureViewDimension> {
        texture.texture_binding_view_dimension()
    }
}

#[cfg(not(feature = "wgpu-31"))]
mod version {
    pub const UNRESTRICTED_ROWS: wgpu::Features = wgpu::Features::empty();

    /// The GL backend guesses a texture's target from its shape; this makes the same guess.
    pub fn fixed_view_dimension(texture: &wgpu::Texture, gl: bool) -> Option<wgpu::TextureViewDimension> {
        use wgpu::TextureViewDimension as View;
        let layers = texture.depth_or_array_layers();
        let cube_shaped = layers.is_multiple_of(6) && texture.width() == texture.height();
        (gl && texture.dimension() == wgpu::TextureDimension::D2).then_some(match (cube_shaped, layers) {
            (false, 1) => View::D2,
            (false, _) => View::D2Array,
            (true, 6) => View::Cube,
            (true, _) => View::CubeArray,
        })
    }
}
