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
pub mod strip;
mod summary;
pub mod tally;
mod transfer;
pub mod uncached;
mod video;
pub mod workers;

use std::ops::Range;
use std::sync::Mutex;

use self::kernels::Kernel;
use self::place::Rows;
use self::raw::RawTexels;
use self::strip::vectorized;
use self::workers::Workers;
use crate::format::Type;
use crate::format::plane::{Plane, bands, index};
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

/// Packs some rows of each of a run's layers, given its texels and the planes of `destination` that hold just those rows.
pub(crate) fn pack_layers(
    plan: &Plan,
    layers: &[(RawTexels<'_>, Vec<Plane>)],
    rows: Range<u32>,
    destination: &mut [u8],
    workers: &Workers,
) -> Statistics {
    profiling::scope!("readback: pack on the CPU");
    let packer = Packer::new(plan);
    let pixels_a_layer = plan.layout.area.pixels().max(plan.layout.written.pixels());
    // The layers of a bitmap may share bytes.
    if layers.len() == 1 || pixels_a_layer >= 2 * PIXELS_PER_SHARE || plan.layout.bits_per_pixel() == 1 {
        for (nth, (raw, planes)) in (0..).zip(layers) {
            pack_in_shares(&packer, (nth, raw), rows.clone(), destination, planes, workers);
        }
        return packer.into_statistics();
    }
    let all_planes = Vec::from_iter(layers.iter().flat_map(|(_, planes)| planes).copied());
    let all_rows = 0..rows.end - rows.start;
    let mut parts = place::split(destination, &all_planes, &[all_rows]).into_iter().flatten();
    let mut small_layers = Vec::from_iter(
        (0..)
            .zip(layers)
            .map(|(nth, (raw, planes))| (nth, raw, Vec::from_iter(parts.by_ref().take(planes.len())))),
    );
    let shares = small_layers.chunks_mut(index(PIXELS_PER_SHARE.div_ceil(pixels_a_layer)));
    workers.run(shares.collect(), |share| {
        for (nth, raw, planes) in share {
            packer.pack((*nth, raw), rows.clone(), planes);
        }
    });
    packer.into_statistics()
}

/// What the threads of one read share.
struct Packer<'a> {
    plan: &'a Plan,
    kernel: Option<Kernel>,
    statistics: Mutex<Statistics>,
}

impl<'a> Packer<'a> {
    fn new(plan: &'a Plan) -> Self {
        Self {
            plan,
            kernel: Kernel::choose(plan),
            statistics: Mutex::new(Statistics::empty(plan.statistics)),
        }
    }

    /// Packs `rows` of a layer into `planes`, whose first row is the first of them.
    fn pack(&self, (layer, raw): (u32, &RawTexels<'_>), rows: Range<u32>, planes: &mut [Rows<'_>]) {
        let cached = raw.cached(self.plan.fetched_rows(&rows));
        let raw = cached.as_ref().unwrap_or(raw);
        if let Some(kernel) = &self.kernel {
            return kernel.run(raw, rows, planes);
        }
        let mut run_passes = |raw: &RawTexels<'_>| {
            let found = passes::run(self.plan, raw, rows.clone(), planes).in_layer(layer);
            lock(&self.statistics).merge(&found);
        };
        if self.plan.resolve() == Resolve::Each {
            raw.each_sample().for_each(|sample| run_passes(&sample));
        } else {
            run_passes(raw);
        }
    }

    fn into_statistics(self) -> Statistics {
        std::mem::take(&mut lock(&self.statistics))
    }
}

/// Has the threads share the rows of one layer.
fn pack_in_shares(
    packer @ Packer { plan, .. }: &Packer<'_>,
    (layer, raw): (u32, &RawTexels<'_>),
    rows: Range<u32>,
    destination: &mut [u8],
    planes: &[Plane],
    workers: &Workers,
) {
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

    let mut jobs: Vec<_> = shares.iter().zip(place::split(destination, planes, &shares)).collect();
    // Uncached memory is read forward. Elsewhere the texture's last rows go first: they were copied
    // last, and may still be in a cache.
    if plan.is_bottom_up() == may_be_uncached {
        jobs.reverse();
    }
    workers.run(jobs, |(share, mut planes)| {
        packer.pack((layer, raw), rows.start + share.start..rows.start + share.end, &mut planes);
    });
}
