//! Splits a pass into what is compiled in and what is passed at run time.

use super::shader::{Call, Entry, Input, Variant};
use crate::format::srgb;
use crate::format::srgb::Curve;
use crate::format::texel::Domain;
use crate::format::words::Words;
use crate::plan::pass::{PassKind, Resolve};
use crate::plan::stage::{Indexing, Stage};
use crate::plan::{Packing, Plan};

/// What a dispatch makes of a pass's pixels.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Product {
    Intermediate,
    Output,
    Statistics,
}

#[derive(Debug, Default)]
pub(super) struct Arguments {
    pub args: Vec<[u32; 4]>,
    /// They lie one after another in one texture.
    pub tables: Vec<Words>,
}

pub(super) fn program(plan: &Plan, pass: usize, input: Input, product: Product) -> (Variant, Arguments) {
    let mut arguments = Arguments::default();
    let mut pixel = vec![arguments.gather(plan, pass)];
    pixel.extend(arguments.stages(&plan.passes[pass].stages));
    let stencil = plan.stencil.as_ref().map(|(_, stages)| arguments.stages(stages));
    let (finish, entry) = match (product, &plan.output) {
        (Product::Output, Some(output)) => {
            let entry = match output.packing {
                Packing::Packed(encoding) => Entry::Encode(encoding),
                Packing::Planar(planar) => Entry::Video {
                    encoding: planar.rgb,
                    coefficients: planar.coefficients,
                    interleaved: planar.planes.len() == 2,
                },
            };
            (arguments.stages(&output.stages), entry)
        }
        (Product::Statistics, _) => {
            let (wanted, arg) = (plan.statistics, arguments.args.len());
            arguments.args.push([wanted.bins; 4]);
            let entry = Entry::Statistics { histogram: wanted.bins > 0, minmax: wanted.minmax, arg };
            (arguments.stages(&plan.statistics_stages), entry)
        }
        _ => (Vec::new(), Entry::Intermediate),
    };
    let reads_tables = !arguments.tables.is_empty();
    (Variant { texel: plan.image.texel, input, pixel, finish, stencil, entry, reads_tables }, arguments)
}

fn bits(floats: [f32; 4]) -> [u32; 4] {
    floats.map(f32::to_bits)
}

impl Arguments {
    fn call(&mut self, function: &'static str, args: &[[u32; 4]]) -> Call {
        let first = self.args.len();
        self.args.extend(args);
        (function, first)
    }

    /// The first entry of a table in the texture.
    fn table(&mut self, table: &Words) -> u32 {
        let at = self.tables.iter().position(|known| known == table).unwrap_or_else(|| {
            self.tables.push(table.clone());
            self.tables.len() - 1
        });
        self.tables[..at].iter().map(Words::size).sum()
    }

    fn curve(&mut self, curve: &Curve) -> [u32; 4] {
        [self.table(&curve.table), curve.first, curve.knee.to_bits(), curve.slope.to_bits()]
    }

    fn gather(&mut self, plan: &Plan, pass: usize) -> Call {
        let samples = [plan.image.samples(); 4];
        let input_size = || plan.passes[pass - 1].size;
        match &plan.passes[pass].kind {
            PassKind::Fetch(Resolve::One(_)) => self.call("fetch_one", &[]),
            PassKind::Fetch(Resolve::Min) => self.call("fetch_min", &[samples]),
            PassKind::Fetch(Resolve::Max) => self.call("fetch_max", &[samples]),
            PassKind::Fetch(Resolve::Average { decode: false }) => self.call("fetch_average", &[samples]),
            PassKind::Fetch(Resolve::Average { decode: true }) => {
                let decode = self.curve(&srgb::DECODE);
                self.call("fetch_decoded_average", &[samples, decode])
            }
            &PassKind::Shrink { axis } => {
                let lengths = [input_size()[axis], plan.passes[pass].size[axis], 0, 0];
                self.call(["shrink_x", "shrink_y"][axis], &[lengths])
            }
            PassKind::Convolve(filter) => {
                let taps = &filter.taps;
                let shape =
                    [taps.width, taps.height, self.table(&taps.weights), filter.outside.is_some().into()];
                let [right, top] = input_size().map(|length| length - 1);
                self.call("convolve", &[shape, bits(filter.outside.unwrap_or_default()), [right, top, 0, 0]])
            }
        }
    }

    fn stages(&mut self, stages: &[Stage]) -> Vec<Call> {
        stages.iter().map(|stage| self.stage(stage)).collect()
    }

    fn stage(&mut self, stage: &Stage) -> Call {
        match stage {
            Stage::ToFloat(Domain::Index) => self.call("index_to_float", &[]),
            Stage::ToFloat(_) => self.call("code_to_float", &[]),
            Stage::UnormToFloatBelow => self.call("unorm_to_float_below", &[]),
            Stage::Curve(curve) => {
                let shape = self.curve(curve);
                self.call("curve", &[shape])
            }
            Stage::Unpremultiply => self.call("unpremultiply", &[]),
            Stage::SetAlpha(alpha) => self.call("set_alpha", &[[*alpha; 4]]),
            Stage::ScaleBias(by) => self.call("scale_bias", &[bits(by.scale), bits(by.bias)]),
            Stage::Matrix(columns) => self.call("matrix", &columns.map(bits)),
            Stage::ShiftOffset(by) => self.call("shift_offset", &[[by.left, by.right, by.mask, by.offset]]),
            Stage::Lookup(indexing, tables) => {
                let tables = tables.each_ref().map(Option::as_ref);
                let first = tables.map(|table| table.map_or(0, |table| self.table(table)));
                let last = tables.map(|table| table.map_or(0, |table| table.size() - 1));
                let function = match indexing {
                    Indexing::Code => "lookup_code",
                    Indexing::ExactFloat => "lookup_exact_float",
                    Indexing::Float => "lookup_float",
                    Indexing::Index => "lookup_index",
                };
                self.call(function, &[first, last, tables.map(|table| table.is_some().into())])
            }
            Stage::ClampUnit => self.call("clamp_unit", &[]),
            Stage::ClampSigned => self.call("clamp_signed", &[]),
            Stage::ClampCodes => self.call("clamp_codes", &[]),
            Stage::Luminance => self.call("luminance", &[]),
            Stage::LuminanceOfCodes => self.call("luminance_of_codes", &[]),
        }
    }
}
