//! Cuts a picture into tiles, by plain arithmetic.

use crate::error::{ensure, error};
use crate::{Rect, Result};

/// libpng, which most programs read a PNG with, refuses a longer side by default.
const MAX_SIDE: u32 = 1_000_000;

/// The memory for one row of tiles. A row of the file needs every tile across, so tiles are made low enough for a row
/// of them to fit.
const ROW_OF_TILES_BYTES: u64 = 128 << 20;

/// The memory for one tile, of which a few copies exist at any time.
const TILE_BYTES: u64 = 16 << 20;

/// The coarsest grid that tiles start on. It suits an effect that is drawn at a 64th of the size.
const MAX_GRID: u32 = 64;

/// The size of a [`Poster`](super::Poster), and how it may be cut into tiles.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[must_use]
pub struct Tiling {
    size: [u32; 2],
    largest_target: [u32; 2],
    margin: u32,
}

impl Tiling {
    /// A picture of at most a million pixels a side.
    pub const fn new(width: u32, height: u32) -> Self {
        Self { size: [width, height], largest_target: [2048; 2], margin: 0 }
    }

    /// The largest target that you would draw a tile to, margins included. Default: 2048×2048.
    ///
    /// [The size to draw at](super::Poster::target_size) may be smaller, to suit the picture, the device or the memory.
    pub const fn largest_target(self, width: u32, height: u32) -> Self {
        Self { largest_target: [width, height], ..self }
    }

    /// Pixels that are drawn around each tile and not kept. Set this to the reach of any effect that reads neighbouring
    /// pixels, such as bloom. Default: 0.
    ///
    /// Every tile starts on a multiple of the largest power of two within the margin, up to 64. So an effect that is
    /// drawn at a fraction of the size has the same grid in every tile. A target with too little room beside its
    /// margins gets a finer grid.
    pub const fn margin(self, margin: u32) -> Self {
        Self { margin, ..self }
    }
}

/// One part of a poster, to be drawn over the whole target.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Tile {
    picture_size: [u32; 2],
    /// Where the target lies in the picture.
    area: Rect,
    /// The part of the target that goes to the file.
    pub(super) kept: Rect,
}

impl Tile {
    /// The matrix that narrows clip space to this tile, as four columns. Draw with `matrix × projection`, where
    /// `projection` is made for the whole picture and its aspect ratio.
    #[expect(clippy::cast_possible_truncation, reason = "the host's matrices are f32")]
    pub fn matrix(&self) -> [[f32; 4]; 4] {
        let narrow = |whole: u32, start: u32, length: u32| {
            let [whole, start, length] = [whole, start, length].map(f64::from);
            [whole / length, (whole - 2.0 * start - length) / length].map(|entry| entry as f32)
        };
        let [x_scale, right] = narrow(self.picture_size[0], self.area.x, self.area.width);
        let [y_scale, down] = narrow(self.picture_size[1], self.area.y, self.area.height);
        [[x_scale, 0.0, 0.0, 0.0], [0.0, y_scale, 0.0, 0.0], [0.0, 0.0, 1.0, 0.0], [right, -down, 0.0, 1.0]]
    }

    /// The pixels of the picture that the target covers, from the top left, margins included. An effect that depends on
    /// a pixel's position, such as a vignette, must add this corner to that position.
    pub fn area(&self) -> Rect {
        self.area
    }
}

/// The tiles along one axis.
#[derive(Clone, Copy, Debug)]
struct Axis {
    picture: u32,
    target: u32,
    /// How many pixels each tile keeps; the last tile may keep fewer. The step is a multiple of the grid, or divides
    /// it.
    step: u32,
    /// Every target starts on a multiple of this.
    grid: u32,
    /// The margin before a tile's kept part, rounded up to the grid.
    lead: u32,
}

impl Axis {
    /// Lays the tiles out so that none keeps more than `max_step` pixels.
    fn new(picture: u32, largest_target: u32, margin: u32, max_step: u32) -> Result<Self> {
        if picture <= largest_target.min(max_step) {
            return Ok(Self { picture, target: picture, step: picture, grid: 1, lead: 0 });
        }
        let mut grids = (0..=margin.clamp(1, MAX_GRID).ilog2()).rev().map(|power| 1 << power);
        // A margin or a step longer than the picture is of no use, and clamping them keeps every sum from overflowing.
        let [reach, max_step] = [margin, max_step].map(|length| length.min(picture));
        let axis = grids.find_map(|grid| Self::on_grid(picture, largest_target, reach, max_step, grid));
        axis.ok_or_else(|| {
            error!(
                InvalidValue,
                "margins of {margin} leave nothing of a target's {largest_target} pixels; use a smaller margin or a larger target"
            )
        })
    }

    /// Lays the tiles out on one grid. Gives `None` if the margins leave no room for a cell of that grid.
    fn on_grid(picture: u32, largest_target: u32, margin: u32, max_step: u32, grid: u32) -> Option<Self> {
        let lead = margin.next_multiple_of(grid);
        let step = if max_step < grid { 1 << max_step.ilog2() } else { max_step - max_step % grid };
        let limit = largest_target.min(lead + step.max(grid) + margin + grid - 1);
        if picture <= limit {
            return Some(Self { picture, target: picture, step, grid, lead });
        }
        // The last target ends with the picture, and must start on the grid too.
        let target = picture.checked_sub((picture - limit).next_multiple_of(grid))?;
        let cells = target.checked_sub(lead + margin)? / grid;
        (cells > 0).then_some(Self { picture, target, step: step.min(cells * grid), grid, lead })
    }

    fn tiles(&self) -> u64 {
        self.picture.div_ceil(self.step).into()
    }

    /// Where tile `nth`'s target starts in the picture, where its kept part starts in the target, and the length of
    /// that part.
    ///
    /// No target reaches past the picture, so an effect meets the picture's edges where it would without tiles.
    fn span(&self, nth: u64) -> [u32; 3] {
        let kept = u32::try_from(nth * u64::from(self.step)).unwrap_or(self.picture);
        let start = (kept - kept % self.grid).saturating_sub(self.lead).min(self.picture - self.target);
        [start, kept - start, self.step.min(self.picture - kept)]
    }
}

/// The tiles of a picture, row after row from the top.
#[derive(Clone, Copy, Debug)]
pub(super) struct TileGrid {
    across: Axis,
    down: Axis,
}

impl TileGrid {
    /// `max_side` is the device's limit on a texture's side.
    pub fn new(tiling: Tiling, max_side: u32, bytes_per_pixel: u64) -> Result<Self> {
        let Tiling { size: size @ [width, height], largest_target, margin } = tiling;
        ensure!(
            size.iter().all(|side| (1..=MAX_SIDE).contains(side)),
            InvalidValue,
            "the poster is {width}×{height}; use 1 to {MAX_SIDE} pixels a side"
        );
        let [max_width, max_height] = largest_target.map(|side| side.min(max_side));
        let across = Axis::new(width, max_width, margin, width)?;
        let rows_in = |bytes: u64, width: u32| {
            u32::try_from(bytes / bytes_per_pixel / u64::from(width)).unwrap_or(u32::MAX)
        };
        let rows = rows_in(ROW_OF_TILES_BYTES, width).min(rows_in(TILE_BYTES, across.target));
        let rows = if rows < MAX_GRID { rows.max(1) } else { rows - rows % MAX_GRID };
        let down = Axis::new(height, max_height, margin, rows)?;
        Ok(Self { across, down })
    }

    pub fn picture_size(&self) -> [u32; 2] {
        [self.across.picture, self.down.picture]
    }

    pub fn target_size(&self) -> [u32; 2] {
        [self.across.target, self.down.target]
    }

    /// How many tiles there are across and down.
    pub fn counts(&self) -> [u64; 2] {
        [self.across.tiles(), self.down.tiles()]
    }

    pub fn tile(&self, nth: u64) -> Option<Tile> {
        let [columns, rows] = self.counts();
        (nth < columns * rows).then(|| {
            let [x, left, width] = self.across.span(nth % columns);
            let [y, top, height] = self.down.span(nth / columns);
            Tile {
                picture_size: self.picture_size(),
                area: Rect { x, y, width: self.across.target, height: self.down.target },
                kept: Rect { x: left, y: top, width, height },
            }
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn kept_parts_follow_one_another_with_their_margins_inside_the_picture() {
        let mut random = fastrand::Rng::with_seed(1);
        for _ in 0..5000 {
            let (picture, margin, max_step) = (random.u32(1..300), random.u32(0..40), random.u32(1..200));
            let largest_target = 2 * margin + random.u32(1..120);
            let axis = Axis::new(picture, largest_target, margin, max_step).unwrap();
            // Three cells always leave room for one, whatever is lost to rounding.
            let grid = 1 << margin.max(1).ilog2();
            let grid = if largest_target >= 2 * margin + 3 * grid { grid } else { 1 };
            let mut next = 0;
            for [start, before, length] in (0..axis.tiles()).map(|nth| axis.span(nth)) {
                let (end, after) = (start + axis.target, axis.target - before - length);
                assert!(start + before == next && (1..=max_step).contains(&length), "{axis:?}");
                assert!(end <= picture && axis.target <= largest_target && start % grid == 0, "{axis:?}");
                assert!((before >= margin || start == 0) && (after >= margin || end == picture), "{axis:?}");
                next += length;
            }
            assert_eq!(next, picture);
        }
    }

    #[test]
    fn a_row_of_tiles_fits_its_memory_whatever_target_is_offered() {
        for ([width, height], margin, least_rows) in
            [([20_000, 12_000], 32, 256), ([400_000, 560], 256, 32), ([MAX_SIDE; 2], 100, 16)]
        {
            for (side, bytes_per_pixel) in [(2048, 4), (8192, 4), (8192, 8)] {
                let tiling = Tiling::new(width, height).largest_target(side, side).margin(margin);
                let rows = TileGrid::new(tiling, 8192, bytes_per_pixel).unwrap().tile(0).unwrap().kept.height;
                let bytes = u64::from(width) * u64::from(rows) * bytes_per_pixel;
                assert!(bytes <= 128 << 20 && rows >= least_rows, "{tiling:?} keeps {rows} rows");
            }
        }
    }
}
