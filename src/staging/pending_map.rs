//! The wait for a staging buffer to be mapped. It ends exactly once.
//!
//! wgpu's callback usually ends it. But wgpu runs callbacks one after another, so one of the host's that
//! is slow, or waits for this very read, holds ours up, and one that panics gets ours dropped. Whoever
//! polls for a map therefore looks at the buffer too.
//!
//! wgpu's queue holds the callback, and a map holds the queue. So the callback must not hold the map, or a device with a read
//! in flight would never be freed. A map keeps itself alive instead, for as long as its `Readback` lives.

use std::sync::{Arc, Mutex, MutexGuard, Weak};

use wgpu::WasmNotSend;

use super::buffer::{MappedBuffer, Staging};
use super::pool::BufferLease;
use crate::device::disposal::Disposal;
use crate::device::usable::is_known_mapped;
use crate::device::{GuardedDevice, device_lost, panics};
use crate::error::error;
use crate::sync::lock;
use crate::{Error, Result};

pub(crate) trait Listener: FnOnce() + WasmNotSend {}
impl<F: FnOnce() + WasmNotSend> Listener for F {}

/// What a read's commands use besides its staging buffer. It is kept until they have run, or never can.
pub(crate) struct InUse {
    pub params: Option<BufferLease>,
    pub uploads: Vec<BufferLease>,
    pub disposals: Vec<Disposal>,
}

enum MapStatus {
    /// wgpu holds the callback.
    Waiting(Staging),
    /// A panic dropped the callback. The buffer may be mapped, or still have to be.
    Orphaned(Staging),
    /// The outcome, until it is taken.
    Ended(Option<Result<MappedBuffer>>),
}

struct MapState {
    status: MapStatus,
    in_use: Option<InUse>,
    /// The staging buffer of a read that was aborted. Its commands may yet be submitted.
    aborted: Option<Staging>,
    /// The map itself, so that the memory of a read that nobody awaits goes back to the pool, and no sooner than it may.
    keep_alive: Option<Arc<PendingMap>>,
    listener: Option<Box<dyn Listener>>,
    /// Polls that found the queue empty and the buffer still unmapped.
    idle_polls: u32,
}

impl MapState {
    /// The commands have run, or never will, so what they use can go.
    fn note_commands_ended(&mut self) {
        (self.in_use, self.aborted, self.keep_alive) = (None, None, None);
    }
}

pub(crate) struct PendingMap {
    pub device: Arc<GuardedDevice>,
    state: Mutex<MapState>,
}

/// Lives in wgpu's callback, and tells the map whether that is called or dropped.
pub(super) struct MapCallback {
    map: Weak<PendingMap>,
    /// In a browser, nothing that the commands use may be destroyed before they have run, though the map is gone.
    _disposals: Vec<Disposal>,
}

impl MapCallback {
    pub fn call(mut self, mapped: Result<(), wgpu::BufferAsyncError>) {
        if let Some(map) = std::mem::take(&mut self.map).upgrade() {
            let mut state = lock(&map.state);
            state.note_commands_ended();
            map.end(state, mapped.map_err(|_| device_lost()));
        }
    }
}

impl Drop for MapCallback {
    fn drop(&mut self) {
        let Some(map) = self.map.upgrade() else { return };
        let mut state = lock(&map.state);
        state.note_commands_ended();
        if std::thread::panicking() {
            // The read may well have been submitted. The next poll finds out, outside the panic.
            state.status = match std::mem::replace(&mut state.status, MapStatus::Ended(None)) {
                MapStatus::Waiting(staging) => MapStatus::Orphaned(staging),
                other => other,
            };
        } else {
            map.end(state, Err(error!(NotSubmitted, "the read's encoder was dropped; finish and submit it")));
        }
    }
}

impl PendingMap {
    pub(super) fn new(
        device: Arc<GuardedDevice>,
        staging: Staging,
        mut in_use: InUse,
    ) -> (Arc<Self>, MapCallback) {
        device.meter.reads_in_flight.add(1);
        let mut disposals = std::mem::take(&mut in_use.disposals);
        for lease in in_use.params.iter().chain(&in_use.uploads).chain([staging.lease()]) {
            lease.disposal().postpone_with(&mut disposals);
        }
        let state = MapState {
            status: MapStatus::Waiting(staging),
            in_use: Some(in_use),
            aborted: None,
            keep_alive: None,
            listener: None,
            idle_polls: 0,
        };
        let map = Arc::new(Self { device, state: Mutex::new(state) });
        lock(&map.state).keep_alive = Some(map.clone());
        let callback = MapCallback { map: Arc::downgrade(&map), _disposals: disposals };
        (map, callback)
    }

    /// From now on it lives only as long as somebody awaits it.
    pub(super) fn stop_keeping_alive(self: &Arc<Self>) {
        lock(&self.state).keep_alive = None;
    }

    /// Ends it, unless it has ended already. `Ok` says that the buffer is mapped.
    fn end(&self, mut state: MutexGuard<'_, MapState>, mapped: Result<()>) {
        let staging = match std::mem::replace(&mut state.status, MapStatus::Ended(None)) {
            MapStatus::Waiting(staging) | MapStatus::Orphaned(staging) => staging,
            ended @ MapStatus::Ended(_) => return state.status = ended,
        };
        self.device.meter.reads_in_flight.sub(1);
        state.status = MapStatus::Ended(Some(mapped.map(|()| {
            self.device.meter.bytes_mapped.add(staging.data_bytes);
            MappedBuffer::new(staging)
        })));
        drop(state);
        // On a helper thread, the poller calls the listener once its poll has returned. By then any panic
        // of the host's in that poll has been kept, so the task that the listener wakes raises it.
        if cfg!(target_family = "wasm") || !panics::is_helping() {
            self.notify();
        }
    }

    /// Ends it with an error, though its commands may still run.
    pub(super) fn abort(&self, error: Error) {
        let mut state = lock(&self.state);
        match std::mem::replace(&mut state.status, MapStatus::Ended(Some(Err(error)))) {
            MapStatus::Waiting(staging) | MapStatus::Orphaned(staging) => {
                self.device.meter.reads_in_flight.sub(1);
                state.aborted = state.in_use.is_some().then_some(staging);
            }
            ended @ MapStatus::Ended(_) => state.status = ended,
        }
        drop(state);
        self.notify();
    }

    /// Calls the listener, if the map has ended. Tells whether it has.
    pub(super) fn notify(&self) -> bool {
        let mut state = lock(&self.state);
        let has_ended = matches!(state.status, MapStatus::Ended(_));
        let listener = state.listener.take_if(|_| has_ended);
        drop(state);
        // A panic must not unwind through wgpu, which would lose the host's other callbacks.
        if let Some(Err(payload)) = listener.map(panics::help) {
            drop(panics::help(|| self.device.host_panics.pass_on(payload)));
        }
        has_ended
    }

    pub fn take_outcome(&self) -> Option<Result<MappedBuffer>> {
        match &mut lock(&self.state).status {
            MapStatus::Ended(outcome) => outcome.take(),
            MapStatus::Waiting(_) | MapStatus::Orphaned(_) => None,
        }
    }

    pub fn has_ended(&self) -> bool {
        matches!(lock(&self.state).status, MapStatus::Ended(_))
    }

    /// Whether it has ended with a mapped buffer, which nobody has taken yet.
    pub fn is_mapped(&self) -> bool {
        matches!(lock(&self.state).status, MapStatus::Ended(Some(Ok(_))))
    }

    /// Replaces the listener. If the map has ended, it is called at once.
    pub(super) fn listen(&self, listener: Box<dyn Listener>) {
        let replaced = lock(&self.state).listener.replace(listener);
        drop(replaced);
        self.notify();
    }

    /// Ends the map if wgpu's callback should have by now. `polled` tells whether the queue is empty.
    pub(super) fn after_poll(self: &Arc<Self>, polled: &Result<bool>) {
        let mut state = lock(&self.state);
        let (MapStatus::Waiting(staging) | MapStatus::Orphaned(staging)) = &state.status else { return };
        // Asked under the lock, so that nobody unmaps the buffer meanwhile. A browser runs each callback
        // by itself, and raises an error for such a question.
        let is_mapped = !self.device.caps.browser
            && is_known_mapped(staging.buffer(), staging.size(), wgpu::MapMode::Read);
        match polled {
            Err(lost) => self.end(state, Err(lost.clone())),
            Ok(_) if is_mapped => {
                state.note_commands_ended();
                self.end(state, Ok(()));
            }
            Ok(_) if matches!(state.status, MapStatus::Orphaned(_)) => self.map_again(state),
            Ok(true) => {
                // After a loss wgpu may never call back (https://github.com/gfx-rs/wgpu/issues/9511).
                // So a mapping that outlasts an empty queue asks about the device now and then.
                state.idle_polls = state.idle_polls.wrapping_add(1);
                if state.idle_polls % 64 == 2 {
                    drop(state);
                    if let Err(lost) = self.device.check_alive() {
                        self.end(lock(&self.state), Err(lost));
                    }
                }
            }
            Ok(false) => {}
        }
    }

    /// For an orphan whose mapping wgpu never began. Its encoder is gone, so no submit can still use the
    /// buffer, and the stamp will tell whether one did.
    fn map_again(self: &Arc<Self>, mut state: MutexGuard<'_, MapState>) {
        let MapStatus::Orphaned(staging) = std::mem::replace(&mut state.status, MapStatus::Ended(None))
        else {
            return;
        };
        let (buffer, size) = (staging.buffer().clone(), staging.size());
        let callback = MapCallback { map: Arc::downgrade(self), _disposals: Vec::new() };
        state.status = MapStatus::Waiting(staging);
        drop(state);
        // A failure reaches the callback too.
        drop(
            self.device.catch_errors(|| {
                buffer.map_async(wgpu::MapMode::Read, 0..size, |mapped| callback.call(mapped))
            }),
        );
    }
}

/// For a map that nobody waited for, whose callback was dropped by a panic or has outlived the `Readback`.
impl Drop for PendingMap {
    fn drop(&mut self) {
        if !self.has_ended() {
            self.device.meter.reads_in_flight.sub(1);
        }
    }
}
