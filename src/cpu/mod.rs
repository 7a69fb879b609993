//! Carries out a plan on the CPU: the twin of the shaders, file for file.
//!
//! The general path works on [strips](strip) of pixels, one channel after another, so that each step
//! is a short loop that the compiler vectorises for the processor it finds at run time. The
//! commonest reads have [kernels] that go from texel to pixel in one step.

mod bits;
mod color;
mod convert;
mod dither;
mod encode;
mod fetch;
mod filter;
mod geometry;
mod inspect;
mod kernels;
mod nearest;
mod passes;
pub mod place;
pub mod raw;
mod resize;
mod srgb_bytes;
mod statistics;
mod strip;
mod summary;
pub mod tally;
mod transfer;
pub mod uncached;
mod video;
pub mod workers;

use std::ops::Range;
use std::sync::Mutex;

use self::kernels::Kernel;
use self::raw::RawTexels;
use self::strip::vectorized;
use self::workers::Workers;
use crate::format::Type;
use crate::format::plane::{Plane, bands};
use crate::plan::Plan;
use crate::plan::pass::Resolve;
use crate::plan::stage::Stage;
use crate::plan::statistics::Statistics;
use crate::route::caps::Caching;
use crate::sync::lock;

/// The least work that is worth handing to another thread. Its texels also fit a cache.
const PIXELS_PER_SHARE: u64 = 1 << 17;

/// Whether a plan would only clamp floats, and none of these needs it.
pub(crate) fn would_keep(plan: &Plan, texels: &[u8]) -> bool {
    // Negative floats and NaN are above 1 too, as integers.
    let is_in_range = |block: &[[u8; 4]]| {
        vectorized!(block.iter().fold(0, |most, float| most.max(u32::from_le_bytes(*float))))
            <= bits::FLOAT_ONE
    };
    plan.image.texel.ty == Type::Float
        && plan.changes_texels_only_by(&[Stage::ClampUnit])
        // The last rows were copied last, and may still be in a cache.
        && texels.as_chunks().0.rchunks(1 << 16).all(is_in_range)
}

/// Packs some rows of a plan into `planes`, which hold just those rows, of `destination`.
pub(crate) fn pack(
    plan: &Plan,
    raw: &RawTexels<'_>,
    rows: Range<u32>,
    destination: &mut [u8],
    planes: &[Plane],
    workers: &Workers,
) -> Statistics {
    let may_be_uncached = raw.caching == Caching::MaybeUncached;
    // The rows of a bitmap may share bytes.
    let can_split = (workers.count() > 1 || may_be_uncached) && plan.layout.bits_per_pixel() > 1;
    let height = rows.end - rows.start;
    let pixels = [[plan.layout.area.width, raw.height()], [plan.width(), height]]
        .map(|[across, down]| u64::from(across) * u64::from(down));
    // A share begins with work that its neighbour has done too, so where passes overlap they are larger.
    let worthwhile = pixels[0].max(pixels[1])
        / if plan.passes.len() > 1 { 2 * PIXELS_PER_SHARE } else { PIXELS_PER_SHARE };
    let count = match u32::try_from(worthwhile) {
        // One share more than the threads would leave all others idle.
        Ok(count @ 2..) if can_split => count.next_multiple_of(workers.count()),
        _ => 1,
    };
    let shares: Vec<_> = bands(0..height, height.div_ceil(count), plan.row_granule()).collect();

    let kernel = Kernel::choose(plan);
    let statistics = Mutex::new(Statistics::empty(plan.statistics));
    let mut jobs: Vec<_> = shares.iter().zip(place::split(destination, planes, &shares)).collect();
    // Uncached memory is read forward. Elsewhere the texture's last rows go first: they were copied
    // last, and may still be in a cache.
    if plan.is_bottom_up() == may_be_uncached {
        jobs.reverse();
    }
    workers.run(jobs, |(share, mut planes)| {
        let rows = rows.start + share.start..rows.start + share.end;
        let cached = raw.cached(plan.fetched_rows(&rows));
        let raw = cached.as_ref().unwrap_or(raw);
        match &kernel {
            Some(kernel) => kernel.run(raw, rows, &mut planes),
            None if plan.resolve() == Resolve::Each => raw.each_sample().for_each(|sample| {
                let found = passes::run(plan, &sample, rows.clone(), &mut planes);
                lock(&statistics).merge(&found);
            }),
            None => {
                let found = passes::run(plan, raw, rows, &mut planes);
                lock(&statistics).merge(&found);
            }
        }
    });
    std::mem::take(&mut lock(&statistics))
}
