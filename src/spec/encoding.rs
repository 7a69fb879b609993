//! How finished values become the bits of a pixel.

use super::format::{Class, Format, Storage, Type};
use super::options::SignedRule;
use super::stage::{Chain, Stage};
use super::store::PackStore;
use super::texel::{Domain, Field, Texel, fields};

/// The conversion of a lane to a field. `shaders/convert.wgsl` and `cpu/convert.rs` each have a
/// function for it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Conversion {
    /// The lane's low bits.
    Keep,
    /// An index masked to leave the sign bit clear.
    KeepPositive,
    CodeToUnorm,
    CodeToSnorm,
    CodeToLegacySnorm,
    FloatToUnorm,
    FloatToSnorm,
    FloatToLegacySnorm,
    FloatToHalf,
    FloatToSmallFloat,
    FloatToSharedExponent,
    UintToUint,
    UintToSint,
    SintToUint,
    SintToSint,
}

/// Everything that decides a pixel's bits, given its finished value.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Encoding {
    pub format: Format,
    pub ty: Type,
    pub conversion: Conversion,
    /// The size of the elements whose bytes are reversed; 1 for none.
    pub swap: u32,
    /// A bitmap whose bytes fill from the high bit.
    pub msb_first: bool,
}

/// The choices of a request that bear on conversion.
#[derive(Clone, Copy)]
pub(crate) struct Rules {
    pub clamp: bool,
    pub signed: SignedRule,
    pub store: PackStore,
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

    pub fn fields(&self) -> impl Iterator<Item = Field> + Clone {
        fields(self.format, self.ty)
    }

    /// Whether a field as wide as a texel's has the same bits. Snorm and shared exponents never count:
    /// they have two encodings of some values, and the packers always give the usual one.
    pub fn keeps_values_of(&self, texel: Texel) -> bool {
        match self.conversion {
            Conversion::CodeToUnorm => texel.domain == Domain::Unorm,
            Conversion::UintToUint | Conversion::SintToSint => true,
            Conversion::Keep | Conversion::FloatToHalf | Conversion::FloatToSmallFloat => self.ty == texel.ty,
            _ => false,
        }
    }

    pub fn pixel_bits(&self) -> u32 {
        self.format.pixel_bits(self.ty)
    }

    /// The bit at which a depth-stencil type holds its stencil.
    pub fn stencil_offset(&self) -> Option<u32> {
        match self.ty.storage() {
            Storage::Depth24Stencil8 => Some(0),
            Storage::Depth32Stencil8 => Some(32),
            _ => None,
        }
    }
}

fn is_float_type(ty: Type) -> bool {
    matches!(
        ty.storage(),
        Storage::Float | Storage::SmallFloats | Storage::SharedExponent | Storage::Depth32Stencil8
    )
}

/// Clamps a colour or depth, sums luminance, and chooses the conversion.
fn finish_value(chain: &mut Chain, texel: Texel, format: Format, ty: Type, rules: Rules) -> Conversion {
    let signed = ty.storage() == Storage::Signed;
    let to_unit = rules.clamp || !(signed || is_float_type(ty));
    let clamp = |chain: &mut Chain| match (to_unit, signed) {
        (true, _) => chain.clamp_unit(),
        (false, true) => chain.clamp_signed(),
        (false, false) => {}
    };
    clamp(chain);
    if format.class() == Class::Luminance {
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
