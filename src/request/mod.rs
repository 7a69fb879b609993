//! What the caller asks for. Nothing here knows a source or a device.

pub mod camera;
pub mod color;
pub mod geometry;
pub mod imaging;
pub mod inspection;
pub mod options;
pub mod profile;
pub mod table;
pub mod tensor;
pub mod transfer;

use self::color::{Blending, ColorOptions, Resampling, Sizing};
use self::geometry::Geometry;
use self::imaging::Imaging;
use self::inspection::Purpose;
use self::options::{Clamp, Origin, Route, Samples, SignedRule, Srgb};
use self::profile::Profile;
use self::tensor::Normalization;
use self::transfer::Transfer;
use crate::Result;
use crate::format::layout::RowOrder;
use crate::format::store::PackStore;
use crate::format::video::Yuv;
use crate::format::{Format, Type};

/// Which pixels to read, what to do to them, and how to lay them out.
///
/// [`Request::new`] starts from GL's defaults. [`Request::top_down`] and its shorthands start from
/// wgpu's habits. A request is checked when it is used.
///
/// ```
/// use wgpu_readback::{Format, Request, Type};
///
/// let stored = Request::rgba8();
/// let thumbnail = Request::screenshot().fit(160, 90);
/// let as_in_gl = Request::new(Format::Rgb, Type::UnsignedShort565).rect(8, 8, 64, 64);
/// assert_eq!(as_in_gl.layout(1920, 1080)?.size(), 64 * 64 * 2);
/// # Ok::<(), wgpu_readback::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
#[must_use]
pub struct Request {
    pub(crate) purpose: Purpose,
    /// An unknown `GLenum` is kept, so that its error comes in GL's order.
    pub(crate) format: Result<Format, u32>,
    pub(crate) ty: Result<Type, u32>,
    pub(crate) rect: Option<[i32; 4]>,
    pub(crate) origin: Origin,
    pub(crate) row_order: RowOrder,
    pub(crate) store: PackStore,
    pub(crate) profile: Profile,
    pub(crate) clamp: Clamp,
    pub(crate) signed_rule: Option<SignedRule>,
    pub(crate) transfer: Transfer,
    pub(crate) imaging: Imaging,
    pub(crate) samples: Option<Samples>,
    pub(crate) srgb: Srgb,
    pub(crate) unpremultiply: bool,
    pub(crate) straight_alpha: Option<Blending>,
    /// The colours that `straight_alpha` divides are multiplied again.
    pub(crate) stays_premultiplied: bool,
    pub(crate) opaque: bool,
    pub(crate) color: ColorOptions,
    pub(crate) tone_map_first: bool,
    pub(crate) sizing: Option<Sizing>,
    pub(crate) resampling: Resampling,
    pub(crate) bar_color: Option<[f32; 3]>,
    pub(crate) geometry: Geometry,
    pub(crate) normalization: Option<Normalization>,
    pub(crate) channels_first: bool,
    pub(crate) dither: bool,
    /// Where the result lies in a larger picture, so that the tiles of a poster share one pattern of dither.
    pub(crate) dither_origin: [u32; 2],
    /// The values that an inspection shows as black and as white.
    pub(crate) inspect_range: Option<[f32; 2]>,
    /// For a pick: the bits of each channel that belong to an ID.
    pub(crate) kept_bits: Option<[u32; 4]>,
    pub(crate) yuv: Yuv,
    pub(crate) route: Route,
    /// The request is a GL context's state, where options stay set for reads that they are not meant for.
    pub(crate) is_gl_state: bool,
}

impl Request {
    /// The whole image with GL's defaults: lower-left origin, lowest row first, rows aligned to 4.
    pub fn new(format: Format, ty: Type) -> Self {
        Self::unchecked(Ok(format), Ok(ty))
    }

    /// Like [`new`](Self::new), from raw `GLenum` values.
    pub fn from_gl(format: u32, ty: u32) -> Self {
        Self::unchecked(Format::from_gl(format).ok_or(format), Type::from_gl(ty).ok_or(ty))
    }

    fn unchecked(format: Result<Format, u32>, ty: Result<Type, u32>) -> Self {
        Self {
            purpose: Purpose::Pixels,
            format,
            ty,
            rect: None,
            origin: Origin::default(),
            row_order: RowOrder::default(),
            store: PackStore::new(),
            profile: Profile::default(),
            clamp: Clamp::default(),
            signed_rule: None,
            transfer: Transfer::new(),
            imaging: Imaging::new(),
            samples: None,
            srgb: Srgb::default(),
            unpremultiply: false,
            straight_alpha: None,
            stays_premultiplied: false,
            opaque: false,
            color: ColorOptions::NONE,
            tone_map_first: false,
            sizing: None,
            resampling: Resampling::default(),
            bar_color: None,
            geometry: Geometry::NONE,
            normalization: None,
            channels_first: false,
            dither: false,
            dither_origin: [0, 0],
            inspect_range: None,
            kept_bits: None,
            yuv: Yuv::default(),
            route: Route::default(),
            is_gl_state: false,
        }
    }

    /// The whole image with wgpu's habits: upper-left origin, top row first, no padding.
    pub fn top_down(format: Format, ty: Type) -> Self {
        Self::new(format, ty).origin(Origin::UpperLeft).row_order(RowOrder::TopDown).store(PackStore::tight())
    }

    /// [Top-down](Self::top_down) RGBA, a byte a channel.
    pub fn rgba8() -> Self {
        Self::top_down(Format::Rgba, Type::UnsignedByte)
    }

    /// [Top-down](Self::top_down) RGB, a byte a channel.
    pub fn rgb8() -> Self {
        Self::top_down(Format::Rgb, Type::UnsignedByte)
    }

    /// [Top-down](Self::top_down) depth, as `f32`.
    pub fn depth() -> Self {
        Self::top_down(Format::DepthComponent, Type::Float)
    }

    /// [Top-down](Self::top_down) stencil, as bytes.
    pub fn stencil() -> Self {
        Self::top_down(Format::StencilIndex, Type::UnsignedByte)
    }

    /// [Top-down](Self::top_down) NV12. See [`yuv`](Self::yuv).
    #[doc(alias("yuv", "ycbcr"))]
    pub fn nv12() -> Self {
        Self::top_down(Format::Nv12, Type::UnsignedByte)
    }

    /// [Top-down](Self::top_down) I420. See [`yuv`](Self::yuv).
    pub fn i420() -> Self {
        Self::top_down(Format::I420, Type::UnsignedByte)
    }

    /// [Top-down](Self::top_down) I444. See [`yuv`](Self::yuv).
    pub fn i444() -> Self {
        Self::top_down(Format::I444, Type::UnsignedByte)
    }

    /// [Top-down](Self::top_down) UYVY. See [`yuv`](Self::yuv).
    pub fn uyvy() -> Self {
        Self::top_down(Format::Uyvy, Type::UnsignedByte)
    }

    /// [Top-down](Self::top_down) P010. See [`yuv`](Self::yuv), whose default matrix is BT.709 here too.
    pub fn p010() -> Self {
        Self::top_down(Format::P010, Type::UnsignedShort)
    }

    /// Changes the type that a preset has chosen, as for a [tensor](Self::tensor) of halves or a 16-bit screenshot.
    pub fn ty(self, ty: Type) -> Self {
        Self { ty: Ok(ty), ..self }
    }

    /// Reads this rectangle. What lies outside the image keeps its place and is not written.
    #[doc(alias("crop", "region"))]
    pub fn rect(self, x: i32, y: i32, width: i32, height: i32) -> Self {
        Self { rect: Some([x, y, width, height]), ..self }
    }

    /// The corner that the rectangle is measured from.
    pub fn origin(self, origin: Origin) -> Self {
        Self { origin, ..self }
    }

    /// Which row comes first.
    #[doc(alias("flip", "upside_down"))]
    pub fn row_order(self, row_order: RowOrder) -> Self {
        Self { row_order, ..self }
    }

    /// Alignment, row length, skips and byte order.
    pub fn store(self, store: PackStore) -> Self {
        Self { store, ..self }
    }

    /// Accepts only what a generation of GL accepts.
    pub fn profile(self, profile: Profile) -> Self {
        Self { profile, ..self }
    }

    /// When colours are clamped.
    pub fn clamp(self, clamp: Clamp) -> Self {
        Self { clamp, ..self }
    }

    /// Overrides the profile's rule for signed types.
    pub fn signed_rule(self, rule: SignedRule) -> Self {
        Self { signed_rule: Some(rule), ..self }
    }

    /// Scale, bias, shift, offset and maps.
    pub fn transfer(self, transfer: Transfer) -> Self {
        Self { transfer, ..self }
    }

    /// Colour tables, convolution, the colour matrix and statistics.
    pub fn imaging(self, imaging: Imaging) -> Self {
        Self { imaging, ..self }
    }

    /// How to read a multisampled texture, which is an error without this.
    #[doc(alias("msaa", "multisample", "resolve"))]
    pub fn samples(self, samples: Samples) -> Self {
        Self { samples: Some(samples), ..self }
    }

    /// Like [`samples`](Self::samples), but a policy that is set already stays. It is for code that is handed a
    /// request and knows the texture.
    pub fn samples_unless_set(self, samples: Samples) -> Self {
        Self { samples: self.samples.or(Some(samples)), ..self }
    }

    /// Encodes or decodes sRGB, before pixel transfer. A [colour space](Self::color_space) that is named overrides it.
    pub fn srgb(self, srgb: Srgb) -> Self {
        Self { srgb, ..self }
    }

    /// Divides R, G and B by alpha, in linear light for an sRGB texture or a colour space. Alpha 0 gives black.
    ///
    /// For a transparent picture, use [`Request::transparent`].
    pub fn unpremultiply(self, unpremultiply: bool) -> Self {
        Self { unpremultiply, ..self }
    }

    /// Sets alpha to 1, after any unpremultiplying and before pixel transfer.
    pub fn opaque(self, opaque: bool) -> Self {
        Self { opaque, ..self }
    }

    /// Rounds colours by a fine, fixed pattern and not to the nearest, so that a smooth gradient shows no bands.
    ///
    /// Dither acts on Y′, Cb and Cr of video, and otherwise on R, G and B in unsigned types of up to 16 bits a channel.
    /// A value that a code holds exactly stays as it is.
    pub fn dither(self, dither: bool) -> Self {
        Self { dither, ..self }
    }

    /// The matrix, range, siting and strides of a video format.
    pub fn yuv(self, yuv: Yuv) -> Self {
        Self { yuv, ..self }
    }

    /// Forces a route. One that cannot serve the read is an error, never a silent change of route.
    pub fn route(self, route: Route) -> Self {
        Self { route, ..self }
    }

    /// The imaging stages, for a format that they apply to.
    pub(crate) fn imaging_for(&self, format: Format) -> Option<&Imaging> {
        self.reads_color(format).then_some(&self.imaging)
    }
}
