//! Finds what a result has that its golden file cannot hold, and that a comparison with the file therefore cannot see.

use std::fmt;

use super::comparison::spelled;
use super::picture::FileFormat;
use crate::format::{Class, Storage};
use crate::save::upright::Upright;
use crate::{Pixels, Result};

pub(super) enum Loss {
    /// A PNG would store NaN as 0. This is the first pixel with a NaN.
    NotANumber([usize; 2]),
    /// A PNG would clamp a value. This is the first such value, and its pixel.
    OutOfRange(f64, [usize; 2]),
    /// The result has depth and stencil, and a file holds only the depth.
    Stencil,
}

impl Loss {
    /// The gravest loss that saving `pixels` in `format` would cause, if any.
    pub fn of(pixels: &Pixels, format: FileFormat) -> Result<Option<Self>> {
        let layout = pixels.layout();
        if layout.format().class() == Class::DepthStencil {
            return Ok(Some(Self::Stencil));
        }
        let is_in_range =
            matches!(layout.ty().storage(), Storage::Unsigned | Storage::HighFirst(_) | Storage::LowFirst(_));
        if format != FileFormat::Png || is_in_range {
            return Ok(None);
        }
        Upright::with(pixels, |upright| {
            let width = layout.width() as usize;
            let pixel_of =
                |index: usize| [index / upright.shown.len() % width, index / upright.shown.len() / width];
            // Integers need no check here: the encoder refuses any that does not fit.
            let mut values = upright.values().enumerate().filter(|_| upright.is_normalized);
            let not_a_number = values.clone().find(|(_, value)| value.is_nan());
            Ok(not_a_number.map(|(index, _)| Self::NotANumber(pixel_of(index))).or_else(|| {
                let (index, value) = values.find(|(_, value)| !(0.0..=1.0).contains(value))?;
                Some(Self::OutOfRange(value, pixel_of(index)))
            }))
        })
    }

    pub fn remedy(&self) -> &'static str {
        match self {
            Self::NotANumber(_) | Self::OutOfRange(..) => {
                "compare with an .exr, or read a picture with Request::inspect"
            }
            Self::Stencil => {
                "read depth and stencil one at a time, and compare each with an .exr, or as Request::inspect shows it"
            }
        }
    }
}

impl fmt::Display for Loss {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match *self {
            Self::NotANumber([x, y]) => {
                write!(f, "the result has NaN at ({x}, {y}), which a PNG cannot hold")
            }
            Self::OutOfRange(value, [x, y]) => {
                write!(f, "the result has {} at ({x}, {y}), and a PNG holds only 0 to 1", spelled(value))
            }
            Self::Stencil => {
                f.write_str("the result has depth and stencil, and a picture holds only the depth")
            }
        }
    }
}
