//! Assembles a shader from the files in `shaders/`.
//!
//! In front of the files go the constants that they name, and for a pass the short
//! functions that chain its stages. Each file's header lists these as `generated`.

use std::fmt::Write;

use super::bindings::slot;
use super::final_pass::{FinalPass, PlaneShare, WriteMode};
use super::params::ARGUMENT_VECTORS;
use super::planes::write_planes;
use super::statistics;
use super::tables::{TABLE_ROW, TableKind, UNIFORM_ENTRIES};
use super::tally::{DepthSource, TallyPass};
use super::variant::{
    Argument, Call, DRAW_WIDTH, EntryPoint, PassSource, Scalar, Shader, Variant, sample_type,
};
use crate::format::Format;
use crate::format::encoding::{Conversion, Encoding};
use crate::format::texel::{Domain, Field, Texel, low_bits};
use crate::format::video::{Planar, WIDE_PADDING_BITS};
use crate::format::{dither, palette, srgb};
use crate::plan::Packing;
use crate::route::access::{Builtin, TextureBinding};

/// The text of files in `shaders/`.
macro_rules! wgsl {
    ($($name:literal),+) => {
        concat!($(include_str!(concat!("../../../shaders/", $name, ".wgsl"))),+)
    };
}

fn loader(TextureBinding { dimension, builtin }: TextureBinding) -> &'static str {
    use wgpu::TextureViewDimension::*;
    match (builtin, dimension) {
        (Builtin::LoadSample, _) => wgsl!("load/multisampled"),
        (_, D1) => wgsl!("load/1d"),
        (_, D3) => wgsl!("load/3d"),
        (Builtin::Load, D2) => wgsl!("load/2d"),
        (Builtin::Load, D2Array) => wgsl!("load/2d_array"),
        (Builtin::Sample, D2) => wgsl!("load/nearest", "load/sample_2d"),
        (Builtin::Sample, D2Array) => wgsl!("load/nearest", "load/sample_2d_array"),
        (Builtin::Sample, Cube) => wgsl!("load/nearest", "load/sample_cube"),
        (Builtin::Gather, D2) => wgsl!("load/nearest", "load/gather_2d"),
        (Builtin::Gather, D2Array) => wgsl!("load/nearest", "load/gather_2d_array"),
        (_, Cube) => wgsl!("load/nearest", "load/gather_cube"),
        (_, CubeArray) => wgsl!("load/nearest", "load/gather_cube_array"),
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
        let mut text = Text::default();
        let [across, down] = self.workgroup_size();
        text.numbers(&[
            ("WORKGROUP_X", across),
            ("WORKGROUP_Y", down),
            ("PARAMS_BINDING", slot::PARAMS),
            ("OUTPUT_BINDING", slot::OUTPUT),
            ("INPUT_BINDING", slot::INPUT),
            ("PROOF_BINDING", slot::PROOF),
            ("SAMPLER_BINDING", slot::SAMPLER),
        ]);
        text.number("ARGUMENT_VECTORS", ARGUMENT_VECTORS);
        let files = match self {
            Self::Pass(variant) => variant.describe(&mut text, self.block()),
            &Self::Draw(texel, binding) => {
                text.number("DRAW_WIDTH", DRAW_WIDTH);
                describe_texel(&mut text, texel);
                [wgsl!("params", "bits", "one_layer"), loader(binding), wgsl!("load/texture", "draw")]
                    .concat()
            }
        };
        text.0 + &files + if self.is_compute() { wgsl!("proof") } else { "" }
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

    fn numbers(&mut self, numbers: &[(&str, u32)]) {
        numbers.iter().for_each(|(name, value)| self.number(name, value));
    }

    /// A function that applies `calls`, one after the other, to `start`. It returns `result`.
    fn function(&mut self, signature: &str, start: &str, calls: &[Call], result: &str) {
        self.function_from_row(signature, "first_row", start, calls, result);
    }

    /// The same, where the parameter named `first_row` says which row of its pass `at` counts from.
    fn function_from_row(
        &mut self,
        signature: &str,
        first_row: &str,
        start: &str,
        calls: &[Call],
        result: &str,
    ) {
        self.line(format_args!("fn {signature} -> Pixel {{"));
        let mut value = start.to_owned();
        for (nth, Call { function, takes_place, arguments }) in calls.iter().enumerate() {
            let arguments: String =
                arguments.iter().map(|argument| format!(",\n        {argument}")).collect();
            let place = if *takes_place { &format!(", at + vec2(0u, params.{first_row})") } else { "" };
            self.line(format_args!("    let step{nth} = {function}({value}{place}{arguments});"));
            value = format!("step{nth}");
        }
        self.line(format_args!("    let {LAST_STEP} = {value};\n    return {result};\n}}"));
    }

    fn vector(&mut self, name: &str, [x, y, z, w]: [u32; 4]) {
        self.line(format_args!("const {name} = vec4({x}u, {y}u, {z}u, {w}u);"));
    }
}

/// What a generated function calls the value that its last call gave.
const LAST_STEP: &str = "done";

/// The expression that fetches an argument.
impl std::fmt::Display for Argument {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let Self { name, first_word, words, scalar } = *self;
        let lanes = format!("params.arguments[{}].{}", first_word / 4, &"xyzw"[first_word % 4..][..words]);
        let scalar = match scalar {
            Scalar::U32 => return write!(f, "/* {name} */ {lanes}"),
            Scalar::I32 => "i32",
            Scalar::F32 => "f32",
        };
        match words {
            1 => write!(f, "/* {name} */ bitcast<{scalar}>({lanes})"),
            _ => write!(f, "/* {name} */ bitcast<vec{words}<{scalar}>>({lanes})"),
        }
    }
}

impl Variant {
    /// Writes the variant's constants and functions, and gives the files that follow them.
    fn describe(&self, text: &mut Text, block: [u32; 2]) -> String {
        text.numbers(&[
            ("TABLES_BINDING", slot::TABLES),
            ("STENCIL_BINDING", slot::STENCIL),
            ("MASK_BINDING", slot::MASK),
            ("TOTALS_BINDING", slot::TOTALS),
            ("RANGE_BINDING", slot::RANGE),
            ("TABLE_ROW", TABLE_ROW),
            ("UNIFORM_ENTRIES", UNIFORM_ENTRIES),
            ("CURVE_STEP_BITS", srgb::STEP_BITS),
            ("DITHER_STEP_X", dither::STEPS[0]),
            ("DITHER_STEP_Y", dither::STEPS[1]),
            ("DITHER_LEVEL_BITS", dither::LEVEL_BITS),
            ("DITHER_OFFSET_BITS", dither::OFFSET_BITS),
            ("BLOCK_WIDTH", block[0]),
            ("BLOCK_HEIGHT", block[1]),
        ]);
        text.flag("IS_FILTER", self.is_filter);
        describe_texel(text, self.texel);
        let (entry_point, finished) = self.describe_entry_point(text);
        text.function("sample_value(p: Pixel)", "p", &self.sample_value, LAST_STEP);
        let reads_neighbours = !self.input_pixel.is_empty();
        if reads_neighbours {
            text.function_from_row(
                "input_pixel(at: vec2<u32>)",
                "first_input_row",
                "at",
                &self.input_pixel,
                LAST_STEP,
            );
        }
        text.function("pixel(at: vec2<u32>)", "at", &self.pixel, LAST_STEP);
        text.function("finish(p: Pixel, at: vec2<u32>)", "p", &self.finish, &finished);
        text.function("observed_value(p: Pixel)", "p", &self.observed_value, LAST_STEP);
        let (fetched, start, calls, stencil) = match &self.stencil {
            Some(calls) => ("fetch_stencil(at)", "at", &calls[..], wgsl!("load/stencil")),
            None => ("ZERO", "ZERO", &[][..], ""),
        };
        text.function("input_stencil(at: vec2<u32>)", fetched, &[], LAST_STEP);
        text.function("stencil(at: vec2<u32>)", start, calls, LAST_STEP);

        let (loader, input) = match self.input {
            PassSource::Texture(texture) => (loader(texture), wgsl!("load/texture", "fetch")),
            PassSource::Buffer => (wgsl!("load/buffer"), wgsl!("fetch")),
            PassSource::EarlierPass => (wgsl!("load/earlier"), ""),
        };
        let tables = match self.tables {
            Some(TableKind::Texture) => wgsl!("load/table_texture", "tables"),
            Some(TableKind::Uniform) => wgsl!("load/table_uniform", "tables"),
            None => wgsl!("no_tables"),
        };
        let neighbours = if reads_neighbours { wgsl!("resize", "nearest", "filter") } else { "" };
        [
            wgsl!("params", "bits", "transfer", "dither"),
            if self.takes_run { wgsl!("several_layers") } else { wgsl!("one_layer") },
            if self.texel.format == Format::DepthComponent { wgsl!("geometry") } else { wgsl!("color") },
            tables,
            loader,
            input,
            neighbours,
            if self.inspects { describe_palette(text) } else { "" },
            if self.binds_range { wgsl!("load/range") } else { "" },
            stencil,
            &entry_point,
        ]
        .concat()
    }

    /// Gives the entry point's files, and the expression that `finish` returns.
    fn describe_entry_point(&self, text: &mut Text) -> (String, String) {
        match self.entry_point {
            EntryPoint::Intermediate => (wgsl!("passes").into(), LAST_STEP.into()),
            EntryPoint::Tally(tally) => {
                (describe_tally(text, tally), describe_encoding(text, tally.encoding))
            }
            EntryPoint::FinalPass(final_pass) => {
                let finished = match final_pass.output {
                    Some((packing, _)) => describe_encoding(text, packing.encoding()),
                    None => LAST_STEP.into(),
                };
                (describe_final_pass(text, final_pass, self.is_rolled), finished)
            }
        }
    }
}

/// Gives its files.
fn describe_tally(text: &mut Text, tally: TallyPass) -> String {
    text.flag("WITH_EXTENTS", tally.finds_extents);
    text.numbers(&[
        ("DEPTH_BINDING", slot::DEPTH),
        ("SLOT_WORDS", tally.slot_words()),
        ("WORKGROUP_SLOT_WORDS", tally.workgroup_slot_words()),
    ]);
    let depth = match tally.depth {
        Some(DepthSource::Texture) => wgsl!("load/depth_2d"),
        Some(DepthSource::MultisampledTexture) => wgsl!("load/depth_multisampled"),
        Some(DepthSource::Buffer) => wgsl!("load/depth_buffer"),
        None => wgsl!("load/no_depth"),
    };
    [depth, wgsl!("convert", "encode", "tally_tables", "tally")].concat()
}

/// Gives its files.
fn describe_final_pass(text: &mut Text, final_pass: FinalPass, is_rolled: bool) -> String {
    let [across, down] = final_pass.tile();
    text.numbers(&[("TILE_ACROSS", across), ("TILE_DOWN", down), ("STEPS", final_pass.steps())]);
    let statistics = final_pass.statistics.map_or(wgsl!("no_statistics"), |gathered| {
        if gathered.summary {
            text.number("SUMMARY_WORDS", statistics::SUMMARY_BYTES / 4);
            return wgsl!("summary");
        }
        text.flag("HISTOGRAM", gathered.histogram);
        text.flag("MINMAX", gathered.minmax);
        text.numbers(&[("WINDOW", statistics::WINDOW), ("COUNT_WORDS", gathered.count_words())]);
        wgsl!("statistics")
    });
    let entry_point = if final_pass.steps() > 1 {
        wgsl!("several_tiles", "final_pass")
    } else {
        wgsl!("one_tile", "final_pass")
    };
    let Some((packing, write_mode)) = final_pass.output else {
        return [statistics, wgsl!("no_output"), entry_point].concat();
    };
    let block = match (packing, is_rolled) {
        (Packing::Planar(_), false) => wgsl!("block/video_unrolled"),
        (Packing::Planar(_), true) => wgsl!("block/video_rolled"),
        (_, false) => wgsl!("block/pixel", "block/unrolled"),
        (_, true) => wgsl!("block/pixel", "block/rolled"),
    };
    let packing = match packing {
        Packing::Packed(_) => wgsl!("convert", "encode", "rows"),
        Packing::Channels(_) => wgsl!("convert", "encode", "channels"),
        Packing::Planar(planar) => {
            describe_planar(text, planar);
            wgsl!("convert", "video")
        }
    };
    let shares = final_pass.shares(final_pass.tile());
    let words_before = |plane: usize| shares[..plane].iter().map(PlaneShare::words).sum();
    text.vector("TILE_WORDS", shares.map(|share| share.words_a_row));
    text.vector("TILE_ROWS", shares.map(|share| share.rows));
    text.vector("TILE_STARTS", std::array::from_fn(words_before));
    text.number("STAGED_WORDS", words_before(shares.len()));
    let write_mode = match write_mode {
        WriteMode::Words => wgsl!("write/words"),
        WriteMode::Vectors => wgsl!("write/vectors"),
        WriteMode::Staged => wgsl!("write/merge", "write/staged"),
        WriteMode::Carried => wgsl!("write/merge", "write/carried"),
    };
    [statistics, block, packing, wgsl!("write/row_start"), write_mode, entry_point].concat()
}

/// Gives the file that needs it. Floats go as their bits.
fn describe_palette(text: &mut Text) -> &'static str {
    text.numbers(&[
        ("LEAST_INTEGER_CODE", palette::LEAST_INTEGER_CODE),
        ("INFINITY_MARK", palette::INFINITY_MARK.to_bits()),
        ("NAN_MARK", palette::NAN_MARK.to_bits()),
        ("MAX_UNMARKED", palette::MAX_UNMARKED.to_bits()),
        ("CHEQUER_SIDE", palette::CHEQUER_SIDE),
        ("CHEQUER_DARK", palette::CHEQUER_GREYS[0].to_bits()),
        ("CHEQUER_LIGHT", palette::CHEQUER_GREYS[1].to_bits()),
    ]);
    text.vector("INTEGER_STEPS", palette::INTEGER_STEPS);
    text.vector("NAN_COLOR", palette::NAN_COLOR.map(f32::to_bits));
    text.vector("INFINITY_COLOR", palette::INFINITY_COLOR.map(f32::to_bits));
    text.vector("DEPTH_0_COLOR", palette::DEPTH_0_COLOR.map(f32::to_bits));
    text.vector("DEPTH_1_COLOR", palette::DEPTH_1_COLOR.map(f32::to_bits));
    wgsl!("inspect")
}

fn describe_texel(text: &mut Text, texel: Texel) {
    let stored = texel.fields();
    let or_red = stored.map(|field| field.or(stored[0]).unwrap_or_default());
    let [r, g, b, a] = stored.map(|field| field.is_some());
    let scalar = match sample_type(texel) {
        wgpu::TextureSampleType::Uint => "u32",
        wgpu::TextureSampleType::Sint => "i32",
        _ => "f32",
    };
    text.line(format_args!("alias Scalar = {scalar};"));
    text.numbers(&[
        ("DOMAIN", texel.domain as u32),
        ("DOMAIN_UNORM", Domain::Unorm as u32),
        ("DOMAIN_SNORM", Domain::Snorm as u32),
        ("DOMAIN_FLOAT", Domain::Float as u32),
        ("DOMAIN_SINT", Domain::Sint as u32),
    ]);
    text.line(format_args!("const TEXEL_HAS = vec4({r}, {g}, {b}, {a});"));
    text.flag("TEXEL_SRGB", texel.srgb);
    text.number("TEXEL_BYTES", texel.bytes());
    text.vector("TEXEL_OFFSETS", or_red.map(|field| field.offset));
    text.vector("TEXEL_BITS", or_red.map(|field| field.bits));
    text.vector("TEXEL_MISSING", [0, 0, 0, texel.opaque(texel.domain)]);
    text.vector("CODE_BITS", texel.code_bits());
}

fn describe_planar(text: &mut Text, planar: Planar) {
    let [sum_shift, chroma_shift] = planar.chroma_shifts();
    text.0 += &write_planes(planar.format.planes(), planar.block());
    text.flag("LEFT_SITED", planar.is_left_sited);
    text.flag("DITHERED", planar.is_dithered);
    text.numbers(&[
        ("CHROMA_COLUMNS", planar.format.chroma_subsampling()[0]),
        ("SAMPLE_BYTES", 1 + u32::from(planar.has_wide_samples())),
        ("PADDING_BITS", WIDE_PADDING_BITS),
        ("LARGEST_CODE", planar.largest_code()),
        ("LUMA_SHIFT", planar.luma_shift()),
        ("SUM_SHIFT", sum_shift),
        ("CHROMA_SHIFT", chroma_shift),
    ]);
    for (name, [r, g, b, offset]) in ["TO_LUMA", "TO_U", "TO_V"].into_iter().zip(planar.coefficients) {
        text.line(format_args!("const {name} = vec4<i32>({r}, {g}, {b}, {offset});"));
    }
}

/// Writes an encoding's constants, and gives the expression that converts a pixel to its fields.
fn describe_encoding(text: &mut Text, encoding: Encoding) -> String {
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
    format!("{}({LAST_STEP}.{order}, FIELD_BITS, CODE_BITS.{order})", converter(encoding.conversion))
}
