//! Planes of video from rows of RGB. Twin: `shaders/video.wgsl`.

mod any_format;
pub(super) mod pairs;

use super::place::Rows;
use super::strip::Strip;
use crate::format::video::Planar;

/// Collects rows until there are as many as share their chroma, and packs those.
pub(super) struct Packer {
    planar: Planar,
    /// For the upper and the lower row, the two words of each pixel's RGB. Bytes fill just the first.
    rows: [[Vec<u32>; 2]; 2],
    workspace: any_format::Workspace,
}

impl Packer {
    /// The packer's rows are counted from `first_row` of the image.
    pub fn new(planar: Planar, width: usize, first_row: u32) -> Self {
        let row = || [width, if planar.has_wide_rgb() { width } else { 0 }].map(|length| vec![0; length]);
        Self { planar, rows: [row(), row()], workspace: any_format::Workspace::new(first_row) }
    }

    /// Which of the collected rows this is.
    fn place_of(&self, row: u32) -> u32 {
        row % self.planar.format.chroma_subsampling()[1]
    }

    /// Takes `length` encoded pixels of a row, from `x` on.
    pub fn take(&mut self, words: &Strip, [x, length]: [usize; 2], row: u32) {
        let held = &mut self.rows[self.place_of(row) as usize];
        for (held, words) in held.iter_mut().zip(words).filter(|(held, _)| !held.is_empty()) {
            held[x..x + length].copy_from_slice(&words.0[..length]);
        }
    }

    pub fn end_row(&mut self, row: u32, is_last: bool, planes: &mut [Rows<'_>]) {
        let place = self.place_of(row);
        if self.place_of(row + 1) != 0 && !is_last {
            return;
        }
        let (rows, first_row) = (&self.rows[..=place as usize], row - place);
        if pairs::serves(&self.planar) {
            let lower = rows.get(1).map(|[words, _]| bytemuck::cast_slice(words));
            pairs::pack_pair(&self.planar, bytemuck::cast_slice(&rows[0][0]), lower, planes, first_row);
        } else {
            self.workspace.pack(&self.planar, rows, planes, first_row);
        }
    }
}
