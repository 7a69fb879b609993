//! Everything that a pipeline is specialised for, and the shape of its dispatches.

use std::fmt;

use super::params::{PassParams, PlaceParams};
use super::statistics;
use crate::format::encoding::Encoding;
use crate::format::texel::{Domain, Texel};
use crate::plan::Packing;
use crate::route::access::TextureBinding;

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) enum Shader {
    Pass(Variant),
    Place,
    /// The one that is no compute shader. Its target is [`DRAW_WIDTH`] texels of [`DRAW_FORMAT`] wide.
    Draw(Texel, TextureBinding),
}

pub(super) const DRAW_FORMAT: wgpu::TextureFormat = wgpu::TextureFormat::Rgba32Uint;
pub(super) const DRAW_WIDTH: u32 = 256;

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) struct Variant {
    pub texel: Texel,
    pub input: Input,
    /// The stages of each sample of a mean.
    pub sample_value: Vec<Call>,
    /// For a resize or a filter, what gives a pixel of the pass before.
    pub input_pixel: Vec<Call>,
    /// The function that reads a pixel, then the pass's stages.
    pub pixel: Vec<Call>,
    /// The stages that only this entry point needs.
    pub finish: Vec<Call>,
    /// The stages of the stencil that is read beside depth.
    pub stencil: Option<Vec<Call>>,
    pub entry_point: EntryPoint,
    pub reads_tables: bool,
    pub is_filter: bool,
}

/// A call of a WGSL function, on the value that the call before it gave.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) struct Call {
    pub function: &'static str,
    /// Whether the pixel's place comes before the arguments.
    pub takes_place: bool,
    pub arguments: Vec<Argument>,
}

/// Where a call finds one of its arguments in `params.arguments`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct Argument {
    /// The name of the function's parameter.
    pub name: &'static str,
    pub first_word: usize,
    /// 1, 2 or 4. They lie in one vector.
    pub words: usize,
    pub scalar: Scalar,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Scalar {
    U32,
    I32,
    F32,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Input {
    Texture(TextureBinding),
    /// A copy of the texels.
    Buffer,
    EarlierPass,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum EntryPoint {
    /// Floats for the next pass.
    Intermediate,
    Pack(Packing),
    Statistics {
        histogram: bool,
        minmax: bool,
    },
    /// Counts the distinct pixels of this encoding.
    Tally(Encoding),
}

/// How a texel is bound. Depth goes as a plain float, since GL cannot load from a depth texture.
pub(super) fn sample_type(texel: Texel) -> wgpu::TextureSampleType {
    match texel.domain {
        Domain::Uint | Domain::Index => wgpu::TextureSampleType::Uint,
        Domain::Sint => wgpu::TextureSampleType::Sint,
        Domain::Unorm | Domain::Snorm | Domain::Float => wgpu::TextureSampleType::Float { filterable: false },
    }
}

impl Shader {
    pub fn is_compute(&self) -> bool {
        !matches!(self, Self::Draw(..))
    }

    fn entry_point(&self) -> Option<EntryPoint> {
        match self {
            Self::Pass(variant) => Some(variant.entry_point),
            Self::Place | Self::Draw(..) => None,
        }
    }

    /// The invocations of a workgroup, across and down.
    pub fn workgroup_size(&self) -> [u32; 2] {
        match self.entry_point() {
            Some(EntryPoint::Tally(_)) => [4, 16],
            Some(EntryPoint::Statistics { .. }) => statistics::WORKGROUP_SIZE,
            _ => [32, 2],
        }
    }

    /// The pixels that one invocation takes, across and down. For `Place` they are words.
    pub fn block(&self) -> [u32; 2] {
        match self.entry_point() {
            // The shader has a word with a bit for each.
            Some(EntryPoint::Tally(_)) => [32, 1],
            Some(EntryPoint::Statistics { .. }) => {
                statistics::WORKGROUP_SIZE.map(|side| statistics::TILE / side)
            }
            Some(EntryPoint::Pack(Packing::Planar(planar))) => planar.block(),
            Some(EntryPoint::Pack(Packing::Packed(encoding))) => {
                [if encoding.pixel_bits() == 1 { 32 } else { 4 }, 1]
            }
            Some(EntryPoint::Intermediate) | None => [1, 1],
        }
    }

    /// The workgroups that cover `size` pixels, `depth` times over.
    pub fn workgroups(&self, size: [u32; 2], depth: u32) -> [u32; 3] {
        let (invocations, block) = (self.workgroup_size(), self.block());
        let [across, down] = [0, 1].map(|axis| size[axis].div_ceil(invocations[axis] * block[axis]));
        [across, down, depth]
    }

    /// The workgroup memory that it declares, counted as WebGPU does.
    pub fn workgroup_bytes(&self) -> u32 {
        match self.entry_point() {
            Some(EntryPoint::Statistics { histogram, .. }) => statistics::workgroup_bytes(histogram),
            Some(EntryPoint::Intermediate | EntryPoint::Pack(_) | EntryPoint::Tally(_)) | None => 0,
        }
    }

    /// The size of the binding that holds its parameters.
    pub fn params_bytes(&self) -> u64 {
        let bytes = match self {
            Self::Pass(_) | Self::Draw(..) => size_of::<PassParams>(),
            Self::Place => size_of::<PlaceParams>(),
        };
        (bytes as u64).next_multiple_of(16)
    }
}

/// The label that a frame debugger shows, such as
/// `readback: texture of GL_RGBA/GL_UNSIGNED_BYTE > fetch_one > GL_RGB/GL_UNSIGNED_BYTE`.
impl fmt::Display for Shader {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Variant { texel, input, input_pixel, pixel, finish, entry_point, .. } = match self {
            Self::Pass(variant) => variant,
            Self::Place => return f.write_str("readback: place rows"),
            Self::Draw(texel, _) => {
                return write!(f, "readback: draw texels of {}/{}", texel.format, texel.ty);
            }
        };
        match input {
            Input::Texture(_) => write!(f, "readback: texture of {}/{}", texel.format, texel.ty)?,
            Input::Buffer => write!(f, "readback: copy of {}/{}", texel.format, texel.ty)?,
            Input::EarlierPass => f.write_str("readback: earlier pass")?,
        }
        input_pixel
            .iter()
            .chain(pixel)
            .chain(finish)
            .try_for_each(|call| write!(f, " > {}", call.function))?;
        match entry_point {
            EntryPoint::Intermediate => f.write_str(" > next pass"),
            EntryPoint::Pack(Packing::Packed(encoding)) => {
                write!(f, " > {}/{}", encoding.format, encoding.ty)
            }
            EntryPoint::Pack(Packing::Planar(planar)) => write!(f, " > {}", planar.format),
            EntryPoint::Statistics { .. } => f.write_str(" > statistics"),
            EntryPoint::Tally(_) => f.write_str(" > count IDs"),
        }
    }
}
