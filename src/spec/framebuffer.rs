//! What a read reads from.

use std::fmt;

use super::format::{Format, Type};
use super::texel::Texel;
use crate::Result;
use crate::error::{bail, ensure, error};

/// One mip level of one layer, cube face or 3D slice of a texture.
///
/// The texture needs the usage `COPY_SRC` or `TEXTURE_BINDING`. With both, each read takes the
/// faster way.
#[derive(Clone, Debug, PartialEq, Eq)]
#[must_use]
pub struct Attachment {
    pub(crate) texture: wgpu::Texture,
    pub(crate) level: u32,
    pub(crate) layer: u32,
    pub(crate) color_index: bool,
}

impl Attachment {
    /// Level 0 of layer 0.
    pub fn new(texture: &wgpu::Texture) -> Self {
        Self { texture: texture.clone(), level: 0, layer: 0, color_index: false }
    }

    /// Chooses the mip level.
    pub fn level(self, level: u32) -> Self {
        Self { level, ..self }
    }

    /// Chooses the array layer, cube face or 3D slice.
    pub fn layer(self, layer: u32) -> Self {
        Self { layer, ..self }
    }

    /// Declares an `R8Uint`, `R16Uint` or `R32Uint` texture a colour-index buffer.
    pub fn color_index(self, color_index: bool) -> Self {
        Self { color_index, ..self }
    }

    /// Only for a level that exists.
    pub(crate) fn extent(&self) -> wgpu::Extent3d {
        self.texture.size().mip_level_size(self.level, self.texture.dimension())
    }

    /// Itself as depth and as stencil, where it has them. Colour goes as depth, for validation to name it.
    pub(crate) fn into_aspects(self) -> (Option<Self>, Option<Self>) {
        let format = self.texture.format();
        let stencil = format.has_stencil_aspect().then(|| self.clone());
        (Some(self).filter(|_| format.has_depth_aspect() || stencil.is_none()), stencil)
    }

    fn color_texel(&self) -> Option<Texel> {
        let format = self.texture.format();
        if self.color_index { Texel::color_index(format) } else { Texel::color(format) }
    }

    fn check_exists(&self) -> Result<()> {
        let (name, level, layer) = (Described(&self.texture), self.level, self.layer);
        let levels = self.texture.mip_level_count();
        ensure!(
            level < levels,
            InvalidFramebufferOperation,
            "{name} has no mip level {level}; choose one below {levels}"
        );
        let layers = self.extent().depth_or_array_layers;
        ensure!(
            layer < layers,
            InvalidFramebufferOperation,
            "{name} has no layer {layer} at level {level}; choose one below {layers}"
        );
        Ok(())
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
    depth: Option<Attachment>,
    stencil: Option<Attachment>,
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
        self.check_complete()?;
        let texel = self.color_image()?.texel;
        Ok((texel.format, texel.ty))
    }

    pub(crate) fn check_complete(&self) -> Result<()> {
        let all = || self.colors.iter().chain(&self.depth).chain(&self.stencil);
        let Some(first) = all().next() else {
            bail!(InvalidFramebufferOperation, "the framebuffer is empty; attach a texture");
        };
        let misfit = |attachment: &Attachment, role, remedy| {
            let name = Described(&attachment.texture);
            Err(error!(InvalidFramebufferOperation, "{name} cannot be {role}; use {remedy}"))
        };
        match self.colors.iter().find(|color| color.color_texel().is_none()) {
            Some(color) if color.color_index => {
                return misfit(color, "a colour-index buffer", "R8Uint, R16Uint or R32Uint");
            }
            Some(color) => return misfit(color, "a colour attachment", "an uncompressed colour format"),
            None => {}
        }
        if let Some(depth) = self.depth.as_ref().filter(|a| !a.texture.format().has_depth_aspect()) {
            return misfit(depth, "a depth attachment", "a format with depth");
        }
        if let Some(stencil) = self.stencil.as_ref().filter(|a| !a.texture.format().has_stencil_aspect()) {
            return misfit(stencil, "a stencil attachment", "a format with stencil");
        }
        for attachment in all() {
            attachment.check_exists()?;
            let counts = [first, attachment].map(|a| a.texture.sample_count());
            ensure!(
                counts[0] == counts[1],
                InvalidFramebufferOperation,
                "the attachments have {} and {} samples; give them the same count",
                counts[0],
                counts[1]
            );
        }
        Ok(())
    }

    pub(crate) fn color_image(&self) -> Result<Image> {
        let attachment = self.read_buffer.and_then(|index| self.colors.get(index));
        let image = attachment.and_then(|a| Some(Image::new(a, wgpu::TextureAspect::All, a.color_texel()?)));
        image.ok_or_else(|| {
            error!(
                InvalidOperation,
                "the read buffer is {:?} and there are {} colour attachments; attach one and select it",
                self.read_buffer,
                self.colors.len()
            )
        })
    }

    pub(crate) fn depth_image(&self) -> Result<Image> {
        let image = self.depth.as_ref().and_then(|a| {
            Some(Image::new(a, wgpu::TextureAspect::DepthOnly, Texel::depth(a.texture.format())?))
        });
        image.ok_or_else(|| error!(InvalidOperation, "the framebuffer has no depth; attach a depth texture"))
    }

    pub(crate) fn stencil_image(&self) -> Result<Image> {
        let image =
            self.stencil.as_ref().map(|a| Image::new(a, wgpu::TextureAspect::StencilOnly, Texel::STENCIL));
        image.ok_or_else(|| {
            error!(InvalidOperation, "the framebuffer has no stencil; attach a stencil texture")
        })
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

/// One aspect of a valid attachment.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Image {
    pub texture: wgpu::Texture,
    pub level: u32,
    pub layer: u32,
    pub aspect: wgpu::TextureAspect,
    pub texel: Texel,
    pub size: [u32; 2],
}

impl Image {
    fn new(attachment: &Attachment, aspect: wgpu::TextureAspect, texel: Texel) -> Self {
        let wgpu::Extent3d { width, height, .. } = attachment.extent();
        let Attachment { texture, level, layer, .. } = attachment.clone();
        Self { texture, level, layer, aspect, texel, size: [width, height] }
    }

    pub fn samples(&self) -> u32 {
        self.texture.sample_count()
    }

    pub fn is_color(&self) -> bool {
        self.aspect == wgpu::TextureAspect::All
    }
}

impl fmt::Display for Image {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        Described(&self.texture).fmt(f)
    }
}

/// A texture as error messages name it.
struct Described<'a>(&'a wgpu::Texture);

impl fmt::Display for Described<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "texture ({:?}, {}×{})", self.0.format(), self.0.width(), self.0.height())
    }
}
