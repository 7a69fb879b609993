//! The host's device: what it can do, and how to use it without raising errors on it.

pub mod caps;
pub mod config;
pub mod counters;
pub mod usable;

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::pin::pin;
use std::sync::atomic::AtomicU64;
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::task::{Context, Poll, Waker};

use self::caps::Caps;
use self::config::Config;
use self::counters::Meter;
use crate::error::error;
use crate::{Error, Result};

#[derive(Debug)]
pub(crate) struct GuardedDevice {
    pub raw: wgpu::Device,
    pub queue: wgpu::Queue,
    pub caps: Caps,
    pub config: Config,
    pub meter: Meter,
    /// The hashes of textures that proved to be this device's. Handles would keep them alive.
    own_textures: [AtomicU64; 32],
}

impl GuardedDevice {
    pub fn new(device: &wgpu::Device, queue: &wgpu::Queue, config: Config) -> Self {
        let caps = Caps::new(device, &config);
        Self {
            raw: device.clone(),
            queue: queue.clone(),
            caps,
            config,
            meter: Meter::default(),
            own_textures: Default::default(),
        }
    }

    /// Runs wgpu calls and gives what they raise, which so never reaches the host's handler.
    ///
    /// A browser reports errors later; there they stay the host's, and the read's stamp shows that
    /// its commands did not run.
    pub fn catch_errors<T>(&self, calls: impl FnOnce() -> T) -> Result<T, wgpu::Error> {
        use wgpu::ErrorFilter::{Internal, OutOfMemory, Validation};
        if self.caps.browser {
            return Ok(calls());
        }
        let [first, second, third] =
            [Validation, Internal, OutOfMemory].map(|kind| self.raw.push_error_scope(kind));
        let value = calls();
        let raised = [third, second, first].map(|scope| now(scope.pop()).flatten());
        raised.into_iter().flatten().next().map_or(Ok(value), Err)
    }

    /// Like [`catch_errors`](Self::catch_errors), for calls that make `what`.
    pub fn create<T>(&self, what: &str, calls: impl FnOnce() -> T) -> Result<T> {
        self.catch_errors(calls).map_err(|raised| match raised {
            wgpu::Error::OutOfMemory { .. } => {
                error!(
                    OutOfMemory,
                    "the device has no memory for {what}; read less at once, or call Readback::trim"
                )
            }
            _ => self
                .check_alive()
                .err()
                .unwrap_or_else(|| error!(Unsupported, "wgpu refused {what}; try another route. {raised}")),
        })
    }

    pub fn create_buffer(&self, label: &str, size: u64, usage: wgpu::BufferUsages) -> Result<wgpu::Buffer> {
        self.caps.check_buffer_size(label, size)?;
        let descriptor =
            wgpu::BufferDescriptor { label: Some(label), size, usage, mapped_at_creation: false };
        let buffer =
            self.create(&format!("a {label} of {size} bytes"), || self.raw.create_buffer(&descriptor))?;
        // A lost device gives an invalid buffer without a word, and wgpu 30 would raise an error for it
        // in the host's submit.
        self.check_alive()?;
        self.meter.buffers_created.add(1);
        Ok(buffer)
    }

    /// A new buffer that holds `contents`, which are whole words.
    pub fn upload(&self, label: &str, usage: wgpu::BufferUsages, contents: &[u8]) -> Result<wgpu::Buffer> {
        let buffer =
            self.create_buffer(label, contents.len() as u64, usage | wgpu::BufferUsages::COPY_DST)?;
        self.create(label, || self.queue.write_buffer(&buffer, 0, contents))?;
        Ok(buffer)
    }

    /// Lets wgpu run its callbacks. Tells whether the queue is known to be empty.
    pub fn poll(&self, how: wgpu::PollType) -> Result<bool> {
        // wgpu panics when it finds the device lost in a poll.
        match catch_unwind(AssertUnwindSafe(|| self.raw.poll(how))) {
            Ok(status) => Ok(status.is_ok_and(|status| status.is_queue_empty())),
            Err(_) => self.check_alive().map(|()| false),
        }
    }

    /// Asks the device itself, since the device-lost callback is the host's. A browser does not
    /// tell this way, but there every mapping ends by itself.
    pub fn check_alive(&self) -> Result<()> {
        if self.caps.browser {
            return Ok(());
        }
        let usage = wgpu::BufferUsages::MAP_READ;
        let descriptor = wgpu::BufferDescriptor {
            label: Some("readback probe"),
            size: 4,
            usage,
            mapped_at_creation: true,
        };
        match self.catch_errors(|| self.raw.create_buffer(&descriptor).get_mapped_range_mut(..).is_ok()) {
            Ok(false) => Err(device_lost()),
            _ => Ok(()),
        }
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

/// No state behind the library's locks is left half-changed by a panic, so poison is ignored.
pub(crate) fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
