//! PNG files.

use std::io::Write;
use std::path::Path;

use super::file::{SaveOptions, replace_file};
use super::picture::{Picture, Values};
use crate::error::error;
use crate::{ColorSpace, Pixels, Result};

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
    pub fn write_png(&self, writer: impl Write) -> Result<()> {
        self.write_png_with(writer, SaveOptions::new())
    }

    /// Like [`write_png`](Self::write_png), with other settings.
    pub fn write_png_with(&self, writer: impl Write, options: SaveOptions) -> Result<()> {
        use png::ColorType::{Grayscale, GrayscaleAlpha, Rgb, Rgba};
        let Picture { width, height, channels, values } = Picture::new(self, false)?;
        let (depth, bytes) = match values {
            Values::Eight(bytes) => (png::BitDepth::Eight, bytes),
            Values::Sixteen(codes) => {
                (png::BitDepth::Sixteen, codes.into_iter().flat_map(u16::to_be_bytes).collect())
            }
            Values::Float(_) => unreachable!("floats were not asked for"),
        };
        let mut encoder = png::Encoder::new(writer, width, height);
        encoder.set_color([Grayscale, GrayscaleAlpha, Rgb, Rgba][channels - 1]);
        encoder.set_depth(depth);
        if options.is_fast {
            encoder.set_compression(png::Compression::Fast);
        }
        let space = self.layout().color_space();
        if matches!(space, Some(ColorSpace::Srgb | ColorSpace::ExtendedSrgb)) {
            encoder.set_source_srgb(png::SrgbRenderingIntent::Perceptual);
        }
        let written = encoder.write_header().and_then(|mut png| {
            space
                .and_then(coding_points)
                .iter()
                .try_for_each(|points| png.write_chunk(png::chunk::cICP, points))?;
            png.write_image_data(&bytes)?;
            png.finish()
        });
        written.map_err(|cause| {
            let failed = error!(Io, "cannot write the PNG: {cause}; check the writer");
            match cause {
                png::EncodingError::IoError(cause) => failed.caused_by(cause),
                _ => failed.caused_by(cause),
            }
        })
    }
}
