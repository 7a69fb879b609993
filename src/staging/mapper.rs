//! Hands out staging buffers, and has wgpu map them once their commands have run.

use std::fmt;
use std::sync::{Arc, Mutex, Weak};

use super::buffer::Staging;
use super::pending_map::{InUse, Listener, PendingMap};
#[cfg(not(target_family = "wasm"))]
use super::poller::Helpers;
use super::pool::Pool;
use super::proof::Stamps;
use crate::Result;
use crate::device::shutdown::closed;
use crate::sync::lock;

/// A pending map, and the threads that can see it to its end.
#[derive(Clone)]
pub(crate) struct MapHandle {
    pub(super) map: Arc<PendingMap>,
    #[cfg(not(target_family = "wasm"))]
    helpers: Arc<Helpers>,
}

impl MapHandle {
    /// Sees to it that the map ends though the caller never polls.
    pub(super) fn watch(&self) {
        #[cfg(not(target_family = "wasm"))]
        self.helpers.watch(&self.map);
        #[cfg(all(target_family = "wasm", target_os = "unknown"))]
        super::timer::watch(&self.map);
    }

    /// Runs a callback on the thread for callbacks, where there are threads.
    pub(super) fn call_back(&self, callback: Box<dyn Listener>) {
        #[cfg(not(target_family = "wasm"))]
        self.helpers.call_back(callback);
        #[cfg(target_family = "wasm")]
        callback();
    }
}

pub(crate) struct Mapper {
    pub pool: Arc<Pool>,
    /// Made on first use, since that can fail.
    stamps: Mutex<Option<Stamps>>,
    /// Every map that may still be alive.
    maps: Mutex<Vec<Weak<PendingMap>>>,
    #[cfg(not(target_family = "wasm"))]
    helpers: Arc<Helpers>,
}

impl Mapper {
    pub fn new(pool: Arc<Pool>) -> Self {
        Self {
            pool,
            stamps: Mutex::default(),
            maps: Mutex::default(),
            #[cfg(not(target_family = "wasm"))]
            helpers: Arc::new(Helpers::new()),
        }
    }

    pub fn staging(&self, bytes: u64) -> Result<Staging> {
        self.pool.device.shutdown.check_open()?;
        Staging::new(&self.pool, self.stamps()?, bytes)
    }

    pub fn stamps(&self) -> Result<Stamps> {
        let mut made = lock(&self.stamps);
        match &*made {
            Some(stamps) => Ok(stamps.clone()),
            None => Ok(made.insert(Stamps::new(&self.pool.device)?).clone()),
        }
    }

    /// Has wgpu map the buffer once `encoder` is submitted and has run.
    pub fn map_on_submit(
        &self,
        encoder: &mut wgpu::CommandEncoder,
        staging: Staging,
        in_use: InUse,
    ) -> MapHandle {
        let (buffer, size) = (staging.buffer().clone(), staging.size());
        let (map, callback) = PendingMap::new(self.pool.device.clone(), staging, in_use);
        encoder.map_buffer_on_submit(&buffer, wgpu::MapMode::Read, 0..size, |mapped| callback.call(mapped));
        self.register(&map);
        MapHandle {
            map,
            #[cfg(not(target_family = "wasm"))]
            helpers: self.helpers.clone(),
        }
    }

    fn register(&self, map: &Arc<PendingMap>) {
        let mut maps = lock(&self.maps);
        if maps.len() == maps.capacity() {
            maps.retain(|map| map.strong_count() > 0);
            // Room for as many again, so that this takes constant time on average.
            let alive = maps.len();
            maps.reserve(alive);
        }
        maps.push(Arc::downgrade(map));
        drop(maps);
        // Another thread may have closed the `Readback` while this read's commands were listed.
        if let Err(closed) = self.pool.device.shutdown.check_open() {
            map.abort(closed);
        }
    }

    /// Ends every read that has not ended, for a `Readback` that is closed.
    pub fn abort_all(&self) {
        self.live_maps().iter().for_each(|map| map.abort(closed()));
    }

    fn live_maps(&self) -> Vec<Arc<PendingMap>> {
        lock(&self.maps).iter().filter_map(Weak::upgrade).collect()
    }
}

/// No read follows that could use the pool's memory, so a read that nobody awaits can let go of it, and of the device.
impl Drop for Mapper {
    fn drop(&mut self) {
        self.live_maps().iter().for_each(PendingMap::stop_keeping_alive);
    }
}

impl fmt::Debug for Mapper {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Mapper").field("pool", &self.pool).finish_non_exhaustive()
    }
}
