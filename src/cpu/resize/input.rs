//! Sums the rows that a row of the picture covers.

use super::Pixel;
use crate::cpu::bits::{Reciprocal, float};
use crate::cpu::raw::RawTexels;
use crate::cpu::strip::{MakeStrip, Strip, new_strip, strips, vectorized};
use crate::cpu::transfer;
use crate::format::texel::Domain;
use crate::plan::Plan;
use crate::plan::pass::Resolve;
use crate::plan::stage::Stage;

/// Where the pixels come from.
pub(in crate::cpu) enum ResizeInput<'a> {
    Pass(EarlierPass<'a>),
    /// Texels of four bytes, with no strip between.
    Bytes(ByteTexels<'a>),
}

pub(in crate::cpu) struct EarlierPass<'a> {
    pixels: Box<dyn MakeStrip + 'a>,
    strip: Box<Strip>,
    /// The latest row, which the next row of the picture may cover too.
    row: Vec<Pixel>,
    y: Option<u32>,
}

pub(in crate::cpu) struct ByteTexels<'a> {
    raw: &'a RawTexels<'a>,
    /// Each channel's byte.
    places: [usize; 4],
    /// `None` if the codes only become floats.
    tables: Option<Box<ByteTables>>,
    needs_last_byte: bool,
}

/// For each byte of a texel and each code, a pixel with that channel's value and no other bit set.
#[repr(align(16))]
struct ByteTables([[[u32; 4]; 256]; 4]);

impl<'a> ResizeInput<'a> {
    pub fn pass(earlier: impl MakeStrip + 'a) -> Self {
        Self::Pass(EarlierPass { pixels: Box::new(earlier), strip: new_strip(), row: Vec::new(), y: None })
    }

    /// The plan's first pass, if that only sends each byte of a texel through its own stages.
    pub fn bytes(plan: &Plan, raw: &'a RawTexels<'a>) -> Option<Self> {
        let (texel, stages) = (plan.image.texel, &plan.passes[0].stages);
        let is_simple = matches!(plan.resolve(), Resolve::One(_)) && stages.iter().all(Stage::is_per_channel);
        let places = texel.byte_places().filter(|_| is_simple)?;
        let tables = (*stages != [Stage::ToFloat(Domain::Unorm)]).then(|| {
            let mut tables = Box::new(ByteTables([[[0; 4]; 256]; 4]));
            for (place, values) in places.into_iter().zip(&*transfer::apply_to_every_byte(stages, texel)) {
                tables.0[place].iter_mut().zip(&values.0).for_each(|(entry, value)| entry[place] = *value);
            }
            tables
        });
        let needs_last_byte =
            places.into_iter().zip(plan.channels_needed()).any(|channel| channel == (3, true));
        Some(Self::Bytes(ByteTexels { raw, places, tables, needs_last_byte }))
    }

    /// Where each of R, G, B and A lies in a [`Pixel`].
    pub(super) fn places(&self) -> [usize; 4] {
        match self {
            Self::Pass(_) => [0, 1, 2, 3],
            Self::Bytes(texels) => texels.places,
        }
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
        let ByteTexels { raw, tables, needs_last_byte, .. } = match self {
            Self::Bytes(texels) => texels,
            Self::Pass(earlier) => {
                let values = earlier.row(y, sums.len()).as_flattened();
                let terms = sums.as_flattened_mut().iter_mut().zip(values);
                return vectorized!(terms.for_each(|(sum, value)| *sum = add(*sum, *value)));
            }
        };
        let bytes = raw.row(&raw.samples[0], y);
        match (tables, needs_last_byte) {
            (Some(tables), true) => tables.add_row::<4>(bytes.as_chunks().0, sums, add),
            (Some(tables), false) => tables.add_row::<3>(bytes.as_chunks().0, sums, add),
            (None, _) => vectorized!(for (sum, code) in sums.as_flattened_mut().iter_mut().zip(bytes) {
                *sum = add(*sum, Reciprocal::BYTE.times((*code).into()));
            }),
        }
    }
}

impl EarlierPass<'_> {
    fn row(&mut self, y: u32, width: usize) -> &[Pixel] {
        if self.y.replace(y) != Some(y) {
            self.row.resize(width, [0.0; 4]);
            for (x, length) in strips(width) {
                self.pixels.make(x, y, length, &mut self.strip);
                let ([r, g, b, a], pixels) = (&*self.strip, &mut self.row[x..][..length]);
                let lanes = r.0.iter().zip(&g.0).zip(&b.0).zip(&a.0);
                vectorized!(for ((((r, g), b), a), pixel) in lanes.zip(pixels) {
                    *pixel = bytemuck::cast([*r, *g, *b, *a]);
                });
            }
        }
        &self.row
    }
}

impl ByteTables {
    /// Kept out of line and at the baseline, where a pixel is one register.
    #[inline(never)]
    fn add_row<const BYTES: usize>(
        &self,
        texels: &[[u8; 4]],
        sums: &mut [Pixel],
        add: impl Fn(f32, f32) -> f32,
    ) {
        for (sum, texel) in sums.iter_mut().zip(texels) {
            let mut value = [0; 4];
            for (table, code) in self.0[..BYTES].iter().zip(texel) {
                value = std::array::from_fn(|place| value[place] | table[usize::from(*code)][place]);
            }
            *sum = std::array::from_fn(|place| add(sum[place], float(value[place])));
        }
    }
}
