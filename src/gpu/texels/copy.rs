//! Copies raw texels to a buffer, or to a texture.

use wgpu::TextureUsages as Usages;

use crate::Result;
use crate::error::error;
use crate::format::layout::Rect;
use crate::format::plane::Plane;
use crate::format::texel::Domain;
use crate::gpu::commands::command::{CopyCommand, TextureRegion};
use crate::gpu::commands::list::CommandList;
use crate::gpu::commands::scratch::ScratchTexels;
use crate::gpu::shader::params::narrow;
use crate::plan::description::Image;
use crate::route::access::CopyKind;
use crate::route::texels::Texels;
use crate::staging::pool::TextureShape;

/// Lists the commands that copy `texels` from `texture` to their place in `buffer`.
pub(crate) fn list_copy(
    list: &mut CommandList<'_>,
    texture: &wgpu::Texture,
    texels: &Texels,
    kind: CopyKind,
    buffer: &wgpu::Buffer,
) -> Result<()> {
    let Texels { image, area, texture_layers, plane, .. } = *texels;
    let can_stride = plane.stride == list.caps.copy_stride(plane.stride);
    match kind {
        CopyKind::Whole if !image.is_all(area) => cut_from_whole(list, texture, texels, buffer),
        CopyKind::Direct if texture_layers > 1 => {
            let from =
                TextureRegion { layers: texture_layers, ..TextureRegion::of_image(texture, &image, area) };
            let (at, stride) = (plane.offset, Some(narrow(plane.stride)));
            list.copy_from_host(texture, CopyCommand::Texels { from, to: buffer.clone(), at, stride })
        }
        CopyKind::Direct | CopyKind::Whole => {
            to_buffer(TextureRegion::of_image(texture, &image, area), plane, can_stride, buffer)
                .try_for_each(|copy| list.copy_from_host(texture, copy))
        }
        CopyKind::Relayed => {
            let relay = relay(list, texture, &image, area)?;
            let from = TextureRegion::of_scratch(&relay.view, relay.area);
            to_buffer(from, plane, can_stride, buffer).for_each(|copy| list.push(copy));
            Ok(())
        }
    }
}

/// Copies a rectangle of an image to a 2D texture.
pub(crate) fn relay(
    list: &mut CommandList<'_>,
    texture: &wgpu::Texture,
    image: &Image,
    area: Rect,
) -> Result<ScratchTexels> {
    let mut usage = Usages::COPY_SRC | Usages::COPY_DST;
    // ES copies only what it can attach, and for floats that takes an extension. This has wgpu check it.
    let may_not_attach = image.texel.domain == Domain::Float && list.caps.gl.is_some_and(|gl| gl.is_es);
    usage.set(Usages::RENDER_ATTACHMENT, may_not_attach);
    let shape = TextureShape { format: image.texture.format, usage, size: [area.width, area.height] };
    let relay =
        list.scratch_texels(shape).map_err(|error| match may_not_attach && error.is_driver_fault() {
            true => error!(Unsupported, "this OpenGL ES cannot copy {image}; add TEXTURE_BINDING to read it"),
            false => error,
        })?;
    let copy = CopyCommand::Relay {
        from: TextureRegion::of_image(texture, image, area),
        to: TextureRegion::of_scratch(&relay.view, relay.area),
    };
    list.copy_from_host(texture, copy)?;
    Ok(relay)
}

/// One copy if it can write rows at the plane's stride, and else one for each row.
fn to_buffer(
    from: TextureRegion,
    plane: Plane,
    can_stride: bool,
    buffer: &wgpu::Buffer,
) -> impl Iterator<Item = CopyCommand> {
    let height = if can_stride { plane.rows } else { 1 };
    (0..plane.rows).step_by(height as usize).map(move |row| {
        let from = TextureRegion { area: Rect { y: from.area.y + row, height, ..from.area }, ..from.clone() };
        let stride = (height > 1).then(|| narrow(plane.stride));
        CopyCommand::Texels { from, to: buffer.clone(), at: plane.row(row).start, stride }
    })
}

/// The whole image is copied once a read, and later bands share that copy.
fn cut_from_whole(
    list: &mut CommandList<'_>,
    texture: &wgpu::Texture,
    texels: &Texels,
    buffer: &wgpu::Buffer,
) -> Result<()> {
    let Texels { image, area, plane, .. } = *texels;
    let all = Rect { x: 0, y: 0, width: image.size[0], height: image.size[1] };
    let (key, all) = ((texture.clone(), image), Texels::new(&list.caps, &image, all, 0, 0));
    let (whole, start) = match list.whole_copy(&key) {
        Some(copied) => copied,
        None => {
            let scratch = list.scratch(all.end())?;
            let (whole, start) = (scratch.buffer.clone(), scratch.start);
            list_copy(list, texture, &all.moved_by(start), CopyKind::Whole, &whole)?;
            list.keep_whole_copy(key, scratch);
            (whole, start)
        }
    };
    let offset = start + all.plane.row(area.y).start + u64::from(area.x * image.texel.bytes());
    let within = Plane { offset, stride: all.plane.stride, ..plane };
    if within.stride == plane.stride {
        list.copy(&whole, offset..within.end(), buffer, plane.offset);
    } else {
        (0..plane.rows).for_each(|row| list.copy(&whole, within.row(row), buffer, plane.row(row).start));
    }
    Ok(())
}
