//! A shader module, with what its entry points give out.

use bevy::render::renderer::RenderDevice;
use bevy::shader::{ShaderCacheError, ShaderCacheSource, ValidateShader};
use wgpu_readback::wgpu;
use wgpu_readback::wgpu::naga::{self, Binding, Interpolation, Sampling, ShaderStage, TypeInner, VectorSize};

pub(super) struct Module {
    pub on_device: wgpu::ShaderModule,
    parsed: naga::Module,
}

/// One value that an entry point gives to a location.
pub(super) struct Output<'a> {
    /// That of its field, if the entry point returns a struct.
    pub name: Option<&'a str>,
    pub location: u32,
    /// It is a `vec3` that is interpolated in the usual way.
    pub is_smooth_vec3: bool,
}

impl Module {
    /// It has the signature that Bevy's `ShaderCache` asks for.
    pub fn load(
        device: &RenderDevice,
        source: ShaderCacheSource,
        _: &ValidateShader,
    ) -> Result<Self, ShaderCacheError> {
        let refused = ShaderCacheError::CreateShaderModule;
        let ShaderCacheSource::Wgsl(source) = source else { return Err(refused("it is in SPIR-V".into())) };
        let parsed = naga::front::wgsl::parse_str(&source).map_err(|cause| refused(cause.to_string()))?;
        // No pass sets any, and wgpu would find that out only as the mesh is drawn.
        if parsed.global_variables.iter().any(|(_, variable)| variable.space == naga::AddressSpace::Immediate)
        {
            return Err(refused("it has immediate data".into()));
        }
        let descriptor = wgpu::ShaderModuleDescriptor {
            label: Some("readback meshes"),
            source: wgpu::ShaderSource::Wgsl(source.into()),
        };
        Ok(Self { on_device: device.wgpu_device().create_shader_module(descriptor), parsed })
    }

    /// Of the entry point with this name, or without one, of the stage's first.
    pub fn outputs(&self, stage: ShaderStage, entry_point: Option<&str>) -> Vec<Output<'_>> {
        let mut entry_points = self.parsed.entry_points.iter();
        let found =
            entry_points.find(|it| it.stage == stage && entry_point.is_none_or(|name| name == it.name));
        let Some(result) = found.and_then(|it| it.function.result.as_ref()) else { return Vec::new() };
        let values = match &self.parsed.types[result.ty].inner {
            TypeInner::Struct { members, .. } => {
                members.iter().map(|it| (it.name.as_deref(), it.ty, &it.binding)).collect()
            }
            _ => vec![(None, result.ty, &result.binding)],
        };
        let outputs = values.into_iter().filter_map(|(name, ty, binding)| {
            let Some(Binding::Location { location, interpolation, sampling, .. }) = *binding else {
                return None;
            };
            let is_vec3 =
                matches!(self.parsed.types[ty].inner, TypeInner::Vector { size: VectorSize::Tri, .. });
            let is_smooth = interpolation == Some(Interpolation::Perspective)
                && sampling.is_none_or(|it| it == Sampling::Center);
            Some(Output { name, location, is_smooth_vec3: is_vec3 && is_smooth })
        });
        outputs.collect()
    }
}
