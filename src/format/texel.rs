//! How each texture format stores its channels.

use wgpu::TextureFormat as Tf;

use super::{Format, Type};

/// What the 32-bit lanes of a pixel hold on its way through a read.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Domain {
    /// The source's codes: the value is the code over the channel's largest code.
    Unorm,
    /// Likewise, as `i32`, and never below minus the largest code.
    Snorm,
    /// The bits of an `f32`.
    Float,
    Uint,
    Sint,
    /// A stencil or colour index.
    Index,
}

/// One aspect of a texel, as a copy to a buffer lays it out.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Texel {
    pub domain: Domain,
    /// The format and type that spell these bytes.
    pub format: Format,
    pub ty: Type,
    /// The codes are sRGB-encoded, and a shader load decodes them.
    pub srgb: bool,
}

/// Where one component lies in a little-endian pixel.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct Field {
    /// The place in RGBA.
    pub channel: usize,
    pub offset: u32,
    pub bits: u32,
}

/// The fields of a valid pair, in the format's order. Depth-stencil types give their depth.
pub(crate) fn fields(format: Format, ty: Type) -> impl Iterator<Item = Field> + Clone {
    use super::Storage::*;
    let size = 8 * ty.size();
    (0u32..).zip(format.channels()).map(move |(nth, &channel)| {
        let packed = |widths: &[u32]| (widths[..nth as usize].iter().sum(), widths[nth as usize]);
        let (offset, bits) = match ty.storage() {
            Unsigned | Signed | Float => (nth * size, size),
            LowFirst(widths) => packed(widths),
            HighFirst(widths) => {
                let (before, bits) = packed(widths);
                (size - before - bits, bits)
            }
            SmallFloats => packed(&[11, 11, 10]),
            SharedExponent => packed(&[9, 9, 9]),
            Depth24Stencil8 => (8, 24),
            Depth32Stencil8 => (0, 32),
            Bitmap => (0, 1),
        };
        Field { channel, offset, bits }
    })
}

/// 2^bits − 1, for 0 to 32 bits.
pub(crate) const fn low_bits(bits: u32) -> u32 {
    if bits == 0 { 0 } else { u32::MAX >> (32 - bits) }
}

/// The plain format that holds what a compressed one decodes to. Any other is left as it is.
fn decoded(format: Tf) -> Tf {
    match format {
        // These formats decode to more than 8 bits.
        Tf::Bc4RUnorm | Tf::EacR11Unorm => Tf::R16Unorm,
        Tf::Bc4RSnorm | Tf::EacR11Snorm => Tf::R16Snorm,
        Tf::Bc5RgUnorm | Tf::EacRg11Unorm => Tf::Rg16Unorm,
        Tf::Bc5RgSnorm | Tf::EacRg11Snorm => Tf::Rg16Snorm,
        Tf::Bc6hRgbUfloat | Tf::Bc6hRgbFloat | Tf::Astc { channel: wgpu::AstcChannel::Hdr, .. } => {
            Tf::Rgba16Float
        }
        _ if format.is_compressed() => Tf::Rgba8Unorm,
        _ => format,
    }
}

impl Texel {
    pub const STENCIL: Self = Self::new(Domain::Index, Format::StencilIndex, Type::UnsignedByte);

    const fn new(domain: Domain, format: Format, ty: Type) -> Self {
        Self { domain, format, ty, srgb: false }
    }

    /// The texel of a readable colour format. Of a compressed one, it is what the device decodes.
    pub fn color(format: Tf) -> Option<Self> {
        use Domain::{Sint, Snorm, Uint, Unorm};
        use Format::*;
        use Type::*;
        const FLOAT: Domain = Domain::Float;
        let (domain, spelled, ty) = match decoded(format.remove_srgb_suffix()) {
            Tf::R8Unorm => (Unorm, Red, UnsignedByte),
            Tf::Rg8Unorm => (Unorm, Rg, UnsignedByte),
            Tf::Rgba8Unorm => (Unorm, Rgba, UnsignedByte),
            Tf::Bgra8Unorm => (Unorm, Bgra, UnsignedByte),
            Tf::R16Unorm => (Unorm, Red, UnsignedShort),
            Tf::Rg16Unorm => (Unorm, Rg, UnsignedShort),
            Tf::Rgba16Unorm => (Unorm, Rgba, UnsignedShort),
            Tf::Rgb10a2Unorm => (Unorm, Rgba, UnsignedInt2101010Rev),
            Tf::R8Snorm => (Snorm, Red, Byte),
            Tf::Rg8Snorm => (Snorm, Rg, Byte),
            Tf::Rgba8Snorm => (Snorm, Rgba, Byte),
            Tf::R16Snorm => (Snorm, Red, Short),
            Tf::Rg16Snorm => (Snorm, Rg, Short),
            Tf::Rgba16Snorm => (Snorm, Rgba, Short),
            Tf::R16Float => (FLOAT, Red, HalfFloat),
            Tf::Rg16Float => (FLOAT, Rg, HalfFloat),
            Tf::Rgba16Float => (FLOAT, Rgba, HalfFloat),
            Tf::R32Float => (FLOAT, Red, Float),
            Tf::Rg32Float => (FLOAT, Rg, Float),
            Tf::Rgba32Float => (FLOAT, Rgba, Float),
            Tf::Rg11b10Ufloat => (FLOAT, Rgb, UnsignedInt10f11f11fRev),
            Tf::Rgb9e5Ufloat => (FLOAT, Rgb, UnsignedInt5999Rev),
            Tf::R8Uint => (Uint, RedInteger, UnsignedByte),
            Tf::Rg8Uint => (Uint, RgInteger, UnsignedByte),
            Tf::Rgba8Uint => (Uint, RgbaInteger, UnsignedByte),
            Tf::R16Uint => (Uint, RedInteger, UnsignedShort),
            Tf::Rg16Uint => (Uint, RgInteger, UnsignedShort),
            Tf::Rgba16Uint => (Uint, RgbaInteger, UnsignedShort),
            Tf::R32Uint => (Uint, RedInteger, UnsignedInt),
            Tf::Rg32Uint => (Uint, RgInteger, UnsignedInt),
            Tf::Rgba32Uint => (Uint, RgbaInteger, UnsignedInt),
            Tf::Rgb10a2Uint => (Uint, RgbaInteger, UnsignedInt2101010Rev),
            Tf::R8Sint => (Sint, RedInteger, Byte),
            Tf::Rg8Sint => (Sint, RgInteger, Byte),
            Tf::Rgba8Sint => (Sint, RgbaInteger, Byte),
            Tf::R16Sint => (Sint, RedInteger, Short),
            Tf::Rg16Sint => (Sint, RgInteger, Short),
            Tf::Rgba16Sint => (Sint, RgbaInteger, Short),
            Tf::R32Sint => (Sint, RedInteger, Int),
            Tf::Rg32Sint => (Sint, RgInteger, Int),
            Tf::Rgba32Sint => (Sint, RgbaInteger, Int),
            _ => return None,
        };
        let srgb = format != format.remove_srgb_suffix();
        Some(Self { domain, format: spelled, ty, srgb })
    }

    /// The texel of a format that may be declared a colour-index buffer.
    pub fn color_index(format: Tf) -> Option<Self> {
        let texel = Self::color(format)?;
        (texel.domain == Domain::Uint && texel.format == Format::RedInteger).then_some(Self::new(
            Domain::Index,
            Format::ColorIndex,
            texel.ty,
        ))
    }

    /// The depth aspect. `Depth24Plus` reaches a shader as a float and cannot be copied.
    pub fn depth(format: Tf) -> Option<Self> {
        format.has_depth_aspect().then_some(match format {
            Tf::Depth16Unorm => Self::new(Domain::Unorm, Format::DepthComponent, Type::UnsignedShort),
            _ => Self::new(Domain::Float, Format::DepthComponent, Type::Float),
        })
    }

    pub fn bytes(self) -> u32 {
        self.format.pixel_bits(self.ty) / 8
    }

    /// The field of each of R, G, B and A that the texel stores.
    pub fn fields(self) -> [Option<Field>; 4] {
        let mut by_channel = [None; 4];
        for field in fields(self.format, self.ty) {
            by_channel[field.channel] = Some(field);
        }
        by_channel
    }

    /// Where each of R, G, B and A lies, if it is a texel of four unsigned bytes.
    pub fn byte_places(self) -> Option<[usize; 4]> {
        (self.ty == Type::UnsignedByte && self.bytes() == 4)
            .then(|| self.fields().map(|field| field.map_or(0, |field| field.offset as usize / 8)))
    }

    /// Bits in the magnitude of each channel's code. A missing channel counts as wide as red, and a
    /// texel without codes gives a harmless 8.
    pub fn code_bits(self) -> [u32; 4] {
        if !matches!(self.domain, Domain::Unorm | Domain::Snorm) {
            return [8; 4];
        }
        let fields = self.fields();
        let sign = u32::from(self.domain == Domain::Snorm);
        fields.map(|field| field.or(fields[0]).map_or(8, |field| field.bits) - sign)
    }

    /// The lane value of an opaque alpha.
    pub fn opaque(self, domain: Domain) -> u32 {
        match domain {
            Domain::Unorm | Domain::Snorm => low_bits(self.code_bits()[3]),
            Domain::Float => 1f32.to_bits(),
            Domain::Uint | Domain::Sint | Domain::Index => 1,
        }
    }

    pub fn is_integer(self) -> bool {
        matches!(self.domain, Domain::Uint | Domain::Sint)
    }
}
