//! Chooses the format of the frames that an encoder is given, so that they hold all that the file's pixel format can.

use super::callers::CallersArguments;
use super::codecs::{Codec, Family};
use crate::Result;
use crate::capture::{Quality, SinkSettings};
use crate::error::ensure;
use crate::recorder::encoders::settings::{Components, Container, InputFormat};
use crate::recorder::encoding::EncoderOptions;

impl InputFormat {
    /// The choice must suit every candidate encoder, because frames may be read before the trials have ended.
    pub fn choose(video: &SinkSettings, options: &EncoderOptions, container: Container) -> Result<Self> {
        if container == Container::Gif {
            return Ok(Self { components: Components::Rgb, is_deep: false });
        }
        let callers = CallersArguments::of(options);
        let asked = callers.pixel_format().map(PixelFormat);
        if let Some(format @ PixelFormat(name)) = asked {
            ensure!(
                format.has_alpha() || !video.is_transparent(),
                InvalidOperation,
                "the pixel format {name} has no alpha; ask for one that has, or leave Video::transparent out"
            );
        }
        let (codec, is_hdr) = (callers.codec().map(Codec::named), video.color_space().is_hdr());
        let takes_only_rgb = codec.as_ref().is_some_and(Codec::takes_only_rgb);
        // Straight colours look wrong without their alpha, so alpha is read only if the codec can keep it.
        let may_keep_alpha = match codec {
            Some(codec) => codec.keeps_alpha() || codec.family == Family::Unknown,
            None => container == Container::Mov || container != Container::Mp4 && !is_hdr,
        };
        let components = match asked {
            _ if video.is_transparent() => Components::Rgba,
            Some(format) if format.has_alpha() && may_keep_alpha => Components::Rgba,
            // We cannot add a conversion to the caller's filter graph, so ffmpeg would convert RGB with the wrong
            // matrix.
            Some(format) if !format.is_rgb() && callers.has_filter_graph() => Components::Yuv420,
            Some(format) if !format.fits_in_limited_420() => Components::Rgb,
            None if takes_only_rgb || video.quality() == Some(Quality::Lossless) => Components::Rgb,
            _ => Components::Yuv420,
        };
        Ok(Self { components, is_deep: is_hdr || asked.is_some_and(PixelFormat::is_deep) })
    }

    /// The FourCC by which ffmpeg knows this layout.
    pub(super) fn fourcc(self) -> [u8; 4] {
        match (self.components, self.is_deep) {
            (Components::Yuv420, false) => *b"I420",
            (Components::Yuv420, true) => [b'Y', b'3', 11, 10],
            (Components::Rgb, false) => [b'R', b'G', b'B', 24],
            (Components::Rgb, true) => [b'R', b'G', b'B', 48],
            (Components::Rgba, false) => *b"RGBA",
            (Components::Rgba, true) => [b'R', b'B', b'A', 64],
        }
    }
}

/// Whether the file has chroma for each pixel, whichever encoder is chosen.
pub fn has_full_chroma(video: &SinkSettings, options: &EncoderOptions, container: Container) -> bool {
    let callers = CallersArguments::of(options);
    let is_prores_4444 = container == Container::Mov && video.is_transparent() && callers.codec().is_none();
    match callers.pixel_format() {
        _ if container == Container::Gif => true,
        _ if callers.has_filter_graph() => false,
        Some(name) => !PixelFormat(name).is_subsampled(),
        None => is_prores_4444 || video.quality() == Some(Quality::Lossless),
    }
}

/// A pixel format of ffmpeg's, such as `yuv420p`. Its properties are read from its name.
#[derive(Clone, Copy)]
pub struct PixelFormat<'a>(pub &'a str);

impl PixelFormat<'_> {
    fn starts_with_any(self, prefixes: &str) -> bool {
        prefixes.split(' ').any(|prefix| self.0.starts_with(prefix))
    }

    pub fn has_alpha(self) -> bool {
        self.starts_with_any("yuva gbrap rgba bgra argb abgr rgb32 bgr32 ya ayuv vuya uyva")
    }

    pub fn is_rgb(self) -> bool {
        ["rgb", "bgr", "gbr", "pal8"].iter().any(|part| self.0.contains(part))
    }

    pub fn is_subsampled(self) -> bool {
        !self.is_rgb() && !self.0.contains("444") && !self.starts_with_any("gray ya")
    }

    pub fn has_full_range(self) -> bool {
        self.is_rgb() || self.starts_with_any("yuvj gray ya")
    }

    pub fn is_deep(self) -> bool {
        let name = self.0.trim_end_matches("le").trim_end_matches("be");
        !name.starts_with("nv")
            && ["9", "10", "12", "14", "16", "48", "64", "f32"].iter().any(|bits| name.ends_with(bits))
    }

    /// Whether limited-range 4:2:0 input loses nothing for this format. Hardware formats count too, since the caller's
    /// filters upload whatever they are given.
    fn fits_in_limited_420(self) -> bool {
        let is_ten_bits_at_most = !self.is_deep() || self.0.contains("10");
        self.starts_with_any("yuv420p nv12 nv21 p01") && is_ten_bits_at_most
            || self.starts_with_any("vaapi cuda qsv d3d dxva videotoolbox vulkan opencl drm amf")
    }
}
