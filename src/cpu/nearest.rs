//! The input under a pixel's centre. Its lanes pass as they are, whatever they hold. Twin: `shaders/nearest.wgsl`.

use super::strip::{MakeStrip, Strip, new_strip, strips};
use crate::plan::pass::Resize;

pub(super) struct Nearest<'a> {
    earlier: Box<dyn MakeStrip + 'a>,
    resize: Resize,
    /// The column of the input that each column of the picture takes.
    columns: Vec<usize>,
    input: Box<Strip>,
    /// Each channel of one row of the pass, with its bars.
    output: [Vec<u32>; 4],
    /// The row of the input that `output` was made from. With `None` it is all bar.
    input_row: Option<u32>,
}

impl<'a> Nearest<'a> {
    /// `width` takes in any bars.
    pub fn new(earlier: impl MakeStrip + 'a, resize: Resize, width: u32) -> Self {
        Self {
            earlier: Box::new(earlier),
            resize,
            columns: (0..resize.to[0]).map(|x| resize.inputs_of(0, &(x..x + 1)).start as usize).collect(),
            input: new_strip(),
            output: resize.bar.map(|bar| vec![bar; width as usize]),
            input_row: None,
        }
    }

    fn take_row(&mut self, input_row: u32) {
        let (mut columns, mut first) = (&self.columns[..], self.resize.corner[0] as usize);
        for (x, length) in strips(self.resize.from[0] as usize) {
            let within;
            (within, columns) = columns.split_at(columns.partition_point(|column| *column < x + length));
            if within.is_empty() {
                continue;
            }
            self.earlier.make(x, input_row, length, &mut self.input);
            for (output, input) in self.output.iter_mut().zip(&*self.input) {
                output[first..].iter_mut().zip(within).for_each(|(lane, column)| *lane = input.0[column - x]);
            }
            first += within.len();
        }
    }
}

impl MakeStrip for Nearest<'_> {
    fn make(&mut self, x: usize, y: u32, length: usize, strip: &mut Strip) {
        let Resize { to: [_, height], corner: [_, first_row], bar, .. } = self.resize;
        let in_picture = y.checked_sub(first_row).filter(|y| *y < height);
        let input_row = in_picture.map(|y| self.resize.inputs_of(1, &(y..y + 1)).start);
        if std::mem::replace(&mut self.input_row, input_row) != input_row {
            match input_row {
                Some(input_row) => self.take_row(input_row),
                None => self.output.iter_mut().zip(bar).for_each(|(output, bar)| output.fill(bar)),
            }
        }
        for (lanes, output) in strip.iter_mut().zip(&self.output) {
            lanes.0[..length].copy_from_slice(&output[x..x + length]);
        }
    }
}
