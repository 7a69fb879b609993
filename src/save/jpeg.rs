//! JPEG files. Readers take a JPEG that states no colour space for sRGB, so every picture is converted to sRGB.

use jpeg_encoder::{ChromaSubsamplingMethod, Encoder, ImageBuffer, JpegColorType, rgb_to_ycbcr};

use super::srgb::srgb_bytes;
use super::upright::Upright;
use crate::cpu::strip::vectorized;
use crate::error::{bail, ensure, error};
use crate::{Pixels, Result};

/// The format allows 65,535, but libjpeg, which most programs read a JPEG with, does not.
const MAX_SIDE: u16 = 65_500;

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
            size.map(|side| u16::try_from(side).ok().filter(|side| *side <= MAX_SIDE))
        else {
            bail!(TooLarge, "a JPEG has at most {MAX_SIDE} pixels a side, not {across}×{down}; save a .png");
        };
        let mut encoder = Encoder::new(file, quality);
        encoder.set_chroma_subsampling_method(ChromaSubsamplingMethod::Average);
        let image =
            JpegImage { colors: srgb_bytes(upright), width, height, is_grey: upright.shown.len() <= 2 };
        let encoded = encoder.encode_image(image);
        encoded.map_err(|cause| error!(Io, "cannot make the JPEG: {cause}; save a .png").caused_by(cause))
    })
}

/// Hands the encoder its rows. `Encoder::encode` would do that too, but it compiles the whole encoder once for each of
/// the crate's colour types: 22 times, against twice for this.
struct JpegImage {
    colors: Vec<[u8; 3]>,
    width: u16,
    height: u16,
    is_grey: bool,
}

impl ImageBuffer for JpegImage {
    fn get_jpeg_color_type(&self) -> JpegColorType {
        if self.is_grey { JpegColorType::Luma } else { JpegColorType::Ycbcr }
    }

    fn width(&self) -> u16 {
        self.width
    }

    fn height(&self) -> u16 {
        self.height
    }

    fn fill_buffers(&self, y: u16, [luma, blue, red, _]: &mut [Vec<u8>; 4]) {
        let width = usize::from(self.width);
        let row = &self.colors[usize::from(y) * width..][..width];
        if self.is_grey {
            return luma.extend(row.iter().map(|grey| grey[0]));
        }
        let [luma, blue, red] = [luma, blue, red].map(|plane| {
            let start = plane.len();
            plane.resize(start + width, 0);
            &mut plane[start..]
        });
        vectorized!(for (((luma, blue), red), &[r, g, b]) in luma.iter_mut().zip(blue).zip(red).zip(row) {
            (*luma, *blue, *red) = rgb_to_ycbcr(r, g, b);
        });
    }
}
