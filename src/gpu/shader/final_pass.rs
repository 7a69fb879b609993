//! The shape of `shaders/final_pass.wgsl`: what it does with the last pass's pixels, and how it walks over them.

use super::statistics::{self, Gathered};
use crate::plan::Packing;

/// How packed words reach their rows. Each has a file in `shaders/write`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum WriteMode {
    /// For rows that start on words.
    Words,
    /// For rows of whole vectors. A GPU's compiler joins neighbouring stores by itself, and llvmpipe's does not.
    Vectors,
    /// For any rows, by way of workgroup memory. A GPU's stores then lie side by side.
    Staged,
    /// For any rows, on llvmpipe or where workgroup memory is short.
    Carried,
}

/// At least one of the first two is there.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct FinalPass {
    pub output: Option<(Packing, WriteMode)>,
    pub statistics: Option<Gathered>,
    /// A few invocations walk far along their rows. That suits llvmpipe, which starts invocations
    /// slowly, and whose textures lie row after row. A GPU needs many invocations to hide its loads.
    pub walks_far: bool,
}

/// llvmpipe cuts an invocation short after 65,535 turns of its loops, and a block's may take 1,500.
const FAR: u32 = 32;

/// What some blocks hold of one plane.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Share {
    pub words_a_row: u32,
    pub rows: u32,
}

impl FinalPass {
    fn write_mode(&self) -> Option<WriteMode> {
        self.output.map(|(_, write_mode)| write_mode)
    }

    /// llvmpipe fills its vectors of eight only from across.
    pub fn workgroup_size(&self) -> [u32; 2] {
        match (self.statistics, self.walks_far) {
            (Some(_), _) => statistics::WORKGROUP_SIZE,
            (None, true) => [8, 2],
            (None, false) => [32, 2],
        }
    }

    /// The blocks of a tile, across and down. A workgroup has an invocation for each.
    pub fn tile(&self) -> [u32; 2] {
        let [across, down] = self.workgroup_size();
        match (self.write_mode(), self.statistics) {
            (Some(WriteMode::Carried), _) => [1, across * down],
            // A long walk would overshoot narrow images, so it takes more rows instead.
            (_, Some(_)) => [down, across],
            (_, None) => [across, down],
        }
    }

    /// The pixels that an invocation takes at once, across and down.
    pub fn block(&self) -> [u32; 2] {
        match self.output {
            None => [1, 1],
            Some((Packing::Planar(planar), _)) => planar.block(),
            Some((Packing::Packed(encoding), _)) => [if encoding.pixel_bits() == 1 { 32 } else { 4 }, 1],
        }
    }

    /// The blocks that an invocation takes, one after another.
    pub fn steps(&self) -> u32 {
        match (self.statistics, self.walks_far) {
            (Some(_), _) => statistics::PIXELS_AN_INVOCATION / self.block().iter().product::<u32>(),
            (None, true) => FAR,
            (None, false) => 1,
        }
    }

    /// What so many blocks, across and down, hold of each plane. Empty ones follow.
    pub fn shares(&self, blocks: [u32; 2]) -> [Share; 4] {
        let [width, height] = [0, 1].map(|axis| blocks[axis] * self.block()[axis]);
        let share = |[columns, rows]: [u32; 2], bits: u32| Share {
            words_a_row: width / columns * bits / 32,
            rows: height / rows,
        };
        std::array::from_fn(|nth| match self.output {
            Some((Packing::Packed(encoding), _)) if nth == 0 => share([1, 1], encoding.pixel_bits()),
            Some((Packing::Planar(planar), _)) => {
                let plane = planar.format.planes().get(nth);
                plane.map_or_else(Share::default, |plane| share(plane.subsampling, plane.element_bits()))
            }
            _ => Share::default(),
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
            Some(WriteMode::Staged) => self.shares(self.tile()).iter().map(Share::words).sum(),
            _ => 0,
        };
        (4 * staged).next_multiple_of(16) + self.statistics.map_or(0, Gathered::workgroup_bytes)
    }
}

impl Share {
    pub fn words(&self) -> u32 {
        self.words_a_row * self.rows
    }
}
