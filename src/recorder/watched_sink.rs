//! Wraps each call of a sink: watches it for a stall, awaits `poll_ready` after it, and converts its error to the
//! library's.

use std::future::poll_fn;
use std::pin::pin;
use std::task::Poll;

use super::queue::VideoQueue;
use super::sink::{Sink, SinkError};
use crate::capture::queue::stall::StallWatch;
use crate::error::error;
use crate::{Error, Result};

pub(super) struct WatchedSink<'a, R> {
    pub sink: &'a mut dyn Sink,
    pub queue: &'a VideoQueue<R>,
    pub watch: &'a StallWatch,
}

impl<R> WatchedSink<'_, R> {
    pub async fn call(&mut self, call: impl FnOnce(&mut dyn Sink) -> Result<(), SinkError>) -> Result<()> {
        let _call = self.watch.begin_call();
        call(self.sink).map_err(failure)?;
        loop {
            let mut change = pin!(self.queue.next_change());
            let has_ended = self.queue.status().outcome();
            let ready = poll_fn(|context| match self.sink.poll_ready(context) {
                Poll::Ready(ready) => Poll::Ready(Some(ready.map_err(failure))),
                Poll::Pending if has_ended.is_some() => Poll::Ready(has_ended.clone()),
                Poll::Pending => change.as_mut().poll(context).map(|()| None),
            });
            if let Some(ready) = ready.await {
                return ready;
            }
        }
    }

    /// Like `call`, but fails at once if the recording has ended. A sink that returns from a stall has already been
    /// given up.
    pub async fn call_unless_ended(
        &mut self,
        call: impl FnOnce(&mut dyn Sink) -> Result<(), SinkError>,
    ) -> Result<()> {
        self.queue.status().check()?;
        self.call(call).await
    }
}

pub(super) fn failure(cause: SinkError) -> Error {
    match cause.downcast::<Error>() {
        Ok(ours) => *ours,
        Err(cause) => error!(Io, "the recorder's sink has failed: {cause}").caused_by(cause),
    }
}
