//! Chooses a file's format by its extension.

use std::path::Path;

use super::file::{extension, replace_file};
use super::options::SaveOptions;
use crate::error::bail;
use crate::{Pixels, Result};

impl Pixels {
    /// Saves a file in the format that the path's extension names, the right way up whatever the layout.
    ///
    /// | Extension | Feature | Holds |
    /// |---|---|---|
    /// | `.png` | `png` | a picture of 8 or 16 bits; see `write_png` |
    /// | `.exr` | `exr` | linear light, depth or integers; see `write_exr` |
    /// | `.jpg`, `.jpeg` | `jpeg` | a lossy picture without alpha, converted to sRGB |
    /// | `.npy` | `npy` | the numbers as they are, shaped (h, w), (h, w, c) or (c, h, w), with any layers in front |
    /// | `.ply` | `ply` | positions without the background; `PointCloud` adds colours and normals |
    ///
    /// The file is written under another name and then renamed, so a save that fails leaves an earlier file unchanged.
    /// The exception is a folder that cannot be written: an earlier file there is overwritten in place.
    ///
    /// # Errors
    ///
    /// If the extension is unknown or its feature is off, the file's format cannot hold these pixels, or the file
    /// cannot be written.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<()> {
        self.save_with(path, SaveOptions::new())
    }

    /// Like [`save`](Self::save), with other settings.
    pub fn save_with(&self, path: impl AsRef<Path>, options: SaveOptions) -> Result<()> {
        replace_file(path.as_ref(), &self.encoded_for(path.as_ref(), options)?)
    }

    /// Encodes the pixels in the format that `path` names, without writing a file.
    #[cfg_attr(not(any(feature = "png", feature = "exr", feature = "jpeg")), expect(unused_variables))]
    pub(crate) fn encoded_for(&self, path: &Path, options: SaveOptions) -> Result<Vec<u8>> {
        profiling::scope!("readback: encode a file");
        let mut file = Vec::new();
        let extension = extension(path);
        match if extension == "jpg" { "jpeg" } else { &extension } {
            #[cfg(feature = "png")]
            "png" => self.write_png_with(&mut file, options)?,
            #[cfg(feature = "exr")]
            "exr" => self.write_exr_with(std::io::Cursor::new(&mut file), options)?,
            #[cfg(feature = "jpeg")]
            "jpeg" => super::jpeg::encode(self, options.jpeg_quality, &mut file)?,
            #[cfg(feature = "npy")]
            "npy" => super::npy::encode(self, &mut file)?,
            #[cfg(feature = "ply")]
            "ply" => super::ply::PointCloud::new(self).encode(&mut file)?,
            feature if ["png", "exr", "jpeg", "npy", "ply"].contains(&feature) => {
                bail!(
                    Unsupported,
                    "cannot save {}; turn on wgpu-readback's feature `{feature}`",
                    path.display()
                )
            }
            _ => bail!(
                InvalidValue,
                "cannot tell a format from the name {}; end it in .png or .exr, or in .jpg, .npy or .ply",
                path.display()
            ),
        }
        Ok(file)
    }
}
