//! A validated read, with every decision made.
//!
//! A [`Request`] and the [`Description`] of a source become a [`Plan`], which the routes only carry
//! out. All of it is plain data: nothing here holds a wgpu object.

mod builder;
mod color;
mod conversion;
pub mod description;
mod geometry;
mod inspection;
pub mod layer_run;
mod layers_as_rows;
pub mod pass;
mod placement;
pub mod sheet;
mod srgb_light;
pub mod stage;
pub mod statistics;
pub mod summary;
pub mod tally;
pub mod tiles;
mod validate;
pub mod warnings;

use std::borrow::Cow;
use std::ops::Range;

use self::builder::Builder;
use self::conversion::Rules;
use self::description::{Description, Image};
use self::layer_run::LayerRun;
use self::pass::{Pass, PassKind, Resize, Resolve};
use self::stage::{Chain, Stage};
use self::statistics::StatisticsRequest;
use crate::Result;
use crate::format::color::ColorSpace;
use crate::format::encoding::Encoding;
use crate::format::layout::{Layout, Rect, RowOrder};
use crate::format::texel::{Domain, Texel, fields};
use crate::format::video::Planar;
use crate::format::{Class, Format, Type};
use crate::request::Request;
use crate::request::imaging::Flow;
use crate::request::inspection::Purpose;
use crate::request::options::{Clamp, Origin, Samples, SignedRule};
use crate::request::profile::Profile;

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
    pub statistics: StatisticsRequest,
    /// Makes floats of what the last pass leaves, for the statistics.
    pub statistics_stages: Vec<Stage>,
    /// `None` after a sink.
    pub output: Option<Output>,
    pub layout: Layout,
    /// The request has a rectangle, which may move and be clipped from one frame to the next.
    pub may_move: bool,
    /// The read averages areas or changes the colour space, and so is promised only to within a code.
    pub is_approximate: bool,
    /// The layers that each dispatch takes. See [`in_layers`](Self::in_layers).
    pub run: LayerRun,
    /// Each row of the one pass is a whole layer. See [`with_layers_as_rows`](Self::with_layers_as_rows).
    pub rows_are_layers: bool,
}

#[derive(Clone, Debug)]
pub(crate) struct Output {
    pub stages: Vec<Stage>,
    pub packing: Packing,
}

impl Output {
    /// For the pixels that `chain` leaves.
    fn new(request: &Request, image: &Image, layout: &Layout, mut chain: Chain) -> Self {
        let (format, ty, rules) = (layout.format(), layout.ty(), rules(request, image, layout));
        let mut encode = |format, ty| Encoding::new(&mut chain, image.texel, format, ty, rules);
        let packing = if format.class() == Class::Video {
            let rgb = encode(Format::Rgb, Planar::rgb_type(ty, request.dither));
            Packing::Planar(Planar::new(format, rgb, request.yuv, request.dither))
        } else if request.channels_first && format.channels().len() > 1 {
            Packing::Channels(encode(format, ty))
        } else {
            Packing::Packed(encode(format, ty))
        };
        Self { stages: chain.take(), packing }
    }
}

/// How finished pixels lie in the destination.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Packing {
    /// Whole, one after another.
    Packed(Encoding),
    /// A plane for each of several components.
    Channels(Encoding),
    Planar(Planar),
}

impl Packing {
    /// What each pixel is converted to first.
    pub fn encoding(&self) -> Encoding {
        match *self {
            Self::Packed(encoding)
            | Self::Channels(encoding)
            | Self::Planar(Planar { rgb: encoding, .. }) => encoding,
        }
    }

    /// Whether a pixel takes whole 32-bit words in every plane.
    pub fn fills_words(&self) -> bool {
        match self {
            Self::Packed(encoding) => encoding.pixel_bits().is_multiple_of(32),
            Self::Channels(encoding) => encoding.ty.size() == 4,
            Self::Planar(_) => false,
        }
    }
}

impl Plan {
    pub fn new(description: &Description, request: &Request) -> Result<Self> {
        let (format, ty) = validate::arguments(request)?;
        description.check_complete()?;
        validate::pair(request, format, ty)?;
        validate::is_no_sheet(request)?;
        match request.purpose {
            Purpose::Pixels => {
                let (image, stencil) = validate::images(description, request.class(format))?;
                validate::source(request, format, ty, &image)?;
                Self::build(request, format, ty, image, stencil)
            }
            Purpose::Inspection | Purpose::Sheet => {
                Self::inspection(request, format, ty, description.any_image()?)
            }
            Purpose::Summary => Self::summary(request, description.any_image()?),
        }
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
        let mut plan = Self::build(&request, format, ty, image.plain(), None)?;
        // Depth is clamped by the read that the texels are for.
        plan.output.iter_mut().for_each(|output| output.stages.clear());
        plan.may_move = area != image.visible;
        Ok(plan)
    }

    fn build(
        request: &Request,
        format: Format,
        ty: Type,
        image: Image,
        stencil: Option<Image>,
    ) -> Result<Self> {
        let layout = Layout::new(request, format, ty, image.visible, image.stack)?;
        let (texel, transfer) = (image.texel, &request.transfer);
        let mut builder = Builder::new(request, &image, layout.area, Chain::new(texel.domain));
        request.kept_bits.into_iter().for_each(|bits| builder.chain.push(Stage::KeepBits(bits)));
        match request.class(format) {
            Class::Integer => builder.resize([0; 4]),
            class @ (Class::Stencil | Class::ColorIndex) => {
                builder.resize([0; 4]);
                builder.chain.transfer_index(transfer, class == Class::Stencil);
            }
            Class::Depth | Class::DepthStencil => match request.geometry.measure {
                Some(measure) => {
                    geometry::measure(&mut builder, &request.geometry, measure, &image, &layout)?
                }
                None => builder.depth(),
            },
            Class::Color | Class::Luminance | Class::Video => {
                builder.color_options();
                builder.color_transfer();
                builder.imaging();
            }
        }
        let is_approximate = builder.is_approximate;
        let (passes, chain) = builder.finish();

        let imaging = request.imaging_for(format);
        let statistics = imaging.map_or_else(StatisticsRequest::default, |imaging| StatisticsRequest {
            bins: imaging.histogram.map_or(0, |(bins, _)| bins),
            minmax: imaging.minmax.is_some() && !matches!(imaging.histogram, Some((_, Flow::Sink))),
            summary_channels: 0,
        });
        let mut for_statistics = chain.clone();
        if statistics.any() {
            for_statistics.make_float();
        }
        let output = (!imaging.is_some_and(|imaging| imaging.has_sink()))
            .then(|| Output::new(request, &image, &layout, chain));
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
            may_move: request.rect.is_some(),
            is_approximate,
            run: LayerRun::SINGLE,
            rows_are_layers: false,
        })
    }

    /// The image, then any stencil beside it.
    pub fn images(&self) -> impl Iterator<Item = &Image> {
        std::iter::once(&self.image).chain(self.stencil.iter().map(|(stencil, _)| stencil))
    }

    /// The images of the first layer and of the last. Some devices reach the first in a way of its own.
    pub fn outer_images(&self) -> impl Iterator<Item = Image> {
        let last = self.layout.layers - 1;
        self.images()
            .copied()
            .chain(self.images().filter(move |_| last > 0).map(move |image| image.in_layer(last)))
    }

    /// The layers that are read, counted from the first of them.
    pub fn layers(&self) -> Range<u32> {
        0..self.layout.layers
    }

    /// Itself, or if it takes [each sample](Resolve::Each) by itself, a plan for each.
    pub fn for_each_sample(&self) -> impl Iterator<Item = Cow<'_, Self>> {
        let is_split = self.resolve() == Resolve::Each;
        self.samples().take(if is_split { usize::MAX } else { 1 }).map(move |sample| {
            let mut plan = Cow::Borrowed(self);
            if is_split {
                plan.to_mut().passes[0].kind = PassKind::Fetch(Resolve::One(sample), Vec::new());
            }
            plan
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
        self.layout.format().chroma_subsampling()[1]
    }

    pub fn is_bottom_up(&self) -> bool {
        self.layout.row_order() == RowOrder::BottomUp
    }

    /// Whether a pass's shader reads the texels itself, so that no image is stored before it. A resize that
    /// follows the fetch does. So does a small filter, if the fetch is light enough to repeat for each tap.
    pub fn fetches_in(&self, pass: usize) -> bool {
        match &self.passes[pass].kind {
            PassKind::Fetch(..) => true,
            PassKind::Copy => false,
            _ if pass > 1 => false,
            PassKind::Resize(_) => true,
            PassKind::Convolve(filter) => {
                filter.is_3x3() && self.samples().len() == 1 && self.passes[0].stages.len() <= 1
            }
        }
    }

    /// How the stencil beside depth is resized: as the depth is, with bars of 0.
    pub fn stencil_resize(&self) -> Option<Resize> {
        match self.passes.get(1)?.kind {
            PassKind::Resize(resize) => Some(Resize { bar: [0; 4], ..resize }),
            _ => None,
        }
    }

    pub fn resolve(&self) -> Resolve {
        match self.passes[0].kind {
            PassKind::Fetch(resolve, _) => resolve,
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

    /// The rows of its input that some rows of a pass need.
    pub fn input_rows(&self, pass: usize, rows: &Range<u32>) -> Range<u32> {
        self.passes[pass].input_rows(rows, self.passes[pass.saturating_sub(1)].size[1])
    }

    /// The rows of the first pass that some rows of the last one need.
    pub fn fetched_rows(&self, rows: &Range<u32>) -> Range<u32> {
        (1..self.passes.len()).rev().fold(rows.clone(), |rows, pass| self.input_rows(pass, &rows))
    }

    /// The texels that some rows of the first pass read, measured from the level's top left.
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
        if !self.image.is_color() && !self.is_inspection() {
            return [true, false, false, false];
        }
        // Resizing and filtering keep the channels apart.
        let Some(output) = self.output.as_ref().filter(|_| !self.statistics.any()) else { return [true; 4] };
        let mut stages = self.passes.iter().flat_map(|pass| &pass.stages).chain(&output.stages);
        let are_apart = stages.all(Stage::is_per_channel);
        std::array::from_fn(|channel| {
            !are_apart || output.packing.encoding().format.channels().contains(&channel)
        })
    }

    /// Whether each pixel's bytes are its texel's.
    pub fn is_identity(&self) -> bool {
        self.changes_texels_only_by(&[])
    }

    /// Whether each pixel's bytes are its texel's, after just these stages.
    pub fn changes_texels_only_by(&self, only: &[Stage]) -> bool {
        let texel = self.image.texel;
        self.per_texel().is_some_and(|(stages, output)| {
            let Packing::Packed(encoding) = output.packing else { return false };
            let same_fields =
                encoding.fields().eq(fields(texel.format, texel.ty)) && encoding.keeps_values_of(texel);
            same_fields && encoding.swap == 1 && stages.eq(only)
        })
    }
}

fn rules(request: &Request, image: &Image, layout: &Layout) -> Rules {
    let legacy = request.profile == Profile::Legacy;
    let clamp = match request.clamp {
        _ if request.measure().is_some() => false,
        _ if legacy || !image.is_color() => true,
        Clamp::FixedOnly if request.normalization.is_some() => false,
        // Such a space has room above 1, whatever the colours came from.
        Clamp::FixedOnly
            if request.manages_color()
                && request.delivered_space().is_some_and(ColorSpace::exceeds_unit_range) =>
        {
            false
        }
        Clamp::FixedOnly => match image.texel.domain {
            Domain::Unorm | Domain::Index => true,
            // Desktop GL counts snorm as fixed-point. ES has no such state, and a `Request` keeps the sign.
            Domain::Snorm => request.is_gl_state && request.profile != Profile::Es,
            Domain::Float | Domain::Uint | Domain::Sint => false,
        },
        Clamp::On => true,
        Clamp::Off => false,
    };
    let usual = if legacy { SignedRule::Legacy } else { SignedRule::Modern };
    // Video is dithered later, as Y′CbCr.
    let dithers = request.dither && request.reads_color(layout.format()) && layout.yuv().is_none();
    let [x, y] = request.dither_origin;
    Rules {
        clamp,
        signed: request.signed_rule.unwrap_or(usual),
        store: request.store,
        normalization: request.normalization,
        dither_origin: dithers.then_some([x + layout.written.x, y + layout.written.y]),
    }
}
