//! The general path: pulls strips through a plan's passes. Twin: `shaders/passes.wgsl`.

use std::ops::Range;

use super::encode::RowEncoder;
use super::fetch::{Decoder, Fetch, StencilFetch};
use super::filter::{Convolve, Earlier};
use super::nearest::Nearest;
use super::place::Rows;
use super::raw::RawTexels;
use super::resize::{self, Resizer};
use super::statistics::Accumulator;
use super::strip::{Lanes, MakeStrip, Strip, new_strip, strips};
use super::transfer::StageContext;
use super::{transfer, video};
use crate::plan::pass::PassKind;
use crate::plan::stage::Stage;
use crate::plan::statistics::Statistics;
use crate::plan::{Packing, Plan};

/// Makes the pixels of one pass on demand.
struct PassReader<'a> {
    stages: &'a [Stage],
    channels: StageContext,
    reading: Reading<'a>,
}

enum Reading<'a> {
    Fetch(Fetch<'a>),
    Resize(Resizer<'a>),
    Nearest(Nearest<'a>),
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
            PassKind::Resize(resize) if !resize.averages() => {
                Reading::Nearest(Nearest::new(earlier(), *resize, pass.size[0]))
            }
            PassKind::Resize(resize) => {
                let bytes = (nth == 1).then(|| resize::ResizeInput::bytes(plan, raw)).flatten();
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
        Self { stages: &pass.stages, channels, reading }
    }
}

impl MakeStrip for PassReader<'_> {
    fn make(&mut self, x: usize, y: u32, length: usize, strip: &mut Strip) {
        match &mut self.reading {
            Reading::Fetch(fetch) => fetch.read(x, y, length, strip),
            Reading::Resize(resizer) => resizer.read(x, y, length, strip),
            Reading::Nearest(nearest) => nearest.make(x, y, length, strip),
            Reading::Convolve(convolve) => convolve.read(x, y, strip),
        }
        transfer::apply(self.stages, self.channels.at(x, y), strip);
    }
}

/// Makes the stencil of a `DEPTH_STENCIL` read on demand.
struct StencilReader<'a> {
    source: Box<dyn MakeStrip + 'a>,
    stages: &'a [Stage],
    channels: StageContext,
    strip: Box<Strip>,
}

impl<'a> StencilReader<'a> {
    fn new(plan: &'a Plan, raw: &'a RawTexels<'a>) -> Option<Self> {
        let ((image, stages), plane) = plan.stencil.as_ref().zip(raw.stencil)?;
        let channels = StageContext::new(image.texel, [true, false, false, false]);
        let fetch = StencilFetch { raw, plane, decoder: Decoder::new(image.texel, channels) };
        let source: Box<dyn MakeStrip> = match plan.stencil_resize() {
            Some(resize) => Box::new(Nearest::new(fetch, resize, plan.width())),
            None => Box::new(fetch),
        };
        Some(Self { source, stages, channels, strip: new_strip() })
    }

    fn read(&mut self, x: usize, y: u32, length: usize) -> &Lanes {
        self.source.make(x, y, length, &mut self.strip);
        transfer::apply(self.stages, self.channels, &mut self.strip);
        &self.strip[0]
    }
}

/// Packs `rows` into `planes`, whose first row is the first of them.
pub(super) fn run(plan: &Plan, raw: &RawTexels<'_>, rows: Range<u32>, planes: &mut [Rows<'_>]) -> Statistics {
    let (texel, width) = (plan.image.texel, plan.width() as usize);
    // The encoders take that curve over.
    let without_curve = plan.stages_but_last_srgb_curve();
    let mut pixels = PassReader::new(plan, raw, plan.passes.len() - 1);
    pixels.stages = without_curve.as_deref().unwrap_or(pixels.stages);
    let encoder = |encoding| RowEncoder::new(encoding, texel).with_srgb_curve(without_curve.is_some());
    let mut accumulator = Accumulator::new(plan);
    let mut stencil = StencilReader::new(plan, raw);
    // One for each plane, except that video makes all its planes of one RGB.
    let (mut encoders, mut video) = match plan.output.as_ref().map(|output| output.packing) {
        None => (Vec::new(), None),
        Some(Packing::Packed(encoding)) => (vec![encoder(encoding)], None),
        Some(Packing::Channels(encoding)) => (encoding.components().map(encoder).collect(), None),
        Some(Packing::Planar(planar)) => {
            (vec![encoder(planar.rgb)], Some(video::Packer::new(planar, width, rows.start)))
        }
    };
    let mut strip = new_strip();

    for (row, y) in (0u32..).zip(rows.clone()) {
        for (x, length) in strips(width) {
            pixels.make(x, y, length, &mut strip);
            accumulator
                .iter_mut()
                .for_each(|accumulator| accumulator.add(&strip, length, pixels.channels.at(x, y)));
            let Some(output) = &plan.output else { continue };
            transfer::apply(&output.stages, pixels.channels.at(x, y), &mut strip);
            let stencil = stencil.as_mut().map(|stencil| stencil.read(x, y, length));
            for (encoder, plane) in encoders.iter_mut().zip(&mut *planes) {
                match &mut video {
                    Some(video) => video.take(encoder.words(&strip, None), [x, length], row),
                    None => encoder.write(&strip, stencil, plane, [x, length], row),
                }
            }
        }
        video.iter_mut().for_each(|video| video.end_row(row, y + 1 == rows.end, planes));
    }
    accumulator.map(Accumulator::finish).unwrap_or_default()
}
