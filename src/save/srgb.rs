//! Upright colours as bytes of sRGB, for the formats that can state no other space.

use super::upright::Upright;
use crate::format::curves::TransferFunction;
use crate::{ColorSpace, Type};

/// The R, G and B of each pixel, without alpha. Colours that have no colour space are taken as they are.
#[expect(clippy::cast_possible_truncation, reason = "values are in range before they are narrowed")]
pub(super) fn srgb_bytes(upright: &Upright<'_>) -> Vec<[u8; 3]> {
    let (layout, channels) = (upright.layout, upright.shown.len());
    let indices = if channels < 3 { [0; 3] } else { [0, 1, 2] };
    let other_space = layout.color_space().filter(|space| *space != ColorSpace::Srgb);
    if other_space.is_none() && layout.ty() == Type::UnsignedByte && upright.is_in_order() {
        let pixels = upright.rows.iter().flat_map(|row| row.chunks_exact(channels));
        return pixels.map(|pixel| indices.map(|index| pixel[index])).collect();
    }
    let conversion = other_space.map(|space| (space.transfer_function(), space.matrix_to(ColorSpace::Srgb)));
    let convert = |rgb: [f64; 3]| {
        let Some((curve, matrix)) = conversion else { return rgb };
        let light @ [r, g, b] = rgb.map(|value| curve.map_or(value, |curve| curve.decode_clamped(value)));
        let light = matrix.map_or(light, |matrix| matrix.map(|row| row[0] * r + row[1] * g + row[2] * b));
        light.map(|share| TransferFunction::Srgb.encode_share(share))
    };
    let (mut values, mut pixel) = (upright.values(), [0.0; 4]);
    let next_pixel = || {
        pixel[..channels].iter_mut().try_for_each(|value| values.next().map(|next| *value = next))?;
        Some(
            convert(indices.map(|index| pixel[index]))
                .map(|value| (value.clamp(0.0, 1.0) * 255.0).round() as u8),
        )
    };
    std::iter::from_fn(next_pixel).collect()
}
