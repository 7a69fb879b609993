//! The loops of a hand-written readback, each from a row of texels to a row of pixels.

use half::f16;

use super::workloads::{BIAS, SCALE};

pub type Convert = fn(&[u8], &mut [u8]);

fn each<const FROM: usize, const TO: usize>(
    texels: &[u8],
    pixels: &mut [u8],
    convert: impl Fn([u8; FROM]) -> [u8; TO],
) {
    for (texel, pixel) in texels.as_chunks().0.iter().zip(pixels.as_chunks_mut().0) {
        *pixel = convert(*texel);
    }
}

fn to_byte(value: f32) -> u8 {
    (value.clamp(0.0, 1.0) * 255.0 + 0.5) as u8
}

pub fn copy(texels: &[u8], pixels: &mut [u8]) {
    pixels.copy_from_slice(&texels[..pixels.len()]);
}

pub fn bgra8(texels: &[u8], pixels: &mut [u8]) {
    each(texels, pixels, |[r, g, b, a]| [b, g, r, a]);
}

pub fn rgb8(texels: &[u8], pixels: &mut [u8]) {
    each(texels, pixels, |[r, g, b, _]| [r, g, b]);
}

pub fn rgb565(texels: &[u8], pixels: &mut [u8]) {
    let field = |code: u8, most: u16| (u16::from(code) * most + 127) / 255;
    each(texels, pixels, |[r, g, b, _]| {
        (field(r, 31) << 11 | field(g, 63) << 5 | field(b, 31)).to_le_bytes()
    });
}

pub fn rgba32f(texels: &[u8], pixels: &mut [u8]) {
    each(texels, pixels, |[code]| (f32::from(code) / 255.0).to_le_bytes());
}

pub fn rgba16f(texels: &[u8], pixels: &mut [u8]) {
    each(texels, pixels, |[code]| f16::from_f32(f32::from(code) / 255.0).to_le_bytes());
}

pub fn luminance8(texels: &[u8], pixels: &mut [u8]) {
    each(texels, pixels, |[r, g, b, _]| [r.saturating_add(g).saturating_add(b)]);
}

pub fn scale_bias(texels: &[u8], pixels: &mut [u8]) {
    each::<4, 4>(texels, pixels, |texel| {
        std::array::from_fn(|c| to_byte(f32::from(texel[c]) / 255.0 * SCALE[c] + BIAS[c]))
    });
}

pub fn half_to_rgba8(texels: &[u8], pixels: &mut [u8]) {
    each(texels, pixels, |half| [to_byte(f16::from_le_bytes(half).into())]);
}
