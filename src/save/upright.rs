//! Presents any layout as upright pixels of grey, grey and alpha, RGB or RGBA.

use super::values::{check_has_pixels, pixel, rows_from_top, value};
use crate::format::Class;
use crate::format::layout::Layout;
use crate::format::plane::index;
use crate::format::texel::{Field, fields};
use crate::{Format, Pixels, Result, Type};

pub(crate) struct Upright<'a> {
    pub layout: &'a Layout,
    /// The rows, the top row first. Layers lie one below another.
    pub rows: Vec<&'a [u8]>,
    /// The same rows as one slice, if they are contiguous in memory.
    #[cfg_attr(not(any(feature = "png", feature = "image")), expect(dead_code))]
    pub joined_rows: Option<&'a [u8]>,
    /// For each of the 1 to 4 channels, the field of a pixel that it shows. `None` shows black.
    pub shown: Vec<Option<Field>>,
    /// Whether the values are fractions of 1, rather than integers or lengths.
    pub is_normalized: bool,
}

impl Upright<'_> {
    /// Calls `convert` on the pixels, after copying them out of any uncached memory.
    pub fn with<T>(pixels: &Pixels, convert: impl FnOnce(&Upright<'_>) -> Result<T>) -> Result<T> {
        let layout = pixels.layout();
        let (format, ty) = (layout.format(), layout.ty());
        check_has_pixels(layout)?;
        let cached = pixels.cached();
        let pixels = cached.as_ref().unwrap_or(pixels);
        let interleaved = (layout.planes().len() > 1).then(|| interleave(pixels));
        let rows = match &interleaved {
            Some(rows) => rows.iter().map(Vec::as_slice).collect(),
            None => rows_from_top(pixels, 0),
        };
        let holds_integers = matches!(format.class(), Class::Integer | Class::ColorIndex | Class::Stencil);
        let is_normalized = !(holds_integers || layout.holds_lengths) || ty == Type::Bitmap;
        let is_joined = rows.windows(2).all(|pair| pair[0].as_ptr_range().end == pair[1].as_ptr());
        let joined_rows = (interleaved.is_none() && is_joined)
            .then(|| &pixels.bytes()[index(layout.planes()[0].offset())..][..rows.len() * rows[0].len()]);
        convert(&Upright { layout, rows, joined_rows, shown: channels(format, ty), is_normalized })
    }

    #[cfg(any(feature = "png", feature = "image", feature = "jpeg", feature = "exr"))]
    pub fn height(&self) -> u32 {
        self.layout.height().saturating_mul(self.layout.layers())
    }

    /// Whether the rows already hold the channels in order, each as one whole element.
    #[cfg(any(feature = "png", feature = "image", feature = "jpeg", feature = "ply"))]
    pub fn is_in_order(&self) -> bool {
        let bits = 8 * self.layout.ty().size();
        (0..).zip(&self.shown).all(|(nth, field)| field.is_some_and(|field| field.offset == bits * nth))
    }

    /// Each channel of each pixel, row by row from the top.
    pub fn values(&self) -> impl Iterator<Item = f64> + Clone {
        let Self { layout, ref rows, ref shown, is_normalized, .. } = *self;
        let pixels =
            rows.iter().flat_map(move |row| (0..layout.width() as usize).map(move |x| pixel(layout, row, x)));
        pixels.flat_map(move |pixel| {
            shown
                .iter()
                .map(move |field| field.map_or(0.0, |field| value(pixel, field, layout.ty(), is_normalized)))
        })
    }
}

/// Interleaves a plane for each component into rows of complete pixels.
fn interleave(pixels: &Pixels) -> Vec<Vec<u8>> {
    let layout = pixels.layout();
    let (size, width) = (layout.ty().size() as usize, layout.width() as usize);
    let planes: Vec<_> = (0..layout.planes().len()).map(|plane| rows_from_top(pixels, plane)).collect();
    let row = |y: usize| {
        let components = |x: usize| planes.iter().flat_map(move |rows| &rows[y][x * size..][..size]);
        (0..width).flat_map(components).copied().collect()
    };
    (0..planes[0].len()).map(row).collect()
}

fn channels(format: Format, ty: Type) -> Vec<Option<Field>> {
    let stored: Vec<_> = fields(format, ty).collect();
    if stored.len() == 1 || format == Format::LuminanceAlpha {
        return stored.into_iter().map(Some).collect();
    }
    (0..stored.len().max(3))
        .map(|channel| stored.iter().copied().find(|field| field.channel == channel))
        .collect()
}
