//! The mean of the area that a pixel covers. Twin: `shaders/resize.wgsl`.
//!
//! A resize sums the covered rows first, which takes whole vectors, and then narrows that one row. Here a pixel's four
//! channels lie together, so that one vector instruction weighs them all, whatever the ratio.

mod columns;
mod input;

use self::columns::Columns;
pub(super) use self::input::ResizeInput;
use super::strip::{Strip, vectorized};
use crate::plan::pass::Resize;

/// The channels are in the order of [`ResizeInput::places`].
type Pixel = [f32; 4];

pub(super) struct Resizer<'a> {
    input: ResizeInput<'a>,
    resize: Resize,
    columns: Columns,
    /// For each column of the input, the mean of the covered rows. A pixel of zeros follows.
    sums: Vec<Pixel>,
    bar: Pixel,
    row: Vec<Pixel>,
    /// Which row that is, once it is filled.
    y: Option<u32>,
}

impl<'a> Resizer<'a> {
    /// `width` takes in any bars.
    pub fn new(input: ResizeInput<'a>, resize: Resize, width: u32) -> Self {
        let mut bar = [0.0; 4];
        input.places.into_iter().zip(resize.bar).for_each(|(place, lane)| bar[place] = f32::from_bits(lane));
        Self {
            input,
            resize,
            columns: Columns::new(&resize),
            sums: vec![[0.0; 4]; resize.from[0] as usize + 1],
            bar,
            row: vec![bar; width as usize],
            y: None,
        }
    }

    pub fn read(&mut self, x: usize, y: u32, length: usize, strip: &mut Strip) {
        if self.y.replace(y) != Some(y) {
            self.make_row(y);
        }
        let mut channel_at = [0; 4];
        for (channel, place) in self.input.places.into_iter().enumerate() {
            channel_at[place] = channel;
        }
        let [first, second, third, fourth] =
            strip.get_disjoint_mut(channel_at).expect("each channel has a place of its own");
        let lanes = first.0.iter_mut().zip(&mut second.0).zip(&mut third.0).zip(&mut fourth.0);
        let pixels = &self.row[x..x + length];
        vectorized!(for ((((first, second), third), fourth), pixel) in lanes.zip(pixels) {
            [*first, *second, *third, *fourth] = bytemuck::cast(*pixel);
        });
    }

    fn make_row(&mut self, y: u32) {
        let resize @ Resize { from: [input_width, _], to: [width, height], corner: [left, top], .. } =
            self.resize;
        let picture = &mut self.row[left as usize..(left + width) as usize];
        let Some(y) = y.checked_sub(top).filter(|y| *y < height) else { return picture.fill(self.bar) };
        let covered = resize.inputs_of(1, &(y..y + 1)).map(|row| (row, resize.coverage(1, y, row)));
        self.input.sum_rows(covered, &mut self.sums[..input_width as usize]);
        self.columns.narrow(&self.sums, picture);
    }
}
