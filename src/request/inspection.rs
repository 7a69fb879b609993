//! The requests that serve any texture: a picture to look at, and a summary of its values.

use super::Request;
use super::imaging::Imaging;
use super::options::Srgb;
use super::transfer::Transfer;
use crate::Result;
use crate::error::ensure;
use crate::format::color::ColorSpace;
use crate::format::{Format, Type};

/// What a read is to give.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Purpose {
    /// The values that its format names.
    Pixels,
    Inspection,
    /// An inspection of each layer and level, side by side.
    Sheet,
    Summary,
}

impl Request {
    /// A picture of any texture that a person can understand, as opaque [`rgba8`](Self::rgba8) in sRGB.
    ///
    /// | Source | Shows |
    /// |---|---|
    /// | colour | premultiplied, over a chequerboard: colour + chequer × (1 − alpha) |
    /// | one channel of floats | black to white, over the range that it holds |
    /// | depth | likewise. The background is left out of the range: 1 is dark blue, and 0 is dark red |
    /// | integers, stencil | a fixed colour for each value; 0 is black |
    /// | NaN; infinity | magenta; cyan |
    ///
    /// Of a [`Framebuffer`](crate::Framebuffer) it takes colour if there is any, else depth, else stencil. It can have a
    /// rectangle, a size and a screenshot's colour options. [The manual](crate::manual::debugging) has the details.
    ///
    /// ```
    /// # include!("../doctest.rs"); fn main() -> Result<()> { let (device, queue, texture) = red_texture();
    /// use wgpu_readback::{Readback, Request};
    ///
    /// let picture = Readback::new(&device, &queue).read(&texture, &Request::inspect())?.wait()?;
    /// assert_eq!(picture.bytes()[..4], [255, 0, 0, 255]);
    /// # Ok(()) }
    /// ```
    pub fn inspect() -> Self {
        Self { purpose: Purpose::Inspection, ..Self::rgba8().output_space(ColorSpace::Srgb) }
    }

    /// Like [`inspect`](Self::inspect), with every layer, face or slice of every mip level on one sheet.
    ///
    /// The sheet starts at the [attachment's](crate::Attachment) level and layer, and a range of layers limits it. The
    /// first level's layers form a grid, and those of the smaller levels stand to its right, one below another. All
    /// share one range. A [size](Self::fit) is that of each picture of the first level.
    ///
    /// A sheet comes only as [`Pixels`](crate::Pixels), and can have no rectangle, crop or tiles.
    pub fn inspect_sheet() -> Self {
        Self { purpose: Purpose::Sheet, ..Self::inspect() }
    }

    /// Fixes the values that [`inspect`](Self::inspect) shows as black and as white, so that frames can be compared.
    ///
    /// Colours are then shown as they are stored and without alpha, which suits normals and velocities. A range
    /// also shows the rest of a texture in which one huge value, such as `f32::MAX`, leaves all else black.
    /// Integers have no range, and a warning is logged for them.
    pub fn inspect_range(self, black: f32, white: f32) -> Self {
        Self { inspect_range: Some([black, white]), ..self }
    }

    /// No pixels, but a [`Summary`](crate::Summary) of colour or depth: each channel's finite range, and its NaNs and
    /// infinities. The device counts them, so a debug build can afford it every frame.
    ///
    /// Of a [`Framebuffer`](crate::Framebuffer) it takes colour if there is any, else depth. It can have a rectangle. Every
    /// sample counts, unless [`samples`](Self::samples) chooses one.
    ///
    /// ```
    /// # include!("../doctest.rs"); fn main() -> Result<()> { let (device, queue, texture) = red_texture();
    /// use wgpu_readback::{Readback, Request};
    ///
    /// let result = Readback::new(&device, &queue).read(&texture, &Request::summary())?.wait()?;
    /// let summary = result.report().summary().unwrap();
    /// assert_eq!(summary.first_non_finite(), None, "{summary}");
    /// assert_eq!(summary.channels()[0].max, 1.0);
    /// # Ok(()) }
    /// ```
    pub fn summary() -> Self {
        Self { purpose: Purpose::Summary, ..Self::top_down(Format::Rgba, Type::Float) }
    }

    pub(crate) fn inspects(&self) -> bool {
        matches!(self.purpose, Purpose::Inspection | Purpose::Sheet)
    }

    pub(crate) fn validate_purpose(&self) -> Result<()> {
        if let Some(range @ [black, white]) = self.inspect_range {
            ensure!(
                range.iter().all(|end| end.is_finite()),
                InvalidValue,
                "cannot inspect the range from {black} to {white}; use finite numbers"
            );
        }
        match self.purpose {
            Purpose::Pixels => {}
            Purpose::Inspection | Purpose::Sheet => {
                let changes_values = self.transfer != Transfer::new()
                    || self.imaging != Imaging::new()
                    || self.normalization.is_some()
                    || self.bar_color.is_some()
                    || self.srgb != Srgb::Keep
                    || self.unpremultiply
                    || self.stays_premultiplied
                    || self.measure().is_some()
                    || self.delivered_space() != Some(ColorSpace::Srgb);
                ensure!(
                    !changes_values,
                    InvalidOperation,
                    "Request::inspect chooses its own colours, in sRGB; leave pixel transfer, imaging, normalize, srgb, \
                     unpremultiply, premultiplied_alpha, bar_color, view_depth and output_space off"
                );
            }
            Purpose::Summary => {
                let Self { rect, origin, row_order, store, samples, route, .. } = *self;
                ensure!(
                    *self == Self { rect, origin, row_order, store, samples, route, ..Self::summary() },
                    InvalidOperation,
                    "Request::summary is of the values as they are stored; give it no options but rect, origin, samples \
                     and route"
                );
            }
        }
        Ok(())
    }
}
