//! Neighbouring layers of a result that one copy or one dispatch takes together.

use std::borrow::Cow;
use std::ops::Range;

use super::Plan;
use crate::format::layout::Rect;

/// Either a rectangle of tiles in one layer of the texture, or the same area of several of its layers.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct LayerRun {
    /// The layers of the result that it holds.
    pub length: u32,
    /// How many of those lie side by side.
    pub columns: u32,
    pub tile_size: Option<[u32; 2]>,
}

impl LayerRun {
    pub const SINGLE: Self = Self { length: 1, columns: 1, tile_size: None };

    pub fn is_single(self) -> bool {
        self.length == 1
    }

    pub fn texture_layers(self) -> u32 {
        if self.tile_size.is_some() { 1 } else { self.length }
    }

    /// The rectangle of the texture that holds this area of the run's first layer, and that area of all the others.
    pub fn covering(self, area: Rect) -> Rect {
        let [width, height] = self.tile_size.unwrap_or_default();
        let rows = self.length / self.columns;
        Rect {
            width: area.width + (self.columns - 1) * width,
            height: area.height + (rows - 1) * height,
            ..area
        }
    }

    /// The texels from one column of the run to the next, and from one row to the next, in a copy of what
    /// [covers](Self::covering) `area`. A copy has the texture's layers one below another.
    pub fn steps_in_copy(self, area: Rect) -> [u32; 2] {
        self.tile_size.unwrap_or([0, area.height])
    }
}

impl Plan {
    /// The run of so many layers. More tiles than a row has must be whole rows.
    pub fn run_of(&self, length: u32) -> LayerRun {
        match self.image.tiles {
            Some(tiles) => {
                LayerRun { length, columns: length.min(tiles.columns), tile_size: Some(tiles.tile_size) }
            }
            None => LayerRun { length, ..LayerRun::SINGLE },
        }
    }

    /// Splits the layers into the longest runs that fit. A single layer counts as fitting, and a part of a run that
    /// fits must fit too.
    pub fn runs(&self, fits: impl Fn(LayerRun) -> bool) -> Vec<Range<u32>> {
        // The greatest multiple of `unit` up to `max_length` that fits, or 0.
        let longest = |unit: u32, max_length: u32| {
            let (mut fitting, mut too_many) = (0, max_length / unit + 1);
            while too_many - fitting > 1 {
                let middle = fitting.midpoint(too_many);
                *if middle * unit == 1 || fits(self.run_of(middle * unit)) {
                    &mut fitting
                } else {
                    &mut too_many
                } = middle;
            }
            fitting * unit
        };
        let (mut runs, mut start) = (Vec::new(), 0);
        while start < self.layout.layers {
            let length = match self.image.tiles {
                Some(tiles) => {
                    let (tile, column) = (start % tiles.count(), start % tiles.columns);
                    let whole_rows =
                        if column == 0 { longest(tiles.columns, tiles.count() - tile) } else { 0 };
                    if whole_rows > 0 { whole_rows } else { longest(1, tiles.columns - column) }
                }
                None => longest(1, self.layout.layers - start),
            };
            runs.push(start..start + length);
            start += length;
        }
        runs
    }

    /// Where an area of the first layer lies in the texture for another layer.
    pub fn area_in_layer(&self, layer: u32, area: Rect) -> Rect {
        self.image.tiles.map_or(area, |tiles| tiles.moved_to(layer, area))
    }

    /// The plan for one of its [runs](Self::runs). The GPU route carries out one run at a time.
    pub fn in_layers(&self, layers: &Range<u32>) -> Cow<'_, Self> {
        let mut plan = Cow::Borrowed(self);
        if *layers != (0..1) {
            let Self { image, stencil, layout, run, .. } = plan.to_mut();
            for image in std::iter::once(image).chain(stencil.iter_mut().map(|(stencil, _)| stencil)) {
                *image = image.in_layer(layers.start);
            }
            layout.area = self.area_in_layer(layers.start, layout.area);
            *run = self.run_of(layers.end - layers.start);
        }
        plan
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Request;
    use crate::plan::description::{Description, Layers, TextureInfo};

    #[test]
    fn a_run_of_tiles_is_whole_rows_or_part_of_one_and_stays_in_its_layer_of_the_texture() {
        let mut atlas = Description::of(TextureInfo::plain(wgpu::TextureFormat::Rgba8Unorm, [7, 6]));
        let color = &mut atlas.colors[0];
        color.texture.size.depth_or_array_layers = 2;
        (color.layers, color.tile_size) = (Layers::Range { first: 0, end: None }, Some([2, 2]));
        let plan = Plan::new(&atlas, &Request::rgb8()).unwrap();
        let runs = |max_length| plan.runs(|run| run.length <= max_length);
        assert_eq!(runs(100), [0..9, 9..18]);
        assert_eq!(runs(8), [0..6, 6..9, 9..15, 15..18]);
        assert_eq!(runs(2)[..4], [0..2, 2..3, 3..5, 5..6]);
        assert_eq!(runs(0).len(), 18);

        let lower = plan.in_layers(&(12..18));
        assert_eq!(lower.image.layer, 1);
        assert_eq!(lower.run.covering(lower.layout.area), Rect { x: 0, y: 2, width: 6, height: 4 });
    }
}
