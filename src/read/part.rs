//! Some rows of a job, on their way through a staging buffer to host memory.

use std::ops::Range;

use super::job::Job;
use crate::cpu::workers::Workers;
use crate::device::caps::Caps;
use crate::format::plane::{Plane, indices};
use crate::gpu::deliver::Target;
use crate::gpu::recording::Recording;
use crate::gpu::texels::Texels;
use crate::plan::Plan;
use crate::plan::statistics::Statistics;
use crate::request::options::Route;
use crate::source::Source;
use crate::{Result, cpu, gpu};

pub(super) struct Part {
    rows: Range<u32>,
    contents: Contents,
    /// The first byte of the staging buffer that it leaves free.
    pub end: u64,
}

/// What a part puts in the staging buffer.
enum Contents {
    Nothing,
    /// Texels for the CPU to pack: those of each sample, then the stencil's.
    Raw {
        samples: Vec<Texels>,
        stencil: Option<Texels>,
    },
    /// What the GPU has packed.
    Packed {
        planes: Vec<Plane>,
        statistics: Option<Range<u64>>,
    },
}

impl Part {
    /// Lays the part out from byte `free` on, as tightly as its route allows.
    pub fn new(caps: &Caps, job: &Job, rows: Range<u32>, mut free: u64) -> Self {
        let plan = &job.plan;
        if rows.is_empty() {
            return Self { rows, contents: Contents::Nothing, end: free };
        }
        if job.route == Route::Gpu {
            let compact = |plane: &Plane| {
                let plane = plane.band(&rows).compacted(free.next_multiple_of(4));
                free = plane.end();
                plane
            };
            let planes = job.planes_at(0).iter().map(compact).collect();
            return Self::packed(plan, rows, planes, free);
        }
        let area = plan.area_of(&plan.fetched_rows(&rows));
        let mut lay_out = |image, sample| {
            let texels = Texels::new(caps, image, area, sample, free);
            free = texels.plane.end();
            texels
        };
        let samples = plan.samples().map(|sample| lay_out(&plan.image, sample)).collect();
        let stencil = plan.stencil.as_ref().map(|(image, _)| lay_out(image, plan.samples().start));
        Self { rows, contents: Contents::Raw { samples, stencil }, end: free }
    }

    /// The GPU packs into `planes`, and leaves the statistics from byte `free` on.
    pub fn packed(plan: &Plan, rows: Range<u32>, planes: Vec<Plane>, free: u64) -> Self {
        if rows.is_empty() {
            return Self { rows, contents: Contents::Nothing, end: free };
        }
        let start = free.next_multiple_of(4);
        let statistics =
            plan.statistics.any().then(|| start..start + gpu::statistics::bytes(plan.statistics));
        Self {
            rows,
            end: statistics.as_ref().map_or(free, |bytes| bytes.end),
            contents: Contents::Packed { planes, statistics },
        }
    }

    pub fn gather(
        &self,
        recording: &mut Recording<'_>,
        source: &Source<'_>,
        plan: &Plan,
        staging: &wgpu::Buffer,
    ) -> Result<()> {
        self.gather_into(recording, source, plan, staging, None)
    }

    /// Packed pixels go to `elsewhere`, if there is such a buffer.
    pub fn gather_into(
        &self,
        recording: &mut Recording<'_>,
        source: &Source<'_>,
        plan: &Plan,
        staging: &wgpu::Buffer,
        elsewhere: Option<&wgpu::Buffer>,
    ) -> Result<()> {
        match &self.contents {
            Contents::Nothing => Ok(()),
            Contents::Raw { samples, stencil } => {
                samples.iter().chain(stencil).try_for_each(|texels| texels.record(recording, source, staging))
            }
            Contents::Packed { planes, statistics } => {
                let (buffer, padding_is_free) = (elsewhere.unwrap_or(staging), elsewhere.is_none());
                let target =
                    (!planes.is_empty()).then(|| Target { buffer, planes: planes.clone(), padding_is_free });
                let statistics = statistics.as_ref().map(|bytes| (staging, bytes.start));
                gpu::passes::record(recording, source, plan, self.rows.clone(), target, statistics)
            }
        }
    }

    /// The statistics that the GPU gathered.
    pub fn statistics(&self, plan: &Plan, staged: &[u8]) -> Statistics {
        match &self.contents {
            Contents::Packed { statistics: Some(bytes), .. } => {
                gpu::statistics::decode(plan.statistics, &staged[indices(bytes.clone())])
            }
            _ => Statistics::empty(plan.statistics),
        }
    }

    /// Writes its rows of `planes`, which lie in `destination`.
    pub fn write(
        &self,
        plan: &Plan,
        staged: &[u8],
        destination: &mut [u8],
        planes: &[Plane],
        workers: &Workers,
    ) -> Statistics {
        let places: Vec<_> = planes.iter().map(|plane| plane.band(&self.rows)).collect();
        match &self.contents {
            Contents::Nothing => {}
            Contents::Raw { samples, stencil } => {
                let source = cpu::fetch::RawTexels {
                    bytes: staged,
                    samples: &samples.iter().map(|texels| texels.plane).collect::<Vec<_>>(),
                    stencil: stencil.as_ref().map(|texels| texels.plane),
                    rows: plan.fetched_rows(&self.rows),
                    bottom_up: plan.is_bottom_up(),
                };
                return cpu::pack(plan, &source, self.rows.clone(), destination, &places, workers);
            }
            Contents::Packed { planes, .. } => {
                for (from, to) in planes.iter().zip(&places) {
                    cpu::place::copy_plane(staged, from, destination, to, !plan.layout.store.lsb_first);
                }
            }
        }
        self.statistics(plan, staged)
    }
}
