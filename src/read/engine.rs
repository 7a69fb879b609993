//! What all clones of a `Readback` share, and the steps that every read takes.

use std::sync::{Arc, Mutex};

use super::job::Job;
use crate::cpu::workers::Workers;
use crate::device::GuardedDevice;
use crate::gpu::cache::pipelines::Pipelines;
use crate::gpu::commands::finished::ReadCommands;
use crate::gpu::commands::list::CommandList;
use crate::plan::Plan;
use crate::plan::warnings::warnings;
use crate::request::Request;
use crate::request::options::Route;
use crate::route::caps::Caps;
use crate::route::winners::Winners;
use crate::route::{self, Destination};
use crate::source::Source;
use crate::staging::mapper::Mapper;
use crate::staging::pool::Pool;
use crate::sync::{cores, lock};
use crate::{ErrorKind, Result};

#[derive(Debug)]
pub(crate) struct Engine {
    pub device: Arc<GuardedDevice>,
    pub pipelines: Arc<Pipelines>,
    pub mapper: Mapper,
    pub workers: Arc<Workers>,
    pub winners: Mutex<Winners>,
    /// Each route that has been chosen since the harness last looked. Picks and recordings give no report that names theirs.
    #[cfg(feature = "_harness")]
    pub routes_chosen: Mutex<std::collections::HashSet<Route>>,
    /// The topics that have been logged.
    warned: Mutex<Vec<&'static str>>,
}

impl Engine {
    pub fn new(device: GuardedDevice) -> Self {
        let threads = device
            .config
            .cpu_threads
            .unwrap_or_else(|| if device.caps.software { cores().min(4) } else { 1 });
        let device = Arc::new(device);
        Self {
            workers: Arc::new(Workers::new(threads)),
            pipelines: Arc::new(Pipelines::new(device.clone())),
            mapper: Mapper::new(Pool::new(device.clone())),
            winners: Mutex::default(),
            #[cfg(feature = "_harness")]
            routes_chosen: Mutex::default(),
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
        let mut done = None;
        self.retry_with_less(&mut |caps| attempt(caps).map(|value| done = Some(value)))?;
        Ok(done.expect("the last attempt has succeeded"))
    }

    /// The loop of `with_fallback`. It takes a trait object, so that it is not compiled again for each kind of read.
    fn retry_with_less(&self, attempt: &mut dyn FnMut(Caps) -> Result<()>) -> Result<()> {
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

    /// Like [`with_fallback`](Self::with_fallback), but a missing shader is compiled on another thread, where the
    /// backend allows that. Meanwhile `Auto` packs on the CPU. `None` means that there is no way without the shader.
    pub fn unless_compiling<T>(
        &self,
        route: Route,
        mut attempt: impl FnMut(Caps) -> Result<T>,
    ) -> Result<Option<T>> {
        let GuardedDevice { caps, config, .. } = &*self.device;
        // The GL backend compiles under a lock that every call needs. A tiny cache would lose each shader again.
        if cfg!(target_family = "wasm") || caps.gl.is_some() || config.pipelines < 8 {
            return self.with_fallback(attempt).map(Some);
        }
        self.with_fallback(|caps| match attempt(caps.without_compiling()) {
            Err(error) if error.is_not_compiled_yet() => {
                // The shader that only extracts texels serves every size, so a resized source finds it compiled.
                let others = [caps.without_shaders(), caps.without_packing().without_compiling()];
                Ok(others.into_iter().filter(|_| route == Route::Auto).find_map(|caps| attempt(caps).ok()))
            }
            other => other.map(Some),
        })
    }

    /// Like [`unless_compiling`](Self::unless_compiling), but it waits for a shader that the read cannot do without.
    pub fn without_waiting<T>(&self, route: Route, mut attempt: impl FnMut(Caps) -> Result<T>) -> Result<T> {
        if route == Route::Auto {
            match self.unless_compiling(route, &mut attempt)? {
                Some(done) => return Ok(done),
                None => self.pipelines.finish_compiling(),
            }
        }
        self.with_fallback(attempt)
    }

    /// For a single read or pick: [without waiting](Self::without_waiting) if the host has asked for that.
    pub fn as_configured<T>(&self, route: Route, attempt: impl FnMut(Caps) -> Result<T>) -> Result<T> {
        if self.device.config.compile_in_background {
            self.without_waiting(route, attempt)
        } else {
            self.with_fallback(attempt)
        }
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
        self.job_of(caps, plan, request, destination)
    }

    /// Chooses the route of a plan that was made for this request.
    pub fn job_of(&self, caps: Caps, plan: Plan, request: &Request, destination: Destination) -> Result<Job> {
        let route = route::choose(&plan, &caps, &lock(&self.winners), request.route, destination)?;
        #[cfg(feature = "_harness")]
        lock(&self.routes_chosen).insert(route);
        self.warn_of_mistakes(warnings(request, &plan));
        Ok(Job { copies_row_by_row: route::copies_row_by_row(&plan, destination), plan, route, caps })
    }

    /// Logs each of these that has not been logged yet.
    pub fn warn_of_mistakes(&self, warnings: impl Iterator<Item = &'static str>) {
        warnings.for_each(|warning| self.warn_once(warning, format_args!("{warning}")));
    }

    fn warn_once(&self, topic: &'static str, message: std::fmt::Arguments<'_>) {
        let mut warned = lock(&self.warned);
        if !warned.contains(&topic) {
            warned.push(topic);
            drop(warned);
            log::warn!("{message}");
        }
    }

    /// An empty list of commands, with a staging buffer of `staging_bytes` for them to fill.
    pub fn command_list(&self, caps: Caps, staging_bytes: u64) -> Result<CommandList<'_>> {
        CommandList::new(caps, &self.pipelines, &self.mapper, staging_bytes)
    }

    /// The commands that bring back some bytes of a buffer, which start on a word.
    pub fn list_buffer_copy(
        &self,
        buffer: &wgpu::Buffer,
        bytes: std::ops::Range<u64>,
    ) -> Result<ReadCommands<'_>> {
        let mut list = self.command_list(self.device.caps, bytes.end - bytes.start)?;
        list.copy(buffer, bytes, &list.staging_buffer(), 0);
        list.finish()
    }

    /// Records into an encoder of its own, and submits that.
    pub fn submit<T>(&self, record: impl FnOnce(&mut wgpu::CommandEncoder) -> Result<T>) -> Result<T> {
        let (recorded, commands) = self.device.record(record)?;
        self.device.submit(commands);
        Ok(recorded)
    }
}

impl Drop for Engine {
    fn drop(&mut self) {
        self.pipelines.finish_compiling();
        let counts = lock(&self.device.callbacks.counts);
        let not_started = counts.pending() - counts.running.len() as u64;
        drop(counts);
        if not_started > 0 && !cfg!(target_family = "wasm") {
            log::warn!(
                "a Readback was dropped before {not_started} of its callbacks had run, and they are lost if the program \
                 ends now; call Readback::wait_for_callbacks first"
            );
        }
    }
}
