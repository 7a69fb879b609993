//! The one table of formats and types.

use std::fmt;

/// Declares an enum together with its row of facts.
macro_rules! table {
    (
        $(#[$meta:meta])*
        $name:ident: $facts:ty {
            $($(#[$doc:meta])* $variant:ident = $label:literal, $gl:expr, $row:expr;)+
        }
    ) => {
        $(#[$meta])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        #[non_exhaustive]
        pub enum $name {
            $(#[doc = concat!("`", $label, "`.")] $(#[$doc])* $variant,)+
        }

        impl $name {
            /// Every value.
            pub const ALL: &'static [Self] = &[$(Self::$variant),+];

            /// The value of a raw `GLenum`, if it is one.
            pub fn from_gl(raw: u32) -> Option<Self> {
                Self::ALL.iter().copied().find(|value| value.to_gl() == Some(raw))
            }

            /// The raw `GLenum`, if GL has this value.
            pub const fn to_gl(self) -> Option<u32> {
                match self { $(Self::$variant => $gl.into_gl(),)+ }
            }

            /// The name, with GL's `GL_` prefix where it is GL's.
            pub const fn name(self) -> &'static str {
                match self { $(Self::$variant => $label,)+ }
            }

            const fn facts(self) -> $facts {
                match self { $(Self::$variant => $row,)+ }
            }
        }

        impl fmt::Display for $name {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.pad(self.name())
            }
        }
    };
}

/// A `GLenum` in the tables below.
struct InGl(u32);

/// Marks a row that GL does not have.
struct NotGl;

impl InGl {
    const fn into_gl(self) -> Option<u32> {
        Some(self.0)
    }
}

impl NotGl {
    const fn into_gl(self) -> Option<u32> {
        None
    }
}

/// What a format reads.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Class {
    Color,
    /// Colour whose first channel is replaced by R + G + B.
    Luminance,
    Integer,
    ColorIndex,
    Stencil,
    Depth,
    DepthStencil,
    Video,
}

const R: usize = 0;
const G: usize = 1;
const B: usize = 2;
const A: usize = 3;

pub(crate) const Y: usize = 0;
pub(crate) const U: usize = 1;
pub(crate) const V: usize = 2;

/// One plane of a video format.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct PlaneFormat {
    /// What each of its elements holds, in order: [`Y`], [`U`] or [`V`].
    pub components: &'static [usize],
    /// The bits that a component takes.
    pub bits: u32,
    /// The columns and rows of the image that share one element.
    pub subsampling: [u32; 2],
}

impl PlaneFormat {
    /// Which of an element's columns the component at `place` belongs to. One that comes again is the next column's.
    pub fn column_of(&self, place: usize) -> usize {
        self.components[..place].iter().filter(|earlier| **earlier == self.components[place]).count()
    }

    pub fn element_bits(&self) -> u32 {
        self.components.iter().map(|_| self.bits).sum()
    }
}

const fn plane(components: &'static [usize], bits: u32, subsampling: [u32; 2]) -> PlaneFormat {
    PlaneFormat { components, bits, subsampling }
}

struct FormatFacts {
    class: Class,
    channels: &'static [usize],
    planes: &'static [PlaneFormat],
}

/// A format whose pixels lie whole, one after another.
const fn packed(class: Class, channels: &'static [usize]) -> FormatFacts {
    FormatFacts { class, channels, planes: &[] }
}

/// A video format, whose planes are made from R, G and B.
const fn planar(planes: &'static [PlaneFormat]) -> FormatFacts {
    FormatFacts { class: Class::Video, channels: &[R, G, B], planes }
}

table! {
    /// Which components a read delivers, and in which order.
    Format: FormatFacts {
        Red = "GL_RED", InGl(0x1903), packed(Class::Color, &[R]);
        Green = "GL_GREEN", InGl(0x1904), packed(Class::Color, &[G]);
        Blue = "GL_BLUE", InGl(0x1905), packed(Class::Color, &[B]);
        Alpha = "GL_ALPHA", InGl(0x1906), packed(Class::Color, &[A]);
        Rg = "GL_RG", InGl(0x8227), packed(Class::Color, &[R, G]);
        Rgb = "GL_RGB", InGl(0x1907), packed(Class::Color, &[R, G, B]);
        Bgr = "GL_BGR", InGl(0x80E0), packed(Class::Color, &[B, G, R]);
        Rgba = "GL_RGBA", InGl(0x1908), packed(Class::Color, &[R, G, B, A]);
        Bgra = "GL_BGRA", InGl(0x80E1), packed(Class::Color, &[B, G, R, A]);
        /// The plain sum R + G + B.
        Luminance = "GL_LUMINANCE", InGl(0x1909), packed(Class::Luminance, &[R]);
        LuminanceAlpha = "GL_LUMINANCE_ALPHA", InGl(0x190A), packed(Class::Luminance, &[R, A]);
        RedInteger = "GL_RED_INTEGER", InGl(0x8D94), packed(Class::Integer, &[R]);
        GreenInteger = "GL_GREEN_INTEGER", InGl(0x8D95), packed(Class::Integer, &[G]);
        BlueInteger = "GL_BLUE_INTEGER", InGl(0x8D96), packed(Class::Integer, &[B]);
        RgInteger = "GL_RG_INTEGER", InGl(0x8228), packed(Class::Integer, &[R, G]);
        RgbInteger = "GL_RGB_INTEGER", InGl(0x8D98), packed(Class::Integer, &[R, G, B]);
        BgrInteger = "GL_BGR_INTEGER", InGl(0x8D9A), packed(Class::Integer, &[B, G, R]);
        RgbaInteger = "GL_RGBA_INTEGER", InGl(0x8D99), packed(Class::Integer, &[R, G, B, A]);
        BgraInteger = "GL_BGRA_INTEGER", InGl(0x8D9B), packed(Class::Integer, &[B, G, R, A]);
        ColorIndex = "GL_COLOR_INDEX", InGl(0x1900), packed(Class::ColorIndex, &[R]);
        StencilIndex = "GL_STENCIL_INDEX", InGl(0x1901), packed(Class::Stencil, &[R]);
        DepthComponent = "GL_DEPTH_COMPONENT", InGl(0x1902), packed(Class::Depth, &[R]);
        DepthStencil = "GL_DEPTH_STENCIL", InGl(0x84F9), packed(Class::DepthStencil, &[R]);
        /// 4:2:0 video: a Y plane, then one plane of U, V pairs. Goes with [`Type::UnsignedByte`].
        Nv12 = "NV12", NotGl, planar(const { &[plane(&[Y], 8, [1, 1]), plane(&[U, V], 8, [2, 2])] });
        /// 4:2:0 video: a Y, a U and a V plane. Goes with [`Type::UnsignedByte`].
        I420 = "I420", NotGl, planar(const { &[plane(&[Y], 8, [1, 1]), plane(&[U], 8, [2, 2]), plane(&[V], 8, [2, 2])] });
        /// 4:4:4 video: a Y, a U and a V plane, all at full size. Goes with [`Type::UnsignedByte`].
        I444 = "I444", NotGl, planar(const { &[plane(&[Y], 8, [1, 1]), plane(&[U], 8, [1, 1]), plane(&[V], 8, [1, 1])] });
        /// 4:2:2 video: U, Y, V, Y for each two pixels. Goes with [`Type::UnsignedByte`].
        Uyvy = "UYVY", NotGl, planar(const { &[plane(&[U, Y, V, Y], 8, [2, 1])] });
        /// NV12's planes in 16-bit words, whose top ten bits are the code. Goes with [`Type::UnsignedShort`].
        P010 = "P010", NotGl, planar(const { &[plane(&[Y], 16, [1, 1]), plane(&[U, V], 16, [2, 2])] });
    }
}

/// How a type stores components.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Storage {
    Unsigned,
    Signed,
    Float,
    /// Unsigned fields of these widths, the first component in the highest bits.
    HighFirst(&'static [u32]),
    /// Unsigned fields of these widths, the first component in the lowest bits.
    LowFirst(&'static [u32]),
    SmallFloats,
    SharedExponent,
    Depth24Stencil8,
    Depth32Stencil8,
    Bitmap,
}

impl Storage {
    /// Whether each component is a number of its own, and no field of a packed pixel.
    pub fn is_scalar(self) -> bool {
        matches!(self, Self::Unsigned | Self::Signed | Self::Float)
    }

    /// The bit at which a depth-stencil type holds its stencil.
    pub fn stencil_offset(self) -> Option<u32> {
        match self {
            Self::Depth24Stencil8 => Some(0),
            Self::Depth32Stencil8 => Some(32),
            _ => None,
        }
    }
}

use Storage::{HighFirst, LowFirst};

table! {
    /// How a read stores each component, or each packed pixel.
    Type: (u32, Storage) {
        UnsignedByte = "GL_UNSIGNED_BYTE", InGl(0x1401), (1, Storage::Unsigned);
        Byte = "GL_BYTE", InGl(0x1400), (1, Storage::Signed);
        UnsignedShort = "GL_UNSIGNED_SHORT", InGl(0x1403), (2, Storage::Unsigned);
        Short = "GL_SHORT", InGl(0x1402), (2, Storage::Signed);
        UnsignedInt = "GL_UNSIGNED_INT", InGl(0x1405), (4, Storage::Unsigned);
        Int = "GL_INT", InGl(0x1404), (4, Storage::Signed);
        HalfFloat = "GL_HALF_FLOAT", InGl(0x140B), (2, Storage::Float);
        Float = "GL_FLOAT", InGl(0x1406), (4, Storage::Float);
        UnsignedByte332 = "GL_UNSIGNED_BYTE_3_3_2", InGl(0x8032), (1, HighFirst(&[3, 3, 2]));
        UnsignedByte233Rev = "GL_UNSIGNED_BYTE_2_3_3_REV", InGl(0x8362), (1, LowFirst(&[3, 3, 2]));
        UnsignedShort565 = "GL_UNSIGNED_SHORT_5_6_5", InGl(0x8363), (2, HighFirst(&[5, 6, 5]));
        UnsignedShort565Rev = "GL_UNSIGNED_SHORT_5_6_5_REV", InGl(0x8364), (2, LowFirst(&[5, 6, 5]));
        UnsignedShort4444 = "GL_UNSIGNED_SHORT_4_4_4_4", InGl(0x8033), (2, HighFirst(&[4; 4]));
        UnsignedShort4444Rev = "GL_UNSIGNED_SHORT_4_4_4_4_REV", InGl(0x8365), (2, LowFirst(&[4; 4]));
        UnsignedShort5551 = "GL_UNSIGNED_SHORT_5_5_5_1", InGl(0x8034), (2, HighFirst(&[5, 5, 5, 1]));
        UnsignedShort1555Rev = "GL_UNSIGNED_SHORT_1_5_5_5_REV", InGl(0x8366), (2, LowFirst(&[5, 5, 5, 1]));
        UnsignedInt8888 = "GL_UNSIGNED_INT_8_8_8_8", InGl(0x8035), (4, HighFirst(&[8; 4]));
        UnsignedInt8888Rev = "GL_UNSIGNED_INT_8_8_8_8_REV", InGl(0x8367), (4, LowFirst(&[8; 4]));
        UnsignedInt1010102 = "GL_UNSIGNED_INT_10_10_10_2", InGl(0x8036), (4, HighFirst(&[10, 10, 10, 2]));
        UnsignedInt2101010Rev = "GL_UNSIGNED_INT_2_10_10_10_REV", InGl(0x8368), (4, LowFirst(&[10, 10, 10, 2]));
        UnsignedInt10f11f11fRev = "GL_UNSIGNED_INT_10F_11F_11F_REV", InGl(0x8C3B), (4, Storage::SmallFloats);
        UnsignedInt5999Rev = "GL_UNSIGNED_INT_5_9_9_9_REV", InGl(0x8C3E), (4, Storage::SharedExponent);
        UnsignedInt248 = "GL_UNSIGNED_INT_24_8", InGl(0x84FA), (4, Storage::Depth24Stencil8);
        Float32UnsignedInt248Rev = "GL_FLOAT_32_UNSIGNED_INT_24_8_REV", InGl(0x8DAD), (8, Storage::Depth32Stencil8);
        /// One bit a pixel.
        Bitmap = "GL_BITMAP", InGl(0x1A00), (1, Storage::Bitmap);
    }
}

impl Format {
    pub(crate) const fn class(self) -> Class {
        self.facts().class
    }

    /// Whether it delivers colours that are not integers.
    pub(crate) const fn is_color(self) -> bool {
        matches!(self.class(), Class::Color | Class::Luminance | Class::Video)
    }

    /// For each component, its place in RGBA.
    pub(crate) const fn channels(self) -> &'static [usize] {
        self.facts().channels
    }

    pub(crate) fn has_alpha(self) -> bool {
        self.channels().contains(&A)
    }

    /// The planes of a video format. Every other format has none.
    pub(crate) const fn planes(self) -> &'static [PlaneFormat] {
        self.facts().planes
    }

    /// The columns and rows of the image that share one pair of chroma components.
    pub(crate) fn chroma_subsampling(self) -> [u32; 2] {
        self.planes().last().map_or([1, 1], |plane| plane.subsampling)
    }

    /// Whether the two make a valid pair.
    pub fn accepts(self, ty: Type) -> bool {
        if let Some(plane) = self.planes().first() {
            return ty.storage() == Storage::Unsigned && 8 * ty.size() == plane.bits;
        }
        let class = self.class();
        match ty.storage() {
            Storage::Unsigned | Storage::Signed => class != Class::DepthStencil,
            Storage::Float => !matches!(class, Class::DepthStencil | Class::Integer),
            HighFirst([_, _, _]) | LowFirst([_, _, _]) => self.channels() == [R, G, B],
            HighFirst(_) | LowFirst(_) => self.channels().len() == 4,
            Storage::SmallFloats | Storage::SharedExponent => self == Self::Rgb,
            Storage::Depth24Stencil8 | Storage::Depth32Stencil8 => class == Class::DepthStencil,
            Storage::Bitmap => matches!(class, Class::ColorIndex | Class::Stencil),
        }
    }

    /// Bits in a pixel; for video, in a pixel of the first plane.
    pub(crate) fn pixel_bits(self, ty: Type) -> u32 {
        if let Some(plane) = self.planes().first() {
            return plane.element_bits() / plane.subsampling[0];
        }
        match ty.storage() {
            Storage::Bitmap => 1,
            Storage::Unsigned | Storage::Signed | Storage::Float => {
                self.channels().iter().map(|_| 8 * ty.size()).sum()
            }
            _ => 8 * ty.size(),
        }
    }
}

impl Type {
    /// Bytes in a scalar or a packed pixel. A pack-buffer offset must be a multiple of it.
    pub const fn size(self) -> u32 {
        self.facts().0
    }

    pub(crate) const fn storage(self) -> Storage {
        self.facts().1
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn gl_has_206_valid_pairs() {
        let formats = Format::ALL.iter().filter(|format| format.to_gl().is_some());
        let pairs = formats.flat_map(|format| Type::ALL.iter().filter(|ty| format.accepts(**ty)));
        assert_eq!(pairs.count(), 206);
    }

    #[test]
    fn the_manual_names_every_format_and_type() {
        let manual = include_str!("../../docs/formats.md");
        let formats = Format::ALL.iter().map(|format| format.name());
        for name in formats.chain(Type::ALL.iter().map(|ty| ty.name())) {
            let quoted = format!("`{}`", name.trim_start_matches("GL_"));
            assert!(manual.contains(&quoted), "{name} is missing");
        }
    }
}
