//! Rows of bytes, and the arithmetic on them.

use std::ops::Range;

/// Rows of bytes at a fixed stride.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Plane {
    pub(crate) offset: u64,
    /// Bits of the first byte that come before the row; only a bitmap has any.
    pub(crate) first_bit: u32,
    pub(crate) stride: u64,
    pub(crate) row_bits: u64,
    pub(crate) rows: u32,
    /// Rows of the image that share one row here: 2 for chroma, else 1.
    pub(crate) subsampling: u32,
}

impl Plane {
    /// Bytes before the first row's first pixel.
    pub fn offset(&self) -> u64 {
        self.offset
    }

    /// Bytes from the start of one row to the start of the next.
    pub fn stride(&self) -> u64 {
        self.stride
    }

    /// Bytes that a row's pixels touch.
    pub fn row_bytes(&self) -> u64 {
        (u64::from(self.first_bit) + self.row_bits).div_ceil(8)
    }

    /// The number of rows.
    pub fn rows(&self) -> u32 {
        self.rows
    }

    /// Rows that start on a word, as close together as that allows.
    pub(crate) fn compact(offset: u64, row_bits: u64, rows: u32) -> Self {
        let stride = row_bits.next_multiple_of(32) / 8;
        Self { offset, first_bit: 0, stride, row_bits, rows, subsampling: 1 }
    }

    /// The same rows, [compact](Self::compact) and somewhere else.
    pub(crate) fn compacted(&self, offset: u64) -> Self {
        Self { subsampling: self.subsampling, ..Self::compact(offset, self.row_bits, self.rows) }
    }

    /// The bytes of a row.
    pub(crate) fn row(&self, row: u32) -> Range<u64> {
        let start = self.offset + u64::from(row) * self.stride;
        start..start + self.row_bytes()
    }

    /// The bytes of all rows, without what lies between them.
    pub(crate) fn bytes(&self) -> u64 {
        self.row_bytes() * u64::from(self.rows)
    }

    /// The byte after the last row. There must be one.
    pub(crate) fn end(&self) -> u64 {
        self.row(self.rows - 1).end
    }

    /// The part that holds some rows of the image, which start on a multiple of the subsampling.
    pub(crate) fn band(&self, rows: &Range<u32>) -> Self {
        let first = rows.start / self.subsampling;
        Self { offset: self.row(first).start, rows: rows.end.div_ceil(self.subsampling) - first, ..*self }
    }

    pub(crate) fn moved_by(&self, bytes: u64) -> Self {
        Self { offset: self.offset + bytes, ..*self }
    }

    /// Whether every row starts on a 32-bit word.
    pub(crate) fn starts_on_words(&self) -> bool {
        self.first_bit == 0
            && self.offset.is_multiple_of(4)
            && (self.rows == 1 || self.stride.is_multiple_of(4))
    }

    /// Whether every row starts and ends on a 32-bit word.
    pub(crate) fn fills_words(&self) -> bool {
        self.starts_on_words() && self.row_bits.is_multiple_of(32)
    }

    /// Whether one row follows another with no bit between.
    pub(crate) fn is_dense(&self) -> bool {
        self.rows == 1 || self.row_bits / 8 == self.stride
    }

    /// The run of bytes in which every bit is a pixel's. It is empty unless the plane is dense.
    pub(crate) fn filled_bytes(&self) -> Range<u64> {
        let first_bit = u64::from(self.first_bit);
        let bits = if self.is_dense() { self.row_bits * u64::from(self.rows) } else { 0 };
        self.offset + first_bit.div_ceil(8)..self.offset + (first_bit + bits) / 8
    }
}

/// From the first plane's first byte to the last one's last.
pub(crate) fn span(planes: &[Plane]) -> Range<u64> {
    planes.first().zip(planes.last()).map_or(0..0, |(first, last)| first.offset..last.end())
}

/// The bits of all the planes' pixels.
pub(crate) fn pixel_bits(planes: &[Plane]) -> u128 {
    planes.iter().map(|plane| u128::from(plane.row_bits) * u128::from(plane.rows)).sum()
}

/// Rows in `bytes`, at `stride` bytes a row.
pub(crate) fn rows_in(bytes: u64, stride: u64) -> u32 {
    u32::try_from(bytes / stride).unwrap_or(u32::MAX)
}

/// Splits rows into runs of at most `most`, which start on multiples of `granule` and have at least
/// that many. They are nearly equal, so that one buffer serves them all.
pub(crate) fn bands(rows: Range<u32>, most: u32, granule: u32) -> impl Iterator<Item = Range<u32>> {
    let (end, units) = (rows.end, (rows.end - rows.start).div_ceil(granule).max(1));
    let most = units.div_ceil(units.div_ceil((most / granule).max(1))) * granule;
    rows.step_by(most as usize).map(move |start| start..end.min(start.saturating_add(most)))
}

/// Like [`bands`], for rows that do not all cost the same, such as a picture's and those of the bars around it.
///
/// No band costs more than `most_cost`, unless its first `granule` rows do; it then costs what they do. A band
/// must not cost less than a part of it.
pub(crate) fn bands_within(
    rows: Range<u32>,
    most_rows: u32,
    granule: u32,
    most_cost: u64,
    cost: impl Fn(&Range<u32>) -> u64,
) -> Vec<Range<u32>> {
    let equal = |most_rows| {
        let equal: Vec<_> = bands(rows.clone(), most_rows, granule).collect();
        equal.iter().all(|band| cost(band) <= most_cost).then_some(equal)
    };
    equal(most_rows).unwrap_or_else(|| {
        let mut longest = Vec::new();
        let mut start = rows.start;
        while start < rows.end {
            let band = |granules: u32| start..rows.end.min(start + granules * granule);
            let allowed = most_cost.max(cost(&band(1)));
            let (mut fits, mut too_many) =
                (1, (most_rows / granule).clamp(1, (rows.end - start).div_ceil(granule)) + 1);
            while too_many - fits > 1 {
                let middle = fits.midpoint(too_many);
                *if cost(&band(middle)) <= allowed { &mut fits } else { &mut too_many } = middle;
            }
            longest.push(band(fits));
            start = band(fits).end;
        }
        let shortest = longest.iter().rev().skip(1).map(|band| band.end - band.start).min();
        shortest.and_then(equal).filter(|equal| equal.len() == longest.len()).unwrap_or(longest)
    })
}

/// A size or offset within memory that exists, as an index.
pub(crate) fn index(bytes: u64) -> usize {
    usize::try_from(bytes).unwrap_or(usize::MAX)
}

/// A range within memory that exists, as indices.
pub(crate) fn indices(bytes: Range<u64>) -> Range<usize> {
    index(bytes.start)..index(bytes.end)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn bands_are_equal_if_rows_cost_the_same_and_take_in_the_rows_that_cost_nothing() {
        assert_eq!(bands_within(0..100, u32::MAX, 2, 45, |band| band.len() as u64), [0..34, 34..68, 68..100]);
        let picture =
            |band: &Range<u32>| band.clone().filter(|row| (48..52).contains(row)).count() as u64 * 10;
        assert_eq!(bands_within(0..100, u32::MAX, 1, 10, picture), [0..49, 49..50, 50..51, 51..100]);
        assert_eq!(bands_within(0..4, u32::MAX, 1, 0, |_| 7).len(), 1);
        assert_eq!(bands_within(0..4, 2, 1, 0, |_| 7), [0..2, 2..4]);
    }
}
