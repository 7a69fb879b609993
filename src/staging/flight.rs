//! A staging buffer's trip: recorded, submitted, mapped. It ends exactly once.
//!
//! wgpu maps a buffer even if it rejected the submission that was to fill it, which would deliver an
//! earlier read's pixels. So each read's last command copies a stamp behind its data:
//!
//! ```text
//! ┌───────────────── data ─────────────────┬─ stamp ─┐
//! 0                                   a multiple of 4
//! ```

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::{Arc, LazyLock, Mutex};

use wgpu::WasmNotSend;

use super::pool::{BufferLease, Kind, Pool};
use crate::Result;
use crate::device::{GuardedDevice, device_lost, lock};
use crate::error::{bail, error};
use crate::format::plane::{index, indices};

const STAMP_BYTES: u64 = 8;

/// A buffer goes through all of them before it sees one again.
const STAMP_COUNT: u64 = 512;

static STAMPS: LazyLock<Vec<u8>> = LazyLock::new(|| {
    let noise = (1..=STAMP_COUNT).map(|nth| nth.wrapping_mul(0x9E37_79B9_7F4A_7C15).rotate_left(29));
    noise.flat_map(u64::to_le_bytes).collect()
});

/// Starts flights.
#[derive(Debug)]
pub(crate) struct Launcher {
    pub pool: Arc<Pool>,
    /// Made on first use, since that can fail.
    stamps: Mutex<Option<wgpu::Buffer>>,
    #[cfg(not(target_family = "wasm"))]
    poller: Arc<super::poller::Poller>,
}

/// A staging buffer that commands may fill.
pub(crate) struct Staging {
    lease: BufferLease,
    stamps: wgpu::Buffer,
    bytes: u64,
}

impl Staging {
    pub fn buffer(&self) -> &wgpu::Buffer {
        &self.lease.buffer
    }

    /// The size of a staging buffer for `bytes` of data.
    pub fn size_for(bytes: u64) -> u64 {
        (bytes.saturating_add(3) & !3).saturating_add(STAMP_BYTES)
    }

    fn stamp(&self) -> std::ops::Range<u64> {
        let start = self.lease.uses() % STAMP_COUNT * STAMP_BYTES;
        start..start + STAMP_BYTES
    }
}

impl Launcher {
    pub fn new(pool: Arc<Pool>) -> Self {
        Self {
            pool,
            stamps: Mutex::default(),
            #[cfg(not(target_family = "wasm"))]
            poller: Arc::default(),
        }
    }

    pub fn staging(&self, bytes: u64) -> Result<Staging> {
        let lease = self.pool.buffer(Kind::Staging, Staging::size_for(bytes))?;
        let mut made = lock(&self.stamps);
        let stamps = match &*made {
            Some(stamps) => stamps.clone(),
            None => {
                let (device, usage) = (&self.pool.device, wgpu::BufferUsages::COPY_SRC);
                made.insert(device.upload("readback stamp buffer", usage, &STAMPS)?).clone()
            }
        };
        Ok(Staging { lease, stamps, bytes })
    }

    /// Records the stamp and the mapping. `params` are held until the device is done with them.
    pub fn launch(
        &self,
        encoder: &mut wgpu::CommandEncoder,
        staging: Staging,
        params: Option<BufferLease>,
    ) -> Arc<Flight> {
        let device = self.pool.device.clone();
        device.meter.reads_in_flight.add(1);
        let flight = Arc::new(Flight {
            device,
            state: Mutex::default(),
            #[cfg(not(target_family = "wasm"))]
            poller: self.poller.clone(),
        });
        let (buffer, size) = (staging.buffer().clone(), Staging::size_for(staging.bytes));
        encoder.copy_buffer_to_buffer(
            &staging.stamps,
            staging.stamp().start,
            &buffer,
            size - STAMP_BYTES,
            STAMP_BYTES,
        );
        let mut landing = Landing { flight: flight.clone(), cargo: Some((staging, params)) };
        encoder.map_buffer_on_submit(&buffer, wgpu::MapMode::Read, 0..size, move |mapped| {
            landing.land(mapped.is_ok())
        });
        flight
    }
}

/// Lives in wgpu's callback, and ends the flight whether that is called or dropped.
struct Landing {
    flight: Arc<Flight>,
    cargo: Option<(Staging, Option<BufferLease>)>,
}

impl Landing {
    fn land(&mut self, mapped: bool) {
        let Some((mut staging, params)) = self.cargo.take() else { return };
        drop(params);
        if mapped {
            self.flight.device.meter.bytes_mapped.add(staging.bytes);
            self.flight.end(Ok(Arrival(staging)));
        } else {
            staging.lease.discard();
            drop(staging);
            self.flight.end(Err(device_lost()));
        }
    }
}

impl Drop for Landing {
    fn drop(&mut self) {
        if self.cargo.take().is_some() {
            self.flight
                .end(Err(error!(NotSubmitted, "the read's encoder was dropped; finish and submit it")));
        }
    }
}

pub(crate) trait Callback: FnOnce() + WasmNotSend {}
impl<F: FnOnce() + WasmNotSend> Callback for F {}

#[derive(Default)]
struct State {
    ended: bool,
    /// From the end until it is taken.
    outcome: Option<Result<Arrival>>,
    callback: Option<Box<dyn Callback>>,
    /// Polls that found the queue empty and the flight still out.
    idle_polls: u32,
}

pub(crate) struct Flight {
    pub device: Arc<GuardedDevice>,
    state: Mutex<State>,
    #[cfg(not(target_family = "wasm"))]
    poller: Arc<super::poller::Poller>,
}

impl Flight {
    fn end(&self, outcome: Result<Arrival>) {
        let mut state = lock(&self.state);
        if std::mem::replace(&mut state.ended, true) {
            return;
        }
        self.device.meter.reads_in_flight.sub(1);
        state.outcome = Some(outcome);
        let callback = state.callback.take();
        drop(state);
        callback.into_iter().for_each(run);
    }

    pub fn take_outcome(&self) -> Option<Result<Arrival>> {
        lock(&self.state).outcome.take()
    }

    pub fn has_ended(&self) -> bool {
        lock(&self.state).ended
    }

    /// Calls back once the outcome can be taken.
    pub fn on_end(&self, callback: Box<dyn Callback>) {
        let mut state = lock(&self.state);
        if state.ended {
            drop(state);
            run(callback);
        } else {
            state.callback = Some(callback);
        }
    }

    /// Polls the device. Tells whether the queue is empty.
    pub fn drive(&self, how: wgpu::PollType) -> bool {
        let polled = self.device.poll(how);
        self.note_poll(&polled);
        polled == Ok(true)
    }

    /// After a loss wgpu may never call back (wgpu #9511), so a flight that outlasts an empty queue
    /// asks about the device now and then.
    pub fn note_poll(&self, polled: &Result<bool>) {
        let overdue = *polled == Ok(true) && {
            let mut state = lock(&self.state);
            state.idle_polls = state.idle_polls.wrapping_add(1);
            !state.ended && state.idle_polls % 64 == 2
        };
        let health = if overdue { self.device.check_alive() } else { polled.clone().map(drop) };
        if let Err(lost) = health {
            self.end(Err(lost));
        }
    }

    /// Sees to it that the flight ends though the caller never polls.
    pub fn watch(self: &Arc<Self>) {
        #[cfg(not(target_family = "wasm"))]
        if let Err(failed) = self.poller.watch(self) {
            self.end(Err(failed));
        }
    }
}

/// A panic must not unwind through wgpu, which would lose the callbacks of other reads.
fn run(callback: Box<dyn Callback>) {
    if catch_unwind(AssertUnwindSafe(callback)).is_err() {
        log::error!("a readback callback panicked");
    }
}

/// A staging buffer that is mapped. It holds no view yet, so the device may still be destroyed.
pub(crate) struct Arrival(Staging);

impl Arrival {
    pub fn open(mut self) -> Result<Mapped> {
        let size = Staging::size_for(self.0.bytes);
        let Ok(view) = self.0.buffer().get_mapped_range(0..size) else {
            self.0.lease.discard();
            return Err(device_lost());
        };
        if view[index(size - STAMP_BYTES)..] != STAMPS[indices(self.0.stamp())] {
            // In a browser, the cause may be a pooled buffer that was never allocated.
            self.0.lease.discard();
            self.0.lease.pool().trim();
            bail!(
                NotSubmitted,
                "wgpu rejected the submission that held this read; see its error, and keep the texture alive until the submit"
            );
        }
        Ok(Mapped { view, arrival: self })
    }
}

impl Drop for Arrival {
    fn drop(&mut self) {
        let lease = &mut self.0.lease;
        if lease.pool().device.catch_errors(|| lease.buffer.unmap()).is_err() {
            lease.discard();
        }
    }
}

/// A read's data, in mapped memory.
pub(crate) struct Mapped {
    // Declared first, since it must be dropped before the buffer is unmapped.
    view: wgpu::BufferView,
    arrival: Arrival,
}

impl Mapped {
    pub fn pool(&self) -> &Arc<Pool> {
        self.arrival.0.lease.pool()
    }
}

impl std::ops::Deref for Mapped {
    type Target = [u8];

    fn deref(&self) -> &[u8] {
        &self.view[..index(self.arrival.0.bytes)]
    }
}
