//! Copies raw texels to a buffer.

use super::commands::{CopyCommand, Patch};
use super::params::narrow;
use super::recording::Recording;
use crate::format::layout::Rect;
use crate::route::access::CopyKind;
use crate::route::texels::Texels;
use crate::{Result, compat};

/// Lists the commands that copy `texels` from `texture` to their place in `buffer`.
pub(super) fn record(
    recording: &mut Recording<'_>,
    texture: &wgpu::Texture,
    texels: &Texels,
    kind: CopyKind,
    buffer: &wgpu::Buffer,
) -> Result<()> {
    let Texels { image, area, .. } = *texels;
    let from = Patch {
        texture: texture.clone(),
        level: image.level,
        layer: image.layer,
        aspect: image.aspect,
        area,
    };
    match kind {
        CopyKind::Whole if !image.is_all(area) => cut_from_whole(recording, texture, texels, buffer),
        CopyKind::Direct | CopyKind::Whole => {
            recording.copy_from_host(texture, to_buffer(from, texels, buffer))
        }
        CopyKind::Relayed => {
            let usage = wgpu::TextureUsages::COPY_SRC | wgpu::TextureUsages::COPY_DST;
            let descriptor =
                compat::descriptor("readback relay texture", from.extent(), image.texture.format, usage);
            let relay = recording.device.create_texture(&descriptor)?;
            recording.copy_from_host(texture, CopyCommand::Relay { from, to: relay.clone() })?;
            recording.push(to_buffer(Patch::corner_of(relay, [area.width, area.height]), texels, buffer));
            Ok(())
        }
    }
}

fn to_buffer(from: Patch, Texels { plane, .. }: &Texels, buffer: &wgpu::Buffer) -> CopyCommand {
    let stride = (plane.rows > 1).then(|| narrow(plane.stride));
    CopyCommand::Texels { from, to: buffer.clone(), at: plane.offset, stride }
}

/// The whole image is copied once a recording, and later bands and parts share that.
fn cut_from_whole(
    recording: &mut Recording<'_>,
    texture: &wgpu::Texture,
    texels: &Texels,
    buffer: &wgpu::Buffer,
) -> Result<()> {
    let Texels { image, area, plane, .. } = *texels;
    let key = (texture.clone(), image);
    let whole = match recording.whole_copies.iter().find(|(copied, _)| *copied == key) {
        Some((_, whole)) => whole.buffer.clone(),
        None => {
            let all = Rect { x: 0, y: 0, width: image.size[0], height: image.size[1] };
            let all = Texels::new(&recording.caps, &image, all, 0, 0);
            let lease = recording.scratch(all.plane.end())?;
            let whole = lease.buffer.clone();
            record(recording, texture, &all, CopyKind::Whole, &whole)?;
            recording.whole_copies.push((key, lease));
            whole
        }
    };
    let start = u64::from(area.y) * plane.stride + u64::from(area.x * image.texel.bytes());
    recording.copy(&whole, start..start + plane.end() - plane.offset, buffer, plane.offset);
    Ok(())
}
