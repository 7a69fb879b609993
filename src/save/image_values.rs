//! Upright pixels as the 8-bit, 16-bit or float values that PNG and the `image` crate take.

use std::borrow::Cow;

use super::upright::Upright;
use crate::error::{bail, ensure};
use crate::format::Storage;
use crate::{Result, Type};

pub(super) struct ImageValues<'a> {
    pub width: u32,
    pub height: u32,
    /// The number of channels, from 1 to 4.
    pub channels: usize,
    pub values: Values<'a>,
}

/// The values in rows without padding, the top row first.
pub(super) enum Values<'a> {
    Eight(Cow<'a, [u8]>),
    Sixteen(Vec<u16>),
    #[cfg_attr(not(feature = "image"), expect(dead_code))]
    Float(Vec<f32>),
}

impl<'a> ImageValues<'a> {
    /// Float colours stay floats if `keep_floats`. Otherwise they are clamped, and converted to 16 bits.
    pub fn new(upright: &Upright<'a>, keep_floats: bool) -> Result<Self> {
        let (width, height, channels) = (upright.layout.width(), upright.height(), upright.shown.len());
        Ok(Self { width, height, channels, values: Values::new(upright, keep_floats)? })
    }
}

impl<'a> Values<'a> {
    #[expect(clippy::cast_possible_truncation, reason = "values are in range before they are narrowed")]
    fn new(upright: &Upright<'a>, keep_floats: bool) -> Result<Self> {
        let Upright { layout, rows, joined_rows, shown, is_normalized } = upright;
        let (ty, is_plain) = (layout.ty(), upright.is_in_order() && !layout.store.swap_bytes);
        let bytes = || joined_rows.map_or_else(|| rows.concat().into(), Cow::Borrowed);
        match ty {
            Type::UnsignedByte if upright.is_in_order() => return Ok(Self::Eight(bytes())),
            Type::UnsignedShort if is_plain => {
                return Ok(Self::Sixteen(bytemuck::pod_collect_to_vec(&bytes())));
            }
            // The quick way for IDs. If one does not fit 16 bits, the general way below names it in an error.
            Type::UnsignedInt if is_plain && !is_normalized => {
                let bytes = bytes();
                let ids = bytes.as_chunks().0.iter().copied().map(u32::from_le_bytes);
                if ids.clone().fold(0, |bits, id| bits | id) <= u16::MAX.into() {
                    return Ok(Self::Sixteen(ids.map(|id| id as u16).collect()));
                }
            }
            _ => {}
        }

        let values = upright.values();
        let is_float =
            matches!(ty.storage(), Storage::Float | Storage::SmallFloats | Storage::SharedExponent);
        if keep_floats && is_float && shown.len() >= 3 {
            return Ok(Self::Float(values.map(|value| value as f32).collect()));
        }
        ensure!(
            !(is_float && layout.holds_lengths),
            InvalidOperation,
            "such a picture cannot hold distances or positions as floats; save an .exr or .npy, or read distances as \
             Type::UnsignedShort with Request::distance_scale"
        );
        let narrow = shown.iter().flatten().all(|field| field.bits <= 8);
        let max_code = if narrow { 255.0 } else { 65_535.0 };
        if !is_normalized
            && let Some(outside) = values.clone().find(|value| !(0.0..=max_code).contains(value))
        {
            bail!(
                InvalidOperation,
                "a picture holds integers from 0 to {max_code}, and these pixels have {outside}; save them as .npy"
            );
        }
        let codes = values
            .map(|value| if *is_normalized { (value.clamp(0.0, 1.0) * max_code).round() } else { value });
        Ok(if narrow {
            Self::Eight(codes.map(|code| code as u8).collect())
        } else {
            Self::Sixteen(codes.map(|code| code as u16).collect())
        })
    }
}
