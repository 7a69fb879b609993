//! Turns a request's options into passes and their stages.

use super::color::ColorConversion;
use super::description::Image;
use super::pass::{Convolution, Footprint, MAX_COVERED, Pass, PassKind, Resize, Resolve};
use super::stage::{Chain, Stage};
use crate::format::layout::{Rect, RowOrder};
use crate::format::table_data::TableData;
use crate::format::texel::{Domain, Texel, low_bits};
use crate::request::Request;
use crate::request::color::Resampling;
use crate::request::imaging::ColorTable;
use crate::request::table::Table;

pub(super) struct Builder<'a> {
    request: &'a Request,
    texel: Texel,
    color: ColorConversion,
    passes: Vec<Pass>,
    /// The pass that `chain` is collecting stages for.
    open: Pass,
    pub chain: Chain,
    /// As [`Plan::is_approximate`](super::Plan::is_approximate).
    pub is_approximate: bool,
}

impl<'a> Builder<'a> {
    /// `chain` has any stages that come before all others.
    pub fn new(request: &'a Request, image: &Image, area: Rect, mut chain: Chain) -> Self {
        let (texel, color) = (image.texel, ColorConversion::new(request, image));
        let resolve = request.samples.filter(|_| image.samples() > 1).map_or(Resolve::One(0), Resolve::of);
        let mut of_each_sample = Vec::new();
        if resolve == Resolve::Average {
            color.before_mixing(&mut chain);
            chain.make_float();
            chain.note_arithmetic();
            of_each_sample = chain.take();
        }
        let open = Pass {
            kind: PassKind::Fetch(resolve, of_each_sample),
            stages: Vec::new(),
            size: [area.width, area.height],
        };
        Self { request, texel, color, passes: Vec::new(), open, chain, is_approximate: false }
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
        let only_moves_pixels = matches!(&kind, PassKind::Resize(resize) if !resize.averages());
        if !only_moves_pixels {
            self.chain.make_float();
            self.chain.note_arithmetic();
        }
        self.open.stages = self.chain.take();
        self.passes.push(std::mem::replace(&mut self.open, Pass { kind, stages: Vec::new(), size }));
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
        self.is_approximate = mixes_pixels || color.changes_space();
        let needs_light = is_decoded || mixes_pixels || request.divides_by_alpha() || color.converts();
        match (needs_light, is_decoded) {
            (false, _) => color.keep(&mut self.chain),
            (true, false) => color.before_mixing(&mut self.chain),
            (true, true) => {}
        }
        if mixes_pixels {
            self.chain.make_float();
        }
        let has_opaque_bars =
            request.inspects() || (request.straight_alpha.is_none() && self.texel.domain != Domain::Index);
        self.resize([0, 0, 0, if has_opaque_bars { self.texel.opaque(self.chain.domain) } else { 0 }]);
        if needs_light {
            color.after_mixing(&mut self.chain);
        }
        if request.opaque {
            self.chain.make_opaque(self.texel);
        }
        // Last, so that no curve or tone map changes the colour.
        if let (Some([r, g, b]), &PassKind::Resize(Resize { to: [width, height], corner: [x, y], .. })) =
            (request.bar_color, &self.open.kind)
            && [width, height] != self.open.size
        {
            self.chain.arithmetic(Stage::PaintBars {
                picture: Rect { x, y, width, height },
                color: [r, g, b, 1.0],
            });
        }
    }

    /// The size and pixel transfer of depth that stays depth.
    pub fn depth(&mut self) {
        let background = match self.chain.domain {
            _ if self.request.geometry.reversed_z == Some(true) => 0,
            Domain::Unorm => low_bits(self.texel.code_bits()[0]),
            _ => 1f32.to_bits(),
        };
        self.resize([background, 0, 0, 0]);
        self.chain.scale_bias(self.request.transfer.depth);
    }

    /// Adds the passes of any resize. `bar` is what lies around the picture, in the domain that the chain has now.
    pub fn resize(&mut self, bar: [u32; 4]) {
        let from = self.open.size;
        let Some(sizing) = self.request.sizing.filter(|sizing| sizing.size != from) else { return };
        let to = sizing.picture_size(from);
        let [spare_columns, spare_rows] = [0, 1].map(|axis| sizing.size[axis] - to[axis]);
        // The odd row goes to the bottom.
        let first_row = if self.request.row_order == RowOrder::BottomUp {
            spare_rows.div_ceil(2)
        } else {
            spare_rows / 2
        };
        // A picture that keeps its size only gets bars.
        let footprint = match self.request.resampling {
            Resampling::Area if to != from => Footprint::Area,
            _ => Footprint::Nearest { bottom_up: self.request.row_order == RowOrder::BottomUp },
        };
        let mut resize = Resize { from, to, corner: [spare_columns / 2, first_row], bar, footprint };

        while let Some(first) = resize.split_off_first(MAX_COVERED) {
            self.begin_pass(PassKind::Resize(first), first.to);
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
