//! NV12 and I420 from rows of four bytes a pixel. Twin: `shaders/video.wgsl`.

use fearless_simd::dispatch;
use fearless_simd::prelude::*;

use super::place::Rows;
use super::strip::level;
use crate::spec::video::{CHROMA_SHIFT, Coefficients, LUMA_SHIFT};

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

    /// The sums of 2×2 blocks, from the left and right halves of two rows.
    #[inline(always)]
    fn blocks([a, b]: [Self; 2], [c, d]: [Self; 2]) -> Self {
        let (left, right) = ((a.even + c.even, a.odd + c.odd), (b.even + d.even, b.odd + d.odd));
        Self {
            even: left.0.unzip_low(right.0) + left.0.unzip_high(right.0),
            odd: left.1.unzip_low(right.1) + left.1.unzip_high(right.1),
        }
    }

    #[inline(always)]
    fn weigh(self, simd: S, [first, second, third, offset]: [i32; 4], shift: u32) -> S::i32s {
        let even: S::i16s = S::i32s::splat(simd, first & 0xffff | third << 16).bitcast();
        let odd: S::i16s = S::i32s::splat(simd, second & 0xffff).bitcast();
        (even.pairwise_dot_product(self.even.bitcast::<S::i16s>())
            + odd.pairwise_dot_product(self.odd.bitcast::<S::i16s>())
            + offset)
            >> shift
    }
}

/// Four vectors of values below 256 as one vector of bytes.
#[inline(always)]
fn to_bytes<S: Simd>([a, b, c, d]: [S::i32s; 4]) -> S::u8s {
    let halves = |low: S::i32s, high: S::i32s| {
        low.bitcast::<S::u16s>().unzip_low(high.bitcast::<S::u16s>()).bitcast::<S::u8s>()
    };
    halves(a, b).unzip_low(halves(c, d))
}

impl Pair<'_> {
    fn pack(mut self, coefficients: &Coefficients) {
        let done = dispatch!(level(), simd => self.pack_vectors(simd, *coefficients));
        self.pack_from(done, coefficients);
    }

    /// Packs as many pixels as fill whole vectors, and tells how many those are.
    #[inline(always)]
    fn pack_vectors<S: Simd>(&mut self, simd: S, [luma, blue, red]: Coefficients) -> usize {
        let step = S::u8s::LEN;
        let done = self.luma[0].len() / step * step;
        for x in (0..done).step_by(step) {
            let mut rows = [[Spread::load(simd, &self.rgbx[0][..step]); 4]; 2];
            for ((row, rgbx), out) in rows.iter_mut().zip(self.rgbx).zip(&mut self.luma) {
                let mut weighed = [S::i32s::splat(simd, 0); 4];
                for ((quarter, y), bytes) in
                    row.iter_mut().zip(&mut weighed).zip(rgbx[4 * x..][..4 * step].chunks_exact(step))
                {
                    *quarter = Spread::load(simd, bytes);
                    *y = quarter.weigh(simd, luma, LUMA_SHIFT);
                }
                if let Some(out) = out.get_mut(x..x + step) {
                    to_bytes::<S>(weighed).store_slice(out);
                }
            }
            let [[a, b, c, d], [e, f, g, h]] = rows;
            let (left, right) = (Spread::blocks([a, b], [e, f]), Spread::blocks([c, d], [g, h]));
            let most = S::i32s::splat(simd, 255);
            let u = [
                left.weigh(simd, blue, CHROMA_SHIFT).min(most),
                right.weigh(simd, blue, CHROMA_SHIFT).min(most),
            ];
            let v = [
                left.weigh(simd, red, CHROMA_SHIFT).min(most),
                right.weigh(simd, red, CHROMA_SHIFT).min(most),
            ];
            match &mut self.chroma {
                Chroma::Interleaved(out) => {
                    let (left, right): (S::u16s, S::u16s) =
                        ((u[0] | v[0] << 8).bitcast(), (u[1] | v[1] << 8).bitcast());
                    left.unzip_low(right).bitcast::<S::u8s>().store_slice(&mut out[x..x + step]);
                }
                Chroma::Planar(u_out, v_out) => {
                    let both = to_bytes::<S>([u[0], u[1], v[0], v[1]]);
                    let (u, v) = both.as_slice().split_at(step / 2);
                    u_out[x / 2..][..step / 2].copy_from_slice(u);
                    v_out[x / 2..][..step / 2].copy_from_slice(v);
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
