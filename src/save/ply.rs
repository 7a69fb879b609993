//! Point clouds, as binary PLY files.

use std::path::Path;

use super::file::{extension, replace_file};
use super::srgb::srgb_bytes;
use super::upright::Upright;
use crate::error::ensure;
use crate::format::Storage;
use crate::{Pixels, Result};

/// Positions, with colours and normals from other reads of the same frame, to be saved as one PLY file.
///
/// ```
/// use wgpu_readback::{Pixels, PointCloud, Result};
///
/// // From `Request::positions` and `Request::screenshot`.
/// fn save(positions: &Pixels, colors: &Pixels) -> Result<()> {
///     PointCloud::new(positions).colors(colors).save("scan.ply")
/// }
/// ```
#[derive(Clone, Copy, Debug)]
#[must_use]
pub struct PointCloud<'a> {
    positions: &'a Pixels,
    colors: Option<&'a Pixels>,
    normals: Option<&'a Pixels>,
}

impl<'a> PointCloud<'a> {
    /// A cloud of `positions`: x, y and z as floats, as [`Request::positions`](crate::Request::positions) gives them. A
    /// pixel that is not finite is background, and has no point.
    pub fn new(positions: &'a Pixels) -> Self {
        Self { positions, colors: None, normals: None }
    }

    /// Adds a colour for each pixel. Colours are saved as bytes, and converted to sRGB if they are in another space.
    pub fn colors(self, colors: &'a Pixels) -> Self {
        Self { colors: Some(colors), ..self }
    }

    /// Adds a normal for each pixel, from R, G and B. Floats and signed types hold a normal as it is. Unsigned types
    /// hold n / 2 + ½, as a `Unorm` target does.
    pub fn normals(self, normals: &'a Pixels) -> Self {
        Self { normals: Some(normals), ..self }
    }

    /// Saves the points in the order of their pixels, from the top row. An earlier file is replaced as by
    /// [`Pixels::save`].
    ///
    /// # Errors
    ///
    /// If the path does not end in `.ply`, the reads differ in size, a read does not hold positions, colours or normals
    /// as it should, or the file cannot be written.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<()> {
        let (path, mut file) = (path.as_ref(), Vec::new());
        ensure!(
            extension(path) == "ply",
            InvalidValue,
            "cannot save points as {}; end the name in .ply",
            path.display()
        );
        self.encode(&mut file)?;
        replace_file(path, &file)
    }

    pub(super) fn encode(&self, file: &mut Vec<u8>) -> Result<()> {
        let positions = Upright::with(self.positions, positions)?;
        let normals = self.beside_positions(self.normals, "normals", normals)?;
        let colors = self.beside_positions(self.colors, "colours", colors)?;
        let points =
            positions.iter().enumerate().filter(|(_, point)| point.iter().all(|along| along.is_finite()));

        let mut header =
            format!("ply\nformat binary_little_endian 1.0\nelement vertex {}\n", points.clone().count());
        let properties = [
            (true, "float", ["x", "y", "z"]),
            (normals.is_some(), "float", ["nx", "ny", "nz"]),
            (colors.is_some(), "uchar", ["red", "green", "blue"]),
        ];
        for (_, ty, names) in properties.into_iter().filter(|(is_there, ..)| *is_there) {
            header.extend(names.map(|name| format!("property {ty} {name}\n")));
        }
        file.extend_from_slice((header + "end_header\n").as_bytes());
        for (nth, point) in points {
            let floats = point.iter().chain(normals.iter().flat_map(|normals| &normals[nth]));
            file.extend(floats.flat_map(|float| float.to_le_bytes()));
            file.extend(colors.iter().flat_map(|colors| colors[nth]));
        }
        Ok(())
    }

    /// Converts a read that must have a pixel for each position.
    fn beside_positions<T>(
        &self,
        pixels: Option<&Pixels>,
        what: &str,
        convert: fn(&Upright<'_>) -> Result<T>,
    ) -> Result<Option<T>> {
        let Some(pixels) = pixels else { return Ok(None) };
        let [own, wanted] = [pixels, self.positions]
            .map(Pixels::layout)
            .map(|layout| format!("{}×{}×{}", layout.width(), layout.height(), layout.layers()));
        ensure!(
            own == wanted,
            InvalidOperation,
            "the {what} have {own} pixels and the positions {wanted}; read both with the same rectangle and size"
        );
        Upright::with(pixels, convert).map(Some)
    }
}

/// Whether each pixel has three numbers that were never converted as colours.
fn holds_vectors(upright: &Upright<'_>) -> bool {
    upright.shown.iter().flatten().count() >= 3 && upright.layout.color_space().is_none()
}

#[expect(clippy::cast_possible_truncation, reason = "no type holds more than an f32")]
fn vectors(upright: &Upright<'_>, decode: fn(f64) -> f64) -> Vec<[f32; 3]> {
    let values: Vec<_> = upright.values().map(|value| decode(value) as f32).collect();
    values.chunks(upright.shown.len()).map(|pixel| [pixel[0], pixel[1], pixel[2]]).collect()
}

fn positions(upright: &Upright<'_>) -> Result<Vec<[f32; 3]>> {
    let (format, ty) = (upright.layout.format(), upright.layout.ty());
    ensure!(
        holds_vectors(upright) && ty.storage() == Storage::Float,
        InvalidOperation,
        "points need x, y and z as floats in no colour space, and these pixels are {format}/{ty}; read Request::positions"
    );
    Ok(vectors(upright, |along| along))
}

fn normals(upright: &Upright<'_>) -> Result<Vec<[f32; 3]>> {
    ensure!(
        holds_vectors(upright) && upright.is_normalized,
        InvalidOperation,
        "normals need R, G and B in no colour space; read them as they are stored, as Request::rgb8 does"
    );
    Ok(match upright.layout.ty().storage() {
        Storage::Unsigned | Storage::HighFirst(_) | Storage::LowFirst(_) => {
            vectors(upright, |share| 2.0 * share - 1.0)
        }
        _ => vectors(upright, |along| along),
    })
}

fn colors(upright: &Upright<'_>) -> Result<Vec<[u8; 3]>> {
    ensure!(
        upright.is_normalized,
        InvalidOperation,
        "the points' colours are integers, distances or positions; read them with Request::screenshot"
    );
    Ok(srgb_bytes(upright))
}
