//! NumPy's `.npy` files, in version 1.0 of that format.

use super::values::{check_has_pixels, pixel, rows_from_top, value};
use crate::format::Storage;
use crate::format::layout::Layout;
use crate::format::texel::{Field, fields};
use crate::{Pixels, Result};

const MAGIC: &[u8] = b"\x93NUMPY\x01\x00";

/// The data starts on a multiple of this, so that a memory-mapped file is aligned.
const HEADER_ALIGNMENT: usize = 64;

/// The type of an array's elements.
#[derive(Clone, Copy)]
struct Dtype {
    /// `u`, `i` or `f`.
    kind: char,
    bytes: usize,
}

pub(super) fn encode(pixels: &Pixels, file: &mut Vec<u8>) -> Result<()> {
    check_has_pixels(pixels.layout())?;
    let cached = pixels.cached();
    let pixels = cached.as_ref().unwrap_or(pixels);
    let layout = pixels.layout();
    let components = components(layout);
    let dtype = dtype(layout, &components);
    write_header(file, dtype, &shape(layout, components.len()));

    let planes: Vec<_> = (0..layout.planes().len()).map(|plane| rows_from_top(pixels, plane)).collect();
    let height = layout.height() as usize;
    let rows_of = |layer: usize| planes.iter().flat_map(move |rows| &rows[layer * height..][..height]);
    let rows = (0..layout.layers() as usize).flat_map(rows_of);
    file.reserve(planes[0].len() * layout.width() as usize * components.len() * dtype.bytes);
    if layout.ty().storage().is_scalar() {
        let start = file.len();
        rows.for_each(|row| file.extend_from_slice(row));
        if layout.store.swap_bytes {
            file[start..].chunks_mut(dtype.bytes).for_each(<[u8]>::reverse);
        }
    } else {
        rows.for_each(|row| unpack(layout, row, &components, dtype, file));
    }
    Ok(())
}

/// The fields of a pixel, in the format's order. Stencil comes after depth.
fn components(layout: &Layout) -> Vec<Field> {
    let stencil = layout.ty().storage().stencil_offset().map(|offset| Field { channel: 1, offset, bits: 8 });
    fields(layout.format(), layout.ty()).chain(stencil).collect()
}

/// The array's element type. A packed type gets the smallest one that holds each of its fields.
fn dtype(layout: &Layout, components: &[Field]) -> Dtype {
    let widest = components.iter().fold(8, |widest, field| field.bits.max(widest));
    let bytes = widest.next_power_of_two() as usize / 8;
    match layout.ty().storage() {
        Storage::Signed => Dtype { kind: 'i', bytes },
        Storage::Float => Dtype { kind: 'f', bytes },
        Storage::SmallFloats | Storage::SharedExponent | Storage::Depth32Stencil8 => {
            Dtype { kind: 'f', bytes: 4 }
        }
        _ => Dtype { kind: 'u', bytes },
    }
}

fn shape(layout: &Layout, components: usize) -> Vec<usize> {
    let [layers, height, width] =
        [layout.layers(), layout.height(), layout.width()].map(|count| count as usize);
    // A range of one layer keeps its axis, so that the number of axes does not depend on the count of layers.
    let mut shape = Vec::from_iter((layout.layer_stride() > 0).then_some(layers));
    match components {
        _ if layout.is_channels_first() => shape.extend([components, height, width]),
        1 => shape.extend([height, width]),
        _ => shape.extend([height, width, components]),
    }
    shape
}

#[expect(clippy::cast_possible_truncation, reason = "a header of four axes is short")]
fn write_header(file: &mut Vec<u8>, Dtype { kind, bytes }: Dtype, shape: &[usize]) {
    let order = if bytes == 1 { '|' } else { '<' };
    let shape = Vec::from_iter(shape.iter().map(usize::to_string)).join(", ");
    let text = format!("{{'descr': '{order}{kind}{bytes}', 'fortran_order': False, 'shape': ({shape}), }}");
    let before = MAGIC.len() + size_of::<u16>();
    let length = (before + text.len() + 1).next_multiple_of(HEADER_ALIGNMENT) - before;
    file.extend_from_slice(MAGIC);
    file.extend_from_slice(&(length as u16).to_le_bytes());
    file.extend_from_slice(format!("{text:0$}\n", length - 1).as_bytes());
}

#[expect(clippy::cast_possible_truncation, reason = "the dtype holds every field")]
fn unpack(layout: &Layout, row: &[u8], components: &[Field], dtype: Dtype, file: &mut Vec<u8>) {
    for pixel in (0..layout.width() as usize).map(|x| pixel(layout, row, x)) {
        for number in components.iter().map(|field| value(pixel, *field, layout.ty(), false)) {
            let bits = if dtype.kind == 'f' { (number as f32).to_bits() } else { number as u32 };
            file.extend_from_slice(&bits.to_le_bytes()[..dtype.bytes]);
        }
    }
}
