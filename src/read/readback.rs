//! The entry point.

use std::fmt;
use std::sync::Arc;

use super::buffer_ref::BufferRef;
use super::engine::Engine;
use super::pixels::Pixels;
use super::pooled::PooledRead;
use super::report::Report;
use crate::config::Config;
use crate::device::GuardedDevice;
use crate::device::counters::Counters;
use crate::request::Request;
use crate::route::caps::shares_memory;
use crate::source::Source;
use crate::source::framebuffer::Framebuffer;
use crate::staging::pending::Pending;
use crate::sync::lock;
use crate::{Result, compat};

/// Reads pixels from the host's device. It keeps the pipelines and the pool, so make one for each
/// device; clones share them and can be used from any thread.
///
/// ```
/// # include!("../doctest.rs"); fn main() -> Result<()> { let (device, queue, texture) = red_texture();
/// use wgpu_readback::{Readback, Request};
///
/// let readback = Readback::new(&device, &queue);
/// let pixels = readback.read(&texture, &Request::rgb8())?.wait()?;
/// assert_eq!(pixels.as_slice::<[u8; 3]>()?[0], [255, 0, 0]);
/// # Ok(()) }
/// ```
#[derive(Clone)]
pub struct Readback {
    pub(crate) engine: Arc<Engine>,
}

impl Readback {
    /// Uses the host's device, with whatever features and limits it has.
    pub fn new(device: &wgpu::Device, queue: &wgpu::Queue) -> Self {
        Self::with_config(device, queue, Config::new())
    }

    /// Like [`new`](Self::new), with other settings.
    pub fn with_config(device: &wgpu::Device, queue: &wgpu::Queue, config: Config) -> Self {
        Self { engine: Arc::new(Engine::new(GuardedDevice::new(device, queue, config))) }
    }

    /// The adapter's features that are worth asking for in `request_device`. None is needed.
    ///
    /// `MAPPABLE_PRIMARY_BUFFERS` saves a copy, and is named only where the
    /// GPU shares the CPU's memory. `UNRESTRICTED_BYTES_PER_ROW` lets a plain copy serve any width.
    pub fn recommended_features(adapter: &wgpu::Adapter) -> wgpu::Features {
        let mut wanted = compat::UNRESTRICTED_ROWS;
        wanted.set(wgpu::Features::MAPPABLE_PRIMARY_BUFFERS, shares_memory(adapter.get_info().device_type));
        adapter.features() & wanted
    }

    /// Reads the source as it is after everything submitted so far. It submits, and does not wait.
    ///
    /// # Errors
    ///
    /// As for [`record`](Self::record).
    pub fn read(&self, source: impl Into<Framebuffer>, request: &Request) -> Result<Pending<Pixels>> {
        self.read_framebuffer(&source.into(), request)
    }

    /// The public methods only convert their source. Whatever else they held would be compiled anew in the host's crate.
    fn read_framebuffer(&self, framebuffer: &Framebuffer, request: &Request) -> Result<Pending<Pixels>> {
        self.engine.submit(|encoder| self.record_framebuffer(encoder, framebuffer, request))
    }

    /// Reads the source as it is at this point of `encoder`. It neither submits nor waits.
    ///
    /// The read keeps no handle to the source, so the host may drop or resize that after the submit.
    ///
    /// ```
    /// # include!("../doctest.rs"); fn main() -> Result<()> { let (device, queue, texture) = red_texture();
    /// # let readback = wgpu_readback::Readback::new(&device, &queue);
    /// # let request = wgpu_readback::Request::rgba8();
    /// let mut encoder = device.create_command_encoder(&Default::default());
    /// let pass = encoder.begin_compute_pass(&Default::default());
    /// drop(pass);
    /// let pending = readback.record(&mut encoder, &texture, &request)?;
    /// queue.submit([encoder.finish()]);
    /// let pixels = pollster::block_on(pending)?;
    /// # assert_eq!(pixels.bytes()[..4], [255, 0, 0, 255]); Ok(()) }
    /// ```
    ///
    /// GL's error for a read between `glBegin` and `glEnd` is the borrow checker's here: an encoder
    /// with an open pass cannot be passed in.
    ///
    /// ```compile_fail,E0499
    /// # include!("../doctest.rs"); fn main() -> Result<()> { let (device, queue, texture) = red_texture();
    /// # let readback = wgpu_readback::Readback::new(&device, &queue);
    /// # let request = wgpu_readback::Request::rgba8();
    /// let mut encoder = device.create_command_encoder(&Default::default());
    /// let pass = encoder.begin_compute_pass(&Default::default());
    /// let pending = readback.record(&mut encoder, &texture, &request)?;
    /// drop(pass);
    /// # Ok(()) }
    /// ```
    ///
    /// # Errors
    ///
    /// If the request does not suit the source, the source lacks a usage or is destroyed, a forced route cannot
    /// serve the read, the result is past 2 GiB, or the device is lost or out of memory. Nothing is recorded
    /// then. What goes wrong after the submit is the error of the [`Pending`].
    #[doc(alias("glReadPixels", "readPixels", "download", "copy_texture_to_buffer"))]
    pub fn record(
        &self,
        encoder: &mut wgpu::CommandEncoder,
        source: impl Into<Framebuffer>,
        request: &Request,
    ) -> Result<Pending<Pixels>> {
        self.record_framebuffer(encoder, &source.into(), request)
    }

    fn record_framebuffer(
        &self,
        encoder: &mut wgpu::CommandEncoder,
        framebuffer: &Framebuffer,
        request: &Request,
    ) -> Result<Pending<Pixels>> {
        profiling::scope!("Readback::record");
        let source = Source::new(framebuffer);
        let engine = &*self.engine;
        let attempt = |caps| PooledRead::new(engine, caps, &source, request)?.start(engine, &source, encoder);
        engine.as_configured(request.route, attempt)
    }

    /// Records a read into a buffer on the device, `offset` bytes in. Only the pixels' bytes change,
    /// and later commands of the encoder see them.
    ///
    /// The returned [`Pending`] tells when the device is done and brings any statistics; it may be
    /// dropped. [`Route::Cpu`](crate::Route::Cpu) is an error here, since it would have to wait.
    ///
    /// # Errors
    ///
    /// As for [`record`](Self::record); also if the buffer is too small, mapped or without the
    /// [usages](BufferRef) that it needs, or the offset is no multiple of the type's size.
    pub fn record_into<'a>(
        &self,
        encoder: &mut wgpu::CommandEncoder,
        source: impl Into<Framebuffer>,
        request: &Request,
        buffer: impl Into<BufferRef<'a>>,
        offset: u64,
    ) -> Result<Pending<Report>> {
        profiling::scope!("Readback::record_into");
        let (engine, target) = (&*self.engine, buffer.into());
        let framebuffer = source.into();
        let source = Source::new(&framebuffer);
        engine.with_fallback(|caps| {
            let job = target.job(engine, caps, (&source, request), offset, false)?;
            target.start(engine, encoder, &source, job, offset)
        })
    }

    /// Compiles and allocates what [`record`](Self::record) would need, so that the first frame does
    /// not, and no rectangle compiles anything later. It may be called on another thread.
    ///
    /// # Errors
    ///
    /// The errors that [`record`](Self::record) would give.
    pub fn prepare(&self, source: impl Into<Framebuffer>, request: &Request) -> Result<()> {
        let framebuffer = source.into();
        let source = Source::new(&framebuffer);
        let engine = &*self.engine;
        engine.with_fallback(|caps| {
            PooledRead::new(engine, caps.compiling_ahead(), &source, request)?
                .list_commands(engine, &source)
                .map(drop)
        })
    }

    /// What it has done and what it holds.
    pub fn counters(&self) -> Counters {
        let device = &self.engine.device;
        device.meter.snapshot(lock(&device.callbacks.counts).pending())
    }

    /// Frees all idle memory, pipelines and tables. Reads in flight and results are not affected.
    pub fn trim(&self) {
        self.engine.pool().trim();
        self.engine.pipelines.trim();
    }

    /// Stops it and all its clones. Call it before `Device::destroy`, which panics while any thread views mapped
    /// memory.
    ///
    /// Every read whose result has not been taken ends with [`ErrorKind::Closed`](crate::ErrorKind::Closed), and so
    /// does every later one. An encoder that holds such a read can still be submitted. A recorder keeps the frames
    /// that it has written, and finishes its file.
    ///
    /// The call returns once no thread is packing or copying a result, and no callback of [`Pending::on_done`] is
    /// running with one that is mapped. If a callback takes longer than [`Config::wait_limit`], that is logged and it
    /// returns. Results that you hold are yours to drop first, unless they are [owned](Config::owned_results).
    ///
    /// ```
    /// # include!("../doctest.rs"); fn main() -> Result<()> { let (device, queue, texture) = red_texture();
    /// use wgpu_readback::{ErrorKind, Readback, Request};
    ///
    /// let readback = Readback::new(&device, &queue);
    /// let pending = readback.read(&texture, &Request::rgb8())?;
    /// readback.close();
    /// device.destroy();
    /// assert_eq!(pending.wait().unwrap_err().kind(), ErrorKind::Closed);
    /// # Ok(()) }
    /// ```
    pub fn close(&self) {
        let Engine { device, mapper, pipelines, .. } = &*self.engine;
        device.shutdown.close();
        mapper.abort_all();
        #[cfg(not(target_family = "wasm"))]
        if !device.shutdown.await_holds(device.config.wait_limit) {
            log::error!(
                "Readback::close has waited {:?} for a thread that still holds mapped memory, so Device::destroy may \
                 panic; let callbacks return, or set Config::owned_results",
                device.config.wait_limit
            );
        }
        pipelines.finish_compiling();
        self.trim();
    }
}

impl fmt::Debug for Readback {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Readback")
            .field("config", &self.engine.device.config)
            .field("counters", &self.counters())
            .finish()
    }
}
