//! What Rust says of a shader is what naga finds in it.

use std::collections::HashSet;

use naga::{AddressSpace, Module, TypeInner};

use super::shaders::{every_input_stage_and_entry_point, packing, parse};
use crate::gpu::shader::bindings::bindings;
use crate::gpu::shader::final_pass::WriteMode;
use crate::gpu::shader::params::{PARAMS_BYTES, PassParams};
use crate::gpu::shader::program::program;
use crate::gpu::shader::variant::{Argument, PassSource, Shader};
use crate::plan::Plan;
use crate::plan::description::{Description, TextureInfo};
use crate::*;

fn size_of_type(module: &Module, ty: naga::Handle<naga::Type>) -> u32 {
    module.types[ty].inner.size(module.to_ctx())
}

fn check_params(shader: &Shader, module: &Module) {
    let (_, params) = module.types.iter().find(|(_, ty)| ty.name.as_deref() == Some("Params")).unwrap();
    let TypeInner::Struct { members, span } = &params.inner else { panic!("`Params` is no struct") };
    let in_wgsl: Vec<_> = members
        .iter()
        .map(|member| {
            (
                member.name.as_deref().unwrap(),
                member.offset as usize,
                size_of_type(module, member.ty) as usize,
            )
        })
        .collect();
    assert_eq!(in_wgsl, PassParams::FIELDS, "{shader}");
    assert_eq!(u64::from(*span), PARAMS_BYTES, "{shader}");
}

fn check_needs(shader: &Shader, module: &Module) {
    let [across, down] = shader.workgroup_size();
    assert!(!shader.is_compute() || module.entry_points[0].workgroup_size == [across, down, 1], "{shader}");
    let globals = || module.global_variables.iter().map(|(_, global)| global);
    let shared = globals().filter(|global| global.space == AddressSpace::WorkGroup);
    let shared_bytes: u32 = shared.map(|global| size_of_type(module, global.ty).next_multiple_of(16)).sum();
    assert_eq!(shared_bytes, shader.workgroup_bytes(), "{shader}");
    let declared: HashSet<_> = globals().filter_map(|global| Some(global.binding?.binding)).collect();
    assert_eq!(declared, bindings(shader).iter().map(|(slot, _)| *slot).collect(), "{shader}");
}

fn check_argument_names(shader: &Shader, module: &Module) {
    let Shader::Pass(variant) = shader else { return };
    for call in [
        &variant.sample_value,
        &variant.input_pixel,
        &variant.pixel,
        &variant.finish,
        &variant.observed_value,
    ]
    .into_iter()
    .flatten()
    .chain(variant.stencil.iter().flatten())
    {
        let (_, function) = module
            .functions
            .iter()
            .find(|(_, function)| function.name.as_deref() == Some(call.function))
            .unwrap();
        let parameters: Vec<_> = function.arguments[1 + usize::from(call.takes_place)..]
            .iter()
            .map(|parameter| parameter.name.as_deref().unwrap())
            .collect();
        let passed: Vec<_> = call.arguments.iter().map(|argument| argument.name).collect();
        assert_eq!(passed, parameters, "{}", call.function);
    }
}

#[test]
fn parameters_workgroups_bindings_and_arguments_match() {
    for shader in every_input_stage_and_entry_point() {
        let module = parse(&shader);
        check_params(&shader, &module);
        check_needs(&shader, &module);
        check_argument_names(&shader, &module);
    }
}

#[test]
fn the_longest_chain_of_stages_has_room_for_its_arguments() {
    let table = ColorTable::new(BaseFormat::Rgb, &[0.5; 6]).unwrap();
    let imaging = Imaging::new()
        .color_table(table.clone())
        .post_convolution_color_table(table.clone())
        .color_matrix([[0.5; 4]; 4])
        .post_color_matrix_scale([0.5; 4])
        .post_color_matrix_color_table(table);
    let request = Request::new(Format::Luminance, Type::Byte)
        .samples(Samples::Average)
        .color_space(ColorSpace::Bt2100Pq, ColorSpace::Bt2100Hlg)
        .tone_map(ToneMap::Reinhard)
        .fit(3, 5)
        .bar_color([0.5; 3])
        .straight_alpha(Blending::Encoded)
        .opaque(true)
        .transfer(Transfer::new().scale([2.0; 4]).map_color(true))
        .imaging(imaging);
    let texture = TextureInfo { samples: 4, ..TextureInfo::plain(wgpu::TextureFormat::Rgba16Float, [8, 8]) };
    let endings = [
        request.clone(),
        request.clone().ty(Type::UnsignedByte).dither(true),
        request.ty(Type::Float).normalize([0.5; 4], [0.5; 4]).clamp(Clamp::On),
    ];
    for request in
        endings.iter().flat_map(|request| [false, true].map(|first| request.clone().tone_map_first(first)))
    {
        let plan = Plan::new(&Description::of(texture), &request).unwrap();
        let (variant, arguments) = program(&plan, 1, PassSource::Buffer, packing(&plan, WriteMode::Words));
        let calls = [variant.sample_value, variant.input_pixel, variant.pixel, variant.finish].concat();
        let Argument { first_word, words, .. } =
            *calls.iter().flat_map(|call| &call.arguments).next_back().unwrap();
        assert!(calls.len() > 18 && first_word + words <= 4 * arguments.vectors.len(), "{}", calls.len());
    }
}

#[test]
fn a_label_names_the_variant() {
    let source = Description::of(TextureInfo::plain(wgpu::TextureFormat::Rgba16Float, [8, 8]));
    let plan = Plan::new(&source, &Request::rgb8().srgb(Srgb::Encode)).unwrap();
    assert_eq!(
        Shader::Pass(program(&plan, 0, PassSource::Buffer, packing(&plan, WriteMode::Words)).0).to_string(),
        "readback: copy of GL_RGBA/GL_HALF_FLOAT > fetch_one > curve > clamp_unit > GL_RGB/GL_UNSIGNED_BYTE, as Words"
    );
}

#[test]
fn the_manual_shows_a_real_shader() {
    let source = Description::of(TextureInfo::plain(wgpu::TextureFormat::Rgba16Float, [8, 8]));
    let plan = Plan::new(&source, &Request::rgb8().srgb(Srgb::Encode)).unwrap();
    let shader =
        Shader::Pass(program(&plan, 0, PassSource::Buffer, packing(&plan, WriteMode::Words)).0).source();
    let shown = include_str!("../../../../docs/architecture.md").split("```wgsl\n").nth(1).unwrap();
    let (constants, functions) = shown.split_once("\n// Then").unwrap().0.split_once("\n\n").unwrap();
    for part in constants.lines().chain(functions.split("\n\n")) {
        assert!(shader.contains(part), "{part}");
    }
}
