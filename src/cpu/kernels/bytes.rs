//! Kernels from four bytes a texel to narrower fields, or to their sum.

use fearless_simd::dispatch;
use fearless_simd::prelude::*;

use super::{RowFunction, row_function};
use crate::cpu::strip::level;
use crate::format::texel::Field;

/// One byte of a texel to one field of a 16-bit pixel.
#[derive(Clone, Copy, Default)]
struct ShortField {
    /// (code·factor + offset) >> down is code·(2^bits − 1)/255 to the nearest, within 16 bits.
    factor: u16,
    offset: u16,
    down: u32,
    up: u32,
}

impl ShortField {
    fn new(field: &Field) -> Option<Self> {
        let (factor, offset, down) = match field.bits {
            1 => (1, 0, 7),
            4 => (15, 135, 8),
            5 => (249, 1014, 11),
            6 => (253, 505, 10),
            _ => return None,
        };
        Some(Self { factor, offset, down, up: field.offset })
    }

    #[inline(always)]
    fn of<S: Simd>(self, codes: S::u16s) -> S::u16s {
        (codes * self.factor + self.offset) >> self.down << self.up
    }
}

/// 565, 4444, 5551 and their reverses.
pub(super) fn to_short_fields(fields: &[Field], places: [usize; 4]) -> Option<RowFunction> {
    let mut by_byte = [ShortField::default(); 4];
    for field in fields {
        by_byte[places[field.channel]] = ShortField::new(field)?;
    }
    Some(Box::new(
        move |texels, pixels| dispatch!(level(), simd => pack_shorts(simd, by_byte, texels, pixels)),
    ))
}

/// Works in 16-bit lanes, which holds twice the pixels that the compiler's own choice would.
#[inline(always)]
fn pack_shorts<S: Simd>(simd: S, fields: [ShortField; 4], texels: &[u8], pixels: &mut [u8]) {
    let width = S::u8s::LEN;
    for (texels, pixels) in texels.chunks_exact(2 * width).zip(pixels.chunks_exact_mut(width)) {
        let left: S::u16s = S::u8s::from_slice(simd, &texels[..width]).bitcast();
        let (low, high) = left.deinterleave(S::u8s::from_slice(simd, &texels[width..]).bitcast::<S::u16s>());
        let mut packed =
            fields[0].of::<S>(low & 0xff) | fields[1].of::<S>(low >> 8) | fields[2].of::<S>(high & 0xff);
        if fields[3].factor != 0 {
            packed |= fields[3].of::<S>(high >> 8);
        }
        packed.bitcast::<S::u8s>().store_slice(pixels);
    }
    let done = pixels.len() / width * width;
    for (texel, pixel) in texels[2 * done..].chunks_exact(4).zip(pixels[done..].as_chunks_mut().0) {
        let parts = texel
            .iter()
            .zip(fields)
            .map(|(code, field)| (u16::from(*code) * field.factor + field.offset) >> field.down << field.up);
        *pixel = parts.sum::<u16>().to_le_bytes();
    }
}

/// R + G + B, which is the same for RGBA and BGRA.
pub(super) fn luminance() -> RowFunction {
    row_function!(|texel| {
        let word = u32::from_le_bytes(texel);
        [((word & 0xff) + (word >> 8 & 0xff) + (word >> 16 & 0xff)).min(255).to_le_bytes()[0]]
    })
}
