//! Reads for picking: several that share one mapping, and those that are reduced to their distinct IDs.

use wgpu::WasmNotSendSync;

use super::engine::Engine;
use super::job::Job;
use super::row_band::RowBand;
use crate::cpu::tally::TallyInput;
use crate::cpu::workers::Workers;
use crate::error::error;
use crate::format::layout::Layout;
use crate::format::plane::index;
use crate::gpu::commands::finished::ReadCommands;
use crate::gpu::passes::tally::TallyTable;
use crate::plan::tally::{IdTotals, Tally};
use crate::request::Request;
use crate::request::options::Route;
use crate::route::Destination;
use crate::route::caps::Caps;
use crate::source::Source;
use crate::staging::buffer::Mapped;
use crate::staging::pending::Pending;
use crate::{Result, cpu};

/// Validates the reads of a pick, and lays them out one after another. It also gives the bytes that they take.
fn lay_out<'a>(
    engine: &Engine,
    caps: Caps,
    reads: impl Iterator<Item = &'a (&'a Source<'a>, Request)>,
    destination: Destination,
) -> Result<(Vec<(Job, RowBand)>, u64)> {
    let (mut bands, mut free) = (Vec::new(), 0);
    for (source, request) in reads {
        let job = engine.job(caps, source, request, destination, |plan| {
            caps.check_buffer_size("pick", plan.layout.size())
        })?;
        let band = RowBand::compact(&job, 0..1, job.plan.rows(), free);
        free = band.end;
        bands.push((job, band));
    }
    Ok((bands, free))
}

fn pixels_of(job: &Job, band: &RowBand, staged: &[u8]) -> Vec<u8> {
    let mut pixels = vec![0; index(job.plan.layout.size())];
    band.write(job, staged, &mut pixels, 0, &Workers::new(1));
    pixels
}

/// Records reads that arrive together. `finish` gets the layout and bytes of each, in order.
pub(crate) fn start_reads<T>(
    engine: &Engine,
    encoder: &mut wgpu::CommandEncoder,
    reads: &[(&Source<'_>, Request)],
    route: Route,
    finish: impl FnOnce(Vec<(Layout, Vec<u8>)>) -> T + WasmNotSendSync + 'static,
) -> Result<Pending<T>> {
    profiling::scope!("readback: record a pick");
    let (bands, commands) = engine.as_configured(route, |caps| {
        let (bands, free) = lay_out(engine, caps, reads.iter(), Destination::Pick)?;
        let mut list = engine.command_list(caps, free)?;
        // Shaders can write scratch, so many small reads share one compute pass and one copy.
        let scratch = list.scratch_buffer(free)?;
        list.interleave(bands.iter().zip(reads), |list, ((job, band), (source, _))| {
            band.list_commands(list, source, &job.plan, &scratch.buffer, None)
        })?;
        list.copy(&scratch.buffer, 0..free, &list.staging_buffer(), 0);
        Ok((bands, list.finish()?))
    })?;
    Ok(Pending::new(commands.encode(encoder), move |staged| {
        let reads = bands.iter().map(|(job, band)| (job.plan.layout.clone(), pixels_of(job, band, &staged)));
        Ok(finish(reads.collect()))
    }))
}

/// The reads of a count, each tight and top-down, and of the same rectangle.
pub(crate) struct TallyReads<'a> {
    /// The read of each sample's IDs, which has whole words a pixel.
    pub ids: Vec<(&'a Source<'a>, Request)>,
    /// The reads of depth as floats: one for each sample, one for all, or none.
    pub depths: Vec<(&'a Source<'a>, Request)>,
}

/// What the staging buffer of a count holds.
enum StagedTally {
    Table(TallyTable),
    /// The pixels of the reads of IDs, and then of depth, for the CPU to count.
    Pixels(Vec<(Job, RowBand)>),
}

impl StagedTally {
    fn totals(self, tally: &Tally, staged: &Mapped) -> Result<Vec<IdTotals>> {
        let totals = match self {
            Self::Table(table) => table.decode(&staged.caching().cached(staged)),
            Self::Pixels(bands) => {
                let images: Vec<_> = bands.iter().map(|(job, band)| pixels_of(job, band, staged)).collect();
                let ((ids, depths), layout) =
                    (images.split_at(tally.samples as usize), &bands[0].0.plan.layout);
                let id_bytes = layout.bits_per_pixel() as usize / 8;
                cpu::tally::tally(tally, &TallyInput { width: layout.width(), id_bytes, ids, depths })
            }
        };
        totals.ok_or_else(|| {
            error!(
                TooLarge,
                "the region holds more than {} distinct IDs; raise Marquee::max_ids or Lasso::max_ids",
                tally.max_ids
            )
        })
    }
}

/// Records a count of IDs. `finish` gets the totals of each.
pub(crate) fn start_tally<T>(
    engine: &Engine,
    encoder: &mut wgpu::CommandEncoder,
    tally: Tally,
    reads: &TallyReads<'_>,
    finish: impl FnOnce(Vec<IdTotals>) -> T + WasmNotSendSync + 'static,
) -> Result<Pending<T>> {
    profiling::scope!("readback: record a count of IDs");
    let (staged_tally, commands) =
        engine.as_configured(reads.ids[0].1.route, |caps| list_tally(engine, caps, &tally, reads))?;
    Ok(Pending::new(commands.encode(encoder), move |staged| staged_tally.totals(&tally, &staged).map(finish)))
}

fn list_tally<'a>(
    engine: &'a Engine,
    caps: Caps,
    tally: &Tally,
    TallyReads { ids, depths }: &TallyReads<'_>,
) -> Result<(StagedTally, ReadCommands<'a>)> {
    let destination = if tally.wants_extents { Destination::Objects } else { Destination::Pick };
    // The device stores no pixels, so their size needs no check.
    let job_of = |(source, request): &(&Source<'_>, Request)| {
        engine.job(caps, source, request, destination, |_| Ok(()))
    };
    let id_job = job_of(&ids[0])?;
    if id_job.route == Route::Gpu {
        let depth_plan = depths.first().map(job_of).transpose()?.map(|job| job.plan);
        if let Some(table) = TallyTable::new(&caps, tally, &id_job.plan, depth_plan.as_ref()) {
            let mut list = engine.command_list(caps, table.bytes())?;
            let depth = depths.first().map(|(source, _)| *source).zip(depth_plan.as_ref());
            table.list_commands(&mut list, tally, (ids[0].0, &id_job.plan), depth)?;
            return Ok((StagedTally::Table(table), list.finish()?));
        }
    }
    let reads = || ids.iter().chain(depths);
    let (bands, bytes) = lay_out(engine, caps, reads(), destination)?;
    let mut list = engine.command_list(caps, bytes)?;
    let staging = list.staging_buffer();
    for ((job, band), (source, _)) in bands.iter().zip(reads()) {
        band.list_commands(&mut list, source, &job.plan, &staging, None)?;
    }
    Ok((StagedTally::Pixels(bands), list.finish()?))
}
