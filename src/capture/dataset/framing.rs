//! Maps each pixel of a saved file to the position in the source image that it shows.

use crate::format::layout::Rect;
use crate::format::samples::sample_offset;
use crate::plan::Plan;
use crate::plan::pass::Resolve;
use crate::request::imaging::Filter;
use crate::{Origin, Request, Resampling, RowOrder};

/// All coordinates are from the top left, since every file is saved upright.
#[derive(Clone, Copy, Debug)]
pub(super) struct Framing {
    /// The part of the file that shows the image. It leaves out letterbox bars, and any part of a rectangle outside the
    /// image.
    pub picture: Rect,
    /// The position that the file's column 0 and row 0 show, in texels from the image's corner.
    pub first_position: [f64; 2],
    /// The distance in texels from one column of the file to the next, and from one row to the next.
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
        // A filter with a reducing border shrinks the image by the same amount on each side.
        let filter = request.imaging_for(layout.format).and_then(|imaging| imaging.filter.as_ref());
        let lost = filter.map_or([0, 0], Filter::shrinkage);
        let first_position = [0, 1].map(|axis| {
            let centre = (0.5 + f64::from(lost[axis]) / 2.0 - f64::from(first_pixel[axis])) * steps[axis];
            // In a nearest resize by an even ratio, each pixel's centre lies between two texels, and takes the later
            // one.
            let lies_on_edge = request.resampling == Resampling::Nearest && steps[axis] % 2.0 == 0.0;
            f64::from(corner[axis]) + centre + if lies_on_edge { 0.5 } else { 0.0 } + sample[axis]
        });
        let ([x, y], [width, height]) = (first_pixel, pixels);
        Self { picture: Rect { x, y, width, height }, first_position, steps }
    }
}
