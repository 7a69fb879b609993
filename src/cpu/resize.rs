//! The mean of the area that a pixel covers. Twin: `shaders/resize.wgsl`.
//!
//! It holds three rows and no image. Here a pixel's four channels lie together, so that one vector
//! instruction weighs them all, whatever the ratio.

use fearless_simd::prelude::*;
use fearless_simd::{dispatch, f32x4, u32x4};

use super::bits::float;
use super::raw::RawTexels;
use super::strip::{MakeStrip, Strip, level, new_strip, strips, vectorized};
use super::transfer;
use crate::plan::Plan;
use crate::plan::pass::{Resize, Resolve};
use crate::plan::stage::Stage;

type Rgba = [f32; 4];

const BLACK: Rgba = [0.0, 0.0, 0.0, 1.0];

/// Pixels, and which row they are once they are filled.
struct Row {
    y: Option<u32>,
    pixels: Vec<Rgba>,
}

/// Where the pixels come from.
pub(super) enum Input<'a> {
    Pass(Box<dyn MakeStrip + 'a>, Box<Strip>),
    /// Texels of four bytes, with no strip between.
    Bytes(&'a RawTexels<'a>, Box<ByteTables>),
}

/// For each of a texel's bytes, what each code adds to the pixel: the bits of one channel.
pub(super) struct ByteTables([[[u32; 4]; 256]; 4]);

impl<'a> Input<'a> {
    pub fn pass(earlier: impl MakeStrip + 'a) -> Self {
        Self::Pass(Box::new(earlier), new_strip())
    }

    /// The plan's first pass, if that only sends each byte of a texel through its own stages.
    pub fn bytes(plan: &Plan, raw: &'a RawTexels<'a>) -> Option<Self> {
        let (texel, stages) = (plan.image.texel, &plan.passes[0].stages);
        let is_simple = matches!(plan.resolve(), Resolve::One(_)) && stages.iter().all(Stage::is_per_channel);
        let places = texel.byte_places().filter(|_| is_simple)?;
        let mut tables = Box::new(ByteTables([[[0; 4]; 256]; 4]));
        for (channel, lanes) in transfer::apply_to_every_byte(stages, texel).iter().enumerate() {
            tables.0[places[channel]].iter_mut().zip(lanes.0).for_each(|(pixel, bits)| pixel[channel] = bits);
        }
        Some(Self::Bytes(raw, tables))
    }
}

pub(super) struct Resizer<'a> {
    source: Input<'a>,
    resize: Resize,
    /// For each column of the picture, the first that it covers and how many.
    footprints: Vec<[u32; 2]>,
    /// Those of each footprint, one after another.
    weights: Vec<f32>,
    input: Vec<Rgba>,
    /// A row of the input at the picture's width. Two rows of the picture may share it.
    narrowed: Row,
    output: Row,
}

impl<'a> Resizer<'a> {
    /// `width` takes in any bars.
    pub fn new(source: Input<'a>, resize: Resize, width: u32) -> Self {
        let footprints = || (0..resize.to[0]).map(|x| (x, resize.footprint(0, &(x..x + 1))));
        let row = |width: u32| Row { y: None, pixels: vec![BLACK; width as usize] };
        Self {
            source,
            resize,
            footprints: footprints()
                .map(|(_, covered)| [covered.start, covered.end - covered.start])
                .collect(),
            weights: footprints()
                .flat_map(|(x, covered)| covered.map(move |input| resize.coverage(0, x, input)))
                .collect(),
            input: row(resize.from[0]).pixels,
            narrowed: row(resize.to[0]),
            output: row(width),
        }
    }

    pub fn read(&mut self, x: usize, y: u32, length: usize, [r, g, b, a]: &mut Strip) {
        if self.output.y.replace(y) != Some(y) {
            self.make_row(y);
        }
        let lanes = r.0.iter_mut().zip(&mut g.0).zip(&mut b.0).zip(&mut a.0);
        let pixels = &self.output.pixels[x..x + length];
        vectorized!(for ((((r, g), b), a), pixel) in lanes.zip(pixels) {
            [*r, *g, *b, *a] = bytemuck::cast(*pixel);
        });
    }

    fn make_row(&mut self, y: u32) {
        let Resize { to: [width, height], corner: [left, first_row], .. } = self.resize;
        let picture = left as usize..(left + width) as usize;
        let Some(y) = y.checked_sub(first_row).filter(|y| *y < height) else {
            return self.output.pixels[picture].fill(BLACK);
        };
        for (nth, covered) in self.resize.footprint(1, &(y..y + 1)).enumerate() {
            if self.narrowed.y.replace(covered) != Some(covered) {
                self.narrow(covered);
            }
            let weight = self.resize.coverage(1, y, covered);
            let sums = self.output.pixels[picture.clone()].as_flattened_mut();
            let terms = sums.iter_mut().zip(self.narrowed.pixels.as_flattened());
            match nth {
                0 => vectorized!(terms.for_each(|(sum, c)| *sum = c * weight)),
                _ => vectorized!(terms.for_each(|(sum, c)| *sum += c * weight)),
            }
        }
    }

    fn narrow(&mut self, y: u32) {
        let ([from, _], [to, _]) = (self.resize.from, self.resize.to);
        let (is_halved, narrowed) = (from == 2 * to, &mut self.narrowed.pixels);
        let filled = if from == to || is_halved { &mut *narrowed } else { &mut self.input };
        match &mut self.source {
            Input::Bytes(raw, tables) if is_halved => tables.halve(raw.row(&raw.samples[0], y), filled),
            Input::Bytes(raw, tables) => tables.decode(raw.row(&raw.samples[0], y), filled),
            Input::Pass(earlier, strip) => {
                for (x, length) in strips(from as usize) {
                    earlier.make(x, y, length, strip);
                    match is_halved {
                        true => halve(strip, &mut filled[x / 2..][..length / 2]),
                        false => interleave(strip, &mut filled[x..][..length]),
                    }
                }
            }
        }
        if from != to && !is_halved {
            weigh(&self.input, &self.footprints, &self.weights, narrowed);
        }
    }
}

/// Like [`weigh`], these work a pixel at a time.
impl ByteTables {
    #[inline(always)]
    fn pixel(&self, simd: impl Simd, texel: [u8; 4]) -> Rgba {
        let part = |nth: usize| u32x4::simd_from(simd, self.0[nth][usize::from(texel[nth])]);
        bytemuck::cast(<[u32; 4]>::from(part(0) | part(1) | part(2) | part(3)))
    }

    fn decode(&self, texels: &[u8], pixels: &mut [Rgba]) {
        dispatch!(level(), simd => for (pixel, texel) in pixels.iter_mut().zip(texels.as_chunks().0) {
            *pixel = self.pixel(simd, *texel);
        });
    }

    fn halve(&self, texels: &[u8], pixels: &mut [Rgba]) {
        dispatch!(level(), simd => for (pixel, &[left, right]) in pixels.iter_mut().zip(texels.as_chunks().0.as_chunks().0) {
            let [left, right] = [self.pixel(simd, left), self.pixel(simd, right)];
            *pixel = (f32x4::simd_from(simd, left) * 0.5 + f32x4::simd_from(simd, right) * 0.5).into();
        });
    }
}

fn interleave([r, g, b, a]: &Strip, pixels: &mut [Rgba]) {
    let lanes = r.0.iter().zip(&g.0).zip(&b.0).zip(&a.0);
    vectorized!(for ((((r, g), b), a), pixel) in lanes.zip(pixels) {
        *pixel = bytemuck::cast([*r, *g, *b, *a]);
    });
}

/// The commonest ratio, which needs no weights.
fn halve(strip: &Strip, pixels: &mut [Rgba]) {
    let [r, g, b, a] = strip.each_ref().map(|lanes| lanes.0.as_chunks::<2>().0);
    let pairs = r.iter().zip(g).zip(b).zip(a);
    vectorized!(for ((((r, g), b), a), pixel) in pairs.zip(pixels) {
        let mean = |[left, right]: [u32; 2]| float(left) * 0.5 + float(right) * 0.5;
        *pixel = [mean(*r), mean(*g), mean(*b), mean(*a)];
    });
}

/// Kept out of line and at the baseline, where a pixel is one register: wider vectors would only tempt the
/// compiler to gather.
#[inline(never)]
fn weigh(input: &[Rgba], footprints: &[[u32; 2]], mut weights: &[f32], pixels: &mut [Rgba]) {
    for (pixel, &[first, count]) in pixels.iter_mut().zip(footprints) {
        let own;
        (own, weights) = weights.split_at(count as usize);
        let mut sum = [0.0; 4];
        for (value, weight) in input[first as usize..].iter().zip(own) {
            sum = std::array::from_fn(|channel| sum[channel] + value[channel] * weight);
        }
        *pixel = sum;
    }
}
