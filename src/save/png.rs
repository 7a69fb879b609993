//! PNG files.

use std::io::Write;
use std::path::Path;

use super::picture::{Picture, Values};
use crate::error::error;
use crate::{Pixels, Result};

impl Pixels {
    /// Saves a PNG, the right way up and with the right channels whatever the layout.
    ///
    /// It has 8 bits a channel if no component has more, else 16. A single component is grey; of
    /// depth and stencil, the depth is saved. Colours are clamped to \[0, 1\] and not otherwise
    /// changed, so read a linear target with [`Srgb::Encode`](crate::Srgb::Encode). Integers are saved
    /// as they are, and one that does not fit is an error.
    pub fn save_png(&self, path: impl AsRef<Path>) -> Result<()> {
        let (mut file, path) = (Vec::new(), path.as_ref());
        self.write_png(&mut file)?;
        std::fs::write(path, file).map_err(|cause| {
            error!(
                Io,
                "cannot write {}: {cause}; choose a writable path in a folder that exists",
                path.display()
            )
            .caused_by(cause)
        })
    }

    /// Like [`save_png`](Self::save_png), to any writer.
    pub fn write_png(&self, writer: impl Write) -> Result<()> {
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
        let written = encoder
            .write_header()
            .and_then(|mut png| png.write_image_data(&bytes).and_then(|()| png.finish()));
        written.map_err(|cause| {
            let failed = error!(Io, "cannot write the PNG: {cause}; check the writer");
            match cause {
                png::EncodingError::IoError(cause) => failed.caused_by(cause),
                _ => failed.caused_by(cause),
            }
        })
    }
}
