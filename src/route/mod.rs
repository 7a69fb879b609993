//! Chooses who carries a plan out. Every read's route is chosen here, from plain data.

pub mod access;
pub mod caps;
mod gl;
#[cfg(test)]
mod tests;
pub mod texels;
pub mod winners;

use self::caps::Caps;
use self::texels::{Extraction, Texels, all_fetched_bytes, fetched_bytes};
use self::winners::Winners;
use crate::Result;
use crate::error::ensure;
use crate::plan::Plan;
use crate::plan::layer_run::LayerRun;
use crate::request::options::Route;

/// Where a read's pixels end up, as far as the choice of route cares.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Destination {
    /// A staging buffer that becomes the result or, if none is large enough, the library's own memory.
    Pooled,
    /// The caller's memory, where the rows are moved one by one in any case.
    #[cfg_attr(
        all(target_family = "wasm", not(test)),
        expect(dead_code, reason = "only a blocking call has one")
    )]
    Slice,
    /// A pick, which should map little more than its region.
    Pick,
    /// The IDs or the depth of objects, of which only a table should cross a bus.
    Objects,
    /// A buffer on the device. The CPU can fill it only in a call that may wait.
    Buffer { usage: wgpu::BufferUsages, offset: u64, may_wait: bool },
}

/// The route for a plan, which is never `Auto`. `docs/architecture.md` has the same rules as a table.
pub(crate) fn choose(
    plan: &Plan,
    caps: &Caps,
    winners: &Winners,
    asked: Route,
    destination: Destination,
) -> Result<Route> {
    plan.outer_images().try_for_each(|image| caps.check_readable(&image))?;
    let read = Read { plan, caps, destination };
    let route = match asked {
        Route::Auto => read.measured_route(winners).unwrap_or_else(|| read.usual_route()),
        forced @ (Route::Copy | Route::Gpu | Route::Cpu) => forced,
    };
    ensure!(
        route != Route::Gpu || caps.can_pack,
        Unsupported,
        "the device has no compute shaders that can pack this read; use Route::Auto or Route::Cpu"
    );
    ensure!(
        route != Route::Copy || read.copy_is_enough(),
        Unsupported,
        "a plain copy of {} does not give this format, type or layout; use Route::Auto",
        plan.image
    );
    ensure!(
        route != Route::Cpu || !matches!(destination, Destination::Buffer { may_wait: false, .. }),
        Unsupported,
        "the CPU route cannot fill a buffer from within an encoder; use {}, or another route on a device with \
         compute shaders",
        if cfg!(target_family = "wasm") {
            "record, and pass its pixels to Queue::write_buffer"
        } else {
            "read_into_buffer, which waits"
        }
    );
    Ok(route)
}

/// Whether texels are copied a row at a time, so that no padding is mapped. That suits a small pick.
pub(crate) fn copies_row_by_row(plan: &Plan, destination: Destination) -> bool {
    destination == Destination::Pick && plan.layout.area.height <= 256
}

struct Read<'a> {
    plan: &'a Plan,
    caps: &'a Caps,
    destination: Destination,
}

impl Read<'_> {
    /// The winner of a measurement of such a read, if it can serve this one.
    fn measured_route(&self, winners: &Winners) -> Option<Route> {
        // A measurement ends with pixels in the host's memory, so it says nothing of a pick or of a buffer.
        let is_for_host = matches!(self.destination, Destination::Pooled | Destination::Slice);
        if !self.caps.heeds_measurements || !is_for_host || winners.is_empty() {
            return None;
        }
        winners.winner_for(self.plan, self.copy_is_enough()).filter(|winner| match winner {
            Route::Gpu => self.caps.can_pack,
            Route::Cpu => self.texels_fit(),
            Route::Copy | Route::Auto => true,
        })
    }

    fn usual_route(&self) -> Route {
        // Of a summary, only its few numbers are to be mapped, whatever the adapter.
        let must_map_little = self.copy_would_pad_a_pick()
            || self.plan.statistics.is_summary()
            || (self.destination == Destination::Objects && !self.cpu_is_faster());
        if self.caps.can_pack && must_map_little {
            Route::Gpu
        } else if self.copy_is_enough() {
            Route::Copy
        } else if !self.caps.can_pack || self.cpu_is_faster() {
            Route::Cpu
        } else {
            Route::Gpu
        }
    }

    /// A copy of several rows pads each to 256 bytes, or takes a command a row, where a shader takes one.
    fn copy_would_pad_a_pick(&self) -> bool {
        self.destination == Destination::Pick && self.plan.layout.height() != 1
    }

    fn texels_can_be_copied(&self) -> bool {
        self.plan
            .outer_images()
            .all(|image| Extraction::choose(self.caps, &image, self.plan.layout.area).is_copy())
    }

    fn copy_is_enough(&self) -> bool {
        let lands_in_place = |offset| {
            self.plan.rows().is_empty()
                || self
                    .plan
                    .layers()
                    .all(|layer| Texels::in_place(self.caps, self.plan, layer, offset).is_some())
        };
        self.plan.is_identity()
            && match self.destination {
                Destination::Slice | Destination::Pick | Destination::Objects => self.texels_can_be_copied(),
                Destination::Pooled if self.caps.can_stage(self.plan.layout.size()) => lands_in_place(0),
                Destination::Pooled => self.texels_can_be_copied(),
                Destination::Buffer { usage, offset, .. } => {
                    usage.contains(wgpu::BufferUsages::COPY_DST) && lands_in_place(offset)
                }
            }
    }

    /// On a software adapter a shader is CPU code too, and slower than the vector kernels.
    fn cpu_is_faster(&self) -> bool {
        self.caps.software
            && (self.texels_can_be_copied() || self.work_outweighs_extraction())
            && self.texels_fit()
    }

    /// For texels that only a shader can reach. A light read is then no slower on the GPU route than that shader
    /// alone, and with several samples the CPU route would need a dispatch for each.
    fn work_outweighs_extraction(&self) -> bool {
        let plan = self.plan;
        let is_heavy = plan.passes.len() > 1 || plan.statistics.any() || plan.stencil.is_some();
        is_heavy && plan.samples().len() == 1
    }

    /// Whether the raw texels have a staging buffer to go through, on their way to the caller.
    fn texels_fit(&self) -> bool {
        let bytes = fetched_bytes(self.caps, self.plan, LayerRun::SINGLE, self.plan.layout.area.height);
        match self.destination {
            Destination::Pooled => self.caps.can_stage(all_fetched_bytes(self.caps, self.plan)),
            Destination::Slice | Destination::Pick => {
                self.caps.can_stage(bytes) || self.plan.passes.len() == 1
            }
            // IDs and depth share one buffer, and depth may take four times the bytes of the IDs.
            Destination::Objects => self.caps.can_stage(5 * bytes),
            Destination::Buffer { .. } => false,
        }
    }
}
