//! Any layout as an upright picture of grey, grey and alpha, RGB or RGBA.

use crate::error::{bail, ensure};
use crate::format::texel::{Field, fields, low_bits};
use crate::format::{Class, Storage};
use crate::{Format, Pixels, Result, RowOrder, Type};

pub(super) struct Picture {
    pub width: u32,
    pub height: u32,
    /// 1 to 4.
    pub channels: usize,
    pub values: Values,
}

/// Tight rows, the top one first.
pub(super) enum Values {
    Eight(Vec<u8>),
    Sixteen(Vec<u16>),
    #[cfg_attr(not(feature = "image"), expect(dead_code))]
    Float(Vec<f32>),
}

/// For each channel of the picture, the field that it shows; `None` is black.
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

impl Picture {
    /// Float colours stay floats if `keep_floats`; otherwise they are clamped to 16 bits.
    #[expect(clippy::cast_possible_truncation, reason = "values are in range before they are narrowed")]
    pub fn new(pixels: &Pixels, keep_floats: bool) -> Result<Self> {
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
            rows.reverse();
        }
        let shown = channels(format, ty);
        let picture = |values| Ok(Self { width, height, channels: shown.len(), values });
        let in_order =
            (0..).zip(&shown).all(|(nth, field)| field.is_some_and(|field| field.offset == 8 * nth));
        if ty == Type::UnsignedByte && in_order {
            return picture(Values::Eight(rows.concat()));
        }

        let normalized = !matches!(format.class(), Class::Integer | Class::ColorIndex | Class::Stencil)
            || ty == Type::Bitmap;
        let values = rows.iter().flat_map(|row| (0..width as usize).map(|x| pixel(pixels, row, x))).flat_map(
            |pixel| {
                shown.iter().map(move |field| field.map_or(0.0, |field| value(pixel, field, ty, normalized)))
            },
        );
        let is_float =
            matches!(ty.storage(), Storage::Float | Storage::SmallFloats | Storage::SharedExponent);
        if keep_floats && is_float && shown.len() >= 3 {
            return picture(Values::Float(values.map(|value| value as f32).collect()));
        }
        let narrow = shown.iter().flatten().all(|field| field.bits <= 8);
        let most = if narrow { 255.0 } else { 65_535.0 };
        if let Some(outside) = values.clone().find(|value| !normalized && !(0.0..=most).contains(value)) {
            bail!(
                InvalidOperation,
                "a picture holds integers from 0 to {most}, and these pixels have {outside}; keep their bytes instead"
            );
        }
        let codes =
            values.map(|value| if normalized { (value.clamp(0.0, 1.0) * most).round() } else { value });
        picture(match narrow {
            true => Values::Eight(codes.map(|code| code as u8).collect()),
            false => Values::Sixteen(codes.map(|code| code as u16).collect()),
        })
    }
}

/// The bits of a row's pixel, with any byte swap undone.
fn pixel(pixels: &Pixels, row: &[u8], x: usize) -> u128 {
    let layout = pixels.layout();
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
