//! Which place of a read's image each pixel of its file shows.

use crate::format::layout::Rect;
use crate::format::samples::sample_offset;
use crate::plan::Plan;
use crate::plan::pass::Resolve;
use crate::request::imaging::Filter;
use crate::{Origin, Request, Resampling, RowOrder};

/// Everything is counted from the top left, since every file is saved upright.
#[derive(Clone, Copy, Debug)]
pub(super) struct Framing {
    /// The file's pixels that show the image, and so no bar and no part of a rectangle that lies outside.
    pub picture: Rect,
    /// The place that column 0 and row 0 of the file show, in texels from the image's corner.
    pub first_place: [f64; 2],
    /// The texels from one column to the next, and from one row to the next.
    pub steps: [f64; 2],
}

impl Framing {
    pub fn new(request: &Request, plan: &Plan) -> Self {
        let (layout, image) = (&plan.layout, &plan.image);
        let (clipped, written) = (layout.clipped, layout.written);
        let flipped = |top: u32, rows: u32, height: u32| height.saturating_sub(top + rows);
        let top = if request.origin == Origin::UpperLeft {
            clipped.y
        } else {
            flipped(clipped.y, clipped.height, image.visible.height)
        };
        let (corner, texels) = ([clipped.x, top], [clipped.width, clipped.height]);

        let (pixels, first_pixel) = match request.sizing {
            Some(sizing) => {
                let pixels = sizing.picture_size(texels);
                (pixels, [0, 1].map(|axis| (sizing.size[axis] - pixels[axis]) / 2))
            }
            None if request.row_order == RowOrder::BottomUp => {
                (texels, [written.x, flipped(written.y, written.height, layout.height)])
            }
            None => (texels, [written.x, written.y]),
        };
        let steps = [0, 1].map(|axis| f64::from(texels[axis].max(1)) / f64::from(pixels[axis].max(1)));

        let sample = match plan.resolve() {
            Resolve::One(sample) => {
                sample_offset(image.samples(), sample).map(|sixteenths| f64::from(sixteenths) / 16.0)
            }
            Resolve::Average | Resolve::Min | Resolve::Max | Resolve::Each => [0.0; 2],
        };
        // A filter that reduces takes half of what it loses from each side.
        let filter = request.imaging_for(layout.format).and_then(|imaging| imaging.filter.as_ref());
        let lost = filter.map_or([0, 0], Filter::shrinkage);
        let first_place = [0, 1].map(|axis| {
            let centre = (0.5 + f64::from(lost[axis]) / 2.0 - f64::from(first_pixel[axis])) * steps[axis];
            // At an even ratio each centre lies on an edge, and takes the texel after it.
            let lies_on_edge = request.resampling == Resampling::Nearest && steps[axis] % 2.0 == 0.0;
            f64::from(corner[axis]) + centre + if lies_on_edge { 0.5 } else { 0.0 } + sample[axis]
        });
        let ([x, y], [width, height]) = (first_pixel, pixels);
        Self { picture: Rect { x, y, width, height }, first_place, steps }
    }
}
