//! Counts the distinct IDs in a rectangle, and finds where each lies. Twin: `shaders/tally.wgsl`.

use std::collections::HashMap;

use crate::plan::tally::{Extent, IdTotals, Tally};

/// Tight rows of `width` pixels, from the top.
pub(crate) struct TallyInput<'a> {
    pub width: u32,
    /// The bytes of an ID: 4, 8 or 16.
    pub id_bytes: usize,
    /// The IDs of each sample.
    pub ids: &'a [Vec<u8>],
    /// Depths as floats: those of each sample, one image for all samples, or none.
    pub depths: &'a [Vec<u8>],
}

/// The totals of each ID, or `None` if there are too many IDs.
pub(crate) fn tally(tally: &Tally, input: &TallyInput<'_>) -> Option<Vec<IdTotals>> {
    match input.id_bytes {
        4 => tally_ids::<4>(tally, input),
        8 => tally_ids::<8>(tally, input),
        _ => tally_ids::<16>(tally, input),
    }
}

/// What a sample adds to the totals of its ID.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Share {
    /// The mask leaves its pixel out.
    Nothing,
    /// An earlier sample has the same ID, and has added the pixel.
    Depth,
    PixelAndDepth,
}

fn tally_ids<const BYTES: usize>(tally: &Tally, input: &TallyInput<'_>) -> Option<Vec<IdTotals>> {
    let samples: Vec<&[[u8; BYTES]]> = input.ids.iter().map(|ids| ids.as_chunks().0).collect();
    let (mut found, width) = (HashMap::new(), input.width.max(1) as usize);
    for (sample, ids) in samples.iter().enumerate() {
        let depths = input.depths.get(sample).or(input.depths.first()).map(|depths| depths.as_chunks().0);
        let shares_differ = tally.mask.is_some() || sample > 0;
        let share_of = |pixel: usize| match &tally.mask {
            Some(mask) if !mask.has(pixel) => Share::Nothing,
            _ if samples[..sample].iter().any(|earlier| earlier[pixel] == ids[pixel]) => Share::Depth,
            _ => Share::PixelAndDepth,
        };
        for (y, row) in ids.chunks(width).enumerate() {
            let mut x = 0;
            // Neighbours mostly share an ID, and a run of them takes one look-up.
            while let Some(&id) = row.get(x) {
                let (first, share) = (y * width + x, share_of(y * width + x));
                let same_id = row[x..].iter().take_while(|other| **other == id);
                let length = if shares_differ {
                    same_id.zip(first..).take_while(|(_, pixel)| share_of(*pixel) == share).count()
                } else {
                    same_id.count()
                };
                if share != Share::Nothing {
                    let depths = depths.map_or(&[[0; 4]][..], |depths| &depths[first..first + length]);
                    add_run(found.entry(id).or_insert_with(|| no_pixels(&id)), [x, y, length], share, depths);
                }
                x += length;
            }
            if found.len() > tally.max_ids as usize {
                return None;
            }
        }
    }
    Some(found.into_values().collect())
}

fn no_pixels(id_bytes: &[u8]) -> IdTotals {
    let mut id = [0; 4];
    bytemuck::bytes_of_mut(&mut id)[..id_bytes.len()].copy_from_slice(id_bytes);
    IdTotals { id, pixels: 0, extent: Extent::EMPTY }
}

/// `run` is its first column, its row and its length.
#[expect(clippy::cast_possible_truncation, reason = "they lie within a texture")]
fn add_run(
    IdTotals { pixels, extent, .. }: &mut IdTotals,
    run: [usize; 3],
    share: Share,
    depths: &[[u8; 4]],
) {
    let [x, y, length] = run.map(|number| number as u32);
    let depths = || depths.iter().map(|depth| u32::from_le_bytes(*depth));
    let (min, max) =
        ([x, y, depths().fold(u32::MAX, u32::min)], [x + length - 1, y, depths().fold(0, u32::max)]);
    extent.min = [0, 1, 2].map(|axis| extent.min[axis].min(min[axis]));
    extent.max = [0, 1, 2].map(|axis| extent.max[axis].max(max[axis]));
    if share == Share::PixelAndDepth {
        *pixels += length;
        let [x, y, length] = [x, y, length].map(u64::from);
        extent.sums[0] += length * (2 * x + length - 1) / 2;
        extent.sums[1] += length * y;
    }
}
