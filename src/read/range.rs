//! Finds the range that an inspection stretches over, ahead of its pictures and without a wait.
//!
//! Each level's summary is a job of its own. On the CPU route it is finished first, and the pictures are packed with what
//! it found. On the GPU route all summaries add to one buffer, which the pictures' shaders read.

use std::sync::Arc;

use super::engine::Engine;
use super::job::Job;
use super::pooled_job::PooledJob;
use crate::Result;
use crate::cpu::workers::Workers;
use crate::gpu::commands::finished::ReadCommands;
use crate::gpu::commands::resource::Binding;
use crate::gpu::shader::statistics::SUMMARY_BYTES;
use crate::plan::summary::Summary;
use crate::request::options::Route;
use crate::source::Source;
use crate::staging::buffer::MappedBuffers;
use crate::staging::pool::{BufferLease, Pool};

/// The summaries that find an inspection's range. Any other read has none, and nor has an inspection whose range is
/// given.
pub(super) struct RangeRead(Vec<PooledJob>);

/// The buffer that the device leaves the range in. It must be kept while the commands that read it are listed.
pub(super) struct FoundRange(BufferLease);

impl FoundRange {
    pub fn binding(&self) -> Binding {
        Binding { buffer: self.0.buffer.clone(), bytes: 0..SUMMARY_BYTES }
    }
}

impl RangeRead {
    pub fn new<'a>(pictures: impl IntoIterator<Item = &'a Job>) -> Result<Self> {
        let jobs = pictures.into_iter().filter_map(|picture| picture.range_job().transpose());
        jobs.map(|job| PooledJob::new(job?, true)).collect::<Result<_>>().map(Self)
    }

    pub fn footprint(&self, engine: &Engine) -> u64 {
        self.0.iter().map(|job| job.footprint(engine)).sum()
    }

    pub fn bytes_mapped(&self) -> u64 {
        self.0.iter().map(PooledJob::bytes_mapped).sum()
    }

    pub fn list_commands<'a>(
        &self,
        engine: &'a Engine,
        source: &Source<'_>,
        commands: &mut Vec<ReadCommands<'a>>,
    ) -> Result<Option<FoundRange>> {
        let mut found = None;
        for summary in &self.0 {
            summary.list_commands(engine, source, commands, |list| {
                if found.is_none() && summary.job.route == Route::Gpu {
                    let lease = list.scratch_buffer(SUMMARY_BYTES)?;
                    list.clear(&lease.buffer, 0..SUMMARY_BYTES);
                    found = Some(FoundRange(lease));
                }
                list.range = found.as_ref().map(FoundRange::binding);
                Ok(())
            })?;
        }
        Ok(found)
    }

    pub fn finish(
        self,
        buffers: &mut MappedBuffers,
        pool: &Arc<Pool>,
        workers: &Workers,
    ) -> Result<Option<[f32; 2]>> {
        let mut all = None;
        for job in self.0 {
            let finished = job.finish(buffers, pool, workers, None)?;
            finished
                .report()
                .summary()
                .into_iter()
                .for_each(|more| all.get_or_insert(Summary::empty(1)).merge(more));
        }
        Ok(all.as_ref().map(Summary::range))
    }
}
