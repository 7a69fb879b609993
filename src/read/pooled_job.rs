//! One job of a read into memory that the library allocates.

use std::sync::Arc;

use super::engine::Engine;
use super::job::Job;
use super::memory::Memory;
use super::pixels::Pixels;
use super::recycler::Home;
use super::report::Report;
use super::staging_batch::{StagingBatch, all_staged_bytes};
use crate::Result;
use crate::cpu::workers::Workers;
use crate::format::padding::PixelPlaces;
use crate::format::plane::{Plane, index};
use crate::gpu::commands::finished::ReadCommands;
use crate::gpu::commands::list::CommandList;
use crate::plan::statistics::Statistics;
use crate::request::options::Route;
use crate::source::Source;
use crate::staging::buffer::{MappedBuffers, Staging};
use crate::staging::pool::{Pool, zeros};

/// A job that is laid out in staging buffers, with nothing allocated yet.
pub(super) struct PooledJob {
    pub job: Job,
    /// There is at least one, and more only for a read that no single buffer holds.
    batches: Vec<StagingBatch>,
    /// The one staging buffer becomes the result. Otherwise the CPU writes that, in memory of the pool.
    is_in_place: bool,
    /// The request names its route.
    pub is_forced: bool,
}

impl PooledJob {
    pub fn new(job: Job, is_forced: bool) -> Result<Self> {
        let caps = job.caps;
        let (layout, fits) = (&job.plan.layout, |batch: &StagingBatch| {
            Staging::size_for(batch.bytes()) <= caps.max_buffer_bytes
        });
        let can_be_in_place = job.route != Route::Cpu && caps.can_stage(layout.size());
        if let Some(whole) =
            can_be_in_place.then(|| StagingBatch::in_place(&job, 0, layout.size())).filter(fits)
        {
            return Ok(Self { job, batches: vec![whole], is_in_place: true, is_forced });
        }
        caps.check_held_size("its texels", all_staged_bytes(&job))?;
        let mut batches = StagingBatch::split(&job, u64::MAX);
        if !batches.iter().all(fits) {
            batches = StagingBatch::split(&job, caps.staging_share());
        }
        Ok(Self { job, batches, is_in_place: false, is_forced })
    }

    /// The most pooled memory that it holds between being recorded and being dropped.
    pub fn footprint(&self, engine: &Engine) -> u64 {
        let written_here = (!self.is_in_place).then(|| self.job.plan.layout.size());
        let staged = self.batches.iter().map(|batch| Staging::size_for(batch.bytes()));
        staged.chain(written_here).map(|bytes| engine.pool().size_class(bytes)).sum()
    }

    pub fn bytes_mapped(&self) -> u64 {
        self.batches.iter().map(StagingBatch::bytes).sum()
    }

    /// Adds the commands that fill each of its staging buffers. `prepare` sees each list first.
    pub fn list_commands<'a>(
        &self,
        engine: &'a Engine,
        source: &Source<'_>,
        commands: &mut Vec<ReadCommands<'a>>,
        mut prepare: impl FnMut(&mut CommandList<'a>) -> Result<()>,
    ) -> Result<()> {
        for batch in &self.batches {
            let mut list = engine.command_list(self.job.caps, batch.bytes())?;
            prepare(&mut list)?;
            commands.push(self.list_batch(list, source, batch)?);
        }
        Ok(())
    }

    fn list_batch<'a>(
        &self,
        mut list: CommandList<'a>,
        source: &Source<'_>,
        batch: &StagingBatch,
    ) -> Result<ReadCommands<'a>> {
        let plan = &self.job.plan;
        let (staging, all) = (list.staging_buffer(), 0..plan.layout.size());
        if self.is_in_place && self.layers_may_share_words() {
            // A layer is merged into the word that it shares with the next, and a staging buffer cannot be
            // read on the device. So the layers are assembled in scratch.
            let layers = list.scratch_buffer(all.end)?;
            list.clear(&layers.buffer, all.clone());
            batch.list_commands(&mut list, source, plan, Some(&layers.buffer))?;
            list.copy(&layers.buffer, all, &staging, 0);
        } else if self.is_in_place && !plan.layout.is_dense() {
            let places = PixelPlaces::of(&plan.layout);
            list.with_zeroed_padding(places, |list| batch.list_commands(list, source, plan, None))?;
        } else {
            batch.list_commands(&mut list, source, plan, None)?;
        }
        list.finish()
    }

    fn layers_may_share_words(&self) -> bool {
        let layout = &self.job.plan.layout;
        layout.layers() > 1
            && !(layout.layer_stride().is_multiple_of(4)
                && layout.written_planes().iter().all(Plane::starts_on_words))
    }

    /// With a `home`, a result that the CPU writes goes to ordinary memory from there, which spares the copy that would
    /// move it there.
    pub fn finish(
        self,
        buffers: &mut MappedBuffers,
        pool: &Arc<Pool>,
        workers: &Workers,
        home: Option<Home>,
    ) -> Result<Pixels> {
        let bytes_mapped = self.bytes_mapped();
        let Self { job, batches, is_in_place, is_forced } = self;
        let (plan, first) = (&job.plan, buffers.open_next()?);
        // Whoever forces the CPU route counts on a result that is not the device's memory.
        let is_finished = |only: &StagingBatch| is_in_place || (!is_forced && only.is_finished(&job, &first));
        let (statistics, memory) = match &batches[..] {
            [only] if is_finished(only) => (only.statistics(&job, &first), Memory::Mapped(first.into())),
            _ => {
                let mut statistics = Statistics::empty(plan.statistics);
                let opened = std::iter::once(Ok(first)).chain(std::iter::repeat_with(|| buffers.open_next()));
                let write = |result: &mut [u8]| {
                    if !plan.layout.is_dense() {
                        PixelPlaces::of(&plan.layout).zero_padding(result);
                    }
                    batches.iter().zip(opened).try_for_each(|(batch, staged)| {
                        staged.map(|staged| statistics.merge(&batch.write(&job, &staged, result, 0, workers)))
                    })
                };
                let size = plan.layout.size();
                let memory = if let Some(home) = home {
                    let mut block = home.take(index(size)).map_or_else(|| zeros(size), Ok)?;
                    write(&mut block)?;
                    Memory::owning(block, home)
                } else {
                    let mut heap = pool.heap(size)?;
                    write(&mut heap)?;
                    Memory::Pooled(heap)
                };
                (statistics, memory)
            }
        };
        Ok(Pixels::new(memory, Report::new(job, bytes_mapped, statistics)))
    }
}
