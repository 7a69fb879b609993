//! The stages that take colours from one space to another.

use super::description::Image;
use super::stage::{Chain, Stage};
use crate::format::color::{ColorSpace, Matrix};
use crate::format::curves::TransferFunction;
use crate::format::srgb;
use crate::format::texel::{Domain, Texel};
use crate::request::Request;
use crate::request::color::{Blending, ToneMap};
use crate::request::options::Srgb;
use crate::request::transfer::ScaleBias;

/// A request's colour options, with every default filled in for its source.
#[derive(Clone, Copy)]
pub(super) struct ColorConversion {
    texel: Texel,
    from: ColorSpace,
    to: ColorSpace,
    exposure: f32,
    tone_map: ToneMap,
    /// A colour option other than `Request::srgb` is set. The values are then clamped or made finite, as a colour
    /// space demands.
    is_managed: bool,
    /// Alpha was multiplied into the encoded values, and not into the light.
    is_blended_encoded: bool,
    /// Each sample is brought to the wanted primaries and range before any are averaged.
    maps_first: bool,
    divides_by_alpha: bool,
    /// The result is premultiplied, so any division by alpha is undone.
    keeps_glow: bool,
    /// An inspection ends in encoded colours that are still premultiplied, however far they exceed their alpha.
    is_inspection: bool,
}

impl ColorConversion {
    pub fn new(request: &Request, image: &Image) -> Self {
        let texel = image.texel;
        let (options, is_managed) = (request.color, request.manages_color() && texel.domain != Domain::Index);
        let is_encoded = match request.srgb {
            Srgb::Decode => true,
            Srgb::Encode => texel.srgb,
            Srgb::Keep => texel.srgb || (is_managed && texel.domain != Domain::Float),
        };
        // Values in no space mix as they are stored, as linear ones do.
        let named = options.from.or(image.color_space.filter(|_| is_managed));
        let from = named.unwrap_or(if is_encoded { ColorSpace::Srgb } else { ColorSpace::Linear });
        let to = request.delivered_space().filter(|_| texel.domain != Domain::Index).unwrap_or(from);
        let is_blended_encoded = match request.straight_alpha {
            None | Some(Blending::Linear) => false,
            Some(Blending::Auto) => !texel.srgb,
            Some(Blending::Encoded) => true,
        };
        Self {
            is_blended_encoded: is_blended_encoded && from.transfer_function().is_some(),
            texel,
            from,
            to,
            exposure: options.exposure(),
            tone_map: options.tone_map.unwrap_or_default(),
            is_managed,
            maps_first: request.tone_map_first && request.delivered_space().is_some(),
            divides_by_alpha: request.divides_by_alpha(),
            keeps_glow: request.stays_premultiplied || request.inspects(),
            is_inspection: request.inspects(),
        }
    }

    /// Whether it changes colours even where no two of them mix.
    pub fn converts(&self) -> bool {
        // No stage but its curves clamps to the range of an extended space.
        let is_extended = self.from.transfer_function() == Some(TransferFunction::ExtendedSrgb);
        is_extended || self.from != self.to || self.exposure != 1.0 || self.tone_map != ToneMap::Clip
    }

    /// `Request::srgb` alone does not count: it is GL's, and exact.
    pub fn changes_space(&self) -> bool {
        self.is_managed && self.from != self.to
    }

    /// For colours that stay in their space and do not mix. It clamps them as decoding and encoding them would.
    pub fn keep(&self, chain: &mut Chain) {
        match self.from {
            _ if !self.is_managed => {}
            ColorSpace::Linear => self.make_finite(chain),
            _ => chain.clamp_unit(),
        }
    }

    fn make_finite(&self, chain: &mut Chain) {
        if self.is_managed && self.texel.domain == Domain::Float {
            chain.push(Stage::MakeFinite);
        }
    }

    /// From stored values to the light that is averaged, which is premultiplied if they are.
    pub fn before_mixing(&self, chain: &mut Chain) {
        self.decode(chain);
        if !self.maps_first {
            return;
        }
        if self.divides_by_alpha {
            chain.arithmetic(Stage::Unpremultiply { keeps_glow: self.keeps_glow });
        }
        self.map(chain);
        if let Some(function) = self.to.transfer_function() {
            chain.arithmetic(Stage::ClampLight { kept_sign: function.kept_sign() });
        }
        if self.divides_by_alpha {
            chain.arithmetic(Stage::Premultiply { keeps_glow: self.keeps_glow });
        }
    }

    /// From that light to the wanted values.
    pub fn after_mixing(&self, chain: &mut Chain) {
        let has_tone_map = !self.maps_first && self.tone_map != ToneMap::Clip;
        let divides = if self.keeps_glow { has_tone_map } else { self.divides_by_alpha };
        if divides {
            chain.arithmetic(Stage::Unpremultiply { keeps_glow: self.keeps_glow });
        }
        if !self.maps_first {
            self.map(chain);
        }
        if divides && self.keeps_glow {
            chain.arithmetic(Stage::Premultiply { keeps_glow: self.keeps_glow });
        }
        match self.to.transfer_function() {
            None => {}
            Some(TransferFunction::Srgb) if self.is_inspection => {
                chain.arithmetic(Stage::CurveUnderAlpha(&srgb::ENCODE))
            }
            Some(TransferFunction::Srgb) => chain.arithmetic(Stage::Curve(&srgb::ENCODE)),
            Some(function) => chain.arithmetic(Stage::Spline(function.encoding_spline())),
        }
    }

    /// From stored values to linear light.
    fn decode(&self, chain: &mut Chain) {
        self.make_finite(chain);
        let Some(function) = self.from.transfer_function() else { return };
        if self.is_blended_encoded && self.is_inspection && function == TransferFunction::Srgb {
            return chain.arithmetic(Stage::CurveUnderAlpha(&srgb::DECODE));
        }
        if self.is_blended_encoded {
            chain.arithmetic(Stage::Unpremultiply { keeps_glow: self.keeps_glow });
        }
        let table =
            function.decoded_codes(self.texel.code_bits()[0]).filter(|_| chain.domain == Domain::Unorm);
        match (table, function) {
            (Some(table), _) => {
                chain.push(Stage::DecodeCodes(table));
                chain.note_arithmetic();
            }
            (None, TransferFunction::Srgb) => chain.arithmetic(Stage::Curve(&srgb::DECODE)),
            (None, TransferFunction::ExtendedSrgb | TransferFunction::Pq | TransferFunction::Hlg) => {
                chain.arithmetic(Stage::Spline(function.decoding_spline()))
            }
        }
        if self.is_blended_encoded {
            chain.arithmetic(Stage::Premultiply { keeps_glow: self.keeps_glow });
        }
    }

    /// Exposure, the tone map and the wanted primaries. It leaves shares of the most light that the wanted curve holds.
    fn map(&self, chain: &mut Chain) {
        let function = self.to.transfer_function();
        let (exposure, to_share) =
            (f64::from(self.exposure), 1.0 / function.map_or(1.0, TransferFunction::peak));
        let tone_map = match self.tone_map {
            ToneMap::Clip => None,
            ToneMap::Reinhard => Some(Stage::Reinhard),
            ToneMap::PbrNeutral => Some(Stage::PbrNeutral),
        };
        match tone_map {
            // One matrix, since the rounding between two would light up channels that should be 0.
            None => multiply(chain, self.from.matrix_to(self.to), exposure * to_share),
            Some(tone_map) => {
                multiply(chain, self.from.matrix_to(ColorSpace::Linear), exposure);
                chain.arithmetic(tone_map);
                multiply(chain, ColorSpace::Linear.matrix_to(self.to), to_share);
            }
        }
    }
}

/// Multiplies R, G and B by any matrix and by a factor.
#[expect(clippy::cast_possible_truncation, reason = "the stages work in f32")]
fn multiply(chain: &mut Chain, matrix: Option<Matrix>, factor: f64) {
    let Some(matrix) = matrix else {
        return chain.scale_bias(ScaleBias {
            scale: [factor, factor, factor, 1.0].map(|factor| factor as f32),
            bias: [0.0; 4],
        });
    };
    let column = |nth: usize| {
        let [r, g, b] = matrix.map(|row| (row[nth] * factor) as f32);
        [r, g, b, 0.0]
    };
    chain.arithmetic(Stage::Matrix([column(0), column(1), column(2), [0.0, 0.0, 0.0, 1.0]]));
}
