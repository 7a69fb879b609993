//! Buffers of the `image` crate.

use image::{DynamicImage, ImageBuffer};

use super::picture::{Picture, Samples};
use crate::error::error;
use crate::{Pixels, Result};

impl Pixels {
    /// An `image` buffer, the right way up and with the right channels whatever the layout.
    ///
    /// Float colours stay floats. All else has 8 bits a channel if no component has more, else 16. A
    /// single component is grey, and an integer that does not fit is an error.
    pub fn to_image(&self) -> Result<DynamicImage> {
        let Picture { width, height, channels, samples } = Picture::new(self, true)?;
        macro_rules! buffer {
            ($variant:ident, $samples:expr) => {
                ImageBuffer::from_raw(width, height, $samples).map(DynamicImage::$variant)
            };
        }
        let image = match (samples, channels) {
            (Samples::Eight(samples), 1) => buffer!(ImageLuma8, samples),
            (Samples::Eight(samples), 2) => buffer!(ImageLumaA8, samples),
            (Samples::Eight(samples), 3) => buffer!(ImageRgb8, samples),
            (Samples::Eight(samples), _) => buffer!(ImageRgba8, samples),
            (Samples::Sixteen(samples), 1) => buffer!(ImageLuma16, samples),
            (Samples::Sixteen(samples), 2) => buffer!(ImageLumaA16, samples),
            (Samples::Sixteen(samples), 3) => buffer!(ImageRgb16, samples),
            (Samples::Sixteen(samples), _) => buffer!(ImageRgba16, samples),
            (Samples::Float(samples), 3) => buffer!(ImageRgb32F, samples),
            (Samples::Float(samples), _) => buffer!(ImageRgba32F, samples),
        };
        image.ok_or_else(|| {
            error!(TooLarge, "the image crate cannot hold {width}×{height} pixels; read a smaller rectangle")
        })
    }
}
