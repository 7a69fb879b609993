//! What stays on the device from read to read: pipelines, tables and a sampler.

use std::sync::{Arc, OnceLock};

use super::cache::Cache;
use super::params::narrow;
use super::shader::{Input, Shader, Variant, sample_type};
use crate::device::GuardedDevice;
use crate::format::words::Words;
use crate::{Result, compat};

/// Sets of tables that are kept; one set is at most a few MiB.
const TABLE_SETS: usize = 64;

/// Table entries in a row of their texture, as `table_entry` in `tables.wgsl` has it.
const TABLE_ROW: u32 = 1024;

/// The bindings of every shader.
pub(super) mod slot {
    pub const PARAMS: u32 = 0;
    pub const TABLES: u32 = 1;
    pub const INPUT: u32 = 2;
    pub const SAMPLER: u32 = 3;
    pub const STENCIL: u32 = 4;
    pub const OUTPUT: u32 = 5;
}

#[derive(Clone, Debug)]
pub(super) struct Pipeline {
    pub compute: wgpu::ComputePipeline,
    pub layout: wgpu::BindGroupLayout,
}

#[derive(Debug)]
pub(crate) struct Pipelines {
    device: Arc<GuardedDevice>,
    pipelines: Cache<Shader, Pipeline>,
    tables: Cache<Vec<Words>, wgpu::TextureView>,
    sampler: OnceLock<wgpu::Sampler>,
}

impl Pipelines {
    pub fn new(device: Arc<GuardedDevice>) -> Self {
        let pipelines = Cache::new(device.config.pipelines);
        Self { device, pipelines, tables: Cache::new(TABLE_SETS), sampler: OnceLock::new() }
    }

    pub fn trim(&self) {
        self.pipelines.clear();
        self.tables.clear();
        self.device.meter.pipelines_cached.set(0);
    }

    pub(super) fn get(&self, shader: &Shader) -> Result<Pipeline> {
        let mut built = false;
        let pipeline = self.pipelines.get_or_make(shader, || {
            built = true;
            self.device.create("a readback shader", || build(&self.device.raw, shader))
        })?;
        if built {
            self.device.meter.pipelines_built.add(1);
            self.device.meter.pipelines_cached.set(self.pipelines.len() as u64);
        }
        Ok(pipeline)
    }

    pub(super) fn tables(&self, tables: &Vec<Words>) -> Result<wgpu::TextureView> {
        self.tables.get_or_make(tables, || upload(&self.device, tables))
    }

    pub(super) fn sampler(&self) -> &wgpu::Sampler {
        self.sampler.get_or_init(|| self.device.raw.create_sampler(&wgpu::SamplerDescriptor::default()))
    }
}

fn upload(device: &GuardedDevice, tables: &[Words]) -> Result<wgpu::TextureView> {
    let mut words: Vec<u32> = tables.iter().flat_map(|table| table.iter().copied()).collect();
    words.resize(words.len().next_multiple_of(TABLE_ROW as usize), 0);
    let height = narrow(words.len() as u64) / TABLE_ROW;
    let size = wgpu::Extent3d { width: TABLE_ROW, height, depth_or_array_layers: 1 };
    let descriptor = wgpu::TextureDescriptor {
        label: Some("readback tables"),
        usage: wgpu::TextureUsages::TEXTURE_BINDING | wgpu::TextureUsages::COPY_DST,
        ..compat::plain_descriptor(size, wgpu::TextureFormat::R32Uint)
    };
    let view = device.create("a texture of tables", || {
        let texture = device.raw.create_texture(&descriptor);
        let layout = wgpu::TexelCopyBufferLayout { bytes_per_row: Some(4 * TABLE_ROW), ..Default::default() };
        device.queue.write_texture(texture.as_image_copy(), bytemuck::cast_slice(&words), layout, size);
        texture.create_view(&wgpu::TextureViewDescriptor::default())
    })?;
    // A lost device gives an invalid texture without a word.
    device.check_alive()?;
    device.meter.textures_created.add(1);
    device.meter.tables_uploaded.add(1);
    Ok(view)
}

fn bindings(shader: &Shader) -> Vec<(u32, wgpu::BindingType)> {
    let buffer = |ty| wgpu::BindingType::Buffer { ty, has_dynamic_offset: false, min_binding_size: None };
    let storage = |read_only| buffer(wgpu::BufferBindingType::Storage { read_only });
    let mut bindings =
        vec![(slot::PARAMS, buffer(wgpu::BufferBindingType::Uniform)), (slot::OUTPUT, storage(false))];
    let mut input = storage(true);
    if let Shader::Pass(variant @ Variant { texel, stencil, .. }) = shader {
        let tables = wgpu::BindingType::Texture {
            sample_type: wgpu::TextureSampleType::Uint,
            view_dimension: wgpu::TextureViewDimension::D2,
            multisampled: false,
        };
        bindings.extend(variant.reads_tables.then_some((slot::TABLES, tables)));
        bindings.extend(stencil.is_some().then(|| (slot::STENCIL, storage(true))));
        if let Input::Texture(view) = variant.input {
            let (sample_type, view_dimension) = (sample_type(*texel).0, view.dimension);
            input =
                wgpu::BindingType::Texture { sample_type, view_dimension, multisampled: view.multisampled };
            let sampler = wgpu::BindingType::Sampler(wgpu::SamplerBindingType::NonFiltering);
            bindings.extend(view.gathered.then_some((slot::SAMPLER, sampler)));
        }
    }
    bindings.push((slot::INPUT, input));
    bindings
}

fn build(device: &wgpu::Device, shader: &Shader) -> Pipeline {
    let label = Some("readback");
    let visibility = wgpu::ShaderStages::COMPUTE;
    let entry = |(binding, ty)| wgpu::BindGroupLayoutEntry { binding, visibility, ty, count: None };
    let entries: Vec<_> = bindings(shader).into_iter().map(entry).collect();
    let layout =
        device.create_bind_group_layout(&wgpu::BindGroupLayoutDescriptor { label, entries: &entries });
    let source = wgpu::ShaderSource::Wgsl(shader.source().into());
    let compute = device.create_compute_pipeline(&wgpu::ComputePipelineDescriptor {
        label,
        layout: Some(&device.create_pipeline_layout(&wgpu::PipelineLayoutDescriptor {
            label,
            bind_group_layouts: &[Some(&layout)],
            immediate_size: 0,
        })),
        module: &device.create_shader_module(wgpu::ShaderModuleDescriptor { label, source }),
        entry_point: Some("main"),
        // The shaders clear it themselves. naga's GLSL for that takes Mesa seconds to compile.
        compilation_options: wgpu::PipelineCompilationOptions {
            zero_initialize_workgroup_memory: false,
            ..Default::default()
        },
        cache: None,
    });
    Pipeline { compute, layout }
}
