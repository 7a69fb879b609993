//! The mean of the area that a pixel covers. Twin: `shaders/resize.wgsl`.
//!
//! It holds three rows and no image. Here a pixel's four channels lie together, so that one vector
//! instruction weighs them all, whatever the ratio.

use super::bits::float;
use super::raw::RawTexels;
use super::strip::{MakeStrip, Strip, new_strip, strips, vectorized};
use super::transfer;
use crate::plan::Plan;
use crate::plan::pass::{Resize, Resolve};
use crate::plan::stage::Stage;

type Rgba = [f32; 4];

fn bar_color(resize: &Resize) -> [f32; 4] {
    resize.bar.map(float)
}

/// Pixels, and which row they are once they are filled.
struct PixelRow {
    y: Option<u32>,
    pixels: Vec<Rgba>,
}

/// Where the pixels come from.
pub(super) enum ResizeInput<'a> {
    Pass(Box<dyn MakeStrip + 'a>, Box<Strip>),
    /// Texels of four bytes, with no strip between.
    Bytes(&'a RawTexels<'a>, Box<ByteTables>),
}

/// What each code of a texel's byte adds to its channel of a pixel.
pub(super) struct ByteTables {
    shares: [[f32; 256]; 4],
    /// Each channel's byte.
    places: [usize; 4],
    has_alpha: bool,
    /// The texels that are summed into a pixel. For a ratio that is not whole it is 1, and they are weighed later.
    run: u32,
}

impl<'a> ResizeInput<'a> {
    pub fn pass(earlier: impl MakeStrip + 'a) -> Self {
        Self::Pass(Box::new(earlier), new_strip())
    }

    /// The plan's first pass, if that only sends each byte of a texel through its own stages.
    pub fn bytes(plan: &Plan, raw: &'a RawTexels<'a>, resize: &Resize) -> Option<Self> {
        let (texel, stages) = (plan.image.texel, &plan.passes[0].stages);
        let is_simple = matches!(plan.resolve(), Resolve::One(_)) && stages.iter().all(Stage::is_per_channel);
        let places = texel.byte_places().filter(|_| is_simple)?;
        let (run, weight) = match resize.from[0].is_multiple_of(resize.to[0]) {
            true => (resize.reach()[0], resize.coverage(0, 0, 0)),
            false => (1, 1.0),
        };
        let values = transfer::apply_to_every_byte(stages, texel);
        let shares = values.each_ref().map(|lanes| std::array::from_fn(|code| float(lanes.0[code]) * weight));
        Some(Self::Bytes(
            raw,
            Box::new(ByteTables { shares, places, has_alpha: plan.channels_needed()[3], run }),
        ))
    }
}

pub(super) struct Resizer<'a> {
    source: ResizeInput<'a>,
    resize: Resize,
    /// For each column of the picture, the first that it covers and how many.
    footprints: Vec<[u32; 2]>,
    /// Those of each footprint, one after another.
    weights: Vec<f32>,
    input: Vec<Rgba>,
    /// A row of the input at the picture's width. Two rows of the picture may share it.
    narrowed: PixelRow,
    output: PixelRow,
}

impl<'a> Resizer<'a> {
    /// `width` takes in any bars.
    pub fn new(source: ResizeInput<'a>, resize: Resize, width: u32) -> Self {
        let footprints = || (0..resize.to[0]).map(|x| (x, resize.inputs_of(0, &(x..x + 1))));
        let row = |width: u32| PixelRow { y: None, pixels: vec![bar_color(&resize); width as usize] };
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
            return self.output.pixels[picture].fill(bar_color(&self.resize));
        };
        for (nth, covered) in self.resize.inputs_of(1, &(y..y + 1)).enumerate() {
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
        let is_halved = from == 2 * to;
        let needs_weighing = match &self.source {
            ResizeInput::Bytes(_, tables) => from != tables.run * to,
            ResizeInput::Pass(..) => from != to && !is_halved,
        };
        let filled = if needs_weighing { &mut self.input } else { &mut self.narrowed.pixels };
        match &mut self.source {
            ResizeInput::Bytes(raw, tables) => tables.sum(raw.row(&raw.samples[0], y).as_chunks().0, filled),
            ResizeInput::Pass(earlier, strip) => {
                for (x, length) in strips(from as usize) {
                    earlier.make(x, y, length, strip);
                    match is_halved {
                        true => halve(strip, &mut filled[x / 2..][..length / 2]),
                        false => interleave(strip, &mut filled[x..][..length]),
                    }
                }
            }
        }
        if needs_weighing {
            weigh(&self.input, &self.footprints, &self.weights, &mut self.narrowed.pixels);
        }
    }
}

impl ByteTables {
    /// Each arm is compiled for its own constants.
    fn sum(&self, texels: &[[u8; 4]], pixels: &mut [Rgba]) {
        match (self.run as usize, self.has_alpha) {
            (1, _) => self.sum_runs(1, 4, texels, pixels),
            (2, false) => self.sum_runs(2, 3, texels, pixels),
            (2, true) => self.sum_runs(2, 4, texels, pixels),
            (3, false) => self.sum_runs(3, 3, texels, pixels),
            (run, false) => self.sum_runs(run, 3, texels, pixels),
            (run, true) => self.sum_runs(run, 4, texels, pixels),
        }
    }

    #[inline(always)]
    fn sum_runs(&self, run: usize, channels: usize, texels: &[[u8; 4]], pixels: &mut [Rgba]) {
        let places = self.places.map(|place| place % 4);
        for (pixel, texels) in pixels.iter_mut().zip(texels.chunks_exact(run)) {
            // Unlike 0, this changes no sum, so the compiler can leave it out.
            let mut sums = [-0.0; 4];
            for texel in texels {
                for channel in 0..channels {
                    sums[channel] += self.shares[channel][usize::from(texel[places[channel]])];
                }
            }
            *pixel = sums;
        }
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
