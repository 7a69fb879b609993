//! Turns a request's options into passes and their stages.

use super::color::ColorConversion;
use super::description::Image;
use super::pass::{Convolution, Footprint, Pass, PassKind, Resize, Resolve};
use super::stage::{Chain, Stage};
use crate::format::layout::{Rect, RowOrder};
use crate::format::table_data::TableData;
use crate::format::texel::{Domain, Texel};
use crate::request::Request;
use crate::request::color::{Resampling, Sizing};
use crate::request::imaging::ColorTable;
use crate::request::options::Samples;
use crate::request::table::Table;

pub(super) struct Builder<'a> {
    request: &'a Request,
    texel: Texel,
    color: ColorConversion,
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
            Some(Samples::Average) => Resolve::Average,
            Some(Samples::Min) => Resolve::Min,
            Some(Samples::Max) => Resolve::Max,
        };
        let (color, mut chain) = (ColorConversion::new(request, texel), Chain::new(texel.domain));
        if resolve == Resolve::Average {
            color.decode(&mut chain);
            chain.make_float();
            chain.note_arithmetic();
        }
        let open = Pass {
            kind: PassKind::Fetch(resolve, chain.take()),
            stages: Vec::new(),
            size: [area.width, area.height],
        };
        Self { request, texel, color, passes: Vec::new(), open, chain }
    }

    /// Where the fetch chooses among samples, the stages so far become each sample's, so that they leave the index
    /// of the chosen one alone. Gives how samples are resolved.
    pub fn resolve_after_stages(&mut self) -> Resolve {
        let PassKind::Fetch(resolve, of_each_sample) = &mut self.open.kind else { return Resolve::One(0) };
        if matches!(resolve, Resolve::Min | Resolve::Max) {
            of_each_sample.append(&mut self.chain.take());
        }
        *resolve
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

    /// Colour spaces, size and alpha.
    pub fn color_options(&mut self) {
        let (request, color, size) = (self.request, self.color, self.open.size);
        let is_decoded = matches!(self.open.kind, PassKind::Fetch(Resolve::Average, _));
        let is_scaled = request.sizing.is_some_and(|sizing| sizing.picture_size(size) != size);
        // Light mixes linearly, whatever curve it is stored with.
        let mixes_pixels = is_scaled && request.resampling == Resampling::Area;
        let unpremultiplies = request.unpremultiply || request.straight_alpha.is_some();
        let needs_light = is_decoded || mixes_pixels || unpremultiplies || color.converts();
        match (needs_light, is_decoded) {
            (false, _) => color.keep(&mut self.chain),
            (true, false) => color.decode(&mut self.chain),
            (true, true) => {}
        }
        if let Some(sizing) = request.sizing.filter(|sizing| is_scaled || sizing.size != size) {
            self.resize(sizing);
        }
        if unpremultiplies {
            self.chain.arithmetic(Stage::Unpremultiply);
        }
        if needs_light {
            color.encode(&mut self.chain);
        }
        if request.opaque {
            self.chain.make_opaque(self.texel);
        }
    }

    fn resize(&mut self, sizing: Sizing) {
        let (from, to) = (self.open.size, sizing.picture_size(self.open.size));
        let [spare_columns, spare_rows] = [0, 1].map(|axis| sizing.size[axis] - to[axis]);
        // The odd row goes to the bottom.
        let first_row = if self.request.row_order == RowOrder::BottomUp {
            spare_rows.div_ceil(2)
        } else {
            spare_rows / 2
        };
        let footprint = match self.request.resampling {
            Resampling::Area => Footprint::Area,
            Resampling::Nearest => {
                Footprint::Nearest { bottom_up: self.request.row_order == RowOrder::BottomUp }
            }
        };
        let (corner, has_opaque_bars) =
            ([spare_columns / 2, first_row], self.request.straight_alpha.is_none());
        let mut resize = Resize { from, to, corner, has_opaque_bars, footprint };

        while let Some(halfway) = resize.halfway_size() {
            self.begin_pass(PassKind::Resize(Resize { to: halfway, corner: [0, 0], ..resize }), halfway);
            resize.from = halfway;
        }
        self.begin_pass(PassKind::Resize(resize), sizing.size);
    }

    pub fn color_transfer(&mut self) {
        let transfer = &self.request.transfer;
        let maps = |maps: &[Option<Table>; 4]| {
            maps.each_ref().map(|map| Some(map.as_ref().map_or_else(TableData::unset, |map| map.0.clone())))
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

    fn color_table(&mut self, table: Option<&ColorTable>) {
        if let Some(table) = table {
            self.chain
                .lookup(table.0.each_ref().map(|column| column.as_ref().map(|column| column.0.clone())));
        }
    }
}
