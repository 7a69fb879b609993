//! Carries out a plan on the CPU: the twin of the shaders, file for file.
//!
//! The general path works on [strips](strip) of pixels, one channel after another, so that each step
//! is a short loop that the compiler vectorises for the processor it finds at run time. The
//! commonest reads have [kernels] that go from texel to pixel in one step.

mod bits;
mod convert;
mod encode;
pub mod fetch;
mod filter;
mod kernels;
mod passes;
pub mod place;
mod statistics;
mod strip;
pub mod tally;
mod transfer;
mod video;

use std::ops::Range;

use self::fetch::Source;
use self::kernels::Kernel;
use self::place::Rows;
use crate::spec::layout::{Plane, bands};
use crate::spec::plan::Plan;
use crate::spec::statistics::Statistics;

/// Below this, starting a thread costs more than it saves.
const PIXELS_PER_THREAD: u64 = 1 << 17;

/// Packs some rows of a plan into `planes`, which hold just those rows, of `destination`.
pub(crate) fn pack(
    plan: &Plan,
    source: &Source<'_>,
    rows: Range<u32>,
    destination: &mut [u8],
    planes: &[Plane],
    threads: usize,
) -> Statistics {
    let height = rows.end - rows.start;
    let worthwhile = u64::from(plan.layout.area.width) * u64::from(source.height()) / PIXELS_PER_THREAD;
    // The rows of a bitmap may share bytes.
    let can_split = cfg!(not(target_family = "wasm")) && plan.layout.bits_per_pixel() > 1;
    let threads =
        u32::try_from(worthwhile.min(threads as u64)).ok().filter(|_| can_split).unwrap_or(1).max(1);
    let shares: Vec<_> =
        bands(0..height, height.div_ceil(threads).next_multiple_of(plan.row_granule())).collect();

    let kernel = Kernel::choose(plan);
    let work = |share: &Range<u32>, planes: &mut [Rows<'_>]| {
        let rows = rows.start + share.start..rows.start + share.end;
        match &kernel {
            Some(kernel) => kernel.run(source, rows, planes),
            None => return passes::run(plan, source, rows, planes),
        }
        Statistics::default()
    };
    let mut jobs = shares.iter().zip(place::split(destination, planes, &shares));
    let Some((first, mut first_planes)) = jobs.next() else { return Statistics::empty(plan.statistics) };
    if shares.len() == 1 {
        return work(first, &mut first_planes);
    }

    let mut jobs: Vec<_> = jobs.map(|(share, planes)| (share, planes, None)).collect();
    let mut total = std::thread::scope(|scope| {
        for (share, planes, found) in &mut jobs {
            // A share whose thread cannot start is done below.
            drop(std::thread::Builder::new().spawn_scoped(scope, || *found = Some(work(share, planes))));
        }
        work(first, &mut first_planes)
    });
    for (share, mut planes, found) in jobs {
        total.merge(&found.unwrap_or_else(|| work(share, &mut planes)));
    }
    total
}
