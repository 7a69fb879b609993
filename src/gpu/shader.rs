//! Assembles a shader variant from the files in `shaders/`.

use std::fmt::Write;

use crate::format::encoding::{Conversion, Encoding};
use crate::format::texel::{Domain, Field, Texel, low_bits};
use crate::format::video::Coefficients;

/// The text of files in `shaders/`.
macro_rules! wgsl {
    ($($name:literal),+) => {
        concat!($(include_str!(concat!("../../shaders/", $name, ".wgsl"))),+)
    };
}

/// Everything that a pipeline is specialised for.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) enum Shader {
    Pass(Variant),
    Place,
    Tally,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) struct Variant {
    pub texel: Texel,
    pub input: Input,
    /// The gather, then the pass's stages.
    pub pixel: Vec<Call>,
    /// The stages that only this entry point needs.
    pub finish: Vec<Call>,
    /// The stages of the stencil that is read beside depth.
    pub stencil: Option<Vec<Call>>,
    pub entry: Entry,
    pub reads_tables: bool,
}

/// A WGSL function, and where its arguments start.
pub(super) type Call = (&'static str, usize);

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Input {
    Texture(View),
    /// A copy of the texels.
    Buffer,
    EarlierPass,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct View {
    pub dimension: wgpu::TextureViewDimension,
    pub multisampled: bool,
    /// Read with a sampler; see `load/gather.wgsl`.
    pub gathered: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Entry {
    /// Floats for the next pass.
    Intermediate,
    Encode(Encoding),
    Video {
        encoding: Encoding,
        coefficients: Coefficients,
        interleaved: bool,
    },
    /// `arg` is where the number of bins is.
    Statistics {
        histogram: bool,
        minmax: bool,
        arg: usize,
    },
}

impl View {
    fn loader(self) -> &'static str {
        use wgpu::TextureViewDimension::*;
        match (self.dimension, self.gathered) {
            _ if self.multisampled => wgsl!("load/multisampled"),
            (D1, _) => wgsl!("load/1d"),
            (D2, false) => wgsl!("load/2d"),
            (D2, true) => wgsl!("load/gather", "load/gather_2d"),
            (D2Array, false) => wgsl!("load/2d_array"),
            (D2Array, true) => wgsl!("load/gather", "load/gather_2d_array"),
            (Cube, _) => wgsl!("load/gather", "load/gather_cube"),
            (CubeArray, _) => wgsl!("load/gather", "load/gather_cube_array"),
            (D3, _) => wgsl!("load/3d"),
        }
    }
}

/// How a texel is bound. Depth goes as a plain float, since GL cannot load from a depth texture.
pub(super) fn sample_type(texel: Texel) -> (wgpu::TextureSampleType, &'static str) {
    match texel.domain {
        Domain::Uint | Domain::Index => (wgpu::TextureSampleType::Uint, "u32"),
        Domain::Sint => (wgpu::TextureSampleType::Sint, "i32"),
        _ => (wgpu::TextureSampleType::Float { filterable: false }, "f32"),
    }
}

fn converter(conversion: Conversion) -> &'static str {
    match conversion {
        Conversion::Keep => "keep",
        Conversion::KeepPositive => "keep_positive",
        Conversion::CodeToUnorm => "code_to_unorm",
        Conversion::CodeToSnorm => "code_to_snorm",
        Conversion::CodeToLegacySnorm => "code_to_legacy_snorm",
        Conversion::FloatToUnorm => "float_to_unorm",
        Conversion::FloatToSnorm => "float_to_snorm",
        Conversion::FloatToLegacySnorm => "float_to_legacy_snorm",
        Conversion::FloatToHalf => "float_to_half",
        Conversion::FloatToSmallFloat => "float_to_small_float",
        Conversion::FloatToSharedExponent => "float_to_shared_exponent",
        Conversion::UintToUint => "uint_to_uint",
        Conversion::UintToSint => "uint_to_sint",
        Conversion::SintToUint => "sint_to_uint",
        Conversion::SintToSint => "sint_to_sint",
    }
}

impl Shader {
    pub fn source(&self) -> String {
        match self {
            Self::Pass(variant) => variant.source(),
            Self::Place => wgsl!("place").into(),
            Self::Tally => wgsl!("tally").into(),
        }
    }
}

/// WGSL under construction.
#[derive(Default)]
struct Text(String);

impl Text {
    fn line(&mut self, line: std::fmt::Arguments<'_>) {
        // Writing to a string cannot fail.
        let _ = writeln!(self.0, "{line}");
    }

    fn flag(&mut self, name: &str, value: bool) {
        self.line(format_args!("const {name} = {value};"));
    }

    fn number(&mut self, name: &str, value: impl std::fmt::Display) {
        self.line(format_args!("const {name} = {value}u;"));
    }

    fn vector(&mut self, name: &str, [x, y, z, w]: [u32; 4]) {
        self.line(format_args!("const {name} = vec4({x}u, {y}u, {z}u, {w}u);"));
    }
}

/// `calls`, one applied after the other to `value`.
fn nest(value: &str, calls: &[Call]) -> String {
    calls.iter().fold(value.into(), |inner, (function, arg)| format!("{function}({inner}, {arg}u)"))
}

impl Variant {
    fn source(&self) -> String {
        let mut text = Text::default();
        self.describe_texel(&mut text);
        text.line(format_args!("fn pixel(at: vec2<u32>) -> Pixel {{ return {}; }}", nest("at", &self.pixel)));
        let mut finished = nest("p", &self.finish);
        let entry = match self.entry {
            Entry::Intermediate => wgsl!("passes"),
            Entry::Encode(encoding) => {
                finished = describe_encoding(&mut text, encoding, &finished);
                let stencil =
                    self.stencil.as_ref().map_or("ZERO".into(), |calls| nest("fetch_stencil(at)", calls));
                text.line(format_args!("fn stencil(at: vec2<u32>) -> Pixel {{ return {stencil}; }}"));
                wgsl!("convert", "encode")
            }
            Entry::Video { encoding, coefficients, interleaved } => {
                finished = describe_encoding(&mut text, encoding, &finished);
                text.flag("INTERLEAVED", interleaved);
                for (name, [r, g, b, offset]) in ["TO_Y", "TO_U", "TO_V"].into_iter().zip(coefficients) {
                    text.line(format_args!("const {name} = vec4<i32>({r}, {g}, {b}, {offset});"));
                }
                wgsl!("convert", "video")
            }
            Entry::Statistics { histogram, minmax, arg } => {
                text.flag("HISTOGRAM", histogram);
                text.flag("MINMAX", minmax);
                text.number("BINS_ARG", arg);
                wgsl!("statistics")
            }
        };
        text.line(format_args!("fn finish(p: Pixel) -> Pixel {{ return {finished}; }}"));
        let (loader, gather) = match self.input {
            Input::Texture(view) => (view.loader(), wgsl!("load/texture", "fetch")),
            Input::Buffer => (wgsl!("load/buffer"), wgsl!("fetch")),
            Input::EarlierPass => ("", wgsl!("filter")),
        };
        let stencil = if self.stencil.is_some() { wgsl!("load/stencil") } else { "" };
        // Without tables nothing is bound, though code that never runs still names the function.
        let tables = if self.reads_tables {
            wgsl!("tables")
        } else {
            "fn table_entries(at: Pixel) -> Pixel { return ZERO; }\n"
        };
        [&text.0, wgsl!("params", "bits", "transfer"), tables, loader, gather, stencil, entry].concat()
    }

    fn describe_texel(&self, text: &mut Text) {
        let texel = self.texel;
        let stored = texel.fields();
        let or_red = stored.map(|field| field.or(stored[0]).unwrap_or_default());
        let [r, g, b, a] = stored.map(|field| field.is_some());
        let domain = format!("{:?}", texel.domain).to_uppercase();
        text.line(format_args!("alias Scalar = {};", sample_type(texel).1));
        text.line(format_args!("const DOMAIN = DOMAIN_{domain};"));
        text.line(format_args!("const TEXEL_HAS = vec4({r}, {g}, {b}, {a});"));
        text.flag("TEXEL_SRGB", texel.srgb);
        text.number("TEXEL_BYTES", texel.bytes());
        text.vector("TEXEL_OFFSETS", or_red.map(|field| field.offset));
        text.vector("TEXEL_BITS", or_red.map(|field| field.bits));
        text.vector("TEXEL_MISSING", [0, 0, 0, texel.opaque(texel.domain)]);
        text.vector("CODE_BITS", texel.code_bits());
    }
}

/// Writes an encoding's constants, and gives the expression that converts `value` to its fields.
fn describe_encoding(text: &mut Text, encoding: Encoding, value: &str) -> String {
    let mut fields: Vec<Field> = encoding.fields().collect();
    // A lane that no component takes is converted like the first, and masked away.
    let spare = fields[0];
    let converted: [Field; 4] = std::array::from_fn(|nth| fields.get(nth).copied().unwrap_or(spare));
    fields.extend(encoding.stencil_offset().map(|offset| Field { offset, bits: 8, ..spare }));
    if encoding.conversion == Conversion::FloatToSharedExponent {
        fields.push(Field { offset: 27, bits: 5, ..spare });
    }
    let placed: [Field; 4] = std::array::from_fn(|nth| fields.get(nth).copied().unwrap_or_default());
    text.vector("FIELD_BITS", converted.map(|field| field.bits));
    text.vector("FIELD_OFFSETS", placed.map(|field| field.offset));
    text.vector("FIELD_MASKS", placed.map(|field| low_bits(field.bits)));
    text.number("PIXEL_BITS", encoding.pixel_bits());
    text.number("SWAP", encoding.swap);
    text.flag("MSB_FIRST", encoding.msb_first);
    text.flag("WITH_STENCIL", encoding.stencil_offset().is_some());
    let order: String = converted.iter().map(|field| ['r', 'g', 'b', 'a'][field.channel]).collect();
    format!("{}({value}.{order}, FIELD_BITS, CODE_BITS.{order})", converter(encoding.conversion))
}
