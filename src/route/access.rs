//! The ways in which a device can reach a texture: by a copy, and by binding it.

use wgpu::{TextureDimension, TextureFormat, TextureUsages, TextureViewDimension};

use super::caps::Caps;
use crate::error::error;
use crate::format::Type;
use crate::format::texel::Domain;
use crate::plan::description::{Image, TextureInfo};
use crate::{Result, compat};

/// A way to copy texels to a buffer.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum CopyKind {
    /// Any rectangle.
    Direct,
    /// Depth and stencil: only the whole image.
    Whole,
    /// Through a 2D texture.
    Relayed,
}

/// Why a way to a texture is closed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Closed {
    Usage,
    Because(&'static str),
}

impl Caps {
    pub fn copy_kind(&self, image: &Image) -> Result<CopyKind, Closed> {
        let (texture, texel) = (&image.texture, image.texel);
        let opaque_depth = image.aspect == wgpu::TextureAspect::DepthOnly
            && matches!(texture.format, TextureFormat::Depth24Plus | TextureFormat::Depth24PlusStencil8);
        let closed = if image.samples() > 1 {
            Closed::Because("wgpu copies no multisampled texture")
        } else if opaque_depth {
            Closed::Because("wgpu copies no Depth24Plus")
        } else if self.gl && !image.is_color() {
            Closed::Because("the GL backend copies no depth or stencil")
        } else if self.gl && (texel.domain == Domain::Snorm || texel.ty == Type::UnsignedInt5999Rev) {
            // It copies with glReadPixels, which clamps the one and cannot attach the other.
            Closed::Because("the GL backend copies snorm and Rgb9e5 wrongly")
        } else if !texture.usage.contains(TextureUsages::COPY_SRC) {
            Closed::Usage
        } else if !image.is_color() {
            return Ok(CopyKind::Whole);
        } else if self.gl
            && (texture.size.depth_or_array_layers > 1 || texture.dimension == TextureDimension::D3)
        {
            // GL backend: copies from cubes, slices and layers (wgpu #10015) leave zeros, with no error.
            return Ok(CopyKind::Relayed);
        } else {
            return Ok(CopyKind::Direct);
        };
        Err(closed)
    }

    /// The dimension of the view that a shader reads the image through.
    pub fn binding_dimension(&self, image: &Image) -> Result<TextureViewDimension, Closed> {
        let texture = &image.texture;
        if !self.can_bind {
            Err(Closed::Because("the device's max_sampled_textures_per_shader_stage is 0"))
        } else if !self.can_compute {
            Err(Closed::Because("the device has no compute shaders that can read it"))
        } else if self.gl && image.samples() > 1 {
            // It gives such a texture storage under the wrong target, so that it has none.
            Err(Closed::Because("the GL backend loads 0 from every multisampled texture"))
        } else if self.gl && texture.dimension == TextureDimension::D1 {
            Err(Closed::Because("the GL backend loads 0 from a 1D texture"))
        } else if !texture.usage.contains(TextureUsages::TEXTURE_BINDING) {
            Err(Closed::Usage)
        } else {
            Ok(match texture.dimension {
                TextureDimension::D1 => TextureViewDimension::D1,
                TextureDimension::D2 if self.gl && compat::GL_GUESSES_TARGETS => guessed_by_gl(texture),
                TextureDimension::D2 => texture.binding_dimension.unwrap_or(TextureViewDimension::D2),
                TextureDimension::D3 => TextureViewDimension::D3,
            })
        }
    }

    pub fn check_readable(&self, image: &Image) -> Result<()> {
        let (Err(copy), Err(bind)) = (self.copy_kind(image), self.binding_dimension(image)) else {
            return Ok(());
        };
        let names: Vec<_> = image.texture.usage.iter_names().map(|(name, _)| name).collect();
        let has = format!("{image} has usage {} only", names.join(" | "));
        Err(match (copy, bind) {
            (Closed::Usage, Closed::Usage) => {
                error!(Unsupported, "{has}; add COPY_SRC or TEXTURE_BINDING to read it")
            }
            (Closed::Usage, Closed::Because(why)) => {
                error!(Unsupported, "{has}, and {why}; add COPY_SRC to read it")
            }
            (Closed::Because(why), Closed::Usage) => {
                error!(Unsupported, "{has}, and {why}; add TEXTURE_BINDING to read it")
            }
            (Closed::Because(no_copy), Closed::Because(no_load)) => error!(
                Unsupported,
                "{image} cannot be read here: {no_copy}, and {no_load}; draw it into a single-sampled colour texture and read that"
            ),
        })
    }
}

/// In wgpu 30 the GL backend guesses a 2D texture's target from its shape. This makes the same guess.
fn guessed_by_gl(texture: &TextureInfo) -> TextureViewDimension {
    let wgpu::Extent3d { width, height, depth_or_array_layers: layers } = texture.size;
    match (layers.is_multiple_of(6) && width == height, layers) {
        (false, 1) => TextureViewDimension::D2,
        (false, _) => TextureViewDimension::D2Array,
        (true, 6) => TextureViewDimension::Cube,
        (true, _) => TextureViewDimension::CubeArray,
    }
}
