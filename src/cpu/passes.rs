//! The general path: pulls strips through a plan's passes. Twin: `shaders/passes.wgsl`.

use std::ops::Range;

use super::encode::Encoder;
use super::fetch::{Decoder, Fetch};
use super::filter::{Convolve, Earlier};
use super::place::Rows;
use super::raw::RawTexels;
use super::resize::{self, Resizer};
use super::statistics::Accumulator;
use super::strip::{MakeStrip, Strip, new_strip, strips};
use super::transfer::StageContext;
use super::{transfer, video};
use crate::plan::pass::{Pass, PassKind};
use crate::plan::statistics::Statistics;
use crate::plan::{Packing, Plan};

/// Makes the pixels of one pass on demand.
struct PassReader<'a> {
    pass: &'a Pass,
    channels: StageContext,
    reading: Reading<'a>,
}

enum Reading<'a> {
    Fetch(Fetch<'a>),
    Resize(Resizer<'a>),
    Convolve(Convolve<'a>),
}

impl<'a> PassReader<'a> {
    fn new(plan: &'a Plan, raw: &'a RawTexels<'a>, nth: usize) -> Self {
        let (pass, texel) = (&plan.passes[nth], plan.image.texel);
        let channels = StageContext::new(texel, plan.channels_needed());
        let earlier = || Self::new(plan, raw, nth - 1);
        let reading = match &pass.kind {
            PassKind::Fetch(resolve, stages) => {
                Reading::Fetch(Fetch::new(raw, texel, channels, *resolve, stages))
            }
            PassKind::Copy => return earlier(),
            PassKind::Resize(resize) => {
                let bytes = (nth == 1).then(|| resize::ResizeInput::bytes(plan, raw, resize)).flatten();
                Reading::Resize(Resizer::new(
                    bytes.unwrap_or_else(|| resize::ResizeInput::pass(earlier())),
                    *resize,
                    pass.size[0],
                ))
            }
            PassKind::Convolve(filter) => {
                Reading::Convolve(Convolve::new(Earlier::new(earlier(), plan.passes[nth - 1].size), filter))
            }
        };
        Self { pass, channels, reading }
    }
}

impl MakeStrip for PassReader<'_> {
    fn make(&mut self, x: usize, y: u32, length: usize, strip: &mut Strip) {
        match &mut self.reading {
            Reading::Fetch(fetch) => fetch.read(x, y, length, strip),
            Reading::Resize(resizer) => resizer.read(x, y, length, strip),
            Reading::Convolve(convolve) => convolve.read(x, y, strip),
        }
        let place = [u32::try_from(x).unwrap_or(u32::MAX), y];
        transfer::apply(&self.pass.stages, self.channels.at(place), strip);
    }
}

/// Packs `rows` into `planes`, whose first row is the first of them.
pub(super) fn run(plan: &Plan, raw: &RawTexels<'_>, rows: Range<u32>, planes: &mut [Rows<'_>]) -> Statistics {
    let (texel, width) = (plan.image.texel, plan.width() as usize);
    let mut pixels = PassReader::new(plan, raw, plan.passes.len() - 1);
    let mut accumulator = Accumulator::new(plan);
    let mut output =
        plan.output.as_ref().map(|output| (output, Encoder::new(output.packing.encoding(), texel)));
    let first_only = StageContext::new(texel, [true, false, false, false]);
    let mut stencil =
        plan.stencil.as_ref().zip(raw.stencil).map(|((image, stages), plane)| {
            (Decoder::new(image.texel, first_only), stages, plane, new_strip())
        });
    let mut video = plan.output.as_ref().and_then(|output| match output.packing {
        Packing::Planar(planar) => Some(video::Packer::new(planar, width)),
        Packing::Packed(_) => None,
    });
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
            match &mut video {
                Some(video) => video.take(encoder.words(&strip, None), [x, length], row),
                None => encoder.write(&strip, stencil, &mut planes[0], [x, length], row),
            }
        }
        video.iter_mut().for_each(|video| video.end_row(row, y + 1 == rows.end, planes));
    }
    accumulator.map(Accumulator::finish).unwrap_or_default()
}
