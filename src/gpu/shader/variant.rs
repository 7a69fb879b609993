//! Everything that a pipeline is specialised for, and the shape of its dispatches.

use std::fmt;

use super::final_pass::FinalPass;
use super::tables::TableKind;
use super::tally::{self, TallyPass};
use crate::format::texel::{Domain, Texel};
use crate::plan::Packing;
use crate::route::access::TextureBinding;

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
#[expect(clippy::large_enum_variant, reason = "nearly all are passes, and each read would allocate its box")]
pub(crate) enum Shader {
    Pass(Variant),
    /// The one that is no compute shader. Its target is [`DRAW_WIDTH`] texels of [`DRAW_FORMAT`] wide.
    Draw(Texel, TextureBinding),
}

pub(crate) const DRAW_FORMAT: wgpu::TextureFormat = wgpu::TextureFormat::Rgba32Uint;
pub(crate) const DRAW_WIDTH: u32 = 256;

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Variant {
    pub texel: Texel,
    pub input: PassSource,
    /// The stages that each of several samples goes through before they are resolved or counted.
    pub sample_value: Vec<Call>,
    /// For a resize or a filter, what gives a pixel of the pass before.
    pub input_pixel: Vec<Call>,
    /// The function that reads a pixel, then the pass's stages.
    pub pixel: Vec<Call>,
    /// The stages that only the output needs.
    pub finish: Vec<Call>,
    /// The stages that only the statistics need.
    pub observed_value: Vec<Call>,
    /// The function that reads the stencil beside depth, then its stages.
    pub stencil: Option<Vec<Call>>,
    pub entry_point: EntryPoint,
    pub tables: Option<TableKind>,
    /// The pass is a convolution, which keeps its loads within its input by itself.
    pub is_filter: bool,
    /// Each z of its dispatch takes one layer of a run.
    pub takes_run: bool,
    /// The shader takes the pixels of a block in a loop.
    pub is_rolled: bool,
    /// The shader calls a stage of an inspection.
    pub inspects: bool,
    /// One such stage takes its range from a buffer.
    pub binds_range: bool,
}

/// A call of a WGSL function, on the value that the call before it gave.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Call {
    pub function: &'static str,
    /// Whether the pixel's place in its pass comes before the arguments.
    pub takes_place: bool,
    pub arguments: Vec<Argument>,
}

/// Where a call finds one of its arguments in `params.arguments`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Argument {
    /// The name of the function's parameter.
    pub name: &'static str,
    pub first_word: usize,
    /// 1, 2 or 4. They lie in one vector.
    pub words: usize,
    pub scalar: Scalar,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Scalar {
    U32,
    I32,
    F32,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum PassSource {
    Texture(TextureBinding),
    /// A copy of the texels.
    Buffer,
    EarlierPass,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum EntryPoint {
    /// Floats for the next pass.
    Intermediate,
    FinalPass(FinalPass),
    /// Counts distinct IDs.
    Tally(TallyPass),
}

/// How a texel is bound. Depth goes as a plain float, since GL cannot load from a depth texture.
pub(crate) fn sample_type(texel: Texel) -> wgpu::TextureSampleType {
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
            Self::Draw(..) => None,
        }
    }

    /// The invocations of a workgroup, across and down.
    pub fn workgroup_size(&self) -> [u32; 2] {
        match self.entry_point() {
            Some(EntryPoint::Tally(_)) => tally::WORKGROUP_SIZE,
            Some(EntryPoint::FinalPass(final_pass)) => final_pass.workgroup_size(),
            Some(EntryPoint::Intermediate) | None => [32, 2],
        }
    }

    /// The pixels that one invocation takes at once, across and down.
    pub fn block(&self) -> [u32; 2] {
        match self.entry_point() {
            // The shader keeps one bit for each of its pixels, in a single word.
            Some(EntryPoint::Tally(_)) => [32, 1],
            Some(EntryPoint::FinalPass(final_pass)) => final_pass.block(),
            Some(EntryPoint::Intermediate) | None => [1, 1],
        }
    }

    /// The blocks that cover `size` pixels.
    pub fn blocks(&self, size: [u32; 2]) -> [u32; 2] {
        [0, 1].map(|axis| size[axis].div_ceil(self.block()[axis]))
    }

    /// The workgroups that cover `blocks`, `depth` times over.
    pub fn workgroups(&self, blocks: [u32; 2], depth: u32) -> [u32; 3] {
        let ([across, down], steps) = match self.entry_point() {
            Some(EntryPoint::FinalPass(final_pass)) => (final_pass.tile(), final_pass.steps()),
            _ => (self.workgroup_size(), 1),
        };
        [blocks[0].div_ceil(across * steps), blocks[1].div_ceil(down), depth]
    }

    /// The workgroup memory that it declares, counted as WebGPU does.
    pub fn workgroup_bytes(&self) -> u32 {
        match self.entry_point() {
            Some(EntryPoint::FinalPass(final_pass)) => final_pass.workgroup_bytes(),
            Some(EntryPoint::Tally(tally)) => tally.workgroup_bytes(),
            Some(EntryPoint::Intermediate) | None => 0,
        }
    }
}

/// The label that a frame debugger shows, such as
/// `readback: texture of GL_RGBA/GL_UNSIGNED_BYTE > fetch_one > GL_RGB/GL_UNSIGNED_BYTE, as Words`.
impl fmt::Display for Shader {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Variant { texel, input, input_pixel, pixel, finish, entry_point, .. } = match self {
            Self::Pass(variant) => variant,
            Self::Draw(texel, _) => {
                return write!(f, "readback: draw texels of {}/{}", texel.format, texel.ty);
            }
        };
        match input {
            PassSource::Texture(_) => write!(f, "readback: texture of {}/{}", texel.format, texel.ty)?,
            PassSource::Buffer => write!(f, "readback: copy of {}/{}", texel.format, texel.ty)?,
            PassSource::EarlierPass => f.write_str("readback: earlier pass")?,
        }
        input_pixel
            .iter()
            .chain(pixel)
            .chain(finish)
            .try_for_each(|call| write!(f, " > {}", call.function))?;
        match entry_point {
            EntryPoint::Intermediate => f.write_str(" > next pass"),
            EntryPoint::FinalPass(FinalPass { output, statistics, .. }) => {
                statistics.map_or(Ok(()), |_| f.write_str(" > statistics"))?;
                output.map_or(Ok(()), |(packing, write_mode)| match packing {
                    Packing::Packed(encoding) => {
                        write!(f, " > {}/{}, as {write_mode:?}", encoding.format, encoding.ty)
                    }
                    Packing::Channels(encoding) => {
                        write!(f, " > planes of {}/{}, as {write_mode:?}", encoding.format, encoding.ty)
                    }
                    Packing::Planar(planar) => write!(f, " > {}, as {write_mode:?}", planar.format),
                })
            }
            EntryPoint::Tally(TallyPass { finds_extents: true, .. }) => f.write_str(" > find objects"),
            EntryPoint::Tally(_) => f.write_str(" > count IDs"),
        }
    }
}
