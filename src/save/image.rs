//! Buffers of the `image` crate.

use image::{DynamicImage, ImageBuffer};

use super::image_values::{ImageValues, Values};
use super::upright::Upright;
use crate::error::error;
use crate::{Pixels, Result};

impl Pixels {
    /// An `image` buffer, the right way up and with the right channels whatever the layout.
    ///
    /// Float colours stay floats. Anything else gets 8 bits a channel if no component has more, and otherwise 16. A
    /// single component is grey, and an integer that does not fit is an error.
    pub fn to_image(&self) -> Result<DynamicImage> {
        Upright::with(self, |upright| ImageValues::new(upright, true)?.into_image())
    }
}

impl ImageValues<'_> {
    fn into_image(self) -> Result<DynamicImage> {
        let Self { width, height, channels, values } = self;
        macro_rules! buffer {
            ($variant:ident, $values:expr) => {
                ImageBuffer::from_raw(width, height, Vec::from($values)).map(DynamicImage::$variant)
            };
        }
        let image = match (values, channels) {
            (Values::Eight(values), 1) => buffer!(ImageLuma8, values),
            (Values::Eight(values), 2) => buffer!(ImageLumaA8, values),
            (Values::Eight(values), 3) => buffer!(ImageRgb8, values),
            (Values::Eight(values), _) => buffer!(ImageRgba8, values),
            (Values::Sixteen(values), 1) => buffer!(ImageLuma16, values),
            (Values::Sixteen(values), 2) => buffer!(ImageLumaA16, values),
            (Values::Sixteen(values), 3) => buffer!(ImageRgb16, values),
            (Values::Sixteen(values), _) => buffer!(ImageRgba16, values),
            (Values::Float(values), 3) => buffer!(ImageRgb32F, values),
            (Values::Float(values), _) => buffer!(ImageRgba32F, values),
        };
        image.ok_or_else(|| {
            error!(TooLarge, "the image crate cannot hold {width}×{height} pixels; read a smaller rectangle")
        })
    }
}
