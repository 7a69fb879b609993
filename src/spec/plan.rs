//! A validated read, with every decision made.

use std::ops::Range;

use super::encoding::{Encoding, Rules};
use super::format::{Class, Format, Type};
use super::framebuffer::{Framebuffer, Image};
use super::imaging::{ColorTable, Flow};
use super::layout::Layout;
use super::options::{Clamp, Origin, Rect, RowOrder, Samples, SignedRule, Srgb};
use super::pass::{Convolution, Gather, Pass, Resolve};
use super::profile::Profile;
use super::request::Request;
use super::stage::{Chain, Stage};
use super::statistics::Wanted;
use super::table::{Table, Words};
use super::texel::{Domain, Texel, fields};
use super::video::{self, Coefficients};
use super::{srgb, validate};
use crate::Result;

/// ```text
/// image ─► pass ─► pass … ─┬─► output stages ─► encoding ─► layout
///                          └─► statistics
/// ```
#[derive(Clone, Debug)]
pub(crate) struct Plan {
    pub image: Image,
    /// The stencil of a `DEPTH_STENCIL` read, and its stages.
    pub stencil: Option<(Image, Vec<Stage>)>,
    /// At least one. The first fetches.
    pub passes: Vec<Pass>,
    pub statistics: Wanted,
    /// Makes floats of what the last pass leaves, for the statistics.
    pub statistics_stages: Vec<Stage>,
    /// `None` after a sink.
    pub output: Option<Output>,
    pub layout: Layout,
}

#[derive(Clone, Debug)]
pub(crate) struct Output {
    pub stages: Vec<Stage>,
    /// For video, the RGB8 that the coefficients weigh.
    pub encoding: Encoding,
    pub video: Option<Coefficients>,
}

impl Plan {
    pub fn new(framebuffer: &Framebuffer, request: &Request) -> Result<Self> {
        let (format, ty) = validate::arguments(request)?;
        framebuffer.check_complete()?;
        validate::pair(format, ty)?;
        let (image, stencil) = validate::images(framebuffer, format)?;
        validate::source(request, format, ty, &image)?;
        Self::build(request, format, ty, image, stencil)
    }

    /// A read of one sample of some texels, top row first, in the layout that a copy would give.
    pub fn extraction(image: &Image, area: Rect, sample: u32) -> Result<Self> {
        let Texel { format, ty, .. } = image.texel;
        let [x, y, width, height] = [area.x, area.y, area.width, area.height].map(u32::cast_signed);
        let request = Request::new(format, ty)
            .origin(Origin::UpperLeft)
            .row_order(RowOrder::TopDown)
            .rect(x, y, width, height)
            .clamp(Clamp::Off)
            .samples(Samples::One(sample));
        let mut plan = Self::build(&request, format, ty, image.clone(), None)?;
        // Depth is clamped by the read that the texels are for.
        plan.output.iter_mut().for_each(|output| output.stages.clear());
        Ok(plan)
    }

    fn build(
        request: &Request,
        format: Format,
        ty: Type,
        image: Image,
        stencil: Option<Image>,
    ) -> Result<Self> {
        let layout = Layout::new(request, format, ty, image.size)?;
        let (texel, transfer) = (image.texel, &request.transfer);
        let mut builder = Builder::new(request, &image, layout.area);
        match format.class() {
            Class::Integer => {}
            Class::Stencil => builder.chain.transfer_index(transfer, true),
            Class::ColorIndex => builder.chain.transfer_index(transfer, false),
            Class::Depth | Class::DepthStencil => builder.chain.scale_bias(transfer.depth),
            Class::Color | Class::Luminance | Class::Video => {
                builder.color_options();
                builder.color_transfer();
                builder.imaging();
            }
        }
        let (passes, mut chain) = builder.finish();

        let imaging = request.imaging_for(format);
        let statistics = imaging.map_or_else(Wanted::default, |imaging| Wanted {
            bins: imaging.histogram.map_or(0, |(bins, _)| bins),
            minmax: imaging.minmax.is_some() && !matches!(imaging.histogram, Some((_, Flow::Sink))),
        });
        let mut for_statistics = chain.clone();
        if statistics.any() {
            for_statistics.make_float();
        }
        let output = (!imaging.is_some_and(|imaging| imaging.has_sink())).then(|| {
            let video = layout.yuv().map(video::coefficients);
            let packed = if video.is_some() { Format::Rgb } else { format };
            let encoding = Encoding::new(&mut chain, texel, packed, ty, rules(request, &image));
            Output { stages: chain.take(), encoding, video }
        });
        let stencil = stencil.map(|stencil| {
            let mut chain = Chain::new(Domain::Index);
            chain.transfer_index(transfer, true);
            (stencil, chain.take())
        });
        Ok(Self {
            image,
            stencil,
            passes,
            statistics,
            statistics_stages: for_statistics.take(),
            output,
            layout,
        })
    }

    /// The pixels in a row of the last pass.
    pub fn width(&self) -> u32 {
        self.layout.written.width
    }

    /// The rows of the last pass; none if it has no pixels.
    pub fn rows(&self) -> Range<u32> {
        0..if self.width() == 0 { 0 } else { self.layout.written.height }
    }

    /// The rows that a band starts on a multiple of.
    pub fn row_granule(&self) -> u32 {
        if self.layout.yuv().is_some() { 2 } else { 1 }
    }

    pub fn is_bottom_up(&self) -> bool {
        self.layout.row_order() == RowOrder::BottomUp
    }

    pub fn resolve(&self) -> Resolve {
        match self.passes[0].gather {
            Gather::Fetch(resolve) => resolve,
            _ => Resolve::One(0),
        }
    }

    /// The samples of the main image that the fetch reads. Stencil beside it takes the first.
    pub fn samples(&self) -> Range<u32> {
        match self.resolve() {
            Resolve::One(sample) => sample..sample + 1,
            _ => 0..self.image.samples(),
        }
    }

    /// The rows of the first pass that some rows of the last one need.
    pub fn fetched_rows(&self, rows: &Range<u32>) -> Range<u32> {
        let pairs = self.passes.windows(2).rev();
        pairs.fold(rows.clone(), |rows, pair| pair[1].input_rows(&rows, pair[0].size[1]))
    }

    /// The texels that some rows of the first pass read, measured from the texture's top left.
    pub fn area_of(&self, rows: &Range<u32>) -> Rect {
        let area = self.layout.area;
        let top = if self.is_bottom_up() { area.height - rows.end } else { rows.start };
        Rect { y: area.y + top, height: rows.end - rows.start, ..area }
    }

    /// The stages from texel to encoding, if each pixel comes from one sample of one texel and
    /// nothing else is wanted.
    pub fn per_texel(&self) -> Option<(impl Iterator<Item = &Stage> + Clone, &Output)> {
        let ([pass], Some(output)) = (&self.passes[..], &self.output) else { return None };
        let simple =
            matches!(self.resolve(), Resolve::One(_)) && self.stencil.is_none() && !self.statistics.any();
        simple.then_some((pass.stages.iter().chain(&output.stages), output))
    }

    /// Which of R, G, B and A the result depends on.
    pub fn channels_needed(&self) -> [bool; 4] {
        if !self.image.is_color() {
            return [true, false, false, false];
        }
        let independent = self.per_texel().filter(|(stages, _)| stages.clone().all(Stage::is_per_channel));
        std::array::from_fn(|channel| {
            independent
                .as_ref()
                .is_none_or(|(_, output)| output.encoding.format.channels().contains(&channel))
        })
    }

    /// Whether each pixel's bytes are its texel's.
    pub fn is_identity(&self) -> bool {
        let texel = self.image.texel;
        self.per_texel().is_some_and(|(mut stages, Output { encoding, video, .. })| {
            let same_fields =
                encoding.fields().eq(fields(texel.format, texel.ty)) && encoding.keeps_values_of(texel);
            same_fields && encoding.swap == 1 && video.is_none() && stages.next().is_none()
        })
    }
}

fn rules(request: &Request, image: &Image) -> Rules {
    let legacy = request.profile == Profile::Legacy;
    let clamp = match request.clamp {
        _ if legacy || !image.is_color() => true,
        Clamp::FixedOnly => matches!(image.texel.domain, Domain::Unorm | Domain::Index),
        Clamp::On => true,
        Clamp::Off => false,
    };
    let usual = if legacy { SignedRule::Legacy } else { SignedRule::Modern };
    Rules { clamp, signed: request.signed_rule.unwrap_or(usual), store: request.store }
}

/// Turns a request's options into passes.
struct Builder<'a> {
    request: &'a Request,
    texel: Texel,
    passes: Vec<Pass>,
    /// The pass that `chain` is collecting stages for.
    open: Pass,
    chain: Chain,
}

impl<'a> Builder<'a> {
    fn new(request: &'a Request, image: &Image, area: Rect) -> Self {
        let texel = image.texel;
        let resolve = match request.samples.filter(|_| image.samples() > 1) {
            None => Resolve::One(0),
            Some(Samples::One(sample)) => Resolve::One(sample),
            Some(Samples::Average) => Resolve::Average { decode: texel.srgb || request.srgb == Srgb::Decode },
            Some(Samples::Min) => Resolve::Min,
            Some(Samples::Max) => Resolve::Max,
        };
        let mut chain = Chain::new(texel.domain);
        if let Resolve::Average { .. } = resolve {
            chain.note_arithmetic();
        }
        let open =
            Pass { gather: Gather::Fetch(resolve), stages: Vec::new(), size: [area.width, area.height] };
        Self { request, texel, passes: Vec::new(), open, chain }
    }

    fn begin_pass(&mut self, gather: Gather, size: [u32; 2]) {
        self.chain.make_float();
        self.open.stages = self.chain.take();
        self.passes.push(std::mem::replace(&mut self.open, Pass { gather, stages: Vec::new(), size }));
        self.chain.note_arithmetic();
    }

    fn finish(mut self) -> (Vec<Pass>, Chain) {
        self.open.stages = self.chain.take();
        self.passes.push(self.open);
        (self.passes, self.chain)
    }

    /// Downscaling, alpha and sRGB.
    fn color_options(&mut self) {
        let request = self.request;
        let target = request.downscale.unwrap_or(self.open.size);
        let averaged = matches!(self.open.gather, Gather::Fetch(Resolve::Average { .. }));
        // An sRGB texture was blended in linear light, so that is where its values mix.
        let mixes = averaged || request.unpremultiply || target != self.open.size;
        let decode = request.srgb == Srgb::Decode || (self.texel.srgb && mixes);
        let encode = match request.srgb {
            Srgb::Decode => false,
            _ if self.texel.srgb => decode,
            wanted => wanted == Srgb::Encode,
        };
        if decode && !averaged {
            self.chain.curve(&srgb::DECODE);
        }
        for axis in [0, 1] {
            let mut size = self.open.size;
            if std::mem::replace(&mut size[axis], target[axis]) != target[axis] {
                self.begin_pass(Gather::Shrink { axis }, size);
            }
        }
        if request.unpremultiply {
            self.chain.arithmetic(Stage::Unpremultiply);
        }
        if encode {
            self.chain.curve(&srgb::ENCODE);
        }
        if request.opaque {
            self.chain.make_opaque(self.texel);
        }
    }

    fn color_transfer(&mut self) {
        let transfer = &self.request.transfer;
        let maps = |maps: &[Option<Table>; 4]| {
            maps.each_ref().map(|map| Some(map.as_ref().map_or_else(Words::unset, |map| map.0.clone())))
        };
        if self.texel.domain == Domain::Index {
            self.chain.shift_offset(transfer);
            self.chain.lookup(maps(&transfer.index_to_color_maps));
        } else {
            self.chain.scale_bias(transfer.color);
            if transfer.map_color {
                self.chain.lookup(maps(&transfer.color_maps));
            }
        }
    }

    fn imaging(&mut self) {
        let imaging = &self.request.imaging;
        let [before_filter, after_filter, after_matrix] = &imaging.tables;
        self.color_table(before_filter.as_ref());
        if let Some(filter) = &imaging.filter {
            let reduces = filter.shrinkage() != [0, 0];
            for convolution in Convolution::of(filter, self.request.row_order == RowOrder::BottomUp) {
                let taps = [convolution.taps.width, convolution.taps.height];
                let lost = taps.map(|taps| if reduces { taps - 1 } else { 0 });
                let size = [0, 1].map(|axis| self.open.size[axis].saturating_sub(lost[axis]));
                self.begin_pass(Gather::Convolve(convolution), size);
            }
            self.chain.scale_bias(imaging.post_convolution);
        }
        self.color_table(after_filter.as_ref());
        if let Some(matrix) = imaging.matrix {
            self.chain.arithmetic(Stage::Matrix(matrix));
        }
        self.chain.scale_bias(imaging.post_matrix);
        self.color_table(after_matrix.as_ref());
    }

    fn color_table(&mut self, table: Option<&ColorTable>) {
        if let Some(table) = table {
            self.chain
                .lookup(table.0.each_ref().map(|column| column.as_ref().map(|column| column.0.clone())));
        }
    }
}
