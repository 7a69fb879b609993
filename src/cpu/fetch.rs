//! The first pass: texels to lanes. Twin: `shaders/fetch.wgsl` and `shaders/load/buffer.wgsl`.

use super::bits::{SIGN, float, low_bits};
use super::raw::RawTexels;
use super::strip::{Lanes, MakeStrip, Strip, map_lanes, new_strip, vectorized, zip_lanes};
use super::transfer;
use super::transfer::StageContext;
use crate::format::plane::Plane;
use crate::format::texel::{Domain, Field, Texel};
use crate::plan::pass::Resolve;
use crate::plan::stage::Stage;

/// Turns texels of one format into lanes.
pub(super) struct Decoder {
    texel: Texel,
    bytes: usize,
    opaque: u32,
    channels: StageContext,
    fields: [Option<Field>; 4],
    load: fn(&[u8], &mut Strip),
    words: Box<Strip>,
}

/// Spreads texels of `BYTES` bytes over up to four channels of words.
fn load<const BYTES: usize>(texels: &[u8], [first, second, third, fourth]: &mut Strip) {
    let (texels, _) = texels.as_chunks::<BYTES>();
    let lanes = first.0.iter_mut().zip(&mut second.0).zip(&mut third.0).zip(&mut fourth.0);
    vectorized!(for ((((first, second), third), fourth), texel) in lanes.zip(texels) {
        let word = |at: usize| u32::from_le_bytes([texel[at], texel[at + 1], texel[at + 2], texel[at + 3]]);
        *first = match BYTES {
            1 => texel[0].into(),
            2 => u16::from_le_bytes([texel[0], texel[1]]).into(),
            _ => word(0),
        };
        if BYTES >= 8 {
            *second = word(4);
        }
        if BYTES == 16 {
            (*third, *fourth) = (word(8), word(12));
        }
    });
}

/// An unsigned float with five exponent bits, given with its mantissa where an `f32` has it.
#[inline(always)]
fn small_float_to_float(moved: u32) -> u32 {
    const EXPONENT: u32 = 31 << 23;
    let normal = moved.wrapping_add(if moved >= EXPONENT { 224 << 23 } else { 112 << 23 });
    // With a 1 in front it is a normal number, and that 1 is taken off again.
    let subnormal = float(moved | 113 << 23) - float(113 << 23);
    if moved & EXPONENT == 0 { subnormal.to_bits() } else { normal }
}

impl Decoder {
    pub fn new(texel: Texel, channels: StageContext) -> Self {
        let bytes = texel.bytes() as usize;
        let load = match bytes {
            1 => load::<1>,
            2 => load::<2>,
            4 => load::<4>,
            8 => load::<8>,
            _ => load::<16>,
        };
        Self {
            texel,
            bytes,
            channels,
            opaque: texel.opaque(texel.domain),
            fields: texel.fields(),
            load,
            words: new_strip(),
        }
    }

    /// Decodes `length` texels of a row, from `x` on.
    pub fn decode(&mut self, row: &[u8], x: usize, length: usize, strip: &mut Strip) {
        (self.load)(&row[x * self.bytes..][..length * self.bytes], &mut self.words);
        for (channel, (lanes, field)) in strip.iter_mut().zip(self.fields).enumerate() {
            match field {
                _ if !self.channels.needed[channel] => {}
                Some(field) => self.decode_field(field, lanes),
                None => lanes.0.fill(if channel == 3 { self.opaque } else { 0 }),
            }
        }
    }

    fn decode_field(&self, Field { offset, bits, .. }: Field, lanes: &mut Lanes) {
        let words = &self.words[offset as usize / 32];
        let (shift, mask) = (offset % 32, low_bits(bits));
        // Up to the top of the lane, and down again with the sign.
        let (up, down) = (32 - bits - shift, 32 - bits);
        match (self.texel.domain, bits) {
            (Domain::Sint | Domain::Snorm, _) => {
                let least =
                    if self.texel.domain == Domain::Snorm { -(mask >> 1).cast_signed() } else { i32::MIN };
                zip_lanes!(lanes, words, |_, word| word
                    .wrapping_shl(up)
                    .cast_signed()
                    .wrapping_shr(down)
                    .max(least)
                    .cast_unsigned());
            }
            (Domain::Float, 16) => zip_lanes!(lanes, words, |_, word| {
                let raised = word.wrapping_shl(up);
                raised & SIGN | small_float_to_float((raised & 0x7fff_0000) >> 3)
            }),
            (Domain::Float, 10 | 11) => {
                let up = 28 - bits;
                zip_lanes!(lanes, words, |_, word| small_float_to_float(
                    (word.wrapping_shr(shift) & mask).wrapping_shl(up)
                ));
            }
            (Domain::Float, 9) => zip_lanes!(lanes, words, |_, word| {
                let mantissa = (word.wrapping_shr(shift) & mask).cast_signed() as f32;
                (mantissa * float(((word >> 27) + 103) << 23)).to_bits()
            }),
            _ => zip_lanes!(lanes, words, |_, word| word.wrapping_shr(shift) & mask),
        }
    }
}

/// Makes one pixel of each texel's samples.
pub(super) struct Fetch<'a> {
    raw: &'a RawTexels<'a>,
    decoder: Decoder,
    resolve: Resolve,
    /// What each sample goes through before they are resolved.
    stages: &'a [Stage],
    sample: Box<Strip>,
}

impl<'a> Fetch<'a> {
    pub fn new(
        raw: &'a RawTexels<'a>,
        texel: Texel,
        channels: StageContext,
        resolve: Resolve,
        stages: &'a [Stage],
    ) -> Self {
        Self { raw, decoder: Decoder::new(texel, channels), resolve, stages, sample: new_strip() }
    }

    pub fn read(&mut self, x: usize, y: u32, length: usize, strip: &mut Strip) {
        for (nth, plane) in (0..).zip(&self.raw.samples) {
            let into = if nth == 0 { &mut *strip } else { &mut *self.sample };
            self.decoder.decode(self.raw.row(plane, y), x, length, into);
            transfer::apply(self.stages, self.decoder.channels, into);
            match (self.resolve, nth) {
                (Resolve::Min | Resolve::Max, 0) => strip[2].0.fill(0),
                (Resolve::Min | Resolve::Max, _) => {
                    keep_extreme(strip, &self.sample[0], nth, self.resolve == Resolve::Min)
                }
                (Resolve::One(_) | Resolve::Each, _) | (Resolve::Average, 0) => {}
                (Resolve::Average, _) => {
                    for (sums, more) in strip.iter_mut().zip(&*self.sample) {
                        zip_lanes!(sums, more, |sum, value| (float(sum) + float(value)).to_bits());
                    }
                }
            }
        }
        if self.resolve == Resolve::Average {
            let count = self.raw.samples.len() as f32;
            strip.iter_mut().for_each(|lanes| map_lanes!(lanes, |sum| (float(sum) / count).to_bits()));
        }
    }
}

/// The stencil that is read beside depth.
pub(super) struct StencilFetch<'a> {
    pub raw: &'a RawTexels<'a>,
    pub plane: Plane,
    pub decoder: Decoder,
}

impl MakeStrip for StencilFetch<'_> {
    fn make(&mut self, x: usize, y: u32, length: usize, strip: &mut Strip) {
        self.decoder.decode(self.raw.row(&self.plane, y), x, length, strip);
    }
}

/// Takes the depths of the `nth` sample where they are past those in red, and notes its index in blue. Depths are
/// not negative, so codes and float bits alike are in the order of their values.
fn keep_extreme([depths, _, chosen, _]: &mut Strip, next: &Lanes, nth: u32, wants_least: bool) {
    let lanes = depths.0.iter_mut().zip(&mut chosen.0).zip(&next.0);
    vectorized!(for ((depth, chosen), &next) in lanes {
        let (new, old) = (next.cast_signed(), depth.cast_signed());
        let is_past = if wants_least { new < old } else { new > old };
        (*depth, *chosen) = if is_past { (next, nth) } else { (*depth, *chosen) };
    });
}
