//! What stays on the device from read to read: pipelines, tables and a sampler.

use std::sync::{Arc, Mutex, OnceLock};
use std::thread::JoinHandle;

use super::lru::LruCache;
use super::tables::DeviceTables;
use crate::device::GuardedDevice;
use crate::format::table_data::TableData;
use crate::gpu::shader::bindings::bindings;
use crate::gpu::shader::limits;
use crate::gpu::shader::tables::TableKind;
use crate::gpu::shader::variant::{DRAW_FORMAT, Shader};
use crate::sync::lock;
use crate::{Error, Result};

/// Sets of tables that are kept; one set is at most a few MiB.
const TABLE_SETS: usize = 64;

#[derive(Clone, Debug)]
pub(crate) struct Pipeline {
    pub raw: RawPipeline,
    pub layout: wgpu::BindGroupLayout,
}

#[derive(Clone, Debug)]
pub(crate) enum RawPipeline {
    Compute(wgpu::ComputePipeline),
    Render(wgpu::RenderPipeline),
}

#[derive(Debug)]
pub(crate) struct Pipelines {
    device: Arc<GuardedDevice>,
    pipelines: LruCache<Shader, Pipeline>,
    /// The shaders that the driver would not compile, so that no frame tries again.
    refused: LruCache<Shader, Error>,
    tables: LruCache<(TableKind, Vec<TableData>), DeviceTables>,
    sampler: OnceLock<wgpu::Sampler>,
    /// The threads that compile in the background, each with its shader.
    compiling: Mutex<Vec<(Shader, JoinHandle<()>)>>,
    /// Makes every shader invalid, and counts them: no driver here refuses one on demand.
    #[cfg(test)]
    pub sabotaged: Mutex<Option<u32>>,
}

impl Pipelines {
    pub fn new(device: Arc<GuardedDevice>) -> Self {
        Self {
            pipelines: LruCache::new(device.config.pipelines),
            refused: LruCache::new(device.config.pipelines),
            tables: LruCache::new(TABLE_SETS),
            sampler: OnceLock::new(),
            compiling: Mutex::default(),
            device,
            #[cfg(test)]
            sabotaged: Default::default(),
        }
    }

    pub fn trim(&self) {
        self.pipelines.clear();
        self.tables.clear();
        self.device.meter.pipelines_cached.set(0);
    }

    pub(crate) fn get(&self, shader: &Shader) -> Result<Pipeline> {
        if let Some(pipeline) = self.pipelines.get(shader) {
            return Ok(pipeline);
        }
        limits::check_shader(shader, &self.device.limits)?;
        if let Some(refusal) = self.refused.get(shader) {
            return Err(refusal);
        }
        let pipeline = self.compile(shader)?;
        self.pipelines.insert(shader.clone(), pipeline.clone());
        self.device.meter.pipelines_built.add(1);
        self.device.meter.pipelines_cached.set(self.pipelines.len() as u64);
        Ok(pipeline)
    }

    /// Like [`get`](Self::get), but a shader that is missing is compiled on another thread.
    pub(crate) fn get_without_waiting(self: &Arc<Self>, shader: &Shader) -> Result<Pipeline> {
        if let Some(pipeline) = self.pipelines.get(shader) {
            return Ok(pipeline);
        }
        limits::check_shader(shader, &self.device.limits)?;
        self.refused.get(shader).map_or(Ok(()), Err)?;
        let mut compiling = lock(&self.compiling);
        compiling.retain(|(_, thread)| !thread.is_finished());
        if compiling.iter().all(|(started, _)| started != shader) {
            compiling.push((shader.clone(), self.start_compiling(shader.clone())?));
        }
        Err(Error::not_compiled_yet())
    }

    #[cfg(not(target_family = "wasm"))]
    fn start_compiling(self: &Arc<Self>, shader: Shader) -> Result<JoinHandle<()>> {
        let (pipelines, thread) =
            (self.clone(), std::thread::Builder::new().name("wgpu-readback compiler".into()));
        thread.spawn(move || drop(pipelines.get(&shader))).map_err(|_| Error::not_compiled_yet())
    }

    #[cfg(target_family = "wasm")]
    fn start_compiling(self: &Arc<Self>, _: Shader) -> Result<JoinHandle<()>> {
        Err(Error::not_compiled_yet())
    }

    /// A process that ends while a driver's compiler runs may crash.
    pub fn finish_compiling(&self) {
        let compiling = std::mem::take(&mut *lock(&self.compiling));
        compiling.into_iter().for_each(|(_, thread)| drop(thread.join()));
    }

    fn compile(&self, shader: &Shader) -> Result<Pipeline> {
        profiling::scope!("readback: compile a shader");
        let source = shader.source();
        #[cfg(test)]
        let source = lock(&self.sabotaged).as_mut().map_or(source, |count| {
            *count += 1;
            "no WGSL".into()
        });
        self.device.catch_errors(|| build(&self.device.raw, shader, source)).map_err(|raised| {
            self.device.shortage_or_loss("a shader", &raised).unwrap_or_else(|| {
                let cause = raised.to_string().split_whitespace().collect::<Vec<_>>().join(" ");
                let message =
                    format!("the driver refused the shader \"{shader}\" ({cause}); update the driver");
                let refusal = Error::driver_fault(message);
                self.refused.insert(shader.clone(), refusal.clone());
                refusal
            })
        })
    }

    pub(crate) fn tables(&self, kind: TableKind, tables: Vec<TableData>) -> Result<DeviceTables> {
        let key = (kind, tables);
        if let Some(uploaded) = self.tables.get(&key) {
            return Ok(uploaded);
        }
        let uploaded = DeviceTables::upload(&self.device, kind, &key.1)?;
        self.tables.insert(key, uploaded.clone());
        Ok(uploaded)
    }

    pub(crate) fn sampler(&self) -> &wgpu::Sampler {
        self.sampler.get_or_init(|| self.device.raw.create_sampler(&wgpu::SamplerDescriptor::default()))
    }
}

fn build(device: &wgpu::Device, shader: &Shader, source: String) -> Pipeline {
    // GL raises an error for a label of 256 bytes or more.
    let name = format!("{:.200}", shader.to_string());
    let label = Some(name.as_str());
    let visibility =
        if shader.is_compute() { wgpu::ShaderStages::COMPUTE } else { wgpu::ShaderStages::FRAGMENT };
    let entry = |(binding, ty)| wgpu::BindGroupLayoutEntry { binding, visibility, ty, count: None };
    let entries: Vec<_> = bindings(shader).into_iter().map(entry).collect();
    let layout =
        device.create_bind_group_layout(&wgpu::BindGroupLayoutDescriptor { label, entries: &entries });
    let source = wgpu::ShaderSource::Wgsl(source.into());
    let module = &device.create_shader_module(wgpu::ShaderModuleDescriptor { label, source });
    let bind_group_layouts = &[Some(&layout)];
    let whole_layout = device.create_pipeline_layout(&wgpu::PipelineLayoutDescriptor {
        label,
        bind_group_layouts,
        immediate_size: 0,
    });
    // The shaders clear it themselves. naga's GLSL for that takes Mesa seconds to compile.
    let compilation_options =
        wgpu::PipelineCompilationOptions { zero_initialize_workgroup_memory: false, ..Default::default() };
    let raw = if shader.is_compute() {
        RawPipeline::Compute(device.create_compute_pipeline(&wgpu::ComputePipelineDescriptor {
            label,
            layout: Some(&whole_layout),
            module,
            entry_point: Some("main"),
            compilation_options,
            cache: None,
        }))
    } else {
        let targets = &[Some(DRAW_FORMAT.into())];
        RawPipeline::Render(device.create_render_pipeline(&wgpu::RenderPipelineDescriptor {
            label,
            layout: Some(&whole_layout),
            vertex: wgpu::VertexState {
                module,
                entry_point: Some("cover"),
                compilation_options: Default::default(),
                buffers: &[],
            },
            fragment: Some(wgpu::FragmentState {
                module,
                entry_point: Some("main"),
                compilation_options,
                targets,
            }),
            primitive: Default::default(),
            depth_stencil: None,
            multisample: Default::default(),
            multiview_mask: None,
            cache: None,
        }))
    };
    Pipeline { raw, layout }
}
