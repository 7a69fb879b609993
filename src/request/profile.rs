//! Which formats and types each generation of GL accepts.

use crate::format::texel::{Domain, Texel};
use crate::format::{Class, Format, Storage, Type};

/// A generation of GL. What it lacks is [`ErrorKind::InvalidEnum`](crate::ErrorKind::InvalidEnum).
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Profile {
    /// Every format and type.
    #[default]
    Full,
    /// GL 1.1 and 1.2. It always clamps, and defaults to the legacy signed rule.
    Legacy,
    /// Core GL 3 and 4.
    Core,
    /// GL ES 3.2, which takes only two or three pairs for each texture.
    Es,
}

impl Profile {
    pub(crate) fn has_format(self, format: Format) -> bool {
        use Format::*;
        let class = format.class();
        match self {
            Self::Full => true,
            _ if class == Class::Video => false,
            Self::Legacy => format != Rg && !matches!(class, Class::Integer | Class::DepthStencil),
            Self::Core => format != Alpha && !matches!(class, Class::Luminance | Class::ColorIndex),
            Self::Es => {
                matches!(format, Red | Rg | Rgb | Rgba | Alpha | Bgra)
                    || matches!(format, RedInteger | RgInteger | RgbInteger | RgbaInteger)
                    || class == Class::Luminance
            }
        }
    }

    pub(crate) fn has_type(self, ty: Type) -> bool {
        use Storage::*;
        match (self, ty.storage()) {
            (Self::Full, _) => true,
            (Self::Legacy, SmallFloats | SharedExponent | Depth24Stencil8 | Depth32Stencil8) => false,
            (Self::Legacy, _) => ty != Type::HalfFloat,
            (Self::Core, storage) => storage != Bitmap,
            (Self::Es, Unsigned | Signed | Float | SmallFloats | SharedExponent) => true,
            (Self::Es, _) => matches!(
                ty,
                Type::UnsignedShort565
                    | Type::UnsignedShort4444
                    | Type::UnsignedShort5551
                    | Type::UnsignedInt2101010Rev
            ),
        }
    }
}

/// The pairs that ES accepts for a texel, each once: the usual one, that of an extension, and the implementation-chosen one.
pub(crate) fn es_pairs(texel: Texel) -> Vec<(Format, Type)> {
    let usual = match texel.domain {
        Domain::Unorm | Domain::Snorm | Domain::Index => (Format::Rgba, Type::UnsignedByte),
        Domain::Float => (Format::Rgba, Type::Float),
        Domain::Sint => (Format::RgbaInteger, Type::Int),
        Domain::Uint => (Format::RgbaInteger, Type::UnsignedInt),
    };
    let mut pairs = vec![usual];
    // `EXT_render_snorm` and `EXT_texture_norm16`.
    if texel.domain == Domain::Snorm || (texel.domain == Domain::Unorm && texel.ty == Type::UnsignedShort) {
        pairs.push((Format::Rgba, texel.ty));
    }
    pairs.push((texel.format, texel.ty));
    pairs.dedup();
    pairs
}
