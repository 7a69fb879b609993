//! Chooses how a shader writes its rows.

use super::output_rows::{OutputRows, Padding};
use crate::format::plane::Plane;
use crate::gpu::shader::final_pass::{FinalPass, WriteMode};
use crate::gpu::shader::statistics::Gathered;
use crate::plan::{Packing, Plan};
use crate::route::caps::Caps;

/// Fewer pixels would not repay the compiling of a second shader.
const PIXELS_FOR_VECTORS: u64 = 1 << 16;

/// The write modes that suit one packing on one device.
#[derive(Clone, Copy)]
pub(super) struct WriteModes {
    /// For rows that share words.
    shifted: WriteMode,
    /// One that serves every rectangle, so that a rectangle compiles nothing as it moves.
    pub for_rectangles: WriteMode,
    may_take_vectors: bool,
}

impl WriteModes {
    pub fn new(
        caps: &Caps,
        limits: &wgpu::Limits,
        padding: Padding,
        packing: Packing,
        statistics: Option<Gathered>,
    ) -> Self {
        let staged = FinalPass { output: Some((packing, WriteMode::Staged)), statistics };
        let staged_fits = staged.workgroup_bytes() <= limits.max_compute_workgroup_storage_size;
        // With statistics, llvmpipe's own modes gain too little to be worth their shaders.
        let suits_llvmpipe = caps.llvmpipe && statistics.is_none();
        let shifted = if staged_fits && !suits_llvmpipe { WriteMode::Staged } else { WriteMode::Carried };
        let pixels_fill_words = packing.fills_words();
        let always_start_on_words = pixels_fill_words || padding == Padding::Compact;
        // A stream extracts texels for the CPU while its shader is compiled, and that must serve every size.
        let suits_vectors = caps.can_pack && (suits_llvmpipe || !caps.llvmpipe);
        Self {
            shifted,
            for_rectangles: if always_start_on_words { WriteMode::Words } else { shifted },
            may_take_vectors: suits_vectors && pixels_fill_words,
        }
    }

    pub fn choose(self, plan: &Plan, rows: &OutputRows<'_>) -> WriteMode {
        let suits_vectors = |plane: &Plane| {
            [plane.offset, plane.stride, plane.row_bytes(), rows.layer_stride].map(|bytes| bytes % 16)
                == [0; 4]
                && u64::from(plan.width()) * u64::from(plane.rows) * u64::from(rows.layers)
                    >= PIXELS_FOR_VECTORS
        };
        if !rows.owns_its_words() {
            self.shifted
        } else if plan.may_move {
            self.for_rectangles
        } else if self.may_take_vectors && rows.planes.iter().all(suits_vectors) {
            WriteMode::Vectors
        } else {
            WriteMode::Words
        }
    }
}
