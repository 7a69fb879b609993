//! `Capture`, the stream of frames that the other parts of this module build on.

#[cfg(not(target_family = "wasm"))]
mod blocking;
#[cfg(feature = "_queue")]
pub(crate) mod handover;
mod newest;

use std::collections::VecDeque;
use std::sync::Arc;

use super::budget::{Account, Budget, Permit, WhenFull};
use super::frame::Frame;
use crate::error::ensure;
use crate::read::pooled::PooledRead;
use crate::read::recycler::{Home, Recycler};
use crate::route::caps::Caps;
use crate::source::Source;
use crate::{Error, Framebuffer, Pending, Pixels, Readback, Request, Result, Route};

/// A stream of frames within a [`Budget`]. `T` is the caller's tag for a frame, such as its time.
///
/// A frame may be a [set](Self::of_sets) of several reads, such as colour, depth and IDs.
#[derive(Debug)]
pub struct Capture<T = ()> {
    readback: Readback,
    requests: Vec<Request>,
    /// For a dataset, the name of each request's file. An error then gives that name instead of the source's number.
    pub(super) file_names: Vec<String>,
    budget: Budget,
    account: Arc<Account>,
    /// Reuses the memory of frames that are copied to ordinary memory.
    recycler: Arc<Recycler>,
    /// The frames that are not handed out yet, the oldest first.
    queue: VecDeque<QueuedFrame<T>>,
    progress: Progress,
    /// The bytes of the latest frame, as a guess at the next frame's.
    frame_bytes: u64,
    /// The sequence number of the oldest frame at the latest `record`, if that frame had arrived by then.
    left_waiting: Option<u64>,
}

#[derive(Debug)]
struct QueuedFrame<T> {
    state: FrameState,
    sequence: u64,
    tag: T,
    permit: Permit,
}

#[derive(Debug)]
enum FrameState {
    InFlight(Pending<Vec<Pixels>>),
    /// The read has ended, and this is its result.
    Arrived(Result<Vec<Pixels>>),
}

impl<T> QueuedFrame<T> {
    fn pending(&self) -> Option<&Pending<Vec<Pixels>>> {
        match &self.state {
            FrameState::InFlight(pending) => Some(pending),
            FrameState::Arrived(_) => None,
        }
    }

    fn has_ended(&self) -> bool {
        self.pending().is_none_or(Pending::has_ended)
    }
}

/// What has become of the frames offered to a [`Capture`].
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Progress {
    /// Frames that were recorded.
    pub recorded: u64,
    /// Frames that were skipped because the budget was full.
    pub dropped: u64,
    /// Frames that were handed out.
    pub delivered: u64,
    /// Frames that were recorded and ended in an error.
    pub failed: u64,
    /// Frames that were recorded and gave way to a newer one, under [`WhenFull::KeepNewest`].
    pub replaced: u64,
    /// Frames that count against the budget now.
    pub frames_held: usize,
    /// Bytes that count against the budget now.
    pub bytes_held: u64,
}

impl<T> Capture<T> {
    /// A stream that reads each frame with `request`.
    pub fn new(readback: &Readback, request: Request, budget: Budget) -> Self {
        Self::of_sets(readback, [request], budget)
    }

    /// A stream whose frames have a result for each request. A frame's results share the budget, so they are kept or
    /// dropped together.
    ///
    /// ```
    /// # include!("../../doctest.rs"); fn main() -> Result<()> { let (device, queue, color) = red_texture();
    /// # let readback = wgpu_readback::Readback::new(&device, &queue); let normals = color.clone();
    /// use wgpu_readback::Request;
    /// use wgpu_readback::capture::{Budget, Capture};
    ///
    /// let mut capture = Capture::of_sets(&readback, [Request::screenshot(), Request::rgb8()], Budget::new());
    /// let mut encoder = device.create_command_encoder(&Default::default());
    /// capture.record_set(&mut encoder, [&color, &normals], ())?;
    /// queue.submit([encoder.finish()]);
    /// for frame in capture.drain() {
    ///     assert_eq!(frame?.set().len(), 2);
    /// }
    /// # Ok(()) }
    /// ```
    pub fn of_sets(readback: &Readback, requests: impl IntoIterator<Item = Request>, budget: Budget) -> Self {
        let (account, queue, progress) = Default::default();
        Self {
            readback: readback.clone(),
            requests: requests.into_iter().collect(),
            file_names: Vec::new(),
            budget,
            account,
            recycler: Recycler::new(readback.engine.device.config.pool_bytes),
            queue,
            progress,
            frame_bytes: 0,
            left_waiting: None,
        }
    }

    /// Changes the request for the frames from now on. For a set, this changes the first request.
    pub fn set_request(&mut self, request: Request) {
        if let Some(first) = self.requests.first_mut() {
            *first = request;
        }
    }

    /// The requests of a set, to be changed for the frames from now on, as when a camera moves.
    pub fn requests_mut(&mut self) -> &mut [Request] {
        &mut self.requests
    }

    /// Records a read of `source`, which may differ in size from the last. Gives the frame's sequence
    /// number, or `None` if the budget is full and the frame was dropped.
    ///
    /// # Errors
    ///
    /// As for [`Readback::record`]; also if one frame alone is past the budget, or a wait for room times out. The
    /// stream goes on.
    pub fn record(
        &mut self,
        encoder: &mut wgpu::CommandEncoder,
        source: impl Into<Framebuffer>,
        tag: T,
    ) -> Result<Option<u64>> {
        self.record_set(encoder, [source], tag)
    }

    /// Like [`record`](Self::record), with a source for each request, in their order. If one of the reads fails, all do.
    pub fn record_set(
        &mut self,
        encoder: &mut wgpu::CommandEncoder,
        sources: impl IntoIterator<Item = impl Into<Framebuffer>>,
        tag: T,
    ) -> Result<Option<u64>> {
        let framebuffers: Vec<_> = sources.into_iter().map(Into::into).collect();
        let sources: Vec<_> = framebuffers.iter().map(Source::new).collect();
        let engine = self.readback.engine.clone();
        let started =
            engine.without_waiting(self.route(), |caps| self.start(caps, &sources, encoder, false))?;
        Ok(started.map(|pending| self.enqueue(pending, tag)))
    }

    /// `Auto`, unless a request forces its route.
    fn route(&self) -> Route {
        self.requests
            .iter()
            .map(|request| request.route)
            .find(|route| *route != Route::Auto)
            .unwrap_or_default()
    }

    fn plan(&self, caps: Caps, sources: &[Source<'_>], must_be_owned: bool) -> Result<Vec<PooledRead>> {
        let (wanted, given) = (self.requests.len(), sources.len());
        ensure!(wanted > 0, InvalidValue, "a set has no requests; give it at least one");
        ensure!(
            given == wanted,
            InvalidOperation,
            "a set has {wanted} requests, and {given} sources were given; give one for each, in their order"
        );
        let about_source = |nth: usize, error: Error| match self.file_names.get(nth) {
            Some(name) => error.about_file(name),
            None if wanted == 1 => error,
            None => error.followed_by(format_args!("That is source {} of {wanted}", nth + 1)),
        };
        let plan = |(nth, (source, request))| {
            let read = PooledRead::new(&self.readback.engine, caps, source, request)
                .map_err(|error| about_source(nth, error))?;
            Ok(read.with_owned_result(must_be_owned.then(|| Home::at(&self.recycler))))
        };
        sources.iter().zip(&self.requests).enumerate().map(plan).collect()
    }

    /// Records a frame's reads, or counts it as dropped if the budget has no room for it.
    fn start(
        &mut self,
        caps: Caps,
        sources: &[Source<'_>],
        encoder: &mut wgpu::CommandEncoder,
        must_be_owned: bool,
    ) -> Result<Option<Pending<Vec<Pixels>>>> {
        profiling::scope!("Capture::record");
        let reads = self.plan(caps, sources, must_be_owned)?;
        let bytes = reads.iter().map(|read| read.footprint(&self.readback.engine)).sum();
        match self.budget.check_frame(bytes) {
            // A measurement may have chosen the CPU route, which takes more memory than the budget was sized for.
            Err(_) if caps.heeds_measurements => {
                return self.start(caps.without_measurements(), sources, encoder, must_be_owned);
            }
            checked => checked?,
        }
        self.frame_bytes = bytes;
        match self.budget.when_full {
            WhenFull::Drop => {}
            #[cfg(not(target_family = "wasm"))]
            WhenFull::Wait => {
                while !self.has_room() {
                    self.make_room()?;
                }
            }
            WhenFull::KeepNewest => self.give_way(),
        }
        if !self.has_room() {
            self.progress.dropped += 1;
            return Ok(None);
        }
        PooledRead::start_all(reads, &self.readback.engine, sources, encoder).map(Some)
    }

    /// Queues a recorded frame, and gives its sequence number.
    fn enqueue(&mut self, pending: Pending<Vec<Pixels>>, tag: T) -> u64 {
        let sequence = self.progress.recorded + self.progress.dropped;
        let permit = self.account.charge(self.frame_bytes);
        self.queue.push_back(QueuedFrame { state: FrameState::InFlight(pending), sequence, tag, permit });
        self.progress.recorded += 1;
        sequence
    }

    /// The next frame, if it has arrived. An error belongs to that one frame, and the stream goes on.
    ///
    /// This does not wait, with one exception: under `WhenFull::Wait` with a full budget it waits for the device, since
    /// only taking a frame can make room for the next.
    pub fn try_next(&mut self) -> Result<Option<Frame<T>>> {
        #[cfg(not(target_family = "wasm"))]
        if self.budget.when_full == WhenFull::Wait && !self.has_room() {
            return self.take_if_submitted();
        }
        if self.budget.when_full == WhenFull::KeepNewest {
            // A frame that is handed out now would only grow old in the consumer's channel.
            if self.is_consumer_busy() {
                return Ok(None);
            }
            self.skip_to_newest();
        }
        self.take(Pending::try_take)
    }

    /// Awaits the next frame. `None` means that no frame is in flight.
    pub async fn next(&mut self) -> Result<Option<Frame<T>>> {
        if self.budget.when_full == WhenFull::KeepNewest {
            self.skip_to_newest();
        }
        let arrived = match self.queue.front_mut() {
            Some(QueuedFrame { state: FrameState::InFlight(pending), .. }) => Some(pending.await),
            _ => None,
        };
        self.take(|_| arrived.transpose())
    }

    /// What has become of the frames so far.
    pub fn progress(&self) -> Progress {
        let held = self.account.held();
        let frames_held = match self.budget.when_full {
            // Frames beyond the limit count only with their bytes.
            WhenFull::KeepNewest => held.frames.min(self.budget.frames),
            _ => held.frames,
        };
        Progress { frames_held, bytes_held: held.bytes, ..self.progress }
    }

    pub(super) fn has_room(&self) -> bool {
        self.budget.admits(self.account.held(), self.frame_bytes)
    }

    /// Hands out the oldest frame, or its error, unless `arrive` finds it still in flight.
    fn take(
        &mut self,
        arrive: impl FnOnce(&mut Pending<Vec<Pixels>>) -> Result<Option<Vec<Pixels>>>,
    ) -> Result<Option<Frame<T>>> {
        // The frame stays queued during `arrive`, because a callback of the host's may panic in the poll.
        if let Some(QueuedFrame { state, .. }) = self.queue.front_mut()
            && let FrameState::InFlight(pending) = state
        {
            let Some(outcome) = arrive(pending).transpose() else { return Ok(None) };
            *state = FrameState::Arrived(outcome);
        }
        let Some(QueuedFrame { state: FrameState::Arrived(outcome), sequence, tag, permit }) =
            self.queue.pop_front()
        else {
            return Ok(None);
        };
        *if outcome.is_ok() { &mut self.progress.delivered } else { &mut self.progress.failed } += 1;
        Ok(Some(Frame { set: outcome?, sequence, tag, permit: Some(permit) }))
    }
}
