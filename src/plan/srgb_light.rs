//! Shorter ways between sRGB bytes and light.

use super::Plan;
use super::pass::{PassKind, Resolve};
use super::stage::Stage;
use crate::format::curves::TransferFunction;
use crate::format::encoding::Conversion;
use crate::format::srgb;
use crate::format::texel::{Domain, Texel};

impl Plan {
    /// If the last pass encodes light as sRGB, and that is then only rounded to bytes: its other stages.
    pub fn stages_but_last_srgb_curve(&self) -> Option<Vec<Stage>> {
        let (stages, output) = (&self.passes.last()?.stages, self.output.as_ref()?);
        let curve = stages.iter().rposition(
            |stage| matches!(stage, Stage::Curve(curve) if std::ptr::eq(*curve, &*srgb::ENCODE)),
        )?;
        let (encoding, mut later) =
            (output.packing.encoding(), stages[curve + 1..].iter().chain(&output.stages));
        let only_rounds = !self.statistics.any()
            && later.all(only_clamps_or_sets_alpha)
            && encoding.conversion == Conversion::FloatToUnorm
            && encoding.fields().all(|field| field.bits == 8);
        only_rounds.then(|| [&stages[..curve], &stages[curve + 1..]].concat())
    }

    /// The same read from the light that a shader's load gives, if it only averages an sRGB texture to sRGB bytes.
    ///
    /// A driver decodes each texel to within half a code, so their mean is as near, and its byte within one code. Any
    /// other stage might magnify that error.
    pub fn with_loaded_light(&self) -> Option<Self> {
        let ([fetch, resizes @ ..], texel) = (&self.passes[..], self.image.texel) else { return None };
        let [Stage::DecodeCodes(table)] = &fetch.stages[..] else { return None };
        let (_, earlier) = resizes.split_last()?;
        let only_averages = texel.srgb
            // A compressed texture's decoded values may lie between codes.
            && !self.image.texture.format.is_compressed()
            && matches!(self.resolve(), Resolve::One(_))
            && TransferFunction::Srgb.decoded_codes(8).as_ref() == Some(table)
            && resizes.iter().all(|pass| matches!(pass.kind, PassKind::Resize(resize) if resize.averages()))
            && earlier.iter().all(|pass| pass.stages.is_empty())
            && self.stages_but_last_srgb_curve()?.iter().all(only_clamps_or_sets_alpha);
        only_averages.then(|| {
            let mut plan = self.clone();
            plan.image.texel = Texel { domain: Domain::Float, srgb: false, ..texel };
            plan.passes[0].stages.clear();
            plan
        })
    }
}

fn only_clamps_or_sets_alpha(stage: &Stage) -> bool {
    matches!(stage, Stage::ClampUnit | Stage::SetAlpha(_))
}
