//! A choice among the pixels of a rectangle.

/// A bit for each pixel, from the low end of each word. Rows follow one another with no gap.
#[derive(Debug)]
pub(crate) struct Mask(Vec<u32>);

impl Mask {
    /// A pixel is chosen if an odd number of `turns` are set up to its own.
    pub fn from_turns(mut turns: Vec<u32>) -> Self {
        let mut before = 0;
        for word in &mut turns {
            *word = [1, 2, 4, 8, 16].into_iter().fold(*word, |bits, shift| bits ^ (bits << shift)) ^ before;
            before = (*word >> 31).wrapping_neg();
        }
        Self(turns)
    }

    pub fn has(&self, pixel: usize) -> bool {
        self.0[pixel / 32] >> (pixel % 32) & 1 == 1
    }

    pub fn bytes(&self) -> &[u8] {
        bytemuck::cast_slice(&self.0)
    }
}
