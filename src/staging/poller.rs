//! A thread that polls the device for reads that are awaited or have a callback.
//!
//! Natively wgpu calls back only from a poll or a submit, and an executor does neither. The thread
//! starts with the first such read and ends soon after the last.

use std::sync::{Arc, Condvar, Mutex, PoisonError, Weak};
use std::time::Duration;

use super::flight::Flight;
use crate::Result;
use crate::device::lock;
use crate::error::error;

const SHORTEST_PAUSE: Duration = Duration::from_micros(50);
const LONGEST_PAUSE: Duration = Duration::from_millis(1);

/// Long enough to bridge the gap between two frames.
const LINGER: Duration = Duration::from_millis(250);

#[derive(Debug, Default)]
pub(super) struct Poller {
    state: Mutex<State>,
    news: Condvar,
}

#[derive(Debug, Default)]
struct State {
    watched: Vec<Weak<Flight>>,
    running: bool,
}

impl Poller {
    pub fn watch(self: &Arc<Self>, flight: &Arc<Flight>) -> Result<()> {
        let mut state = lock(&self.state);
        if !state.running {
            let poller = self.clone();
            let thread = std::thread::Builder::new().name("wgpu-readback poller".into());
            thread.spawn(move || poller.run()).map_err(|cause| {
                error!(OutOfMemory, "no thread can poll the device ({cause}); use try_take or wait")
            })?;
            state.running = true;
        }
        state.watched.push(Arc::downgrade(flight));
        self.news.notify_one();
        Ok(())
    }

    fn run(&self) {
        let mut pause = SHORTEST_PAUSE;
        loop {
            let mut state = lock(&self.state);
            if state.watched.is_empty() {
                pause = SHORTEST_PAUSE;
                let waited = self.news.wait_timeout_while(state, LINGER, |state| state.watched.is_empty());
                state = waited.unwrap_or_else(PoisonError::into_inner).0;
                if state.watched.is_empty() {
                    state.running = false;
                    return;
                }
            }
            let watched = std::mem::take(&mut state.watched);
            drop(state);

            let mut flights: Vec<_> = watched.iter().filter_map(Weak::upgrade).collect();
            // A blocking poll would hold locks that the render thread needs.
            if let Some(polled) = flights.first().map(|flight| flight.device.poll(wgpu::PollType::Poll)) {
                flights.iter().for_each(|flight| flight.note_poll(&polled));
            }
            flights.retain(|flight| !flight.has_ended());
            lock(&self.state).watched.extend(flights.iter().map(Arc::downgrade));
            if !std::mem::take(&mut flights).is_empty() {
                std::thread::sleep(pause);
                pause = (pause + pause / 4).min(LONGEST_PAUSE);
            }
        }
    }
}
