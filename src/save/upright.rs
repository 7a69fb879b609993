//! Any layout as upright pixels of grey, grey and alpha, RGB or RGBA.

use crate::error::ensure;
use crate::format::layout::Layout;
use crate::format::texel::{Field, fields, low_bits};
use crate::format::{Class, Storage};
use crate::{Format, Pixels, Result, RowOrder, Type};

pub(super) struct Upright<'a> {
    pub layout: &'a Layout,
    /// The top one first. Layers lie one below another.
    pub rows: Vec<&'a [u8]>,
    /// For each of the 1 to 4 channels, the field that it shows; `None` is black.
    pub shown: Vec<Option<Field>>,
    /// Its values are shares of 1, and not integers or lengths.
    pub is_normalized: bool,
}

impl Upright<'_> {
    /// Calls `convert` on the pixels, having copied them out of mapped memory.
    pub fn with<T>(pixels: &Pixels, convert: impl FnOnce(&Upright<'_>) -> Result<T>) -> Result<T> {
        let layout = pixels.layout();
        let (format, ty, width, height) = (layout.format(), layout.ty(), layout.width(), layout.height());
        ensure!(
            format.class() != Class::Video,
            InvalidOperation,
            "{format} is video; read RGB for a picture, or use Y4mWriter"
        );
        ensure!(
            layout.size() > 0,
            InvalidOperation,
            "a picture needs pixels, and this read has {width}×{height}; read a larger rectangle"
        );
        let cached = pixels.cached();
        let pixels = cached.as_ref().unwrap_or(pixels);
        let mut rows: Vec<_> = pixels.rows().collect();
        if layout.row_order() == RowOrder::BottomUp {
            rows.chunks_mut(height as usize).for_each(<[_]>::reverse);
        }
        let holds_integers = matches!(format.class(), Class::Integer | Class::ColorIndex | Class::Stencil);
        let is_normalized = !(holds_integers || layout.holds_lengths) || ty == Type::Bitmap;
        convert(&Upright { layout, rows, shown: channels(format, ty), is_normalized })
    }

    pub fn height(&self) -> u32 {
        self.layout.height().saturating_mul(self.layout.layers())
    }

    /// Each channel of each pixel, in the order of reading.
    pub fn values(&self) -> impl Iterator<Item = f64> + Clone {
        let Self { layout, ref rows, ref shown, is_normalized } = *self;
        let pixels =
            rows.iter().flat_map(move |row| (0..layout.width() as usize).map(move |x| pixel(layout, row, x)));
        pixels.flat_map(move |pixel| {
            shown
                .iter()
                .map(move |field| field.map_or(0.0, |field| value(pixel, field, layout.ty(), is_normalized)))
        })
    }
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

/// The number in a field: a share of 1 for colour and depth, the integer itself otherwise.
#[expect(clippy::cast_possible_truncation, reason = "fields are cut out of a pixel")]
fn value(pixel: u128, field: Field, ty: Type, normalized: bool) -> f64 {
    let bits = (pixel >> field.offset) as u32 & low_bits(field.bits);
    let scale = |bits: u32| if normalized { f64::from(low_bits(bits)) } else { 1.0 };
    match (ty.storage(), field.bits) {
        (Storage::Float | Storage::Depth32Stencil8, 32) => f32::from_bits(bits).into(),
        (Storage::Float, _) => half::f16::from_bits(bits as u16).into(),
        (Storage::SmallFloats, width) => half::f16::from_bits((bits << (15 - width)) as u16).into(),
        (Storage::SharedExponent, _) => f64::from(bits) * 2f64.powi((pixel >> 27) as i32 - 24),
        (Storage::Signed, width) => {
            f64::from((bits << (32 - width)).cast_signed() >> (32 - width)) / scale(width - 1)
        }
        (_, width) => f64::from(bits) / scale(width),
    }
}

/// The bits of a row's pixel, with any byte swap undone.
fn pixel(layout: &Layout, row: &[u8], x: usize) -> u128 {
    if layout.ty() == Type::Bitmap {
        let at = layout.planes()[0].first_bit as usize + x;
        return (row[at / 8] & crate::cpu::place::bit_mask(at, !layout.store.lsb_first) != 0).into();
    }
    let size = layout.bits_per_pixel() as usize / 8;
    let mut bytes = [0; 16];
    bytes[..size].copy_from_slice(&row[x * size..][..size]);
    if layout.store.swap_bytes {
        bytes.chunks_mut(layout.ty().size().min(4) as usize).for_each(<[u8]>::reverse);
    }
    u128::from_le_bytes(bytes)
}
