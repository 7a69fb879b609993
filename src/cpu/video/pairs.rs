//! The commonest video, in vectors: 8-bit 4:2:0 from two rows of four bytes a pixel.

use fearless_simd::dispatch;
use fearless_simd::prelude::*;

use crate::cpu::place::Rows;
use crate::cpu::strip::{level, load};
use crate::format::Format;
use crate::format::video::{NARROW_SHIFT, Planar};

pub(in crate::cpu) fn serves(planar: &Planar) -> bool {
    matches!(planar.format, Format::Nv12 | Format::I420) && !planar.is_dithered
}

/// Packs row `y`, which is even, and the next if there is one. The coefficients are for the first
/// three bytes of a pixel.
pub(in crate::cpu) fn pack_pair(
    planar: &Planar,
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
    pair.pack(planar);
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
/// pairs then weighs two channels, and eight such pixels can be summed without overflow.
#[derive(Clone, Copy)]
struct Spread<S: Simd> {
    even: S::i32s,
    odd: S::i32s,
}

impl<S: Simd> Spread<S> {
    #[inline(always)]
    fn load(simd: S, bytes: &[u8]) -> Self {
        Self::of(S::u8s::from_slice(simd, bytes).bitcast())
    }

    /// One pixel of a row in every lane.
    #[inline(always)]
    fn splat(simd: S, row: &[u8], column: usize) -> Self {
        Self::of(S::u32s::splat(simd, u32::from_le_bytes(row.as_chunks().0[column])).bitcast())
    }

    #[inline(always)]
    fn of(halves: S::u16s) -> Self {
        Self { even: (halves & 0xff).bitcast(), odd: (halves >> 8).bitcast() }
    }

    /// Each pixel one column to the right, and the last one first.
    #[inline(always)]
    fn rotated(self) -> Self {
        Self { even: self.even.rotate_elements_right::<1>(), odd: self.odd.rotate_elements_right::<1>() }
    }

    #[inline(always)]
    fn with_first_of(self, simd: S, other: Self) -> Self {
        let is_first = S::mask32s::from_bitmask(simd, 1);
        Self { even: is_first.select(other.even, self.even), odd: is_first.select(other.odd, self.odd) }
    }

    /// For each column, the sum of the pair that it lies in.
    #[inline(always)]
    fn with_neighbours(self, simd: S) -> Self {
        Self { even: with_neighbour(simd, self.even), odd: with_neighbour(simd, self.odd) }
    }

    #[inline(always)]
    fn plus(self, other: Self) -> Self {
        Self { even: self.even + other.even, odd: self.odd + other.odd }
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

/// Four vectors of codes as one vector of bytes. Full-range chroma `may_overflow`, by rounding up to 256.
#[inline(always)]
fn to_bytes<S: Simd>(simd: S, [a, b, c, d]: [S::i32s; 4], may_overflow: bool) -> S::u8s {
    let (mut low, mut high) = (a.saturating_narrow(b), c.saturating_narrow(d));
    if may_overflow {
        let most = S::i16s::splat(simd, 255);
        (low, high) = (low.min(most), high.min(most));
    }
    low.bitcast::<S::u16s>().relaxed_narrow(high.bitcast())
}

impl Pair<'_> {
    fn pack(mut self, planar: &Planar) {
        let end = dispatch!(level(), simd => match planar.is_left_sited {
            true => self.pack_vectors::<_, true>(simd, planar),
            false => self.pack_vectors::<_, false>(simd, planar),
        });
        self.pack_singly(end..self.luma[0].len(), planar);
    }

    /// Packs the pairs of columns, if they fill a vector, and tells where it stopped.
    #[inline(always)]
    fn pack_vectors<S: Simd, const IS_LEFT_SITED: bool>(&mut self, simd: S, planar: &Planar) -> usize {
        let [luma, blue, red] = planar.coefficients;
        let (luma, chroma) = (Weights::alternating(simd, luma, luma), Weights::alternating(simd, blue, red));
        let chroma_shift = NARROW_SHIFT + if IS_LEFT_SITED { 3 } else { 2 };
        let step = S::u8s::LEN;
        let end = self.luma[0].len() & !1;
        let Some(last) = end.checked_sub(step) else { return 0 };
        // The last vector overlaps the one before, which is far quicker than packing the rest singly.
        for x in (0..end).step_by(step).map(|x| x.min(last)) {
            let (upper, lower) = (&self.rgbx[0][4 * x..][..4 * step], &self.rgbx[1][4 * x..][..4 * step]);
            let column = x.saturating_sub(1);
            let mut before =
                Spread::splat(simd, self.rgbx[0], column).plus(Spread::splat(simd, self.rgbx[1], column));
            let [mut first, mut second, mut pairs] = [[S::i32s::splat(simd, 0); 4]; 3];
            for nth in 0..4 {
                let upper = Spread::load(simd, &upper[nth * step..][..step]);
                let lower = Spread::load(simd, &lower[nth * step..][..step]);
                first[nth] = upper.weigh(luma, NARROW_SHIFT);
                second[nth] = lower.weigh(luma, NARROW_SHIFT);
                let mut sums = upper.plus(lower);
                if IS_LEFT_SITED {
                    // A block, and the block one column to its left, count its left column twice.
                    let rotated = sums.rotated();
                    sums = sums.plus(rotated.with_first_of(simd, before));
                    before = rotated;
                }
                pairs[nth] = sums.with_neighbours(simd).weigh(chroma, chroma_shift);
            }
            to_bytes(simd, first, false).store_slice(&mut self.luma[0][x..x + step]);
            if let Some(out) = self.luma[1].get_mut(x..x + step) {
                to_bytes(simd, second, false).store_slice(out);
            }
            let pairs = to_bytes(simd, pairs, true);
            match &mut self.chroma {
                Chroma::Interleaved(out) => pairs.store_slice(&mut out[x..x + step]),
                Chroma::Planar(u_out, v_out) => {
                    let (u, v) = pairs.deinterleave(pairs);
                    u_out[x / 2..][..step / 2].copy_from_slice(&u.as_slice()[..step / 2]);
                    v_out[x / 2..][..step / 2].copy_from_slice(&v.as_slice()[..step / 2]);
                }
            }
        }
        end
    }

    /// The columns start on an even one.
    fn pack_singly(&mut self, columns: std::ops::Range<usize>, planar: &Planar) {
        let ([luma, blue, red], width) = (&planar.coefficients, self.luma[0].len());
        let rgb = |row: usize, x: usize| {
            [0, 1, 2].map(|channel| i32::from(self.rgbx[row][4 * x.min(width - 1) + channel]))
        };
        let weigh = |[r, g, b]: [i32; 3], k: &[i32; 4], shift: u32| {
            u8::try_from((r * k[0] + g * k[1] + b * k[2] + k[3]) >> shift).unwrap_or(u8::MAX)
        };
        for (row, out) in self.luma.iter_mut().enumerate() {
            for (x, out) in out.iter_mut().enumerate().take(columns.end).skip(columns.start) {
                *out = weigh(rgb(row, x), luma, NARROW_SHIFT);
            }
        }
        for x in columns.step_by(2) {
            let summed = &[x, x + 1, x.saturating_sub(1), x][..if planar.is_left_sited { 4 } else { 2 }];
            let sum = [0, 1, 2]
                .map(|channel| summed.iter().map(|x| rgb(0, *x)[channel] + rgb(1, *x)[channel]).sum());
            let [u, v] = [blue, red].map(|k| weigh(sum, k, planar.chroma_shifts()[1]));
            match &mut self.chroma {
                Chroma::Interleaved(out) => (out[x], out[x + 1]) = (u, v),
                Chroma::Planar(u_out, v_out) => (u_out[x / 2], v_out[x / 2]) = (u, v),
            }
        }
    }
}
