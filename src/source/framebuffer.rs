//! What a read reads from.

use std::ops::{Bound, RangeBounds};

use super::Source;
use crate::Result;
use crate::format::color::ColorSpace;
use crate::format::layout::Rect;
use crate::format::{Format, Type};
use crate::plan::description::Layers;

/// One mip level of a texture: of one layer, cube face or 3D slice, or of a range of them.
///
/// The texture needs the usage `COPY_SRC` or `TEXTURE_BINDING`. With both, each read takes the
/// faster way.
#[derive(Clone, Debug, PartialEq, Eq)]
#[must_use]
pub struct Attachment {
    pub(crate) texture: wgpu::Texture,
    pub(crate) level: u32,
    pub(crate) layers: Layers,
    pub(crate) crop: Option<Rect>,
    pub(crate) tile_size: Option<[u32; 2]>,
    pub(crate) color_index: bool,
    pub(crate) color_space: Option<ColorSpace>,
}

impl Attachment {
    /// Level 0 of layer 0.
    pub fn new(texture: &wgpu::Texture) -> Self {
        Self {
            texture: texture.clone(),
            level: 0,
            layers: Layers::One(0),
            crop: None,
            tile_size: None,
            color_index: false,
            color_space: None,
        }
    }

    /// Chooses the mip level.
    pub fn level(self, level: u32) -> Self {
        Self { level, ..self }
    }

    /// Chooses the array layer, cube face or 3D slice.
    pub fn layer(self, layer: u32) -> Self {
        Self { layers: Layers::One(layer), ..self }
    }

    /// Chooses a range of layers, faces or slices, which are read alike and come one after another in one
    /// result. [`Layout::layer_stride`](crate::Layout::layer_stride) tells how far apart.
    pub fn layers(self, range: impl RangeBounds<u32>) -> Self {
        let first = match range.start_bound() {
            Bound::Included(first) => *first,
            Bound::Excluded(before) => before.saturating_add(1),
            Bound::Unbounded => 0,
        };
        let end = match range.end_bound() {
            Bound::Included(last) => Some(last.saturating_add(1)),
            Bound::Excluded(end) => Some(*end),
            Bound::Unbounded => None,
        };
        Self { layers: Layers::Range { first, end }, ..self }
    }

    /// Chooses all the [`layers`](Self::layers) that its mip level has.
    ///
    /// ```
    /// # include!("../doctest.rs"); fn main() -> Result<()> { let (device, queue, volume) = red_texture();
    /// use wgpu_readback::{Attachment, Readback, Request};
    ///
    /// let source = Attachment::new(&volume).all_layers();
    /// let voxels = Readback::new(&device, &queue).read(source, &Request::rgba8())?.wait()?;
    /// assert_eq!(voxels.layout().layers(), volume.depth_or_array_layers());
    /// # Ok(()) }
    /// ```
    pub fn all_layers(self) -> Self {
        self.layers(..)
    }

    /// Treats a part of the level, measured from its top left, as the whole image. That suits a viewport: a
    /// request's rectangle, a cursor and a camera are then all relative to this part.
    pub fn crop(self, x: u32, y: u32, width: u32, height: u32) -> Self {
        Self { crop: Some(Rect { x, y, width, height }), ..self }
    }

    /// Cuts the image, after any [crop](Self::crop), into tiles that become the layers of a read. That suits an atlas of
    /// many small cameras: the passes and dispatches of a read do not grow with its tiles.
    ///
    /// Tiles are counted from the top left, row by row, and a remainder at the right or the bottom is left out. Each layer
    /// equals a read of that tile's crop. Of a [range of layers](Self::layers), all tiles of the first come first. A read
    /// takes at most 65,536 tiles.
    ///
    /// ```
    /// # include!("../doctest.rs"); fn main() -> Result<()> { let (device, queue, atlas) = red_texture();
    /// use wgpu_readback::{Attachment, Readback, Request};
    ///
    /// let cameras = Attachment::new(&atlas).tiles(2, 2);
    /// let batch = Readback::new(&device, &queue).read(cameras, &Request::tensor(2, 2))?.wait()?;
    /// assert_eq!(batch.layout().layers(), (atlas.width() / 2) * (atlas.height() / 2));
    /// # Ok(()) }
    /// ```
    pub fn tiles(self, width: u32, height: u32) -> Self {
        Self { tile_size: Some([width, height]), ..self }
    }

    /// Declares an `R8Uint`, `R16Uint` or `R32Uint` texture a colour-index buffer.
    pub fn color_index(self, color_index: bool) -> Self {
        Self { color_index, ..self }
    }

    /// Says which space its colours are in, for code that hands a texture to requests that it did not make. It counts for
    /// a request that converts colours and names no [`source_space`](crate::Request::source_space). Stored values stay so.
    pub fn color_space(self, space: ColorSpace) -> Self {
        Self { color_space: Some(space), ..self }
    }

    /// Itself as depth and as stencil, where it has them. Colour goes as depth, for validation to name it.
    pub(crate) fn into_aspects(self) -> (Option<Self>, Option<Self>) {
        let format = self.texture.format();
        let stencil = format.has_stencil_aspect().then(|| self.clone());
        (Some(self).filter(|_| format.has_depth_aspect() || stencil.is_none()), stencil)
    }
}

impl From<&wgpu::Texture> for Attachment {
    fn from(texture: &wgpu::Texture) -> Self {
        Self::new(texture)
    }
}

impl From<&Attachment> for Attachment {
    fn from(attachment: &Attachment) -> Self {
        attachment.clone()
    }
}

/// Colour attachments with one of them selected, and depth and stencil.
///
/// Wherever a read takes a framebuffer, a texture or an [`Attachment`] will do: it is attached where
/// its format belongs.
#[derive(Clone, Debug, PartialEq, Eq)]
#[must_use]
pub struct Framebuffer {
    pub(crate) colors: Vec<Attachment>,
    pub(crate) read_buffer: Option<usize>,
    pub(crate) depth: Option<Attachment>,
    pub(crate) stencil: Option<Attachment>,
}

impl Default for Framebuffer {
    fn default() -> Self {
        Self::new()
    }
}

impl Framebuffer {
    /// No attachments yet. The first colour attachment will be the read buffer.
    pub const fn new() -> Self {
        Self { colors: Vec::new(), read_buffer: Some(0), depth: None, stencil: None }
    }

    /// Adds the next colour attachment.
    pub fn color(mut self, attachment: impl Into<Attachment>) -> Self {
        self.colors.push(attachment.into());
        self
    }

    /// Selects the colour attachment to read, or none: `glReadBuffer`.
    pub fn read_buffer(self, index: impl Into<Option<usize>>) -> Self {
        Self { read_buffer: index.into(), ..self }
    }

    /// Attaches a texture's depth.
    pub fn depth(self, attachment: impl Into<Attachment>) -> Self {
        Self { depth: Some(attachment.into()), ..self }
    }

    /// Attaches a texture's stencil.
    pub fn stencil(self, attachment: impl Into<Attachment>) -> Self {
        Self { stencil: Some(attachment.into()), ..self }
    }

    /// Attaches whichever of depth and stencil the texture has.
    pub fn depth_stencil(self, attachment: impl Into<Attachment>) -> Self {
        let (depth, stencil) = attachment.into().into_aspects();
        Self { depth: depth.or(self.depth), stencil: stencil.or(self.stencil), ..self }
    }

    /// The pair that spells the read buffer's own bytes: `GL_IMPLEMENTATION_COLOR_READ_FORMAT` and
    /// `GL_IMPLEMENTATION_COLOR_READ_TYPE`.
    pub fn implementation_pair(&self) -> Result<(Format, Type)> {
        let description = Source::new(self).description;
        description.check_complete()?;
        let texel = description.color_image()?.texel;
        Ok((texel.format, texel.ty))
    }
}

impl From<Attachment> for Framebuffer {
    fn from(attachment: Attachment) -> Self {
        if attachment.texture.format().is_depth_stencil_format() {
            Self::new().depth_stencil(attachment)
        } else {
            Self::new().color(attachment)
        }
    }
}

impl From<&Attachment> for Framebuffer {
    fn from(attachment: &Attachment) -> Self {
        attachment.clone().into()
    }
}

impl From<&wgpu::Texture> for Framebuffer {
    fn from(texture: &wgpu::Texture) -> Self {
        Attachment::new(texture).into()
    }
}

impl From<&Framebuffer> for Framebuffer {
    fn from(framebuffer: &Framebuffer) -> Self {
        framebuffer.clone()
    }
}
