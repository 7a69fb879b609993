//! How the IDs of a target are read, and what its pixels then mean.

use super::hit::Id;
use crate::error::bail;
use crate::format::texel::{Domain, Field, fields, low_bits};
use crate::plan::description::Image;
use crate::{Format, Request, Result, Type};

/// A format and type of whole words a pixel that keep every code of the target.
#[derive(Clone, Copy, Debug)]
pub(super) struct IdEncoding {
    format: Format,
    ty: Type,
    /// Where each channel that the target has lies in such a pixel.
    channels: [Option<Field>; 4],
    mask: Option<Id>,
}

impl IdEncoding {
    pub fn of(image: &Image, mask: Option<Id>) -> Result<Self> {
        let texel = image.texel;
        let (format, ty) = match texel.domain {
            Domain::Uint | Domain::Index => (texel.format, Type::UnsignedInt),
            Domain::Sint => (texel.format, Type::Int),
            Domain::Unorm if texel.bytes() >= 4 => (texel.format, texel.ty),
            Domain::Unorm if texel.ty == Type::UnsignedShort => (Format::Rg, texel.ty),
            Domain::Unorm => (Format::Rgba, texel.ty),
            Domain::Snorm | Domain::Float => bail!(
                InvalidOperation,
                "the ID target is {:?}; use an integer format, such as R32Uint, or a unorm one",
                image.texture.format
            ),
        };
        let stored = texel.fields();
        let channels = std::array::from_fn(|channel| {
            stored[channel].and(fields(format, ty).find(|field| field.channel == channel))
        });
        Ok(Self { format, ty, channels, mask })
    }

    pub fn request(&self) -> Request {
        // The mask is applied before IDs are counted, or the other fields would make many of each.
        Request { kept_bits: self.mask.map(Id::channels), ..Request::top_down(self.format, self.ty) }
    }

    pub fn decode(&self, words: &[u32]) -> Id {
        let value =
            |Field { offset, bits, .. }| (words[offset as usize / 32] >> (offset % 32)) & low_bits(bits);
        self.channels.map(|field| field.map_or(0, value)).into()
    }
}
