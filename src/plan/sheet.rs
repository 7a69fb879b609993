//! Lays the inspections of a texture's layers and levels out on one sheet.
//!
//! ```text
//! ┌───┐┌───┐┌───┐ ┌─┐┌─┐┌─┐
//! │ 0 ││ 1 ││ 2 │ └─┘└─┘└─┘    the second level
//! └───┘└───┘└───┘ ┌─┐┌─┐┌─┐
//! ┌───┐┌───┐┌───┐ └─┘└─┘└─┘
//! │ 3 ││ 4 ││ 5 │ ▫▫▫          the third
//! └───┘└───┘└───┘ ▫▫▫
//! ```

use super::description::{Description, Image};
use super::{Plan, validate};
use crate::Result;
use crate::error::ensure;
use crate::format::layout::{Layout, Rect, RowOrder};
use crate::format::plane::Plane;
use crate::format::store::PackStore;
use crate::request::Request;
use crate::request::color::Sizing;

/// The pixels between two pictures. They stay zeros, and so transparent.
const GAP: u32 = 2;

#[derive(Debug)]
pub(crate) struct Sheet {
    pub layout: Layout,
    /// One for each level.
    grids: Vec<Grid>,
}

/// The pictures of one level, row after row.
#[derive(Clone, Copy, Debug)]
struct Grid {
    /// Where its first picture lies, from the sheet's top left.
    first: Rect,
    columns: u32,
    rows: u32,
}

impl Grid {
    fn picture(&self, nth: u32) -> Rect {
        let Rect { x, y, width, height } = self.first;
        Rect {
            x: x + nth % self.columns * (width + GAP),
            y: y + nth / self.columns * (height + GAP),
            width,
            height,
        }
    }

    /// Just past its last column and its last row.
    fn end(&self) -> [u32; 2] {
        let last = self.picture(self.columns * self.rows - 1);
        [last.x + last.width, last.y + last.height]
    }
}

impl Sheet {
    /// Gives the sheet, and the plan of each of its levels.
    pub fn new(description: &Description, request: &Request) -> Result<(Self, Vec<Plan>)> {
        let (format, ty) = validate::arguments(request)?;
        description.check_complete()?;
        validate::pair(request, format, ty)?;
        let first = description.any_image()?;
        ensure!(
            request.rect.is_none() && first.is_all(first.visible),
            InvalidOperation,
            "a sheet shows whole levels; leave the rectangle, the crop and the tiles out, or use Request::inspect"
        );
        let plan = |halvings: u32| {
            let halved =
                |sizing: Sizing| Sizing { size: sizing.size.map(|side| (side >> halvings).max(1)), ..sizing };
            let store = PackStore::tight().swap_bytes(request.store.swap_bytes);
            let request = Request { sizing: request.sizing.map(halved), store, ..request.clone() };
            Plan::inspection(&request, format, ty, smaller_level(&first, halvings))
        };
        let plans = (0..first.texture.levels - first.level).map(plan).collect::<Result<Vec<_>>>()?;
        let grids = grids(plans.iter().map(|plan| &plan.layout));
        let [width, height] = [0, 1].map(|axis| grids.iter().fold(0, |end, grid| grid.end()[axis].max(end)));
        let whole = Request { sizing: None, ..request.clone() };
        let layout = Layout::new(&whole, format, ty, Rect { x: 0, y: 0, width, height }, None)?;
        Ok((Self { layout, grids }, plans))
    }

    /// The part of each of its planes that one picture takes. Levels and layers are counted from the sheet's first.
    pub fn planes_of(&self, level: usize, layer: u32) -> Vec<Plane> {
        let mut written = self.grids[level].picture(layer);
        if self.layout.row_order() == RowOrder::BottomUp {
            written.y = self.layout.height() - written.y - written.height;
        }
        Layout { written, ..self.layout.clone() }.written_planes()
    }
}

/// The layers of the sheet in a level that comes so many after its first.
fn smaller_level(first: &Image, halvings: u32) -> Image {
    let extent_of = |level| first.texture.size.mip_level_size(level, first.texture.dimension);
    let wgpu::Extent3d { width, height, depth_or_array_layers: layers } = extent_of(first.level + halvings);
    let end = first.stack.map_or(extent_of(first.level).depth_or_array_layers, |count| first.layer + count);
    // The slices of a volume are halved too.
    let shift = if first.texture.dimension == wgpu::TextureDimension::D3 { halvings } else { 0 };
    let [layer, last] = [first.layer, end - 1].map(|layer| (layer >> shift).min(layers - 1));
    let whole = Image { level: first.level + halvings, layer, size: [width, height], ..*first }.plain();
    Image { stack: Some(last - layer + 1), ..whole }
}

/// For the layouts of the levels, the largest first.
fn grids<'a>(levels: impl Iterator<Item = &'a Layout>) -> Vec<Grid> {
    let mut grids = Vec::<Grid>::new();
    for level in levels {
        let (width, height, layers) = (level.width(), level.height(), level.layers());
        let [x, y] = match grids[..] {
            [] => [0, 0],
            [first] => [first.end()[0] + GAP, 0],
            [.., last] => [last.first.x, last.end()[1] + GAP],
        };
        let is_wide_enough =
            |columns: &u32| columns * (width + GAP) >= layers.div_ceil(*columns) * (height + GAP);
        let columns = match grids.first() {
            None => (1..layers).find(is_wide_enough).unwrap_or(layers),
            Some(first) => first.columns.min(layers),
        };
        grids.push(Grid { first: Rect { x, y, width, height }, columns, rows: layers.div_ceil(columns) });
    }
    grids
}
