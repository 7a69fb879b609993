//! Chooses the last stages of a read, and the conversion that follows them.

use super::stage::{Chain, Dither, Stage};
use crate::format::dither;
use crate::format::encoding::{Conversion, Encoding};
use crate::format::store::PackStore;
use crate::format::texel::{Domain, Field, Texel, fields, low_bits};
use crate::format::{Class, Format, Storage, Type};
use crate::request::options::SignedRule;
use crate::request::tensor::Normalization;

/// The choices of a request that bear on conversion.
#[derive(Clone, Copy)]
pub(crate) struct Rules {
    pub clamp: bool,
    pub signed: SignedRule,
    pub store: PackStore,
    pub normalization: Option<Normalization>,
    /// With dither, the place in the result of the last pass's first pixel.
    pub dither_origin: Option<[u32; 2]>,
}

impl Encoding {
    /// Appends the last stages to `chain`, and chooses the conversion that follows them.
    pub fn new(chain: &mut Chain, texel: Texel, format: Format, ty: Type, rules: Rules) -> Self {
        let storage = ty.storage();
        let conversion = match (chain.domain, storage) {
            (Domain::Uint, Storage::Signed) => Conversion::UintToSint,
            (Domain::Uint, _) => Conversion::UintToUint,
            (Domain::Sint, Storage::Signed) => Conversion::SintToSint,
            (Domain::Sint, _) => Conversion::SintToUint,
            (Domain::Index, Storage::Signed) => Conversion::KeepPositive,
            (Domain::Index, Storage::Unsigned | Storage::Bitmap) => Conversion::Keep,
            (Domain::Index, _) => to_float_type(chain, texel, ty),
            _ => finish_value(chain, texel, format, ty, rules),
        };
        Self {
            format,
            ty,
            conversion,
            swap: if rules.store.swap_bytes { ty.size().min(4) } else { 1 },
            msb_first: storage == Storage::Bitmap && !rules.store.lsb_first,
        }
    }
}

fn is_float_type(ty: Type) -> bool {
    matches!(
        ty.storage(),
        Storage::Float | Storage::SmallFloats | Storage::SharedExponent | Storage::Depth32Stencil8
    )
}

/// Whether colours of this pair are rounded to codes that dither can act on.
pub(super) fn can_dither(format: Format, ty: Type) -> bool {
    matches!(ty.storage(), Storage::Unsigned | Storage::HighFirst(_) | Storage::LowFirst(_))
        && fields(format, ty).all(|field| field.bits <= dither::MAX_FIELD_BITS)
}

/// For values from 0 to 1. Codes that the fields hold exactly need no stage.
fn add_dither(chain: &mut Chain, texel: Texel, fields: impl Iterator<Item = Field>, origin: [u32; 2]) {
    let mut units = [0.0; 4];
    for Field { channel, bits, .. } in fields.filter(|field| field.channel < 3) {
        if chain.domain != Domain::Unorm || !bits.is_multiple_of(texel.code_bits()[channel]) {
            units[channel] = 1.0 / (low_bits(bits) << dither::OFFSET_BITS) as f32;
        }
    }
    if units != [0.0; 4] {
        chain.arithmetic(Stage::Dither(Dither { origin, units }));
        chain.clamp_unit();
    }
}

/// Clamps a colour or depth, sums luminance, normalises or dithers, and chooses the conversion.
fn finish_value(chain: &mut Chain, texel: Texel, format: Format, ty: Type, rules: Rules) -> Conversion {
    let signed = ty.storage() == Storage::Signed;
    let to_unit = rules.clamp || !(signed || is_float_type(ty));
    let clamp = |chain: &mut Chain| match (to_unit, signed) {
        (true, _) => chain.clamp_unit(),
        (false, true) => chain.clamp_signed(),
        (false, false) => {}
    };
    if let Some(normalization) = rules.normalization {
        if format.class() == Class::Luminance {
            chain.arithmetic(Stage::Luminance);
        }
        chain.scale_bias(normalization.scale_bias());
    }
    clamp(chain);
    if format.class() == Class::Luminance && rules.normalization.is_none() {
        if chain.domain == Domain::Unorm && (to_unit || signed) {
            chain.push(Stage::LuminanceOfCodes);
        } else {
            chain.arithmetic(Stage::Luminance);
            clamp(chain);
        }
    }
    if is_float_type(ty) {
        return to_float_type(chain, texel, ty);
    }
    if let Some(origin) = rules.dither_origin.filter(|_| can_dither(format, ty)) {
        add_dither(chain, texel, fields(format, ty), origin);
    }
    match (chain.domain, signed.then_some(rules.signed)) {
        (Domain::Float, None) => Conversion::FloatToUnorm,
        (Domain::Float, Some(SignedRule::Modern)) => Conversion::FloatToSnorm,
        (Domain::Float, Some(SignedRule::Legacy)) => Conversion::FloatToLegacySnorm,
        (_, None) => Conversion::CodeToUnorm,
        (_, Some(SignedRule::Modern)) => Conversion::CodeToSnorm,
        (_, Some(SignedRule::Legacy)) => Conversion::CodeToLegacySnorm,
    }
}

fn to_float_type(chain: &mut Chain, texel: Texel, ty: Type) -> Conversion {
    // The f32 nearest to 65471/65535 is a tie for nine bits, though the value itself lies below it.
    if ty == Type::UnsignedInt5999Rev && chain.domain == Domain::Unorm && texel.code_bits()[0] == 16 {
        chain.push(Stage::UnormToFloatBelow);
    } else {
        chain.make_float();
    }
    match ty {
        Type::HalfFloat => Conversion::FloatToHalf,
        Type::UnsignedInt10f11f11fRev => Conversion::FloatToSmallFloat,
        Type::UnsignedInt5999Rev => Conversion::FloatToSharedExponent,
        _ => Conversion::Keep,
    }
}
