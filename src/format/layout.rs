//! Where pixels lie in a destination.

use super::color::ColorSpace;
use super::plane::{Plane, pixel_bits};
use super::store::PackStore;
use super::video::Yuv;
use super::{Class, Format, Type};

/// A rectangle of pixels. Its corner is the one that the request's [`Origin`](crate::Origin) names.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Rect {
    /// Pixels from the image's left edge.
    pub x: u32,
    /// Rows from the image's lower or upper edge.
    pub y: u32,
    /// Width in pixels.
    pub width: u32,
    /// Height in pixels.
    pub height: u32,
}

impl Rect {
    /// Whether it holds no pixel.
    pub fn is_empty(&self) -> bool {
        self.width == 0 || self.height == 0
    }

    pub(crate) fn pixels(&self) -> u64 {
        u64::from(self.width) * u64::from(self.height)
    }
}

/// Which row is written first.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub enum RowOrder {
    /// The lowest, as in GL.
    #[default]
    BottomUp,
    /// The highest, as in wgpu and most image files.
    TopDown,
}

/// What is known of how a result's colours relate to its alpha.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Alpha {
    Unknown,
    /// Divided by `Request::unpremultiply`. Every file keeps such values as they are.
    Unpremultiplied,
    /// Divided by `Request::straight_alpha`. A file gets them in its own convention.
    Straight,
}

/// Where a read's pixels lie in its destination.
///
/// ```text
///          ◄───────────── stride ─────────────►
///         ┌────────────────────────────────────┐
///         │ skipped rows                       │
///         ├────────┬─────────────────┬─────────┤
///         │ skipped│ row 0           │ padding │
///         │ pixels │ row 1           │         │
///         │        │ last row        ├─────────┘
///         └────────┴─────────────────┘◄─ size
/// ```
///
/// Only the rows are written. Video and a read with [channels first](crate::Request::channels_first) have one such
/// picture for each [`Plane`], and a range of layers one for each layer, [`layer_stride`](Self::layer_stride) bytes apart.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Layout {
    pub(crate) format: Format,
    pub(crate) ty: Type,
    pub(crate) width: u32,
    pub(crate) height: u32,
    pub(crate) row_order: RowOrder,
    pub(crate) store: PackStore,
    pub(crate) yuv: Yuv,
    pub(crate) color_space: Option<ColorSpace>,
    pub(crate) alpha: Alpha,
    pub(crate) is_channels_first: bool,
    /// The values are distances or positions, and not fractions of 1.
    pub(crate) holds_lengths: bool,
    /// The planes of the first layer.
    pub(crate) planes: Vec<Plane>,
    pub(crate) layers: u32,
    pub(crate) layer_stride: u64,
    pub(crate) size: u64,
    pub(crate) clipped: Rect,
    /// The clipped rectangle, measured from the texture's top left.
    pub(crate) area: Rect,
    /// The pixels that get written: x from the left, y in the order of writing.
    pub(crate) written: Rect,
}

impl Layout {
    /// The first layer's planes, cut down to the pixels that get written. None if there are no such pixels.
    pub(crate) fn written_planes(&self) -> Vec<Plane> {
        let Rect { x, y, width, height } = self.written;
        let bits = u64::from(self.bits_per_pixel());
        let cut_down = |plane: &Plane| {
            let left = u64::from(plane.first_bit) + u64::from(x) * bits;
            Plane {
                offset: plane.row(y).start + left / 8,
                first_bit: (left % 8) as u32,
                row_bits: u64::from(width) * bits,
                rows: height,
                ..*plane
            }
        };
        match self.yuv() {
            _ if self.written.is_empty() => Vec::new(),
            None => self.planes.iter().map(cut_down).collect(),
            Some(_) => self.planes.clone(),
        }
    }

    /// The written planes of a layer, in a destination that starts at `offset`.
    pub(crate) fn planes_of(&self, layer: u32, offset: u64) -> Vec<Plane> {
        let mut planes = self.written_planes();
        planes
            .iter_mut()
            .for_each(|plane| *plane = plane.moved_by(offset + u64::from(layer) * self.layer_stride));
        planes
    }

    /// Whether every bit up to [`size`](Self::size) gets written.
    pub(crate) fn is_dense(&self) -> bool {
        pixel_bits(&self.written_planes()) * u128::from(self.layers) == 8 * u128::from(self.size)
    }

    /// The components of a pixel.
    pub fn format(&self) -> Format {
        self.format
    }

    /// How the components are stored.
    pub fn ty(&self) -> Type {
        self.ty
    }

    /// Pixels in a row: the rectangle's width, or what it is resized to, less what a reducing filter takes.
    /// A read that ends in a sink has none.
    pub fn width(&self) -> u32 {
        self.width
    }

    /// The number of rows, counted like [`width`](Self::width).
    pub fn height(&self) -> u32 {
        self.height
    }

    /// How many layers, faces, slices or tiles it holds: 1, unless the source is a range of layers or has tiles.
    pub fn layers(&self) -> u32 {
        self.layers
    }

    /// Bytes from a pixel to the same pixel of the next layer. 0 if the source is no range of layers and has no tiles.
    pub fn layer_stride(&self) -> u64 {
        self.layer_stride
    }

    /// Which row comes first.
    pub fn row_order(&self) -> RowOrder {
        self.row_order
    }

    /// Bits in a pixel of the first plane.
    pub fn bits_per_pixel(&self) -> u32 {
        if self.is_channels_first { 8 * self.ty.size() } else { self.format.pixel_bits(self.ty) }
    }

    /// Whether each component has [a plane of its own](crate::Request::channels_first).
    pub fn is_channels_first(&self) -> bool {
        self.is_channels_first
    }

    /// Bytes from the start of one row to the start of the next, in the first plane.
    pub fn stride(&self) -> u64 {
        self.planes.first().map_or(0, Plane::stride)
    }

    /// Bytes up to the end of the last pixel: what a destination must hold.
    pub fn size(&self) -> u64 {
        self.size
    }

    /// The first layer's planes: one, or as many as a video format has, or with channels first one for each component. A
    /// read of no pixels has none.
    pub fn planes(&self) -> &[Plane] {
        &self.planes
    }

    /// The matrix and range, for a video format.
    pub fn yuv(&self) -> Option<Yuv> {
        (self.format.class() == Class::Video).then_some(self.yuv)
    }

    /// The colour space of the pixels, if the request names or implies one. Stored values that came back as
    /// they were have none.
    pub fn color_space(&self) -> Option<ColorSpace> {
        self.color_space
    }

    /// Whether its colours are known not to be multiplied by alpha, since the request has
    /// [`straight_alpha`](crate::Request::straight_alpha).
    pub fn has_straight_alpha(&self) -> bool {
        self.alpha == Alpha::Straight
    }

    /// The part of the rectangle that lies in the image and is read, from the request's origin.
    pub fn clipped(&self) -> Rect {
        self.clipped
    }

    /// The same part among this layout's pixels: x from the left, y counted in the order of its rows.
    pub fn written(&self) -> Rect {
        if self.planes.is_empty() || self.written.is_empty() { Rect::default() } else { self.written }
    }
}
