//! OpenEXR files.

use std::io::{Seek, Write};
use std::sync::Once;

use exr::meta::attribute::Chromaticities;
use exr::prelude::{
    AnyChannel, AnyChannels, Encoding, FlatSamples, Image, Layer, LayerAttributes, Vec2, WritableImage, f16,
};

use super::options::SaveOptions;
use super::upright::Upright;
use crate::error::{bail, error};
use crate::format::color::D65;
use crate::format::layout::Alpha;
use crate::format::{Class, Storage};
use crate::{ColorSpace, Format, Pixels, Result, Type};

impl Pixels {
    /// Writes an OpenEXR file, the right way up whatever the layout.
    ///
    /// Halves and floats keep their values, and integers are saved as `u32`. Depth or distance is the channel `Z`,
    /// [or `Y`](SaveOptions::depth_as_y), and positions are `R`, `G` and `B`. EXR holds linear light, so colours in a
    /// [space](crate::Layout::color_space) with a curve are decoded. To keep an HDR target as it is, read it as [`Type::HalfFloat`] or [`Type::Float`].
    ///
    /// EXR is premultiplied, so colours with [straight alpha](crate::Layout::has_straight_alpha) are multiplied by
    /// their alpha. All other colours keep their values. Colours from [`unpremultiply`](crate::Request::unpremultiply)
    /// therefore composite too bright, and a warning is logged once.
    pub fn write_exr(&self, writer: impl Write + Seek) -> Result<()> {
        self.write_exr_with(writer, SaveOptions::new())
    }

    /// Like [`write_exr`](Self::write_exr), with other settings.
    pub fn write_exr_with(&self, writer: impl Write + Seek, options: SaveOptions) -> Result<()> {
        let layout = self.layout();
        let (channels, height) =
            Upright::with(self, |upright| Ok((channels(upright, options)?, upright.height())))?;
        let channels = AnyChannels::sort(channels.into());
        let encoding = if options.is_fast { Encoding::FAST_LOSSLESS } else { Encoding::SMALL_LOSSLESS };
        // Not every reader takes tiles, so write scan lines.
        let encoding = Encoding {
            blocks: exr::image::Blocks::ScanLines,
            line_order: exr::prelude::LineOrder::Increasing,
            ..encoding
        };
        let size = (layout.width() as usize, height as usize);
        let mut image = Image::from_layer(Layer::new(size, LayerAttributes::default(), encoding, channels));
        image.attributes.chromaticities = layout.color_space().map(chromaticities);
        image.write().non_parallel().to_unbuffered(writer).map_err(|cause| {
            let failed = error!(Io, "cannot write the EXR: {cause}; check the writer");
            match cause {
                exr::error::Error::Io(cause) => failed.caused_by(cause),
                _ => failed.caused_by(cause),
            }
        })
    }
}

#[expect(clippy::cast_possible_truncation, reason = "EXR holds them as f32")]
fn chromaticities(space: ColorSpace) -> Chromaticities {
    let point = |[x, y]: [f64; 2]| Vec2(x as f32, y as f32);
    let [red, green, blue] = space.primaries().map(point);
    Chromaticities { red, green, blue, white: point(D65) }
}

#[expect(clippy::cast_possible_truncation, reason = "each type holds its values")]
fn channels(upright: &Upright<'_>, options: SaveOptions) -> Result<Vec<AnyChannel<FlatSamples>>> {
    let layout = upright.layout;
    let names: &[&str] = match (layout.format(), upright.shown.len()) {
        (format, _)
            if matches!(format.class(), Class::Depth | Class::DepthStencil) && !options.depth_as_y =>
        {
            &["Z"]
        }
        (Format::Alpha, _) => &["A"],
        (_, count @ (1 | 2)) => &["Y", "A"][..count],
        (_, count) => &["R", "G", "B", "A"][..count],
    };
    let values: Vec<_> = upright.values().collect();
    let are_integers = !upright.is_normalized && !layout.holds_lengths;
    if let Some(negative) = values.iter().find(|value| are_integers && **value < 0.0) {
        bail!(
            InvalidOperation,
            "EXR holds no negative integers, and these pixels have {negative}; save them as .npy"
        );
    }
    let curve = layout.color_space().and_then(ColorSpace::transfer_function);
    let straight_alpha = names.iter().position(|name| *name == "A").filter(|_| layout.has_straight_alpha());
    if layout.alpha == Alpha::Unpremultiplied && names.len() > 1 && names.contains(&"A") {
        static WARNED: Once = Once::new();
        WARNED.call_once(|| {
            log::warn!(
                "an EXR is taken to be premultiplied, so one from Request::unpremultiply composites too bright; \
                 leave that off, or use Request::straight_alpha"
            )
        });
    }
    let is_half = layout.ty() == Type::HalfFloat || layout.ty().storage() == Storage::SmallFloats;
    let is_float = layout.ty().storage() == Storage::Float;
    let channel = |(nth, &name): (usize, &&str)| {
        let value_in = |pixel: &[f64]| match name {
            "A" => pixel[nth],
            _ => {
                curve.map_or(pixel[nth], |curve| curve.decode_clamped(pixel[nth]))
                    * straight_alpha.map_or(1.0, |alpha| pixel[alpha])
            }
        };
        let values = values.chunks(names.len()).map(value_in);
        let samples = if is_half {
            FlatSamples::F16(values.map(f16::from_f64).collect())
        } else if !are_integers || is_float {
            FlatSamples::F32(values.map(|value| value as f32).collect())
        } else {
            FlatSamples::U32(values.map(|value| value as u32).collect())
        };
        AnyChannel::new(name, samples)
    };
    Ok(names.iter().enumerate().map(channel).collect())
}
