//! The kernel that sends each of a texel's four bytes through a table.

use fearless_simd::dispatch;
use fearless_simd::prelude::*;

use super::RowFunction;
use super::shuffle::{Shuffle, WIDEST};
use crate::cpu::strip::{level, load};

/// A [`Shuffle`], after each byte of the texel has gone through its own table. Any chain of
/// per-channel stages so costs the same.
pub(super) fn look_up(tables: [[u8; 256]; 4], picks: &[usize]) -> RowFunction {
    const RUN: usize = 1024;
    let tables = Tables::new(tables);
    if picks == [0, 1, 2, 3] {
        return Box::new(move |texels, pixels| tables.translate(texels, pixels));
    }
    let shuffle = Shuffle::new(picks, false);
    Box::new(move |texels, pixels| {
        let mut translated = [0; 4 * RUN];
        for (texels, pixels) in texels.chunks(4 * RUN).zip(pixels.chunks_mut(shuffle.pixel_bytes * RUN)) {
            let translated = &mut translated[..texels.len()];
            tables.translate(texels, translated);
            shuffle.run(level(), translated, pixels);
        }
    })
}

/// What each of a texel's four bytes becomes.
struct Tables {
    bytes: [[u8; 256]; 4],
    /// Each entry in its place in a texel.
    words: [[u32; 256]; 4],
}

impl Tables {
    fn new(bytes: [[u8; 256]; 4]) -> Box<Self> {
        let words = std::array::from_fn(|nth| bytes[nth].map(|entry| u32::from(entry) << (8 * nth)));
        Box::new(Self { bytes, words })
    }

    fn translate(&self, texels: &[u8], out: &mut [u8]) {
        let done = dispatch!(level(), simd => translate_vectors(simd, self, texels, out));
        self.translate_singly(&texels[done..], &mut out[done..]);
    }

    /// Kept out of line: given AVX2, the compiler builds vectors a byte at a time, which is far slower.
    #[inline(never)]
    fn translate_singly(&self, texels: &[u8], out: &mut [u8]) {
        let [first, second, third, fourth] = &self.words;
        for (texel, out) in texels.as_chunks().0.iter().zip(out.as_chunks_mut().0) {
            let codes = u32::from_le_bytes(*texel) as usize;
            *out = (first[codes & 255]
                | second[codes >> 8 & 255]
                | third[codes >> 16 & 255]
                | fourth[codes >> 24])
                .to_le_bytes();
        }
    }
}

/// Translates as many bytes as fill whole steps of four vectors, and returns their number.
#[inline(always)]
fn translate_vectors<S: Simd>(simd: S, tables: &Tables, texels: &[u8], out: &mut [u8]) -> usize {
    // With 64-byte vectors a table is four registers, and two permutes look up 64 codes. Narrower
    // ones would need more steps than scalar loads do, and `const` keeps the loop from being compiled for them.
    if const { S::u8s::LEN != WIDEST } {
        return 0;
    }
    for (texels, out) in texels.chunks_exact(256).zip(out.chunks_exact_mut(256)) {
        let (first, second) = (
            load(simd, texels, 0).deinterleave(load(simd, texels, 1)),
            load(simd, texels, 2).deinterleave(load(simd, texels, 3)),
        );
        let (even, odd) = (first.0.deinterleave(second.0), first.1.deinterleave(second.1));
        let mut channels = [even.0, odd.0, even.1, odd.1];
        for (codes, table) in channels.iter_mut().zip(&tables.bytes) {
            let within = *codes & 127;
            let low = load(simd, table, 0).concat_swizzle_dyn(load(simd, table, 1), within);
            let high = load(simd, table, 2).concat_swizzle_dyn(load(simd, table, 3), within);
            *codes = codes.simd_eq(within).select(low, high);
        }
        let (even, odd) = (channels[0].interleave(channels[2]), channels[1].interleave(channels[3]));
        let (first, second) = (even.0.interleave(odd.0), even.1.interleave(odd.1));
        for (vector, out) in [first.0, first.1, second.0, second.1].iter().zip(out.chunks_exact_mut(WIDEST)) {
            vector.store_slice(out);
        }
    }
    texels.len() / 256 * 256
}
