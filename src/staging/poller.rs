//! The two helper threads: one polls the device, and one runs the callbacks of `on_done`.
//!
//! Natively wgpu calls back only from a poll or a submit, and an executor does neither. The callbacks
//! have a thread of their own so that a slow one holds up neither the host's submit nor an await, and
//! so that one may wait for another read.

use std::cell::Cell;
use std::collections::VecDeque;
use std::sync::{Arc, Weak};
use std::time::{Duration, Instant};

use super::helper::Helper;
use super::pause::pause_after;
use super::pending_map::{Listener, PendingMap};
use crate::error::error;

thread_local! {
    static IS_POLLER: Cell<bool> = const { Cell::new(false) };
}

struct WatchedMap {
    map: Weak<PendingMap>,
    since: Instant,
}

pub(super) struct Helpers {
    poller: Arc<Helper<WatchedMap>>,
    callbacks: Arc<Helper<Box<dyn Listener>>>,
}

impl Helpers {
    pub fn new() -> Self {
        let callbacks = Helper::<Box<dyn Listener>>::new("wgpu-readback callbacks", |callbacks| {
            while let Some(callback) = callbacks.pop_front() {
                callback();
            }
            Duration::ZERO
        });
        Self { poller: new_poller(), callbacks }
    }

    /// Sees to it that the map ends, and its listener is told, though the caller never polls.
    pub fn watch(&self, map: &Arc<PendingMap>) {
        // A wgpu callback of the host's may be running on the poller, and may go on to wait for this very read. So
        // a read that it watches gets a poller of its own.
        let poller = if IS_POLLER.get() { &new_poller() } else { &self.poller };
        if let Err((_, cause)) = poller.send(WatchedMap { map: Arc::downgrade(map), since: Instant::now() }) {
            map.abort(
                error!(OutOfMemory, "no thread can poll the device ({cause}); use try_take or wait")
                    .caused_by(cause),
            );
        }
    }

    pub fn call_back(&self, callback: Box<dyn Listener>) {
        if let Err((callback, _)) = self.callbacks.send(callback) {
            callback();
        }
    }
}

/// The poller holds the device during a round. If it were the last to do so, it would destroy the device while the
/// host's `main` returns, and a driver that is being unloaded crashes on that.
impl Drop for Helpers {
    fn drop(&mut self) {
        if !IS_POLLER.get() {
            // A round is short, unless it runs a callback of the host's that waits for this thread.
            self.poller.await_round(Duration::from_millis(250));
        }
    }
}

fn new_poller() -> Arc<Helper<WatchedMap>> {
    Helper::new("wgpu-readback poller", poll)
}

/// The poller never submits: on wgpu 30 that could fail the host's `Surface::configure`.
fn poll(watched: &mut VecDeque<WatchedMap>) -> Duration {
    IS_POLLER.set(true);
    let maps: Vec<_> = watched.iter().filter_map(|watched| watched.map.upgrade()).collect();
    // A blocking poll would hold locks that the render thread needs.
    if let Some(polled) = maps.first().map(|map| map.device.poll(wgpu::PollType::Poll)) {
        maps.iter().for_each(|map| map.after_poll(&polled));
    }
    watched.retain(|watched| watched.map.upgrade().is_some_and(|map| !map.notify()));
    // The newest read sets the pace, so that one that has been watched for long does not make it late.
    let is_software = maps.first().is_some_and(|map| map.device.caps.software);
    watched.back().map_or(Duration::ZERO, |newest| pause_after(newest.since.elapsed(), is_software))
}
