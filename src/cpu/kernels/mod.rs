//! The commonest reads, from texel to pixel in one step. Each gives the general path's bytes.

mod bytes;
mod halve;
mod look_up;
mod planes;
mod shuffle;
mod wide;

#[cfg(test)]
mod tests;

use std::ops::Range;

use super::encode::RowEncoder;
use super::place::Rows;
use super::raw::RawTexels;
use super::transfer;
use super::video::pairs;
use crate::format::Type;
use crate::format::encoding::{Conversion, Encoding};
use crate::format::texel::{Domain, Texel};
use crate::format::video::Planar;
use crate::plan::stage::Stage;
use crate::plan::{Packing, Plan};

/// From a row of texels to a row of pixels.
type RowFunction = Box<dyn Fn(&[u8], &mut [u8]) + Sync>;

pub(super) enum Kernel {
    Rows(RowFunction),
    /// A function for each plane.
    Planes(Vec<RowFunction>),
    /// With the coefficients in the order of the texel's bytes.
    Video(Planar),
    /// The same, from texels that are halved first.
    HalvedVideo(Planar),
}

impl Kernel {
    pub fn choose(plan: &Plan) -> Option<Self> {
        if plan.is_identity() {
            return Some(Self::Rows(Box::new(|texels, pixels| pixels.copy_from_slice(texels))));
        }
        let texel = plan.image.texel;
        if let Some(planar) = halve::video_of(plan) {
            return for_texels(texel, &planar).map(Self::HalvedVideo);
        }
        let (stages, output) = plan.per_texel()?;
        let stages: Vec<_> = stages.collect();
        match (texel.byte_places(), &output.packing) {
            (_, Packing::Planar(planar)) => {
                for_texels(texel, planar).filter(|_| stages.is_empty()).map(Self::Video)
            }
            (places, Packing::Channels(encoding)) => {
                planes::look_up_planes(texel, places?, &stages, encoding).map(Self::Planes)
            }
            (Some(places), Packing::Packed(encoding)) => {
                from_bytes(texel, places, &stages, encoding).map(Self::Rows)
            }
            (None, Packing::Packed(encoding)) => from_floats(texel, &stages, encoding).map(Self::Rows),
        }
    }

    pub fn run(&self, raw: &RawTexels<'_>, rows: Range<u32>, planes: &mut [Rows<'_>]) {
        let texels = |y| raw.row(&raw.samples[0], y);
        let pairs_of_rows = (0..).zip(rows.clone()).step_by(2).map(|(row, y)| (row, y, y + 1 < rows.end));
        match self {
            Self::Rows(convert) => {
                (0..).zip(rows.clone()).for_each(|(row, y)| convert(texels(y), planes[0].row(row)))
            }
            Self::Planes(functions) => {
                for (row, y) in (0..).zip(rows.clone()) {
                    functions
                        .iter()
                        .zip(&mut *planes)
                        .for_each(|(convert, plane)| convert(texels(y), plane.row(row)));
                }
            }
            Self::Video(planar) => pairs_of_rows.for_each(|(row, y, has_lower)| {
                pairs::pack_pair(planar, texels(y), has_lower.then(|| texels(y + 1)), planes, row)
            }),
            Self::HalvedVideo(planar) => {
                let [mut upper, mut lower] = [(); 2].map(|()| vec![0; texels(2 * rows.start).len() / 2]);
                let halve =
                    |y: u32, halved: &mut [u8]| halve::halve(texels(2 * y), texels(2 * y + 1), halved);
                for (row, y, has_lower) in pairs_of_rows {
                    halve(y, &mut upper);
                    if has_lower {
                        halve(y + 1, &mut lower);
                    }
                    pairs::pack_pair(planar, &upper, has_lower.then_some(&lower), planes, row);
                }
            }
        }
    }
}

/// Video that can be packed straight from texels of four bytes.
fn for_texels(texel: Texel, planar: &Planar) -> Option<Planar> {
    let places = texel.byte_places().filter(|_| pairs::serves(planar))?;
    // Alpha comes last in both RGBA and BGRA, which leaves the offset where it is.
    let coefficients = planar.coefficients.map(|row| places.map(|place| row[place]));
    Some(Planar { coefficients, ..*planar })
}

fn from_bytes(
    texel: Texel,
    places: [usize; 4],
    stages: &[&Stage],
    encoding: &Encoding,
) -> Option<RowFunction> {
    let fields: Vec<_> = encoding.fields().collect();
    let in_texel_order = encoding.format.channels() == texel.format.channels();
    if fields.iter().all(|field| field.bits == 8) && stages.iter().all(|stage| stage.is_per_channel()) {
        // A byte swap mirrors the bytes of an element.
        let mut picks = vec![0; fields.len()];
        for field in &fields {
            picks[(field.offset / 8) as usize ^ (encoding.swap as usize - 1)] = places[field.channel];
        }
        return Some(match stages {
            [] if encoding.keeps_values_of(texel) => shuffle::shuffle(&picks, false),
            [Stage::SetAlpha(255)] if encoding.keeps_values_of(texel) => shuffle::shuffle(&picks, true),
            _ => look_up::look_up(byte_tables(texel, places, stages, encoding), &picks),
        });
    }
    match (stages, encoding.conversion, encoding.pixel_bits()) {
        _ if encoding.swap != 1 => None,
        ([], Conversion::CodeToUnorm, 16) => bytes::to_short_fields(&fields, places),
        ([Stage::LuminanceOfCodes], Conversion::CodeToUnorm, 8) => Some(bytes::luminance()),
        ([Stage::ToFloat(Domain::Unorm)], Conversion::Keep, _) if in_texel_order => {
            Some(wide::byte_to_float())
        }
        ([Stage::ToFloat(Domain::Unorm)], Conversion::FloatToHalf, _) if in_texel_order => {
            Some(wide::byte_to_half())
        }
        _ => None,
    }
}

/// What each of a texel's four bytes becomes, found by sending all 256 codes down the general path.
fn byte_tables(texel: Texel, places: [usize; 4], stages: &[&Stage], encoding: &Encoding) -> [[u8; 256]; 4] {
    let strip = transfer::apply_to_every_byte(stages.iter().copied(), texel);
    let mut encoder = RowEncoder::new(Encoding { swap: 1, ..*encoding }, texel);
    let words = &encoder.words(&strip, None)[0];
    let mut tables = [[0; 256]; 4];
    for field in encoding.fields() {
        tables[places[field.channel]] =
            std::array::from_fn(|code| words.0[code].to_le_bytes()[field.offset as usize / 8]);
    }
    tables
}

fn from_floats(texel: Texel, stages: &[&Stage], encoding: &Encoding) -> Option<RowFunction> {
    let in_texel_order = encoding.format.channels() == texel.format.channels();
    match (texel.ty, stages, encoding.ty) {
        _ if encoding.swap != 1 => None,
        (Type::Float, [Stage::ClampUnit], Type::Float) if in_texel_order => Some(wide::clamp_float()),
        (Type::HalfFloat, [Stage::ClampUnit], Type::UnsignedByte) if in_texel_order => {
            Some(wide::half_to_byte())
        }
        (Type::HalfFloat, [], Type::HalfFloat) if texel.bytes() == 8 => {
            let mut channels = [0; 4];
            channels.iter_mut().zip(encoding.fields()).for_each(|(channel, field)| *channel = field.channel);
            Some(match encoding.pixel_bits() {
                16 => wide::pick_halves::<2>(channels),
                32 => wide::pick_halves::<4>(channels),
                48 => wide::pick_halves::<6>(channels),
                _ => wide::pick_halves::<8>(channels),
            })
        }
        (Type::HalfFloat, [], Type::UnsignedInt10f11f11fRev) if texel.bytes() == 8 => {
            Some(wide::half_to_small_floats())
        }
        (Type::HalfFloat, [], Type::UnsignedInt5999Rev) if texel.bytes() == 8 => {
            Some(wide::half_to_shared_exponent())
        }
        _ => None,
    }
}

/// A row function from an expression that makes a pixel's bytes of a texel's, or a component's of a
/// channel's. The compiler vectorises it.
macro_rules! row_function {
    (|$texel:pat_param| $pixel:expr) => {
        Box::new(move |texels: &[u8], pixels: &mut [u8]| {
            $crate::cpu::strip::vectorized!(for (&$texel, pixel) in
                texels.as_chunks().0.iter().zip(pixels.as_chunks_mut().0)
            {
                *pixel = $pixel;
            })
        })
    };
}

use row_function;
