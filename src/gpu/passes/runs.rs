//! Decides which layers one dispatch takes together.

use super::runner::{PIXEL_BYTES, first_binding};
use crate::gpu::shader::{complexity, occupancy, statistics};
use crate::plan::Plan;
use crate::plan::layer_run::LayerRun;
use crate::route::access::{BindKind, Builtin};
use crate::route::caps::Caps;
use crate::route::texels::{can_extract_run, fetched_bytes};

/// Fewer layers of a texture would not repay the compiling of another shader.
const MIN_TEXTURE_LAYERS: u32 = 8;

/// A larger layer of a texture takes far longer than it takes to record its own dispatch.
const MAX_TEXTURE_LAYER_PIXELS: u64 = 1 << 17;

/// WebGPU's default for `max_compute_workgroups_per_dimension`.
const MAX_DISPATCH_DEPTH: u32 = 65_535;

/// Whether a run can have one dispatch for each pass. It is never split into bands, so all its scratch must fit the budget.
/// `layer_stride` is what the output of each layer takes.
pub(crate) fn can_dispatch_run(caps: &Caps, plan: &Plan, run: LayerRun, layer_stride: u64) -> bool {
    if run.tile_size.is_none() && !suits_runs_of_texture_layers(caps, plan, run) {
        return false;
    }
    let is_bound = matches!(first_binding(caps, plan), Some(BindKind::Direct(_))) && plan.stencil.is_none();
    let texels = if is_bound { 0 } else { fetched_bytes(caps, plan, run, plan.layout.area.height) };
    let between_passes = stored_pixels(plan).max(stored_pixels(&occupancy::spread(plan))) * PIXEL_BYTES;
    // A sink has no output, but its counts must not overflow.
    let output = layer_stride.max(plan.layout.written.pixels() / 8);
    let scratch =
        output.saturating_add(between_passes).saturating_mul(run.length.into()).saturating_add(texels);
    scratch <= caps.scratch_budget()
        && run.length * statistics::windows(plan.statistics) <= MAX_DISPATCH_DEPTH
}

/// One binding or one copy must reach all the layers, which GL each reaches in a way of its own.
fn suits_runs_of_texture_layers(caps: &Caps, plan: &Plan, run: LayerRun) -> bool {
    let reaches_all = match first_binding(caps, plan) {
        Some(kind) => kind.binding().builtin == Builtin::Load,
        None => can_extract_run(caps, plan, run),
    };
    reaches_all
        && caps.gl.is_none()
        && plan.stencil.is_none()
        && !plan.image.texture.format.is_compressed()
        && plan.layout.layers() >= MIN_TEXTURE_LAYERS
        && plan.layout.area.pixels() <= MAX_TEXTURE_LAYER_PIXELS
}

/// The pixels of one layer that wait in scratch for a later pass.
fn stored_pixels(plan: &Plan) -> u64 {
    let plan = complexity::bounded(plan);
    let inputs =
        (1..plan.passes.len()).filter(|pass| !plan.fetches_in(*pass)).map(|pass| plan.passes[pass - 1].size);
    inputs.map(|[width, height]| u64::from(width) * u64::from(height)).sum()
}
