//! Takes a row to the picture's width.

use super::Pixel;
use crate::cpu::strip::vectorized;
use crate::plan::pass::Resize;

/// A column of the input, and its share in a pixel.
#[derive(Clone, Copy)]
struct Tap {
    column: u32,
    weight: f32,
}

pub(super) struct Columns {
    /// As many for each pixel. Spare ones take the zeros after the row, since 0 times an infinite neighbour is NaN.
    taps: Vec<Tap>,
    taps_a_pixel: usize,
}

impl Columns {
    pub fn new(resize: &Resize) -> Self {
        let footprints = (0..resize.to[0]).map(|x| (x, resize.inputs_of(0, &(x..x + 1))));
        let taps_a_pixel = footprints.clone().map(|(_, covered)| covered.len()).max().unwrap_or(1);
        let mut taps =
            vec![Tap { column: resize.from[0], weight: 0.0 }; taps_a_pixel * resize.to[0] as usize];
        for (taps, (x, covered)) in taps.chunks_exact_mut(taps_a_pixel).zip(footprints) {
            for (tap, column) in taps.iter_mut().zip(covered) {
                *tap = Tap { column, weight: resize.coverage(0, x, column) };
            }
        }
        Self { taps, taps_a_pixel }
    }

    /// Each arm is unrolled for its own count.
    pub fn narrow(&self, input: &[Pixel], pixels: &mut [Pixel]) {
        vectorized!(match self.taps_a_pixel {
            2 => self.weigh(2, input, pixels),
            3 => self.weigh(3, input, pixels),
            4 => self.weigh(4, input, pixels),
            taps => self.weigh(taps, input, pixels),
        });
    }

    #[inline(always)]
    fn weigh(&self, taps_a_pixel: usize, input: &[Pixel], pixels: &mut [Pixel]) {
        for (pixel, taps) in pixels.iter_mut().zip(self.taps.chunks_exact(taps_a_pixel)) {
            let mut sum = [0.0; 4];
            for Tap { column, weight } in taps {
                let value = input[*column as usize];
                sum = std::array::from_fn(|channel| sum[channel] + value[channel] * weight);
            }
            *pixel = sum;
        }
    }
}
