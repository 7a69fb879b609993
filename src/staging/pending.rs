//! A result that has not arrived yet.

use std::fmt;
use std::pin::Pin;
use std::sync::{Arc, Mutex};
use std::task::{Context, Poll, ready};
#[cfg(not(target_family = "wasm"))]
use std::time::{Duration, Instant};

use futures_intrusive::channel::shared::oneshot_channel;
use wgpu::{WasmNotSend, WasmNotSendSync};

use super::flight::{Flight, Mapped};
use crate::Result;
use crate::device::lock;
use crate::error::ensure;

trait Finish<T>: FnOnce(Mapped) -> Result<T> + WasmNotSendSync {}
impl<T, F: FnOnce(Mapped) -> Result<T> + WasmNotSendSync> Finish<T> for F {}

type Signal = Pin<Box<dyn Future<Output = Option<()>> + Send>>;

/// A recorded read. Once its encoder is submitted, it ends with a `T` or an error, exactly once.
///
/// Take the result with [`try_take`](Self::try_take), [`on_done`](Self::on_done), `.await` on any
/// executor or, outside the browser, `wait`. None of them needs the host to poll the device: for
/// `.await` and `on_done` a helper thread does, so wgpu's callbacks may run on it. (WebGL2 has
/// no threads; there the host's next submit or poll does.)
///
/// Dropping it gives up the result; the memory goes back to the pool when the device is done.
pub struct Pending<T> {
    flight: Arc<Flight>,
    /// `None` once the result is taken.
    finish: Option<Box<dyn Finish<T>>>,
    /// Fires at the end, once it is awaited. The lock only makes it `Sync`.
    signal: Mutex<Option<Signal>>,
}

impl<T> Pending<T> {
    /// `finish` runs on the thread that takes the result.
    pub(crate) fn new(
        flight: Arc<Flight>,
        finish: impl FnOnce(Mapped) -> Result<T> + WasmNotSendSync + 'static,
    ) -> Self {
        Self { flight, finish: Some(Box::new(finish)), signal: Mutex::default() }
    }

    /// Whether the read has ended, so that taking it will not wait for the device.
    pub fn is_ready(&self) -> bool {
        if !self.flight.has_ended() {
            self.flight.drive(wgpu::PollType::Poll);
        }
        self.flight.has_ended()
    }

    /// The result if it has arrived, else `None`. It never waits for the device.
    pub fn try_take(&mut self) -> Result<Option<T>> {
        if self.is_ready() { self.take_arrived() } else { Ok(None) }
    }

    /// Calls `callback` with the result, on whichever thread is polling or submitting at the time.
    ///
    /// The callback may start other reads. If it panics, other reads carry on.
    pub fn on_done(mut self, callback: impl FnOnce(Result<T>) + WasmNotSend + 'static)
    where
        T: 'static,
    {
        let flight = self.flight.clone();
        flight.on_end(Box::new(move || {
            if let Some(result) = self.take_arrived().transpose() {
                callback(result);
            }
        }));
        flight.watch();
    }

    fn take_arrived(&mut self) -> Result<Option<T>> {
        ensure!(
            self.finish.is_some(),
            InvalidOperation,
            "this read's result is taken already; record another"
        );
        let arrived = self.flight.take_outcome().and_then(|outcome| Some((outcome, self.finish.take()?)));
        arrived.map(|(outcome, finish)| finish(outcome?.open()?)).transpose()
    }
}

#[cfg(not(target_family = "wasm"))]
impl<T> Pending<T> {
    /// Blocks until the result arrives.
    ///
    /// It returns an error after [`Config::wait_limit`](crate::Config::wait_limit), or after a second
    /// in which the queue is empty and the read is still not submitted.
    pub fn wait(mut self) -> Result<T> {
        self.wait_in_place()
    }

    /// Blocks for at most `timeout`. After [`TimedOut`](crate::ErrorKind::TimedOut), or
    /// [`NotSubmitted`](crate::ErrorKind::NotSubmitted) for an encoder that is still open, the read
    /// goes on and can be waited for again.
    pub fn wait_timeout(&mut self, timeout: Duration) -> Result<T> {
        self.wait_within(timeout, Duration::MAX)
    }

    pub(crate) fn wait_in_place(&mut self) -> Result<T> {
        self.wait_within(self.flight.device.config.wait_limit, Duration::from_secs(1))
    }

    /// Whether the outcome has been handed out, be it a result or an error.
    pub(crate) fn is_taken(&self) -> bool {
        self.finish.is_none()
    }

    pub(crate) fn wait_within(&mut self, limit: Duration, idle_limit: Duration) -> Result<T> {
        use crate::error::bail;
        // A poll waits for everything submitted, which may be far more than this read.
        const SLICE: Duration = Duration::from_millis(2);
        let start = Instant::now();
        let mut busy_at = start;
        loop {
            let timeout = Some(limit.saturating_sub(start.elapsed()).min(SLICE));
            let idle = !self.flight.has_ended()
                && self.flight.drive(wgpu::PollType::Wait { submission_index: None, timeout });
            if let Some(result) = self.take_arrived()? {
                return Ok(result);
            }
            let out_of_time = start.elapsed() >= limit;
            if idle && (out_of_time || busy_at.elapsed() >= idle_limit) {
                bail!(
                    NotSubmitted,
                    "the queue is empty and this read is not in it; submit its encoder before waiting"
                );
            } else if out_of_time {
                bail!(
                    TimedOut,
                    "the read took more than {limit:?}; wait longer, or check that the device responds"
                );
            } else if idle {
                // Another thread may be about to submit, or be running the callback.
                std::thread::sleep((busy_at.elapsed() / 4).min(SLICE));
            } else {
                busy_at = Instant::now();
            }
        }
    }
}

impl<T> Future for Pending<T> {
    type Output = Result<T>;

    fn poll(mut self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<Result<T>> {
        if !self.flight.has_ended() {
            let mut signal = lock(&self.signal);
            let signal = signal.get_or_insert_with(|| {
                let (sender, receiver) = oneshot_channel();
                self.flight.on_end(Box::new(move || _ = sender.send(())));
                self.flight.watch();
                Box::pin(async move { receiver.receive().await })
            });
            ready!(signal.as_mut().poll(context));
        }
        self.take_arrived().transpose().map_or(Poll::Pending, Poll::Ready)
    }
}

impl<T> fmt::Debug for Pending<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Pending")
            .field("ended", &self.flight.has_ended())
            .field("taken", &self.finish.is_none())
            .finish()
    }
}
