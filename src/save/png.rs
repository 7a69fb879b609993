//! PNG files.

use std::io::Write;
use std::path::Path;

use super::file::replace_file;
use super::options::SaveOptions;
use super::picture::{Picture, Values};
use crate::error::error;
use crate::{ColorSpace, Error, Pixels, Result};

/// A `cICP` chunk: the primaries and the curve by the numbers of ITU-T H.273, then RGB and full range.
/// sRGB has a chunk of its own, which more programs know. From 0 to 1, an extended space is its plain sibling.
fn coding_points(space: ColorSpace) -> Option<[u8; 4]> {
    let [primaries, curve] = match space {
        ColorSpace::Srgb | ColorSpace::ExtendedSrgb => return None,
        ColorSpace::Linear => [1, 8],
        ColorSpace::DisplayP3 | ColorSpace::ExtendedDisplayP3 => [12, 13],
        ColorSpace::Bt2100Pq => [9, 16],
        ColorSpace::Bt2100Hlg => [9, 18],
    };
    Some([primaries, curve, 0, 1])
}

impl Pixels {
    /// Like [`save`](Self::save), but it is a PNG whatever the path's extension.
    pub fn save_png(&self, path: impl AsRef<Path>) -> Result<()> {
        let mut file = Vec::new();
        self.write_png(&mut file)?;
        replace_file(path.as_ref(), &file)
    }

    /// Writes a PNG, the right way up and with the right channels whatever the layout.
    ///
    /// It has 8 bits a channel if no component has more, else 16, and states the
    /// [layout's colour space](crate::Layout::color_space) if there is one. A single component is grey; of
    /// depth and stencil, the depth is saved. Colours are clamped to \[0, 1\] and not otherwise changed, so
    /// read a linear target with [`Request::screenshot`](crate::Request::screenshot). Integers are saved as
    /// they are, and one that does not fit is an error.
    ///
    /// PNG has straight alpha, and no value is divided here. Read a transparent picture with
    /// [`Request::transparent`](crate::Request::transparent).
    pub fn write_png(&self, writer: impl Write) -> Result<()> {
        self.write_png_with(writer, SaveOptions::new())
    }

    /// Like [`write_png`](Self::write_png), with other settings.
    pub fn write_png_with(&self, writer: impl Write, options: SaveOptions) -> Result<()> {
        let image = PngImage::new(self)?;
        let written = image.write_header(writer, image.size, options).and_then(|mut png| {
            png.write_image_data(&image.bytes)?;
            png.finish()
        });
        written.map_err(not_encoded)
    }
}

/// Pixels as a PNG holds them.
pub(crate) struct PngImage {
    size: [u32; 2],
    color: png::ColorType,
    depth: png::BitDepth,
    space: Option<ColorSpace>,
    /// Tight rows, the top one first.
    pub bytes: Vec<u8>,
}

impl PngImage {
    pub fn new(pixels: &Pixels) -> Result<Self> {
        use png::ColorType::{Grayscale, GrayscaleAlpha, Rgb, Rgba};
        let Picture { width, height, channels, values } = Picture::new(pixels, false)?;
        let (depth, bytes) = match values {
            Values::Eight(bytes) => (png::BitDepth::Eight, bytes),
            Values::Sixteen(codes) => {
                (png::BitDepth::Sixteen, codes.into_iter().flat_map(u16::to_be_bytes).collect())
            }
            Values::Float(_) => unreachable!("floats were not asked for"),
        };
        let color = [Grayscale, GrayscaleAlpha, Rgb, Rgba][channels - 1];
        Ok(Self { size: [width, height], color, depth, space: pixels.layout().color_space(), bytes })
    }

    #[cfg(not(target_family = "wasm"))]
    pub fn bytes_per_pixel(&self) -> usize {
        self.color.samples() * self.depth as usize / 8
    }

    /// Begins a file of this size, for pixels like its own.
    pub fn write_header<W: Write>(
        &self,
        writer: W,
        [width, height]: [u32; 2],
        options: SaveOptions,
    ) -> Result<png::Writer<W>, png::EncodingError> {
        let mut encoder = png::Encoder::new(writer, width, height);
        encoder.set_color(self.color);
        encoder.set_depth(self.depth);
        if options.is_fast {
            encoder.set_compression(png::Compression::Fast);
        }
        if matches!(self.space, Some(ColorSpace::Srgb | ColorSpace::ExtendedSrgb)) {
            encoder.set_source_srgb(png::SrgbRenderingIntent::Perceptual);
        }
        let mut png = encoder.write_header()?;
        if let Some(points) = self.space.and_then(coding_points) {
            png.write_chunk(png::chunk::cICP, &points)?;
        }
        Ok(png)
    }
}

pub(crate) fn not_encoded(cause: png::EncodingError) -> Error {
    let failed = error!(Io, "cannot write the PNG: {cause}; check the writer");
    match cause {
        png::EncodingError::IoError(cause) => failed.caused_by(cause),
        _ => failed.caused_by(cause),
    }
}
