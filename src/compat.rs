//! How wgpu 30 and wgpu 31 differ in behaviour, and in the calls that the library makes.

pub(crate) use version::*;

/// A 2D texture of one level.
pub(crate) fn descriptor(
    label: &str,
    size: wgpu::Extent3d,
    format: wgpu::TextureFormat,
    usage: wgpu::TextureUsages,
) -> wgpu::TextureDescriptor<'_> {
    wgpu::TextureDescriptor {
        label: Some(label),
        size,
        mip_level_count: 1,
        sample_count: 1,
        dimension: wgpu::TextureDimension::D2,
        format,
        usage,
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

    /// Whether the GL backend can copy a cube's face or a 3D slice to a texture.
    pub const GL_COPIES_FACES_AND_SLICES: bool = true;

    /// Whether a poll with a time limit is safe while other threads poll or submit.
    #[cfg(not(target_family = "wasm"))]
    pub const TIMED_POLL_IS_SAFE: bool = true;

    /// Whether `Surface::configure` fails if another thread submits while it waits for the queue.
    pub const SUBMIT_CAN_FAIL_CONFIGURE: bool = false;

    /// Whether `Device::destroy` panics while a view of any buffer exists.
    pub const VIEWS_FAIL_DESTROY: bool = true;

    /// The one dimension that a texture can be bound with, on a device that has such a rule.
    pub fn binding_dimension(texture: &wgpu::Texture) -> Option<wgpu::TextureViewDimension> {
        texture.texture_binding_view_dimension()
    }
}

#[cfg(not(feature = "wgpu-31"))]
mod version {
    pub const UNRESTRICTED_ROWS: wgpu::Features = wgpu::Features::empty();
    pub const GL_GUESSES_TARGETS: bool = true;
    /// The GL backend copies nothing from a face, and the first slice in place of any other, with no error.
    pub const GL_COPIES_FACES_AND_SLICES: bool = false;
    /// One that times out can hit an assertion, if another thread empties the queue
    /// (<https://github.com/gfx-rs/wgpu/issues/9958>).
    #[cfg(not(target_family = "wasm"))]
    pub const TIMED_POLL_IS_SAFE: bool = false;
    pub const SUBMIT_CAN_FAIL_CONFIGURE: bool = true;
    pub const VIEWS_FAIL_DESTROY: bool = false;

    /// This release does not tell.
    pub fn binding_dimension(_: &wgpu::Texture) -> Option<wgpu::TextureViewDimension> {
        None
    }
}
