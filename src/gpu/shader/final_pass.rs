//! The shape of `shaders/final_pass.wgsl`: what it does with the last pass's pixels, and how it divides them.
//!
//! An invocation takes a *block* of pixels at a time, and the blocks of a workgroup's invocations are a *tile*.

use super::statistics::{self, Gathered};
use crate::plan::Packing;

/// How packed words reach their rows. Each has a file in `shaders/write`.
///
/// A mode for llvmpipe alone must make a workload of `bench` at least 1.25 times as fast.
/// `cargo bench --bench peers -- llvmpipe` measures that.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum WriteMode {
    /// For rows that start on words.
    Words,
    /// For any rows. They pass through workgroup memory, so that neighbouring invocations write neighbouring words.
    Staged,
    /// For rows of whole vectors, which it stores 16 bytes at a time. Neither AMD's compiler nor llvmpipe joins the stores
    /// of `Words`, since each has a guard of its own.
    Vectors,
    /// For any rows, where workgroup memory is too small for `Staged`, and on llvmpipe, whose barriers are slow.
    /// This mode makes `rgba8-rgb8` at a width of 1,919 4.2 times as fast as `Staged` there.
    Carried,
}

/// A final pass has an `output`, `statistics` or both, since a pass with neither would do nothing.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct FinalPass {
    pub output: Option<(Packing, WriteMode)>,
    pub statistics: Option<Gathered>,
}

/// The blocks of a row that one invocation takes with [`WriteMode::Carried`]. Only the two ends of such a run
/// need atomics, so it should be long.
const CARRIED_BLOCKS: u32 = 32;

/// What some blocks hold of one plane.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct PlaneShare {
    pub words_a_row: u32,
    pub rows: u32,
}

impl FinalPass {
    fn write_mode(&self) -> Option<WriteMode> {
        self.output.map(|(_, write_mode)| write_mode)
    }

    /// The invocations of a workgroup, across and down.
    pub fn workgroup_size(&self) -> [u32; 2] {
        match (self.statistics, self.write_mode()) {
            (Some(_), _) => statistics::WORKGROUP_SIZE,
            // llvmpipe vectorises eight invocations along x only, so a workgroup must be at least 8 wide.
            (None, Some(WriteMode::Carried)) => [8, 2],
            (None, _) => [32, 2],
        }
    }

    /// The blocks of a tile, across and down. A workgroup has an invocation for each.
    pub fn tile(&self) -> [u32; 2] {
        let [across, down] = self.workgroup_size();
        match self.write_mode() {
            Some(WriteMode::Carried) => [1, across * down],
            _ => [across, down],
        }
    }

    /// The pixels that an invocation takes at once, across and down.
    pub fn block(&self) -> [u32; 2] {
        match self.output {
            None => [1, 1],
            Some((Packing::Planar(planar), _)) => planar.block(),
            Some((Packing::Packed(encoding), _)) => [if encoding.pixel_bits() == 1 { 32 } else { 4 }, 1],
            Some((Packing::Channels(_), _)) => [4, 1],
        }
    }

    /// The tiles that a workgroup takes, one after another along the rows.
    pub fn steps(&self) -> u32 {
        match (self.statistics, self.write_mode()) {
            (Some(_), _) => statistics::PIXELS_AN_INVOCATION.div_ceil(self.block().iter().product()),
            (None, Some(WriteMode::Carried)) => CARRIED_BLOCKS,
            (None, _) => 1,
        }
    }

    /// What so many blocks, across and down, hold of each plane. The entries past the last plane are empty.
    pub fn shares(&self, blocks: [u32; 2]) -> [PlaneShare; 4] {
        let [width, height] = [0, 1].map(|axis| blocks[axis] * self.block()[axis]);
        let share = |[columns, rows]: [u32; 2], bits: u32| PlaneShare {
            words_a_row: width / columns * bits / 32,
            rows: height / rows,
        };
        std::array::from_fn(|nth| match self.output {
            Some((Packing::Packed(encoding), _)) if nth == 0 => share([1, 1], encoding.pixel_bits()),
            Some((Packing::Channels(encoding), _)) if nth < encoding.format.channels().len() => {
                share([1, 1], 8 * encoding.ty.size())
            }
            Some((Packing::Planar(planar), _)) => {
                let plane = planar.format.planes().get(nth);
                plane.map_or_else(PlaneShare::default, |plane| share(plane.subsampling, plane.element_bits()))
            }
            _ => PlaneShare::default(),
        })
    }

    /// The blocks across that fill so many bits of each plane's rows.
    pub fn blocks_for(&self, room: [u32; 4]) -> u32 {
        let planes = self.shares([1, 1]).into_iter().zip(room).filter(|(_, bits)| *bits > 0);
        planes.map(|(block, bits)| bits.div_ceil(32 * block.words_a_row)).max().unwrap_or(0)
    }

    /// The workgroup memory that it declares. WebGPU rounds each variable up to 16 bytes.
    pub fn workgroup_bytes(&self) -> u32 {
        let staged = match self.write_mode() {
            Some(WriteMode::Staged) => self.shares(self.tile()).iter().map(PlaneShare::words).sum(),
            _ => 0,
        };
        (4 * staged).next_multiple_of(16) + self.statistics.map_or(0, Gathered::workgroup_bytes)
    }
}

impl PlaneShare {
    pub fn words(&self) -> u32 {
        self.words_a_row * self.rows
    }
}
