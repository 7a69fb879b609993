//! Reads for picking: several that share one mapping, and one that is reduced to its distinct IDs.

use wgpu::WasmNotSendSync;

use super::engine::Engine;
use super::job::{Destination, Job};
use super::part::Part;
use crate::cpu::workers::Workers;
use crate::error::error;
use crate::format::layout::Layout;
use crate::format::plane::index;
use crate::gpu::tally::Tally;
use crate::request::Request;
use crate::request::options::Route;
use crate::source::Source;
use crate::source::framebuffer::Framebuffer;
use crate::staging::pending::Pending;
use crate::{Result, cpu};

fn job(engine: &Engine, source: &Source<'_>, mut request: Request) -> Result<Job> {
    let caps = &engine.device.caps;
    // A copy of several rows pads each to 256 bytes. Shaders map just the region.
    if request.route == Route::Auto && caps.compute && request.rect.is_some_and(|[.., height]| height != 1) {
        request.route = Route::Gpu;
    }
    Job::new(caps, &source.description, &request, Destination::Slice, |plan| {
        caps.check_buffer_size("pick", plan.layout.size())
    })
}

fn pixels_of(job: &Job, part: &Part, staged: &[u8]) -> Vec<u8> {
    let mut pixels = vec![0; index(job.plan.layout.size())];
    part.write(&job.plan, staged, &mut pixels, &job.planes_at(0), &Workers::new(1));
    pixels
}

/// Records reads that arrive together. `finish` gets the layout and bytes of each, in order.
pub(crate) fn record<'a, T>(
    engine: &Engine,
    encoder: &mut wgpu::CommandEncoder,
    reads: impl Iterator<Item = (&'a Framebuffer, Request)>,
    finish: impl FnOnce(Vec<(Layout, Vec<u8>)>) -> T + WasmNotSendSync + 'static,
) -> Result<Pending<T>> {
    let (mut parts, mut sources) = (Vec::new(), Vec::new());
    let mut free = 0;
    for (framebuffer, request) in reads {
        let source = Source::new(framebuffer);
        let job = job(engine, &source, request)?;
        let part = Part::new(&engine.device.caps, &job, job.plan.rows(), free);
        free = part.end;
        parts.push((job, part));
        sources.push(source);
    }
    let ready = engine.ready(free, |recording, staging| {
        recording.gathering(staging, free, |recording, buffer| {
            parts
                .iter()
                .zip(&sources)
                .try_for_each(|((job, part), source)| part.gather(recording, source, &job.plan, buffer))
        })
    })?;
    Ok(Pending::new(ready.record(encoder), move |staged| {
        Ok(finish(
            parts
                .iter()
                .map(|(job, part)| (job.plan.layout.clone(), pixels_of(job, part, &staged)))
                .collect(),
        ))
    }))
}

/// Records a tight read of whole words a pixel. `finish` gets each distinct pixel with its count.
pub(crate) fn record_tally<T>(
    engine: &Engine,
    encoder: &mut wgpu::CommandEncoder,
    (framebuffer, request): (&Framebuffer, Request),
    most_ids: u32,
    finish: impl FnOnce(Vec<(Vec<u32>, u32)>) -> T + WasmNotSendSync + 'static,
) -> Result<Pending<T>> {
    let source = Source::new(framebuffer);
    let job = job(engine, &source, request)?;
    let plan = &job.plan;
    let part = Part::new(&engine.device.caps, &job, plan.rows(), 0);
    let tally = (job.route == Route::Gpu && !plan.rows().is_empty()).then(|| Tally::new(plan, most_ids));
    let ready = engine.ready(tally.map_or(part.end, Tally::bytes), |recording, staging| match tally {
        Some(tally) => tally.record(recording, &source, plan, staging),
        None => part.gather(recording, &source, plan, staging),
    })?;
    Ok(Pending::new(ready.record(encoder), move |staged| {
        let id_bytes = job.plan.layout.bits_per_pixel() as usize / 8;
        let counts = match tally {
            Some(tally) => tally.decode(&staged),
            None => cpu::tally::tally(&pixels_of(&job, &part, &staged), id_bytes, most_ids),
        };
        counts.map(finish).ok_or_else(|| {
            error!(TooLarge, "the rectangle holds more than {most_ids} distinct IDs; raise Marquee::max_ids")
        })
    }))
}
