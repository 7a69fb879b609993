//! Video of any format, as the table of formats describes it.

use crate::cpu::place::Rows;
use crate::cpu::strip::vectorized;
use crate::format::video::{Planar, WIDE_PADDING_BITS};
use crate::format::{U, V, Y, dither};

/// R, G and B, each a row with one more column at either end.
type RgbRows = [Vec<i32>; 3];

/// Rows that are kept from one call to the next.
#[derive(Default)]
pub(super) struct Workspace {
    rgb: [RgbRows; 2],
    sums: RgbRows,
    /// Y, U and V. Chroma is worked out for every column, and each plane takes those that it has.
    codes: [Vec<i32>; 3],
    /// The row of the image that the planes start with, which dither depends on.
    image_row: u32,
}

impl Workspace {
    pub fn new(image_row: u32) -> Self {
        Self { image_row, ..Self::default() }
    }

    /// Packs the one or two rows that share their chroma.
    pub fn pack(&mut self, planar: &Planar, rows: &[[Vec<u32>; 2]], planes: &mut [Rows<'_>], first_row: u32) {
        let (width, formats) = (rows[0][0].len(), planar.format.planes());
        rows.iter().zip(&mut self.rgb).for_each(|(words, rgb)| unpack(words, planar.has_wide_rgb(), rgb));
        let (upper, lower) = (&self.rgb[0], &self.rgb[rows.len() - 1]);
        let [sum_shift, _] = planar.chroma_shifts();
        let taps = match (planar.is_left_sited, planar.format.chroma_subsampling()[0]) {
            (true, _) => [1, 2, 1],
            (false, 2) => [0, 1, 1],
            (false, _) => [0, 2, 0],
        };
        for (sums, (upper, lower)) in self.sums.iter_mut().zip(upper.iter().zip(lower)) {
            sums.resize(width, 0);
            sum_across(upper, lower, taps, sum_shift, sums);
        }
        for component in [U, V] {
            weigh(
                planar,
                component,
                self.image_row + first_row,
                self.sums.each_ref().map(|sums| &sums[..]),
                &mut self.codes[component],
            );
        }

        for (row, rgb) in (first_row..).zip(&self.rgb[..rows.len()]) {
            // With the column past the end, which an odd width's last element may hold.
            weigh(
                planar,
                Y,
                self.image_row + row,
                rgb.each_ref().map(|channel| &channel[1..]),
                &mut self.codes[Y],
            );
            for (format, plane) in
                formats.iter().zip(&mut *planes).filter(|(format, _)| row % format.subsampling[1] == 0)
            {
                let (samples, step) = (format.components.len(), format.subsampling[0] as usize);
                let bytes = plane.row(row / format.subsampling[1]);
                for (place, &component) in format.components.iter().enumerate() {
                    let column = format.column_of(place);
                    spread(
                        &self.codes[component][column..],
                        step,
                        planar.has_wide_samples(),
                        bytes,
                        [place, samples],
                    );
                }
            }
        }
    }
}

fn unpack([first, second]: &[Vec<u32>; 2], is_wide: bool, channels: &mut RgbRows) {
    for (nth, channel) in (0u32..).zip(channels) {
        let (words, shift, mask) = match is_wide {
            true => (if nth == 2 { second } else { first }, nth % 2 * 16, 0xffff),
            false => (first, nth * 8, 0xff),
        };
        channel.resize(words.len() + 2, 0);
        let values = channel[1..].iter_mut().zip(words);
        vectorized!(
            values.for_each(|(value, word)| *value = (word.wrapping_shr(shift) & mask).cast_signed())
        );
        (channel[0], channel[words.len() + 1]) = (channel[1], channel[words.len()]);
    }
}

/// `taps` weigh the column before, the column itself and the one after.
fn sum_across(upper: &[i32], lower: &[i32], taps: [i32; 3], shift: u32, sums: &mut [i32]) {
    let columns = |skip: usize| {
        upper[skip..].iter().zip(&lower[skip..]).map(|(upper, lower)| upper.wrapping_add(*lower))
    };
    let windows = sums.iter_mut().zip(columns(0).zip(columns(1)).zip(columns(2)));
    vectorized!(for (sum, ((before, own), after)) in windows {
        *sum = dot([before, own, after], taps).wrapping_shr(shift);
    });
}

#[inline(always)]
fn dot(a: [i32; 3], b: [i32; 3]) -> i32 {
    a[0].wrapping_mul(b[0]).wrapping_add(a[1].wrapping_mul(b[1])).wrapping_add(a[2].wrapping_mul(b[2]))
}

/// Works out one component for every column of a row of the image.
fn weigh(planar: &Planar, component: usize, row: u32, [r, g, b]: [&[i32]; 3], codes: &mut Vec<i32>) {
    let ([red, green, blue, offset], largest) = (planar.coefficients[component], planar.largest_code());
    let (shift, [columns, rows]) = match component {
        Y => (planar.luma_shift(), [1, 1]),
        _ => (planar.chroma_shifts()[1], planar.format.chroma_subsampling()),
    };
    let sum = move |r: &i32, g: &i32, b: &i32| dot([*r, *g, *b], [red, green, blue]).wrapping_add(offset);
    let code_of = move |sum: i32| sum.cast_unsigned().wrapping_shr(shift).min(largest).cast_signed();
    codes.resize(r.len(), 0);
    let pixels = codes.iter_mut().zip(r.iter().zip(g).zip(b));
    if planar.is_dithered {
        let (column_shift, row) = (columns.ilog2(), row / rows);
        vectorized!(for (x, (code, ((r, g), b))) in (0..u32::MAX).zip(pixels) {
            let moved =
                dither::offset([x.wrapping_shr(column_shift), row]).wrapping_shl(shift - dither::OFFSET_BITS);
            *code = code_of(sum(r, g, b).wrapping_add(moved));
        });
    } else {
        vectorized!(for (code, ((r, g), b)) in pixels {
            *code = code_of(sum(r, g, b));
        });
    }
}

/// Writes every `step`th code to one `place` among the `samples` of each element of a row.
fn spread(codes: &[i32], step: usize, is_wide: bool, row: &mut [u8], [place, samples]: [usize; 2]) {
    fn write<const BYTES: usize>(
        codes: &[i32],
        step: usize,
        row: &mut [[u8; BYTES]],
        samples: usize,
        padding: u32,
    ) {
        let sample =
            move |code: &i32| std::array::from_fn(|byte| code.wrapping_shl(padding).to_le_bytes()[byte]);
        if [step, samples] == [1, 1] {
            vectorized!(row.iter_mut().zip(codes).for_each(|(out, code)| *out = sample(code)));
        } else {
            row.iter_mut()
                .step_by(samples)
                .zip(codes.iter().step_by(step))
                .for_each(|(out, code)| *out = sample(code));
        }
    }
    match is_wide {
        true => write::<2>(codes, step, &mut row.as_chunks_mut().0[place..], samples, WIDE_PADDING_BITS),
        false => write::<1>(codes, step, &mut row.as_chunks_mut().0[place..], samples, 0),
    }
}
