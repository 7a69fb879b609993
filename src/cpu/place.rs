//! Writes rows into a slice, and no bit besides. Twin: `shaders/write/`.

use std::ops::Range;

use crate::format::plane::{Plane, index, indices};
use crate::route::caps::Caching;

/// The part of a destination that holds some rows of one plane.
pub(super) struct Rows<'a> {
    bytes: &'a mut [u8],
    plane: Plane,
}

impl Rows<'_> {
    pub fn row(&mut self, y: u32) -> &mut [u8] {
        &mut self.bytes[indices(self.plane.row(y))]
    }

    /// Row `y`, and the next one if `both`.
    pub fn two_rows(&mut self, y: u32, both: bool) -> (&mut [u8], &mut [u8]) {
        let (first, second) = (indices(self.plane.row(y)), indices(self.plane.row(y + 1)));
        let (before, after) = self.bytes.split_at_mut(first.end);
        let second = if both { second.start - first.end..second.end - first.end } else { 0..0 };
        (&mut before[first.start..], &mut after[second])
    }

    /// Writes pixels of a bitmap's row, from `x` on.
    pub fn write_bits(&mut self, y: u32, x: usize, bits: impl Iterator<Item = bool>, msb_first: bool) {
        let first = self.plane.first_bit as usize + x;
        let row = self.row(y);
        for (at, set) in (first..).zip(bits) {
            let mask = bit_mask(at, msb_first);
            row[at / 8] = row[at / 8] & !mask | if set { mask } else { 0 };
        }
    }
}

pub(crate) fn bit_mask(at: usize, msb_first: bool) -> u8 {
    if msb_first { 0x80 >> (at % 8) } else { 1 << (at % 8) }
}

/// Cuts a destination up: for each share of the rows, its part of each plane.
pub(super) fn split<'a>(
    mut bytes: &'a mut [u8],
    planes: &[Plane],
    shares: &[Range<u32>],
) -> Vec<Vec<Rows<'a>>> {
    let mut parts: Vec<Vec<_>> = shares.iter().map(|_| Vec::new()).collect();
    let mut passed = 0;
    for plane in planes {
        for (part, share) in parts.iter_mut().zip(shares) {
            let band = plane.band(share);
            let (own, rest) = bytes.split_at_mut(index(band.end() - passed));
            part.push(Rows {
                bytes: &mut own[index(band.offset - passed)..],
                plane: Plane { offset: 0, ..band },
            });
            (bytes, passed) = (rest, band.end());
        }
    }
    parts
}

/// Copies the pixels of one plane to another of the same size.
pub(crate) fn copy_plane(
    (source, caching): (&[u8], Caching),
    from: &Plane,
    destination: &mut [u8],
    to: &Plane,
    msb_first: bool,
) {
    let mut rows = Rows { bytes: destination, plane: *to };
    let whole_bytes = from.first_bit == 0 && to.first_bit == 0 && to.row_bits.is_multiple_of(8);
    for y in 0..to.rows {
        let row = &source[indices(from.row(y))];
        if whole_bytes {
            caching.copy(row, rows.row(y));
        } else {
            let row = caching.cached(row);
            let bits = (from.first_bit as usize..).take(index(to.row_bits));
            rows.write_bits(y, 0, bits.map(|at| row[at / 8] & bit_mask(at, msb_first) != 0), msb_first);
        }
    }
}
