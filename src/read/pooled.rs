//! A read into memory that the library allocates.

use super::engine::{Engine, Ready};
use super::job::Job;
use super::memory::Memory;
use super::part::Part;
use super::pixels::Pixels;
use super::report::Report;
use crate::Result;
use crate::cpu::workers::Workers;
use crate::request::Request;
use crate::request::options::Route;
use crate::route::Destination;
use crate::route::caps::Caps;
use crate::source::Source;
use crate::staging::buffer::{Mapped, Staging};
use crate::staging::pending::Pending;

/// A validated read into [`Pixels`], with nothing allocated yet.
pub(crate) struct PooledRead {
    job: Job,
    part: Part,
}

impl PooledRead {
    pub fn new(engine: &Engine, caps: Caps, source: &Source<'_>, request: &Request) -> Result<Self> {
        let job = engine.job(caps, source, request, Destination::Pooled, |plan| {
            caps.check_buffer_size("result", plan.layout.size())
        })?;
        let part = match job.route {
            Route::Cpu => Part::compact(&job, job.plan.rows(), 0),
            _ => Part::in_place(&job, 0, job.plan.layout.size()),
        };
        Ok(Self { job, part })
    }

    /// The most pooled memory that it holds between being recorded and being dropped.
    pub fn footprint(&self, engine: &Engine) -> u64 {
        let pool = engine.pool();
        let packed_here =
            if self.job.route == Route::Cpu { pool.size_class(self.job.plan.layout.size()) } else { 0 };
        pool.size_class(Staging::size_for(self.part.end)) + packed_here
    }

    pub fn ready<'a>(&self, engine: &'a Engine, source: &Source<'_>) -> Result<Ready<'a>> {
        let Self { job: Job { plan, route, caps, .. }, part } = self;
        engine.ready(*caps, part.end, |recording, staging| {
            if *route != Route::Cpu && !plan.layout.is_dense() {
                recording.clear(staging, 0..plan.layout.size());
            }
            part.record(recording, source, plan, staging, None)
        })
    }

    pub fn record(
        self,
        engine: &Engine,
        source: &Source<'_>,
        encoder: &mut wgpu::CommandEncoder,
    ) -> Result<Pending<Pixels>> {
        let launched = self.ready(engine, source)?.record(encoder);
        let workers = engine.workers.clone();
        Ok(Pending::new(launched, move |staged| self.finish(staged, &workers)))
    }

    fn finish(self, staged: Mapped, workers: &Workers) -> Result<Pixels> {
        let Self { job, part } = self;
        let (plan, pool) = (&job.plan, staged.pool());
        let must_be_owned = pool.device.config.owned_results;
        let (statistics, memory) = if job.route == Route::Cpu {
            let mut heap = pool.heap(plan.layout.size())?;
            if !plan.layout.is_dense() {
                heap.fill(0);
            }
            (part.write(&job, &staged, &mut heap, &plan.planes_at(0), workers), Memory::Pooled(heap))
        } else {
            (part.statistics(plan, &staged), Memory::Mapped(staged))
        };
        let pixels = Pixels::new(memory, Report::new(job, part.end, statistics));
        Ok(if must_be_owned { pixels.into_owned() } else { pixels })
    }
}
