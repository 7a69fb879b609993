//! A result that has not arrived yet.

use std::fmt;
use std::pin::Pin;
use std::sync::Arc;
use std::task::{Context, Poll};
#[cfg(not(target_family = "wasm"))]
use std::time::{Duration, Instant};

use wgpu::{WasmNotSend, WasmNotSendSync};

use super::buffer::{Mapped, MappedBuffers, taken_already};
use super::mapper::MapHandle;
use crate::Result;
use crate::device::callbacks::CountedCallback;
use crate::device::{GuardedDevice, panics, shutdown};

trait Finish<T>: FnOnce(MappedBuffers) -> Result<T> + WasmNotSendSync {}
impl<T, F: FnOnce(MappedBuffers) -> Result<T> + WasmNotSendSync> Finish<T> for F {}

/// A recorded read. Once its encoder is submitted, it ends with a `T` or an error, exactly once.
///
/// Take the result with [`try_take`](Self::try_take), [`on_done`](Self::on_done), `.await` on any
/// executor or, outside the browser, `wait`. None of them needs the host to poll the device: for
/// `.await` and `on_done` a helper thread does, so wgpu's callbacks may run on it. On WebGL2 a
/// timer does.
///
/// Dropping it gives up the result; the memory goes back to the pool when the device is done.
///
/// # Panics
///
/// wgpu runs the host's own callbacks inside the polls that these methods make, and a panic of one goes
/// on to the caller. One on the helper thread is raised by the next call that records a read or asks for
/// a result. The read itself is not harmed, and can be asked for again.
pub struct Pending<T> {
    /// One for each staging buffer. Only a read past `max_buffer_size` has more than one.
    handles: Vec<MapHandle>,
    /// `None` once the result is taken.
    finish: Option<Box<dyn Finish<T>>>,
    /// The map that a helper thread or a timer sees to.
    watched: Option<usize>,
}

impl<T> Pending<T> {
    /// `finish` runs on the thread that takes the result.
    pub(crate) fn new(
        handle: MapHandle,
        finish: impl FnOnce(Mapped) -> Result<T> + WasmNotSendSync + 'static,
    ) -> Self {
        Self::of_all(vec![handle], |mut buffers| finish(buffers.open_next()?))
    }

    /// A read that has ended when all its maps have. There is at least one.
    pub(crate) fn of_all(
        handles: Vec<MapHandle>,
        finish: impl FnOnce(MappedBuffers) -> Result<T> + WasmNotSendSync + 'static,
    ) -> Self {
        Self { handles, finish: Some(Box::new(finish)), watched: None }
    }

    fn device(&self) -> &GuardedDevice {
        &self.handles[0].map.device
    }

    /// The first map that has not ended.
    fn awaited(&self) -> Option<usize> {
        self.handles.iter().position(|handle| !handle.map.has_ended())
    }

    /// Polls the device, unless the read has ended. Tells whether that found the queue empty.
    pub(crate) fn drive(&self, how: wgpu::PollType) -> bool {
        self.awaited().is_some() && {
            let polled = self.device().poll(how);
            self.handles.iter().for_each(|handle| handle.map.after_poll(&polled));
            polled == Ok(true)
        }
    }

    /// Whether the read has ended, so that taking it will not wait for the device.
    pub fn is_ready(&self) -> bool {
        self.device().host_panics.raise_kept();
        self.drive(wgpu::PollType::Poll);
        self.has_ended()
    }

    /// Whether an earlier poll has found that the read has ended.
    pub(crate) fn has_ended(&self) -> bool {
        self.awaited().is_none()
    }

    /// Whether an earlier poll has found that the device has run the read.
    pub(crate) fn has_run(&self) -> bool {
        self.handles.iter().all(|handle| handle.map.is_mapped())
    }

    /// Awaits the end of the read, and leaves its result to be taken.
    pub(crate) fn poll_end(&mut self, context: &mut Context<'_>) -> Poll<()> {
        let awaited = self.awaited();
        // In this order, so that a panic that came before the end is not left for a later call.
        self.device().host_panics.raise_kept();
        let Some(awaited) = awaited else { return Poll::Ready(()) };
        let waker = context.waker().clone();
        self.handles[awaited].map.listen(Box::new(|| waker.wake()));
        if self.watched.replace(awaited) != Some(awaited) {
            self.handles[awaited].watch();
        }
        Poll::Pending
    }

    /// The result if it has arrived, else `None`. It never waits for the device.
    ///
    /// # Errors
    ///
    /// If the read's encoder was dropped or rejected, the device was lost, the driver skipped a shader, the
    /// `Readback` was closed, or the result is taken already.
    pub fn try_take(&mut self) -> Result<Option<T>> {
        self.is_ready().then(|| self.take_ended()).transpose()
    }

    /// Calls `callback` with the result: at once if the read has ended, and otherwise on a helper thread,
    /// one callback after another, so that a slow one never holds up a frame. In the browser it is
    /// called by the event loop.
    ///
    /// The callback may start other reads, and wait for them. If it panics, the panic is reported like
    /// any thread's and logged, and other reads carry on.
    ///
    /// **Call `Readback::wait_for_callbacks` before `main` returns**, or those that have not run are lost. Nothing limits
    /// how many may wait, each with its result in memory, but
    /// [`Counters::callbacks_pending`](crate::Counters::callbacks_pending) counts them. To save every frame, use a
    /// `capture::Dataset`.
    pub fn on_done(self, callback: impl FnOnce(Result<T>) + WasmNotSend + 'static)
    where
        T: 'static,
    {
        let counted = CountedCallback::new(&self.device().callbacks);
        self.call_back(callback, counted);
    }

    fn call_back(
        mut self,
        callback: impl FnOnce(Result<T>) + WasmNotSend + 'static,
        mut counted: CountedCallback,
    ) where
        T: 'static,
    {
        if let Some(awaited) = self.awaited() {
            let (handle, later) = (self.handles[awaited].clone(), self.handles[awaited].clone());
            handle
                .map
                .listen(Box::new(move || later.call_back(Box::new(|| self.call_back(callback, counted)))));
            return handle.watch();
        }
        counted.start();
        let outcome = shutdown::run_callback(|| panics::help(|| callback(self.take_ended())));
        if let Err(payload) = outcome {
            log::error!("the callback of a read panicked: {}", panics::message(&payload));
        }
        // Whoever waits for the callback may end the process next, so the device is let go of first.
        drop(self);
        drop(counted);
    }

    /// The result of a read that has ended.
    pub(crate) fn take_ended(&mut self) -> Result<T> {
        let finish = self.finish.take().ok_or_else(taken_already)?;
        // All are taken before any error is looked at, so that none is left holding its buffer.
        let outcomes: Vec<_> = self.handles.iter().filter_map(|handle| handle.map.take_outcome()).collect();
        let buffers: Vec<_> = outcomes.into_iter().collect::<Result<_>>()?;
        // The clone releases it earlier, if the result is left with no view of mapped memory.
        let hold = self.device().shutdown.hold()?;
        let result = finish(MappedBuffers { buffers: buffers.into_iter(), hold: Arc::new(hold.clone()) });
        hold.release_to_caller();
        result
    }
}

#[cfg(not(target_family = "wasm"))]
impl<T> Pending<T> {
    /// Blocks until the result arrives.
    ///
    /// # Errors
    ///
    /// As for [`try_take`](Self::try_take). It also gives up after
    /// [`Config::wait_limit`](crate::Config::wait_limit), or after a second
    /// in which the queue is empty and the read is still not submitted. It counts as submitted once
    /// `Queue::submit` has returned.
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
        self.await_end()?;
        self.take_ended()
    }

    /// Whether the outcome has been handed out, be it a result or an error.
    pub(crate) fn is_taken(&self) -> bool {
        self.finish.is_none()
    }

    pub(crate) fn wait_within(&mut self, limit: Duration, idle_limit: Duration) -> Result<T> {
        self.await_end_within(limit, idle_limit)?;
        self.take_ended()
    }

    /// Blocks as [`wait`](Self::wait) does, and leaves the result to be taken.
    pub(crate) fn await_end(&self) -> Result<()> {
        self.await_end_within(self.device().config.wait_limit, crate::device::patience::SUBMIT_LIMIT)
    }

    fn await_end_within(&self, limit: Duration, idle_limit: Duration) -> Result<()> {
        profiling::scope!("readback: wait for the device");
        use super::pause::pause_after;
        use crate::compat;
        use crate::error::bail;
        let (start, is_software) = (Instant::now(), self.device().caps.software);
        let mut busy_at = start;
        loop {
            self.device().host_panics.raise_kept();
            // A poll waits for everything submitted, and wgpu does not tell which submission holds this read. So the
            // poll returns after each pause, in case later work is all that keeps the queue busy.
            let pause = pause_after(start.elapsed(), is_software).min(limit.saturating_sub(start.elapsed()));
            let idle = self.drive(if compat::TIMED_POLL_IS_SAFE {
                wgpu::PollType::Wait { submission_index: None, timeout: Some(pause) }
            } else {
                wgpu::PollType::Poll
            });
            if self.has_ended() {
                return Ok(());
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
                // Another thread may be about to submit.
                std::thread::sleep(pause_after(busy_at.elapsed(), is_software));
            } else {
                if !compat::TIMED_POLL_IS_SAFE {
                    std::thread::sleep(pause);
                }
                busy_at = Instant::now();
            }
        }
    }
}

impl<T> Future for Pending<T> {
    type Output = Result<T>;

    fn poll(mut self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<Result<T>> {
        self.poll_end(context).map(|()| self.take_ended())
    }
}

impl<T> fmt::Debug for Pending<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Pending")
            .field("ended", &self.has_ended())
            .field("taken", &self.finish.is_none())
            .finish()
    }
}
