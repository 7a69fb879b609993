//! Some rows of one layer of a job, or all rows of a run of layers, on their way through a staging buffer to the caller.

use std::ops::Range;

use super::job::Job;
use crate::cpu::raw::RawTexels;
use crate::cpu::workers::Workers;
use crate::format::plane::{Plane, indices, span};
use crate::gpu::commands::list::CommandList;
use crate::gpu::passes::output_rows::{OutputRows, Padding};
use crate::plan::Plan;
use crate::plan::description::Image;
use crate::plan::statistics::Statistics;
use crate::request::options::Route;
use crate::route::caps::Caching;
use crate::route::texels::Texels;
use crate::source::Source;
use crate::{Result, cpu, gpu};

pub(super) struct RowBand {
    /// One of the plan's [runs](Plan::runs).
    pub layers: Range<u32>,
    rows: Range<u32>,
    contents: Contents,
    /// The first byte of the staging buffer that it leaves free.
    pub end: u64,
}

/// What the device makes for a band.
enum Contents {
    Nothing,
    /// Texels for the CPU to pack: those of each sample, then the stencil's.
    Raw {
        samples: Vec<Texels>,
        stencil: Option<Texels>,
    },
    /// Texels whose bytes are the wanted pixels, copied straight to their place in the result.
    Copied(Texels),
    /// What the GPU has packed.
    Packed {
        rows: PackedRows,
        statistics: Option<Range<u64>>,
    },
}

/// Where the GPU puts a band's pixels.
struct PackedRows {
    /// The planes of the band's first layer.
    planes: Vec<Plane>,
    layer_stride: u64,
    /// What lies between the rows, if they go to the staging buffer.
    padding: Padding,
}

impl RowBand {
    /// Rows that [`write`](Self::write) will put in their place. They lie in the staging buffer from
    /// byte `free` on, as tightly as their route allows.
    pub fn compact(job: &Job, layers: Range<u32>, rows: Range<u32>, mut free: u64) -> Self {
        let (plan, run) = (&job.plan, job.plan.run_of(layers.end - layers.start));
        if rows.is_empty() {
            return Self { layers, rows, contents: Contents::Nothing, end: free };
        }
        if job.route == Route::Gpu {
            let compact = |plane: &Plane| {
                let plane = plane.band(&rows).compacted(free.next_multiple_of(4));
                free = plane.end();
                plane
            };
            let planes: Vec<_> = plan.layout.written_planes().iter().map(compact).collect();
            let layer_stride = span(&planes).end.next_multiple_of(4) - span(&planes).start;
            free += u64::from(run.length - 1) * layer_stride;
            return Self::packed(
                plan,
                layers,
                rows,
                PackedRows { planes, layer_stride, padding: Padding::Compact },
                free,
            );
        }
        let area = plan.area_in_layer(layers.start, plan.area_of(&plan.fetched_rows(&rows)));
        let mut lay_out = |image: &Image, sample| {
            let texels = Texels::of_run(&job.caps, &image.in_layer(layers.start), (run, area), sample, free);
            let texels = if job.copies_row_by_row { texels.unpadded() } else { texels };
            free = texels.end();
            texels
        };
        let samples = plan.samples().map(|sample| lay_out(&plan.image, sample)).collect();
        let stencil = plan.stencil.as_ref().map(|(image, _)| lay_out(image, plan.samples().start));
        Self { layers, rows, contents: Contents::Raw { samples, stencil }, end: free }
    }

    /// All the rows of a copy or a GPU job, which the device puts in a destination that starts at
    /// `offset`. Any statistics lie in the staging buffer from byte `free` on. A copy takes a single layer.
    pub fn in_place(job: &Job, layers: Range<u32>, offset: u64, free: u64) -> Self {
        let (plan, rows) = (&job.plan, job.plan.rows());
        if job.route == Route::Gpu && !rows.is_empty() {
            let (planes, layer_stride) =
                (plan.layout.planes_of(layers.start, offset), plan.layout.layer_stride());
            return Self::packed(
                plan,
                layers,
                rows,
                PackedRows { planes, layer_stride, padding: Padding::Zeros },
                free,
            );
        }
        let contents = Texels::in_place(&job.caps, plan, layers.start, offset)
            .map_or(Contents::Nothing, Contents::Copied);
        Self { layers, rows, contents, end: free }
    }

    fn packed(plan: &Plan, layers: Range<u32>, rows: Range<u32>, packed: PackedRows, free: u64) -> Self {
        let start = free.next_multiple_of(4);
        let statistics =
            plan.statistics.any().then(|| start..start + gpu::shader::statistics::bytes(plan.statistics));
        Self {
            layers,
            rows,
            end: statistics.as_ref().map_or(free, |bytes| bytes.end),
            contents: Contents::Packed { rows: packed, statistics },
        }
    }

    /// Lists its commands. Finished pixels go to `elsewhere` if there is such a buffer, and all else to
    /// `staging`.
    pub fn list_commands(
        &self,
        list: &mut CommandList<'_>,
        source: &Source<'_>,
        plan: &Plan,
        staging: &wgpu::Buffer,
        elsewhere: Option<&wgpu::Buffer>,
    ) -> Result<()> {
        let buffer = elsewhere.unwrap_or(staging);
        match &self.contents {
            Contents::Nothing => Ok(()),
            Contents::Raw { samples, stencil } => samples
                .iter()
                .chain(stencil)
                .try_for_each(|texels| gpu::passes::list_extraction(list, source, texels, staging)),
            Contents::Copied(texels) => {
                list.note_written(buffer, texels.plane.filled_bytes());
                gpu::passes::list_extraction(list, source, texels, buffer)
            }
            Contents::Packed { rows: PackedRows { planes, layer_stride, padding }, statistics } => {
                let plan = plan.in_layers(&self.layers);
                let target = (!planes.is_empty()).then(|| OutputRows {
                    buffer,
                    planes: planes.clone(),
                    layers: plan.run.length,
                    layer_stride: if plan.run.is_single() { 0 } else { *layer_stride },
                    padding: elsewhere.map_or(*padding, |_| Padding::Kept),
                });
                let statistics = statistics.as_ref().map(|bytes| (staging, bytes.start));
                gpu::passes::list_passes(list, source, &plan, self.rows.clone(), target, statistics)
            }
        }
    }

    /// The statistics that the GPU found.
    pub fn statistics(&self, Job { plan, caps, .. }: &Job, staged: &[u8]) -> Statistics {
        match &self.contents {
            Contents::Packed { statistics: Some(bytes), .. } => {
                let totals = caps.mapped_memory().cached(&staged[indices(bytes.clone())]);
                gpu::shader::statistics::decode(plan, &totals).in_layer(self.layers.start)
            }
            _ => Statistics::empty(plan.statistics),
        }
    }

    /// Whether its staged texels are the whole result already, just as they lie.
    pub fn is_finished(&self, Job { plan, caps, .. }: &Job, staged: &[u8]) -> bool {
        let (Contents::Raw { samples, .. }, layout) = (&self.contents, &plan.layout) else { return false };
        let lie_in_place = layout.planes() == [samples[0].plane] && layout.is_dense() && !plan.is_bottom_up();
        lie_in_place
            && layout.layers() == 1
            && caps.mapped_memory() == Caching::Cached
            && cpu::would_keep(plan, &staged[indices(0..layout.size())])
    }

    /// Writes a [compact](Self::compact) band's rows to their place. The layout starts `shift` bytes into
    /// `destination`, or before it.
    pub fn write(
        &self,
        job: &Job,
        staged: &[u8],
        destination: &mut [u8],
        shift: i128,
        workers: &Workers,
    ) -> Statistics {
        let (plan, caching) = (&job.plan, job.caps.mapped_memory());
        let place = |plane: &Plane| {
            let offset = u64::try_from(i128::from(plane.offset) + shift).unwrap_or(0);
            Plane { offset, ..*plane }.band(&self.rows)
        };
        let places =
            |nth| Vec::from_iter(plan.layout.planes_of(self.layers.start + nth, 0).iter().map(place));
        let run = plan.run_of(self.layers.end - self.layers.start);
        match &self.contents {
            Contents::Nothing | Contents::Copied(_) => {}
            Contents::Raw { samples, stencil } => {
                let fetched_rows = plan.fetched_rows(&self.rows);
                let layer = |nth| {
                    let plane =
                        |texels: &Texels| texels.plane_of_layer((run, plan.area_of(&fetched_rows)), nth);
                    let texels = RawTexels {
                        bytes: staged.into(),
                        samples: samples.iter().map(plane).collect(),
                        stencil: stencil.as_ref().map(plane),
                        rows: fetched_rows.clone(),
                        bottom_up: plan.is_bottom_up(),
                        caching,
                    };
                    (texels, places(nth))
                };
                let layers = Vec::from_iter((0..run.length).map(layer));
                return cpu::pack_layers(plan, &layers, self.rows.clone(), destination, workers)
                    .in_layer(self.layers.start);
            }
            Contents::Packed { rows: PackedRows { planes, layer_stride, .. }, .. } => {
                for nth in 0..run.length {
                    for (from, to) in planes.iter().zip(places(nth)) {
                        let from = from.moved_by(u64::from(nth) * layer_stride);
                        cpu::place::copy_plane(
                            (staged, caching),
                            &from,
                            destination,
                            &to,
                            !plan.layout.store.lsb_first,
                        );
                    }
                }
            }
        }
        self.statistics(job, staged)
    }
}
