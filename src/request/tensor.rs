//! What a request does to make the input of a neural network.

use super::Request;
use super::options::Samples;
use super::transfer::ScaleBias;
use crate::Result;
use crate::error::ensure;
use crate::format::color::ColorSpace;
use crate::format::{Format, Type};

/// The mean and the standard deviation of each of R, G, B and A.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Normalization {
    mean: [f32; 4],
    std: [f32; 4],
}

impl Normalization {
    pub fn scale_bias(&self) -> ScaleBias {
        ScaleBias {
            scale: self.std.map(f32::recip),
            bias: std::array::from_fn(|channel| -self.mean[channel] / self.std[channel]),
        }
    }

    pub fn validate(&self) -> Result<()> {
        let (Self { mean, std }, ScaleBias { scale, bias }) = (self, self.scale_bias());
        ensure!(
            [*std, scale, bias].as_flattened().iter().all(|value| value.is_finite()),
            InvalidValue,
            "cannot normalise by the mean {mean:?} and the deviation {std:?}; use finite numbers, and no deviation of 0"
        );
        Ok(())
    }
}

impl Request {
    /// What the screen shows as the input of a neural network: sRGB from 0 to 1, [resized](Self::resize), as a plane of
    /// `f32` for each of R, G and B.
    ///
    /// ```
    /// use wgpu_readback::{Request, Type};
    ///
    /// let imagenet = Request::tensor(224, 224).normalize([0.485, 0.456, 0.406], [0.229, 0.224, 0.225]);
    /// assert_eq!(imagenet.layout(1920, 1080)?.size(), 3 * 224 * 224 * 4);
    ///
    /// let letterboxed_halves = Request::tensor(640, 640).fit(640, 640).ty(Type::HalfFloat);
    /// # Ok::<(), wgpu_readback::Error>(())
    /// ```
    #[doc(alias("nchw", "chw"))]
    pub fn tensor(width: u32, height: u32) -> Self {
        Self::top_down(Format::Rgb, Type::Float)
            .output_space(ColorSpace::Srgb)
            .samples(Samples::Average)
            .resize(width, height)
            .channels_first(true)
    }

    /// Gives (value − `mean`) / `std` for R, G, B and, if there are four numbers, A. It comes after all else, and takes
    /// in the bars of [`fit`](Self::fit).
    ///
    /// Normalising needs colours as [`Type::Float`] or [`Type::HalfFloat`]. No clamp follows, unless
    /// [`Clamp::On`](crate::Clamp::On) is set. The result is in no colour space.
    pub fn normalize<const CHANNELS: usize>(self, mean: [f32; CHANNELS], std: [f32; CHANNELS]) -> Self {
        const { assert!(CHANNELS == 3 || CHANNELS == 4, "give a number for each of R, G and B, and any for A") };
        let rgba =
            |given: [f32; CHANNELS], alpha| std::array::from_fn(|nth| *given.get(nth).unwrap_or(&alpha));
        Self { normalization: Some(Normalization { mean: rgba(mean, 0.0), std: rgba(std, 1.0) }), ..self }
    }

    /// Gives each component a [plane](crate::Layout::planes) of its own, in the format's order. A plane is laid out as an
    /// image of one component, and they follow one another as layers do.
    ///
    /// The type must hold a single component, so packed types and video are refused.
    pub fn channels_first(self, channels_first: bool) -> Self {
        Self { channels_first, ..self }
    }
}
