//! Starts flights.

use std::fmt;
use std::sync::{Arc, Mutex};

use super::buffer::{STAMPS, Staging};
use super::flight::{Flight, InUse, Listener};
#[cfg(not(target_family = "wasm"))]
use super::poller::Helpers;
use super::pool::Pool;
use crate::Result;
use crate::sync::lock;

/// A flight, and the threads that can see it to its end.
#[derive(Clone)]
pub(crate) struct Launched {
    pub(super) flight: Arc<Flight>,
    #[cfg(not(target_family = "wasm"))]
    helpers: Arc<Helpers>,
}

impl Launched {
    /// Sees to it that the flight ends though the caller never polls. A browser needs no help, and
    /// WebGL2 has no threads to give any.
    pub(super) fn watch(&self) {
        #[cfg(not(target_family = "wasm"))]
        self.helpers.watch(&self.flight);
    }

    /// Runs a callback on the thread for callbacks, where there are threads.
    pub(super) fn call_back(&self, callback: Box<dyn Listener>) {
        #[cfg(not(target_family = "wasm"))]
        self.helpers.call_back(callback);
        #[cfg(target_family = "wasm")]
        callback();
    }
}

pub(crate) struct Launcher {
    pub pool: Arc<Pool>,
    /// Made on first use, since that can fail.
    stamps: Mutex<Option<wgpu::Buffer>>,
    #[cfg(not(target_family = "wasm"))]
    helpers: Arc<Helpers>,
}

impl Launcher {
    pub fn new(pool: Arc<Pool>) -> Self {
        Self {
            pool,
            stamps: Mutex::default(),
            #[cfg(not(target_family = "wasm"))]
            helpers: Arc::new(Helpers::new()),
        }
    }

    pub fn staging(&self, bytes: u64) -> Result<Staging> {
        Staging::new(&self.pool, self.stamps()?, bytes)
    }

    fn stamps(&self) -> Result<wgpu::Buffer> {
        let mut made = lock(&self.stamps);
        if let Some(stamps) = &*made {
            return Ok(stamps.clone());
        }
        let (device, usage) =
            (&self.pool.device, wgpu::BufferUsages::COPY_SRC | wgpu::BufferUsages::COPY_DST);
        let stamps = device.create_buffer("readback stamp buffer", STAMPS.len() as u64, usage)?;
        device.write_buffer(&stamps, 0, &STAMPS)?;
        Ok(made.insert(stamps).clone())
    }

    /// Records the stamp and the mapping.
    pub fn launch(
        &self,
        encoder: &mut wgpu::CommandEncoder,
        mut staging: Staging,
        in_use: InUse,
    ) -> Launched {
        staging.record_stamp(encoder);
        let (buffer, size) = (staging.buffer().clone(), staging.size());
        let (flight, landing) = Flight::new(self.pool.device.clone(), staging, in_use);
        encoder.map_buffer_on_submit(&buffer, wgpu::MapMode::Read, 0..size, |mapped| landing.land(mapped));
        Launched {
            flight,
            #[cfg(not(target_family = "wasm"))]
            helpers: self.helpers.clone(),
        }
    }
}

impl fmt::Debug for Launcher {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Launcher").field("pool", &self.pool).finish_non_exhaustive()
    }
}
