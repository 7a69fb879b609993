//! Holds a shader's needs against the device's limits, before wgpu would raise an error.
//!
//! Each shader is asked for what it uses and no more, so a device that is too small for one still runs
//! the others.

use wgpu::{BindingType, BufferBindingType};

use super::bindings::bindings;
use super::params::PARAMS_BYTES;
use super::variant::{DRAW_WIDTH, Shader};
use crate::route::texels::DRAWN_TEXEL_BYTES;
use crate::{Error, ErrorKind, Result};

/// Checks that the field of `wgpu::Limits` with this name is at least what is needed.
macro_rules! require {
    ($limits:ident.$limit:ident >= $needed:expr) => {
        $crate::gpu::shader::limits::check(stringify!($limit), $limits.$limit.into(), $needed.into())
    };
}

pub(crate) use require;

pub(crate) fn check(limit: &'static str, allowed: u64, needed: u64) -> Result<()> {
    if needed <= allowed {
        return Ok(());
    }
    let message = format!(
        "a shader of this read needs a {limit} of {needed}, and the device has {allowed}; ask for more in request_device"
    );
    Err(Error::refusal(ErrorKind::Unsupported, limit, message))
}

pub(crate) fn check_shader(shader: &Shader, limits: &wgpu::Limits) -> Result<()> {
    if shader.is_compute() {
        let [across, down] = shader.workgroup_size();
        require!(limits.max_compute_workgroup_size_x >= across)?;
        require!(limits.max_compute_workgroup_size_y >= down)?;
        require!(limits.max_compute_workgroup_size_z >= 1u32)?;
        require!(limits.max_compute_invocations_per_workgroup >= across * down)?;
        require!(limits.max_compute_workgroup_storage_size >= shader.workgroup_bytes())?;
    } else {
        require!(limits.max_color_attachment_bytes_per_sample >= DRAWN_TEXEL_BYTES)?;
        require!(limits.max_texture_dimension_2d >= DRAW_WIDTH)?;
    }

    let bindings = bindings(shader);
    let count =
        |counts: fn(&BindingType) -> bool| bindings.iter().filter(|(_, ty)| counts(ty)).count() as u64;
    let buffers = count(|ty| matches!(ty, BindingType::Buffer { .. }));
    let uniforms = count(|ty| matches!(ty, BindingType::Buffer { ty: BufferBindingType::Uniform, .. }));
    require!(limits.max_bind_groups >= 1u32)?;
    require!(limits.max_bind_groups_plus_vertex_buffers >= 1u32)?;
    require!(
        limits.max_bindings_per_bind_group >= bindings.iter().map(|(slot, _)| slot + 1).max().unwrap_or(0)
    )?;
    require!(limits.max_uniform_buffers_per_shader_stage >= uniforms)?;
    require!(limits.max_uniform_buffer_binding_size >= PARAMS_BYTES)?;
    require!(limits.max_storage_buffers_per_shader_stage >= buffers - uniforms)?;
    require!(limits.max_buffers_and_acceleration_structures_per_shader_stage >= buffers)?;
    require!(
        limits.max_sampled_textures_per_shader_stage >= count(|ty| matches!(ty, BindingType::Texture { .. }))
    )?;
    require!(limits.max_samplers_per_shader_stage >= count(|ty| matches!(ty, BindingType::Sampler(_))))
}
