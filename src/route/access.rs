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

/// A way for a shader to read texels.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum BindKind {
    Direct(TextureBinding),
    /// The shader reads a copy of the wanted rectangle, in a 2D texture.
    Relayed,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct TextureBinding {
    pub dimension: TextureViewDimension,
    pub builtin: Builtin,
}

/// The WGSL function that gives a texel. `load/nearest.wgsl` tells why some need a sampler.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Builtin {
    Load,
    LoadSample,
    Gather,
    Sample,
}

impl BindKind {
    pub fn binding(self) -> TextureBinding {
        match self {
            Self::Direct(binding) => binding,
            Self::Relayed => TextureBinding { dimension: TextureViewDimension::D2, builtin: Builtin::Load },
        }
    }
}

impl TextureBinding {
    pub fn has_sampler(self) -> bool {
        matches!(self.builtin, Builtin::Gather | Builtin::Sample)
    }
}

/// Why a way to a texture is closed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Closed {
    Usage,
    Because(&'static str),
}

impl Caps {
    /// Whether a copy command can read the image, wherever to.
    fn check_copy_source(&self, image: &Image) -> Result<(), Closed> {
        let (texture, texel, is_gl) = (&image.texture, image.texel, self.gl.is_some());
        let opaque_depth = image.aspect == wgpu::TextureAspect::DepthOnly
            && matches!(texture.format, TextureFormat::Depth24Plus | TextureFormat::Depth24PlusStencil8);
        if image.samples() > 1 {
            Err(Closed::Because("wgpu copies no multisampled texture"))
        } else if texture.format.is_compressed() {
            Err(Closed::Because("a copy does not decode a compressed texture"))
        } else if opaque_depth {
            Err(Closed::Because("wgpu copies no Depth24Plus"))
        } else if is_gl && !image.is_color() {
            Err(Closed::Because("the GL backend copies no depth or stencil"))
        } else if is_gl && (texel.domain == Domain::Snorm || texel.ty == Type::UnsignedInt5999Rev) {
            // The backend copies with glReadPixels, which clamps snorm, and it cannot attach Rgb9e5.
            Err(Closed::Because("the GL backend copies snorm and Rgb9e5 wrongly"))
        } else if is_gl && !compat::GL_COPIES_FACES_AND_SLICES && is_face_or_later_slice(image) {
            Err(Closed::Because("the GL backend of wgpu 30 copies faces and slices wrongly"))
        } else if !texture.usage.contains(TextureUsages::COPY_SRC) {
            Err(Closed::Usage)
        } else {
            Ok(())
        }
    }

    pub fn copy_kind(&self, image: &Image) -> Result<CopyKind, Closed> {
        self.check_copy_source(image)?;
        let texture = &image.texture;
        let is_layered = texture.size.depth_or_array_layers > 1 || texture.dimension == TextureDimension::D3;
        match self.gl {
            Some(gl) if !gl.reads_pixels_of(texture) => {
                Err(Closed::Because("OpenGL ES need not copy this format to a buffer"))
            }
            // The GL backend's copies from cubes, slices and layers leave zeros, with no error
            // (https://github.com/gfx-rs/wgpu/issues/10015).
            Some(_) if is_layered => Ok(CopyKind::Relayed),
            _ if image.is_color() => Ok(CopyKind::Direct),
            _ => Ok(CopyKind::Whole),
        }
    }

    pub fn bind_kind(&self, image: &Image) -> Result<BindKind, Closed> {
        if !self.can_bind {
            return Err(Closed::Because("the device's max_sampled_textures_per_shader_stage is 0"));
        } else if !self.can_compute && !self.can_draw {
            return Err(Closed::Because("the device runs no shader that can read it"));
        }
        // What ES copies to a texture but not to a buffer.
        let needs_relay = self.check_copy_source(image).is_ok() && self.copy_kind(image).is_err();
        match self.direct_binding(image) {
            Err(_) if needs_relay => Ok(BindKind::Relayed),
            direct => direct.map(BindKind::Direct),
        }
    }

    fn direct_binding(&self, image: &Image) -> Result<TextureBinding, Closed> {
        let texture = &image.texture;
        let dimension = match texture.dimension {
            TextureDimension::D1 => TextureViewDimension::D1,
            TextureDimension::D2 if self.gl.is_some() && compat::GL_GUESSES_TARGETS => guessed_by_gl(texture),
            TextureDimension::D2 => texture.binding_dimension.unwrap_or(TextureViewDimension::D2),
            TextureDimension::D3 => TextureViewDimension::D3,
        };
        let builtin = self.builtin(image, dimension).map_err(Closed::Because)?;
        match texture.usage.contains(TextureUsages::TEXTURE_BINDING) {
            true => Ok(TextureBinding { dimension, builtin }),
            false => Err(Closed::Usage),
        }
    }

    fn builtin(&self, image: &Image, dimension: TextureViewDimension) -> Result<Builtin, &'static str> {
        let is_cube = matches!(dimension, TextureViewDimension::Cube | TextureViewDimension::CubeArray);
        let Some(gl) = self.gl else {
            return Ok(match image.samples() {
                1 if is_cube => Builtin::Gather,
                1 => Builtin::Load,
                _ => Builtin::LoadSample,
            });
        };
        let is_stencil = image.aspect == wgpu::TextureAspect::StencilOnly;
        let needs_sampler = is_cube || is_stencil || (gl.is_es && !image.is_color());
        let holds_integers = image.texel.is_integer() || image.texel.domain == Domain::Index;
        if image.samples() > 1 {
            // The backend allocates such a texture under the wrong target, so the texture has no storage
            // (https://github.com/gfx-rs/wgpu/issues/2117).
            Err("the GL backend loads 0 from every multisampled texture")
        } else if dimension == TextureViewDimension::D1 {
            Err("the GL backend loads 0 from a 1D texture")
        } else if !needs_sampler {
            Ok(Builtin::Load)
        } else if gl.can_gather {
            Ok(Builtin::Gather)
        } else if is_stencil {
            Err("no shader can read stencil on WebGL2 or this version of OpenGL")
        } else if holds_integers || dimension == TextureViewDimension::CubeArray {
            Err("no shader can read such a cube on WebGL2 or this version of OpenGL")
        } else {
            Ok(Builtin::Sample)
        }
    }

    pub fn check_readable(&self, image: &Image) -> Result<()> {
        let (Err(copy), Err(bind)) = (self.copy_kind(image), self.bind_kind(image)) else { return Ok(()) };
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
            (Closed::Because(no_copy), Closed::Because(no_load)) => {
                error!(
                    Unsupported,
                    "{image} cannot be read here: {no_copy}, and {no_load}; {}",
                    stand_in_for(image)
                )
            }
        })
    }
}

/// What the host can do for an image that no way reaches.
fn stand_in_for(image: &Image) -> &'static str {
    match (image.aspect, image.samples()) {
        (wgpu::TextureAspect::StencilOnly, _) => {
            "write the same values to an R8Uint colour target and read that, and give a pick Targets::depth alone"
        }
        (_, 1) => "draw it into an Rgba8Unorm or Rgba32Uint texture and read that",
        (wgpu::TextureAspect::DepthOnly, _) => {
            "draw the scene's depth into a single-sampled texture and read that"
        }
        _ => "resolve it, or draw the scene, into a single-sampled texture and read that",
    }
}

fn is_face_or_later_slice(image: &Image) -> bool {
    match image.texture.dimension {
        TextureDimension::D3 => image.layer > 0,
        _ => guessed_by_gl(&image.texture) == TextureViewDimension::Cube,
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
