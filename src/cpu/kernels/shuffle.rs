//! The kernel that picks and reorders a texel's four bytes.

use fearless_simd::prelude::*;
use fearless_simd::{Level, dispatch};

use super::RowFunction;
use crate::cpu::strip::{level, load};

/// The bytes of the widest vector.
pub(super) const WIDEST: usize = 64;

/// Rearranges bytes.
#[derive(Clone, Copy)]
pub(super) struct Shuffle {
    /// For each byte of the first pixels, the byte of the texels that it is. Pixels of three bytes count
    /// as four here, and lose the spare one afterwards.
    picks: [u8; WIDEST],
    /// For each of those bytes, bits to set.
    set: [u8; WIDEST],
    pub pixel_bytes: usize,
}

impl Shuffle {
    pub fn new(picks: &[usize], opaque: bool) -> Self {
        let padded = picks.len().next_power_of_two();
        let pick = |at: usize| at / padded * 4 + picks.get(at % padded).unwrap_or(&0);
        Self {
            picks: std::array::from_fn(|at| u8::try_from(pick(at)).unwrap_or(0)),
            set: std::array::from_fn(|at| if opaque && pick(at) % 4 == 3 { 0xff } else { 0 }),
            pixel_bytes: picks.len(),
        }
    }

    pub fn run(&self, level: Level, texels: &[u8], pixels: &mut [u8]) {
        dispatch!(level, simd => self.run_with(simd, texels, pixels));
    }

    #[inline(always)]
    fn run_with<S: Simd>(&self, simd: S, texels: &[u8], pixels: &mut [u8]) {
        let width = S::u8s::LEN;
        let (picks, set) = (load(simd, &self.picks, 0), load(simd, &self.set, 0));
        // No byte leaves its 16-byte block with these, which is one instruction everywhere.
        let near = picks & 15;
        let mut done = 0;
        match self.pixel_bytes {
            4 => {
                for (texels, pixels) in texels.chunks_exact(width).zip(pixels.chunks_exact_mut(width)) {
                    (load(simd, texels, 0).swizzle_dyn_within_blocks(near) | set).store_slice(pixels);
                    done += width / 4;
                }
            }
            3 => {
                for (texels, pixels) in texels.chunks_exact(4 * width).zip(pixels.chunks_exact_mut(3 * width))
                {
                    let mut padded = [set; 4];
                    for (nth, vector) in padded.iter_mut().enumerate() {
                        *vector |= load(simd, texels, nth).swizzle_dyn_within_blocks(near);
                    }
                    store_without_fourth_bytes(simd, padded, pixels);
                    done += width;
                }
            }
            // Each store is a whole vector, and the next one overwrites its spare bytes.
            bytes => {
                while let Some((texels, pixels)) =
                    texels[4 * done..].get(..width).zip(pixels[bytes * done..].get_mut(..width))
                {
                    (load(simd, texels, 0).swizzle_dyn(picks) | set).store_slice(pixels);
                    done += width / 4;
                }
            }
        }
        let rest = pixels[self.pixel_bytes * done..].chunks_exact_mut(self.pixel_bytes);
        for (texel, pixel) in texels[4 * done..].chunks_exact(4).zip(rest) {
            for ((byte, &pick), set) in pixel.iter_mut().zip(&self.picks).zip(&self.set) {
                *byte = texel[usize::from(pick)] | set;
            }
        }
    }
}

/// Four vectors become three, so no store overlaps another. The indices are constant, which lets the
/// compiler choose each instruction set's quickest permutes.
#[inline(always)]
fn store_without_fourth_bytes<S: Simd>(simd: S, vectors: [S::u8s; 4], out: &mut [u8]) {
    const KEPT: [u8; 3 * WIDEST] = {
        let (mut kept, mut at) = ([0; 3 * WIDEST], 0u8);
        while (at as usize) < kept.len() {
            kept[at as usize] = at + at / 3;
            at += 1;
        }
        kept
    };
    let step = u8::try_from(S::u8s::LEN).unwrap_or(0);
    for nth in 0..3u8 {
        let (at, kept) = (usize::from(nth), load(simd, &KEPT, nth.into()) - nth * step);
        vectors[at]
            .concat_swizzle_dyn(vectors[at + 1], kept)
            .store_slice(&mut out[at * S::u8s::LEN..][..S::u8s::LEN]);
    }
}

/// Each byte of a pixel is the byte of its texel that `picks` names.
pub(super) fn shuffle(picks: &[usize], opaque: bool) -> RowFunction {
    let shuffle = Shuffle::new(picks, opaque);
    Box::new(move |texels, pixels| shuffle.run(at_most_256_bits(level()), texels, pixels))
}

/// A shuffle only waits for memory. With AVX-512's stores, RGB8 took half as long again on an AMD EPYC.
fn at_most_256_bits(level: Level) -> Level {
    #[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
    let level = level.as_avx2().map_or(level, Level::Avx2);
    level
}
