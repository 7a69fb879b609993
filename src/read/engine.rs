//! What all clones of a `Readback` share, and the steps that every read takes.

use std::sync::{Arc, Mutex};

use super::job::Job;
use crate::cpu::workers::Workers;
use crate::device::GuardedDevice;
use crate::gpu::cache::pipelines::Pipelines;
use crate::gpu::commands::list::{CommandList, Sealed};
use crate::plan::Plan;
use crate::plan::unused::unused_options;
use crate::request::Request;
use crate::request::options::Route;
use crate::route::caps::Caps;
use crate::route::{self, Destination};
use crate::source::Source;
use crate::staging::buffer::Staging;
use crate::staging::mapper::{MapHandle, Mapper};
use crate::staging::pool::Pool;
use crate::staging::proof::Proof;
use crate::sync::lock;
use crate::{ErrorKind, Result};

#[derive(Debug)]
pub(crate) struct Engine {
    pub device: Arc<GuardedDevice>,
    pub pipelines: Arc<Pipelines>,
    pub mapper: Mapper,
    pub workers: Arc<Workers>,
    /// The topics that have been logged.
    warned: Mutex<Vec<&'static str>>,
}

/// A read that has all it needs, and cannot fail to be recorded.
pub(crate) struct Ready<'a> {
    mapper: &'a Mapper,
    commands: Sealed,
    proof: Proof,
    staging: Staging,
}

impl Engine {
    pub fn new(device: GuardedDevice) -> Self {
        let cores = || std::thread::available_parallelism().map_or(1, usize::from);
        let threads = device
            .config
            .cpu_threads
            .unwrap_or_else(|| if device.caps.software { cores().min(4) } else { 1 });
        let device = Arc::new(device);
        Self {
            workers: Arc::new(Workers::new(threads)),
            pipelines: Arc::new(Pipelines::new(device.clone())),
            mapper: Mapper::new(Pool::new(device.clone())),
            warned: Mutex::default(),
            device,
        }
    }

    pub fn pool(&self) -> &Arc<Pool> {
        &self.mapper.pool
    }

    /// Runs `attempt` with all that the device can do. Each time that a shader is refused, it runs it
    /// again with less, so that the chooser finds another way. A forced route then fails.
    pub fn with_fallback<T>(&self, mut attempt: impl FnMut(Caps) -> Result<T>) -> Result<T> {
        self.device.host_panics.raise_kept();
        let mut caps = self.device.caps;
        let (refusal, refused_by) = match attempt(caps) {
            Err(error) => match error.refused_by() {
                Some(refused_by) => (error, refused_by),
                None => return Err(error),
            },
            done => return done,
        };
        while let Some(less) = caps.reduced() {
            caps = less;
            match attempt(caps) {
                Err(error) if error.refused_by().is_some() => {}
                Err(error) if error.kind() == ErrorKind::Unsupported => {
                    return Err(refusal.followed_by(format_args!("As it is, {error}")));
                }
                Err(error) => return Err(error),
                done => {
                    self.warn_once(
                        refused_by,
                        format_args!("reads go another way, which may be slower: {refusal}"),
                    );
                    return done;
                }
            }
        }
        Err(refusal)
    }

    /// Like [`with_fallback`](Self::with_fallback), but rather than wait for a shader, it has another thread
    /// compile that, and does without. Only if that cannot be done does it wait.
    pub fn without_waiting<T>(&self, route: Route, mut attempt: impl FnMut(Caps) -> Result<T>) -> Result<T> {
        let GuardedDevice { caps, config, host_panics, .. } = &*self.device;
        // The GL backend compiles under a lock that every call needs. A tiny cache would lose each shader again.
        let is_worthwhile = cfg!(not(target_family = "wasm")) && caps.gl.is_none() && config.pipelines >= 8;
        if route == Route::Auto && is_worthwhile {
            host_panics.raise_kept();
            match attempt(caps.without_compiling()) {
                Err(error) if error.is_not_compiled_yet() => match attempt(caps.without_shaders()) {
                    Ok(done) => return Ok(done),
                    Err(_) => self.pipelines.finish_compiling(),
                },
                Err(error) if error.refused_by().is_some() => {}
                done => return done,
            }
        }
        self.with_fallback(attempt)
    }

    /// Validates a read and chooses its route. `check` gives GL's errors about the destination, which
    /// come before those about the device.
    pub fn job(
        &self,
        caps: Caps,
        source: &Source<'_>,
        request: &Request,
        destination: Destination,
        check: impl FnOnce(&Plan) -> Result<()>,
    ) -> Result<Job> {
        let plan = Plan::new(&source.description, request)?;
        check(&plan)?;
        let route = route::choose(&plan, &caps, request.route, destination)?;
        unused_options(request, &plan).for_each(|warning| self.warn_once(warning, format_args!("{warning}")));
        Ok(Job { copies_row_by_row: route::copies_row_by_row(&plan, destination), plan, route, caps })
    }

    fn warn_once(&self, topic: &'static str, message: std::fmt::Arguments<'_>) {
        let mut warned = lock(&self.warned);
        if !warned.contains(&topic) {
            warned.push(topic);
            drop(warned);
            log::warn!("{message}");
        }
    }

    /// Has `fill` list the commands that fill a staging buffer of `bytes`.
    pub fn ready(
        &self,
        caps: Caps,
        bytes: u64,
        fill: impl FnOnce(&mut CommandList<'_>, &wgpu::Buffer) -> Result<()>,
    ) -> Result<Ready<'_>> {
        let staging = self.mapper.staging(bytes)?;
        let mut list = CommandList::new(caps, &self.pipelines, &self.mapper);
        fill(&mut list, staging.buffer())?;
        let (commands, proof) = list.seal()?;
        Ok(Ready { mapper: &self.mapper, commands, proof, staging })
    }

    /// Readies a copy of some bytes of a buffer, which start on a word.
    pub fn ready_copy(&self, buffer: &wgpu::Buffer, bytes: std::ops::Range<u64>) -> Result<Ready<'_>> {
        self.ready(self.device.caps, bytes.end - bytes.start, |list, staging| {
            list.copy(buffer, bytes, staging, 0);
            Ok(())
        })
    }

    /// Records into an encoder of its own, and submits that.
    pub fn submit<T>(&self, record: impl FnOnce(&mut wgpu::CommandEncoder) -> Result<T>) -> Result<T> {
        let mut encoder = self
            .device
            .raw
            .create_command_encoder(&wgpu::CommandEncoderDescriptor { label: Some("readback") });
        let recorded = record(&mut encoder)?;
        self.device.submit(encoder)?;
        Ok(recorded)
    }
}

impl Drop for Engine {
    fn drop(&mut self) {
        self.pipelines.finish_compiling();
    }
}

impl Ready<'_> {
    pub fn record(self, encoder: &mut wgpu::CommandEncoder) -> MapHandle {
        let Self { mapper, commands, proof, mut staging } = self;
        let meter = &mapper.pool.device.meter;
        let in_use = staging.record_around(encoder, proof, |encoder| commands.encode(encoder, meter));
        mapper.map_on_submit(encoder, staging, in_use)
    }
}
