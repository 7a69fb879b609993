//! The bands of a job that share one staging buffer, and so one mapping.

use std::ops::Range;

use super::job::Job;
use super::row_band::RowBand;
use crate::Result;
use crate::cpu::workers::Workers;
use crate::format::plane::{Plane, bands_within};
use crate::gpu::commands::list::CommandList;
use crate::gpu::passes::runs::can_dispatch_run;
use crate::plan::Plan;
use crate::plan::layer_run::LayerRun;
use crate::plan::statistics::Statistics;
use crate::request::options::Route;
use crate::route::texels::{all_fetched_bytes, can_extract_run, fetched_bytes};
use crate::source::Source;

pub(super) struct StagingBatch {
    bands: Vec<RowBand>,
}

impl StagingBatch {
    /// The whole job as [compact](RowBand::compact) bands, in batches of about `most_bytes`. There is at
    /// least one.
    pub fn split(job: &Job, most_bytes: u64) -> Vec<Self> {
        let Job { plan, caps, .. } = job;
        let bytes_of = |rows: &Range<u32>| staged_bytes(job, LayerRun::SINGLE, rows);
        // Neighbouring bands of a filter share rows. Twice the least band keeps those to half of the work.
        let least = bytes_of(&(0..plan.rows().end.min(1)));
        let most_a_band = most_bytes.max(caps.staging_share().min(2 * least));
        let bands = bands_within(plan.rows(), u32::MAX, plan.row_granule(), most_a_band, bytes_of);
        let is_possible = |run| match job.route {
            Route::Gpu => can_dispatch_run(caps, plan, run, bytes_of(&plan.rows())),
            _ => can_extract_run(caps, plan, run),
        };
        let runs = plan.runs(|run| {
            bands.len() == 1 && staged_bytes(job, run, &plan.rows()) <= most_bytes && is_possible(run)
        });
        let (mut full, mut open) = (Vec::new(), Self { bands: Vec::new() });
        for layers in runs {
            for rows in &bands {
                let band = RowBand::compact(job, layers.clone(), rows.clone(), open.bytes());
                if band.end <= most_bytes || open.bands.is_empty() {
                    open.bands.push(band);
                } else {
                    let next = Self { bands: vec![RowBand::compact(job, layers.clone(), rows.clone(), 0)] };
                    full.push(std::mem::replace(&mut open, next));
                }
            }
        }
        full.push(open);
        full
    }

    /// The whole job as bands that the device puts [in place](RowBand::in_place).
    pub fn in_place(job: &Job, offset: u64, mut free: u64) -> Self {
        let Job { plan, caps, route, .. } = job;
        let runs = plan.runs(|run| {
            *route == Route::Gpu && can_dispatch_run(caps, plan, run, plan.layout.layer_stride())
        });
        let band = |layers| {
            let band = RowBand::in_place(job, layers, offset, free);
            free = band.end;
            band
        };
        Self { bands: runs.into_iter().map(band).collect() }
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
        let staging = list.staging_buffer();
        let runs: Vec<_> = self.bands.chunk_by(|a, b| a.layers == b.layers).collect();
        list.interleave(runs.into_iter(), |list, bands| {
            bands.iter().try_for_each(|band| band.list_commands(list, source, plan, &staging, elsewhere))?;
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

/// About what some rows of each layer of a run take in a staging buffer, as a compact band.
fn staged_bytes(Job { plan, route, caps, .. }: &Job, run: LayerRun, rows: &Range<u32>) -> u64 {
    match route {
        _ if rows.is_empty() => 0,
        Route::Gpu => {
            let bytes_of = |plane: &Plane| plane.band(rows).compacted(0).end().next_multiple_of(4);
            plan.layout.written_planes().iter().map(bytes_of).sum::<u64>() * u64::from(run.length)
        }
        _ => {
            let fetched = plan.fetched_rows(rows);
            fetched_bytes(caps, plan, run, fetched.end - fetched.start)
        }
    }
}

/// About what all the compact bands of a job take.
pub(super) fn all_staged_bytes(job @ Job { plan, route, caps, .. }: &Job) -> u64 {
    if *route != Route::Gpu && plan.image.tiles.is_some() && !plan.rows().is_empty() {
        return all_fetched_bytes(caps, plan);
    }
    staged_bytes(job, LayerRun::SINGLE, &plan.rows()) * u64::from(plan.layout.layers())
}

fn merged(plan: &Plan, each: impl Iterator<Item = Statistics>) -> Statistics {
    let merge = |mut all: Statistics, more| {
        all.merge(&more);
        all
    };
    each.reduce(merge).unwrap_or_else(|| Statistics::empty(plan.statistics))
}
