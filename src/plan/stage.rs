//! The steps that change one pixel at a time.

use crate::format::curves::Spline;
use crate::format::layout::Rect;
use crate::format::samples::MAX_SAMPLES;
use crate::format::srgb::Curve;
use crate::format::table_data::TableData;
use crate::format::texel::{Domain, Texel};
use crate::request::transfer::{ScaleBias, Transfer};

/// One step. `shaders/transfer.wgsl` and `cpu/transfer.rs` each have a function for it.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Stage {
    /// Codes or an index to the nearest `f32`.
    ToFloat(Domain),
    /// Unorm codes to the `f32` at or below, for a later step that rounds halves up.
    UnormToFloatBelow,
    Curve(&'static Curve),
    /// For a premultiplied colour. As much of it as alpha covers is divided by alpha, curved and multiplied again. Any
    /// more is no blended colour, and stays as it is.
    CurveUnderAlpha(&'static Curve),
    Spline(&'static Spline),
    /// Unorm codes to floats: R, G and B by this table, and alpha as by `ToFloat`.
    DecodeCodes(TableData),
    /// NaN to 0, and floats to within ±2⁶⁴, so that the arithmetic that follows makes no NaN.
    MakeFinite,
    Reinhard,
    PbrNeutral,
    /// R, G and B to \[0, 1\], or to \[−1, 1\] if `kept_sign` is the sign bit, and NaN to 0.
    ClampLight {
        kept_sign: u32,
    },
    /// With `keeps_glow`, these two leave a colour with no alpha as it is. Otherwise it turns black.
    Premultiply {
        keeps_glow: bool,
    },
    Unpremultiply {
        keeps_glow: bool,
    },
    SetAlpha(u32),
    /// Each pixel outside the picture gets this colour. The picture's rows are counted in the order of writing.
    PaintBars {
        picture: Rect,
        color: [f32; 4],
    },
    ScaleBias(ScaleBias),
    /// A table for each channel that does not pass through.
    Lookup(Indexing, [Option<TableData>; 4]),
    ShiftOffset(ShiftOffset),
    /// Integers or codes keep only these bits.
    KeepBits([u32; 4]),
    Matrix([[f32; 4]; 4]),
    /// Floats to \[0, 1\], and NaN to 0.
    ClampUnit,
    /// Floats to \[−1, 1\], and NaN to 0.
    ClampSigned,
    /// Negative snorm codes to 0.
    ClampCodes,
    /// Red becomes the sum of three floats.
    Luminance,
    /// Red becomes the sum of three unorm codes, at most the largest code.
    LuminanceOfCodes,
    /// Moves floats by less than half a code, as their place says, so that rounding to the nearest dithers them.
    Dither(Dither),
    /// Depth in red becomes a distance.
    Distance(Unproject, Ranging),
    /// Depth in red becomes x, y and z, or NaN.
    Position(Unproject),
    /// Floats to the nearest integer from 0 to 65,535, and NaN to 0.
    RoundToShort,
    /// A pixel with a NaN or an infinity gets a [mark](crate::format::palette::NAN_MARK). Any other's alpha is clamped
    /// to between the float with these bits and 1.
    MarkNonFinite {
        least_alpha: u32,
    },
    Stretch(Stretch),
    /// The sum of integers with these weights becomes an opaque colour.
    ColorIntegers {
        weights: [u32; 4],
    },
    /// Marks get their colours, and all else is laid over a chequerboard, as a premultiplied colour.
    Show,
    /// Depth of exactly 0 or 1 becomes infinite, so that a summary leaves it out of its range.
    DropBackground,
}

/// R, G and B become their shares of a range.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Stretch {
    /// The values for black and for white. `None` until a read of the [range's plan](super::Plan::range_plan) has found
    /// them. A shader can take them from the device's memory meanwhile.
    pub range: Option<[f32; 2]>,
    /// Red stands for all three.
    pub is_grey: bool,
    /// Exactly 0 and 1 get colours of their own.
    pub is_depth: bool,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Dither {
    /// The place in the result of the last pass's first pixel.
    pub origin: [u32; 2],
    /// What one unit of the pattern's offset adds to each channel.
    pub units: [f32; 4],
}

/// How a distance is measured, and how far it may reach.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Ranging {
    /// The distance is the length of the point's vector, and not |z|.
    pub is_along_ray: bool,
    /// A greater distance counts as background.
    pub most: f32,
    /// The bits of the background's distance.
    pub fill: u32,
}

/// The way back from a pixel and its stored depth to a point. `plan/geometry.rs` explains its form.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Unproject {
    /// x, y, z and w are each such a row times ((column, row, depth, 1) − `pivot`).
    pub rows: [[f32; 4]; 4],
    pub pivot: [f32; 4],
    /// What each sample adds to the pixel's column and to its row, in sixteenths. Where the fetch chooses among the
    /// samples, it leaves the chosen one's index in blue. Otherwise all entries are the same.
    pub sample_offsets: [[i8; MAX_SAMPLES]; 2],
    /// A position lies at infinity unless |w| is above this slope times depth, plus this constant.
    pub least_w: [f32; 2],
    /// The bits of the background's depth.
    pub background: u32,
}

/// ((index << left >> right) & mask) + offset. The mask is 0 for a shift of 32 or more.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct ShiftOffset {
    pub left: u32,
    pub right: u32,
    pub mask: u32,
    pub offset: u32,
}

/// How a lane chooses a table's entry.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Indexing {
    /// round(clamp(c, 0, 1)·(size − 1)) from codes, exactly.
    Code,
    /// The same from a float, exactly.
    ExactFloat,
    /// The same in float arithmetic, which is quicker where the value is rounded already.
    Float,
    /// The index in the first lane, masked with size − 1.
    Index,
}

impl Stage {
    pub fn depends_on_place(&self) -> bool {
        matches!(
            self,
            Self::Dither(_) | Self::PaintBars { .. } | Self::Distance(..) | Self::Position(_) | Self::Show
        )
    }

    /// Whether each channel of the result depends on that channel alone.
    pub fn is_per_channel(&self) -> bool {
        match self {
            Self::CurveUnderAlpha(_)
            | Self::Premultiply { .. }
            | Self::Unpremultiply { .. }
            | Self::PbrNeutral
            | Self::Matrix(_)
            | Self::Luminance
            | Self::LuminanceOfCodes
            | Self::Dither(_)
            | Self::PaintBars { .. }
            | Self::Distance(..)
            | Self::Position(_)
            | Self::MarkNonFinite { .. }
            | Self::Stretch(_)
            | Self::ColorIntegers { .. }
            | Self::Show
            | Self::DropBackground
            | Self::Lookup(Indexing::Index, _) => false,
            Self::ToFloat(_)
            | Self::UnormToFloatBelow
            | Self::Curve(_)
            | Self::Spline(_)
            | Self::DecodeCodes(_)
            | Self::MakeFinite
            | Self::Reinhard
            | Self::ClampLight { .. }
            | Self::SetAlpha(_)
            | Self::ScaleBias(_)
            | Self::Lookup(Indexing::Code | Indexing::ExactFloat | Indexing::Float, _)
            | Self::ShiftOffset(_)
            | Self::KeepBits(_)
            | Self::ClampUnit
            | Self::ClampSigned
            | Self::RoundToShort
            | Self::ClampCodes => true,
        }
    }
}

/// Collects stages, and keeps track of what they leave in the lanes.
#[derive(Clone, Debug)]
pub(crate) struct Chain {
    stages: Vec<Stage>,
    pub domain: Domain,
    /// Values are known to lie in \[0, 1\].
    pub in_unit_range: bool,
    /// Float arithmetic has rounded the values.
    rounded: bool,
}

impl Chain {
    pub fn new(domain: Domain) -> Self {
        Self { stages: Vec::new(), domain, in_unit_range: domain == Domain::Unorm, rounded: false }
    }

    /// The stages since the last call.
    pub fn take(&mut self) -> Vec<Stage> {
        std::mem::take(&mut self.stages)
    }

    pub fn push(&mut self, stage: Stage) {
        self.stages.push(stage);
    }

    pub fn make_float(&mut self) {
        if self.domain != Domain::Float {
            self.push(Stage::ToFloat(self.domain));
            self.domain = Domain::Float;
        }
    }

    /// Notes float arithmetic that happens outside the stages.
    pub fn note_arithmetic(&mut self) {
        (self.domain, self.in_unit_range, self.rounded) = (Domain::Float, false, true);
    }

    pub fn arithmetic(&mut self, stage: Stage) {
        self.make_float();
        self.push(stage);
        self.note_arithmetic();
    }

    pub fn scale_bias(&mut self, scale_bias: ScaleBias) {
        if !scale_bias.is_identity() {
            self.arithmetic(Stage::ScaleBias(scale_bias));
        }
    }

    pub fn make_opaque(&mut self, texel: Texel) {
        self.push(Stage::SetAlpha(texel.opaque(self.domain)));
    }

    /// Looks colours up in tables. A channel without one passes through.
    pub fn lookup(&mut self, tables: [Option<TableData>; 4]) {
        if tables.iter().all(Option::is_none) {
            return;
        }
        let covers_all = tables.iter().all(Option::is_some);
        if !covers_all {
            self.make_float();
        }
        let indexing = match self.domain {
            Domain::Index => Indexing::Index,
            Domain::Float if self.rounded => Indexing::Float,
            Domain::Float => Indexing::ExactFloat,
            _ => Indexing::Code,
        };
        self.push(Stage::Lookup(indexing, tables));
        self.domain = Domain::Float;
        self.in_unit_range |= covers_all;
    }

    pub fn shift_offset(&mut self, transfer: &Transfer) {
        let (shift, offset) = (transfer.index_shift, transfer.index_offset);
        if (shift, offset) != (0, 0) {
            let [left, right] = [shift.max(0), shift.min(0)].map(|by| by.unsigned_abs().min(31));
            let mask = if shift.unsigned_abs() < 32 { u32::MAX } else { 0 };
            self.push(Stage::ShiftOffset(ShiftOffset { left, right, mask, offset: offset.cast_unsigned() }));
        }
    }

    /// Pixel transfer for a stencil or colour index that stays an index.
    pub fn transfer_index(&mut self, transfer: &Transfer, stencil: bool) {
        self.shift_offset(transfer);
        let (on, map) = match stencil {
            true => (transfer.map_stencil, &transfer.stencil_map),
            false => (transfer.map_color, &transfer.index_map),
        };
        if on {
            let map = map.as_ref().map_or_else(TableData::unset, |map| map.0.clone());
            self.push(Stage::Lookup(Indexing::Index, [Some(map), None, None, None]));
        }
    }

    pub fn clamp_unit(&mut self) {
        match self.domain {
            _ if self.in_unit_range => {}
            Domain::Snorm => self.push(Stage::ClampCodes),
            _ => self.push(Stage::ClampUnit),
        }
        self.in_unit_range = true;
    }

    pub fn clamp_signed(&mut self) {
        if self.domain == Domain::Float && !self.in_unit_range {
            self.push(Stage::ClampSigned);
        }
    }
}
