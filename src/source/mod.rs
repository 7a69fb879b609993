//! The host's textures, for as long as a read is being recorded.

pub mod framebuffer;

use self::framebuffer::{Attachment, Framebuffer};
use crate::compat;
use crate::plan::description::{AttachmentInfo, Description, Image, TextureInfo};

/// A framebuffer taken apart: the facts that a plan is made from, and the handles beside them.
///
/// The handles are borrowed, so nothing that outlives the call that records a read can hold one. A
/// kept texture would keep its memory, and on D3D12 a surface's texture would make the next resize
/// panic (<https://github.com/gfx-rs/wgpu/issues/6235>).
pub(crate) struct Source<'a> {
    pub description: Description,
    handles: Vec<&'a wgpu::Texture>,
}

impl<'a> Source<'a> {
    pub fn new(framebuffer: &'a Framebuffer) -> Self {
        let mut handles = Vec::new();
        let mut describe = |attachment: &'a Attachment| {
            let Attachment { ref texture, level, layers, crop, tile_size, color_index, color_space } =
                *attachment;
            let handle = handles.len();
            handles.push(texture);
            AttachmentInfo {
                texture: info(texture),
                handle,
                level,
                layers,
                crop,
                tile_size,
                color_index,
                color_space,
            }
        };
        let description = Description {
            colors: framebuffer.colors.iter().map(&mut describe).collect(),
            read_buffer: framebuffer.read_buffer,
            depth: framebuffer.depth.as_ref().map(&mut describe),
            stencil: framebuffer.stencil.as_ref().map(&mut describe),
        };
        Self { description, handles }
    }

    /// The texture of an image of this source's description.
    pub fn texture(&self, image: &Image) -> &'a wgpu::Texture {
        self.handles[image.handle]
    }
}

fn info(texture: &wgpu::Texture) -> TextureInfo {
    TextureInfo {
        format: texture.format(),
        size: texture.size(),
        dimension: texture.dimension(),
        levels: texture.mip_level_count(),
        samples: texture.sample_count(),
        usage: texture.usage(),
        binding_dimension: compat::binding_dimension(texture),
    }
}
