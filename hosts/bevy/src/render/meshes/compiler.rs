//! Makes pipelines on a thread of its own, where an error can be caught.
//!
//! Bevy's `PipelineCache` makes them outside any error scope, and the app quits on a validation error. But a material need not
//! suit what is asked of it here, so these pipelines stay out of that cache. They are made of copies of the app's shaders.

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

/// Why there is no pipeline.
#[derive(Clone, Debug)]
pub(super) enum Failure {
    /// This shader, or one that it imports, is not loaded.
    ShaderMissing(AssetId<Shader>),
    /// The material's prepass writes no normal. That is no fault.
    NoNormal,
    Invalid(String),
}

/// Holds the outcome once the thread has got to it.
pub(super) type Ticket = Arc<OnceLock<Result<RenderPipeline, Failure>>>;

/// What the thread works with.
pub(super) struct Workshop {
    pub device: RenderDevice,
    shaders: ShaderCache<Module, RenderDevice>,
}

impl Workshop {
    pub fn module(&mut self, shader: &Handle<Shader>, defs: &[ShaderDefVal]) -> Result<Arc<Module>, Failure> {
        // The number names a pipeline to make anew when its shader changes, which `Pipelines` sees to itself.
        self.shaders.get(0, shader.id(), defs).map_err(|cause| match cause {
            ShaderCacheError::ShaderNotLoaded(_) | ShaderCacheError::ShaderImportNotYetAvailable => {
                Failure::ShaderMissing(shader.id())
            }
            cause => Failure::Invalid(cause.to_string()),
        })
    }

    fn set_shader(&mut self, id: AssetId<Shader>, mut shader: Shader) {
        // Bevy's cache gives every shader these, and keeps its list private.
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

    /// An error scope belongs to its thread, so this one hides no error of the app's.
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

type Task = Box<dyn FnOnce(&mut Workshop) + Send>;

pub(super) struct Compiler {
    /// `None` only while it is dropped.
    thread: Option<(Sender<Task>, JoinHandle<()>)>,
    is_cancelled: Arc<AtomicBool>,
}

impl Compiler {
    pub fn start(device: RenderDevice) -> Self {
        let ((tasks, queued), is_cancelled) = (mpsc::channel::<Task>(), Arc::new(AtomicBool::new(false)));
        let cancelled = is_cancelled.clone();
        let work = move || {
            let mut workshop = Workshop { shaders: ShaderCache::new(device.clone(), Module::load), device };
            for task in queued.iter().take_while(|_| !cancelled.load(Relaxed)) {
                task(&mut workshop);
            }
        };
        let thread = std::thread::Builder::new().name("wgpu-readback compiler".into()).spawn(work);
        Self { thread: Some((tasks, thread.expect("the system starts a thread"))), is_cancelled }
    }

    fn send(&self, task: impl FnOnce(&mut Workshop) + Send + 'static) {
        if let Some((tasks, _)) = &self.thread {
            drop(tasks.send(Box::new(task)));
        }
    }

    pub fn set_shader(&self, id: AssetId<Shader>, shader: Shader) {
        self.send(move |workshop| workshop.set_shader(id, shader));
    }

    pub fn order(
        &self,
        make: impl FnOnce(&mut Workshop) -> Result<wgpu::RenderPipeline, Failure> + Send + 'static,
    ) -> Ticket {
        let ticket = Ticket::default();
        let outcome = ticket.clone();
        self.send(move |workshop| drop(outcome.set(workshop.guarded(make))));
        ticket
    }
}

/// A driver may crash if the process ends while it compiles.
impl Drop for Compiler {
    fn drop(&mut self) {
        self.is_cancelled.store(true, Relaxed);
        if let Some((tasks, thread)) = self.thread.take() {
            drop(tasks);
            drop(thread.join());
        }
    }
}
