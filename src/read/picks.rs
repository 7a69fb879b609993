//! Reads for picking: several that share one mapping, and one that is reduced to its distinct IDs.

use wgpu::WasmNotSendSync;

use super::engine::Engine;
use super::job::Job;
use super::row_band::RowBand;
use crate::cpu::workers::Workers;
use crate::error::error;
use crate::format::layout::Layout;
use crate::format::mask::Mask;
use crate::format::plane::index;
use crate::gpu::passes::tally::Tally;
use crate::request::Request;
use crate::request::options::Route;
use crate::route::Destination;
use crate::route::caps::Caps;
use crate::source::Source;
use crate::staging::pending::Pending;
use crate::{Result, cpu};

/// Validates one read of a pick, and lays it out from byte `free` of the staging buffer on.
fn lay_out(
    engine: &Engine,
    caps: Caps,
    source: &Source<'_>,
    request: &Request,
    free: u64,
) -> Result<(Job, RowBand)> {
    let job = engine.job(caps, source, request, Destination::Pick, |plan| {
        caps.check_buffer_size("pick", plan.layout.size())
    })?;
    let band = RowBand::compact(&job, 0, job.plan.rows(), free);
    Ok((job, band))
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
    let (bands, commands) = engine.as_configured(route, |caps| {
        let (mut bands, mut free) = (Vec::new(), 0);
        for (source, request) in reads {
            let (job, band) = lay_out(engine, caps, source, request, free)?;
            free = band.end;
            bands.push((job, band));
        }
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

/// Records a tight read of whole words a pixel. `finish` gets each distinct pixel with its count, of
/// those in any `mask`.
pub(crate) fn start_tally<T>(
    engine: &Engine,
    encoder: &mut wgpu::CommandEncoder,
    (source, request): (&Source<'_>, &Request),
    mask: Option<Mask>,
    most_ids: u32,
    finish: impl FnOnce(Vec<(Vec<u32>, u32)>) -> T + WasmNotSendSync + 'static,
) -> Result<Pending<T>> {
    let (job, band, tally, commands) = engine.as_configured(request.route, |caps| {
        let (job, band) = lay_out(engine, caps, source, request, 0)?;
        let plan = &job.plan;
        let tally = Tally::new(plan, most_ids).filter(|_| job.route == Route::Gpu);
        let mut list = engine.command_list(caps, tally.map_or(band.end, Tally::bytes))?;
        let staging = list.staging_buffer();
        match tally {
            Some(tally) => tally.list_commands(&mut list, source, plan, mask.as_ref(), &staging)?,
            None => band.list_commands(&mut list, source, plan, &staging, None)?,
        }
        Ok((job, band, tally, list.finish()?))
    })?;
    Ok(Pending::new(commands.encode(encoder), move |staged| {
        let id_bytes = job.plan.layout.bits_per_pixel() as usize / 8;
        let counts = match tally {
            Some(tally) => tally.decode(&staged.caching().cached(&staged)),
            None => cpu::tally::tally(&pixels_of(&job, &band, &staged), id_bytes, mask.as_ref(), most_ids),
        };
        counts.map(finish).ok_or_else(|| {
            error!(
                TooLarge,
                "the region holds more than {most_ids} distinct IDs; raise Marquee::max_ids or Lasso::max_ids"
            )
        })
    }))
}
