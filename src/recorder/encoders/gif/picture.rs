//! A frame to paint, and which of its pixels stand still. A viewer has time to study still pixels, so they get the best
//! colours.

use super::palette::Rgb;

/// How many pixels are sampled to find the flat colours.
const SAMPLES: usize = 1024;

/// A colour is flat if at least one in this many pixels has it.
const PIXELS_PER_FLAT: usize = 32;
const MAX_FLAT_COLORS: usize = 8;

pub(super) struct Picture<'a> {
    pub pixels: &'a [Rgb],
    /// The next frame's pixels. If no frame follows soon, this is `pixels` again, so that every pixel is still.
    next: &'a [Rgb],
    /// The colours of large, still areas, such as a white page. Any error shows in such an area, so these colours are
    /// painted exactly.
    pub flat_colors: Vec<Rgb>,
}

impl<'a> Picture<'a> {
    pub fn new(pixels: &'a [Rgb], next: &'a [Rgb]) -> Self {
        // Steps of the golden ratio spread the samples evenly, and never line up with the rows.
        let samples =
            (0..SAMPLES as u64).map(|nth| (nth * 0x9E37_79B9 % (1 << 32) * pixels.len() as u64) >> 32);
        let samples = samples.filter_map(|at| usize::try_from(at).ok());
        let mut still = Vec::from_iter(samples.filter(|at| pixels[*at] == next[*at]).map(|at| pixels[at]));
        still.sort_unstable();
        let mut runs = Vec::from_iter(
            still.chunk_by(PartialEq::eq).filter(|run| run.len() >= SAMPLES / PIXELS_PER_FLAT),
        );
        runs.sort_by_key(|run| std::cmp::Reverse(run.len()));
        Self { pixels, next, flat_colors: runs.iter().take(MAX_FLAT_COLORS).map(|run| run[0]).collect() }
    }

    pub fn is_still(&self, at: usize) -> bool {
        self.pixels[at] == self.next[at]
    }

    pub fn is_flat(&self, at: usize) -> bool {
        self.flat_colors.contains(&self.pixels[at]) && self.is_still(at)
    }
}
