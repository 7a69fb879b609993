//! How finished values become the bits of a pixel.

use super::texel::{Domain, Field, Texel, fields};
use super::{Format, Type};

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

impl Encoding {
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

    /// The encoding of each component by itself, for a type that holds one each.
    pub fn components(self) -> impl Iterator<Item = Self> {
        let alone = [Format::Red, Format::Green, Format::Blue, Format::Alpha];
        self.format.channels().iter().map(move |channel| Self { format: alone[*channel], ..self })
    }

    pub fn stencil_offset(&self) -> Option<u32> {
        self.ty.storage().stencil_offset()
    }
}
