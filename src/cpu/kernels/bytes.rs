//! Kernels from four bytes a texel to at most four bytes a pixel.

use fearless_simd::prelude::*;
use fearless_simd::{dispatch, u8x16};

use super::{RowFunction, row_function};
use crate::cpu::strip::level;
use crate::spec::texel::Field;

/// The bytes of the widest vector.
const WIDEST: usize = 64;

/// Rearranges bytes.
#[derive(Clone, Copy)]
struct Shuffle {
    /// For each byte of the first pixels, the byte of the texels that it is.
    picks: [u8; 3 * WIDEST],
    /// For each of those bytes, bits to set.
    set: [u8; 3 * WIDEST],
    pixel_bytes: usize,
}

impl Shuffle {
    fn new(picks: &[usize], opaque: bool) -> Self {
        let pick = |at: usize| (at / picks.len() * 4 + picks[at % picks.len()]) % 256;
        Self {
            picks: std::array::from_fn(|at| u8::try_from(pick(at)).unwrap_or(0)),
            set: std::array::from_fn(|at| if opaque && pick(at) % 4 == 3 { 0xff } else { 0 }),
            pixel_bytes: picks.len(),
        }
    }

    #[inline(always)]
    fn run<S: Simd>(&self, simd: S, texels: &[u8], pixels: &mut [u8]) {
        let width = S::u8s::LEN;
        let (picks, set) =
            (S::u8s::from_slice(simd, &self.picks[..width]), S::u8s::from_slice(simd, &self.set[..width]));
        let (mut from, mut to) = (0, 0);
        if self.pixel_bytes == 4 {
            // No byte leaves its 16-byte block, which is one instruction everywhere.
            let picks = picks & 15;
            for (texels, pixels) in texels.chunks_exact(width).zip(pixels.chunks_exact_mut(width)) {
                (S::u8s::from_slice(simd, texels).swizzle_dyn_within_blocks(picks) | set).store_slice(pixels);
            }
            from = texels.len() / width * width;
            to = from;
        } else {
            if self.pixel_bytes == 3 {
                (from, to) = match width {
                    WIDEST => self.four_vectors_to_three(simd, texels, pixels),
                    _ => self.blocks_to_twelve_bytes(simd, texels, pixels),
                };
            }
            // Each store is a whole vector, and the next one overwrites its spare bytes.
            while let Some((texels, pixels)) =
                texels.get(from..from + width).zip(pixels.get_mut(to..to + width))
            {
                (S::u8s::from_slice(simd, texels).swizzle_dyn(picks) | set).store_slice(pixels);
                (from, to) = (from + width, to + width / 4 * self.pixel_bytes);
            }
        }
        for (texel, pixel) in
            texels[from..].chunks_exact(4).zip(pixels[to..].chunks_exact_mut(self.pixel_bytes))
        {
            for ((byte, &pick), set) in pixel.iter_mut().zip(&self.picks).zip(&self.set) {
                *byte = texel[usize::from(pick)] | set;
            }
        }
    }

    /// With two-source permutes, no store overlaps another or straddles a cache line. Tells how many
    /// bytes it has read and written.
    #[inline(always)]
    fn four_vectors_to_three<S: Simd>(&self, simd: S, texels: &[u8], pixels: &mut [u8]) -> (usize, usize) {
        let picks =
            [load(simd, &self.picks, 0), load(simd, &self.picks, 1) - 64, load(simd, &self.picks, 2) - 128];
        let set = [load(simd, &self.set, 0), load(simd, &self.set, 1), load(simd, &self.set, 2)];
        for (texels, pixels) in texels.chunks_exact(4 * WIDEST).zip(pixels.chunks_exact_mut(3 * WIDEST)) {
            for (nth, out) in pixels.chunks_exact_mut(WIDEST).enumerate() {
                (load(simd, texels, nth).concat_swizzle_dyn(load(simd, texels, nth + 1), picks[nth])
                    | set[nth])
                    .store_slice(out);
            }
        }
        let rounds = texels.len() / (4 * WIDEST);
        (4 * WIDEST * rounds, 3 * WIDEST * rounds)
    }

    /// The same for narrower vectors, where a byte is slow to leave its 16-byte block. Each store
    /// overwrites the four spare bytes of the one before.
    #[inline(always)]
    fn blocks_to_twelve_bytes<S: Simd>(&self, simd: S, texels: &[u8], pixels: &mut [u8]) -> (usize, usize) {
        let picks = u8x16::from_slice(simd, &self.picks[..16]) & 15;
        let set = u8x16::from_slice(simd, &self.set[..16]);
        let rounds = pixels.len().saturating_sub(4) / 96;
        for (round, texels) in texels.as_chunks::<128>().0[..rounds].iter().enumerate() {
            let pixels = &mut pixels[96 * round..][..100];
            for (nth, block) in texels.chunks_exact(16).enumerate() {
                (u8x16::from_slice(simd, block).swizzle_dyn_within_blocks(picks) | set)
                    .store_slice(&mut pixels[12 * nth..][..16]);
            }
        }
        (128 * rounds, 96 * rounds)
    }
}

/// Each byte of a pixel is the byte of its texel that `picks` names.
pub(super) fn shuffle(picks: &[usize], opaque: bool) -> RowFunction {
    let shuffle = Shuffle::new(picks, opaque);
    Box::new(move |texels, pixels| dispatch!(level(), simd => shuffle.run(simd, texels, pixels)))
}

/// Like [`shuffle`], after each byte of the texel has gone through its own table. Any chain of
/// per-channel stages so costs the same.
pub(super) fn look_up(tables: [[u8; 256]; 4], picks: &[usize]) -> RowFunction {
    const RUN: usize = 1024;
    let tables = Tables::new(tables);
    let shuffle = (picks != [0, 1, 2, 3]).then(|| Shuffle::new(picks, false));
    Box::new(move |texels, pixels| {
        dispatch!(level(), simd => match &shuffle {
            None => translate(simd, &tables, texels, pixels),
            Some(shuffle) => {
                let mut translated = [0; 4 * RUN];
                for (texels, pixels) in texels.chunks(4 * RUN).zip(pixels.chunks_mut(shuffle.pixel_bytes * RUN)) {
                    translate(simd, &tables, texels, &mut translated[..texels.len()]);
                    shuffle.run(simd, &translated[..texels.len()], pixels);
                }
            }
        });
    })
}

#[inline(always)]
fn load<S: Simd>(simd: S, bytes: &[u8], nth: usize) -> S::u8s {
    S::u8s::from_slice(simd, &bytes[nth * WIDEST..][..WIDEST])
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

#[inline(always)]
fn translate<S: Simd>(simd: S, tables: &Tables, texels: &[u8], out: &mut [u8]) {
    // With 64-byte vectors a table is four registers, and two permutes look up 64 codes. Narrower
    // ones would need more steps than scalar loads do.
    let done = if S::u8s::LEN == WIDEST { texels.len() / 256 * 256 } else { 0 };
    for (texels, out) in texels[..done].chunks_exact(256).zip(out.chunks_exact_mut(256)) {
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
    tables.translate_singly(&texels[done..], &mut out[done..]);
}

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
