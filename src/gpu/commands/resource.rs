//! What a bind group holds.

use std::ops::Range;

/// Part of a buffer, as a shader sees it.
#[derive(Clone, Debug)]
pub(crate) struct Binding {
    pub buffer: wgpu::Buffer,
    pub bytes: Range<u64>,
}

#[derive(Clone, Debug)]
pub(crate) enum Resource {
    Buffer(Binding),
    View(wgpu::TextureView),
    Sampler(wgpu::Sampler),
}

impl Resource {
    pub fn as_entry(&self, binding: u32) -> wgpu::BindGroupEntry<'_> {
        let resource = match self {
            Self::View(view) => wgpu::BindingResource::TextureView(view),
            Self::Sampler(sampler) => wgpu::BindingResource::Sampler(sampler),
            Self::Buffer(Binding { buffer, bytes }) => wgpu::BindingResource::Buffer(wgpu::BufferBinding {
                buffer,
                offset: bytes.start,
                size: wgpu::BufferSize::new(bytes.end - bytes.start),
            }),
        };
        wgpu::BindGroupEntry { binding, resource }
    }
}
