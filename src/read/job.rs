//! A plan and the route that will carry it out.

use crate::Result;
use crate::device::caps::Caps;
use crate::error::ensure;
use crate::format::plane::Plane;
use crate::gpu::texels::{Texels, best_copy, widest_stride};
use crate::plan::Plan;
use crate::plan::description::{Description, Image};
use crate::request::Request;
use crate::request::options::Route;

/// Where a read's pixels end up, as far as the choice of route cares.
#[derive(Clone, Copy)]
pub(crate) enum Destination<'a> {
    Pooled,
    /// Host memory, where the rows are moved one by one in any case.
    Slice,
    Buffer {
        buffer: &'a wgpu::Buffer,
        offset: u64,
    },
}

#[derive(Debug)]
pub(crate) struct Job {
    pub plan: Plan,
    /// Never `Auto`.
    pub route: Route,
}

impl Job {
    /// `check` gives GL's errors about the destination, which come before those about the device.
    pub fn new(
        caps: &Caps,
        description: &Description,
        request: &Request,
        destination: Destination<'_>,
        check: impl FnOnce(&Plan) -> Result<()>,
    ) -> Result<Self> {
        let plan = Plan::new(description, request)?;
        check(&plan)?;
        images(&plan).try_for_each(|image| caps.check_readable(image))?;
        let route = match request.route {
            Route::Auto if copy_is_enough(caps, &plan, destination) => Route::Copy,
            Route::Auto if !caps.compute || cpu_is_faster(caps, &plan, destination) => Route::Cpu,
            Route::Auto => Route::Gpu,
            forced => forced,
        };
        ensure!(
            route != Route::Gpu || caps.compute,
            Unsupported,
            "the device has no compute shaders; use Route::Auto or Route::Cpu"
        );
        ensure!(
            route != Route::Copy || copy_is_enough(caps, &plan, destination),
            Unsupported,
            "a plain copy of {} does not give this format, type or layout; use Route::Auto",
            plan.image
        );
        Ok(Self { plan, route })
    }

    /// The planes that get written, in a destination that starts at `offset`.
    pub fn planes_at(&self, offset: u64) -> Vec<Plane> {
        self.plan.layout.written_planes().iter().map(|plane| plane.moved_by(offset)).collect()
    }
}

pub(super) fn images(plan: &Plan) -> impl Iterator<Item = &Image> {
    std::iter::once(&plan.image).chain(plan.stencil.iter().map(|(stencil, _)| stencil))
}

/// Bytes of raw texels for each row that the plan fetches.
pub(super) fn texel_stride(caps: &Caps, plan: &Plan) -> u64 {
    images(plan).map(|image| widest_stride(caps, image, plan.layout.area) * plan.samples().len() as u64).sum()
}

/// The copy that puts the plan's pixels where they belong, in a buffer that starts at `offset`.
pub(super) fn plain_copy(caps: &Caps, plan: &Plan, offset: u64) -> Option<Texels> {
    let [plane] = plan.layout.written_planes()[..] else { return None };
    let rows_are_in_order = !plan.is_bottom_up() || plane.rows == 1;
    Texels::copied_to(caps, &plan.image, plan.layout.area, plane.moved_by(offset))
        .filter(|_| rows_are_in_order)
}

fn copy_is_enough(caps: &Caps, plan: &Plan, destination: Destination<'_>) -> bool {
    let lands_in_place = |offset| plan.rows().is_empty() || plain_copy(caps, plan, offset).is_some();
    plan.is_identity()
        && match destination {
            Destination::Slice => best_copy(caps, &plan.image, plan.layout.area).is_some(),
            Destination::Pooled => lands_in_place(0),
            Destination::Buffer { buffer, offset } => {
                buffer.usage().contains(wgpu::BufferUsages::COPY_DST) && lands_in_place(offset)
            }
        }
}

/// On a software adapter a shader is CPU code too, and slower than the vector kernels.
fn cpu_is_faster(caps: &Caps, plan: &Plan, destination: Destination<'_>) -> bool {
    let area = plan.layout.area;
    let needs_no_shader = images(plan).all(|image| best_copy(caps, image, area).is_some());
    // One light pass costs no more than the shader that would extract its texels.
    let is_heavy = plan.passes.len() > 1 || plan.statistics.any() || plan.stencil.is_some();
    let texels_fit = texel_stride(caps, plan) * u64::from(area.height) < caps.max_buffer_bytes - (1 << 12);
    caps.software
        && (needs_no_shader || is_heavy && plan.samples().len() == 1)
        && match destination {
            Destination::Pooled => texels_fit,
            Destination::Slice => texels_fit || plan.passes.len() == 1,
            Destination::Buffer { .. } => false,
        }
}
