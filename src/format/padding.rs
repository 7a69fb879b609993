//! The bytes of a result that are no pixel's, and so must be zero.

use std::ops::Range;

use super::layout::Layout;
use super::plane::{Plane, indices};

/// Where a layout's pixels lie. Two layouts with the same places have the same padding.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct PixelPlaces {
    /// The written planes of the first layer.
    planes: Vec<Plane>,
    layers: u32,
    layer_stride: u64,
    pub size: u64,
}

impl PixelPlaces {
    pub fn of(layout: &Layout) -> Self {
        let (planes, layer_stride) = (layout.written_planes(), layout.layer_stride());
        Self { planes, layers: layout.layers(), layer_stride, size: layout.size() }
    }

    /// Zeroes every byte of `result` that pixels will not fill wholly.
    pub fn zero_padding(&self, result: &mut [u8]) {
        let planes = (0..self.layers).flat_map(|layer| {
            self.planes.iter().map(move |plane| plane.moved_by(u64::from(layer) * self.layer_stride))
        });
        let rows = planes.flat_map(|plane| {
            (0..plane.rows).map(move |row| Plane { offset: plane.row(row).start, rows: 1, ..plane })
        });
        for gap in gaps(rows.map(|row| row.filled_bytes()), self.size) {
            result[indices(gap)].fill(0);
        }
    }
}

/// The parts of `0..size` that lie in none of `filled`, which must be sorted by their starts.
pub(crate) fn gaps(filled: impl Iterator<Item = Range<u64>>, size: u64) -> impl Iterator<Item = Range<u64>> {
    let mut reached = 0;
    let filled = filled.filter(|bytes| !bytes.is_empty()).chain(std::iter::once(size..size));
    filled.filter_map(move |bytes| {
        let gap = reached..bytes.start.min(size);
        reached = reached.max(bytes.end);
        (!gap.is_empty()).then_some(gap)
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{Format, PackStore, Request, Type};

    fn zeroed(request: Request, width: u32) -> Vec<u8> {
        let places = PixelPlaces::of(&request.layout(width, 2).unwrap());
        let mut result = vec![1; indices(0..places.size).end];
        places.zero_padding(&mut result);
        result
    }

    #[test]
    fn only_the_bytes_that_pixels_do_not_fill_are_zeroed() {
        let rgb = Request::new(Format::Rgb, Type::UnsignedByte);
        assert_eq!(zeroed(rgb.clone(), 2), [1, 1, 1, 1, 1, 1, 0, 0, 1, 1, 1, 1, 1, 1]);
        assert_eq!(zeroed(rgb.rect(-1, 1, 2, 2), 2), [0, 0, 0, 1, 1, 1, 0, 0, 0, 0, 0, 0, 0, 0]);
        let bitmap = Request::new(Format::ColorIndex, Type::Bitmap);
        assert_eq!(
            zeroed(bitmap.store(PackStore::new().skip_pixels(3).row_length(32)), 15),
            [0, 1, 0, 0, 0, 1, 0]
        );
    }
}
