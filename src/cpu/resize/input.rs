//! Sums the rows that a row of the picture covers.

use super::Pixel;
use crate::cpu::bits::Reciprocal;
use crate::cpu::raw::RawTexels;
use crate::cpu::strip::{MakeStrip, Strip, new_strip, strips, vectorized};
use crate::cpu::transfer;
use crate::format::texel::Domain;
use crate::plan::Plan;
use crate::plan::pass::Resolve;
use crate::plan::stage::Stage;

pub(in crate::cpu) struct ResizeInput<'a> {
    source: Source<'a>,
    /// Where each of R, G, B and A lies in a [`Pixel`].
    pub(super) places: [usize; 4],
    /// The latest row, which the next row of the picture may cover too.
    row: Vec<Pixel>,
    y: Option<u32>,
}

enum Source<'a> {
    Pass(Box<dyn MakeStrip + 'a>, Box<Strip>),
    /// Texels of four bytes, whose codes only become floats.
    Codes(&'a RawTexels<'a>),
    /// The same, whose bytes each go through a table.
    Tables(&'a RawTexels<'a>, Box<ByteTables>),
}

#[repr(align(16))]
struct ByteTables {
    /// For each byte of a texel and each code, a pixel with that channel's value and no other bit set.
    entries: [[[u32; 4]; 256]; 4],
    needs_last_byte: bool,
}

impl<'a> ResizeInput<'a> {
    fn new(source: Source<'a>, places: [usize; 4]) -> Self {
        Self { source, places, row: Vec::new(), y: None }
    }

    pub fn pass(earlier: impl MakeStrip + 'a) -> Self {
        Self::new(Source::Pass(Box::new(earlier), new_strip()), [0, 1, 2, 3])
    }

    /// The plan's first pass, if that only sends each byte of a texel through its own stages.
    pub fn bytes(plan: &Plan, raw: &'a RawTexels<'a>) -> Option<Self> {
        let (texel, stages) = (plan.image.texel, &plan.passes[0].stages);
        let is_simple = matches!(plan.resolve(), Resolve::One(_)) && stages.iter().all(Stage::is_per_channel);
        let places = texel.byte_places().filter(|_| is_simple)?;
        if *stages == [Stage::ToFloat(Domain::Unorm)] {
            return Some(Self::new(Source::Codes(raw), places));
        }
        let needs_last_byte =
            places.into_iter().zip(plan.channels_needed()).any(|channel| channel == (3, true));
        let mut tables = Box::new(ByteTables { entries: [[[0; 4]; 256]; 4], needs_last_byte });
        for (place, values) in places.into_iter().zip(&*transfer::apply_to_every_byte(stages, texel)) {
            tables.entries[place].iter_mut().zip(&values.0).for_each(|(entry, value)| entry[place] = *value);
        }
        Some(Self::new(Source::Tables(raw, tables), places))
    }

    /// `rows` come with their weights.
    pub(super) fn sum_rows(&mut self, rows: impl Iterator<Item = (u32, f32)>, sums: &mut [Pixel]) {
        for (nth, (y, weight)) in rows.enumerate() {
            match nth {
                0 => self.add_row(y, sums, move |_, value| value * weight),
                _ => self.add_row(y, sums, move |sum, value| sum + value * weight),
            }
        }
    }

    fn add_row(&mut self, y: u32, sums: &mut [Pixel], add: impl Fn(f32, f32) -> f32) {
        self.row.resize(sums.len(), [0.0; 4]);
        let (is_held, sums) = (self.y.replace(y) == Some(y), sums.as_flattened_mut().iter_mut());
        match &mut self.source {
            // Converting codes again is quicker than storing and loading a row of floats.
            Source::Codes(raw) => {
                let terms = sums.zip(raw.row(&raw.samples[0], y));
                return vectorized!(for (sum, code) in terms {
                    *sum = add(*sum, Reciprocal::BYTE.times((*code).into()));
                });
            }
            _ if is_held => {}
            Source::Tables(raw, tables) => {
                tables.look_up(raw.row(&raw.samples[0], y).as_chunks().0, &mut self.row)
            }
            Source::Pass(earlier, strip) => {
                for (x, length) in strips(self.row.len()) {
                    earlier.make(x, y, length, strip);
                    interleave(strip, &mut self.row[x..][..length]);
                }
            }
        }
        let terms = sums.zip(self.row.as_flattened());
        vectorized!(terms.for_each(|(sum, value)| *sum = add(*sum, *value)));
    }
}

fn interleave([r, g, b, a]: &Strip, pixels: &mut [Pixel]) {
    let lanes = r.0.iter().zip(&g.0).zip(&b.0).zip(&a.0);
    vectorized!(for ((((r, g), b), a), pixel) in lanes.zip(pixels) {
        *pixel = bytemuck::cast([*r, *g, *b, *a]);
    });
}

impl ByteTables {
    /// Kept out of line and at the baseline, where a pixel is one register.
    #[inline(never)]
    fn look_up(&self, texels: &[[u8; 4]], pixels: &mut [Pixel]) {
        match self.needs_last_byte {
            true => self.look_up_bytes::<4>(texels, pixels),
            false => self.look_up_bytes::<3>(texels, pixels),
        }
    }

    #[inline(always)]
    fn look_up_bytes<const BYTES: usize>(&self, texels: &[[u8; 4]], pixels: &mut [Pixel]) {
        for (pixel, texel) in pixels.iter_mut().zip(texels) {
            let mut value = [0; 4];
            for (table, code) in self.entries[..BYTES].iter().zip(texel) {
                value = std::array::from_fn(|place| value[place] | table[usize::from(*code)][place]);
            }
            *pixel = value.map(f32::from_bits);
        }
    }
}
