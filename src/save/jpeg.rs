//! JPEG files. One that states no colour space is taken for sRGB, so every picture is converted to that.

use jpeg_encoder::{ChromaSubsamplingMethod, ColorType, Encoder};

use super::srgb::srgb_bytes;
use super::upright::Upright;
use crate::error::{bail, ensure, error};
use crate::{Pixels, Result};

/// The format allows 65,535, but libjpeg, which most programs read it with, does not.
const MOST_SIDE: u16 = 65_500;

pub(super) fn encode(pixels: &Pixels, quality: u8, file: &mut Vec<u8>) -> Result<()> {
    ensure!((1..=100).contains(&quality), InvalidValue, "the JPEG quality is {quality}; use 1 to 100");
    Upright::with(pixels, |upright| {
        let layout = upright.layout;
        ensure!(
            upright.is_normalized,
            InvalidOperation,
            "a JPEG would change IDs, stencil or distances; save them as .png, .exr or .npy"
        );
        ensure!(
            !layout.has_straight_alpha(),
            InvalidOperation,
            "a JPEG has no alpha; save a transparent picture as .png, or read with Request::screenshot"
        );
        let size @ [across, down] = [layout.width(), upright.height()];
        let [Some(width), Some(height)] =
            size.map(|side| u16::try_from(side).ok().filter(|side| *side <= MOST_SIDE))
        else {
            bail!(TooLarge, "a JPEG has at most {MOST_SIDE} pixels a side, not {across}×{down}; save a .png");
        };
        let mut encoder = Encoder::new(file, quality);
        encoder.set_chroma_subsampling_method(ChromaSubsamplingMethod::Average);
        let colors = srgb_bytes(upright);
        let encoded = match upright.shown.len() {
            1 | 2 => encoder.encode(
                &Vec::from_iter(colors.iter().map(|grey| grey[0])),
                width,
                height,
                ColorType::Luma,
            ),
            _ => encoder.encode(colors.as_flattened(), width, height, ColorType::Rgb),
        };
        encoded.map_err(|cause| error!(Io, "cannot make the JPEG: {cause}; save a .png").caused_by(cause))
    })
}
