//! What the OpenGL under wgpu's GL backend promises.

use wgpu::{TextureFormat, TextureUsages};

use crate::plan::description::TextureInfo;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct GlCaps {
    /// OpenGL ES, or WebGL2.
    pub is_es: bool,
    /// The driver has `textureGather` and stencil textures, as ES 3.1 and OpenGL 4.3 do.
    pub can_gather: bool,
}

impl GlCaps {
    /// `version` is `GL_VERSION`. Only desktop OpenGL starts it with a number, and what is unknown is
    /// taken for the least that wgpu runs on.
    pub fn new(version: &str, has_compute: bool) -> Self {
        let is_es = !version.starts_with(|first: char| first.is_ascii_digit());
        let mut numbers =
            version.split(|c: char| !c.is_ascii_digit()).filter_map(|digits| digits.parse::<u32>().ok());
        let number = (numbers.next().unwrap_or(0), numbers.next().unwrap_or(0));
        Self { is_es, can_gather: has_compute || number >= if is_es { (3, 1) } else { (4, 3) } }
    }

    /// Whether `glReadPixels` must take the pair that wgpu passes for this texture. ES promises one or two
    /// for each class of format. For any other it may write nothing, and wgpu does not notice.
    pub fn reads_pixels_of(self, texture: &TextureInfo) -> bool {
        use TextureFormat::*;
        match texture.format {
            Rgba8Unorm | Rgba8UnormSrgb | Rgb10a2Unorm | Rgba32Uint | Rgba32Sint => true,
            // Attaching floats takes an extension, and this usage proves that the driver has it.
            Rgba32Float if texture.usage.contains(TextureUsages::RENDER_ATTACHMENT) => true,
            _ => !self.is_es,
        }
    }
}
