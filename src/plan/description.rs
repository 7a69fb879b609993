//! What a plan knows of its source: facts about the host's textures, and no handle to any of them.

use std::fmt;
use std::ops::Range;

use wgpu::TextureAspect;

use super::tiles::TileGrid;
use crate::error::{bail, ensure, error};
use crate::format::color::ColorSpace;
use crate::format::layout::Rect;
use crate::format::texel::Texel;
use crate::{Error, Result};

/// What a texture was created with.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct TextureInfo {
    pub format: wgpu::TextureFormat,
    pub size: wgpu::Extent3d,
    pub dimension: wgpu::TextureDimension,
    pub levels: u32,
    pub samples: u32,
    pub usage: wgpu::TextureUsages,
    /// The one dimension that it can be bound with, where wgpu states such a rule.
    pub binding_dimension: Option<wgpu::TextureViewDimension>,
}

impl fmt::Display for TextureInfo {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "texture ({:?}, {}×{})", self.format, self.size.width, self.size.height)
    }
}

/// Which layers, faces or slices an attachment takes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Layers {
    /// A flat image, as `glReadPixels` reads.
    One(u32),
    /// A stack, even if of one. Without an `end`, it goes on to the last.
    Range { first: u32, end: Option<u32> },
}

/// The facts of an [`Attachment`](crate::Attachment). They are not checked yet.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct AttachmentInfo {
    pub texture: TextureInfo,
    /// Which of its source's textures this is.
    pub handle: usize,
    pub level: u32,
    pub layers: Layers,
    pub crop: Option<Rect>,
    pub tile_size: Option<[u32; 2]>,
    pub color_index: bool,
    pub color_space: Option<ColorSpace>,
}

impl AttachmentInfo {
    /// Only for a level that exists.
    fn extent(&self) -> wgpu::Extent3d {
        self.texture.size.mip_level_size(self.level, self.texture.dimension)
    }

    /// Only for a level that exists.
    fn layer_range(&self) -> Range<u32> {
        match self.layers {
            Layers::One(layer) => layer..layer.saturating_add(1),
            Layers::Range { first, end } => first..end.unwrap_or(self.extent().depth_or_array_layers),
        }
    }

    /// Only for a level that exists.
    fn visible(&self) -> Rect {
        let wgpu::Extent3d { width, height, .. } = self.extent();
        self.crop.unwrap_or(Rect { x: 0, y: 0, width, height })
    }

    fn color_texel(&self) -> Option<Texel> {
        let format = self.texture.format;
        if self.color_index { Texel::color_index(format) } else { Texel::color(format) }
    }

    fn check_exists(&self) -> Result<()> {
        let Self { texture, level, .. } = *self;
        ensure!(
            level < texture.levels,
            InvalidFramebufferOperation,
            "{texture} has no mip level {level}; choose one below {}",
            texture.levels
        );
        let (layers, Range { start, end }) = (self.extent().depth_or_array_layers, self.layer_range());
        let layer = start.max(end.saturating_sub(1));
        ensure!(
            layer < layers,
            InvalidFramebufferOperation,
            "{texture} has no layer {layer} at level {level}; choose one below {layers}"
        );
        ensure!(
            start < end,
            InvalidFramebufferOperation,
            "the range of layers {start}..{end} is empty; choose at least one"
        );
        let (crop @ Rect { x, y, width, height }, extent) = (self.visible(), self.extent());
        ensure!(
            !crop.is_empty()
                && x.saturating_add(width) <= extent.width
                && y.saturating_add(height) <= extent.height,
            InvalidFramebufferOperation,
            "a crop of {width}×{height} at ({x}, {y}) is no part of level {level} of {texture}; keep it within {}×{}",
            extent.width,
            extent.height
        );
        self.tiles().map_or(Ok(()), |tiles| tiles.check(crop, end - start))
    }

    fn tiles(&self) -> Option<TileGrid> {
        self.tile_size.map(|tile_size| TileGrid::new(self.visible(), tile_size))
    }

    fn image(&self, aspect: TextureAspect, texel: Texel) -> Image {
        let wgpu::Extent3d { width, height, .. } = self.extent();
        let (Self { texture, handle, level, layers, .. }, Range { start: layer, end }) =
            (*self, self.layer_range());
        let (mut stack, mut visible) =
            (matches!(layers, Layers::Range { .. }).then_some(end - layer), self.visible());
        if let Some(tiles) = self.tiles() {
            stack = Some((end - layer) * tiles.count());
            [visible.width, visible.height] = tiles.tile_size;
        }
        Image {
            texture,
            handle,
            level,
            layer,
            stack,
            aspect,
            texel,
            size: [width, height],
            visible,
            tiles: self.tiles(),
            color_space: self.color_space,
        }
    }
}

/// The facts of a [`Framebuffer`](crate::Framebuffer).
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Description {
    pub colors: Vec<AttachmentInfo>,
    pub read_buffer: Option<usize>,
    pub depth: Option<AttachmentInfo>,
    pub stencil: Option<AttachmentInfo>,
}

impl Description {
    /// GL's completeness. The methods that give an image rely on it.
    pub fn check_complete(&self) -> Result<()> {
        let all = || self.colors.iter().chain(&self.depth).chain(&self.stencil);
        let Some(first) = all().next() else {
            bail!(InvalidFramebufferOperation, "the framebuffer is empty; attach a texture");
        };
        let misfit = |attachment: &AttachmentInfo, role, remedy| {
            Err(error!(InvalidFramebufferOperation, "{} cannot be {role}; use {remedy}", attachment.texture))
        };
        match self.colors.iter().find(|color| color.color_texel().is_none()) {
            Some(color) if color.color_index => {
                return misfit(color, "a colour-index buffer", "R8Uint, R16Uint or R32Uint");
            }
            Some(color) => {
                return misfit(
                    color,
                    "a colour attachment",
                    "a colour format of one plane, other than R64Uint",
                );
            }
            None => {}
        }
        if let Some(depth) = self.depth.as_ref().filter(|depth| !depth.texture.format.has_depth_aspect()) {
            return misfit(depth, "a depth attachment", "a format with depth");
        }
        if let Some(stencil) = self.stencil.as_ref().filter(|it| !it.texture.format.has_stencil_aspect()) {
            return misfit(stencil, "a stencil attachment", "a format with stencil");
        }
        for attachment in all() {
            attachment.check_exists()?;
            ensure!(
                first.texture.samples == attachment.texture.samples,
                InvalidFramebufferOperation,
                "the attachments have {} and {} samples; give them the same count",
                first.texture.samples,
                attachment.texture.samples
            );
        }
        Ok(())
    }

    pub fn color_image(&self) -> Result<Image> {
        let attachment = self.read_buffer.and_then(|index| self.colors.get(index));
        let image = attachment.and_then(|color| Some(color.image(TextureAspect::All, color.color_texel()?)));
        image.ok_or_else(|| match (self.read_buffer, self.colors.len()) {
            (_, 0) => self.lacks("colour"),
            (None, _) => error!(InvalidOperation, "the framebuffer has no read buffer; choose a colour attachment, and select it with Framebuffer::read_buffer"),
            (Some(index), count) => error!(
                InvalidOperation,
                "the read buffer is colour attachment {index}, and the framebuffer has {count}; choose an index below {count}, and select it with Framebuffer::read_buffer"
            ),
        })
    }

    /// For a request that serves any texture: colour, else depth, else stencil.
    pub fn any_image(&self) -> Result<Image> {
        match self.colors.is_empty() || self.read_buffer.is_none() {
            true if self.depth.is_some() => self.depth_image(),
            true if self.stencil.is_some() => self.stencil_image(),
            _ => self.color_image(),
        }
    }

    /// The error for a read of what no attachment holds.
    fn lacks(&self, wanted: &str) -> Error {
        let (held, presets) = match (self.colors.is_empty(), self.depth.is_some(), self.stencil.is_some()) {
            (false, false, false) => ("colour", "Request::screenshot or Request::rgba8"),
            (false, true, _) => ("colour and depth", "Request::rgba8 or Request::depth"),
            (false, false, true) => ("colour and stencil", "Request::rgba8 or Request::stencil"),
            (true, true, true) => ("depth and stencil", "Request::depth or Request::stencil"),
            (true, true, false) => ("depth", "Request::depth"),
            (true, false, _) => ("stencil", "Request::stencil"),
        };
        error!(
            InvalidOperation,
            "the request asks for {wanted}, and this source has no {wanted}, only {held}; read a {wanted} texture, or use {presets}. Request::inspect shows any texture"
        )
    }

    pub fn depth_image(&self) -> Result<Image> {
        let image = self.depth.and_then(|depth| {
            Some(depth.image(TextureAspect::DepthOnly, Texel::depth(depth.texture.format)?))
        });
        image.ok_or_else(|| self.lacks("depth"))
    }

    pub fn stencil_image(&self) -> Result<Image> {
        let image = self.stencil.map(|stencil| stencil.image(TextureAspect::StencilOnly, Texel::STENCIL));
        image.ok_or_else(|| self.lacks("stencil"))
    }
}

/// One aspect of a valid attachment.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Image {
    pub texture: TextureInfo,
    /// Which of its source's textures this is.
    pub handle: usize,
    pub level: u32,
    pub layer: u32,
    /// How many layers the result has, if the attachment is a range from `layer` on or is cut into tiles.
    pub stack: Option<u32>,
    pub aspect: TextureAspect,
    pub texel: Texel,
    /// The size of the mip level that is read.
    pub size: [u32; 2],
    /// The part of the level that a request sees. Of tiles, that is the first.
    pub visible: Rect,
    pub tiles: Option<TileGrid>,
    /// The space that the host says its colours are in.
    pub color_space: Option<ColorSpace>,
}

impl Image {
    pub fn samples(&self) -> u32 {
        self.texture.samples
    }

    pub fn visible_size(&self) -> [u32; 2] {
        [self.visible.width, self.visible.height]
    }

    /// The whole of one layer.
    pub fn plain(&self) -> Self {
        let [width, height] = self.size;
        Self { stack: None, tiles: None, visible: Rect { x: 0, y: 0, width, height }, ..*self }
    }

    /// The same image, in the texture's layer that holds this layer of the result.
    pub fn in_layer(&self, nth: u32) -> Self {
        Self { layer: self.layer + nth / self.tiles.map_or(1, |tiles| tiles.count()), ..*self }
    }

    /// For a use that has no room for more than one layer.
    pub fn check_flat(&self, user: &str) -> Result<()> {
        ensure!(
            self.stack.is_none_or(|layers| layers == 1),
            InvalidOperation,
            "{user} takes one layer or tile of {self}, not several; choose it with Attachment::layer or Attachment::crop"
        );
        Ok(())
    }

    /// Whether a rectangle within the image is the whole of it.
    pub fn is_all(&self, area: Rect) -> bool {
        [area.width, area.height] == self.size
    }

    pub fn is_color(&self) -> bool {
        self.aspect == TextureAspect::All
    }
}

impl fmt::Display for Image {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.texture.fmt(f)
    }
}

/// Sources for the tests of plans, routes, kernels and shaders, which need no device.
#[cfg(test)]
mod for_tests {
    use super::*;

    impl TextureInfo {
        /// A 2D texture that can be both copied and bound.
        pub fn plain(format: wgpu::TextureFormat, [width, height]: [u32; 2]) -> Self {
            Self {
                format,
                size: wgpu::Extent3d { width, height, depth_or_array_layers: 1 },
                dimension: wgpu::TextureDimension::D2,
                levels: 1,
                samples: 1,
                usage: wgpu::TextureUsages::COPY_SRC | wgpu::TextureUsages::TEXTURE_BINDING,
                binding_dimension: None,
            }
        }
    }

    impl Description {
        /// A texture, attached where its format belongs.
        pub fn of(texture: TextureInfo) -> Self {
            let attachment = AttachmentInfo {
                texture,
                handle: 0,
                level: 0,
                layers: Layers::One(0),
                crop: None,
                tile_size: None,
                color_index: false,
                color_space: None,
            };
            Self {
                colors: Vec::from_iter(texture.format.has_color_aspect().then_some(attachment)),
                read_buffer: Some(0),
                depth: texture.format.has_depth_aspect().then_some(attachment),
                stencil: texture.format.has_stencil_aspect().then_some(attachment),
            }
        }
    }
}
