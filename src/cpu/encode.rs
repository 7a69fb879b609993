//! Lanes to the bytes of a row. Twin: `shaders/encode.wgsl`, `shaders/rows.wgsl` and `shaders/channels.wgsl`.

use super::bits::{Ratio, low_bits};
use super::convert::*;
use super::place::Rows;
use super::srgb_bytes::SRGB_BYTES;
use super::strip::{Lanes, STRIP, Strip, can_fuse, map_lanes, new_strip, vectorized, zip_lanes};
use crate::format::encoding::{Conversion, Encoding};
use crate::format::texel::{Field, Texel};

pub(super) struct RowEncoder {
    encoding: Encoding,
    fields: Vec<Field>,
    code_bits: [u32; 4],
    /// Bytes in a pixel; a bitmap has one for each bit until it is placed.
    bytes: usize,
    store: fn(&Strip, &mut [u8]),
    words: Box<Strip>,
    /// R, G and B come as linear light, and go to bytes through the sRGB curve.
    applies_curve: bool,
}

/// Interleaves up to four channels of words into pixels of `BYTES` bytes.
fn store<const BYTES: usize>([first, second, third, fourth]: &Strip, pixels: &mut [u8]) {
    let (pixels, _) = pixels.as_chunks_mut::<BYTES>();
    let lanes = first.0.iter().zip(&second.0).zip(&third.0).zip(&fourth.0);
    vectorized!(for ((((first, second), third), fourth), pixel) in lanes.zip(pixels) {
        let words = [first, second, third, fourth];
        // Stores of one size are what the compiler can interleave in vectors.
        let unit = if BYTES.is_multiple_of(4) { 4 } else { 2 - BYTES % 2 };
        for (at, part) in (0..BYTES).step_by(unit).zip(pixel.chunks_exact_mut(unit)) {
            part.copy_from_slice(&(words[at / 4] >> (8 * (at % 4))).to_le_bytes()[..unit]);
        }
    });
}

impl RowEncoder {
    pub fn new(encoding: Encoding, texel: Texel) -> Self {
        let bytes = encoding.pixel_bits().div_ceil(8) as usize;
        let store = match bytes {
            1 => store::<1>,
            2 => store::<2>,
            3 => store::<3>,
            4 => store::<4>,
            6 => store::<6>,
            8 => store::<8>,
            12 => store::<12>,
            _ => store::<16>,
        };
        Self {
            encoding,
            fields: encoding.fields().collect(),
            code_bits: texel.code_bits(),
            bytes,
            store,
            words: new_strip(),
            applies_curve: false,
        }
    }

    pub fn with_srgb_curve(self, applies_curve: bool) -> Self {
        Self { applies_curve, ..self }
    }

    /// The words of each pixel.
    pub fn words(&mut self, strip: &Strip, stencil: Option<&Lanes>) -> &Strip {
        let mut begun = [false; 4];
        if self.encoding.conversion == Conversion::FloatToSharedExponent {
            let ([r, g, b, _], words) = (strip, &mut self.words[0]);
            vectorized!(for nth in 0..STRIP {
                words.0[nth] = float_to_shared_exponent(r.0[nth], g.0[nth], b.0[nth]);
            });
        } else {
            for field in &self.fields {
                let word = field.offset as usize / 32;
                let merge = std::mem::replace(&mut begun[word], true);
                let (lanes, code_bits) = (&strip[field.channel], self.code_bits[field.channel]);
                let words = &mut self.words[word];
                match self.applies_curve && field.channel < 3 {
                    true => {
                        encode_field(Conversion::Keep, *field, 8, &SRGB_BYTES.codes_of(lanes), words, merge)
                    }
                    false => encode_field(self.encoding.conversion, *field, code_bits, lanes, words, merge),
                }
            }
        }
        if let Some((offset, stencil)) = self.encoding.stencil_offset().zip(stencil) {
            let (field, word) = (Field { channel: 0, offset, bits: 8 }, offset as usize / 32);
            encode_field(Conversion::Keep, field, 8, stencil, &mut self.words[word], begun[word]);
        }
        for words in &mut self.words[..self.bytes.div_ceil(4)] {
            match self.encoding.swap {
                2 => map_lanes!(words, |word| word.swap_bytes().rotate_left(16)),
                4 => map_lanes!(words, |word| word.swap_bytes()),
                _ => {}
            }
        }
        &self.words
    }

    /// Writes `length` pixels of row `y`, from `x` on.
    pub fn write(
        &mut self,
        strip: &Strip,
        stencil: Option<&Lanes>,
        rows: &mut Rows<'_>,
        [x, length]: [usize; 2],
        y: u32,
    ) {
        self.words(strip, stencil);
        if self.encoding.pixel_bits() == 1 {
            rows.write_bits(
                y,
                x,
                self.words[0].0[..length].iter().map(|bit| *bit == 1),
                self.encoding.msb_first,
            );
        } else {
            (self.store)(&self.words, &mut rows.row(y)[x * self.bytes..][..length * self.bytes]);
        }
    }
}

/// Converts a channel and puts it in its place in `words`, beside what is there if `merge`.
fn encode_field(
    conversion: Conversion,
    field: Field,
    code_bits: u32,
    lanes: &Lanes,
    words: &mut Lanes,
    merge: bool,
) {
    let (shift, most, kept) = (field.offset % 32, low_bits(field.bits), if merge { u32::MAX } else { 0 });
    let (positive, mantissa_bits) = (most >> 1, field.bits.saturating_sub(5));
    macro_rules! put {
        (|$lane:ident| $value:expr) => {
            zip_lanes!(words, lanes, |word, $lane| word & kept | ($value & most).wrapping_shl(shift))
        };
    }
    let ratio = Ratio::new(if conversion == Conversion::CodeToSnorm { positive } else { most }, code_bits);
    match conversion {
        Conversion::CodeToUnorm if ratio.rest == 0 => put!(|code| code.wrapping_mul(ratio.whole)),
        Conversion::CodeToUnorm => put!(|code| ratio.rescale(code)),
        Conversion::CodeToSnorm => put!(|code| code_to_snorm(code, ratio)),
        Conversion::CodeToLegacySnorm => put!(|code| code_to_legacy_snorm(code, ratio)),
        Conversion::FloatToUnorm if field.bits == 1 => put!(|c| float_to_bit(c)),
        Conversion::FloatToUnorm if field.bits <= 16 && can_fuse() => put!(|c| fused_float_to_unorm(c, most)),
        Conversion::FloatToUnorm if field.bits <= 8 => put!(|c| float_to_narrow_unorm(c, most)),
        Conversion::FloatToUnorm => put!(|c| float_to_unorm(c, most)),
        Conversion::FloatToSnorm => put!(|c| float_to_snorm(c, positive)),
        Conversion::FloatToLegacySnorm => put!(|c| float_to_legacy_snorm(c, most)),
        Conversion::FloatToHalf => put!(|c| float_to_half(c)),
        Conversion::FloatToSmallFloat => put!(|c| float_to_small_float(c, mantissa_bits)),
        Conversion::UintToUint => put!(|value| value.min(most)),
        Conversion::UintToSint => put!(|value| value.min(positive)),
        Conversion::SintToUint => put!(|value| sint_to_uint(value, most)),
        Conversion::SintToSint => put!(|value| sint_to_sint(value, positive)),
        Conversion::KeepPositive => put!(|index| index & positive),
        Conversion::Keep | Conversion::FloatToSharedExponent => put!(|lane| lane),
    }
}
