//! Turns a request's options into passes and their stages.

use super::description::Image;
use super::pass::{Convolution, Pass, PassKind, Resolve};
use super::stage::{Chain, Stage};
use crate::format::layout::{Rect, RowOrder};
use crate::format::texel::{Domain, Texel};
use crate::format::words::Words;
use crate::format::{Class, Format, srgb};
use crate::request::Request;
use crate::request::imaging::ColorTable;
use crate::request::options::{Samples, Srgb};
use crate::request::table::Table;

pub(super) struct Builder<'a> {
    request: &'a Request,
    texel: Texel,
    passes: Vec<Pass>,
    /// The pass that `chain` is collecting stages for.
    open: Pass,
    pub chain: Chain,
}

impl<'a> Builder<'a> {
    pub fn new(request: &'a Request, image: &Image, area: Rect) -> Self {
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
            Pass { kind: PassKind::Fetch(resolve), stages: Vec::new(), size: [area.width, area.height] };
        Self { request, texel, passes: Vec::new(), open, chain }
    }

    fn begin_pass(&mut self, kind: PassKind, size: [u32; 2]) {
        self.chain.make_float();
        self.open.stages = self.chain.take();
        self.passes.push(std::mem::replace(&mut self.open, Pass { kind, stages: Vec::new(), size }));
        self.chain.note_arithmetic();
    }

    pub fn finish(mut self) -> (Vec<Pass>, Chain) {
        self.open.stages = self.chain.take();
        self.passes.push(self.open);
        (self.passes, self.chain)
    }

    /// Downscaling, alpha and sRGB.
    pub fn color_options(&mut self) {
        let request = self.request;
        let target = request.downscale.unwrap_or(self.open.size);
        let averaged = matches!(self.open.kind, PassKind::Fetch(Resolve::Average { .. }));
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
                self.begin_pass(PassKind::Shrink { axis }, size);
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

    pub fn color_transfer(&mut self) {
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

    pub fn imaging(&mut self) {
        let imaging = &self.request.imaging;
        let [before_filter, after_filter, after_matrix] = &imaging.tables;
        self.color_table(before_filter.as_ref());
        if let Some(filter) = &imaging.filter {
            let reduces = filter.shrinkage() != [0, 0];
            for convolution in Convolution::of(filter, self.request.row_order == RowOrder::BottomUp) {
                let taps = [convolution.taps.width, convolution.taps.height];
                let lost = taps.map(|taps| if reduces { taps - 1 } else { 0 });
                let size = [0, 1].map(|axis| self.open.size[axis].saturating_sub(lost[axis]));
                self.begin_pass(PassKind::Convolve(convolution), size);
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

    /// Statistics and video take many pixels in one shader invocation. If each were a filter's or a
    /// downscale's loop, the invocation would run long, and llvmpipe would cut it short with no error.
    /// So such a loop gets a pass of its own, and they read its pixels through a shrink by 1.
    pub fn isolate_long_pass(&mut self, format: Format) {
        const LONGEST_FOOTPRINT: u32 = 1024;
        let imaging = &self.request.imaging;
        let takes_many =
            format.class() == Class::Video || imaging.histogram.is_some() || imaging.minmax.is_some();
        let is_long = match (&self.open.kind, self.passes.last()) {
            (&PassKind::Shrink { axis }, Some(earlier)) => {
                takes_many || earlier.size[axis] > LONGEST_FOOTPRINT * self.open.size[axis]
            }
            (PassKind::Convolve(_), _) => takes_many,
            _ => false,
        };
        if is_long {
            self.begin_pass(PassKind::Shrink { axis: 1 }, self.open.size);
        }
    }

    fn color_table(&mut self, table: Option<&ColorTable>) {
        if let Some(table) = table {
            self.chain
                .lookup(table.0.each_ref().map(|column| column.as_ref().map(|column| column.0.clone())));
        }
    }
}
