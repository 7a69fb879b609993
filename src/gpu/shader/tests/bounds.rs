//! No shader is larger than a driver compiles quickly, and no loop waits for another invocation.

use std::collections::HashSet;

use naga::{AddressSpace, Block, Expression, Function, Handle, Literal, Module, Statement};
use wgpu::TextureFormat::{Bgra8UnormSrgb, Rgba8Unorm, Rgba16Float};

use super::shaders::{bound, every_input_stage_and_entry_point, parse, shaders_of};
use crate::gpu::shader::final_pass::WriteMode;
use crate::gpu::shader::tables::TableKind;
use crate::gpu::shader::variant::Shader;
use crate::plan::Plan;
use crate::plan::description::{Description, TextureInfo};
use crate::route::access::Builtin;
use crate::*;

/// What a driver is left with once it has inlined every call.
#[derive(Clone, Copy, Debug, Default)]
struct Size {
    expressions: usize,
    texture_loads: usize,
    /// Loops that are in no other loop but that over tiles.
    outer_loops: usize,
}

impl Size {
    fn of(module: &Module) -> Self {
        let mut functions = Vec::new();
        // A function comes after those that it calls.
        for function in
            module.functions.iter().map(|(_, function)| function).chain([&module.entry_points[0].function])
        {
            let mut size = Self::default();
            size.add_block(function, &function.body, &functions);
            functions.push(size);
        }
        functions[functions.len() - 1]
    }

    fn add_block(&mut self, function: &Function, block: &Block, functions: &[Self]) {
        for statement in block {
            match statement {
                Statement::Emit(emitted) => {
                    let is_load =
                        |handle: &_| matches!(function.expressions[*handle], Expression::ImageLoad { .. });
                    self.expressions += emitted.clone().count();
                    self.texture_loads += emitted.clone().filter(is_load).count();
                }
                Statement::Call { function, .. } => {
                    let called = functions[function.index()];
                    self.expressions += called.expressions;
                    self.texture_loads += called.texture_loads;
                    self.outer_loops += called.outer_loops;
                }
                Statement::If { condition, accept, reject } => match function.expressions[*condition] {
                    Expression::Literal(Literal::Bool(holds)) => {
                        self.add_block(function, if holds { accept } else { reject }, functions)
                    }
                    _ => [accept, reject]
                        .into_iter()
                        .for_each(|block| self.add_block(function, block, functions)),
                },
                Statement::Loop { body, continuing, .. } => {
                    let before = self.outer_loops;
                    [body, continuing]
                        .into_iter()
                        .for_each(|block| self.add_block(function, block, functions));
                    if function.name.as_deref() != Some("take_tiles") {
                        self.outer_loops = before + 1;
                    }
                }
                Statement::Block(block) => self.add_block(function, block, functions),
                _ => {}
            }
        }
    }
}

/// The colour options, from none to the longest chain of stages.
fn chains(request: &Request) -> [Request; 4] {
    let table = ColorTable::new(BaseFormat::Rgb, &[0.5; 6]).unwrap();
    let tables = Imaging::new()
        .color_table(table.clone())
        .post_convolution_color_table(table.clone())
        .color_matrix([[0.5; 4]; 4])
        .post_color_matrix_color_table(table);
    let hdr = request
        .clone()
        .color_space(ColorSpace::Bt2100Pq, ColorSpace::Bt2100Hlg)
        .tone_map(ToneMap::PbrNeutral);
    let longest = hdr
        .clone()
        .straight_alpha(Blending::Encoded)
        .tone_map_first(true)
        .dither(true)
        .transfer(Transfer::new().scale([2.0; 4]).map_color(true));
    [request.clone(), request.clone().output_space(ColorSpace::Srgb), hdr, longest.imaging(tables)]
}

/// Every combination of what multiplies a shader's code: samples, ratio, filter, stages, block and statistics.
fn every_costly_combination() -> HashSet<Shader> {
    let left = Yuv::default().siting(ChromaSiting::Left);
    let outputs = [
        Request::top_down(Format::Rgba, Type::HalfFloat),
        Request::rgba8().channels_first(true),
        Request::i420().yuv(left),
        Request::p010().yuv(left),
        Request::uyvy(),
    ];
    let filter = |side: u32| {
        Filter::new(BaseFormat::Intensity, side, side, &vec![0.1; (side * side) as usize]).unwrap()
    };
    let mut requests = Vec::new();
    for request in outputs.iter().flat_map(chains) {
        let with = |imaging| request.clone().imaging(imaging);
        let filtered = [3, 5].map(|side| with(request.imaging.clone().convolution(filter(side))));
        let resized = [80, 60, 40, 50, 1].map(|side| request.clone().resize(side, side));
        let nearest = request.clone().resize(50, 50).resampling(Resampling::Nearest);
        for request in filtered.into_iter().chain(resized).chain([nearest, request.clone()]) {
            let counted = request.imaging.clone().histogram(256, Flow::PassThrough).minmax(Flow::PassThrough);
            requests.extend([request.clone().imaging(counted), request]);
        }
    }
    let inspections =
        [Request::inspect().source_space(ColorSpace::Bt2100Pq), Request::inspect().inspect_range(0.0, 1.0)];
    for side in [120, 60, 40, 50, 1] {
        requests.extend(
            inspections.clone().map(|request| request.tone_map(ToneMap::PbrNeutral).resize(side, side)),
        );
    }
    let mut shaders = HashSet::new();
    for (format, samples) in
        [(Rgba8Unorm, 1), (Bgra8UnormSrgb, 1), (Bgra8UnormSrgb, 4), (Rgba16Float, 1), (Rgba16Float, 4)]
    {
        let source = Description::of(TextureInfo { samples, ..TextureInfo::plain(format, [120, 120]) });
        let input = bound(
            wgpu::TextureViewDimension::D2,
            if samples > 1 { Builtin::LoadSample } else { Builtin::Load },
        );
        for request in &requests {
            let plan = Plan::new(&source, &request.clone().samples(Samples::Average)).unwrap();
            shaders.extend(shaders_of(&plan, input, WriteMode::Staged, TableKind::Texture));
        }
    }
    assert!(shaders.len() > 400, "{}", shaders.len());
    shaders
}

#[test]
fn every_shader_is_of_bounded_size() {
    for shader in every_costly_combination().union(&every_input_stage_and_entry_point()) {
        // The shader that took lavapipe 49 s had 80 loops side by side.
        let size @ Size { expressions, texture_loads, outer_loops } = Size::of(&parse(shader));
        assert!(expressions <= 32_768 && texture_loads <= 512 && outer_loops <= 32, "{size:?} of {shader}");
    }
}

/// The statements of a block, with those of any plain block within it.
fn flattened(block: &Block) -> Vec<&Statement> {
    let mut statements = Vec::new();
    for statement in block {
        match statement {
            Statement::Block(inner) => statements.extend(flattened(inner)),
            _ => statements.push(statement),
        }
    }
    statements
}

/// The function's own variables that a loop's condition reads. `None` if it reads anything else that could change
/// while the loop runs. The loop's expressions start at `first`.
fn variables_of(
    module: &Module,
    function: &Function,
    condition: Handle<Expression>,
    first: usize,
) -> Option<Vec<Handle<Expression>>> {
    let of = |inner| variables_of(module, function, inner, first);
    match function.expressions[condition] {
        Expression::LocalVariable(_) => Some(vec![condition]),
        Expression::GlobalVariable(global) => {
            (module.global_variables[global].space == AddressSpace::Uniform).then(Vec::new)
        }
        _ if condition.index() < first => Some(Vec::new()),
        Expression::Literal(_) | Expression::Constant(_) => Some(Vec::new()),
        Expression::Binary { left, right, .. } => Some([of(left)?, of(right)?].concat()),
        Expression::Load { pointer: inner }
        | Expression::AccessIndex { base: inner, .. }
        | Expression::As { expr: inner, .. } => of(inner),
        _ => None,
    }
}

/// Gives how many loops it has checked.
fn check_loops(module: &Module, function: &Function, block: &Block) -> usize {
    let check_statement = |statement: &Statement| match statement {
        Statement::If { accept, reject, .. } => {
            check_loops(module, function, accept) + check_loops(module, function, reject)
        }
        Statement::Loop { body, continuing, break_if } => {
            let (statements, steps) = (flattened(body), flattened(continuing));
            let first = statements.iter().find_map(|statement| match statement {
                Statement::Emit(emitted) => emitted.clone().next(),
                _ => None,
            });
            // naga makes the condition of a `for` the first `if` of its body.
            let first_if = statements.iter().find_map(|statement| match statement {
                Statement::If { condition, reject, .. } if matches!(reject[..], [Statement::Break]) => {
                    Some(*condition)
                }
                _ => None,
            });
            let variables =
                break_if.or(first_if).and_then(|end| variables_of(module, function, end, first?.index()));
            let is_counted = variables.is_some_and(|variables| {
                steps.iter().any(
                    |step| matches!(step, Statement::Store { pointer, .. } if variables.contains(pointer)),
                )
            });
            assert!(is_counted, "a loop of {:?} has no counter of its own", function.name);
            1 + check_loops(module, function, body)
        }
        _ => 0,
    };
    flattened(block).into_iter().map(check_statement).sum()
}

/// WGSL promises no progress of one invocation while another loops, so a loop that waits for one may hang a GPU.
#[test]
fn every_loop_counts_towards_a_bound_of_its_own() {
    let mut with_loops = HashSet::new();
    for shader in every_input_stage_and_entry_point() {
        let module = parse(&shader);
        let entry_points = module.entry_points.iter().map(|entry_point| &entry_point.function);
        for function in module.functions.iter().map(|(_, function)| function).chain(entry_points) {
            if check_loops(&module, function, &function.body) > 0 {
                with_loops.extend(function.name.clone());
            }
        }
    }
    assert!(
        ["add_to_device", "resize", "take_tiles", "flush_row"].iter().all(|name| with_loops.contains(*name)),
        "{with_loops:?}"
    );
}
