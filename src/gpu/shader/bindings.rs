//! What a shader binds, and where.

use super::tables::TableKind;
use super::tally::{DepthSource, TallyPass};
use super::variant::{EntryPoint, PassSource, Shader, Variant, sample_type};
use crate::route::access::Builtin;

/// The numbers of the bindings. The shaders get them as `PARAMS_BINDING` and so on.
pub(crate) mod slot {
    pub const PARAMS: u32 = 0;
    pub const OUTPUT: u32 = 1;
    pub const INPUT: u32 = 2;
    pub const PROOF: u32 = 3;
    pub const TABLES: u32 = 4;
    pub const STENCIL: u32 = 5;
    pub const SAMPLER: u32 = 6;
    pub const MASK: u32 = 7;
    pub const TOTALS: u32 = 8;
    pub const RANGE: u32 = 9;
    pub const DEPTH: u32 = 10;
}

pub(crate) fn bindings(shader: &Shader) -> Vec<(u32, wgpu::BindingType)> {
    let buffer = |ty| wgpu::BindingType::Buffer { ty, has_dynamic_offset: false, min_binding_size: None };
    let storage = |read_only| buffer(wgpu::BufferBindingType::Storage { read_only });
    let texture = |sample_type, view_dimension, multisampled| wgpu::BindingType::Texture {
        sample_type,
        view_dimension,
        multisampled,
    };
    let mut bindings = vec![(slot::PARAMS, buffer(wgpu::BufferBindingType::Uniform))];
    if let Shader::Pass(variant) = shader {
        let (output, totals, mask) = match variant.entry_point {
            EntryPoint::Intermediate => (true, false, false),
            EntryPoint::FinalPass(final_pass) => {
                (final_pass.output.is_some(), final_pass.statistics.is_some(), false)
            }
            EntryPoint::Tally(_) => (true, false, true),
        };
        let tables = variant.tables.map(|kind| match kind {
            TableKind::Texture => {
                texture(wgpu::TextureSampleType::Uint, wgpu::TextureViewDimension::D2, false)
            }
            TableKind::Uniform => buffer(wgpu::BufferBindingType::Uniform),
        });
        bindings.push((slot::PROOF, storage(false)));
        bindings.extend(output.then(|| (slot::OUTPUT, storage(false))));
        bindings.extend(totals.then(|| (slot::TOTALS, storage(false))));
        bindings.extend(mask.then(|| (slot::MASK, storage(true))));
        bindings.extend(tables.map(|tables| (slot::TABLES, tables)));
        bindings.extend(variant.stencil.is_some().then(|| (slot::STENCIL, storage(true))));
        bindings.extend(variant.binds_range.then(|| (slot::RANGE, storage(true))));
        if let EntryPoint::Tally(TallyPass { depth: Some(depth), .. }) = variant.entry_point {
            let float = wgpu::TextureSampleType::Float { filterable: false };
            let depth = match depth {
                DepthSource::Texture => texture(float, wgpu::TextureViewDimension::D2, false),
                DepthSource::MultisampledTexture => texture(float, wgpu::TextureViewDimension::D2, true),
                DepthSource::Buffer => storage(true),
            };
            bindings.push((slot::DEPTH, depth));
        }
    }
    match *shader {
        Shader::Pass(Variant { texel, input: PassSource::Texture(binding), .. })
        | Shader::Draw(texel, binding) => {
            let multisampled = binding.builtin == Builtin::LoadSample;
            bindings.push((slot::INPUT, texture(sample_type(texel), binding.dimension, multisampled)));
            let sampler = wgpu::BindingType::Sampler(wgpu::SamplerBindingType::NonFiltering);
            bindings.extend(binding.has_sampler().then_some((slot::SAMPLER, sampler)));
        }
        Shader::Pass(_) => bindings.push((slot::INPUT, storage(true))),
    }
    bindings
}
