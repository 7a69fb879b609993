//! The parts of a job that share one staging buffer, and so one mapping.

use super::job::Job;
use super::part::Part;
use crate::Result;
use crate::cpu::workers::Workers;
use crate::format::plane::bands;
use crate::gpu::recording::Recording;
use crate::plan::Plan;
use crate::plan::statistics::Statistics;
use crate::request::options::Route;
use crate::route::texels::fetched_bytes;
use crate::source::Source;

pub(super) struct Shipment {
    parts: Vec<Part>,
}

impl Shipment {
    /// The whole job as [compact](Part::compact) parts, in shipments of about `most_bytes`. There is at
    /// least one.
    pub fn split(job: &Job, most_bytes: u64) -> Vec<Self> {
        let plan = &job.plan;
        let bands_a_layer = u32::try_from(staged_bytes(job).div_ceil(most_bytes.max(1))).unwrap_or(u32::MAX);
        let most_rows = plan.rows().end.div_ceil(bands_a_layer.max(1));
        let (mut full, mut open) = (Vec::new(), Self { parts: Vec::new() });
        for layer in plan.layers() {
            for rows in bands(plan.rows(), most_rows, plan.row_granule()) {
                let part = Part::compact(job, layer, rows.clone(), open.bytes());
                if part.end <= most_bytes || open.parts.is_empty() {
                    open.parts.push(part);
                } else {
                    let next = Self { parts: vec![Part::compact(job, layer, rows, 0)] };
                    full.push(std::mem::replace(&mut open, next));
                }
            }
        }
        full.push(open);
        full
    }

    /// The whole job as parts that the device puts [in place](Part::in_place).
    pub fn in_place(job: &Job, offset: u64, mut free: u64) -> Self {
        let part = |layer| {
            let part = Part::in_place(job, layer, offset, free);
            free = part.end;
            part
        };
        Self { parts: job.plan.layers().map(part).collect() }
    }

    /// What its staging buffer must hold.
    pub fn bytes(&self) -> u64 {
        self.parts.last().map_or(0, |part| part.end)
    }

    /// As [`Part::record`].
    pub fn record(
        &self,
        recording: &mut Recording<'_>,
        source: &Source<'_>,
        plan: &Plan,
        staging: &wgpu::Buffer,
        elsewhere: Option<&wgpu::Buffer>,
    ) -> Result<()> {
        for layer in self.parts.chunk_by(|a, b| a.layer == b.layer) {
            recording.start_layer();
            layer.iter().try_for_each(|part| part.record(recording, source, plan, staging, elsewhere))?;
        }
        Ok(())
    }

    /// The statistics that the GPU found.
    pub fn statistics(&self, plan: &Plan, staged: &[u8]) -> Statistics {
        merged(plan, self.parts.iter().map(|part| part.statistics(plan, staged)))
    }

    /// As [`Part::is_finished`].
    pub fn is_finished(&self, job: &Job, staged: &[u8]) -> bool {
        matches!(&self.parts[..], [part] if part.is_finished(job, staged))
    }

    /// As [`Part::write`].
    pub fn write(
        &self,
        job: &Job,
        staged: &[u8],
        destination: &mut [u8],
        shift: i128,
        workers: &Workers,
    ) -> Statistics {
        merged(&job.plan, self.parts.iter().map(|part| part.write(job, staged, destination, shift, workers)))
    }
}

/// About what one layer takes in a staging buffer, as compact parts.
pub(super) fn staged_bytes(Job { plan, route, caps, .. }: &Job) -> u64 {
    match route {
        Route::Gpu => plan.layout.written_planes().iter().map(|plane| plane.compacted(0).end()).sum(),
        _ => fetched_bytes(caps, plan),
    }
}

fn merged(plan: &Plan, each: impl Iterator<Item = Statistics>) -> Statistics {
    let merge = |mut all: Statistics, more| {
        all.merge(&more);
        all
    };
    each.reduce(merge).unwrap_or_else(|| Statistics::empty(plan.statistics))
}
