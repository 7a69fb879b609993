//! Starts flights.

use std::fmt;
use std::sync::{Arc, Mutex};

use super::buffer::Staging;
use super::flight::{Flight, InUse, Listener};
#[cfg(not(target_family = "wasm"))]
use super::poller::Helpers;
use super::pool::Pool;
use super::proof::Stamps;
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
    /// Sees to it that the flight ends though the caller never polls.
    pub(super) fn watch(&self) {
        #[cfg(not(target_family = "wasm"))]
        self.helpers.watch(&self.flight);
        #[cfg(all(target_family = "wasm", target_os = "unknown"))]
        super::timer::watch(&self.flight);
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
    stamps: Mutex<Option<Stamps>>,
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

    pub fn stamps(&self) -> Result<Stamps> {
        let mut made = lock(&self.stamps);
        match &*made {
            Some(stamps) => Ok(stamps.clone()),
            None => Ok(made.insert(Stamps::new(&self.pool.device)?).clone()),
        }
    }

    /// Records the mapping.
    pub fn launch(&self, encoder: &mut wgpu::CommandEncoder, staging: Staging, in_use: InUse) -> Launched {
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
