//! Splits a pass into what is compiled in and what is passed at run time.

use bytemuck::Zeroable;

use self::Value::{Float, Floats, Int, IntPair, Lanes, Pair, Word};
use super::complexity::{Shortcut, is_rolled, shortcut};
use super::params::ARGUMENT_VECTORS;
use super::tables::TableKind;
use super::variant::{Argument, Call, EntryPoint, PassSource, Scalar, Variant};
use crate::format::srgb::Curve;
use crate::format::table_data::TableData;
use crate::format::texel::Domain;
use crate::plan::Plan;
use crate::plan::pass::{Convolution, Footprint, PassKind, Resize, Resolve};
use crate::plan::stage::{Dither, Indexing, Ranging, ShiftOffset, Stage, Stretch, Unproject};

/// What a variant's calls are given at run time.
#[derive(Debug)]
pub(crate) struct CallArguments {
    pub vectors: [[u32; 4]; ARGUMENT_VECTORS],
    words_used: usize,
    /// The tables lie one after another on the device.
    pub tables: Vec<TableData>,
    inspects: bool,
    binds_range: bool,
}

/// An argument, by its WGSL type.
#[derive(Clone, Copy)]
enum Value {
    /// `u32`.
    Word(u32),
    /// `i32`.
    Int(i32),
    /// `f32`.
    Float(f32),
    /// `vec2<u32>`.
    Pair([u32; 2]),
    /// `vec2<i32>`.
    IntPair([i32; 2]),
    /// `vec4<u32>`.
    Lanes([u32; 4]),
    /// `vec4<f32>`.
    Floats([f32; 4]),
}

/// The shader of one pass, and its arguments. If a later pass has texels as its `input`, its shader does the
/// first pass's work too.
pub(crate) fn program(
    plan: &Plan,
    pass: usize,
    input: PassSource,
    entry_point: EntryPoint,
) -> (Variant, CallArguments) {
    let mut arguments = CallArguments {
        vectors: Zeroable::zeroed(),
        words_used: 0,
        tables: Vec::new(),
        inspects: false,
        binds_range: false,
    };
    let is_tally = matches!(entry_point, EntryPoint::Tally(_));
    let sample_value = match (&plan.passes[0].kind, input) {
        // A count fetches any sample of any pixel, and so needs all the stages apart from the fetch.
        (PassKind::Fetch(_, stages), _) if is_tally => {
            arguments.stages(&[&stages[..], &plan.passes[0].stages].concat())
        }
        (PassKind::Fetch(_, stages), PassSource::Texture(_) | PassSource::Buffer) => arguments.stages(stages),
        _ => Vec::new(),
    };
    let input_pixel = match input {
        _ if matches!(plan.passes[pass].kind, PassKind::Copy) => Vec::new(),
        PassSource::EarlierPass => vec![arguments.call("earlier_pixel", &[])],
        _ if pass > 0 => arguments.pass(plan, 0),
        _ => Vec::new(),
    };
    let pixel = if plan.rows_are_layers { arguments.layers(plan, input) } else { arguments.pass(plan, pass) };
    let stencil = plan.stencil.as_ref().map(|(_, stages)| arguments.stencil(plan, stages));
    let (packs, observes) = match entry_point {
        EntryPoint::Intermediate => (false, false),
        EntryPoint::FinalPass(final_pass) => (final_pass.output.is_some(), final_pass.statistics.is_some()),
        EntryPoint::Tally(_) => (true, false),
    };
    let finish =
        arguments.stages(plan.output.as_ref().filter(|_| packs).map_or(&[], |output| &output.stages));
    let observed_value = arguments.stages(if observes { &plan.statistics_stages } else { &[] });
    let tables = (!arguments.tables.is_empty()).then_some(TableKind::Texture);
    (
        Variant {
            texel: plan.image.texel,
            input,
            sample_value,
            input_pixel,
            pixel,
            finish,
            observed_value,
            stencil,
            entry_point,
            tables,
            is_filter: plan.passes[pass].is_filter(),
            takes_run: !plan.run.is_single(),
            is_rolled: packs && pass + 1 == plan.passes.len() && is_rolled(plan),
            inspects: arguments.inspects,
            binds_range: arguments.binds_range,
        },
        arguments,
    )
}

impl CallArguments {
    /// `arguments` are the function's parameters after its first. A test compares their names.
    fn call(&mut self, function: &'static str, arguments: &[(&'static str, Value)]) -> Call {
        let arguments = arguments.iter().map(|&(name, value)| self.push(name, value)).collect();
        Call { function, takes_place: false, arguments }
    }

    /// The same, for a function that takes the pixel's place before those.
    fn call_at_place(&mut self, function: &'static str, arguments: &[(&'static str, Value)]) -> Call {
        Call { takes_place: true, ..self.call(function, arguments) }
    }

    fn push(&mut self, name: &'static str, value: Value) -> Argument {
        let (words, scalar): (&[u32], _) = match &value {
            Word(word) => (std::slice::from_ref(word), Scalar::U32),
            Int(int) => (&[int.cast_unsigned()], Scalar::I32),
            Float(float) => (&[float.to_bits()], Scalar::F32),
            Pair(words) => (words, Scalar::U32),
            IntPair(ints) => (bytemuck::cast_slice(ints), Scalar::I32),
            Lanes(words) => (words, Scalar::U32),
            Floats(floats) => (bytemuck::cast_slice(floats), Scalar::F32),
        };
        let first_word = self.words_used.next_multiple_of(words.len());
        self.words_used = first_word + words.len();
        self.vectors.as_flattened_mut()[first_word..self.words_used].copy_from_slice(words);
        Argument { name, first_word, words: words.len(), scalar }
    }

    /// Where a table starts among the tables.
    fn table(&mut self, table: &TableData) -> u32 {
        let at = self.tables.iter().position(|known| known == table).unwrap_or_else(|| {
            self.tables.push(table.clone());
            self.tables.len() - 1
        });
        self.tables[..at].iter().map(TableData::size).sum()
    }

    fn pass(&mut self, plan: &Plan, pass: usize) -> Vec<Call> {
        [vec![self.read_input(plan, pass)], self.stages(&plan.passes[pass].stages)].concat()
    }

    fn layers(&mut self, plan: &Plan, input: PassSource) -> Vec<Call> {
        let area = plan.layout.area;
        let rows_a_layer = match input {
            PassSource::Buffer if plan.is_bottom_up() => -area.height.cast_signed(),
            PassSource::Buffer => area.height.cast_signed(),
            PassSource::Texture(_) | PassSource::EarlierPass => 0,
        };
        let arguments = [
            ("width", Word(area.width)),
            ("per_width", Float(1.0 / area.width as f32)),
            ("rows_a_layer", Int(rows_a_layer)),
        ];
        [vec![self.call("fetch_in_layer", &arguments)], self.stages(&plan.passes[0].stages)].concat()
    }

    fn stencil(&mut self, plan: &Plan, stages: &[Stage]) -> Vec<Call> {
        let read = match plan.stencil_resize() {
            Some(resize) => self.resize("nearest_stencil", resize),
            None => self.call("input_stencil", &[]),
        };
        [vec![read], self.stages(stages)].concat()
    }

    fn read_input(&mut self, plan: &Plan, pass: usize) -> Call {
        let samples = [("samples", Word(plan.image.samples()))];
        match &plan.passes[pass].kind {
            PassKind::Fetch(Resolve::One(_) | Resolve::Each, _) => self.call("fetch_one", &[]),
            PassKind::Fetch(Resolve::Min, _) => self.call("fetch_min", &samples),
            PassKind::Fetch(Resolve::Max, _) => self.call("fetch_max", &samples),
            PassKind::Fetch(Resolve::Average, _) => self.call("fetch_average", &samples),
            &PassKind::Resize(resize) => match shortcut(plan, pass) {
                Some(Shortcut::Halve) => self.call("halve", &[]),
                Some(Shortcut::Third) => self.call("third", &[("shares", Floats([1.0 / 3.0; 4]))]),
                Some(Shortcut::TwoByTwo) => self.resize("resize_2x2", resize),
                None => self.resize(if resize.averages() { "resize" } else { "nearest" }, resize),
            },
            PassKind::Copy => self.call("earlier_pixel", &[]),
            PassKind::Convolve(filter) => self.convolve(filter, plan.passes[pass - 1].size),
        }
    }

    fn resize(
        &mut self,
        function: &'static str,
        Resize { from, to, corner, bar, footprint }: Resize,
    ) -> Call {
        let mut arguments = vec![
            ("input_size", Pair(from)),
            ("output_size", Pair(to)),
            ("corner", Pair(corner)),
            ("bar", Lanes(bar)),
        ];
        if let Footprint::Nearest { bottom_up } = footprint {
            arguments.push(("bottom_up", Word(bottom_up.into())));
        }
        self.call(function, &arguments)
    }

    fn convolve(&mut self, filter: &Convolution, input_size: [u32; 2]) -> Call {
        let mut arguments = vec![
            ("first_tap", IntPair([filter.left, filter.first_row])),
            ("row_step", Int(filter.row_step)),
            ("last_pixel", IntPair(input_size.map(|length| length.cast_signed() - 1))),
            ("has_border", Word(filter.outside.is_some().into())),
            ("border", Floats(filter.outside.unwrap_or_default())),
        ];
        let taps = &filter.taps;
        if filter.is_3x3() {
            let names = ["w0", "w1", "w2", "w3", "w4", "w5", "w6", "w7", "w8"];
            arguments.extend(names.into_iter().zip(taps.rgba().iter().copied().map(Floats)));
            return self.call("convolve_3x3", &arguments);
        }
        arguments.push(("taps", IntPair([taps.width, taps.height].map(u32::cast_signed))));
        arguments.push(("first_weight", Word(self.table(&taps.weights))));
        self.call("convolve", &arguments)
    }

    fn curve(&mut self, function: &'static str, curve: &Curve) -> Call {
        let arguments = [
            ("first_entry", Word(self.table(&curve.table))),
            ("first_input", Word(curve.shape.first)),
            ("knee", Word(curve.shape.knee.to_bits())),
            ("slope", Float(curve.shape.slope)),
        ];
        self.call(function, &arguments)
    }

    /// A call of a function that only an inspection's shaders have.
    fn inspect(&mut self, function: &'static str, arguments: &[(&'static str, Value)]) -> Call {
        self.inspects = true;
        self.call(function, arguments)
    }

    fn stretch(&mut self, Stretch { range, is_grey, is_depth }: Stretch) -> Call {
        let kind = [("is_grey", Word(is_grey.into())), ("is_depth", Word(is_depth.into()))];
        let Some([black, white]) = range else {
            self.binds_range = true;
            return self.inspect("stretch_over_found_range", &kind);
        };
        self.inspect("stretch", &[kind, [("black", Float(black)), ("white", Float(white))]].concat())
    }

    fn stages(&mut self, stages: &[Stage]) -> Vec<Call> {
        stages.iter().map(|stage| self.stage(stage)).collect()
    }

    fn stage(&mut self, stage: &Stage) -> Call {
        match stage {
            Stage::ToFloat(Domain::Index) => self.call("index_to_float", &[]),
            Stage::ToFloat(_) => self.call("code_to_float", &[]),
            Stage::UnormToFloatBelow => self.call("unorm_to_float_below", &[]),
            Stage::Curve(curve) => self.curve("curve", curve),
            Stage::CurveUnderAlpha(curve) => {
                self.inspects = true;
                self.curve("curve_under_alpha", curve)
            }
            Stage::Spline(spline) => {
                let arguments = [
                    ("first_entry", Word(self.table(&spline.table))),
                    ("first_input", Word(spline.first)),
                    ("last_input", Word(spline.last)),
                    ("kept_sign", Word(spline.kept_sign)),
                    ("step_bits", Word(spline.step_bits)),
                    ("slope", Float(spline.slope)),
                ];
                self.call("spline", &arguments)
            }
            Stage::DecodeCodes(table) => {
                let first_entry = Word(self.table(table));
                self.call("decode_codes", &[("first_entry", first_entry)])
            }
            Stage::MakeFinite => self.call("make_finite", &[]),
            &Stage::ClampLight { kept_sign } => self.call("clamp_light", &[("kept_sign", Word(kept_sign))]),
            Stage::Reinhard => self.call("reinhard", &[]),
            Stage::PbrNeutral => self.call("pbr_neutral", &[]),
            &Stage::Premultiply { keeps_glow } => {
                self.call("premultiply", &[("keeps_glow", Word(keeps_glow.into()))])
            }
            &Stage::Unpremultiply { keeps_glow } => {
                self.call("unpremultiply", &[("keeps_glow", Word(keeps_glow.into()))])
            }
            Stage::SetAlpha(alpha) => self.call("set_alpha", &[("alpha", Word(*alpha))]),
            &Stage::PaintBars { picture, color } => {
                let (corner, size) = (Pair([picture.x, picture.y]), Pair([picture.width, picture.height]));
                self.call_at_place(
                    "paint_bars",
                    &[("corner", corner), ("size", size), ("color", Floats(color))],
                )
            }
            Stage::ScaleBias(by) => {
                self.call("scale_bias", &[("scale", Floats(by.scale)), ("bias", Floats(by.bias))])
            }
            &Stage::Matrix([red, green, blue, alpha]) => self.call(
                "matrix",
                &[
                    ("red", Floats(red)),
                    ("green", Floats(green)),
                    ("blue", Floats(blue)),
                    ("alpha", Floats(alpha)),
                ],
            ),
            &Stage::ShiftOffset(ShiftOffset { left, right, mask, offset }) => self.call(
                "shift_offset",
                &[
                    ("left", Word(left)),
                    ("right", Word(right)),
                    ("mask", Word(mask)),
                    ("offset", Word(offset)),
                ],
            ),
            &Stage::KeepBits(bits) => self.call("keep_bits", &[("bits", Lanes(bits))]),
            Stage::Lookup(indexing, tables) => {
                let tables = tables.each_ref().map(Option::as_ref);
                let arguments = [
                    ("first", Lanes(tables.map(|table| table.map_or(0, |table| self.table(table))))),
                    ("last", Lanes(tables.map(|table| table.map_or(0, |table| table.size() - 1)))),
                    ("has_table", Lanes(tables.map(|table| table.is_some().into()))),
                ];
                let function = match indexing {
                    Indexing::Code => "lookup_code",
                    Indexing::ExactFloat => "lookup_exact_float",
                    Indexing::Float => "lookup_float",
                    Indexing::Index => "lookup_index",
                };
                self.call(function, &arguments)
            }
            Stage::ClampUnit => self.call("clamp_unit", &[]),
            Stage::ClampSigned => self.call("clamp_signed", &[]),
            Stage::ClampCodes => self.call("clamp_codes", &[]),
            &Stage::Dither(Dither { origin, units }) => {
                self.call_at_place("dither", &[("origin", Pair(origin)), ("units", Floats(units))])
            }
            &Stage::Distance(unproject, Ranging { is_along_ray, most, fill }) => {
                let point = point_arguments(&unproject);
                let range = [
                    ("most", Word(most.to_bits())),
                    ("background", Word(unproject.background)),
                    ("fill", Word(fill)),
                ];
                match is_along_ray {
                    true => self.call_at_place("ray_distance", &[&point[..], &range].concat()),
                    // A distance along the view axis needs no x or y.
                    false => self.call_at_place("view_distance", &[&point[2..], &range].concat()),
                }
            }
            Stage::Position(unproject) => {
                let range = [
                    ("least_w_slope", Float(unproject.least_w[0])),
                    ("least_w", Float(unproject.least_w[1])),
                    ("background", Word(unproject.background)),
                ];
                self.call_at_place("view_position", &[&point_arguments(unproject)[..], &range].concat())
            }
            Stage::RoundToShort => self.call("round_to_short", &[]),
            &Stage::MarkNonFinite { least_alpha } => {
                self.inspect("mark_non_finite", &[("least_alpha", Word(least_alpha))])
            }
            &Stage::Stretch(stretch) => self.stretch(stretch),
            &Stage::ColorIntegers { weights } => {
                self.inspect("color_integers", &[("weights", Lanes(weights))])
            }
            Stage::Show => Call { takes_place: true, ..self.inspect("show", &[]) },
            Stage::DropBackground => self.inspect("drop_background", &[]),
            Stage::Luminance => self.call("luminance", &[]),
            Stage::LuminanceOfCodes => self.call("luminance_of_codes", &[]),
        }
    }
}

/// The arguments that lead from a pixel and its depth to a point.
fn point_arguments(unproject: &Unproject) -> [(&'static str, Value); 7] {
    let Unproject { rows: [x, y, z, w], pivot, sample_offsets: [columns, rows], .. } = *unproject;
    [
        ("x_row", Floats(x)),
        ("y_row", Floats(y)),
        ("z_row", Floats(z)),
        ("w_row", Floats(w)),
        ("pivot", Floats(pivot)),
        ("sample_columns", Lanes(bytemuck::cast(columns))),
        ("sample_rows", Lanes(bytemuck::cast(rows))),
    ]
}
