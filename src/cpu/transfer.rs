//! One loop for each stage. Twin: `shaders/transfer.wgsl`.

use super::bits::{Ratio, Reciprocal, SIGN, clamp_unit, float, low_bits, point, round_shift, significand};
use super::strip::{Lanes, STRIP, Strip, map_lanes, map_pixels, new_strip, vectorized, zip_lanes};
use super::{color, dither, geometry, inspect};
use crate::format::layout::Rect;
use crate::format::srgb::Curve;
use crate::format::table_data::TableData;
use crate::format::texel::{Domain, Texel};
use crate::plan::stage::{Indexing, Stage};

/// What stages need to know of the read that they are part of.
#[derive(Clone, Copy)]
pub(super) struct StageContext {
    code_bits: [u32; 4],
    /// A channel that the result does not depend on is passed over.
    pub needed: [bool; 4],
    /// The column and row of the strip's first pixel. The stages of each sample are not told.
    pub place: [u32; 2],
}

impl StageContext {
    pub fn new(texel: Texel, needed: [bool; 4]) -> Self {
        Self { code_bits: texel.code_bits(), needed, place: [0, 0] }
    }

    pub fn at(self, x: usize, y: u32) -> Self {
        Self { place: [u32::try_from(x).unwrap_or(u32::MAX), y], ..self }
    }
}

pub(super) fn apply<'a>(
    stages: impl IntoIterator<Item = &'a Stage>,
    channels: StageContext,
    strip: &mut Strip,
) {
    stages.into_iter().for_each(|stage| apply_one(stage, channels, strip));
}

/// What the stages make of each of the 256 codes, in every channel.
pub(super) fn apply_to_every_byte<'a>(
    stages: impl IntoIterator<Item = &'a Stage>,
    texel: Texel,
) -> Box<Strip> {
    let mut strip = new_strip();
    strip.iter_mut().for_each(|lanes| lanes.0.iter_mut().zip(0..256).for_each(|(lane, code)| *lane = code));
    apply(stages, StageContext::new(texel, [true; 4]), &mut strip);
    strip
}

/// The match names every stage, so that one without its twin here does not compile.
fn apply_one(stage: &Stage, StageContext { code_bits, needed, place }: StageContext, strip: &mut Strip) {
    let each_channel = |strip: &mut Strip, change: &dyn Fn(usize, &mut Lanes)| {
        for (channel, lanes) in strip.iter_mut().enumerate().filter(|(channel, _)| needed[*channel]) {
            change(channel, lanes);
        }
    };
    let each_color = |strip: &mut Strip, change: &dyn Fn(&mut Lanes)| {
        each_channel(strip, &|channel, lanes| {
            if channel < 3 {
                change(lanes)
            }
        });
    };
    // `to_entries` replaces a channel's values by entry numbers, given the table's last.
    let each_table =
        |strip: &mut Strip, tables: &[Option<TableData>; 4], to_entries: &dyn Fn(usize, u32, &mut Lanes)| {
            each_channel(strip, &|channel, lanes| {
                if let Some(table) = &tables[channel] {
                    to_entries(channel, table.size() - 1, lanes);
                    look_up(lanes, table);
                }
            });
        };
    match stage {
        Stage::ToFloat(Domain::Index) => {
            each_channel(strip, &|_, lanes| map_lanes!(lanes, |index| (index as f32).to_bits()))
        }
        Stage::ToFloat(_) => each_channel(strip, &|channel, lanes| code_to_float(lanes, code_bits[channel])),
        Stage::UnormToFloatBelow => {
            each_channel(strip, &|channel, lanes| unorm_to_float_below(lanes, code_bits[channel]))
        }
        Stage::Curve(table) => each_color(strip, &|lanes| curve(lanes, table)),
        Stage::CurveUnderAlpha(table) => inspect::curve_under_alpha(strip, |lanes| curve(lanes, table)),
        Stage::Spline(shape) => each_color(strip, &|lanes| color::spline(lanes, shape)),
        Stage::DecodeCodes(table) => each_channel(strip, &|channel, lanes| match channel {
            3 => code_to_float(lanes, code_bits[3]),
            _ => look_up(lanes, table),
        }),
        Stage::MakeFinite => each_channel(strip, &|_, lanes| color::make_finite(lanes)),
        &Stage::ClampLight { kept_sign } => each_color(strip, &|lanes| color::clamp_light(lanes, kept_sign)),
        Stage::Reinhard => each_color(strip, &color::reinhard),
        Stage::PbrNeutral => color::pbr_neutral(strip),
        &Stage::Premultiply { keeps_glow } => map_pixels!(strip, |[r, g, b, a]| {
            let factor = if float(a) > 0.0 || !keeps_glow { float(a) } else { 1.0 };
            let multiplied = |c| (float(c) * factor).to_bits();
            [multiplied(r), multiplied(g), multiplied(b), a]
        }),
        &Stage::Unpremultiply { keeps_glow } => map_pixels!(strip, |[r, g, b, a]| {
            let glow = |c| if keeps_glow { c } else { 0 };
            let straight = |c| if float(a) > 0.0 { (float(c) / float(a)).to_bits() } else { glow(c) };
            [straight(r), straight(g), straight(b), a]
        }),
        Stage::SetAlpha(alpha) => strip[3].0.fill(*alpha),
        &Stage::PaintBars { picture, color } => {
            each_channel(strip, &|channel, lanes| paint_bars(lanes, place, picture, color[channel]))
        }
        Stage::ScaleBias(by) => each_channel(strip, &|channel, lanes| {
            let (scale, bias) = (by.scale[channel], by.bias[channel]);
            map_lanes!(lanes, |c| (float(c) * scale + bias).to_bits());
        }),
        Stage::Lookup(Indexing::Code, tables) => each_table(strip, tables, &|channel, last, lanes| {
            let ratio = Ratio::new(last, code_bits[channel]);
            map_lanes!(lanes, |code| ratio.rescale(clamp_code(code)));
        }),
        Stage::Lookup(Indexing::ExactFloat, tables) => {
            each_table(strip, tables, &|_, last, lanes| map_lanes!(lanes, |c| exact_entry(c, last)))
        }
        Stage::Lookup(Indexing::Float, tables) => {
            each_table(strip, tables, &|_, last, lanes| map_lanes!(lanes, |c| nearest_entry(c, last)))
        }
        Stage::Lookup(Indexing::Index, tables) => {
            let indices = strip[0];
            each_table(strip, tables, &|_, last, lanes| zip_lanes!(lanes, &indices, |_, index| index & last));
        }
        &Stage::ShiftOffset(by) => each_channel(strip, &|_, lanes| {
            map_lanes!(lanes, |index| (index.wrapping_shl(by.left).wrapping_shr(by.right) & by.mask)
                .wrapping_add(by.offset));
        }),
        &Stage::KeepBits(bits) => {
            each_channel(strip, &|channel, lanes| map_lanes!(lanes, |c| c & bits[channel]))
        }
        &Stage::Matrix([red, green, blue, alpha]) => map_pixels!(strip, |[r, g, b, a]| {
            let row = |c: usize| {
                (red[c] * float(r) + green[c] * float(g) + blue[c] * float(b) + alpha[c] * float(a)).to_bits()
            };
            [row(0), row(1), row(2), row(3)]
        }),
        Stage::ClampUnit => each_channel(strip, &|_, lanes| map_lanes!(lanes, |c| clamp_unit(c))),
        Stage::ClampSigned => {
            each_channel(strip, &|_, lanes| map_lanes!(lanes, |c| c & SIGN | clamp_unit(c & !SIGN)))
        }
        Stage::ClampCodes => each_channel(strip, &|_, lanes| map_lanes!(lanes, |code| clamp_code(code))),
        Stage::Dither(by) => each_channel(strip, &|channel, lanes| {
            dither::dither(lanes, [0, 1].map(|axis| by.origin[axis] + place[axis]), by.units[channel])
        }),
        Stage::Distance(unproject, ranging) => geometry::distance(strip, place, unproject, *ranging),
        Stage::Position(unproject) => geometry::view_position(strip, place, unproject),
        Stage::RoundToShort => each_channel(strip, &|_, lanes| geometry::round_to_short(lanes)),
        &Stage::MarkNonFinite { least_alpha } => inspect::mark_non_finite(strip, least_alpha),
        &Stage::Stretch(stretch) => inspect::stretch(strip, stretch),
        &Stage::ColorIntegers { weights } => inspect::color_integers(strip, weights),
        Stage::Show => inspect::show(strip, place),
        Stage::DropBackground => inspect::drop_background(&mut strip[0]),
        Stage::Luminance => {
            map_pixels!(strip, |[r, g, b, a]| [(float(r) + float(g) + float(b)).to_bits(), g, b, a])
        }
        Stage::LuminanceOfCodes => {
            let most = low_bits(code_bits[0]);
            map_pixels!(strip, |[r, g, b, a]| [r.wrapping_add(g).wrapping_add(b).min(most), g, b, a]);
        }
    }
}

fn paint_bars(lanes: &mut Lanes, [x, y]: [u32; 2], picture: Rect, value: f32) {
    let width = if (picture.y..picture.y + picture.height).contains(&y) { picture.width } else { 0 };
    let [start, end] =
        [picture.x, picture.x + width].map(|column| STRIP.min(column.saturating_sub(x) as usize));
    lanes.0[..start].fill(value.to_bits());
    lanes.0[end..].fill(value.to_bits());
}

fn code_to_float(lanes: &mut Lanes, code_bits: u32) {
    if code_bits <= Reciprocal::MAX_BITS {
        let reciprocal = Reciprocal::new(code_bits);
        map_lanes!(lanes, |code| reciprocal.times(code.cast_signed()).to_bits());
    } else {
        // Here, unlike in a shader, division gives the nearest float.
        let most = low_bits(code_bits) as f32;
        map_lanes!(lanes, |code| (code.cast_signed() as f32 / most).to_bits());
    }
}

fn unorm_to_float_below(lanes: &mut Lanes, code_bits: u32) {
    let most = low_bits(code_bits) as f32;
    map_lanes!(lanes, |code| {
        let nearest = code.cast_signed() as f32 / most;
        nearest.to_bits().wrapping_sub((f64::from(nearest) * f64::from(most) > f64::from(code)).into())
    });
}

#[inline(always)]
fn clamp_code(code: u32) -> u32 {
    code.cast_signed().max(0).cast_unsigned()
}

fn curve(lanes: &mut Lanes, curve: &Curve) {
    let (shape, mut neighbours) = (curve.shape, [[0; 2]; STRIP]);
    let mut entries = *lanes;
    map_lanes!(&mut entries, |c| shape.entry(clamp_unit(c)));
    fetch_neighbours(&entries, &curve.table, &mut neighbours);
    let (neighbours, lanes) = (&neighbours, &mut lanes.0);
    vectorized!(for (c, neighbours) in lanes.iter_mut().zip(neighbours) {
        *c = shape.interpolate(clamp_unit(*c), *neighbours).to_bits();
    });
}

/// Each entry and the next. Kept out of line: one plain load for both is quicker than two gathers.
#[inline(never)]
fn fetch_neighbours(entries: &Lanes, table: &[u32], neighbours: &mut [[u32; 2]; STRIP]) {
    let Some(last) = table.len().checked_sub(2) else { return };
    for (both, entry) in neighbours.iter_mut().zip(&entries.0) {
        let at = (*entry as usize).min(last);
        both.copy_from_slice(&table[at..at + 2]);
    }
}

/// Replaces entry numbers by their entries.
fn look_up(lanes: &mut Lanes, table: &TableData) {
    let table = &table[..];
    let Some(last) = table.len().checked_sub(1) else { return };
    map_lanes!(lanes, |entry| table[(entry as usize).min(last)]);
}

#[inline(always)]
fn exact_entry(c: u32, last: u32) -> u32 {
    let c = clamp_unit(c);
    // The product has 40 bits. Of its low twelve, only whether any is set can break a tie.
    let low = (c & 0xfff).wrapping_mul(last);
    let high = (significand(c) >> 12).wrapping_mul(last).wrapping_add(low >> 12);
    round_shift(high << 1 | (low & 0xfff).min(1), point(c).wrapping_sub(11).min(31))
}

#[inline(always)]
pub(super) fn nearest_entry(c: u32, last: u32) -> u32 {
    // Adding 2^23 rounds to a whole number, ties to even, and leaves it in the low bits.
    (float(clamp_unit(c)) * last as f32 + 8_388_608.0).to_bits() & 0x7f_ffff
}
