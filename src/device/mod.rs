//! The host's device, and how to use it without raising errors on it or hiding the host's own.

pub mod callbacks;
pub mod counters;
pub mod disposal;
pub mod driver;
pub mod panics;
#[cfg(any(not(target_family = "wasm"), feature = "_queue"))]
pub mod patience;
pub mod shutdown;
pub mod usable;
pub mod wording;

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::pin::pin;
use std::sync::Arc;
use std::sync::atomic::AtomicU64;
use std::task::{Context, Poll, Waker};

use self::callbacks::Callbacks;
use self::counters::Meter;
use self::driver::Driver;
use self::panics::HostPanics;
use self::shutdown::Shutdown;
use self::wording::Phrase;
use crate::config::Config;
use crate::error::error;
use crate::route::caps::Caps;
use crate::{Error, Result, compat};

#[cfg(test)]
thread_local! {
    /// The polls that this thread has made, in order.
    pub(crate) static POLLS: std::cell::RefCell<Vec<wgpu::PollType>> = const { std::cell::RefCell::new(Vec::new()) };
}

#[derive(Debug)]
pub(crate) struct GuardedDevice {
    pub raw: wgpu::Device,
    pub queue: wgpu::Queue,
    pub limits: wgpu::Limits,
    pub caps: Caps,
    pub config: Config,
    pub meter: Meter,
    pub callbacks: Arc<Callbacks>,
    pub host_panics: HostPanics,
    pub driver: Driver,
    pub shutdown: Arc<Shutdown>,
    /// The hashes of textures that proved to be this device's. Handles would keep them alive.
    own_textures: [AtomicU64; 32],
}

/// The innermost scope first. wgpu needs them popped in that order, which is also how an array is dropped in a panic.
type ErrorScopes = [wgpu::ErrorScopeGuard; 3];

fn pop_error_scopes(scopes: ErrorScopes) -> Option<wgpu::Error> {
    scopes.map(|scope| now(scope.pop()).flatten()).into_iter().flatten().next()
}

impl GuardedDevice {
    pub fn new(device: &wgpu::Device, queue: &wgpu::Queue, config: Config) -> Self {
        let (adapter, limits) = (device.adapter_info(), device.limits());
        Self {
            raw: device.clone(),
            queue: queue.clone(),
            caps: Caps::new(&adapter, &limits, device.features(), &config),
            limits,
            config,
            meter: Meter::default(),
            callbacks: Arc::default(),
            host_panics: HostPanics::default(),
            driver: Driver::default(),
            shutdown: Arc::default(),
            own_textures: Default::default(),
        }
    }

    /// Runs wgpu calls inside error scopes, so that their errors come back here and not to the host's
    /// handler. They must not poll or submit: the host's callbacks would run inside the scopes too.
    ///
    /// A browser reports errors later; there they stay the host's, and the read's stamp shows that
    /// its commands did not run.
    pub fn catch_errors<T>(&self, calls: impl FnOnce() -> T) -> Result<T, wgpu::Error> {
        let scopes = self.push_error_scopes();
        let value = calls();
        scopes.and_then(pop_error_scopes).map_or(Ok(value), Err)
    }

    /// This and [`pop_error_scopes`] stand apart from `catch_errors`, so that they are not compiled for each closure.
    fn push_error_scopes(&self) -> Option<ErrorScopes> {
        use wgpu::ErrorFilter::{Internal, OutOfMemory, Validation};
        if self.caps.browser {
            return None;
        }
        let [first, second, third] =
            [Validation, Internal, OutOfMemory].map(|kind| self.raw.push_error_scope(kind));
        Some([third, second, first])
    }

    /// Like [`catch_errors`](Self::catch_errors), for calls that make `what`.
    pub fn create<T>(&self, what: &str, calls: impl FnOnce() -> T) -> Result<T> {
        self.catch_errors(calls).map_err(|raised| {
            self.shortage_or_loss(what, &raised).unwrap_or_else(|| {
                Error::driver_fault(format!("wgpu refused {what}; try another route. {raised}"))
            })
        })
    }

    /// The error, if making `what` failed for want of memory or of a device.
    pub fn shortage_or_loss(&self, what: &str, raised: &wgpu::Error) -> Option<Error> {
        match raised {
            wgpu::Error::OutOfMemory { .. } => Some(error!(
                OutOfMemory,
                "the device has no memory for {what}; read less at once, or call Readback::trim"
            )),
            _ => self.check_alive().err(),
        }
    }

    pub fn create_buffer(&self, label: &str, size: u64, usage: wgpu::BufferUsages) -> Result<wgpu::Buffer> {
        self.caps.check_buffer_size(label, size)?;
        let descriptor =
            wgpu::BufferDescriptor { label: Some(label), size, usage, mapped_at_creation: false };
        let buffer =
            self.allocate(&format!("a {label} of {size} bytes"), || self.raw.create_buffer(&descriptor))?;
        self.meter.buffers_created.add(1);
        Ok(buffer)
    }

    pub fn create_texture(&self, descriptor: &wgpu::TextureDescriptor<'_>) -> Result<wgpu::Texture> {
        let (label, wgpu::Extent3d { width, height, .. }) =
            (descriptor.label.unwrap_or_default(), descriptor.size);
        let texture = self
            .allocate(&format!("a {label} of {width}×{height}"), || self.raw.create_texture(descriptor))?;
        self.meter.textures_created.add(1);
        Ok(texture)
    }

    fn allocate<T>(&self, what: &str, call: impl FnOnce() -> T) -> Result<T> {
        let made = self.create(what, call)?;
        // A lost device gives an invalid object without a word, and wgpu 30 would raise an error for it
        // in the host's submit.
        self.check_alive()?;
        Ok(made)
    }

    /// Writes whole words before the next submit.
    pub fn write_buffer(&self, buffer: &wgpu::Buffer, offset: u64, words: &[u8]) -> Result<()> {
        self.create("a buffer's contents", || self.queue.write_buffer(buffer, offset, words))
    }

    /// Records into an encoder of the library's own. wgpu validates its commands when it is finished, so
    /// that alone is done inside error scopes.
    pub fn record<T>(
        &self,
        record: impl FnOnce(&mut wgpu::CommandEncoder) -> Result<T>,
    ) -> Result<(T, wgpu::CommandBuffer)> {
        let descriptor = wgpu::CommandEncoderDescriptor { label: Some("readback encoder") };
        let mut encoder = self.raw.create_command_encoder(&descriptor);
        let recorded = record(&mut encoder)?;
        Ok((recorded, self.create("the read's commands", || encoder.finish())?))
    }

    pub fn submit(&self, commands: wgpu::CommandBuffer) {
        if compat::SUBMIT_CAN_FAIL_CONFIGURE && panics::is_helping() {
            self.let_configure_finish();
        }
        if let Err(payload) = catch_unwind(AssertUnwindSafe(|| self.queue.submit([commands]))) {
            self.host_panics.pass_on(payload);
        }
    }

    /// Waits for a `Surface::configure` that is under way. A callback may start a read on a helper thread at a moment
    /// that the host cannot choose. `configure` holds a read lock while it waits for the queue, and `Buffer::destroy`
    /// takes that lock for writing, so destroying a spare buffer waits for it.
    fn let_configure_finish(&self) {
        drop(self.catch_errors(|| self.raw.create_buffer(&probe(false)).destroy()));
    }

    /// Lets wgpu run its callbacks. Tells whether the queue is known to be empty.
    pub fn poll(&self, how: wgpu::PollType) -> Result<bool> {
        #[cfg(test)]
        POLLS.with_borrow_mut(|polls| polls.push(how.clone()));
        match catch_unwind(AssertUnwindSafe(|| self.raw.poll(how))) {
            Ok(status) => Ok(status.is_ok_and(|status| status.is_queue_empty())),
            // wgpu itself panics when a poll finds the device lost. Any other panic is the host's.
            Err(payload)
                if Phrase::PollFailed.is_in(&panics::message(&payload)) && self.check_alive().is_err() =>
            {
                Err(device_lost())
            }
            Err(payload) => {
                self.host_panics.pass_on(payload);
                Ok(false)
            }
        }
    }

    /// Asks the device itself, since the device-lost callback is the host's. A browser does not
    /// tell this way, but there every mapping ends by itself.
    pub fn check_alive(&self) -> Result<()> {
        if self.caps.browser {
            return Ok(());
        }
        // A lost device gives a buffer that is not mapped. Asking for a view settles that whatever wgpu's wording
        // is, but may meet the host's `Device::destroy`, so it comes last.
        let gives_mapped_buffer = || {
            let probe = self.raw.create_buffer(&probe(true));
            usable::is_known_mapped(&probe, 4, wgpu::MapMode::Write) || probe.get_mapped_range_mut(..).is_ok()
        };
        match self.catch_errors(gives_mapped_buffer) {
            Ok(false) => Err(device_lost()),
            _ => Ok(()),
        }
    }
}

fn probe(mapped_at_creation: bool) -> wgpu::BufferDescriptor<'static> {
    wgpu::BufferDescriptor {
        label: Some("readback probe"),
        size: 4,
        usage: wgpu::BufferUsages::MAP_READ,
        mapped_at_creation,
    }
}

pub(crate) fn device_lost() -> Error {
    error!(DeviceLost, "the device was lost or destroyed; make a new device, and a new Readback for it")
}

/// The value of a future that needs no waiting.
fn now<F: Future>(future: F) -> Option<F::Output> {
    match pin!(future).poll(&mut Context::from_waker(Waker::noop())) {
        Poll::Ready(value) => Some(value),
        Poll::Pending => None,
    }
}
