//! Planes of 8-bit 4:2:0 video from rows of four bytes a pixel, with the two chroma components in one
//! plane or in two. Twin: `shaders/video.wgsl`.

use fearless_simd::dispatch;
use fearless_simd::prelude::*;

use super::place::Rows;
use super::strip::{level, load};
use crate::format::video::{CHROMA_SHIFT, Coefficients, LUMA_SHIFT};

/// Packs row `y`, which is even, and the next if there is one. The coefficients are for the first
/// three bytes of a pixel.
pub(super) fn pack_pair(
    coefficients: &Coefficients,
    upper: &[u8],
    lower: Option<&[u8]>,
    planes: &mut [Rows<'_>],
    y: u32,
) {
    let [luma, chroma @ ..] = planes else { return };
    let (first, second) = luma.two_rows(y, lower.is_some());
    let chroma = match chroma {
        [u, v] => Chroma::Planar(u.row(y / 2), v.row(y / 2)),
        [pairs] => Chroma::Interleaved(pairs.row(y / 2)),
        _ => return,
    };
    let pair = Pair { rgbx: [upper, lower.unwrap_or(upper)], luma: [first, second], chroma };
    pair.pack(coefficients);
}

enum Chroma<'a> {
    Interleaved(&'a mut [u8]),
    Planar(&'a mut [u8], &'a mut [u8]),
}

struct Pair<'a> {
    rgbx: [&'a [u8]; 2],
    /// The second is empty under an odd last row.
    luma: [&'a mut [u8]; 2],
    chroma: Chroma<'a>,
}

/// Pixels with their even bytes and their odd bytes apart, in 16 bits each. One multiply-add of
/// pairs then weighs two channels, and four such pixels can be summed without overflow.
#[derive(Clone, Copy)]
struct Spread<S: Simd> {
    even: S::i32s,
    odd: S::i32s,
}

impl<S: Simd> Spread<S> {
    #[inline(always)]
    fn load(simd: S, bytes: &[u8]) -> Self {
        let halves: S::u16s = S::u8s::from_slice(simd, bytes).bitcast();
        Self { even: (halves & 0xff).bitcast(), odd: (halves >> 8).bitcast() }
    }

    /// For each column of this row and `below`, the sum of the 2×2 block that it lies in.
    #[inline(always)]
    fn blocks(self, below: Self, simd: S) -> Self {
        Self {
            even: with_neighbour(simd, self.even + below.even),
            odd: with_neighbour(simd, self.odd + below.odd),
        }
    }

    #[inline(always)]
    fn weigh(self, by: Weights<S>, shift: u32) -> S::i32s {
        (by.even.pairwise_dot_product(self.even.bitcast::<S::i16s>())
            + by.odd.pairwise_dot_product(self.odd.bitcast::<S::i16s>())
            + by.offset)
            >> shift
    }
}

/// Adds to each lane the other one of its pair.
#[inline(always)]
fn with_neighbour<S: Simd>(simd: S, lanes: S::i32s) -> S::i32s {
    const SWAP: [[u8; 16]; 4] = [[4, 5, 6, 7, 0, 1, 2, 3, 12, 13, 14, 15, 8, 9, 10, 11]; 4];
    let swap = load(simd, SWAP.as_flattened(), 0);
    lanes + lanes.bitcast::<S::u8s>().swizzle_dyn_within_blocks(swap).bitcast::<S::i32s>()
}

/// Coefficients, laid out like a [`Spread`].
#[derive(Clone, Copy)]
struct Weights<S: Simd> {
    even: S::i16s,
    odd: S::i16s,
    offset: S::i32s,
}

impl<S: Simd> Weights<S> {
    /// `a` for the even columns and `b` for the odd ones.
    #[inline(always)]
    fn alternating(simd: S, a: [i32; 4], b: [i32; 4]) -> Self {
        let pairs = |[first, second, third, offset]: [i32; 4]| {
            [first & 0xffff | third << 16, second & 0xffff, offset]
        };
        let (a, b) = (pairs(a), pairs(b));
        let mut lanes = [S::i32s::splat(simd, 0); 3];
        for (nth, lanes) in lanes.iter_mut().enumerate() {
            *lanes = S::i32s::splat(simd, a[nth]).zip_low(S::i32s::splat(simd, b[nth]));
        }
        Self { even: lanes[0].bitcast(), odd: lanes[1].bitcast(), offset: lanes[2] }
    }
}

/// Four vectors of codes as one vector of bytes. Full-range chroma can have rounded up to 256.
#[inline(always)]
fn to_bytes<S: Simd>(simd: S, [a, b, c, d]: [S::i32s; 4]) -> S::u8s {
    let most = S::i16s::splat(simd, 255);
    let low: S::u16s = a.saturating_narrow(b).min(most).bitcast();
    low.relaxed_narrow(c.saturating_narrow(d).min(most).bitcast())
}

impl Pair<'_> {
    fn pack(mut self, coefficients: &Coefficients) {
        let done = dispatch!(level(), simd => self.pack_vectors(simd, *coefficients));
        self.pack_from(done, coefficients);
    }

    /// Packs as many pixels as fill whole vectors, and tells how many those are.
    #[inline(always)]
    fn pack_vectors<S: Simd>(&mut self, simd: S, [luma, blue, red]: Coefficients) -> usize {
        let (luma, chroma) = (Weights::alternating(simd, luma, luma), Weights::alternating(simd, blue, red));
        let step = S::u8s::LEN;
        let done = self.luma[0].len() / step * step;
        let rows = self.rgbx[0].chunks_exact(4 * step).zip(self.rgbx[1].chunks_exact(4 * step));
        for (x, (upper, lower)) in (0..done).step_by(step).zip(rows) {
            let [mut first, mut second, mut pairs] = [[S::i32s::splat(simd, 0); 4]; 3];
            for nth in 0..4 {
                let upper = Spread::load(simd, &upper[nth * step..][..step]);
                let lower = Spread::load(simd, &lower[nth * step..][..step]);
                first[nth] = upper.weigh(luma, LUMA_SHIFT);
                second[nth] = lower.weigh(luma, LUMA_SHIFT);
                pairs[nth] = upper.blocks(lower, simd).weigh(chroma, CHROMA_SHIFT);
            }
            to_bytes(simd, first).store_slice(&mut self.luma[0][x..x + step]);
            if let Some(out) = self.luma[1].get_mut(x..x + step) {
                to_bytes(simd, second).store_slice(out);
            }
            let pairs = to_bytes(simd, pairs);
            match &mut self.chroma {
                Chroma::Interleaved(out) => pairs.store_slice(&mut out[x..x + step]),
                Chroma::Planar(u_out, v_out) => {
                    let (u, v) = pairs.deinterleave(pairs);
                    u_out[x / 2..][..step / 2].copy_from_slice(&u.as_slice()[..step / 2]);
                    v_out[x / 2..][..step / 2].copy_from_slice(&v.as_slice()[..step / 2]);
                }
            }
        }
        done
    }

    /// Packs the pixels from `start` on, one at a time.
    fn pack_from(&mut self, start: usize, [luma, blue, red]: &Coefficients) {
        let width = self.luma[0].len();
        let rgb = |row: usize, x: usize| {
            [0, 1, 2].map(|channel| i32::from(self.rgbx[row][4 * x.min(width - 1) + channel]))
        };
        let weigh = |[r, g, b]: [i32; 3], k: &[i32; 4], shift: u32| {
            u8::try_from((r * k[0] + g * k[1] + b * k[2] + k[3]) >> shift).unwrap_or(u8::MAX)
        };
        for (row, out) in self.luma.iter_mut().enumerate() {
            for (x, out) in out.iter_mut().enumerate().skip(start) {
                *out = weigh(rgb(row, x), luma, LUMA_SHIFT);
            }
        }
        for x in (start..width).step_by(2) {
            let block = [rgb(0, x), rgb(0, x + 1), rgb(1, x), rgb(1, x + 1)];
            let sum = [0, 1, 2].map(|channel| block.iter().map(|pixel| pixel[channel]).sum());
            let [u, v] = [blue, red].map(|k| weigh(sum, k, CHROMA_SHIFT));
            match &mut self.chroma {
                Chroma::Interleaved(out) => (out[x], out[x + 1]) = (u, v),
                Chroma::Planar(u_out, v_out) => (u_out[x / 2], v_out[x / 2]) = (u, v),
            }
        }
    }
}
