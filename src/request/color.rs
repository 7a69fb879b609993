//! What a request asks of colours before pixel transfer: their spaces, their tone and their size.

use super::Request;
use super::options::{Samples, Srgb};
use crate::Result;
use crate::error::ensure;
use crate::format::color::ColorSpace;

/// The longest side that an image can be resized to. Products of two sides then fit 32 bits.
pub(crate) const MAX_SIDE: u32 = 32_768;

/// How light above SDR white is brought into range. It works on linear BT.709.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum ToneMap {
    /// The light is left as it is, for the wanted space to clip.
    #[default]
    Clip,
    /// c / (1 + c) for each channel. A negative value counts as 0.
    Reinhard,
    /// Khronos PBR Neutral, which keeps ordinary colours as they are. A negative value counts as 0.
    PbrNeutral,
}

/// How a resize makes each pixel.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Resampling {
    /// The mean of the area that the pixel covers.
    #[default]
    Area,
    /// The texel under the pixel's centre. A centre on an edge takes the texel to the right, or below.
    ///
    /// This filter serves every source: IDs, stencil, depth, distances and positions too. The bars of
    /// [`fit`](Request::fit) are then 0, or for depth the background.
    Nearest,
}

/// The values on which a renderer blended, and so multiplied its colours by alpha.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Blending {
    /// `Linear` for an sRGB format or a space without a curve, and otherwise `Encoded`. That is what the device does.
    #[default]
    Auto,
    /// Linear light, as in an sRGB or a float target.
    Linear,
    /// Encoded values, as in egui and on a canvas.
    Encoded,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct ColorOptions {
    pub from: Option<ColorSpace>,
    pub to: Option<ColorSpace>,
    pub exposure: Option<f32>,
    pub tone_map: Option<ToneMap>,
}

impl ColorOptions {
    pub const NONE: Self = Self { from: None, to: None, exposure: None, tone_map: None };

    pub fn exposure(&self) -> f32 {
        self.exposure.unwrap_or(1.0)
    }

    /// Whether they hold more than an exposure of 1 and the tone map `Clip`, which any read may have.
    pub fn are_for_colors_only(&self) -> bool {
        self.from.or(self.to).is_some()
            || self.exposure() != 1.0
            || self.tone_map.unwrap_or_default() != ToneMap::Clip
    }

    pub fn validate(&self) -> Result<()> {
        let exposure = self.exposure();
        ensure!(
            exposure.is_finite() && exposure >= 0.0,
            InvalidValue,
            "the exposure is {exposure}; use a finite factor of 0 or more"
        );
        Ok(())
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Sizing {
    pub rule: SizeRule,
    pub size: [u32; 2],
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum SizeRule {
    Downscale,
    Resize,
    Fit,
}

impl Sizing {
    pub fn validate(&self) -> Result<()> {
        let [width, height] = self.size;
        ensure!(width > 0 && height > 0, InvalidValue, "cannot resize to {width}×{height}; use 1×1 or more");
        ensure!(
            self.rule == SizeRule::Downscale || width.max(height) <= MAX_SIDE,
            InvalidValue,
            "cannot resize to {width}×{height}; use at most {MAX_SIDE} a side"
        );
        Ok(())
    }

    /// The size that an image gets, without any bars around it.
    pub fn picture_size(&self, image: [u32; 2]) -> [u32; 2] {
        let ([width, height], [most_width, most_height]) = (image.map(u64::from), self.size.map(u64::from));
        let scaled = |side: u64, by: u64, over: u64| {
            u32::try_from((2 * side * by + over) / (2 * over)).map_or(1, |side| side.max(1))
        };
        match self.rule {
            SizeRule::Downscale | SizeRule::Resize => self.size,
            SizeRule::Fit if most_width * height <= most_height * width => {
                [self.size[0], scaled(height, most_width, width)]
            }
            SizeRule::Fit => [scaled(width, most_height, height), self.size[1]],
        }
    }
}

impl Request {
    /// What the screen shows of any colour target, as [`rgba8`](Self::rgba8) in sRGB.
    ///
    /// Floats are taken as linear and encoded, samples are averaged, and alpha is opaque. Further options
    /// refine it, such as [`tone_map`](Self::tone_map) for a target that has not been through one, or
    /// [`source_space`](Self::source_space) for an HDR or wide-gamut surface.
    ///
    /// ```
    /// # include!("../doctest.rs"); fn main() -> Result<()> { let (device, queue, texture) = red_texture();
    /// use wgpu_readback::{ColorSpace, Readback, Request};
    ///
    /// let pixels = Readback::new(&device, &queue).read(&texture, &Request::screenshot())?.wait()?;
    /// assert_eq!(pixels.bytes()[..4], [255, 0, 0, 255]);
    /// assert_eq!(pixels.layout().color_space(), Some(ColorSpace::Srgb));
    /// # Ok(()) }
    /// ```
    #[doc(alias("snapshot", "screengrab"))]
    pub fn screenshot() -> Self {
        Self::rgba8().output_space(ColorSpace::Srgb).samples(Samples::Average).opaque(true)
    }

    /// Like [`screenshot`](Self::screenshot), but what the renderer left transparent stays so, with the straight alpha
    /// that PNG has.
    ///
    /// The request assumes that the scene was blended as [`Blending::Auto`] says.
    /// [`straight_alpha`](Self::straight_alpha) changes that.
    pub fn transparent() -> Self {
        Self::screenshot().opaque(false).straight_alpha(Blending::Auto)
    }

    /// Converts from one colour space to another: [`source_space`](Self::source_space) and
    /// [`output_space`](Self::output_space) in one.
    pub fn color_space(self, from: ColorSpace, to: ColorSpace) -> Self {
        self.source_space(from).output_space(to)
    }

    /// The space that the texture's stored values are in. Those of an sRGB format are decoded once.
    ///
    /// If another colour option is set and this is not, floats are [`Linear`](ColorSpace::Linear) and all
    /// else is [`Srgb`](ColorSpace::Srgb).
    pub fn source_space(mut self, space: ColorSpace) -> Self {
        self.color.from = Some(space);
        self
    }

    /// The space to deliver. If another colour option is set and this is not, it is [`Srgb`](ColorSpace::Srgb).
    pub fn output_space(mut self, space: ColorSpace) -> Self {
        self.color.to = Some(space);
        self
    }

    /// Multiplies linear light by `factor`, before the tone map. 2 is one stop brighter.
    ///
    /// Like any colour option it gives the source and the result a [colour space](Self::source_space), even if it is 1.
    pub fn exposure(mut self, factor: f32) -> Self {
        self.color.exposure = Some(factor);
        self
    }

    /// Brings light above SDR white into range.
    #[doc(alias("tonemap", "hdr"))]
    pub fn tone_map(mut self, tone_map: ToneMap) -> Self {
        self.color.tone_map = Some(tone_map);
        self
    }

    /// Exposes, tone maps and clips each sample before any are averaged, by [`samples`](Self::samples) or by a resize.
    ///
    /// Otherwise one very bright sample makes its whole pixel white, and the edge of a light stays jagged however many
    /// samples there are.
    pub fn tone_map_first(self, tone_map_first: bool) -> Self {
        Self { tone_map_first, ..self }
    }

    /// Takes the source to be premultiplied, and gives straight alpha, as PNG and most video have. An alpha of 0 gives
    /// black, and the bars of [`fit`](Self::fit) are transparent.
    ///
    /// The [layout](crate::Layout::has_straight_alpha) knows of it, so an EXR of the result is premultiplied again.
    /// A [`screenshot`](Self::screenshot) stays [opaque](Self::opaque), so start from [`transparent`](Self::transparent).
    pub fn straight_alpha(self, blending: Blending) -> Self {
        Self { straight_alpha: Some(blending), stays_premultiplied: false, ..self }
    }

    /// In place of [`straight_alpha`](Self::straight_alpha), gives colours that are premultiplied in linear light, as EXR has
    /// them. That keeps a glow, which has colour and no alpha. The bars of [`fit`](Self::fit) are transparent.
    ///
    /// ```
    /// use wgpu_readback::{Blending, ColorSpace, Format, Request, Type};
    ///
    /// let for_exr = Request::top_down(Format::Rgba, Type::HalfFloat)
    ///     .output_space(ColorSpace::Linear)
    ///     .premultiplied_alpha(Blending::Auto);
    /// ```
    pub fn premultiplied_alpha(self, blending: Blending) -> Self {
        Self { straight_alpha: Some(blending), stays_premultiplied: true, ..self }
    }

    /// Like [`resize`](Self::resize), but it is an error if either side would grow.
    pub fn downscale(self, width: u32, height: u32) -> Self {
        self.sized(SizeRule::Downscale, [width, height])
    }

    /// Gives the rectangle, which must lie inside the image, this size. Each pixel is the mean of the area
    /// that it covers, taken in linear light if there is a colour space or the texture is sRGB.
    #[doc(alias("scale", "stretch"))]
    pub fn resize(self, width: u32, height: u32) -> Self {
        self.sized(SizeRule::Resize, [width, height])
    }

    /// Like [`resize`](Self::resize), but the picture keeps its proportions, and is centred on opaque black or
    /// on a [`bar_color`](Self::bar_color).
    #[doc(alias("letterbox", "pillarbox", "thumbnail"))]
    pub fn fit(self, width: u32, height: u32) -> Self {
        self.sized(SizeRule::Fit, [width, height])
    }

    /// Paints the bars of [`fit`](Self::fit) an opaque colour. R, G and B are values of the result's own colour space, with 1
    /// for the largest code. Exposure and tone map do not change them; pixel transfer and [`normalize`](Self::normalize) do.
    ///
    /// ```
    /// use wgpu_readback::Request;
    ///
    /// let for_yolo = Request::tensor(640, 640).fit(640, 640).bar_color([114.0 / 255.0; 3]);
    /// ```
    pub fn bar_color(self, rgb: [f32; 3]) -> Self {
        Self { bar_color: Some(rgb), ..self }
    }

    /// How [`resize`](Self::resize), [`fit`](Self::fit) and [`downscale`](Self::downscale) make each pixel.
    pub fn resampling(self, resampling: Resampling) -> Self {
        Self { resampling, ..self }
    }

    fn sized(self, rule: SizeRule, size: [u32; 2]) -> Self {
        Self { sizing: Some(Sizing { rule, size }), ..self }
    }

    /// Whether it has any of the options that take the source to be in a colour space.
    pub(crate) fn manages_color(&self) -> bool {
        self.color != ColorOptions::NONE && self.format.is_ok_and(|format| self.reads_color(format))
    }

    /// Whether the result's colours are divided by alpha.
    pub(crate) fn divides_by_alpha(&self) -> bool {
        self.unpremultiply || self.straight_alpha.is_some()
    }

    /// The space that colours are converted to, if any.
    pub(crate) fn delivered_space(&self) -> Option<ColorSpace> {
        self.color.to.or(match self.srgb {
            Srgb::Decode => Some(ColorSpace::Linear),
            Srgb::Encode => Some(ColorSpace::Srgb),
            Srgb::Keep => self.manages_color().then_some(ColorSpace::Srgb),
        })
    }
}
