//! PNG files.

use std::io::Write;
use std::path::Path;

use super::file::replace_file;
use super::image_values::{ImageValues, Values};
use super::options::SaveOptions;
use super::upright::Upright;
use crate::error::error;
use crate::{ColorSpace, Error, Pixels, Result};

/// The contents of a `cICP` chunk: the primaries and the curve by their numbers in ITU-T H.273, then RGB and full
/// range. sRGB gets none, since it has a chunk of its own that more programs know. A PNG holds only 0 to 1, where an
/// extended space equals its plain sibling.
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
    /// Like [`save`](Self::save), but writes a PNG whatever the path's extension.
    pub fn save_png(&self, path: impl AsRef<Path>) -> Result<()> {
        let mut file = Vec::new();
        self.write_png(&mut file)?;
        replace_file(path.as_ref(), &file)
    }

    /// Writes a PNG, the right way up and with the right channels whatever the layout.
    ///
    /// The PNG has 8 bits a channel if no component has more, and otherwise 16. It states the [layout's colour
    /// space](crate::Layout::color_space), if there is one. A single component is grey; of depth and stencil, the depth
    /// is saved. Colours are clamped to \[0, 1\] and not otherwise changed, so read a linear target with
    /// [`Request::screenshot`](crate::Request::screenshot). Integers are saved as they are, and an integer that does
    /// not fit is an error.
    ///
    /// PNG has straight alpha, and this call does not unpremultiply. Read a transparent picture with
    /// [`Request::transparent`](crate::Request::transparent).
    pub fn write_png(&self, writer: impl Write) -> Result<()> {
        self.write_png_with(writer, SaveOptions::new())
    }

    /// Like [`write_png`](Self::write_png), with other settings.
    pub fn write_png_with(&self, writer: impl Write, options: SaveOptions) -> Result<()> {
        PngImage::with(self, |image| {
            let written = image.format.write_header(writer, image.size, options).and_then(|mut png| {
                png.write_image_data(image.bytes)?;
                png.finish()
            });
            written.map_err(not_encoded)
        })
    }
}

/// Pixels as a PNG holds them.
pub(crate) struct PngImage<'a> {
    size: [u32; 2],
    pub format: PngFormat,
    /// The rows without padding, the top row first.
    pub bytes: &'a [u8],
}

#[derive(Clone, Copy)]
pub(crate) struct PngFormat {
    color: png::ColorType,
    depth: png::BitDepth,
    space: Option<ColorSpace>,
}

impl PngImage<'_> {
    pub fn with<T>(pixels: &Pixels, take: impl FnOnce(PngImage<'_>) -> Result<T>) -> Result<T> {
        use png::ColorType::{Grayscale, GrayscaleAlpha, Rgb, Rgba};
        Upright::with(pixels, |upright| {
            let ImageValues { width, height, channels, mut values } = ImageValues::new(upright, false)?;
            let (depth, bytes) = match &mut values {
                Values::Eight(bytes) => (png::BitDepth::Eight, &bytes[..]),
                Values::Sixteen(codes) => {
                    codes.iter_mut().for_each(|code| *code = code.to_be());
                    (png::BitDepth::Sixteen, bytemuck::cast_slice(codes))
                }
                Values::Float(_) => unreachable!("floats were not asked for"),
            };
            let color = [Grayscale, GrayscaleAlpha, Rgb, Rgba][channels - 1];
            let format = PngFormat { color, depth, space: pixels.layout().color_space() };
            take(PngImage { size: [width, height], format, bytes })
        })
    }
}

impl PngFormat {
    #[cfg(not(target_family = "wasm"))]
    pub fn bytes_per_pixel(&self) -> usize {
        self.color.samples() * self.depth as usize / 8
    }

    /// Begins a file of this size.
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
            // Trying every filter on each row takes a third longer, for a file that is at most 3% smaller.
            encoder.set_filter(png::Filter::Paeth);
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
