//! The numbers that a result's bytes hold, whatever its layout.

use crate::error::ensure;
use crate::format::layout::Layout;
use crate::format::texel::{Field, low_bits};
use crate::format::{Class, Storage};
use crate::{Pixels, Result, RowOrder, Type};

/// Refuses what no file can hold: an empty result, or a video format.
pub(super) fn check_has_pixels(layout: &Layout) -> Result<()> {
    let (format, width, height) = (layout.format(), layout.width(), layout.height());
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
    Ok(())
}

/// The rows of a plane, layer after layer, each with its top row first.
pub(super) fn rows_from_top(pixels: &Pixels, plane: usize) -> Vec<&[u8]> {
    let mut rows: Vec<_> = pixels.plane_rows(plane).collect();
    if pixels.layout().row_order() == RowOrder::BottomUp {
        rows.chunks_mut(pixels.layout().height() as usize).for_each(<[_]>::reverse);
    }
    rows
}

/// The number in a field: a fraction of 1 for colour and depth, and otherwise the integer itself.
#[expect(clippy::cast_possible_truncation, reason = "fields are cut out of a pixel")]
pub(super) fn value(pixel: u128, field: Field, ty: Type, normalized: bool) -> f64 {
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

/// The bits of pixel `x` in a row, with any byte swap undone.
pub(super) fn pixel(layout: &Layout, row: &[u8], x: usize) -> u128 {
    if layout.ty() == Type::Bitmap {
        let at = layout.planes()[0].first_bit as usize + x;
        return (row[at / 8] & crate::cpu::place::bit_mask(at, !layout.store.lsb_first) != 0).into();
    }
    let size = layout.format().pixel_bits(layout.ty()) as usize / 8;
    let mut bytes = [0; 16];
    bytes[..size].copy_from_slice(&row[x * size..][..size]);
    if layout.store.swap_bytes {
        bytes.chunks_mut(layout.ty().size().min(4) as usize).for_each(<[u8]>::reverse);
    }
    u128::from_le_bytes(bytes)
}
