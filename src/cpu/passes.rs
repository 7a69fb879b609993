//! The general path: pulls strips through a plan's passes. Twin: `shaders/passes.wgsl`.

use std::ops::Range;

use super::encode::Encoder;
use super::fetch::{Decoder, Fetch};
use super::filter::{Convolve, Earlier, ShrinkX};
use super::place::Rows;
use super::raw::RawTexels;
use super::statistics::Accumulator;
use super::strip::{MakeStrip, Strip, new_strip, strips};
use super::transfer::Channels;
use super::{transfer, video};
use crate::plan::pass::{Pass, PassKind};
use crate::plan::statistics::Statistics;
use crate::plan::{Output, Packing, Plan};

/// Makes the pixels of one pass on demand.
struct PassReader<'a> {
    pass: &'a Pass,
    channels: Channels,
    reading: Reading<'a>,
}

enum Reading<'a> {
    Fetch(Fetch<'a>),
    ShrinkX(ShrinkX<'a>),
    ShrinkY(Box<Earlier<'a>>),
    Convolve(Convolve<'a>),
}

impl<'a> PassReader<'a> {
    fn new(plan: &'a Plan, raw: &'a RawTexels<'a>, nth: usize) -> Self {
        let (pass, texel) = (&plan.passes[nth], plan.image.texel);
        let channels = Channels::new(texel, plan.channels_needed());
        let earlier = || Earlier::new(Self::new(plan, raw, nth - 1), plan.passes[nth - 1].size);
        let reading = match &pass.kind {
            PassKind::Fetch(resolve) => Reading::Fetch(Fetch::new(raw, texel, channels, *resolve)),
            PassKind::Shrink { axis: 0 } => Reading::ShrinkX(ShrinkX::new(earlier(), pass.size[0])),
            PassKind::Shrink { .. } => Reading::ShrinkY(earlier()),
            PassKind::Convolve(filter) => Reading::Convolve(Convolve::new(earlier(), filter)),
        };
        Self { pass, channels, reading }
    }
}

impl MakeStrip for PassReader<'_> {
    fn make(&mut self, x: usize, y: u32, length: usize, strip: &mut Strip) {
        match &mut self.reading {
            Reading::Fetch(fetch) => fetch.read(x, y, length, strip),
            Reading::ShrinkX(shrink) => shrink.read(x, y, length, strip),
            Reading::ShrinkY(earlier) => earlier.shrink_y(self.pass.size[1], x, y, length, strip),
            Reading::Convolve(convolve) => convolve.read(x, y, strip),
        }
        transfer::apply(&self.pass.stages, self.channels, strip);
    }
}

/// Packs `rows` into `planes`, whose first row is the first of them.
pub(super) fn run(plan: &Plan, raw: &RawTexels<'_>, rows: Range<u32>, planes: &mut [Rows<'_>]) -> Statistics {
    let (texel, width) = (plan.image.texel, plan.width() as usize);
    let mut pixels = PassReader::new(plan, raw, plan.passes.len() - 1);
    let mut accumulator = Accumulator::new(plan);
    let mut output =
        plan.output.as_ref().map(|output| (output, Encoder::new(output.packing.encoding(), texel)));
    let first_only = Channels::new(texel, [true, false, false, false]);
    let mut stencil =
        plan.stencil.as_ref().zip(raw.stencil).map(|((image, stages), plane)| {
            (Decoder::new(image.texel, first_only), stages, plane, new_strip())
        });
    // Video is made from two rows of RGBX.
    let mut rgbx = [(); 2].map(|()| vec![0u32; if plan.layout.yuv().is_some() { width } else { 0 }]);
    let mut strip = new_strip();

    for (row, y) in (0u32..).zip(rows.clone()) {
        for (x, length) in strips(width) {
            pixels.make(x, y, length, &mut strip);
            accumulator.iter_mut().for_each(|accumulator| accumulator.add(&strip, length, pixels.channels));
            let Some((output, encoder)) = &mut output else { continue };
            transfer::apply(&output.stages, pixels.channels, &mut strip);
            let stencil = stencil.as_mut().map(|(decoder, stages, plane, indices)| {
                decoder.decode(raw.row(plane, y), x, length, indices);
                transfer::apply(*stages, first_only, indices);
                &indices[0]
            });
            match output.packing {
                Packing::Planar(_) => rgbx[row as usize % 2][x..x + length]
                    .copy_from_slice(&encoder.words(&strip, None)[0].0[..length]),
                Packing::Packed(_) => encoder.write(&strip, stencil, &mut planes[0], [x, length], row),
            }
        }
        if let Some((Output { packing: Packing::Planar(planar), .. }, _)) = &output
            && (row % 2 == 1 || y + 1 == rows.end)
        {
            let lower = (row % 2 == 1).then(|| bytemuck::cast_slice(&rgbx[1]));
            video::pack_pair(&planar.coefficients, bytemuck::cast_slice(&rgbx[0]), lower, planes, row & !1);
        }
    }
    accumulator.map(Accumulator::finish).unwrap_or_default()
}
