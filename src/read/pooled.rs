//! A read into memory that the library allocates.

use std::sync::Arc;

use super::engine::Engine;
use super::memory::Memory;
use super::pixels::Pixels;
use super::pooled_job::PooledJob;
use super::range::{FoundRange, RangeRead};
use super::recycler::Home;
use crate::cpu::place::copy_plane;
use crate::cpu::workers::Workers;
use crate::gpu::commands::finished::ReadCommands;
use crate::plan::sheet::Sheet;
use crate::request::Request;
use crate::request::inspection::Purpose;
use crate::request::options::Route;
use crate::route::Destination;
use crate::route::caps::Caps;
use crate::source::Source;
use crate::staging::buffer::MappedBuffers;
use crate::staging::mapper::MapHandle;
use crate::staging::pending::Pending;
use crate::staging::pool::Pool;
use crate::{Error, Result};

/// A validated read into [`Pixels`], with nothing allocated yet.
pub(crate) struct PooledRead {
    range: RangeRead,
    /// One, or for a sheet one for each level.
    jobs: Vec<PooledJob>,
    sheet: Option<Sheet>,
    /// If there is one, the result is moved to ordinary memory from there as it is taken.
    home: Option<Home>,
}

impl PooledRead {
    pub fn new(engine: &Engine, caps: Caps, source: &Source<'_>, request: &Request) -> Result<Self> {
        if request.purpose == Purpose::Sheet {
            return Self::of_sheet(engine, caps, source, request);
        }
        let job = engine.job(caps, source, request, Destination::Pooled, |plan| {
            caps.check_held_size("the result", plan.layout.size())
        })?;
        Self::of_jobs(engine, vec![PooledJob::new(job, request.route != Route::Auto)?], None)
    }

    /// A sheet takes no rectangle and goes to no slice, so the usual remedies for a large read do not serve it.
    fn of_sheet(engine: &Engine, caps: Caps, source: &Source<'_>, request: &Request) -> Result<Self> {
        let (sheet, plans) = Sheet::new(&source.description, request)?;
        caps.check_held_size("the sheet", sheet.layout.size()).map_err(|error| {
            error.with_remedy(
                "make its pictures smaller with Request::fit, or take fewer with Attachment::layers",
            )
        })?;
        let for_fewer_texels = |error: Error| {
            error.with_remedy("take fewer layers with Attachment::layers, or start the sheet at a smaller Attachment::level")
        };
        let (is_forced, mut request, mut jobs) = (request.route != Route::Auto, request.clone(), Vec::new());
        for plan in plans {
            let job = engine.job_of(caps, plan, &request, Destination::Pooled)?;
            // The levels share a range, and so a route.
            request.route = job.route;
            jobs.push(PooledJob::new(job, is_forced).map_err(for_fewer_texels)?);
        }
        Self::of_jobs(engine, jobs, Some(sheet))
    }

    fn of_jobs(engine: &Engine, jobs: Vec<PooledJob>, sheet: Option<Sheet>) -> Result<Self> {
        let range = RangeRead::new(jobs.iter().map(|pooled| &pooled.job))?;
        Ok(Self { range, jobs, sheet, home: engine.device.config.owned_results.then(Home::default) })
    }

    /// For a thread of the library's, which must not be left with mapped memory when `close` returns.
    pub fn with_owned_result(self, home: Option<Home>) -> Self {
        Self { home: home.or(self.home), ..self }
    }

    /// The same read as `Route::Auto` would make it, had it chosen this route.
    #[cfg(not(target_family = "wasm"))]
    pub fn unforced(mut self) -> Self {
        self.jobs.iter_mut().for_each(|job| job.is_forced = false);
        self
    }

    /// The plan that decides its route. Of a sheet, that is the first level's.
    #[cfg(not(target_family = "wasm"))]
    pub fn into_plan(mut self) -> crate::plan::Plan {
        self.jobs.swap_remove(0).job.plan
    }

    /// The most pooled memory that it holds between being recorded and being dropped.
    pub fn footprint(&self, engine: &Engine) -> u64 {
        let sheet = self.sheet.iter().map(|sheet| engine.pool().size_class(sheet.layout.size()));
        self.range.footprint(engine)
            + self.jobs.iter().map(|job| job.footprint(engine)).chain(sheet).sum::<u64>()
    }

    /// The commands that fill each of its staging buffers.
    pub fn list_commands<'a>(
        &self,
        engine: &'a Engine,
        source: &Source<'_>,
    ) -> Result<Vec<ReadCommands<'a>>> {
        let mut commands = Vec::with_capacity(1);
        let found = self.range.list_commands(engine, source, &mut commands)?;
        for job in &self.jobs {
            job.list_commands(engine, source, &mut commands, |list| {
                list.range = found.as_ref().map(FoundRange::binding);
                Ok(())
            })?;
        }
        Ok(commands)
    }

    /// Lists its commands and encodes them. After an error the encoder is as it was.
    pub fn start(
        self,
        engine: &Engine,
        source: &Source<'_>,
        encoder: &mut wgpu::CommandEncoder,
    ) -> Result<Pending<Pixels>> {
        let handles = encode(self.list_commands(engine, source)?, encoder);
        let (pool, workers) = (engine.pool().clone(), engine.workers.clone());
        Ok(Pending::of_all(handles, move |mut buffers| self.finish(&mut buffers, &pool, &workers)))
    }

    /// The same for several reads, each of its own source. They are encoded, and succeed, all or not at all.
    pub fn start_all(
        reads: Vec<Self>,
        engine: &Engine,
        sources: &[Source<'_>],
        encoder: &mut wgpu::CommandEncoder,
    ) -> Result<Pending<Vec<Pixels>>> {
        let mut commands = Vec::new();
        for (read, source) in reads.iter().zip(sources) {
            commands.append(&mut read.list_commands(engine, source)?);
        }
        let (pool, workers) = (engine.pool().clone(), engine.workers.clone());
        Ok(Pending::of_all(encode(commands, encoder), move |mut buffers| {
            reads.into_iter().map(|read| read.finish(&mut buffers, &pool, &workers)).collect()
        }))
    }

    fn finish(self, buffers: &mut MappedBuffers, pool: &Arc<Pool>, workers: &Workers) -> Result<Pixels> {
        let Self { range, mut jobs, sheet, home } = self;
        let bytes_mapped = range.bytes_mapped() + jobs.iter().map(PooledJob::bytes_mapped).sum::<u64>();
        if let Some(range) = range.finish(buffers, pool, workers)? {
            jobs.iter_mut().for_each(|pooled| pooled.job.plan.set_range(range));
        }
        let mut pixels = jobs.remove(0).finish(buffers, pool, workers, home.clone())?;
        if let Some(sheet) = sheet {
            let smaller = jobs.into_iter().map(|job| job.finish(buffers, pool, workers, None));
            pixels = assemble(&sheet, pixels, smaller, pool)?;
        }
        let pixels = pixels.with_bytes_mapped(bytes_mapped);
        Ok(if let Some(home) = home { pixels.into_owned_from(home) } else { pixels })
    }
}

/// Copies the pictures of a sheet's levels to their places.
fn assemble(
    sheet: &Sheet,
    first: Pixels,
    smaller: impl Iterator<Item = Result<Pixels>>,
    pool: &Arc<Pool>,
) -> Result<Pixels> {
    let (mut heap, report) =
        (pool.heap(sheet.layout.size())?, first.report().with_layout(sheet.layout.clone()));
    heap.fill(0);
    for (level, pictures) in std::iter::once(Ok(first)).chain(smaller).enumerate() {
        let pictures = pictures?;
        for layer in 0..pictures.layout().layers() {
            for (from, to) in pictures.layout().planes_of(layer, 0).iter().zip(sheet.planes_of(level, layer))
            {
                copy_plane((pictures.bytes(), pictures.caching()), from, &mut heap, &to, true);
            }
        }
    }
    Ok(Pixels::new(Memory::Pooled(heap), report))
}

pub(super) fn encode(commands: Vec<ReadCommands<'_>>, encoder: &mut wgpu::CommandEncoder) -> Vec<MapHandle> {
    commands.into_iter().map(|commands| commands.encode(encoder)).collect()
}
