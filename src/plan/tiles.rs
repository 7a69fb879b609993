//! The tiles of an atlas, which are read as layers.

use crate::Result;
use crate::error::ensure;
use crate::format::layout::Rect;

/// Some work on the render thread grows with the layers of a result, so a read must not have one for each texel.
const MAX_TILES: u64 = 1 << 16;

/// The whole tiles in one layer of a texture.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct TileGrid {
    pub tile_size: [u32; 2],
    pub columns: u32,
    pub rows: u32,
}

impl TileGrid {
    pub fn new(atlas: Rect, tile_size @ [width, height]: [u32; 2]) -> Self {
        let whole_tiles = |length: u32, side| length.checked_div(side).unwrap_or(0);
        Self { tile_size, columns: whole_tiles(atlas.width, width), rows: whole_tiles(atlas.height, height) }
    }

    /// The other methods rely on this check.
    pub fn check(&self, atlas: Rect, texture_layers: u32) -> Result<()> {
        let ([width, height], Rect { width: atlas_width, height: atlas_height, .. }) =
            (self.tile_size, atlas);
        let tiles = u64::from(self.columns) * u64::from(self.rows) * u64::from(texture_layers);
        ensure!(
            tiles > 0,
            InvalidFramebufferOperation,
            "an image of {atlas_width}×{atlas_height} has no tile of {width}×{height}; choose a size from 1×1 to the image's"
        );
        ensure!(
            tiles <= MAX_TILES,
            TooLarge,
            "the source has {tiles} tiles of {width}×{height}, and a read takes at most {MAX_TILES}; crop it, or choose larger tiles"
        );
        Ok(())
    }

    pub fn count(&self) -> u32 {
        self.columns * self.rows
    }

    /// Moves a part of the first tile to the tile that holds this layer of the result.
    pub fn moved_to(&self, layer: u32, part: Rect) -> Rect {
        let ([width, height], nth) = (self.tile_size, layer % self.count());
        Rect { x: part.x + nth % self.columns * width, y: part.y + nth / self.columns * height, ..part }
    }
}
