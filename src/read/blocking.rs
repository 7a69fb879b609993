//! The reads that wait for the device. A browser has none of them.

use std::sync::PoisonError;
use std::time::Duration;

use wgpu::BufferUsages as Usages;

use super::buffer_ref::BufferRef;
use super::job::Job;
use super::pixels::check_room;
use super::readback::Readback;
use super::report::Report;
use super::staging_batch::StagingBatch;
use crate::Result;
use crate::device::callbacks::{CallbackCounts, Callbacks};
use crate::device::patience::{SUBMIT_LIMIT, TICK};
use crate::error::ensure;
use crate::format::plane::span;
use crate::plan::statistics::Statistics;
use crate::request::Request;
use crate::request::options::Route;
use crate::route::Destination;
use crate::route::caps::Caps;
use crate::source::Source;
use crate::source::framebuffer::Framebuffer;
use crate::staging::buffer::Mapped;
use crate::staging::pending::Pending;
use crate::sync::lock;

/// A read into a buffer that has been submitted.
pub(crate) enum Submitted {
    /// The CPU route has had to wait already.
    Done(Box<Report>),
    InFlight(Pending<Report>),
}

impl Readback {
    /// Reads into a slice and waits for it: `glReadnPixels`. Only the pixels' bytes change.
    ///
    /// A large read goes band by band, so its size is not bound by `max_buffer_size`. If the device
    /// fails between two bands, the earlier ones stay written.
    ///
    /// ```
    /// # include!("../doctest.rs"); fn main() -> Result<()> { let (device, queue, texture) = red_texture();
    /// use wgpu_readback::{Format, Readback, Request, Type};
    ///
    /// let request = Request::new(Format::Rgb, Type::UnsignedShort565).rect(0, 0, 1, 1);
    /// let mut bytes = [0; 2];
    /// Readback::new(&device, &queue).read_into(&texture, &request, &mut bytes)?;
    /// assert_eq!(u16::from_le_bytes(bytes), 0xF800);
    /// # Ok(()) }
    /// ```
    ///
    /// # Errors
    ///
    /// As for [`record`](Self::record) and [`Pending::wait`]; also if the slice is shorter than
    /// [`Request::layout`] says.
    #[doc(alias("glReadPixels", "glReadnPixels", "glGetTexImage"))]
    pub fn read_into(
        &self,
        source: impl Into<Framebuffer>,
        request: &Request,
        destination: &mut [u8],
    ) -> Result<Report> {
        profiling::scope!("Readback::read_into");
        let size = destination.len() as u64;
        let framebuffer = source.into();
        let source = Source::new(&framebuffer);
        let engine = &*self.engine;
        engine.with_fallback(|caps| {
            let job = engine
                .job(caps, &source, request, Destination::Slice, |plan| check_room(&plan.layout, size, 0))?;
            self.fill(&source, job, destination, 0)
        })
    }

    /// Like [`record_into`](Self::record_into), but it submits and waits, and so serves the CPU route
    /// too. That route needs the buffer to have the usages `COPY_SRC` and `COPY_DST`.
    ///
    /// # Errors
    ///
    /// As for [`record_into`](Self::record_into) and [`Pending::wait`].
    pub fn read_into_buffer<'a>(
        &self,
        source: impl Into<Framebuffer>,
        request: &Request,
        buffer: impl Into<BufferRef<'a>>,
        offset: u64,
    ) -> Result<Report> {
        profiling::scope!("Readback::read_into_buffer");
        let (framebuffer, target) = (source.into(), buffer.into());
        self.engine.with_fallback(|caps| {
            match self.submit_into_buffer(caps, &framebuffer, request, target, offset)? {
                Submitted::Done(report) => Ok(*report),
                Submitted::InFlight(pending) => pending.wait(),
            }
        })
    }

    /// Waits until every callback of [`Pending::on_done`] has returned, those that they give in turn too. Call it
    /// before `main` returns, and before [`close`](Self::close).
    ///
    /// ```
    /// # include!("../doctest.rs"); fn main() -> Result<()> { let (device, queue, texture) = red_texture();
    /// use wgpu_readback::{Readback, Request};
    ///
    /// let readback = Readback::new(&device, &queue);
    /// readback.read(&texture, &Request::rgb8())?.on_done(|pixels| println!("{pixels:?}"));
    /// readback.wait_for_callbacks()?;
    /// assert_eq!(readback.counters().callbacks_pending, 0);
    /// # Ok(()) }
    /// ```
    ///
    /// # Errors
    ///
    /// If a callback's read is in an encoder that is still not submitted, none returns within
    /// [`Config::wait_limit`](crate::Config::wait_limit), or it is called from a callback.
    pub fn wait_for_callbacks(&self) -> Result<()> {
        let device = &self.engine.device;
        let Callbacks { counts, returned } = &*device.callbacks;
        ensure!(
            !lock(counts).running.contains(&std::thread::current().id()),
            InvalidOperation,
            "a callback cannot wait for all callbacks, since it is one; call wait_for_callbacks outside it"
        );
        let (mut stalled, mut idle, limit) = (Duration::ZERO, Duration::ZERO, device.config.wait_limit);
        loop {
            let before = lock(counts);
            let returned_before = before.returned;
            let is_as_before =
                |now: &mut CallbackCounts| now.pending() > 0 && now.returned == returned_before;
            let (now, tick) = returned
                .wait_timeout_while(before, TICK, is_as_before)
                .unwrap_or_else(PoisonError::into_inner);
            let (pending, awaits_device) = (now.pending(), now.running.is_empty());
            drop(now);
            device.host_panics.raise_kept();
            if pending == 0 {
                return Ok(());
            }
            let is_idle = tick.timed_out() && awaits_device && device.poll(wgpu::PollType::Poll) == Ok(true);
            idle = if is_idle { idle + TICK } else { Duration::ZERO };
            stalled = if tick.timed_out() { stalled + TICK } else { Duration::ZERO };
            ensure!(
                idle < SUBMIT_LIMIT,
                NotSubmitted,
                "the callbacks wait for a read that is not in the queue; submit each encoder before you wait again"
            );
            ensure!(
                !tick.timed_out() || stalled < limit,
                TimedOut,
                "the callbacks have got no further in {limit:?}; check the disk and the device, or raise Config::wait_limit"
            );
        }
    }

    /// One attempt at a read into a buffer. It waits only if its route must.
    pub(crate) fn submit_into_buffer(
        &self,
        caps: Caps,
        framebuffer: &Framebuffer,
        request: &Request,
        target: BufferRef<'_>,
        offset: u64,
    ) -> Result<Submitted> {
        let (engine, source) = (&*self.engine, Source::new(framebuffer));
        let job = target.job(engine, caps, (&source, request), offset, true)?;
        match job.route {
            Route::Cpu => {
                self.fill_buffer(&source, job, target.buffer, offset).map(Box::new).map(Submitted::Done)
            }
            _ => engine
                .submit(|encoder| target.start(engine, encoder, &source, job, offset))
                .map(Submitted::InFlight),
        }
    }

    /// The CPU's way into a buffer: it fetches the words that the read touches, changes them, and
    /// writes them back.
    fn fill_buffer(
        &self,
        source: &Source<'_>,
        job: Job,
        buffer: &wgpu::Buffer,
        offset: u64,
    ) -> Result<Report> {
        ensure!(
            buffer.usage().contains(Usages::COPY_SRC | Usages::COPY_DST),
            Unsupported,
            "the CPU route changes a copy of the buffer; add the usages COPY_SRC and COPY_DST, or use Route::Gpu"
        );
        let engine = &*self.engine;
        let layout = &job.plan.layout;
        let [first, last] = [0, layout.layers() - 1].map(|layer| span(&layout.planes_of(layer, offset)));
        let words = first.start & !3..last.end.next_multiple_of(4);
        let commands = engine.list_buffer_copy(buffer, words.clone())?;
        let mut bytes = engine
            .submit(|encoder| {
                Ok(Pending::new(commands.encode(encoder), |old| Ok(old.caching().to_vec(&old))))
            })?
            .wait()?;
        let report = self.fill(source, job, &mut bytes, i128::from(offset) - i128::from(words.start))?;
        engine.submit(|_| engine.device.write_buffer(buffer, words.start, &bytes))?;
        Ok(report)
    }

    /// Carries out a job in bands. Its layout starts `shift` bytes into `destination`.
    fn fill(&self, source: &Source<'_>, mut job: Job, destination: &mut [u8], shift: i128) -> Result<Report> {
        let range = job.range_job()?.map(|range_job| self.fill(source, range_job, &mut [], 0)).transpose()?;
        range.iter().flat_map(Report::summary).for_each(|summary| job.plan.set_range(summary.range()));
        let (engine, plan) = (&*self.engine, &job.plan);
        let mut statistics = Statistics::empty(plan.statistics);
        let mut bytes_mapped = range.as_ref().map_or(0, Report::bytes_mapped);
        let mut write = |(batch, pending): (StagingBatch, Pending<Mapped>)| -> Result<()> {
            statistics.merge(&batch.write(&job, &pending.wait()?, destination, shift, &engine.workers));
            bytes_mapped += batch.bytes();
            Ok(())
        };
        // The device makes each band while the one before is written. So two staging buffers and the
        // device's scratch share a band's bytes.
        let mut earlier = None;
        let batches = StagingBatch::split(&job, job.caps.band_bytes() / 4);
        for batch in batches.into_iter().filter(|_| !plan.rows().is_empty()) {
            let mut list = engine.command_list(job.caps, batch.bytes())?;
            batch.list_commands(&mut list, source, plan, None)?;
            let commands = list.finish()?;
            let pending = engine.submit(|encoder| Ok(Pending::new(commands.encode(encoder), Ok)))?;
            earlier.replace((batch, pending)).map(&mut write).transpose()?;
        }
        earlier.map(write).transpose()?;
        Ok(Report::new(job, bytes_mapped, statistics))
    }
}
