//! The summary of a texture's values: its plan, and what that finds.

use std::fmt;

use bytemuck::{Pod, Zeroable};

use super::description::Image;
use super::layer_run::LayerRun;
use super::pass::{Pass, PassKind, Resolve};
use super::stage::Chain;
use super::statistics::{StatisticsRequest, float_of_key};
use super::{Plan, validate};
use crate::Result;
use crate::error::ensure;
use crate::format::layout::{Layout, Rect, RowOrder};
use crate::format::texel::Domain;
use crate::format::{Format, Type};
use crate::request::Request;
use crate::request::options::Origin;

/// What [`Request::summary`] has found. Its `Display` is one line, for a log.
#[derive(Clone, Debug, PartialEq)]
pub struct Summary {
    channels: Vec<ChannelSummary>,
    /// The layer, the row and the column, so that the least is the first.
    first: Option<[u32; 3]>,
}

/// One channel of a [`Summary`]. Values are as stored: a normalised code counts as its share of 1, and sRGB is not decoded.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct ChannelSummary {
    /// The least finite value, or +∞ if there is none.
    pub min: f32,
    /// The greatest finite value, or −∞ if there is none.
    pub max: f32,
    /// How many are NaN.
    pub nans: u64,
    /// How many are +∞ or −∞.
    pub infinities: u64,
}

impl Summary {
    pub(crate) fn empty(channels: usize) -> Self {
        let empty = ChannelSummary { min: f32::INFINITY, max: f32::NEG_INFINITY, nans: 0, infinities: 0 };
        Self { channels: vec![empty; channels], first: None }
    }

    /// A summary for each of R, G, B and A that the texture has, or one for depth.
    pub fn channels(&self) -> &[ChannelSummary] {
        &self.channels
    }

    /// The x, y and layer of the first texel that has a NaN or an infinity. `None` means that all values are finite.
    ///
    /// The place is measured as a [rectangle's](Request::rect) is, and so from the top left unless the request has another
    /// origin. Of [tiles](crate::Attachment::tiles), the layer is the tile's number, and the place is within that tile.
    pub fn first_non_finite(&self) -> Option<[u32; 3]> {
        self.first.map(|[layer, y, x]| [x, y, layer])
    }

    /// The range that an inspection stretches over.
    pub(crate) fn range(&self) -> [f32; 2] {
        let ChannelSummary { min, max, .. } = self.channels[0];
        if min <= max { [min, max] } else { [0.0; 2] }
    }

    /// For what was found so many layers after its plan's first.
    pub(crate) fn move_to_layer(&mut self, nth: u32) {
        self.first.iter_mut().for_each(|[layer, ..]| *layer += nth);
    }

    pub(crate) fn merge(&mut self, other: &Self) {
        for (mine, theirs) in self.channels.iter_mut().zip(&other.channels) {
            (mine.min, mine.max) = (mine.min.min(theirs.min), mine.max.max(theirs.max));
            (mine.nans, mine.infinities) = (mine.nans + theirs.nans, mine.infinities + theirs.infinities);
        }
        self.first = self.first.into_iter().chain(other.first).min();
    }
}

impl fmt::Display for Summary {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let names = if self.channels.len() == 1 { ["values"; 4] } else { ["R", "; G", "; B", "; A"] };
        for (name, ChannelSummary { min, max, nans, infinities }) in names.into_iter().zip(&self.channels) {
            match min <= max {
                true => write!(f, "{name} from {min:?} to {max:?}")?,
                false => write!(f, "{name} never finite")?,
            }
            for (count, kind) in
                [(nans, "NaN"), (infinities, "infinite")].into_iter().filter(|(count, _)| **count > 0)
            {
                write!(f, ", {count} {kind}")?;
            }
        }
        let Some([x, y, layer]) = self.first_non_finite() else { return Ok(()) };
        write!(f, "; the first that is not finite is at ({x}, {y}) in layer {layer}")
    }
}

/// What either route finds in some rows of one layer, or in a run of layers, as `shaders/summary.wgsl` lays it out.
#[derive(Clone, Copy, Debug, Default, Pod, Zeroable)]
#[repr(C)]
pub(crate) struct Findings {
    /// The complement of each channel's least [key](float_of_key), or 0 for no finite value.
    pub lowest: [u32; 4],
    pub highest: [u32; 4],
    /// The complement of the index of the first pixel that is not finite, or 0 for none.
    pub first: u32,
    padding: [u32; 3],
    pub nans: [u32; 4],
    pub infinities: [u32; 4],
}

impl Findings {
    pub fn summary(&self, plan: &Plan) -> Summary {
        let channel = |nth: usize| ChannelSummary {
            min: if self.lowest[nth] == 0 { f32::INFINITY } else { float_of_key(!self.lowest[nth]) },
            max: if self.highest[nth] == 0 { f32::NEG_INFINITY } else { float_of_key(self.highest[nth]) },
            nans: self.nans[nth].into(),
            infinities: self.infinities[nth].into(),
        };
        let (index, Rect { x, y, width, height }) = (!self.first, plan.layout.clipped);
        let first_layer = if plan.image.tiles.is_some() { 0 } else { plan.image.layer };
        Summary {
            channels: (0..plan.statistics.summary_channels).map(channel).collect(),
            first: (self.first != 0).then(|| {
                [first_layer + index / width / height, y + index / width % height, x + index % width]
            }),
        }
    }
}

impl Plan {
    pub(super) fn summary(request: &Request, image: Image) -> Result<Self> {
        let texel = image.texel;
        ensure!(
            matches!(texel.domain, Domain::Unorm | Domain::Snorm | Domain::Float),
            InvalidOperation,
            "a summary is of colour or depth, and {image} is read as integers; look at them with Request::inspect"
        );
        // Rows are then counted from the origin, as places are.
        let row_order =
            if request.origin == Origin::UpperLeft { RowOrder::TopDown } else { RowOrder::BottomUp };
        let request = &request.clone().row_order(row_order);
        let layout = Layout::new(request, Format::Rgba, Type::Float, image.visible, image.stack)?;
        let resolve = match validate::chosen_samples(request, &image)? {
            _ if image.samples() == 1 => Resolve::One(0),
            chosen => chosen.map_or(Resolve::Each, Resolve::of),
        };
        let (size, mut chain) = ([layout.area.width, layout.area.height], Chain::new(texel.domain));
        chain.make_float();
        Ok(Self {
            image,
            stencil: None,
            passes: vec![Pass { kind: PassKind::Fetch(resolve, Vec::new()), stages: Vec::new(), size }],
            statistics: StatisticsRequest {
                summary_channels: texel.format.channels().len(),
                ..Default::default()
            },
            statistics_stages: chain.take(),
            output: None,
            layout,
            may_move: request.rect.is_some(),
            is_approximate: false,
            run: LayerRun::SINGLE,
            rows_are_layers: false,
        })
    }
}
