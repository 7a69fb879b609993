//! A run of small layers as one image, whose long rows keep every invocation of a workgroup busy.

use super::layer_run::LayerRun;
use super::pass::Resolve;
use super::{Packing, Plan};
use crate::format::layout::Rect;

/// A larger layer fills its workgroups by itself. This also keeps the shader's division exact.
const MAX_PIXELS: u64 = 1 << 14;

impl Plan {
    /// The plan for its run of the texture's layers, in which all the pixels of a layer are one row. There is none if a pixel
    /// depends on its neighbours or on its place.
    pub fn with_layers_as_rows(&self) -> Option<Self> {
        let (mut stages, output) = self.per_texel()?;
        let (image, area, layers) = (&self.image, self.layout.area, self.run.texture_layers());
        let suits = layers > 1
            && area.pixels() <= MAX_PIXELS
            && !self.may_move
            && image.is_color()
            && (image.samples(), self.resolve()) == (1, Resolve::One(0))
            && !stages.any(|stage| stage.depends_on_place())
            && matches!(output.packing, Packing::Packed(encoding) if encoding.pixel_bits() > 1);
        suits.then(|| {
            let (mut plan, width) = (self.clone(), area.width * area.height);
            plan.passes[0].size = [width, layers];
            plan.layout.written = Rect { x: 0, y: 0, width, height: layers };
            (plan.run, plan.rows_are_layers) = (LayerRun::SINGLE, true);
            plan
        })
    }
}
