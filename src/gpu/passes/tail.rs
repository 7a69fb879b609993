//! Reaches the last bytes of a buffer whose size is no multiple of 4.
//!
//! No copy between buffers takes them, and no binding. A copy to a texture of single bytes does.

use wgpu::TextureUsages as Usages;

use crate::Result;
use crate::format::layout::Rect;
use crate::gpu::commands::command::{CopyCommand, TextureRegion};
use crate::gpu::commands::list::CommandList;
use crate::gpu::passes;
use crate::gpu::shader::params::narrow;
use crate::route::texels::Texels;
use crate::source::Source;
use crate::source::framebuffer::Framebuffer;
use crate::staging::pool::TextureShape;

/// Room for the bytes, and for the token that follows them if they are drawn.
pub(crate) const STAGING_BYTES: u64 = 16;

/// Lists the commands that put those bytes of `buffer` at the start of the staging buffer.
pub(crate) fn list_tail(list: &mut CommandList<'_>, buffer: &wgpu::Buffer) -> Result<()> {
    let usage = Usages::COPY_SRC | Usages::COPY_DST;
    let bytes =
        list.scratch_texels(TextureShape { format: wgpu::TextureFormat::R8Uint, usage, size: [4, 1] })?;
    let area = Rect { width: narrow(buffer.size() % 4), ..bytes.area };
    let to = TextureRegion::of_scratch(&bytes.view, area);
    list.push(CopyCommand::Fill { from: buffer.clone(), at: buffer.size() & !3, to });

    let framebuffer = Framebuffer::from(bytes.view.texture());
    let source = Source::new(&framebuffer);
    let image = source.description.color_image()?;
    list.caps.check_readable(&image)?;
    let texels = Texels::new(&list.caps, &image, area, 0, 0);
    passes::list_extraction(list, &source, &texels, &list.staging_buffer())
}
