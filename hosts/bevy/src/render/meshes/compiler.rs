//! Makes pipelines on a thread of their own, where an error can be caught.
//!
//! Bevy's `PipelineCache` makes pipelines outside any error scope, and the app quits on a validation error. A user's
//! material may not suit our passes, and that must not end the app. So our pipelines stay out of that cache, and are
//! made from copies of the app's shaders.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::mpsc::{self, Sender};
use std::sync::{Arc, OnceLock};
use std::thread::JoinHandle;

use bevy::prelude::*;
use bevy::render::render_resource::RenderPipeline;
use bevy::render::renderer::RenderDevice;
use bevy::shader::{ShaderCache, ShaderCacheError, ShaderDefVal};
use wgpu_readback::wgpu;

use super::module::Module;

/// Why a pipeline could not be made.
#[derive(Clone, Debug)]
pub(super) enum Failure {
    /// This shader, or one that it imports, is not loaded.
    ShaderMissing(AssetId<Shader>),
    /// The material's prepass writes no normal, which a material is free to do.
    NoNormal,
    Invalid(String),
}

/// A pipeline that has been ordered. The compiler's thread fills in the outcome.
pub(super) type OrderedPipeline = Arc<OnceLock<Result<RenderPipeline, Failure>>>;

/// The device and the shaders that the compiler's thread works with.
pub(super) struct CompileContext {
    pub device: RenderDevice,
    shaders: ShaderCache<Module, RenderDevice>,
}

impl CompileContext {
    pub fn module(&mut self, shader: &Handle<Shader>, defs: &[ShaderDefVal]) -> Result<Arc<Module>, Failure> {
        // Bevy's cache wants the ID of a pipeline to rebuild when the shader changes. `Pipelines` handles that itself,
        // so any ID will do.
        self.shaders.get(0, shader.id(), defs).map_err(|cause| match cause {
            ShaderCacheError::ShaderNotLoaded(_) | ShaderCacheError::ShaderImportNotYetAvailable => {
                Failure::ShaderMissing(shader.id())
            }
            cause => Failure::Invalid(cause.to_string()),
        })
    }

    fn set_shader(&mut self, id: AssetId<Shader>, mut shader: Shader) {
        // Bevy's cache adds these definitions to every shader, but keeps its list private.
        let storage_buffers = self.device.limits().max_storage_buffers_per_shader_stage;
        let of_device = [
            ShaderDefVal::UInt("AVAILABLE_STORAGE_BUFFER_BINDINGS".into(), storage_buffers),
            ShaderDefVal::Bool("AVAILABLE_STORAGE_BUFFER_BINDINGS__GE_3".into(), storage_buffers >= 3),
            ShaderDefVal::Bool("AVAILABLE_STORAGE_BUFFER_BINDINGS__GE_6".into(), storage_buffers >= 6),
            ShaderDefVal::Bool("NO_CUBE_ARRAY_TEXTURES_SUPPORT".into(), cfg!(target_abi = "sim")),
        ];
        shader.shader_defs.splice(0..0, of_device);
        self.shaders.set_shader(id, shader);
    }

    /// Runs `make` inside error scopes. A scope belongs to its thread, so these scopes hide none of the app's errors.
    fn guarded(
        &mut self,
        make: impl FnOnce(&mut Self) -> Result<wgpu::RenderPipeline, Failure>,
    ) -> Result<RenderPipeline, Failure> {
        let device = self.device.wgpu_device().clone();
        let [outer, inner] = [wgpu::ErrorFilter::Internal, wgpu::ErrorFilter::Validation]
            .map(|kind| device.push_error_scope(kind));
        let made = catch_unwind(AssertUnwindSafe(|| make(self)));
        let raised = [inner.pop(), outer.pop()].map(bevy::tasks::block_on);
        match (raised.into_iter().flatten().next(), made) {
            (Some(error), _) => Err(Failure::Invalid(error.to_string())),
            (None, Ok(made)) => made.map(Into::into),
            (None, Err(_)) => Err(Failure::Invalid("the shader compiler has panicked".into())),
        }
    }
}

type Task = Box<dyn FnOnce(&mut CompileContext) + Send>;

pub(super) struct Compiler {
    /// The thread and its queue of tasks. Only `drop` takes them.
    thread: Option<(Sender<Task>, JoinHandle<()>)>,
    is_cancelled: Arc<AtomicBool>,
}

impl Compiler {
    pub fn start(device: RenderDevice) -> Self {
        let ((tasks, queued), is_cancelled) = (mpsc::channel::<Task>(), Arc::new(AtomicBool::new(false)));
        let cancelled = is_cancelled.clone();
        let work = move || {
            let mut context =
                CompileContext { shaders: ShaderCache::new(device.clone(), Module::load), device };
            for task in queued.iter().take_while(|_| !cancelled.load(Relaxed)) {
                task(&mut context);
            }
        };
        let thread = std::thread::Builder::new().name("wgpu-readback compiler".into()).spawn(work);
        Self { thread: Some((tasks, thread.expect("the system starts a thread"))), is_cancelled }
    }

    fn send(&self, task: impl FnOnce(&mut CompileContext) + Send + 'static) {
        if let Some((tasks, _)) = &self.thread {
            drop(tasks.send(Box::new(task)));
        }
    }

    pub fn set_shader(&self, id: AssetId<Shader>, shader: Shader) {
        self.send(move |context| context.set_shader(id, shader));
    }

    pub fn order(
        &self,
        make: impl FnOnce(&mut CompileContext) -> Result<wgpu::RenderPipeline, Failure> + Send + 'static,
    ) -> OrderedPipeline {
        let ordered = OrderedPipeline::default();
        let outcome = ordered.clone();
        self.send(move |context| drop(outcome.set(context.guarded(make))));
        ordered
    }
}

/// Joins the thread, because a driver may crash if the process ends during a compile.
impl Drop for Compiler {
    fn drop(&mut self) {
        self.is_cancelled.store(true, Relaxed);
        if let Some((tasks, thread)) = self.thread.take() {
            drop(tasks);
            drop(thread.join());
        }
    }
}
