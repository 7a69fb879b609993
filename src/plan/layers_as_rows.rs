//! Many small layers as one image, so that one dispatch takes them all.

use super::pass::Resolve;
use super::{Packing, Plan};
use crate::format::layout::Rect;

/// Fewer layers would not repay the compiling of another shader.
const FEWEST_LAYERS: u32 = 8;

/// A larger layer takes longer than its own dispatch does. This also keeps the shader's division exact.
const MOST_PIXELS: u64 = 1 << 14;

impl Plan {
    /// The plan for so many layers, in which all the pixels of a layer are one row. There is none if a pixel depends on
    /// its neighbours or on its place.
    pub fn with_layers_as_rows(&self, layers: u32) -> Option<Self> {
        let (mut stages, output) = self.per_texel()?;
        let (image, area) = (&self.image, self.layout.area);
        let suits = layers >= FEWEST_LAYERS
            && area.pixels() <= MOST_PIXELS
            && !self.may_move
            && image.is_color()
            && !image.texture.format.is_compressed()
            && (image.samples(), self.resolve()) == (1, Resolve::One(0))
            && !stages.any(|stage| stage.depends_on_place())
            && matches!(output.packing, Packing::Packed(encoding) if encoding.pixel_bits() > 1);
        suits.then(|| {
            let (mut plan, width) = (self.clone(), area.width * area.height);
            plan.passes[0].size = [width, layers];
            plan.layout.written = Rect { x: 0, y: 0, width, height: layers };
            plan.rows_are_layers = true;
            plan
        })
    }
}
