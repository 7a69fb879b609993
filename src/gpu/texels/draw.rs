//! Extracts raw texels with `shaders/draw.wgsl`, where neither a copy nor a dispatch can.
//!
//! The bytes that belong in the buffer are folded into the rows of a target that even OpenGL ES is sure to
//! copy. So those rows need no padding, whatever the rectangle's shape:
//!
//! ```text
//! buffer   │ row 0 │ row 1 │ row 2 │ row 3 │ row 4 │ token │
//! target   │ row 0 │ row 1 │ ro│
//!          │w 2 │ row 3 │ row 4│
//!          │ token │
//! ```

use bytemuck::Zeroable;

use super::bound::BoundTexels;
use crate::Result;
use crate::format::layout::Rect;
use crate::format::plane::rows_in;
use crate::gpu::commands::command::{CopyCommand, TextureRegion};
use crate::gpu::commands::list::CommandList;
use crate::gpu::commands::traffic::{Traffic, texel_bytes};
use crate::gpu::shader::params::{PassParams, narrow};
use crate::gpu::shader::variant::{DRAW_FORMAT, DRAW_WIDTH, Shader};
use crate::plan::description::Image;
use crate::route::access::BindKind;
use crate::route::texels::{DRAWN_TEXEL_BYTES, Texels};
use crate::staging::pool::TextureShape;

const ROW_BYTES: u64 = DRAW_WIDTH as u64 * DRAWN_TEXEL_BYTES;

/// Lists the commands that put `texels` in `buffer`. They must reach the staging buffer at that same
/// place, since their token is looked for there.
pub(crate) fn list_draw(
    list: &mut CommandList<'_>,
    texture: &wgpu::Texture,
    texels: &Texels,
    kind: BindKind,
    buffer: &wgpu::Buffer,
) -> Result<()> {
    let Texels { image, area, sample, plane, .. } = *texels;
    let shader = Shader::Draw(image.texel, kind.binding());
    let bound = BoundTexels::new(list, texture, &image, area, kind)?;
    let token = list.expect_token(texels.end() - 4);
    let mut params = PassParams { size: [area.width, area.height], token, ..PassParams::zeroed() };
    params.output_pitch[0] = narrow(plane.stride / 4);
    bound.set_origin(&mut params, 0, 1, sample);

    list.traffic += Traffic::reading(texel_bytes(image.texture.format, image.aspect, area.pixels()))
        .and_writing_on_device(texels.end() - plane.offset);

    let rows = narrow((texels.end() - plane.offset).div_ceil(ROW_BYTES));
    let most_rows =
        rows_in(list.caps.band_bytes(), ROW_BYTES).clamp(1, list.device.limits.max_texture_dimension_2d);
    let height = rows.div_ceil(rows.div_ceil(most_rows));
    let usage = wgpu::TextureUsages::RENDER_ATTACHMENT | wgpu::TextureUsages::COPY_SRC;
    let target =
        list.scratch_texels(TextureShape { format: DRAW_FORMAT, usage, size: [DRAW_WIDTH, height] })?;
    for first_row in (0..rows).step_by(height as usize) {
        let start = plane.offset + u64::from(first_row) * ROW_BYTES;
        let count = narrow((texels.end() - start) / DRAWN_TEXEL_BYTES).min(DRAW_WIDTH * height);
        // The shader adds the words of the rows above the drawn area, and the sum wraps round.
        let words_above = target.area.y * narrow(ROW_BYTES / 4);
        params.output_start[0] = narrow((start - plane.offset) / 4).wrapping_sub(words_above);
        let drawn = Rect { width: count.min(DRAW_WIDTH), height: count.div_ceil(DRAW_WIDTH), ..target.area };
        list.draw(&shader, &params, bound.resources.clone(), &target.view, drawn)?;

        let whole_rows = Rect { x: 0, y: 0, width: DRAW_WIDTH, height: count / DRAW_WIDTH };
        let last_row = Rect { x: 0, y: whole_rows.height, width: count % DRAW_WIDTH, height: 1 };
        for area in [whole_rows, last_row].into_iter().filter(|area| area.width > 0 && area.height > 0) {
            let (from, at) = (
                TextureRegion::of_scratch(&target.view, Rect { y: target.area.y + area.y, ..area }),
                start + u64::from(area.y) * ROW_BYTES,
            );
            let stride = (area.height > 1).then(|| narrow(ROW_BYTES));
            list.push(CopyCommand::Texels { from, to: buffer.clone(), at, stride });
        }
    }
    Ok(())
}

/// Draws one texel of a compressed texture, and throws it away.
///
/// SwiftShader decodes such a texture only when a draw binds it. Until then a dispatch loads whatever lay in
/// that memory, with no error.
pub(crate) fn list_decoding_draw(
    list: &mut CommandList<'_>,
    image: &Image,
    kind: BindKind,
    bound: &BoundTexels,
) -> Result<()> {
    if !image.texture.format.is_compressed() || !list.caps.may_be_swiftshader || !list.caps.can_draw {
        return Ok(());
    }
    let mut params = PassParams { size: [1, 1], output_pitch: [1; 4], ..PassParams::zeroed() };
    bound.set_origin(&mut params, 0, 1, 0);
    let usage = wgpu::TextureUsages::RENDER_ATTACHMENT;
    let target = list.scratch_texels(TextureShape { format: DRAW_FORMAT, usage, size: [1, 1] })?;
    let shader = Shader::Draw(image.texel, kind.binding());
    list.draw(&shader, &params, bound.resources.clone(), &target.view, target.area)
}
