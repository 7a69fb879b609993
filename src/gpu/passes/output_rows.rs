//! The rows that a read writes, and the store that suits them.

use wgpu::BufferUsages as Usages;

use crate::format::plane::Plane;
use crate::gpu::shader::final_pass::{FinalPass, WriteMode};
use crate::plan::{Packing, Plan};
use crate::route::caps::Caps;

/// The rows of a buffer that a read writes. There is at least one.
pub(crate) struct OutputRows<'a> {
    pub buffer: &'a wgpu::Buffer,
    pub planes: Vec<Plane>,
    pub padding: Padding,
}

/// The bytes around a target's rows.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Padding {
    /// The host's, which must not change.
    Kept,
    /// Zeros of the library's, which may be written again.
    Zeros,
    /// Just what starts each row on a word, wherever the rectangle lies. Nobody reads it.
    Compact,
}

/// The stores that a read chooses among.
#[derive(Clone, Copy)]
pub(crate) struct WriteModes {
    /// For rows that share words.
    shifted: WriteMode,
    /// One that serves every rectangle, so that none compiles anything as it moves.
    pub for_rectangles: WriteMode,
    may_take_vectors: bool,
}

/// Fewer pixels would not repay a second shader.
const PIXELS_FOR_VECTORS: u64 = 1 << 16;

impl OutputRows<'_> {
    pub(crate) fn can_be_bound(&self) -> bool {
        self.buffer.usage().contains(Usages::STORAGE)
    }

    /// Whether whole words can be written.
    pub(crate) fn owns_its_words(&self) -> bool {
        self.planes.iter().all(match self.padding {
            Padding::Kept => Plane::fills_words,
            Padding::Zeros | Padding::Compact => Plane::starts_on_words,
        })
    }

    /// Whether scratch for it has padding that the invocations of its rows can zero, for little more work.
    pub(crate) fn can_zero_padding(&self, caps: &Caps) -> bool {
        let is_narrow = |plane: &Plane| {
            plane.stride <= 2 * plane.row_bytes() + 8 && plane.end() + plane.stride < caps.max_binding_bytes
        };
        self.padding == Padding::Zeros && !self.can_be_bound() && self.planes.iter().all(is_narrow)
    }

    /// Whether whole words lie between its rows.
    pub(crate) fn has_gaps(&self) -> bool {
        self.planes.iter().any(|plane| plane.rows > 1 && plane.stride > plane.compacted(0).stride)
    }
}

impl WriteModes {
    /// `staged` is the read's final pass with [`WriteMode::Staged`].
    pub fn new(caps: &Caps, limits: &wgpu::Limits, padding: Padding, staged: FinalPass) -> Self {
        let has_room = staged.workgroup_bytes() <= limits.max_compute_workgroup_storage_size;
        let shifted = if has_room && !caps.llvmpipe { WriteMode::Staged } else { WriteMode::Carried };
        let pixels_fill_words = matches!(
            staged.output,
            Some((Packing::Packed(encoding), _)) if encoding.pixel_bits().is_multiple_of(32)
        );
        Self {
            shifted,
            for_rectangles: if pixels_fill_words || padding == Padding::Compact {
                WriteMode::Words
            } else {
                shifted
            },
            may_take_vectors: caps.llvmpipe && pixels_fill_words,
        }
    }

    pub fn choose(self, plan: &Plan, target: &OutputRows<'_>) -> WriteMode {
        let suits_vectors = |plane: &Plane| {
            [plane.offset, plane.stride, plane.row_bytes()].map(|bytes| bytes % 16) == [0; 3]
                && u64::from(plan.width()) * u64::from(plane.rows) >= PIXELS_FOR_VECTORS
        };
        if !target.owns_its_words() {
            self.shifted
        } else if plan.may_move {
            self.for_rectangles
        } else if self.may_take_vectors && target.planes.iter().all(suits_vectors) {
            WriteMode::Vectors
        } else {
            WriteMode::Words
        }
    }
}
