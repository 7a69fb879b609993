//! What a shader binds, and where.

use super::variant::{Input, Shader, sample_type};

/// The numbers of the bindings. The shaders get them as `PARAMS_BINDING` and so on.
pub(super) mod slot {
    pub const PARAMS: u32 = 0;
    pub const OUTPUT: u32 = 1;
    pub const INPUT: u32 = 2;
    pub const TABLES: u32 = 3;
    pub const STENCIL: u32 = 4;
    pub const SAMPLER: u32 = 5;
}

pub(super) fn bindings(shader: &Shader) -> Vec<(u32, wgpu::BindingType)> {
    let buffer = |ty| wgpu::BindingType::Buffer { ty, has_dynamic_offset: false, min_binding_size: None };
    let storage = |read_only| buffer(wgpu::BufferBindingType::Storage { read_only });
    let mut bindings =
        vec![(slot::PARAMS, buffer(wgpu::BufferBindingType::Uniform)), (slot::OUTPUT, storage(false))];
    let mut input = storage(true);
    if let Shader::Pass(variant) = shader {
        let tables = wgpu::BindingType::Texture {
            sample_type: wgpu::TextureSampleType::Uint,
            view_dimension: wgpu::TextureViewDimension::D2,
            multisampled: false,
        };
        bindings.extend(variant.reads_tables.then_some((slot::TABLES, tables)));
        bindings.extend(variant.stencil.is_some().then(|| (slot::STENCIL, storage(true))));
        if let Input::Texture(texture) = variant.input {
            input = wgpu::BindingType::Texture {
                sample_type: sample_type(variant.texel),
                view_dimension: texture.dimension,
                multisampled: texture.multisampled,
            };
            let sampler = wgpu::BindingType::Sampler(wgpu::SamplerBindingType::NonFiltering);
            bindings.extend(texture.gathered.then_some((slot::SAMPLER, sampler)));
        }
    }
    bindings.push((slot::INPUT, input));
    bindings
}
