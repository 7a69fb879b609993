//! Converts any video format to the three planes that Y4M and ffmpeg take.

use crate::format::video::WIDE_PADDING_BITS;
use crate::format::{U, V, Y};
use crate::{Pixels, RowOrder};

/// Appends a plane each of Y, Cb and Cr, top row first and with no padding. A 10-bit code is moved to the low bits of
/// its word.
pub(crate) fn append_planes(bytes: &mut Vec<u8>, pixels: &Pixels) {
    let cached = pixels.cached();
    let (pixels, layout) = (cached.as_ref().unwrap_or(pixels), pixels.layout());
    for component in [Y, U, V] {
        let length =
            layout.width().div_ceil(if component == Y { 1 } else { layout.format().chroma_subsampling()[0] });
        for (plane, format) in layout.format().planes().iter().enumerate() {
            let Some(offset) = format.components.iter().position(|held| *held == component) else {
                continue;
            };
            let step =
                format.components.len() / format.components.iter().filter(|held| **held == component).count();
            let mut rows: Vec<_> = pixels.plane_rows(plane).collect();
            if layout.row_order() == RowOrder::BottomUp {
                rows.reverse();
            }
            for row in rows {
                match (format.bits, step) {
                    (8, 1) => bytes.extend_from_slice(row),
                    (8, _) => bytes.extend(row[offset..].iter().step_by(step).take(length as usize)),
                    _ => {
                        let words = row.as_chunks().0[offset..].iter().step_by(step);
                        bytes.extend(
                            words.flat_map(|word| {
                                (u16::from_le_bytes(*word) >> WIDE_PADDING_BITS).to_le_bytes()
                            }),
                        );
                    }
                }
            }
        }
    }
}
