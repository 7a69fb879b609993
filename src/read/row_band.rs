//! Some rows of one layer of a job, on their way through a staging buffer to the caller.

use std::ops::Range;

use super::job::Job;
use crate::cpu::raw::RawTexels;
use crate::cpu::workers::Workers;
use crate::format::plane::{Plane, indices};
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
    pub layer: u32,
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
        planes: Vec<Plane>,
        /// What lies between the rows, if they go to the staging buffer.
        padding: Padding,
        statistics: Option<Range<u64>>,
    },
}

impl RowBand {
    /// Rows that [`write`](Self::write) will put in their place. They lie in the staging buffer from
    /// byte `free` on, as tightly as their route allows.
    pub fn compact(job: &Job, layer: u32, rows: Range<u32>, mut free: u64) -> Self {
        let plan = &job.plan;
        if rows.is_empty() {
            return Self { layer, rows, contents: Contents::Nothing, end: free };
        }
        if job.route == Route::Gpu {
            let compact = |plane: &Plane| {
                let plane = plane.band(&rows).compacted(free.next_multiple_of(4));
                free = plane.end();
                plane
            };
            let planes = plan.layout.written_planes().iter().map(compact).collect();
            return Self::packed(plan, layer, rows, (planes, Padding::Compact), free);
        }
        let area = plan.area_of(&plan.fetched_rows(&rows));
        let mut lay_out = |image: &Image, sample| {
            let texels = Texels::new(&job.caps, &image.in_layer(layer), area, sample, free);
            let texels = if job.copies_row_by_row { texels.unpadded() } else { texels };
            free = texels.end();
            texels
        };
        let samples = plan.samples().map(|sample| lay_out(&plan.image, sample)).collect();
        let stencil = plan.stencil.as_ref().map(|(image, _)| lay_out(image, plan.samples().start));
        Self { layer, rows, contents: Contents::Raw { samples, stencil }, end: free }
    }

    /// All the rows of a copy or a GPU job, which the device puts in a destination that starts at
    /// `offset`. Any statistics lie in the staging buffer from byte `free` on.
    pub fn in_place(job: &Job, layer: u32, offset: u64, free: u64) -> Self {
        let (plan, rows) = (&job.plan, job.plan.rows());
        if job.route == Route::Gpu && !rows.is_empty() {
            return Self::packed(
                plan,
                layer,
                rows,
                (plan.layout.planes_of(layer, offset), Padding::Zeros),
                free,
            );
        }
        let contents =
            Texels::in_place(&job.caps, plan, layer, offset).map_or(Contents::Nothing, Contents::Copied);
        Self { layer, rows, contents, end: free }
    }

    fn packed(
        plan: &Plan,
        layer: u32,
        rows: Range<u32>,
        (planes, padding): (Vec<Plane>, Padding),
        free: u64,
    ) -> Self {
        let start = free.next_multiple_of(4);
        let statistics =
            plan.statistics.any().then(|| start..start + gpu::shader::statistics::bytes(plan.statistics));
        Self {
            layer,
            rows,
            end: statistics.as_ref().map_or(free, |bytes| bytes.end),
            contents: Contents::Packed { planes, padding, statistics },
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
            Contents::Packed { planes, padding, statistics } => {
                let target = (!planes.is_empty()).then(|| OutputRows {
                    buffer,
                    planes: planes.clone(),
                    padding: elsewhere.map_or(*padding, |_| Padding::Kept),
                });
                let statistics = statistics.as_ref().map(|bytes| (staging, bytes.start));
                gpu::passes::list_passes(
                    list,
                    source,
                    &plan.in_layer(self.layer),
                    self.rows.clone(),
                    target,
                    statistics,
                )
            }
        }
    }

    /// Its pixels as a single row, if they are a whole layer that the GPU packs with no gap.
    fn run(&self, plan: &Plan) -> Option<(Plane, Padding)> {
        let Contents::Packed { planes, padding, statistics: None } = &self.contents else { return None };
        let [plane] = planes[..] else { return None };
        let run = Plane { row_bits: plane.row_bits * u64::from(plane.rows), rows: 1, ..plane };
        (self.rows == plan.rows() && plane.is_dense()).then_some((run, *padding))
    }

    /// Lists the commands of all these bands at once, if they are layers that can be the rows of one image. Tells
    /// whether they are.
    pub fn list_as_rows(
        bands: &[Self],
        list: &mut CommandList<'_>,
        source: &Source<'_>,
        plan: &Plan,
        elsewhere: Option<&wgpu::Buffer>,
    ) -> Result<bool> {
        let Some((plan, plane, padding)) = Self::as_rows(bands, plan) else { return Ok(false) };
        if !gpu::passes::reaches_all_layers(&list.caps, &plan) {
            return Ok(false);
        }
        let (staging, padding) = (list.staging_buffer(), elsewhere.map_or(padding, |_| Padding::Kept));
        let target = OutputRows { buffer: elsewhere.unwrap_or(&staging), planes: vec![plane], padding };
        gpu::passes::list_passes(list, source, &plan, plan.rows(), Some(target), None).map(|()| true)
    }

    fn as_rows(bands: &[Self], plan: &Plan) -> Option<(Plan, Plane, Padding)> {
        let [first, second, ..] = bands else { return None };
        let rows = u32::try_from(bands.len()).ok()?;
        let as_rows = plan.in_layer(first.layer).with_layers_as_rows(rows)?;
        let (run, padding) = first.run(plan)?;
        let plane = Plane { stride: second.run(plan)?.0.offset - run.offset, rows, ..run };
        let lies_in_row = |(row, band): (u32, &Self)| {
            band.run(plan).is_some_and(|(run, _)| run.offset == plane.row(row).start)
        };
        (0..).zip(bands).all(lies_in_row).then_some((as_rows, plane, padding))
    }

    /// The statistics that the GPU found.
    pub fn statistics(&self, Job { plan, caps, .. }: &Job, staged: &[u8]) -> Statistics {
        match &self.contents {
            Contents::Packed { statistics: Some(bytes), .. } => {
                let totals = caps.mapped_memory().cached(&staged[indices(bytes.clone())]);
                gpu::shader::statistics::decode(plan, &totals).in_layer(self.layer)
            }
            _ => Statistics::empty(plan.statistics),
        }
    }

    /// Whether its staged texels are the whole result already, just as they lie.
    pub fn is_finished(&self, Job { plan, caps, .. }: &Job, staged: &[u8]) -> bool {
        let (Contents::Raw { samples, .. }, layout) = (&self.contents, &plan.layout) else { return false };
        let lie_in_place = layout.planes() == [samples[0].plane] && layout.is_dense() && !plan.is_bottom_up();
        lie_in_place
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
        let places: Vec<_> = plan.layout.planes_of(self.layer, 0).iter().map(place).collect();
        match &self.contents {
            Contents::Nothing | Contents::Copied(_) => {}
            Contents::Raw { samples, stencil } => {
                let texels = RawTexels {
                    bytes: staged.into(),
                    samples: samples.iter().map(|texels| texels.plane).collect(),
                    stencil: stencil.as_ref().map(|texels| texels.plane),
                    rows: plan.fetched_rows(&self.rows),
                    bottom_up: plan.is_bottom_up(),
                    caching,
                };
                return cpu::pack(plan, &texels, self.rows.clone(), destination, &places, workers)
                    .in_layer(self.layer);
            }
            Contents::Packed { planes, .. } => {
                for (from, to) in planes.iter().zip(&places) {
                    cpu::place::copy_plane(
                        (staged, caching),
                        from,
                        destination,
                        to,
                        !plan.layout.store.lsb_first,
                    );
                }
            }
        }
        self.statistics(job, staged)
    }
}
