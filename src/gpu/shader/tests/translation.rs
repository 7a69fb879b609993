//! naga validates the shader variants, and translates them for every backend. For Metal and D3D12 this
//! is the only check that they get.

use naga::back::{glsl, hlsl, msl, spv};
use naga::proc::BoundsCheckPolicies;
use naga::valid::{Capabilities, ValidationFlags, Validator};

use super::shaders;
use crate::gpu::shader::variant::Shader;

fn translate(shader: &Shader) {
    let source = shader.source();
    let fail = |step: &str, error: String| -> ! { panic!("{step}: {error}\n{shader:?}") };
    let module = shaders::parse(shader);
    // What every WebGPU device has.
    let info = Validator::new(ValidationFlags::all(), Capabilities::CUBE_ARRAY_TEXTURES).validate(&module);
    let info = info.unwrap_or_else(|error| fail("validate", error.emit_to_string(&source)));

    let words = spv::write_vec(&module, &info, &spv::Options::default(), None)
        .unwrap_or_else(|error| fail("SPIR-V", error.to_string()));
    let metal = msl::Options { lang_version: (2, 1), ..Default::default() };
    let (metal, _) = msl::write_string(&module, &info, &metal, &Default::default())
        .unwrap_or_else(|error| fail("MSL", error.to_string()));
    let (mut direct3d, mut gl) = (String::new(), String::new());
    hlsl::Writer::new(&mut direct3d, &Default::default(), &Default::default())
        .write(&module, &info, None)
        .unwrap_or_else(|error| fail("HLSL", error.to_string()));
    // A draw must suit WebGL2.
    let (shader_stage, version) = if shader.is_compute() {
        (naga::ShaderStage::Compute, 320)
    } else {
        (naga::ShaderStage::Fragment, 300)
    };
    let options = glsl::Options { version: glsl::Version::new_gles(version), ..Default::default() };
    let entry = glsl::PipelineOptions { shader_stage, entry_point: "main".into(), multiview: None };
    glsl::Writer::new(&mut gl, &module, &info, &options, &entry, BoundsCheckPolicies::default())
        .and_then(|mut writer| writer.write())
        .unwrap_or_else(|error| fail("GLSL", error.to_string()));
    let signs = if shader.is_compute() {
        ["kernel ", "[numthreads(", "local_size_x"]
    } else {
        ["fragment ", "SV_Target0", "gl_FragCoord"]
    };
    assert!(
        !words.is_empty() && [metal, direct3d, gl].iter().zip(signs).all(|(text, sign)| text.contains(sign)),
        "{shader}"
    );
}

#[test]
fn every_pair_translates_from_every_kind_of_source() {
    shaders::every_pair().iter().for_each(translate);
}

#[test]
fn every_input_stage_and_entry_point_translates() {
    shaders::every_input_stage_and_entry_point().iter().for_each(translate);
}
