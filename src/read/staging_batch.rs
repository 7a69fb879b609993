//! The bands of a job that share one staging buffer, and so one mapping.

use std::ops::Range;

use super::job::Job;
use super::row_band::RowBand;
use crate::Result;
use crate::cpu::workers::Workers;
use crate::format::plane::bands_within;
use crate::gpu::commands::list::CommandList;
use crate::plan::Plan;
use crate::plan::statistics::Statistics;
use crate::request::options::Route;
use crate::route::texels::fetched_bytes;
use crate::source::Source;

pub(super) struct StagingBatch {
    bands: Vec<RowBand>,
}

impl StagingBatch {
    /// The whole job as [compact](RowBand::compact) bands, in batches of about `most_bytes`. There is at
    /// least one.
    pub fn split(job: &Job, most_bytes: u64) -> Vec<Self> {
        let plan = &job.plan;
        // Neighbouring bands of a filter share rows. Twice the least band keeps those to half of the work.
        let least = staged_bytes(job, &(0..plan.rows().end.min(1)));
        let most_a_band = most_bytes.max(job.caps.staging_share().min(2 * least));
        let bands = bands_within(plan.rows(), u32::MAX, plan.row_granule(), most_a_band, |rows| {
            staged_bytes(job, rows)
        });
        let (mut full, mut open) = (Vec::new(), Self { bands: Vec::new() });
        for layer in plan.layers() {
            for rows in &bands {
                let band = RowBand::compact(job, layer, rows.clone(), open.bytes());
                if band.end <= most_bytes || open.bands.is_empty() {
                    open.bands.push(band);
                } else {
                    let next = Self { bands: vec![RowBand::compact(job, layer, rows.clone(), 0)] };
                    full.push(std::mem::replace(&mut open, next));
                }
            }
        }
        full.push(open);
        full
    }

    /// The whole job as bands that the device puts [in place](RowBand::in_place).
    pub fn in_place(job: &Job, offset: u64, mut free: u64) -> Self {
        let band = |layer| {
            let band = RowBand::in_place(job, layer, offset, free);
            free = band.end;
            band
        };
        Self { bands: job.plan.layers().map(band).collect() }
    }

    /// What its staging buffer must hold.
    pub fn bytes(&self) -> u64 {
        self.bands.last().map_or(0, |band| band.end)
    }

    /// Lists the commands that fill the list's staging buffer. Finished pixels go to `elsewhere` instead, if there
    /// is such a buffer.
    pub fn list_commands(
        &self,
        list: &mut CommandList<'_>,
        source: &Source<'_>,
        plan: &Plan,
        elsewhere: Option<&wgpu::Buffer>,
    ) -> Result<()> {
        if RowBand::list_as_rows(&self.bands, list, source, plan, elsewhere)? {
            return Ok(());
        }
        let staging = list.staging_buffer();
        let layers: Vec<_> = self.bands.chunk_by(|a, b| a.layer == b.layer).collect();
        list.interleave(layers.into_iter(), |list, layer| {
            layer.iter().try_for_each(|band| band.list_commands(list, source, plan, &staging, elsewhere))?;
            list.forget_images();
            Ok(())
        })
    }

    /// The statistics that the GPU found.
    pub fn statistics(&self, job: &Job, staged: &[u8]) -> Statistics {
        merged(&job.plan, self.bands.iter().map(|band| band.statistics(job, staged)))
    }

    /// As [`RowBand::is_finished`].
    pub fn is_finished(&self, job: &Job, staged: &[u8]) -> bool {
        matches!(&self.bands[..], [band] if band.is_finished(job, staged))
    }

    /// As [`RowBand::write`].
    pub fn write(
        &self,
        job: &Job,
        staged: &[u8],
        destination: &mut [u8],
        shift: i128,
        workers: &Workers,
    ) -> Statistics {
        merged(&job.plan, self.bands.iter().map(|band| band.write(job, staged, destination, shift, workers)))
    }
}

/// About what some rows of one layer take in a staging buffer, as a compact band.
pub(super) fn staged_bytes(Job { plan, route, caps, .. }: &Job, rows: &Range<u32>) -> u64 {
    match route {
        _ if rows.is_empty() => 0,
        Route::Gpu => {
            plan.layout.written_planes().iter().map(|plane| plane.band(rows).compacted(0).end()).sum()
        }
        _ => fetched_bytes(caps, plan, plan.fetched_rows(rows).len() as u64),
    }
}

fn merged(plan: &Plan, each: impl Iterator<Item = Statistics>) -> Statistics {
    let merge = |mut all: Statistics, more| {
        all.merge(&more);
        all
    };
    each.reduce(merge).unwrap_or_else(|| Statistics::empty(plan.statistics))
}
