//! A shader module, and the outputs of its entry points.

use bevy::render::renderer::RenderDevice;
use bevy::shader::{ShaderCacheError, ShaderCacheSource, ValidateShader};
use wgpu_readback::wgpu;
use wgpu_readback::wgpu::naga::{self, Binding, Interpolation, Sampling, ShaderStage, TypeInner, VectorSize};

pub(super) struct Module {
    pub on_device: wgpu::ShaderModule,
    parsed: naga::Module,
}

/// One output of an entry point, at a `@location`.
pub(super) struct Output<'a> {
    /// The field's name, if the entry point returns a struct.
    pub name: Option<&'a str>,
    pub location: u32,
    /// Whether the output is a `vec3` with the default interpolation.
    pub is_smooth_vec3: bool,
}

impl Module {
    /// Compiles a shader. The signature is the one that Bevy's `ShaderCache` asks for.
    pub fn load(
        device: &RenderDevice,
        source: ShaderCacheSource,
        _: &ValidateShader,
    ) -> Result<Self, ShaderCacheError> {
        let refused = ShaderCacheError::CreateShaderModule;
        let ShaderCacheSource::Wgsl(source) = source else { return Err(refused("it is in SPIR-V".into())) };
        let parsed = naga::front::wgsl::parse_str(&source).map_err(|cause| refused(cause.to_string()))?;
        // Our passes set no immediate data, and wgpu would notice that only at the draw.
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

    /// The outputs of the entry point with this name, or without a name, of the stage's first entry point.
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
