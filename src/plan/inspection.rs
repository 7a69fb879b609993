//! The plan that makes a picture of any texture.

use super::builder::Builder;
use super::description::Image;
use super::layer_run::LayerRun;
use super::pass::{PassKind, Resolve};
use super::stage::{Chain, Stage, Stretch};
use super::statistics::StatisticsRequest;
use super::{Output, Plan, validate};
use crate::Result;
use crate::format::layout::Layout;
use crate::format::palette::CHANNEL_WEIGHTS;
use crate::format::texel::Domain;
use crate::format::{Format, Type};
use crate::request::Request;
use crate::request::color::{Blending, ColorOptions};
use crate::request::options::Samples;

/// How an image's values become colours.
#[derive(Clone, Copy)]
enum View {
    /// The values are colours already.
    Color,
    Stretched(Stretch),
    Integers,
}

impl View {
    fn of(request: &Request, image: &Image) -> Self {
        let (is_grey, is_depth) = (image.texel.format.channels().len() == 1, !image.is_color());
        let range = match image.texel.domain {
            Domain::Uint | Domain::Sint | Domain::Index => return Self::Integers,
            _ if is_depth || request.inspect_range.is_some() => request.inspect_range,
            // No screen shows negative values, so these are data.
            Domain::Snorm => Some([-1.0, 1.0]),
            _ if !is_grey => return Self::Color,
            Domain::Unorm => Some([0.0, 1.0]),
            Domain::Float => None,
        };
        Self::Stretched(Stretch { range, is_grey, is_depth })
    }

    /// The stages that each sample goes through first. They leave floats that can be averaged.
    fn first_stages(self, request: &Request, image: &Image) -> Chain {
        let mut chain = Chain::new(image.texel.domain);
        let mark = |is_opaque| Stage::MarkNonFinite { least_alpha: f32::from(is_opaque).to_bits() };
        match self {
            Self::Color => chain.arithmetic(mark(request.opaque)),
            Self::Stretched(stretch) => {
                chain.arithmetic(mark(true));
                chain.arithmetic(Stage::Stretch(stretch));
            }
            Self::Integers => {
                let fields = image.texel.fields();
                let weights = std::array::from_fn(|nth| fields[nth].map_or(0, |_| CHANNEL_WEIGHTS[nth]));
                chain.push(Stage::ColorIntegers { weights });
                chain.note_arithmetic();
            }
        }
        chain
    }
}

impl Plan {
    pub(super) fn inspection(request: &Request, format: Format, ty: Type, image: Image) -> Result<Self> {
        let (view, layout) =
            (View::of(request, &image), Layout::new(request, format, ty, image.visible, image.stack)?);
        // A mean of depths or of IDs belongs to no object.
        let has_a_mean = image.is_color() && !matches!(view, View::Integers);
        let usual = if has_a_mean { Samples::Average } else { Samples::One(0) };
        let samples = validate::chosen_samples(request, &image)?.unwrap_or(usual);
        // The first stages have seen to `opaque`, which would wipe out their marks.
        let (mut rest, mut mixed) = (request.clone().opaque(false).samples(samples), image);
        match view {
            View::Color => _ = rest.straight_alpha.get_or_insert(Blending::Auto),
            // The first stages leave colours that are in no space, and are mixed and shown as they are.
            View::Stretched(_) | View::Integers => {
                (rest.color, mixed.texel.srgb) = (ColorOptions::NONE, false)
            }
        }
        let mut builder = Builder::new(&rest, &mixed, layout.area, view.first_stages(request, &image));
        match view {
            View::Color => builder.color_options(),
            View::Stretched(_) | View::Integers => builder.resize([0.0, 0.0, 0.0, 1.0].map(f32::to_bits)),
        }
        builder.chain.arithmetic(Stage::Show);
        let (passes, chain) = builder.finish();
        Ok(Self {
            image,
            stencil: None,
            passes,
            statistics: StatisticsRequest::default(),
            statistics_stages: Vec::new(),
            output: Some(Output::new(request, &image, &layout, chain)),
            layout,
            may_move: request.rect.is_some(),
            is_approximate: false,
            run: LayerRun::SINGLE,
            rows_are_layers: false,
        })
    }

    pub(super) fn is_inspection(&self) -> bool {
        self.passes.iter().any(|pass| pass.stages.last() == Some(&Stage::Show))
    }

    /// How an inspection stretches its values, if it does.
    pub fn stretch(&self) -> Option<Stretch> {
        let first = &self.passes[0];
        let PassKind::Fetch(_, of_each_sample) = &first.kind else { return None };
        of_each_sample.iter().chain(&first.stages).find_map(|stage| match stage {
            Stage::Stretch(stretch) => Some(*stretch),
            _ => None,
        })
    }

    /// The summary that finds an inspection's range, if that is not known yet.
    pub fn range_plan(&self) -> Result<Option<Self>> {
        let Some(Stretch { range: None, is_depth, .. }) = self.stretch() else { return Ok(None) };
        let mut plan = Self::summary(&Request::summary(), Image { visible: self.layout.area, ..self.image })?;
        if self.resolve() != Resolve::Average {
            plan.passes[0].kind = PassKind::Fetch(self.resolve(), Vec::new());
        }
        plan.statistics_stages.extend(is_depth.then_some(Stage::DropBackground));
        Ok(Some(plan))
    }

    /// Gives an inspection the range that a read of its [range's plan](Self::range_plan) has found.
    pub fn set_range(&mut self, range: [f32; 2]) {
        let first = &mut self.passes[0];
        let PassKind::Fetch(_, of_each_sample) = &mut first.kind else { return };
        for stage in of_each_sample.iter_mut().chain(&mut first.stages) {
            if let Stage::Stretch(stretch) = stage {
                stretch.range = Some(range);
            }
        }
    }
}
